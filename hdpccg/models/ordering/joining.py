"""Makes a sentence when the search has not: from the largest edges and the words that they leave, best join first.

The *pieces* are edges that together have every word once. Each step joins the pair, in the order and by the rule, that
adds the most to the score. A join's *plan* is its rule and the unary rules under it. Only the pairs with the new piece
need scoring again after a step. Where no rule applies, GLUE does, at a price that makes it the last resort.
"""

from __future__ import annotations

import numpy as np

from hdpccg.arrays import Floats, Ints
from hdpccg.compiled import helper, kernel
from hdpccg.models.ordering import tables as t
from hdpccg.models.ordering.constraints import is_closed, may_abut, may_govern, overlap
from hdpccg.models.ordering.edges import NO_EDGE, CompiledModel, build, key_of
from hdpccg.models.ordering.tables import EDGES, GLUE, Chart, Problem

_RULE, _UNDER_LEFT, _UNDER_RIGHT = range(3)  # of a plan
_NO_CHAIN = GLUE  # which is no unary rule
_LAST_RESORT = -1e6
_ROWS_PER_JOIN = 3  # a unary edge over each child, and last the join itself
_RESULT = _ROWS_PER_JOIN - 1
_NO_PIECE = -1


@helper
def _with_chain(model: CompiledModel, problem: Problem, chart: Chart, edge: int, rule: int, row: int) -> int:
    if rule == _NO_CHAIN:
        return edge
    build(model, problem, chart, row, edge, NO_EDGE, rule)
    return row


@helper
def _join(
    model: CompiledModel,
    problem: Problem,
    chart: Chart,
    left: int,
    right: int,
    rule: int,
    under_left: int,
    under_right: int,
) -> int:
    """Build a join in the first free rows, without claiming them. Returns its edge."""
    free = chart.sizes[EDGES]
    left = _with_chain(model, problem, chart, left, under_left, free)
    right = _with_chain(model, problem, chart, right, under_right, free + 1)
    build(model, problem, chart, free + _RESULT, left, right, rule)
    return free + _RESULT


@helper
def _chains(model: CompiledModel, chart: Chart, edge: int) -> tuple[int, int]:
    """The range of the unary rules that may go on an edge. It starts one early, and that first one stands for none."""
    first = model.rules.first[chart.edges[edge, t.SYMBOL]]
    is_unary = chart.edges[edge, t.LEFT] and not chart.edges[edge, t.RIGHT]
    return first[0] - 1, first[0] if is_unary else first[1]


@helper
def _best_join(model: CompiledModel, problem: Problem, chart: Chart, left: int, right: int, plan: Ints) -> float:
    """What the best join of two pieces adds to the score. Its plan is written to `plan`."""
    plan[_RULE] = GLUE
    plan[_UNDER_LEFT] = plan[_UNDER_RIGHT] = _NO_CHAIN
    if not may_abut(problem, chart, left, right):
        return -np.inf
    rules = model.rules
    separate = chart.scores[left] + chart.scores[right]
    glued = chart.sizes[EDGES]
    build(model, problem, chart, glued, left, right, NO_EDGE)  # rule 0 is GLUE
    # Glue that also breaks a constraint on heads pays twice.
    best = chart.scores[glued] - separate + _LAST_RESORT * (2 - may_govern(problem, chart, left, right))

    no_left_chain, left_end = _chains(model, chart, left)
    no_right_chain, right_end = _chains(model, chart, right)
    for left_chain in range(no_left_chain, left_end):
        for right_chain in range(no_right_chain, right_end):
            under_left = left_chain if left_chain > no_left_chain else _NO_CHAIN
            under_right = right_chain if right_chain > no_right_chain else _NO_CHAIN
            left_symbol = rules.parent[under_left] if under_left else chart.edges[left, t.SYMBOL]
            right_symbol = rules.parent[under_right] if under_right else chart.edges[right, t.SYMBOL]
            if not right_symbol:  # a glued piece has none, and the table has the unary rules in that place
                continue
            for rule in range(rules.first[left_symbol, right_symbol], rules.first[left_symbol, right_symbol + 1]):
                head = right if rules.head[rule] else left
                dependent = left if rules.head[rule] else right
                if may_govern(problem, chart, head, dependent):
                    gain = (
                        chart.scores[_join(model, problem, chart, left, right, rule, under_left, under_right)]
                        - separate
                    )
                    if gain > best:
                        best = gain
                        plan[_RULE] = rule
                        plan[_UNDER_LEFT] = under_left
                        plan[_UNDER_RIGHT] = under_right
    return best


@helper
def _choose_pieces(problem: Problem, chart: Chart, ranked: Ints, pieces: Ints) -> int:
    """Take each edge in turn, as often as its words are still free. Returns the number of pieces."""
    taken = chart.sizes[EDGES]  # a free row, whose `uses` count the words so far
    for field in range(len(problem.guards)):
        chart.uses[taken, field] = 0
    count = 0
    for edge in ranked:
        if chart.edges[edge, t.WORDS] == 1 or is_closed(problem, chart, edge):
            while not overlap(problem, chart, taken, edge):
                for field in range(len(problem.guards)):
                    chart.uses[taken, field] += chart.uses[edge, field]
                pieces[count] = edge
                count += 1
    return count


@kernel
def join(
    model: CompiledModel, problem: Problem, chart: Chart, ranked: Ints, pieces: Ints, gains: Floats, plans: Ints
) -> int:
    """Returns an edge with every word once. `ranked` has the edges to start from, best first, and all the leaves.

    The other arrays are scratch space, for each word and each pair of words.
    """
    count = _choose_pieces(problem, chart, ranked, pieces)
    newest = _NO_PIECE
    is_glued = False
    for _ in range(count - 1):
        best = -np.inf
        best_left = 0
        best_right = 0
        for left in range(count):
            for right in range(count):
                if left != right and pieces[left] and pieces[right]:
                    if newest in (_NO_PIECE, left, right):
                        gains[left, right] = _best_join(
                            model, problem, chart, pieces[left], pieces[right], plans[left, right]
                        )
                    if gains[left, right] > best:
                        best = gains[left, right]
                        best_left = left
                        best_right = right
        plan = plans[best_left, best_right]
        pieces[best_left] = _join(
            model,
            problem,
            chart,
            pieces[best_left],
            pieces[best_right],
            plan[_RULE],
            plan[_UNDER_LEFT],
            plan[_UNDER_RIGHT],
        )
        pieces[best_right] = NO_EDGE
        chart.sizes[EDGES] += _ROWS_PER_JOIN
        is_glued |= plan[_RULE] == GLUE
        newest = best_left

    # The search may have seen a whole sentence that it never popped.
    joined = pieces[max(newest, 0)]
    goal = chart.goal
    if goal[t.ACTION_LEFT] and (is_glued or chart.limits[t.BEST_SENTENCE] > key_of(model, chart, joined)):
        joined = chart.sizes[EDGES]
        build(model, problem, chart, joined, goal[t.ACTION_LEFT], goal[t.ACTION_RIGHT], goal[t.ACTION_RULE])
    return joined
