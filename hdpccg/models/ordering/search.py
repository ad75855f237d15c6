"""Best-first search with a single-beam chart: the paper's Algorithms 1 and 4, and with learning on, Algorithm 3.

The best edge is popped from the agenda and *expanded*: it is accepted into the chart, and all that it can make with
the edges there goes on the agenda. The first whole sentence to be popped is the result. The chart is one beam, whatever
the edges' sizes. Leaves stay in it whatever their score, since no sentence could be finished without one of them.

In training, the gold edges wait on an agenda of their own. Whenever a wrong edge is popped, the weights are updated to
put the worst gold edge above it.
"""

from __future__ import annotations

import numpy as np

from hdpccg.compiled import as_int, helper, kernel
from hdpccg.models.ordering import agenda
from hdpccg.models.ordering import tables as t
from hdpccg.models.ordering.constraints import governor_of, may_abut, may_govern, overlap
from hdpccg.models.ordering.edges import NO_EDGE, CompiledModel, build, build_leaf, key_of, signature
from hdpccg.models.ordering.tables import ACCEPTED, AGENDA, EDGES, EXPANSIONS, GOLDS, Chart, Problem
from hdpccg.models.ordering.updates import Learning, update

PAUSED = -1
_BUILT = as_int(-1)  # in place of a rule: the action's left edge is itself the result
_BEST, _WORST = 1.0, -1.0
_SPARE_ROWS = 2  # of the edges, which `_offer` and `_pop` build in


@helper
def _gold_number(problem: Problem, chart: Chart, left: int, right: int, rule: int) -> int:
    """The number of the gold edge that this action makes, or 0."""
    left_gold = chart.edges[left, t.GOLD]
    right_gold = chart.edges[right, t.GOLD]
    found = 0
    if left_gold and (right_gold or not right):
        for number in range(1, len(problem.gold)):
            action = problem.gold[number]
            if (
                action[t.ACTION_LEFT] == left_gold
                and action[t.ACTION_RIGHT] == right_gold
                and action[t.ACTION_RULE] == rule
            ):
                found = number
    return found


@helper
def _offer(model: CompiledModel, problem: Problem, chart: Chart, left: int, right: int) -> None:
    """Put on the agenda all that the rules and the constraints let these two make, in this order."""
    rules = model.rules
    edges = chart.edges
    left_symbol = edges[left, t.SYMBOL]
    right_symbol = edges[right, t.SYMBOL]
    for rule in range(rules.first[left_symbol, right_symbol], rules.first[left_symbol, right_symbol + 1]):
        head = right if rules.head[rule] else left
        dependent = left if rules.head[rule] else right
        if right and ((head == right and edges[head, t.IS_SEALED]) or not may_govern(problem, chart, head, dependent)):
            continue
        gold = _gold_number(problem, chart, left, right, as_int(rule))
        if not (gold or rules.is_common[rule] or governor_of(problem, chart, dependent) >= 0):
            continue

        # It is built in the first free row, and stays there only if it is gold.
        edge = chart.sizes[EDGES]
        build(model, problem, chart, edge, left, right, as_int(rule))
        key = key_of(model, chart, edge)
        if not gold:
            agenda.push(chart, key, left, right, as_int(rule))
        elif edge + _SPARE_ROWS < len(edges):
            edges[edge, t.GOLD] = gold
            chart.sizes[EDGES] += 1
            _push_gold(chart, edge)
        if edges[edge, t.WORDS] == problem.words and key > chart.limits[t.BEST_SENTENCE]:
            chart.limits[t.BEST_SENTENCE] = key
            chart.goal[t.ACTION_LEFT] = left
            chart.goal[t.ACTION_RIGHT] = right
            chart.goal[t.ACTION_RULE] = rule


@helper
def _push_gold(chart: Chart, edge: int) -> None:
    chart.golds[chart.sizes[GOLDS]] = edge
    chart.sizes[GOLDS] += 1


@helper
def _gold_on_agenda(model: CompiledModel, chart: Chart, sign: float) -> int:
    """The place in `chart.golds` of the _BEST or the _WORST."""
    found = 0
    for place in range(1, chart.sizes[GOLDS]):
        if sign * key_of(model, chart, chart.golds[place]) > sign * key_of(model, chart, chart.golds[found]):
            found = place
    return found


@helper
def _pop(model: CompiledModel, problem: Problem, chart: Chart) -> int:
    """The best edge on either agenda, or 0. Updates leave the heap's keys behind, so one that has fallen goes back."""
    best_gold = _gold_on_agenda(model, chart, _BEST)
    gold_key = key_of(model, chart, chart.golds[best_gold]) if chart.sizes[GOLDS] else -np.inf
    while chart.sizes[AGENDA] and agenda.best_key(chart) >= gold_key:
        agenda.pop(chart)
        action = chart.actions[chart.sizes[AGENDA]]
        left = as_int(action[t.ACTION_LEFT])
        right = as_int(action[t.ACTION_RIGHT])
        rule = as_int(action[t.ACTION_RULE])
        edge = left if rule == _BUILT else chart.sizes[EDGES]
        if rule != _BUILT:
            build(model, problem, chart, edge, left, right, rule)
        key = key_of(model, chart, edge)
        if key >= max(gold_key, agenda.best_key(chart)):
            chart.sizes[EDGES] += rule != _BUILT
            return edge
        agenda.push(chart, key, left, right, rule)
    if not chart.sizes[GOLDS]:
        return 0
    edge = chart.golds[best_gold]
    chart.sizes[GOLDS] -= 1
    chart.golds[best_gold] = chart.golds[chart.sizes[GOLDS]]
    return edge


