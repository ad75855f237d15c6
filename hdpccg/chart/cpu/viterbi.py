"""The backward half of Viterbi. It finds each best split again, which is cheaper than storing them all."""

from __future__ import annotations

from math import inf

from hdpccg.chart.cpu.lanes import Semiring
from hdpccg.chart.cpu.layout import Integers, Shape, Tables, Workspace, is_live, item
from hdpccg.chart.grammar import NONE
from hdpccg.compiled import helper, inlined


@inlined
def _score(semiring: Semiring, work: Workspace, shape: Shape, lane: int, slot: int, start: int, end: int) -> float:
    if not is_live(work.live, shape, slot, start, end):
        return -inf
    return work.chart[item(shape, slot, start, end) * semiring.lanes + lane]


@inlined
def _best_split(
    semiring: Semiring, tables: Tables, work: Workspace, shape: Shape, lane: int, slot: int, start: int, width: int
) -> tuple[int, int]:
    """An item's best rule, and the width of its left child. The loops run in the order in which ties are decided."""
    best_score = -inf
    best_rule = 0
    best_width = 1
    for head_width in range(1, width):
        for rule in tables.slot_rules[slot]:
            if rule == NONE:
                break
            left_width = head_width if tables.rule_head_is_left[rule] else width - head_width
            split = start + left_width
            score = _score(semiring, work, shape, lane, tables.rule_left[rule], start, split)
            if score > -inf:
                score += _score(semiring, work, shape, lane, tables.rule_right[rule], split, start + width)
                score += work.weights.rule[rule * semiring.lanes + lane]
                if score > best_score:
                    best_score = score
                    best_rule = rule
                    best_width = left_width
    return best_rule, best_width


@helper
def trace_back(
    semiring: Semiring, tables: Tables, work: Workspace, shape: Shape, lane: int, labels: Integers, widths: Integers
) -> float:
    """Write one lane's best tree in preorder, as a row of `Trees`, and return its score.

    Each node writes down the items of its two children, whose places follow from the left one's width. So one pass
    from left to right does without a stack.
    """
    words = int(work.lengths[lane])
    slots = work.nodes[: 2 * words]
    starts = work.nodes[2 * words :]
    total = -inf
    for root in range(len(tables.root_slot)):
        score = _score(semiring, work, shape, lane, tables.root_slot[root], 0, words)
        score += work.weights.root[root * semiring.lanes + lane]
        if score > total:
            total = score
            slots[0] = tables.root_slot[root]
    if total == -inf:
        return total
    starts[0] = 0
    widths[0] = words

    for node in range(2 * words - 1):
        if widths[node] == 1:
            labels[node] = tables.slot_leaf[slots[node]]
            continue
        rule, left_width = _best_split(semiring, tables, work, shape, lane, slots[node], starts[node], widths[node])
        labels[node] = rule
        left = node + 1
        slots[left] = tables.rule_left[rule]
        starts[left] = starts[node]
        widths[left] = left_width
        right = node + 2 * left_width
        slots[right] = tables.rule_right[rule]
        starts[right] = starts[node] + left_width
        widths[right] = widths[node] - left_width
    return total
