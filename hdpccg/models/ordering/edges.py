"""Builds and scores one edge.

An edge's score is that of its two children plus that of its top *action*, whose features look only at the children's
rows. So a row must carry all that any later feature may ask: the head, the words at either end, and so on.

Scoring takes three steps. The leaf at each of the templates' PLACES is looked up; the attributes that the templates
name are gathered into one vector of values; and each template hashes a few of those straight to the place of its
weight.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hdpccg.arrays import Floats, Ints
from hdpccg.compiled import as_int, helper
from hdpccg.models.ordering import tables as t
from hdpccg.models.ordering.constraints import governor_of, is_closed
from hdpccg.models.ordering.hashing import MIX
from hdpccg.models.ordering.tables import Chart, Problem, Rules, triple_slot
from hdpccg.models.ordering.templates import GROUPS, PLACES, SCALARS, WIDEST, Templates

# The positions of the names in templates.py, which explains them.
_LEAF, _UNARY, _BINARY, _BETWEEN, _LABELLED, _WHOLE = map(as_int, range(len(GROUPS)))
_H, _M, _S, _S2, _ML, _MR, _M0, _MZ, _HI, _MI = range(PLACES.index("b-2"))
_BEFORE_BOUNDARY, _AFTER_BOUNDARY, _ENDS = map(PLACES.index, ("b-1", "b+0", "f0"))
_, _DIR, _DIST, _SIZE, _MSIZE, _LVAL, _RVAL, _MISSING, _RULE, _SYMBOL, _TAG, _HVAL = range(len(SCALARS))
_FIRST_ATOM = len(SCALARS)
_PLACE, _ATTRIBUTE = range(2)  # of an atom

_ON_LEFT, _ON_RIGHT = 0, 1  # of the head; they are added to the columns that come in pairs
_MOST_MISSING = 3
_WEIGHT_SHIFT = 35  # a product's high bits are the well-mixed ones, and 29 of them are enough for `model.bits`
NO_EDGE = as_int(0)


class CompiledModel(NamedTuple):
    """What the search needs of a model."""

    rules: Rules
    templates: Templates
    weights: Floats
    """A feature's weight is where its hash points."""
    is_scaled: bool


@helper
def key_of(model: CompiledModel, chart: Chart, edge: int) -> float:
    """The score that orders the agenda. Divided by the size, it makes small and large edges comparable."""
    return chart.scores[edge] / (chart.edges[edge, t.SIZE] if model.is_scaled else 1)


@helper
def build_leaf(model: CompiledModel, problem: Problem, chart: Chart, edge: int, leaf: int) -> None:
    """Write and score row `edge`, as a phrase of one word."""
    row = chart.edges[edge]
    token = problem.tokens[problem.leaves[leaf, t.TOKEN]]
    for column in range(len(row)):
        row[column] = 0
    for field in range(len(problem.guards)):
        chart.uses[edge, field] = token[t.UNIT] if field == token[t.FIELD] else 0
    row[t.HEAD] = row[t.FIRST] = row[t.LAST] = leaf
    row[t.SIZE] = row[t.WORDS] = 1
    row[t.SYMBOL] = problem.leaves[leaf, t.LEAF_SYMBOL]
    row[t.GOLD] = problem.leaves[leaf, t.LEAF_GOLD]
    row[t.MISSING] = token[t.DEPENDENTS]
    _score(model, problem, chart, edge, edge, NO_EDGE)


