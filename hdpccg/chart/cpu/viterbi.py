"""The backward half of Viterbi, for the best tree or the n best. Finding ways again is cheaper than storing them.

A tree is a list of *choices*: its root, and then each node's way. The next tree of an n-best list is always an earlier
one with one choice changed to its runner-up, and the best ways below that (Lawler 1972). Only the choices from a tree's
own change on are open to its successors, so no tree comes twice. Making one costs a walk through the changed subtree.
"""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from hdpccg.chart.cpu.instructions import lowest_bit
from hdpccg.chart.cpu.lanes import Semiring
from hdpccg.chart.cpu.layout import CHUNK, CHUNK_BITS, Floats, Integers, Shape, Tables, Workspace, is_live, live_splits
from hdpccg.chart.cpu.ways import Tree, expand, value_of, way_of
from hdpccg.chart.grammar import NONE
from hdpccg.compiled import helper, inlined

# The planes of `Ranking.integers`, and of `Ranking.floats`.
_SLOT, _START, _CHOSEN, _RUNNER_UP = range(4)
_SCORE, _LOSS, _SUCCESSOR = range(3)
_ROOT = 0  # the first choice. That of node p is p + 1.


class Ranking(NamedTuple):
    """One thread's scratch space for one sentence's trees. Both arrays are [plane, rank, choice]."""

    integers: Integers
    """Each node's item, and each choice's way or root and its runner-up."""
    floats: Floats
    """What each choice scores, what its runner-up scores less, and the tree's score with that, or -inf if not open."""
    next_change: Integers
    """For each tree, the choice whose change gives the best of its open successors."""

    @classmethod
    def empty(cls, ranks: int, words: int) -> Ranking:
        """For sentences of at most so many words."""
        return cls(
            np.empty((4, ranks, 2 * words), np.int64), np.empty((3, ranks, 2 * words)), np.empty(ranks, np.int64)
        )


class _TopTwo(NamedTuple):
    score: float
    way: int
    second_score: float
    second_way: int


@inlined
def _with_option(top: _TopTwo, score: float, way: int, bound_score: float, bound_way: int) -> _TopTwo:
    """The best two so far, of the options that come after the bound."""
    if score < top.second_score or score > bound_score or (score == bound_score and way <= bound_way):
        return top
    if score > top.score or (score == top.score and way < top.way):
        return _TopTwo(score, way, top.score, top.way)
    if score > top.second_score or way < top.second_way:
        return _TopTwo(top.score, top.way, score, way)
    return top


@inlined
def _top_roots(
    semiring: Semiring, tables: Tables, work: Workspace, shape: Shape, lane: int, bound_score: float, bound_way: int
) -> _TopTwo:
    top = _TopTwo(-inf, 0, -inf, 0)
    words = int(work.lengths[lane])
    for root, slot in enumerate(tables.root_slot):
        if is_live(work.live, shape, slot, 0, words):
            score = (
                value_of(semiring, work, shape, lane, slot, 0, words) + work.weights.root[root * semiring.lanes + lane]
            )
            if score > -inf:
                top = _with_option(top, score, root, bound_score, bound_way)
    return top


@inlined
def _top_ways(
    semiring: Semiring,
    tables: Tables,
    work: Workspace,
    shape: Shape,
    lane: int,
    tree: Tree,
    node: int,
    bound_score: float,
    bound_way: int,
) -> _TopTwo:
    top = _TopTwo(-inf, 0, -inf, 0)
    start = tree.starts[node]
    end = start + tree.widths[node]
    for place in range(tables.slot_rules.shape[1]):
        rule = tables.slot_rules[tree.slots[node], place]
        if rule == NONE:
            break
        left = tables.rule_left[rule]
        right = tables.rule_right[rule]
        for chunk in range((start + 1) >> CHUNK_BITS, ((end - 1) >> CHUNK_BITS) + 1):
            splits = live_splits(work.live, shape, left, right, start, end, chunk)
            while splits:
                split = CHUNK * chunk + lowest_bit(splits)
                splits &= splits - 1
                score = value_of(semiring, work, shape, lane, left, start, split)
                score += value_of(semiring, work, shape, lane, right, split, end)
                score += work.weights.rule[rule * semiring.lanes + lane]
                if score > -inf:
                    top = _with_option(
                        top, score, way_of(tables, rule, place, start, split, end), bound_score, bound_way
                    )
    return top


@inlined
def _record(ranking: Ranking, rank: int, choice: int, top: _TopTwo) -> None:
    ranking.integers[_CHOSEN, rank, choice] = top.way
    ranking.integers[_RUNNER_UP, rank, choice] = top.second_way
    ranking.floats[_SCORE, rank, choice] = top.score
    ranking.floats[_LOSS, rank, choice] = top.score - top.second_score if top.second_score > -inf else inf


