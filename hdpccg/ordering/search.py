"""Best-first search with a single-beam chart: the paper's Algorithms 1 and 4, and with learning on, Algorithm 3.

Leaves stay in the chart whatever their score, since no sentence could be finished without one of them.
"""

from __future__ import annotations

import numpy as np

from hdpccg.forest.compiled import as_int, helper, kernel
from hdpccg.ordering import agenda
from hdpccg.ordering import tables as t
from hdpccg.ordering.edges import (
    NONE,
    Model,
    build,
    build_leaf,
    governor_of,
    key_of,
    may_abut,
    may_govern,
    overlap,
    signature,
)
from hdpccg.ordering.tables import ACCEPTED, AGENDA, EDGES, EXPANSIONS, GOLDS, Chart, Problem
from hdpccg.ordering.updates import Learning, update

PAUSED = -1
_BUILT = as_int(-1)


@helper
def _offer(model: Model, problem: Problem, chart: Chart, left: int, right: int) -> None:
    """Put on the agenda all that the rules and the constraints let these two make, in this order."""
    rules, edges = model.rules, chart.edges
    symbols = edges[left, t.SYMBOL], edges[right, t.SYMBOL]
    for rule in range(rules.first[symbols[0], symbols[1]], rules.first[symbols[0], symbols[1] + 1]):
        head, dependent = (right, left) if rules.head[rule] else (left, right)
        if right and ((head == right and edges[head, t.IS_SEALED]) or not may_govern(problem, chart, head, dependent)):
            continue
        gold = 0
        for known in range(1, len(problem.gold) if edges[left, t.GOLD] and (edges[right, t.GOLD] or not right) else 0):
            row = problem.gold[known]
            if row[0] == edges[left, t.GOLD] and row[1] == edges[right, t.GOLD] and row[2] == rule:
                gold = known
        if not (gold or rules.is_common[rule] or governor_of(problem, chart, dependent) >= 0):
            continue
        edge = chart.sizes[EDGES]
        build(model, problem, chart, edge, left, right, as_int(rule))
        key = key_of(model, chart, edge)
        if gold and edge + 2 < len(edges):
            edges[edge, t.GOLD], chart.golds[chart.sizes[GOLDS]] = gold, edge
            chart.sizes[EDGES] += 1
            chart.sizes[GOLDS] += 1
        elif not gold:
            agenda.push(chart, key, left, right, as_int(rule))
        if edges[edge, t.WORDS] == problem.words and key > chart.limits[0]:
            chart.limits[0], chart.goal[0], chart.goal[1], chart.goal[2] = key, left, right, rule


@helper
def _gold_on_agenda(model: Model, chart: Chart, sign: float) -> int:
    """The place of the best, or with a negative sign of the worst."""
    found = 0
    for place in range(1, chart.sizes[GOLDS]):
        if sign * key_of(model, chart, chart.golds[place]) > sign * key_of(model, chart, chart.golds[found]):
            found = place
    return found


@helper
def _pop(model: Model, problem: Problem, chart: Chart) -> int:
    """The best edge on the agenda, or 0. Updates leave the keys behind, so one that has fallen goes back."""
    place = _gold_on_agenda(model, chart, 1.0)
    gold_key = key_of(model, chart, chart.golds[place]) if chart.sizes[GOLDS] else -np.inf
    while chart.sizes[AGENDA] and agenda.best_key(chart) >= gold_key:
        agenda.pop(chart)
        action = chart.actions[chart.sizes[AGENDA]]
        left, right, rule = as_int(action[0]), as_int(action[1]), as_int(action[2])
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
    chart.sizes[GOLDS] -= 1
    edge, chart.golds[place] = chart.golds[place], chart.golds[chart.sizes[GOLDS]]
    return edge


@helper
def _remove(chart: Chart, place: int) -> None:
    chart.sizes[ACCEPTED] -= 1
    chart.accepted[place] = chart.accepted[chart.sizes[ACCEPTED]]