@helper
def build(model: CompiledModel, problem: Problem, chart: Chart, edge: int, left: int, right: int, rule: int) -> None:
    """Write and score row `edge`, which is not gold until the caller says so. A unary rule has no `right`."""
    head_is_right = model.rules.head[rule]
    head = right if head_is_right else left
    dependent = left if head_is_right else right
    row = chart.edges[edge]
    left_row = chart.edges[left]
    right_row = chart.edges[right]
    for column in range(len(row)):
        row[column] = chart.edges[head, column]
    for field in range(len(problem.guards)):
        chart.uses[edge, field] = chart.uses[left, field] + chart.uses[right, field]
    row[t.LEFT] = left
    row[t.RIGHT] = right
    row[t.RULE] = rule
    row[t.SYMBOL] = model.rules.parent[rule]
    row[t.GOLD] = 0
    row[t.SIZE] = left_row[t.SIZE] + right_row[t.SIZE] + 1
    row[t.WORDS] = left_row[t.WORDS] + right_row[t.WORDS]
    if right:
        # A child that is too short for its end of the phrase leaves the rest to the other.
        for depth in range(t.END_WORDS):
            into_right = depth - left_row[t.WORDS]
            into_left = depth - right_row[t.WORDS]
            row[t.FIRST + depth] = left_row[t.FIRST + depth] if into_right < 0 else right_row[t.FIRST + into_right]
            row[t.LAST + depth] = right_row[t.LAST + depth] if into_left < 0 else left_row[t.LAST + into_left]
        side = 1 - head_is_right  # that the dependent is on
        dependent_row = chart.edges[dependent]
        row[t.PLACE] += left_row[t.WORDS] * head_is_right
        row[t.MISSING] -= governor_of(problem, chart, dependent) >= 0
        row[t.IS_SEALED] = side == _ON_RIGHT and not model.rules.is_ccg and is_closed(problem, chart, left)
        if not row[t.NEIGHBOUR + side]:
            row[t.NEIGHBOUR + side] = dependent_row[t.FIRST if side == _ON_RIGHT else t.LAST]
        row[t.SECOND + side] = row[t.OUTERMOST + side]
        row[t.OUTERMOST + side] = dependent_row[t.HEAD]
        row[t.VALENCY + side] += 1
        own_tag = 1 << problem.leaves[dependent_row[t.HEAD], t.COARSE]
        row[t.TAGS + side] |= dependent_row[t.TAGS + _ON_LEFT] | own_tag | dependent_row[t.TAGS + _ON_RIGHT]
    _score(model, problem, chart, edge, head, dependent)


@helper
def _rounded(count: int) -> int:
    """The paper's NORM: counts up to 5 stay, and larger ones fall into four classes."""
    return count if count <= 5 else 6 + (count > 10) + (count > 20) + (count > 40)


@helper
def _gather_values(model: CompiledModel, problem: Problem, chart: Chart, completed: int) -> None:
    """Turn the places into values, with the head of `completed`, which will take no more dependents, as m."""
    places = chart.places
    values = chart.values
    row = chart.edges[completed]
    places[_M] = row[t.HEAD]
    places[_ML] = row[t.OUTERMOST + _ON_LEFT]
    places[_MR] = row[t.OUTERMOST + _ON_RIGHT]
    places[_M0] = row[t.FIRST]
    places[_MZ] = row[t.LAST]
    values[_LVAL] = row[t.VALENCY + _ON_LEFT]
    values[_RVAL] = row[t.VALENCY + _ON_RIGHT]
    values[_MSIZE] = _rounded(row[t.WORDS])
    atoms = model.templates.atoms
    for atom in range(len(atoms)):
        leaf = np.uint32(places[atoms[atom, _PLACE]])  # unsigned, which spares the test for a negative index
        values[_FIRST_ATOM + atom] = problem.leaves[leaf, atoms[atom, _ATTRIBUTE]]


@helper
def _add_features(model: CompiledModel, values: Ints, group: int, features: Ints, count: int) -> int:
    """Append one group's features to the `count` that there are, and return the new count."""
    templates = model.templates
    mask = len(model.weights) - 1
    for template in range(np.uint32(templates.groups[group]), np.uint32(templates.groups[group + 1])):
        state = templates.seeds[template]
        for place in range(WIDEST):
            state = (state + values[templates.rows[template, place]]) * MIX
        features[np.uint32(count)] = (state >> _WEIGHT_SHIFT) & mask
        count += 1
    return count


@helper
def _guide_token(problem: Problem, chart: Chart, edge: int, column: int) -> int:
    """The token at one of an edge's ends, as `GuideScores` counts them: from 1, with 0 for none."""
    leaf = chart.edges[edge, column]
    return problem.leaves[leaf, t.TOKEN] + (leaf > 0)


@helper
def _guide_score(problem: Problem, chart: Chart, edge: int) -> float:
    """The guide's score for the pair and the triples that the edge's top action makes."""
    guide = problem.guide
    left = chart.edges[edge, t.LEFT]
    right = chart.edges[edge, t.RIGHT]
    if not right:
        return 0.0 if left else guide.leaves[chart.edges[edge, t.HEAD]]
    before = _guide_token(problem, chart, left, t.LAST + 1)
    last = _guide_token(problem, chart, left, t.LAST)
    first = _guide_token(problem, chart, right, t.FIRST)
    after = _guide_token(problem, chart, right, t.FIRST + 1)
    # A word that is likely to end the sentence, or to begin it, loses by getting a neighbour on that side.
    total = guide.pairs[last, first] - guide.pairs[last, 0] - guide.pairs[0, first]
    if before:
        total += guide.triples[triple_slot(guide, before, last, first)]
    if after:
        total += guide.triples[triple_slot(guide, last, first, after)]
    return total


