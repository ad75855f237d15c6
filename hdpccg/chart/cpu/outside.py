"""The outside pass: each item pulls the gradient of the log partition from its parents."""

from __future__ import annotations

from hdpccg.chart.cpu.arithmetic import floor, least_weight, plus, probability, times, zero
from hdpccg.chart.cpu.lanes import Lanes, Ring, any_lane, fill, load, store, where
from hdpccg.chart.cpu.layout import (
    ENDS,
    GRADIENT_ENDS,
    GRADIENT_STARTS,
    STARTS,
    Floats,
    Shape,
    Tables,
    Workspace,
    bit_set,
    column,
    dot,
    entry,
    is_live,
    item,
    mark_live,
    row,
    span_item,
)
from hdpccg.chart.cpu.machine import compiled, inlined, peek


@inlined
def _count(ring: Ring, counts: Floats, position: int, value: Lanes, gradient: Lanes) -> None:
    store(counts, position, load(ring, counts, position) + probability(ring, times(ring, value, gradient)))


@inlined
def _from_parents(
    ring: Ring, tables: Tables, work: Workspace, shape: Shape, slot: int, start: int, end: int, value: Lanes
) -> Lanes:
    """The item's gradient as a child. Rules are counted on the way, at their left child."""
    gradient = zero(ring)
    for position in range(peek(tables.by_left.first, slot), peek(tables.by_left.first, slot + 1)):
        rule, parent, right = entry(tables.by_left, position)
        sets = bit_set(shape, GRADIENT_ENDS, start, parent), bit_set(shape, ENDS, end, right)
        context, found = dot(ring, work, shape, sets, column(shape, parent, start), row(shape, right, end))
        if found:
            context = times(ring, context, load(ring, work.weights.rule, rule))
            gradient = plus(ring, gradient, context)
            _count(ring, work.counts.rule, rule, value, context)
    for position in range(peek(tables.by_right.first, slot), peek(tables.by_right.first, slot + 1)):
        rule, parent, left = entry(tables.by_right, position)
        sets = bit_set(shape, GRADIENT_STARTS, end, parent), bit_set(shape, STARTS, start, left)
        context, found = dot(ring, work, shape, sets, row(shape, parent, end), column(shape, left, start))
        if found:
            gradient = plus(ring, gradient, times(ring, context, load(ring, work.weights.rule, rule)))
    return gradient


@inlined
def _from_roots(ring: Ring, tables: Tables, work: Workspace, slot: int, end: int, value: Lanes) -> Lanes:
    partition = load(ring, work.totals, 0)
    for root in range(len(tables.root_slot)):
        if tables.root_slot[root] == slot:
            weight = load(ring, work.weights.root, root)
            gradient = where(
                partition != zero(ring), weight / partition if ring.scaled else weight - partition, zero(ring)
            )
            gradient = where(load(ring, work.lengths, 0) == end, gradient, zero(ring))
            _count(ring, work.counts.root, root, value, gradient)
            return gradient
    return zero(ring)


@compiled
def _clear(counts: Floats) -> None:
    for position in range(len(counts)):
        counts[position] = 0


@compiled
def outside(ring: Ring, tables: Tables, work: Workspace, shape: Shape) -> None:
    """Fill `work.counts`, and add to the doubt all that the scaled ring's limits may have cost."""
    _clear(work.counts.lexical[: shape.words * shape.lexical_categories * ring.lanes])
    _clear(work.counts.rule)
    _clear(work.counts.root)
    _clear(work.counts.span)
    partition = load(ring, work.totals, 0)
    gradient_sum = where(partition > 0.0, fill(ring, 1.0) / partition, 0.0)
    for end in range(shape.words, 0, -1):
        for start in range(end):
            inherited = zero(ring)
            for slot in range(shape.slots - 1, -1, -1):
                if not is_live(work.live, shape, slot, start, end):
                    inherited = zero(ring)
                    continue
                value = load(ring, work.chart, item(shape, slot, start, end))
                own = _from_parents(ring, tables, work, shape, slot, start, end, value)
                if start == 0:
                    own = plus(ring, own, _from_roots(ring, tables, work, slot, end, value))
                if start + 1 == end:
                    leaf = start * shape.lexical_categories + peek(tables.slot_leaf, slot)
                    _count(ring, work.counts.lexical, leaf, value, own)
                gradient = where(value != zero(ring), plus(ring, own, inherited), zero(ring))
                inherited = gradient if peek(tables.slot_base, slot) >= 0 else zero(ring)
                gradient_sum = gradient_sum + gradient
                if shape.span_labels:
                    span = span_item(shape, tables.slot_category[slot], start, end)
                    _count(ring, work.counts.span, span, value, own)
                    gradient = times(ring, gradient, load(ring, work.weights.span, span))
                    gradient_sum = gradient_sum + gradient
                if any_lane(gradient != zero(ring)):
                    store(work.chart, item(shape, slot, end, start), gradient)
                    mark_live(work.live, shape, GRADIENT_ENDS, slot, start, end)
    if ring.scaled:
        doubt = load(ring, work.totals, 1) + gradient_sum * floor(ring)
        for rule in range(len(tables.rule_left)):
            count = load(ring, work.counts.rule, rule)
            # A count that rests on a raised weight is in doubt. Times zero passes on a NaN.
            doubt = doubt + where(load(ring, work.weights.rule, rule) > least_weight(ring), count * 0.0, count)
        store(work.totals, 1, doubt)
