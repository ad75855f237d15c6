"""Makes a sentence when the search has not: from the largest edges and the words that they leave, best join first."""

from __future__ import annotations

import numpy as np

from hdpccg.forest.compiled import Floats, Ints, helper, kernel
from hdpccg.ordering import tables as t
from hdpccg.ordering.edges import NONE, Model, build, is_closed, key_of, may_abut, may_govern, overlap
from hdpccg.ordering.tables import EDGES, GLUE, Chart, Problem

_LAST_RESORT = -1e6


@helper
def _with_chain(model: Model, problem: Problem, chart: Chart, edge: int, rule: int, place: int) -> int:
    if rule == GLUE:
        return edge
    build(model, problem, chart, place, edge, NONE, rule)
    return place


@helper
def _chains(model: Model, chart: Chart, edge: int) -> tuple[int, int]:
    """The unary rules that may go on it. The range starts one early, for none."""
    first = model.rules.first[chart.edges[edge, t.SYMBOL]]
    is_unary = chart.edges[edge, t.LEFT] and not chart.edges[edge, t.RIGHT]
    return first[0] - 1, first[0] if is_unary else first[1]


@helper
def _best_join(model: Model, problem: Problem, chart: Chart, left: int, right: int, plan: Ints) -> float:
    """What it adds to the score. `plan` gets its rule, and the unary rules under it."""
    plan[0] = plan[1] = plan[2] = GLUE
    if not may_abut(problem, chart, left, right):
        return -np.inf
    scratch, rules, parts = chart.sizes[EDGES], model.rules, chart.scores[left] + chart.scores[right]
    build(model, problem, chart, scratch, left, right, NONE)
    best = chart.scores[scratch] - parts + _LAST_RESORT * (2 - may_govern(problem, chart, left, right))
    lefts, rights = _chains(model, chart, left), _chains(model, chart, right)
    for under_left in range(lefts[0], lefts[1]):
        for under_right in range(rights[0], rights[1]):
            chains = under_left * (under_left > lefts[0]), under_right * (under_right > rights[0])
            first = rules.parent[chains[0]] if chains[0] else chart.edges[left, t.SYMBOL]
            second = rules.parent[chains[1]] if chains[1] else chart.edges[right, t.SYMBOL]
            for rule in range(rules.first[first, second], rules.first[first, second + 1] if second else 0):
                head, dependent = (right, left) if rules.head[rule] else (left, right)
                if may_govern(problem, chart, head, dependent):
                    _join(model, problem, chart, left, right, rule, chains[0], chains[1])
                    if chart.scores[scratch + 2] - parts > best:
                        best, plan[0], plan[1], plan[2] = chart.scores[scratch + 2] - parts, rule, chains[0], chains[1]
    return best


@helper
def _join(
    model: Model, problem: Problem, chart: Chart, left: int, right: int, rule: int, first: int, second: int
) -> None:
    """Into the third free row."""
    scratch = chart.sizes[EDGES]
    left = _with_chain(model, problem, chart, left, first, scratch)
    right = _with_chain(model, problem, chart, right, second, scratch + 1)
    build(model, problem, chart, scratch + 2, left, right, rule)


@kernel
def join(model: Model, problem: Problem, chart: Chart, ranked: Ints, pieces: Ints, gains: Floats, plans: Ints) -> int:
    """Returns an edge with every word once. `ranked` has the edges to start from, best first, and all the leaves.

    The other arrays are scratch space, for each word and each pair of words.
    """
    taken, count = chart.sizes[EDGES], 0
    for field in range(len(problem.guards)):
        chart.uses[taken, field] = 0
    for edge in ranked:
        while (chart.edges[edge, t.WORDS] == 1 or is_closed(problem, chart, edge)) and not overlap(
            problem, chart, taken, edge
        ):
            for field in range(len(problem.guards)):
                chart.uses[taken, field] += chart.uses[edge, field]
            pieces[count], count = edge, count + 1
    last = -1
    for _ in range(count - 1):
        best, first, second = -np.inf, 0, 0
        for left in range(count):
            for right in range(count):
                if left != right and pieces[left] and pieces[right]:
                    if last in (-1, left, right):
                        gains[left, right] = _best_join(
                            model, problem, chart, pieces[left], pieces[right], plans[left, right]
                        )
                    if gains[left, right] > best:
                        best, first, second = gains[left, right], left, right
        plan = plans[first, second]
        _join(model, problem, chart, pieces[first], pieces[second], plan[0], plan[1], plan[2])
        pieces[first], pieces[second], last = chart.sizes[EDGES] + 2, 0, first
        chart.sizes[EDGES] += 3
    joined = pieces[max(last, 0)]
    is_glued = False
    for edge in range(taken + 2, chart.sizes[EDGES], 3):
        is_glued |= chart.edges[edge, t.RULE] == GLUE
    if chart.goal[0] and (is_glued or chart.limits[0] > key_of(model, chart, joined)):
        joined = chart.sizes[EDGES]
        build(model, problem, chart, joined, chart.goal[0], chart.goal[1], chart.goal[2])
    return joined
