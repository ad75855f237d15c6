"""The inside pass, for every semiring. In the max semiring it is the forward half of Viterbi.

    inside[A, start, end] = sum over rules A -> B C and splits k of  weight[rule] inside[B, start, k] inside[C, k, end]

The chart fills one end position, or *column*, at a time. Every item that ends at a word holds that word exactly once.
So to keep probabilities in range it is enough to multiply each word's lexical weights by one factor, its *word scale*,
and the inner loop needs no scaling at all. That loop visits only the rules and splits whose children are live in some
lane, by the bit sets of `layout.py`.
"""

from __future__ import annotations

from math import inf

import numpy as np

from hdpccg.chart.cpu.arithmetic import ceiling, floored, least_weight, plus, times, typical, zero
from hdpccg.chart.cpu.instructions import lowest_bit, peek
from hdpccg.chart.cpu.lanes import (
    Lanes,
    Semiring,
    any_lane,
    fill,
    held_constant,
    load,
    maximum,
    minimum,
    pointer,
    store,
    where,
)
from hdpccg.chart.cpu.layout import (
    CHUNK,
    CHUNK_BITS,
    ENDS,
    ERROR_BOUND,
    PARTITION,
    Shape,
    Tables,
    Workspace,
    bit_sets,
    candidate_pairs,
    gradient_item,
    is_live,
    item,
    live_splits,
    mark_live,
    rules_of,
    span_item,
)
from hdpccg.compiled import helper, inlined

# How far above ordinary items a column's sum is aimed. With less, single words would set the scale
# and long spans would sink.
HEADROOM = 2.0**12
_SCALE_MARGIN = 2**8  # a word's scale stays this far below the ceiling, so that the sum of its categories does too
_NO_SLOT = -2  # not -1, which is the base of a slot that has none


@inlined
def _apply_pair(
    semiring: Semiring, tables: Tables, work: Workspace, shape: Shape, pair: int, start: int, end: int, chunk: int
) -> None:
    """Add to `work.cell` what the rules with this pair of children make of one chunk of the span's splits."""
    left = peek(tables.pair_left, pair)
    right = peek(tables.pair_right, pair)
    splits = live_splits(work.live, shape, left, right, start, end, chunk)
    if not splits:
        return
    # As the split moves, the left child runs along a row of the chart, and the right child down a column.
    row = pointer(semiring, work.chart, item(shape, left, start, CHUNK * chunk))
    column = pointer(semiring, work.chart, item(shape, right, CHUNK * chunk, end))
    children = zero(semiring)
    while splits:
        split = lowest_bit(splits)
        splits &= splits - 1
        left_value = row[split * item(shape, 0, 0, 1)]
        right_value = column[split * item(shape, 0, 1, 0)]
        children = plus(semiring, children, times(semiring, left_value, right_value))
    for place in rules_of(tables, pair):
        rule = peek(tables.pair_rules, place)
        parent = peek(tables.rule_parent, rule)
        weight = load(semiring, work.weights.rule, rule)
        total = load(semiring, work.cell, parent)
        if semiring.scaled:  # a trace that is positive wherever both are, even if their product underflows
            total = total + minimum(minimum(weight, least_weight(semiring)), children)
        store(work.cell, parent, plus(semiring, total, times(semiring, weight, children)))
        work.in_cell[np.uint64(parent)] = 1


@inlined
def _apply_rules(semiring: Semiring, tables: Tables, work: Workspace, shape: Shape, start: int, end: int) -> None:
    """Sum into `work.cell` all rules that may apply to the span. `pairs &= pairs - 1` clears the lowest bit."""
    for chunk in range((start + 1) >> CHUNK_BITS, ((end - 1) >> CHUNK_BITS) + 1):
        for pair_chunk in range(tables.pair_chunks):
            pairs = candidate_pairs(tables, work, shape, start, end, pair_chunk)
            while pairs:
                _apply_pair(semiring, tables, work, shape, CHUNK * pair_chunk + lowest_bit(pairs), start, end, chunk)
                pairs &= pairs - 1


@inlined
def _place_leaves(
    semiring: Semiring, tables: Tables, work: Workspace, shape: Shape, word: int, word_scale: Lanes
) -> None:
    """Put a word's lexical weights into `work.cell`."""
    for slot in range(shape.slots):
        if peek(tables.slot_leaf, slot) >= 0 and peek(tables.slot_base, slot) < 0:
            weight = load(
                semiring, work.weights.lexical, word * shape.lexical_categories + peek(tables.slot_leaf, slot)
            )
            store(work.cell, slot, floored(semiring, times(semiring, weight, word_scale), weight))
            work.in_cell[slot] = 1