@helper
def _beats_its_twin(model: Model, chart: Chart, learning: Learning, edge: int) -> bool:
    """Of two edges with one signature, the better stays. A gold one always does, by an update if need be."""
    chart.edges[edge, t.SIGNATURE] = signature(chart, edge)
    for place in range(chart.sizes[ACCEPTED]):
        twin = chart.accepted[place]
        if chart.edges[twin, t.SIGNATURE] == chart.edges[edge, t.SIGNATURE]:
            if chart.edges[edge, t.GOLD] and chart.edges[twin, t.GOLD]:
                continue
            kept, lost = (edge, twin) if key_of(model, chart, edge) > key_of(model, chart, twin) else (twin, edge)
            if chart.edges[lost, t.GOLD]:
                update(model, chart, learning, lost, kept)
                kept = lost
            if kept == edge:
                _remove(chart, place)
            return kept == edge
    return True


@helper
def _trim(model: Model, chart: Chart, learning: Learning, beam: int) -> None:
    """Drop the worst edge from a full chart. If that is gold, the best wrong one goes instead, after an update."""
    worst, best_wrong, low, high, phrases = 0, 0, np.inf, -np.inf, 0
    for place in range(chart.sizes[ACCEPTED]):
        edge = chart.accepted[place]
        if chart.edges[edge, t.LEFT]:
            key, phrases = key_of(model, chart, edge), phrases + 1
            if key < low:
                worst, low = place, key
            if key > high and not chart.edges[edge, t.GOLD]:
                best_wrong, high = place, key
    if phrases > beam and not chart.edges[chart.accepted[worst], t.GOLD]:
        _remove(chart, worst)
    elif phrases > beam and high > -np.inf:
        update(model, chart, learning, chart.accepted[worst], chart.accepted[best_wrong])
        _remove(chart, best_wrong)


@kernel
def search(model: Model, problem: Problem, chart: Chart, learning: Learning, beam: int, until: int) -> int:
    """Expand edges until so many have been. Returns the goal, PAUSED, or 0 if there is nothing left to try."""
    edges, sizes = chart.edges, chart.sizes
    for leaf in range(sizes[EDGES], len(problem.leaves)):  # on the first call; edge and leaf numbers agree
        build_leaf(model, problem, chart, leaf, leaf)
        sizes[EDGES] += 1
        if edges[leaf, t.GOLD]:
            chart.golds[sizes[GOLDS]] = leaf
            sizes[GOLDS] += 1
        else:
            agenda.push(chart, key_of(model, chart, leaf), leaf, NONE, _BUILT)
    while sizes[EXPANSIONS] < until:
        if sizes[EDGES] + 2 >= len(edges) or (learning.is_on and not sizes[GOLDS]):
            return 0
        edge = _pop(model, problem, chart)
        if not edge:
            return 0
        sizes[EXPANSIONS] += 1
        is_whole = edges[edge, t.WORDS] == problem.words
        if learning.is_on and not edges[edge, t.GOLD]:
            update(model, chart, learning, chart.golds[_gold_on_agenda(model, chart, -1.0)], edge)
            if is_whole or not learning.expands_negatives:
                continue
        if is_whole:
            return edge
        if model.rules.is_ccg and not _beats_its_twin(model, chart, learning, edge):
            continue
        chart.accepted[sizes[ACCEPTED]] = edge
        sizes[ACCEPTED] += 1
        if edges[edge, t.RIGHT] or not edges[edge, t.LEFT]:  # a unary rule is a whole chain
            _offer(model, problem, chart, edge, NONE)
        for other in chart.accepted[: sizes[ACCEPTED]]:
            if not overlap(problem, chart, edge, other):
                if may_abut(problem, chart, edge, other):
                    _offer(model, problem, chart, edge, other)
                if other != edge and may_abut(problem, chart, other, edge):
                    _offer(model, problem, chart, other, edge)
        _trim(model, chart, learning, beam)
    return PAUSED