@helper
def _score(model: CompiledModel, problem: Problem, chart: Chart, edge: int, head: int, dependent: int) -> None:
    """Find the features of the edge's top action, and from them its score. Row 0 makes all that is missing 0."""
    row = chart.edges[edge]
    head_row = chart.edges[head]
    left_row = chart.edges[row[t.LEFT]]
    right_row = chart.edges[row[t.RIGHT]]
    side = 1 - model.rules.head[row[t.RULE]]  # that the dependent is on

    places = chart.places
    places[_H] = row[t.HEAD]
    places[_S] = head_row[t.OUTERMOST + side]
    places[_S2] = head_row[t.SECOND + side]
    places[_HI] = row[t.NEIGHBOUR + side]
    places[_MI] = chart.edges[dependent, t.NEIGHBOUR + 1 - side] or head_row[t.LAST if side == _ON_RIGHT else t.FIRST]
    for depth in range(2):
        places[_BEFORE_BOUNDARY - depth] = left_row[t.LAST + depth]
        places[_AFTER_BOUNDARY + depth] = right_row[t.FIRST + depth]
    for depth in range(2 * t.END_WORDS):  # the LAST columns follow the FIRST ones, as z0 follows f2
        places[_ENDS + depth] = row[t.FIRST + depth]

    values = chart.values
    distance = left_row[t.WORDS] - left_row[t.PLACE] + right_row[t.PLACE]
    values[_DIR] = side
    values[_DIST] = 2 * _rounded(distance) + side
    values[_SIZE] = _rounded(row[t.WORDS])
    values[_MISSING] = min(row[t.MISSING], _MOST_MISSING)
    values[_HVAL] = row[t.VALENCY + _ON_LEFT]
    values[_RULE] = row[t.RULE]
    values[_SYMBOL] = row[t.SYMBOL]
    _gather_values(model, problem, chart, dependent)

    features = chart.features[min(edge, len(chart.features) - 1)]
    is_leaf = not row[t.LEFT]
    group = _BINARY if dependent else _LEAF if is_leaf else _UNARY
    count = _add_features(model, values, group, features, as_int(0))
    tags_between = left_row[t.TAGS + _ON_RIGHT] | right_row[t.TAGS + _ON_LEFT] if dependent else 0
    values[_TAG] = 0
    while tags_between:
        if tags_between & 1:
            count = _add_features(model, values, _BETWEEN, features, count)
        tags_between >>= 1
        values[_TAG] += 1
    if dependent and problem.is_labelled:
        count = _add_features(model, values, _LABELLED, features, count)
    if row[t.WORDS] == problem.words and (dependent or is_leaf):
        _gather_values(model, problem, chart, edge)
        count = _add_features(model, values, _WHOLE, features, count)
    row[t.FEATURES] = count
    chart.guide_scores[edge] = _guide_score(problem, chart, edge) if len(problem.guide.leaves) else 0
    rescore(model, chart, edge, features)


@helper
def rescore(model: CompiledModel, chart: Chart, edge: int, features: Ints) -> None:
    """Sum the edge's score under the current weights. Its children's must be up to date."""
    total = np.float32(chart.guide_scores[edge])
    for place in range(chart.edges[edge, t.FEATURES]):
        total += model.weights[np.uint32(features[place])]
    chart.scores[edge] = total + chart.scores[chart.edges[edge, t.LEFT]] + chart.scores[chart.edges[edge, t.RIGHT]]


@helper
def signature(chart: Chart, edge: int) -> int:
    """A hash of the paper's DP signature. Under CCG, edges that agree in it are alike to whatever is built on them."""
    row = chart.edges[edge]
    is_unary = row[t.LEFT] > 0 and row[t.RIGHT] == 0
    state = 2 * row[t.SYMBOL] + is_unary
    for column in t.HEAD, t.FIRST, t.FIRST + 1, t.LAST, t.LAST + 1:
        state = (state + row[column]) * MIX
    for used in chart.uses[edge]:
        state = (state ^ (state >> 29) ^ used) * MIX
    return state
