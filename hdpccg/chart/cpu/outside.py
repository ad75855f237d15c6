"""The outside pass: the inside pass in reverse, carrying the gradient of the log partition (Eisner 2016).

An item's gradient is its outside value divided by the partition, so its value times its gradient is its posterior
probability. Spans are visited in the opposite order to the inside pass. By then a span's gradients are complete, and
each rule that built it hands them on to its two children, and is counted.
"""

from __future__ import annotations

import numpy as np

from hdpccg.chart.cpu.arithmetic import floor, gradient_unit, least_weight, plus, probability, times, zero
from hdpccg.chart.cpu.instructions import lowest_bit, peek
from hdpccg.chart.cpu.lanes import Lanes, Semiring, any_lane, fill, load, pointer, store, where
from hdpccg.chart.cpu.layout import (
    CHUNK,
    CHUNK_BITS,
    ERROR_BOUND,
    PARTITION,
    Floats,
    Shape,
    Tables,
    Workspace,
    candidate_pairs,
    gradient_item,
    is_live,
    item,
    live_splits,
    rules_of,
    span_item,
)
from hdpccg.chart.grammar import NONE
from hdpccg.compiled import helper, inlined


@inlined
def _count(semiring: Semiring, counts: Floats, position: int, value: Lanes, gradient: Lanes) -> None:
    """Add the posterior probability of something with this value and this gradient."""
    store(counts, position, load(semiring, counts, position) + probability(semiring, times(semiring, value, gradient)))


@inlined
def _add_gradient(semiring: Semiring, work: Workspace, shape: Shape, value_item: int, more: Lanes) -> None:
    place = gradient_item(shape, value_item)
    store(work.chart, place, plus(semiring, load(semiring, work.chart, place), more))


@inlined
def _seed_roots(semiring: Semiring, tables: Tables, work: Workspace, shape: Shape) -> None:
    """Give each root over a whole sentence its gradient, which is its weight over the partition, and count it."""
    partition = load(semiring, work.totals, PARTITION)
    for root, slot in enumerate(tables.root_slot):
        weight = load(semiring, work.weights.root, root)
        share = where(
            partition != zero(semiring),
            weight * gradient_unit(semiring) / partition if semiring.scaled else weight - partition,
            zero(semiring),
        )
        for end in range(1, shape.words + 1):
            if is_live(work.live, shape, slot, 0, end):
                gradient = where(load(semiring, work.lengths, 0) == end, share, zero(semiring))
                _add_gradient(semiring, work, shape, item(shape, slot, 0, end), gradient)
                _count(
                    semiring, work.counts.root, root, load(semiring, work.chart, item(shape, slot, 0, end)), gradient
                )


@inlined
def _open_cell(semiring: Semiring, tables: Tables, work: Workspace, shape: Shape, start: int, end: int) -> Lanes:
    """Count the span's items, and put in `work.cell` the gradient of each slot's sum over rules.

    Returns the sum of the gradients at all points where the floor may have raised a value.
    """
    at_floors = fill(semiring, 0.0)
    gradient = zero(semiring)
    base = NONE  # of the slot just visited. A base slot's value is part of that one's, and so gets its gradient too.
    for slot in range(shape.slots - 1, -1, -1):
        work.in_cell[np.uint64(slot)] = 0
        if not is_live(work.live, shape, slot, start, end):
            continue
        value = load(semiring, work.chart, item(shape, slot, start, end))
        own = load(semiring, work.chart, gradient_item(shape, item(shape, slot, start, end)))
        own = where(value != zero(semiring), own, zero(semiring))
        gradient = (
            where(value != zero(semiring), plus(semiring, own, gradient), zero(semiring)) if slot == base else own
        )
        base = peek(tables.slot_base, slot)
        passed_on = gradient
        at_floors = at_floors + gradient
        if shape.span_labels:
            span = span_item(shape, peek(tables.slot_label, slot), start, end)
            _count(semiring, work.counts.span, span, value, own)
            passed_on = times(semiring, gradient, load(semiring, work.weights.span, span))
            at_floors = at_floors + passed_on
        if start + 1 == end:
            leaf = start * shape.lexical_categories + peek(tables.slot_leaf, slot)
            _count(semiring, work.counts.lexical, leaf, value, own)
        else:
            store(work.cell, slot, passed_on)
            work.in_cell[np.uint64(slot)] = any_lane(passed_on != zero(semiring))
    return at_floors


