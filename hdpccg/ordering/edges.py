"""Builds and scores one edge."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hdpccg.forest.compiled import Floats, Ints, as_int, helper
from hdpccg.ordering import tables as t
from hdpccg.ordering.tables import MIX, Chart, Problem, Rules, triple_slot
from hdpccg.ordering.templates import GROUPS, PLACES, SCALARS, Templates

_LEAF, _UNARY, _BINARY, _BETWEEN, _LABELLED, _WHOLE = map(as_int, range(len(GROUPS)))
_H, _M, _S, _S2, _ML, _MR, _M0, _MZ, _HI, _MI = range(PLACES.index("b-2"))
_BOUNDARY, _ENDS = PLACES.index("b-2"), PLACES.index("f0")
_, _DIR, _DIST, _SIZE, _MSIZE, _LVAL, _RVAL, _MISSING, _RULE, _SYMBOL, _TAG = range(len(SCALARS))
_FIRST_ATOM = len(SCALARS)
NONE = as_int(0)


class Model(NamedTuple):
    rules: Rules
    templates: Templates
    weights: Floats
    """A feature's weight is where its hash points."""
    is_scaled: bool


@helper
def key_of(model: Model, chart: Chart, edge: int) -> float:
    """The score that orders the agenda."""
    return chart.scores[edge] / (chart.edges[edge, t.SIZE] if model.is_scaled else 1)


@helper
def overlap(problem: Problem, chart: Chart, left: int, right: int) -> bool:
    clashes = 0
    for field in range(len(problem.guards)):
        spare = problem.guards[field] | problem.full[field]
        clashes |= ~(spare - chart.uses[left, field] - chart.uses[right, field]) & problem.guards[field]
    return clashes != 0


@helper
def may_abut(problem: Problem, chart: Chart, left: int, right: int) -> bool:
    """A chunk is finished before it joins anything else."""
    edges, leaves, tokens = chart.edges, problem.leaves, problem.tokens
    last, first = leaves[edges[left, t.LAST], t.TOKEN], leaves[edges[right, t.FIRST], t.TOKEN]
    if len(problem.advice.leaves) and problem.advice.pairs[last + 1, first + 1] == -np.inf:
        return False
    if tokens[last, t.NEXT] != t.FREE:
        return tokens[last, t.NEXT] == first
    return is_closed(problem, chart, left) and is_closed(problem, chart, right)


@helper
def is_closed(problem: Problem, chart: Chart, edge: int) -> bool:
    first, last = (
        problem.leaves[chart.edges[edge, t.FIRST], t.TOKEN],
        problem.leaves[chart.edges[edge, t.LAST], t.TOKEN],
    )
    return problem.tokens[last, t.NEXT] == t.FREE and not problem.tokens[first, t.IS_FOLLOWER]


@helper
def governor_of(problem: Problem, chart: Chart, edge: int) -> int:
    return problem.tokens[problem.leaves[chart.edges[edge, t.HEAD], t.TOKEN], t.GOVERNOR]


@helper
def may_govern(problem: Problem, chart: Chart, head: int, dependent: int) -> bool:
    wanted = governor_of(problem, chart, dependent)
    is_allowed = wanted == t.FREE or wanted == problem.leaves[chart.edges[head, t.HEAD], t.TOKEN]
    return is_allowed and chart.edges[dependent, t.MISSING] == 0


@helper
def build_leaf(model: Model, problem: Problem, chart: Chart, edge: int, leaf: int) -> None:
    row, token = chart.edges[edge], problem.tokens[problem.leaves[leaf, t.TOKEN]]
    for column in range(len(row)):
        row[column] = 0
    for field in range(len(problem.guards)):
        chart.uses[edge, field] = token[t.UNIT] if field == token[t.FIELD] else 0
    row[t.HEAD] = row[t.FIRST] = row[t.LAST] = leaf
    row[t.SIZE] = row[t.WORDS] = 1
    row[t.SYMBOL], row[t.GOLD] = problem.leaves[leaf, t.LEAF_SYMBOL], problem.leaves[leaf, t.LEAF_GOLD]
    row[t.MISSING] = token[t.DEPENDENTS]
    _score(model, problem, chart, edge, edge, NONE)