@helper
def _comes_first(ranking: Ranking, rank: int, change: int, other_rank: int, other_change: int) -> bool:
    """Compare two successors. Those that tie differ in a choice, at the earlier of their changes if not before."""
    score = ranking.floats[_SUCCESSOR, rank, change]
    other_score = ranking.floats[_SUCCESSOR, other_rank, other_change]
    if score != other_score or score == -inf:
        return bool(score > other_score)
    for choice in range(min(change, other_change) + 1):
        way = ranking.integers[_RUNNER_UP if choice == change else _CHOSEN, rank, choice]
        other_way = ranking.integers[_RUNNER_UP if choice == other_change else _CHOSEN, other_rank, choice]
        if way != other_way:
            return bool(way < other_way)
    return False


@helper
def _find_next_change(ranking: Ranking, rank: int, choices: int) -> None:
    ranking.next_change[rank] = _ROOT
    for change in range(1, choices):
        if _comes_first(ranking, rank, change, rank, ranking.next_change[rank]):
            ranking.next_change[rank] = change


@helper
def _best_origin(ranking: Ranking, trees: int) -> int:
    """Which of the trees so far has the best open successor."""
    origin = trees - 1
    for other in range(trees - 1):
        if _comes_first(ranking, other, ranking.next_change[other], origin, ranking.next_change[origin]):
            origin = other
    return origin


@helper
def _open_successors(ranking: Ranking, rank: int, score: float, change: int, choices: int) -> None:
    """Score a new tree's successors. The choices before its own change are not open to them."""
    for choice in range(choices):
        loss = ranking.floats[_LOSS, rank, choice] if choice >= change else inf
        ranking.floats[_SUCCESSOR, rank, choice] = score - loss
    _find_next_change(ranking, rank, choices)


@helper
def _copy_tree(ranking: Ranking, labels: Integers, widths: Integers, origin: int, rank: int, choices: int) -> None:
    for choice in range(choices):
        for plane in range(len(ranking.integers)):
            ranking.integers[plane, rank, choice] = ranking.integers[plane, origin, choice]
        for plane in range(_SUCCESSOR):
            ranking.floats[plane, rank, choice] = ranking.floats[plane, origin, choice]
    for node in range(choices - 1):
        labels[rank, node] = labels[origin, node]
        widths[rank, node] = widths[origin, node]


@helper
def trace_back(
    semiring: Semiring,
    tables: Tables,
    work: Workspace,
    shape: Shape,
    lane: int,
    ranking: Ranking,
    scores: Floats,
    labels: Integers,
    widths: Integers,
) -> None:
    """Write one lane's best trees, as rows of `Trees`. The rows that it has no tree for are left as they are."""
    words = int(work.lengths[lane])
    choices = 2 * words
    for rank in range(len(scores)):
        tree = Tree(labels[rank], widths[rank], ranking.integers[_SLOT, rank], ranking.integers[_START, rank])
        change = _ROOT
        bound_score = inf
        bound_way = 0
        if rank:  # start from an earlier tree, whose changed choice must now take an option after the one it had
            origin = _best_origin(ranking, rank)
            change = ranking.next_change[origin]
            scores[rank] = ranking.floats[_SUCCESSOR, origin, change]
            if scores[rank] == -inf:
                return
            bound_score = ranking.floats[_SCORE, origin, change]
            bound_way = ranking.integers[_CHOSEN, origin, change]
            _copy_tree(ranking, labels, widths, origin, rank, choices)
            ranking.floats[_SUCCESSOR, origin, change] = -inf
            _find_next_change(ranking, origin, choices)

        if change == _ROOT:
            top = _top_roots(semiring, tables, work, shape, lane, bound_score, bound_way)
            scores[rank] = top.score
            if top.score == -inf:
                return
            _record(ranking, rank, _ROOT, top)
            tree.slots[0] = tables.root_slot[top.way]
            tree.starts[0] = 0
            tree.widths[0] = words
        # Only the subtree under the change is walked. Each of its other nodes takes its best way.
        first_node = max(change - 1, 0)
        for node in range(first_node, first_node + 2 * tree.widths[first_node] - 1):
            top = _TopTwo(-inf, 0, -inf, 0)
            if tree.widths[node] == 1:
                tree.labels[node] = tables.slot_leaf[tree.slots[node]]
            else:
                own_bound = bound_score if node + 1 == change else inf
                top = _top_ways(semiring, tables, work, shape, lane, tree, node, own_bound, bound_way)
                expand(tables, tree, node, top.way if top.score > -inf else tables.slot_rules.shape[1])
            _record(ranking, rank, node + 1, top)

        if rank + 1 < len(scores):
            _open_successors(ranking, rank, scores[rank], change, choices)