@inlined
def _finish_cell(
    semiring: Semiring, tables: Tables, work: Workspace, shape: Shape, start: int, end: int
) -> tuple[Lanes, Lanes]:
    """Move `work.cell` into the chart, leaving it empty. Returns its sum after and before span weights."""
    stored = fill(semiring, 0.0)
    unweighted = fill(semiring, 0.0)
    value = zero(semiring)
    live_slot = _NO_SLOT
    for slot in range(shape.slots):
        adds_base = peek(tables.slot_base, slot) == live_slot  # a base is the slot just before
        if peek(work.in_cell, slot):
            own = floored(semiring, load(semiring, work.cell, slot), load(semiring, work.cell, slot))
            store(work.cell, slot, zero(semiring))
            work.in_cell[np.uint64(slot)] = 0
            if shape.span_labels:
                weight = load(semiring, work.weights.span, span_item(shape, peek(tables.slot_label, slot), start, end))
                unweighted = unweighted + own
                own = floored(semiring, times(semiring, own, weight), minimum(own, weight))
            value = plus(semiring, own, value) if adds_base else own
        elif not adds_base:
            continue
        if any_lane(value != zero(semiring)):
            store(work.chart, item(shape, slot, start, end), value)
            if not semiring.maximises:
                store(work.chart, gradient_item(shape, item(shape, slot, start, end)), zero(semiring))
            mark_live(tables, work, shape, slot, start, end)
            stored = stored + value
            live_slot = slot
    return stored, unweighted


@inlined
def _clear_chart(semiring: Semiring, work: Workspace, shape: Shape) -> None:
    """Dead items are never read, so it is enough to clear the bit sets."""
    for position in range(bit_sets(shape, ENDS, 0, shape.words // CHUNK + 1)):
        work.live[position] = 0
    for position in range(len(work.candidates)):
        work.candidates[position] = 0
    for slot in range(shape.slots):
        store(work.cell, slot, zero(semiring))
        work.in_cell[slot] = 0


@inlined
def _partition(semiring: Semiring, tables: Tables, work: Workspace, shape: Shape) -> Lanes:
    """The sum over the roots that span each lane's whole sentence."""
    partition = zero(semiring)
    reached = zero(semiring)
    for root in range(len(tables.root_slot)):
        weight = load(semiring, work.weights.root, root)
        for end in range(1, shape.words + 1):
            if is_live(work.live, shape, tables.root_slot[root], 0, end):
                value = load(semiring, work.chart, item(shape, tables.root_slot[root], 0, end))
                value = where(load(semiring, work.lengths, 0) == end, value, zero(semiring))
                partition = plus(semiring, partition, times(semiring, weight, value))
                reached = maximum(reached, minimum(weight, value))
    return floored(semiring, partition, reached)


@helper
def inside(semiring: Semiring, tables: Tables, work: Workspace, shape: Shape) -> None:
    """Fill the chart and `work.totals`. The error bound starts at infinity if an item may have passed the ceiling."""
    _clear_chart(semiring, work, shape)
    target = typical(semiring) * HEADROOM
    word_scale = fill(semiring, target if semiring.scaled else 0.0)
    sum_of_all = fill(semiring, 0.0)
    for end in range(1, shape.words + 1):
        store(work.word_scales, end - 1, word_scale)
        column_sum = fill(semiring, 0.0)
        for start in range(end - 1, -1, -1):
            if start + 1 == end:
                _place_leaves(semiring, tables, work, shape, start, word_scale)
            else:
                _apply_rules(semiring, tables, work, shape, start, end)
            stored, unweighted = _finish_cell(semiring, tables, work, shape, start, end)
            column_sum = column_sum + stored
            sum_of_all = sum_of_all + stored + unweighted
        if semiring.scaled:  # the next word makes up for this one, which saves a pass over the column
            correction = where(column_sum > 0.0, fill(semiring, target) / held_constant(column_sum), HEADROOM)
            word_scale = maximum(correction * typical(semiring), 1 / ceiling(semiring))
            word_scale = minimum(word_scale, ceiling(semiring) / _SCALE_MARGIN)

    store(work.totals, PARTITION, _partition(semiring, tables, work, shape))
    is_in_range = fill(semiring, ceiling(semiring)) > sum_of_all
    store(work.totals, ERROR_BOUND, where(is_in_range, fill(semiring, 0.0), inf if semiring.scaled else 0.0))
