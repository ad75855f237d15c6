"""The backward half of Viterbi. It finds each best split again, which is cheaper than storing them all."""

from __future__ import annotations

from math import inf

from hdpccg.chart.cpu.lanes import Ring
from hdpccg.chart.cpu.layout import Integers, Shape, Tables, Workspace, is_live, item
from hdpccg.compiled import helper, inlined


@inlined
def _score(ring: Ring, work: Workspace, shape: Shape, lane: int, slot: int, start: int, end: int) -> float:
    if not is_live(work.live, shape, slot, start, end):
        return -inf
    return work.chart[item(shape, slot, start, end) * ring.lanes + lane]


@helper
def trace_back(
    ring: Ring, tables: Tables, work: Workspace, shape: Shape, lane: int, labels: Integers, widths: Integers
) -> float:
    """Write one lane's best tree in preorder, and return its score."""
    words = int(work.lengths[lane])
    slots, starts = work.nodes[: 2 * words], work.nodes[2 * words :]
    total = -inf
    for root in range(len(tables.root_slot)):
        score = _score(ring, work, shape, lane, tables.root_slot[root], 0, words)
        if score + work.weights.root[root * ring.lanes + lane] > total:
            total = score + work.weights.root[root * ring.lanes + lane]
            slots[0], starts[0], widths[0] = tables.root_slot[root], 0, words
    if total == -inf:
        return total

    for node in range(2 * words - 1):
        slot, start, width = slots[node], starts[node], widths[node]
        if width == 1:
            labels[node] = tables.slot_leaf[slot]
            continue
        best, best_rule, best_width = -inf, 0, 1
        for head_width in range(1, width):
            for rule in tables.slot_rules[slot]:
                if rule < 0:
                    break
                left_width = head_width if tables.rule_head_is_left[rule] else width - head_width
                score = _score(ring, work, shape, lane, tables.rule_left[rule], start, start + left_width)
                if score > -inf:
                    score += _score(ring, work, shape, lane, tables.rule_right[rule], start + left_width, start + width)
                    score += work.weights.rule[rule * ring.lanes + lane]
                    if score > best:
                        best, best_rule, best_width = score, rule, left_width
        left, right = node + 1, node + 2 * best_width
        labels[node] = best_rule
        slots[left], starts[left], widths[left] = tables.rule_left[best_rule], start, best_width
        slots[right], starts[right], widths[right] = (
            tables.rule_right[best_rule],
            start + best_width,
            width - best_width,
        )
    return total