@helper
def build(model: Model, problem: Problem, chart: Chart, edge: int, left: int, right: int, rule: int) -> None:
    """Write row `edge`, which is not gold until the caller says so. A unary rule has no `right`."""
    side = model.rules.head[rule]
    head, dependent = (right, left) if side else (left, right)
    row, before, after, other = chart.edges[edge], chart.edges[left], chart.edges[right], chart.edges[dependent]
    for column in range(len(row)):
        row[column] = chart.edges[head, column]
    for field in range(len(problem.guards)):
        chart.uses[edge, field] = chart.uses[left, field] + chart.uses[right, field]
    row[t.LEFT], row[t.RIGHT], row[t.RULE], row[t.SYMBOL], row[t.GOLD] = left, right, rule, model.rules.parent[rule], 0
    row[t.SIZE], row[t.WORDS] = before[t.SIZE] + after[t.SIZE] + 1, before[t.WORDS] + after[t.WORDS]
    if right:
        for depth in range(3):
            beyond = depth - before[t.WORDS], depth - after[t.WORDS]
            row[t.FIRST + depth] = before[t.FIRST + depth] if beyond[0] < 0 else after[t.FIRST + beyond[0]]
            row[t.LAST + depth] = after[t.LAST + depth] if beyond[1] < 0 else before[t.LAST + beyond[1]]
        way = 1 - side  # the side that the dependent is on
        row[t.PLACE] += before[t.WORDS] * side
        row[t.MISSING] -= governor_of(problem, chart, dependent) >= 0
        row[t.IS_SEALED] = way and not model.rules.is_ccg and is_closed(problem, chart, left)
        if not row[t.NEIGHBOUR + way]:
            row[t.NEIGHBOUR + way] = other[t.FIRST if way else t.LAST]
        row[t.SECOND + way], row[t.OUTERMOST + way] = row[t.OUTERMOST + way], other[t.HEAD]
        row[t.VALENCY + way] += 1
        row[t.TAGS + way] |= other[t.TAGS] | other[t.TAGS + 1] | 1 << problem.leaves[other[t.HEAD], t.COARSE]
    _score(model, problem, chart, edge, head, dependent)


@helper
def _rounded(count: int) -> int:
    """The paper's NORM."""
    return count if count <= 5 else 6 + (count > 10) + (count > 20) + (count > 40)


@helper
def _read(model: Model, problem: Problem, chart: Chart, completed: int) -> None:
    """Turn the places into values, with this edge's head as m."""
    slots, values, row = chart.slots, chart.values, chart.edges[completed]
    slots[_M], slots[_ML], slots[_MR] = row[t.HEAD], row[t.OUTERMOST], row[t.OUTERMOST + 1]
    slots[_M0], slots[_MZ] = row[t.FIRST], row[t.LAST]
    values[_LVAL], values[_RVAL], values[_MSIZE] = row[t.VALENCY], row[t.VALENCY + 1], _rounded(row[t.WORDS])
    atoms = model.templates.atoms
    for atom in range(len(atoms)):
        values[_FIRST_ATOM + atom] = problem.leaves[np.uint32(slots[atoms[atom, 0]]), atoms[atom, 1]]


@helper
def _hash(model: Model, values: Ints, group: int, features: Ints, count: int) -> int:
    rows, mask = model.templates.rows, len(model.weights) - 1
    for template in range(np.uint32(model.templates.groups[group]), np.uint32(model.templates.groups[group + 1])):
        state = model.templates.seeds[template]
        for place in range(5):
            state = (state + values[rows[template, place]]) * MIX
        features[np.uint32(count)] = state >> 35 & mask
        count += 1
    return count


@helper
def _token_at(problem: Problem, chart: Chart, edge: int, column: int) -> int:
    leaf = chart.edges[edge, column]
    return problem.leaves[leaf, t.TOKEN] + (leaf > 0)


