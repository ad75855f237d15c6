"""The inside pass, for every ring. In the max ring it is the forward half of Viterbi.

The chart fills one end position at a time. Every item that ends at a word holds that word exactly
once, so scaling needs one factor for each word (its *gauge*) and none in the inner loop.
"""

from __future__ import annotations

from math import inf

from hdpccg.chart.cpu.arithmetic import ceiling, floored, plus, times, typical, zero
from hdpccg.chart.cpu.lanes import Lanes, Ring, any_lane, fill, load, maximum, minimum, store, where
from hdpccg.chart.cpu.layout import (
    ENDS,
    STARTS,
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

# How far above ordinary items a column's sum is aimed. With less, single words would set the scale
# and long spans would sink.
HEADROOM = 2.0**12


@inlined
def _by_rules(
    ring: Ring, tables: Tables, work: Workspace, shape: Shape, slot: int, start: int, end: int
) -> tuple[Lanes, bool]:
    total, reached, found = zero(ring), zero(ring), False
    for position in range(peek(tables.by_parent.first, slot), peek(tables.by_parent.first, slot + 1)):
        rule, left, right = entry(tables.by_parent, position)
        sets = bit_set(shape, ENDS, start, left), bit_set(shape, STARTS, end, right)
        children, any_split = dot(ring, work, shape, sets, row(shape, left, start), column(shape, right, end))
        if any_split:
            weight = load(ring, work.weights.rule, rule)
            total, found = plus(ring, total, times(ring, weight, children)), True
            reached = maximum(reached, minimum(weight, children))
    return (floored(ring, total, reached) if found else total), found


@compiled
def inside(ring: Ring, tables: Tables, work: Workspace, shape: Shape) -> None:
    """Fill the chart and `work.totals`. The doubt starts at infinity if an item passed the ceiling."""
    target = typical(ring) * HEADROOM
    gauge = fill(ring, target if ring.scaled else 0.0)
    bulk = fill(ring, 0.0)
    for end in range(1, shape.words + 1):
        store(work.gauges, end - 1, gauge)
        column_sum = fill(ring, 0.0)
        for start in range(end - 1, -1, -1):
            previous, previous_is_live = zero(ring), False
            for slot in range(shape.slots):
                has_base = peek(tables.slot_base, slot) >= 0
                if start + 1 < end:
                    value, found = _by_rules(ring, tables, work, shape, slot, start, end)
                elif peek(tables.slot_leaf, slot) >= 0 and not has_base:
                    leaf = start * shape.lexical_categories + peek(tables.slot_leaf, slot)
                    weight = load(ring, work.weights.lexical, leaf)
                    value, found = floored(ring, times(ring, weight, gauge), weight), True
                else:
                    value, found = zero(ring), False
                if found and shape.span_labels:
                    weight = load(ring, work.weights.span, span_item(shape, tables.slot_category[slot], start, end))
                    bulk = bulk + value
                    value = floored(ring, times(ring, value, weight), minimum(value, weight))
                if has_base and previous_is_live:  # a base is the slot just before
                    value, found = plus(ring, value, previous), True
                previous, previous_is_live = value, found and any_lane(value != zero(ring))
                if previous_is_live:
                    store(work.chart, item(shape, slot, start, end), value)
                    mark_live(work.live, shape, ENDS, slot, start, end)
                    column_sum = column_sum + value
        if ring.scaled:  # the next word makes up for this one, which saves a pass over the column
            bulk = bulk + column_sum
            correction = where(column_sum > 0.0, fill(ring, target) / column_sum, HEADROOM)
            gauge = minimum(maximum(correction * typical(ring), 1 / ceiling(ring)), ceiling(ring) / 2**8)

    partition, reached = zero(ring), zero(ring)
    for root in range(len(tables.root_slot)):
        weight = load(ring, work.weights.root, root)
        for end in range(1, shape.words + 1):
            if is_live(work.live, shape, tables.root_slot[root], 0, end):
                value = load(ring, work.chart, item(shape, tables.root_slot[root], 0, end))
                value = where(load(ring, work.lengths, 0) == end, value, zero(ring))
                partition = plus(ring, partition, times(ring, weight, value))
                reached = maximum(reached, minimum(weight, value))
    store(work.totals, 0, floored(ring, partition, reached))
    store(work.totals, 1, where(fill(ring, ceiling(ring)) > bulk, fill(ring, 0.0), inf if ring.scaled else 0.0))
