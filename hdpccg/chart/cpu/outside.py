"""The outside pass: the inside pass in reverse, carrying the gradient of the log partition."""

from __future__ import annotations

import numpy as np

from hdpccg.chart.cpu.arithmetic import floor, gradient_unit, least_weight, plus, probability, times, zero
from hdpccg.chart.cpu.instructions import lowest_bit, peek
from hdpccg.chart.cpu.lanes import Lanes, Ring, any_lane, fill, load, pointer, store, where
from hdpccg.chart.cpu.layout import (
    Floats,
    Shape,
    Tables,
    Workspace,
    candidate_rules,
    gradient_item,
    is_live,
    item,
    live_splits,
    span_item,
)
from hdpccg.compiled import helper, inlined


@inlined
def _count(ring: Ring, counts: Floats, position: int, value: Lanes, gradient: Lanes) -> None:
    store(counts, position, load(ring, counts, position) + probability(ring, times(ring, value, gradient)))


@inlined
def _add_gradient(ring: Ring, work: Workspace, shape: Shape, value_item: int, more: Lanes) -> None:
    place = gradient_item(shape, value_item)
    store(work.chart, place, plus(ring, load(ring, work.chart, place), more))


@inlined
def _seed_roots(ring: Ring, tables: Tables, work: Workspace, shape: Shape) -> None:
    partition = load(ring, work.totals, 0)
    for root, slot in enumerate(tables.root_slot):
        weight = load(ring, work.weights.root, root)
        share = where(
            partition != zero(ring),
            weight * gradient_unit(ring) / partition if ring.scaled else weight - partition,
            zero(ring),
        )
        for end in range(1, shape.words + 1):
            if is_live(work.live, shape, slot, 0, end):
                gradient = where(load(ring, work.lengths, 0) == end, share, zero(ring))
                _add_gradient(ring, work, shape, item(shape, slot, 0, end), gradient)
                _count(ring, work.counts.root, root, load(ring, work.chart, item(shape, slot, 0, end)), gradient)


@inlined
def _open_cell(ring: Ring, tables: Tables, work: Workspace, shape: Shape, start: int, end: int) -> Lanes:
    """Count the span's items, and put in `work.cell` the gradient of each slot's sum over rules.

    Returns the sum of the gradients at all points where the floor may have raised a value.
    """
    at_floors = fill(ring, 0.0)
    gradient, base = zero(ring), -1
    for slot in range(shape.slots - 1, -1, -1):
        work.in_cell[np.uint64(slot)] = 0
        if not is_live(work.live, shape, slot, start, end):
            continue
        value = load(ring, work.chart, item(shape, slot, start, end))
        own = load(ring, work.chart, gradient_item(shape, item(shape, slot, start, end)))
        own = where(value != zero(ring), own, zero(ring))
        gradient = where(value != zero(ring), plus(ring, own, gradient), zero(ring)) if slot == base else own
        base, passed_on = peek(tables.slot_base, slot), gradient
        at_floors = at_floors + gradient
        if shape.span_labels:
            span = span_item(shape, peek(tables.slot_category, slot), start, end)
            _count(ring, work.counts.span, span, value, own)
            passed_on = times(ring, gradient, load(ring, work.weights.span, span))
            at_floors = at_floors + passed_on
        if start + 1 == end:
            _count(
                ring, work.counts.lexical, start * shape.lexical_categories + peek(tables.slot_leaf, slot), value, own
            )
        else:
            store(work.cell, slot, passed_on)
            work.in_cell[np.uint64(slot)] = any_lane(passed_on != zero(ring))
    return at_floors


@inlined
def _undo_rule(
    ring: Ring, tables: Tables, work: Workspace, shape: Shape, rule: int, start: int, end: int, part: int
) -> None:
    """Hand the gradient of the rule's parent to its children, and count the rule."""
    parent, left, right = peek(tables.rule_parent, rule), peek(tables.rule_left, rule), peek(tables.rule_right, rule)
    splits = live_splits(work.live, shape, left, right, start, end, part)
    if not splits or not peek(work.in_cell, parent):
        return
    gradient = times(ring, load(ring, work.cell, parent), load(ring, work.weights.rule, rule))
    first_left, first_right = item(shape, left, start, 64 * part), item(shape, right, 64 * part, end)
    row, row_gradients = (
        pointer(ring, work.chart, first_left),
        pointer(ring, work.chart, gradient_item(shape, first_left)),
    )
    column, column_gradients = (
        pointer(ring, work.chart, first_right),
        pointer(ring, work.chart, gradient_item(shape, first_right)),
    )
    children = zero(ring)
    while splits:
        split = lowest_bit(splits)
        across, down = split * item(shape, 0, 0, 1), split * item(shape, 0, 1, 0)
        splits &= splits - 1
        left_value, right_value = row[across], column[down]
        row_gradients[-across] = plus(ring, row_gradients[-across], times(ring, gradient, right_value))
        column_gradients[-down] = plus(ring, column_gradients[-down], times(ring, gradient, left_value))
        children = plus(ring, children, times(ring, left_value, right_value))
    _count(ring, work.counts.rule, rule, children, gradient)


@inlined
def _undo_rules(ring: Ring, tables: Tables, work: Workspace, shape: Shape, start: int, end: int) -> None:
    for part in range((start + 1) >> 6, ((end - 1) >> 6) + 1):
        for rule_part in range(tables.rule_parts):
            rules = candidate_rules(tables, work, shape, start, end, rule_part)
            while rules:
                _undo_rule(ring, tables, work, shape, 64 * rule_part + lowest_bit(rules), start, end, part)
                rules &= rules - 1


@helper
def _clear(values: Floats) -> None:
    for position in range(len(values)):
        values[position] = 0


@helper
def outside(ring: Ring, tables: Tables, work: Workspace, shape: Shape) -> None:
    """Fill `work.counts`, and add to the doubt all that the scaled ring's limits may have cost."""
    _clear(work.counts.lexical[: shape.words * shape.lexical_categories * ring.lanes])
    _clear(work.counts.rule)
    _clear(work.counts.root)
    _clear(work.counts.span)
    _seed_roots(ring, tables, work, shape)
    partition = load(ring, work.totals, 0)
    at_floors = where(partition > 0.0, fill(ring, gradient_unit(ring)) / partition, 0.0)
    for end in range(shape.words, 0, -1):
        for start in range(end):
            at_floors = at_floors + _open_cell(ring, tables, work, shape, start, end)
            if start + 1 < end:
                _undo_rules(ring, tables, work, shape, start, end)
    if ring.scaled:
        doubt = load(ring, work.totals, 1) + at_floors * (floor(ring) / gradient_unit(ring))
        for rule in range(len(tables.rule_left)):
            count = load(ring, work.counts.rule, rule)
            # A count that rests on a raised weight is in doubt. Times zero passes on a NaN.
            doubt = doubt + where(load(ring, work.weights.rule, rule) > least_weight(ring), count * 0.0, count)
        store(work.totals, 1, doubt)