@helper
def _advised(problem: Problem, chart: Chart, edge: int) -> float:
    """A word that is likely to end the sentence, or to begin it, loses by getting a neighbour on that side."""
    advice, left, right = problem.advice, chart.edges[edge, t.LEFT], chart.edges[edge, t.RIGHT]
    if not right:
        return 0.0 if left else advice.leaves[chart.edges[edge, t.HEAD]]
    before, last = _token_at(problem, chart, left, t.LAST + 1), _token_at(problem, chart, left, t.LAST)
    first, after = _token_at(problem, chart, right, t.FIRST), _token_at(problem, chart, right, t.FIRST + 1)
    total = advice.pairs[last, first] - advice.pairs[last, 0] - advice.pairs[0, first]
    total += advice.triples[triple_slot(advice, before, last, first)] if before else 0.0
    return total + (advice.triples[triple_slot(advice, last, first, after)] if after else 0.0)


@helper
def _score(model: Model, problem: Problem, chart: Chart, edge: int, head: int, dependent: int) -> None:
    slots, values, row = chart.slots, chart.values, chart.edges[edge]
    own, other, before, after = (
        chart.edges[head],
        chart.edges[dependent],
        chart.edges[row[t.LEFT]],
        chart.edges[row[t.RIGHT]],
    )
    way = 1 - model.rules.head[row[t.RULE]]
    slots[_H], slots[_S], slots[_S2] = row[t.HEAD], own[t.OUTERMOST + way], own[t.SECOND + way]
    slots[_HI], slots[_MI] = row[t.NEIGHBOUR + way], other[t.NEIGHBOUR + 1 - way] or own[t.LAST if way else t.FIRST]
    for depth in range(2):
        slots[_BOUNDARY + 1 - depth], slots[_BOUNDARY + 2 + depth] = before[t.LAST + depth], after[t.FIRST + depth]
    for depth in range(6):
        slots[_ENDS + depth] = row[t.FIRST + depth]
    values[_DIR], values[_DIST] = way, 2 * _rounded(before[t.WORDS] - before[t.PLACE] + after[t.PLACE]) + way
    values[_SIZE], values[_MISSING] = _rounded(row[t.WORDS]), min(row[t.MISSING], 3)
    values[_RULE], values[_SYMBOL] = row[t.RULE], row[t.SYMBOL]
    _read(model, problem, chart, dependent)
    features = chart.features[min(edge, len(chart.features) - 1)]
    count = _hash(model, values, _BINARY if dependent else _UNARY if row[t.LEFT] else _LEAF, features, NONE)
    between, values[_TAG] = before[t.TAGS + 1] | after[t.TAGS] if dependent else 0, 0
    while between:
        if between & 1:
            count = _hash(model, values, _BETWEEN, features, count)
        between, values[_TAG] = between >> 1, values[_TAG] + 1
    if dependent and problem.is_labelled:
        count = _hash(model, values, _LABELLED, features, count)
    if row[t.WORDS] == problem.words and (dependent or not row[t.LEFT]):
        _read(model, problem, chart, edge)
        count = _hash(model, values, _WHOLE, features, count)
    row[t.FEATURES], chart.advised[edge] = count, _advised(problem, chart, edge) if len(problem.advice.leaves) else 0
    rescore(model, chart, edge, features)


@helper
def rescore(model: Model, chart: Chart, edge: int, features: Ints) -> None:
    total = np.float32(chart.advised[edge])
    for place in range(chart.edges[edge, t.FEATURES]):
        total += model.weights[np.uint32(features[place])]
    chart.scores[edge] = total + chart.scores[chart.edges[edge, t.LEFT]] + chart.scores[chart.edges[edge, t.RIGHT]]


@helper
def signature(chart: Chart, edge: int) -> int:
    """Under CCG, edges that agree in this are alike to whatever is built on them."""
    row = chart.edges[edge]
    state = 2 * row[t.SYMBOL] + (row[t.LEFT] > 0 and row[t.RIGHT] == 0)
    for column in t.HEAD, t.FIRST, t.FIRST + 1, t.LAST, t.LAST + 1:
        state = (state + row[column]) * MIX
    for used in chart.uses[edge]:
        state = (state ^ state >> 29 ^ used) * MIX
    return state