@inlined
def _rule_gradient(semiring: Semiring, tables: Tables, work: Workspace, rule: int) -> Lanes:
    """That of the sum over the rule's children, in the span that `work.cell` is open for."""
    parent_gradient = load(semiring, work.cell, peek(tables.rule_parent, rule))
    return times(semiring, parent_gradient, load(semiring, work.weights.rule, rule))


@inlined
def _undo_pair(
    semiring: Semiring, tables: Tables, work: Workspace, shape: Shape, pair: int, start: int, end: int, chunk: int
) -> None:
    """Hand the gradients of the pair's parents to its two children, and count its rules."""
    left = peek(tables.pair_left, pair)
    right = peek(tables.pair_right, pair)
    splits = live_splits(work.live, shape, left, right, start, end, chunk)
    if not splits:
        return
    gradient = zero(semiring)
    is_used = False
    for place in rules_of(tables, pair):
        rule = peek(tables.pair_rules, place)
        if peek(work.in_cell, peek(tables.rule_parent, rule)):
            gradient = plus(semiring, gradient, _rule_gradient(semiring, tables, work, rule))
            is_used = True
    if not is_used:
        return
    first_left = item(shape, left, start, CHUNK * chunk)
    first_right = item(shape, right, CHUNK * chunk, end)
    row = pointer(semiring, work.chart, first_left)
    column = pointer(semiring, work.chart, first_right)
    # Gradients lie in the reverse order of their values, hence the negative indices below.
    row_gradients = pointer(semiring, work.chart, gradient_item(shape, first_left))
    column_gradients = pointer(semiring, work.chart, gradient_item(shape, first_right))
    children = zero(semiring)
    while splits:
        split = lowest_bit(splits)
        splits &= splits - 1
        across = split * item(shape, 0, 0, 1)
        down = split * item(shape, 0, 1, 0)
        left_value = row[across]
        right_value = column[down]
        row_gradients[-across] = plus(semiring, row_gradients[-across], times(semiring, gradient, right_value))
        column_gradients[-down] = plus(semiring, column_gradients[-down], times(semiring, gradient, left_value))
        children = plus(semiring, children, times(semiring, left_value, right_value))
    for place in rules_of(tables, pair):
        rule = peek(tables.pair_rules, place)
        if peek(work.in_cell, peek(tables.rule_parent, rule)):
            _count(semiring, work.counts.rule, rule, children, _rule_gradient(semiring, tables, work, rule))


@inlined
def _undo_rules(semiring: Semiring, tables: Tables, work: Workspace, shape: Shape, start: int, end: int) -> None:
    for chunk in range((start + 1) >> CHUNK_BITS, ((end - 1) >> CHUNK_BITS) + 1):
        for pair_chunk in range(tables.pair_chunks):
            pairs = candidate_pairs(tables, work, shape, start, end, pair_chunk)
            while pairs:
                _undo_pair(semiring, tables, work, shape, CHUNK * pair_chunk + lowest_bit(pairs), start, end, chunk)
                pairs &= pairs - 1


@helper
def _clear(values: Floats) -> None:
    for position in range(len(values)):
        values[position] = 0


@helper
def outside(semiring: Semiring, tables: Tables, work: Workspace, shape: Shape) -> None:
    """Fill `work.counts`, and add to the error bound all that the scaled semiring's limits may have cost."""
    _clear(work.counts.lexical[: shape.words * shape.lexical_categories * semiring.lanes])
    _clear(work.counts.rule)
    _clear(work.counts.root)
    _clear(work.counts.span)
    _seed_roots(semiring, tables, work, shape)
    partition = load(semiring, work.totals, PARTITION)
    at_floors = where(partition > 0.0, fill(semiring, gradient_unit(semiring)) / partition, 0.0)
    for end in range(shape.words, 0, -1):
        for start in range(end):
            at_floors = at_floors + _open_cell(semiring, tables, work, shape, start, end)
            if start + 1 < end:
                _undo_rules(semiring, tables, work, shape, start, end)
    if semiring.scaled:
        error = load(semiring, work.totals, ERROR_BOUND) + at_floors * (floor(semiring) / gradient_unit(semiring))
        for rule in range(len(tables.rule_left)):
            count = load(semiring, work.counts.rule, rule)
            # All of a count that rests on a raised weight may be error. Times zero passes on a NaN.
            is_true_weight = load(semiring, work.weights.rule, rule) > least_weight(semiring)
            error = error + where(is_true_weight, count * 0.0, count)
        store(work.totals, ERROR_BOUND, error)
