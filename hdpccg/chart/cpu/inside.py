"""The inside pass, for every ring. In the max ring it is the forward half of Viterbi.

The chart fills one end position at a time. Every item that ends at a word holds that word exactly
once, so scaling needs one factor for each word (its *gauge*) and none in the inner loop.
"""

from __future__ import annotations

from math import inf

import numpy as np

from hdpccg.chart.cpu.arithmetic import ceiling, floored, least_weight, plus, times, typical, zero
from hdpccg.chart.cpu.instructions import lowest_bit, peek
from hdpccg.chart.cpu.lanes import Lanes, Ring, any_lane, fill, load, maximum, minimum, pointer, store, where
from hdpccg.chart.cpu.layout import (
    ENDS,
    Shape,
    Tables,
    Workspace,
    bit_sets,
    candidate_rules,
    gradient_item,
    is_live,
    item,
    live_splits,
    mark_live,
    span_item,
)
from hdpccg.compiled import helper, inlined

# How far above ordinary items a column's sum is aimed. With less, single words would set the scale
# and long spans would sink.
HEADROOM = 2.0**12


@inlined
def _apply_rule(
    ring: Ring, tables: Tables, work: Workspace, shape: Shape, rule: int, start: int, end: int, part: int
) -> None:
    """Add to `work.cell` what the rule makes of the span's splits."""
    left, right = peek(tables.rule_left, rule), peek(tables.rule_right, rule)
    splits = live_splits(work.live, shape, left, right, start, end, part)
    if not splits:
        return
    row = pointer(ring, work.chart, item(shape, left, start, 64 * part))
    column = pointer(ring, work.chart, item(shape, right, 64 * part, end))
    children = zero(ring)
    while splits:
        split = lowest_bit(splits)
        splits &= splits - 1
        children = plus(
            ring, children, times(ring, row[split * item(shape, 0, 0, 1)], column[split * item(shape, 0, 1, 0)])
        )
    parent, weight = peek(tables.rule_parent, rule), load(ring, work.weights.rule, rule)
    total = load(ring, work.cell, parent)
    if ring.scaled:  # a trace that is positive wherever both are, even if their product underflows
        total = total + minimum(minimum(weight, least_weight(ring)), children)
    store(work.cell, parent, plus(ring, total, times(ring, weight, children)))
    work.in_cell[np.uint64(parent)] = 1


@inlined
def _apply_rules(ring: Ring, tables: Tables, work: Workspace, shape: Shape, start: int, end: int) -> None:
    for part in range((start + 1) >> 6, ((end - 1) >> 6) + 1):
        for rule_part in range(tables.rule_parts):
            rules = candidate_rules(tables, work, shape, start, end, rule_part)
            while rules:
                _apply_rule(ring, tables, work, shape, 64 * rule_part + lowest_bit(rules), start, end, part)
                rules &= rules - 1


@inlined
def _place_leaves(ring: Ring, tables: Tables, work: Workspace, shape: Shape, word: int, gauge: Lanes) -> None:
    for slot in range(shape.slots):
        if peek(tables.slot_leaf, slot) >= 0 and peek(tables.slot_base, slot) < 0:
            weight = load(ring, work.weights.lexical, word * shape.lexical_categories + peek(tables.slot_leaf, slot))
            store(work.cell, slot, floored(ring, times(ring, weight, gauge), weight))
            work.in_cell[slot] = 1


@inlined
def _finish_cell(
    ring: Ring, tables: Tables, work: Workspace, shape: Shape, start: int, end: int
) -> tuple[Lanes, Lanes]:
    """Move `work.cell` into the chart, leaving it empty. Returns its sum after and before span weights."""
    stored, unweighted = fill(ring, 0.0), fill(ring, 0.0)
    value, live_slot = zero(ring), -2
    for slot in range(shape.slots):
        adds_base = peek(tables.slot_base, slot) == live_slot  # a base is the slot just before
        if peek(work.in_cell, slot):
            own = floored(ring, load(ring, work.cell, slot), load(ring, work.cell, slot))
            store(work.cell, slot, zero(ring))
            work.in_cell[np.uint64(slot)] = 0
            if shape.span_labels:
                weight = load(ring, work.weights.span, span_item(shape, peek(tables.slot_category, slot), start, end))
                own, unweighted = floored(ring, times(ring, own, weight), minimum(own, weight)), unweighted + own
            value = plus(ring, own, value) if adds_base else own
        elif not adds_base:
            continue
        if any_lane(value != zero(ring)):
            store(work.chart, item(shape, slot, start, end), value)
            if not ring.maximises:
                store(work.chart, gradient_item(shape, item(shape, slot, start, end)), zero(ring))
            mark_live(tables, work, shape, slot, start, end)
            stored, live_slot = stored + value, slot
    return stored, unweighted


@helper
def inside(ring: Ring, tables: Tables, work: Workspace, shape: Shape) -> None:
    """Fill the chart and `work.totals`. The doubt starts at infinity if an item passed the ceiling."""
    for position in range(bit_sets(shape, ENDS, 0, shape.words // 64 + 1)):
        work.live[position] = 0
    for position in range(len(work.candidates)):
        work.candidates[position] = 0
    for slot in range(shape.slots):
        store(work.cell, slot, zero(ring))
        work.in_cell[slot] = 0
    target = typical(ring) * HEADROOM
    gauge = fill(ring, target if ring.scaled else 0.0)
    bulk = fill(ring, 0.0)
    for end in range(1, shape.words + 1):
        store(work.gauges, end - 1, gauge)
        column_sum = fill(ring, 0.0)
        for start in range(end - 1, -1, -1):
            if start + 1 == end:
                _place_leaves(ring, tables, work, shape, start, gauge)
            else:
                _apply_rules(ring, tables, work, shape, start, end)
            stored, unweighted = _finish_cell(ring, tables, work, shape, start, end)
            column_sum, bulk = column_sum + stored, bulk + stored + unweighted
        if ring.scaled:  # the next word makes up for this one, which saves a pass over the column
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