@helper
def _remove(chart: Chart, place: int) -> None:
    chart.sizes[ACCEPTED] -= 1
    chart.accepted[place] = chart.accepted[chart.sizes[ACCEPTED]]


@helper
def _beats_its_twin(model: CompiledModel, chart: Chart, learning: Learning, edge: int) -> bool:
    """Of two edges with one signature, the better stays. A gold one always does, by an update if need be."""
    chart.edges[edge, t.SIGNATURE] = signature(chart, edge)
    for place in range(chart.sizes[ACCEPTED]):
        twin = chart.accepted[place]
        if chart.edges[twin, t.SIGNATURE] == chart.edges[edge, t.SIGNATURE]:
            if chart.edges[edge, t.GOLD] and chart.edges[twin, t.GOLD]:
                continue
            is_better = key_of(model, chart, edge) > key_of(model, chart, twin)
            winner = edge if is_better else twin
            loser = twin if is_better else edge
            if chart.edges[loser, t.GOLD]:
                update(model, chart, learning, loser, winner)
                winner = loser
            if winner == edge:
                _remove(chart, place)
            return winner == edge
    return True


@helper
def _trim(model: CompiledModel, chart: Chart, learning: Learning, beam: int) -> None:
    """Drop the worst edge from a full chart. If that is gold, the best wrong one goes instead, after an update."""
    phrases = 0
    worst = 0
    worst_key = np.inf
    best_wrong = 0
    best_wrong_key = -np.inf
    for place in range(chart.sizes[ACCEPTED]):
        edge = chart.accepted[place]
        if chart.edges[edge, t.LEFT]:
            phrases += 1
            key = key_of(model, chart, edge)
            if key < worst_key:
                worst = place
                worst_key = key
            if key > best_wrong_key and not chart.edges[edge, t.GOLD]:
                best_wrong = place
                best_wrong_key = key
    if phrases <= beam:
        return
    if not chart.edges[chart.accepted[worst], t.GOLD]:
        _remove(chart, worst)
    elif best_wrong_key > -np.inf:
        update(model, chart, learning, chart.accepted[worst], chart.accepted[best_wrong])
        _remove(chart, best_wrong)


@kernel
def search(model: CompiledModel, problem: Problem, chart: Chart, learning: Learning, beam: int, until: int) -> int:
    """Expand edges until `until` have been, in all calls on this chart together.

    Returns the edge of a whole sentence, or PAUSED if the budget is spent, or 0 if there is nothing left to try.
    """
    edges = chart.edges
    sizes = chart.sizes
    for leaf in range(sizes[EDGES], len(problem.leaves)):  # on the first call; edge and leaf numbers agree
        build_leaf(model, problem, chart, leaf, leaf)
        sizes[EDGES] += 1
        if edges[leaf, t.GOLD]:
            _push_gold(chart, leaf)
        else:
            agenda.push(chart, key_of(model, chart, leaf), leaf, NO_EDGE, _BUILT)

    while sizes[EXPANSIONS] < until:
        if sizes[EDGES] + _SPARE_ROWS >= len(edges) or (learning.is_on and not sizes[GOLDS]):
            return 0
        edge = _pop(model, problem, chart)
        if not edge:
            return 0
        sizes[EXPANSIONS] += 1
        is_whole = edges[edge, t.WORDS] == problem.words
        if learning.is_on and not edges[edge, t.GOLD]:
            update(model, chart, learning, chart.golds[_gold_on_agenda(model, chart, _WORST)], edge)
            if is_whole or not learning.expands_negatives:
                continue
        if is_whole:
            return edge
        if model.rules.is_ccg and not _beats_its_twin(model, chart, learning, edge):
            continue

        chart.accepted[sizes[ACCEPTED]] = edge
        sizes[ACCEPTED] += 1
        is_unary = edges[edge, t.LEFT] and not edges[edge, t.RIGHT]
        if not is_unary:  # a unary rule is a whole chain, so no other goes on top of it
            _offer(model, problem, chart, edge, NO_EDGE)
        for other in chart.accepted[: sizes[ACCEPTED]]:
            if not overlap(problem, chart, edge, other):
                if may_abut(problem, chart, edge, other):
                    _offer(model, problem, chart, edge, other)
                if other != edge and may_abut(problem, chart, other, edge):
                    _offer(model, problem, chart, other, edge)
        _trim(model, chart, learning, beam)
    return PAUSED
