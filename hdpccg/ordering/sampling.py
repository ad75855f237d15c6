"""Gibbs sampling of a bag's orders under a product of smoothed trigram distributions.

A move lifts out a run of words and weighs every gap that it could go back into; a single word may also become
another leaf of its token. An order is an array of leaves, with two 0s before it and two after.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdpccg.forest.compiled import Floats, Ints, helper, kernel
from hdpccg.forest.tuples import slot_of
from hdpccg.ordering import tables as t
from hdpccg.ordering.tables import MIX, PAD, Advice, Problem, triple_slot

_UNSEEN = 1e-3  # the probability below a distribution's most general level
_HOPELESS = -12.0  # a log ratio to the best move


class Trigrams(NamedTuple):
    hashes: Ints
    """[place in the trigram, leaf, column]; a key is the sum over the places. Each level has two columns."""
    bounds: Ints
    """Each distribution's first column."""
    table: NDArray[np.uint64]
    values: Floats
    """Of a context, the weight of the level below; of a context with its outcome, the discounted probability."""
    memo_keys: Ints
    memo_scores: Floats
    """A direct-mapped cache of log probabilities."""


class Walk(NamedTuple):
    order: Ints
    choices: Ints
    """Each token's first leaf."""
    rest: Ints
    """Scratch space for the order without the run, and then the run."""
    odds: Floats
    """Scratch space for [leaf of the token, gap]."""
    state: Ints
    """Of the random numbers."""


@helper
def _uniform(walk: Walk) -> float:
    walk.state[0] = walk.state[0] * 6364136223846793005 + 1442695040888963407
    return (walk.state[0] >> 40 & 0xFFFFFF) / 0x1000000


@helper
def _value(model: Trigrams, first: int, second: int, third: int, column: int) -> float:
    total = model.hashes[0, first, column] + model.hashes[1, second, column] + model.hashes[2, third, column]
    slot = slot_of(model.table, np.uint64(total * MIX | 1))
    return model.values[model.table[slot, 1]] if model.table[slot, 0] else 0.0


@helper
def _estimate(model: Trigrams, first: int, second: int, third: int) -> float:
    product = 1.0
    for distribution in range(len(model.bounds) - 1):
        probability, seen = _UNSEEN, 1.0
        for column in range(model.bounds[distribution], model.bounds[distribution + 1], 2):
            weight = _value(model, first, second, third, column)
            if not weight:
                break
            seen = _value(model, first, second, third, column + 1) if seen else 0.0
            probability = seen + weight * probability
        product *= probability
    return np.log(product)


@helper
def _score(model: Trigrams, first: int, second: int, third: int) -> float:
    key = (first * model.hashes.shape[1] + second) * model.hashes.shape[1] + third + 1
    slot = np.uint32(key & len(model.memo_keys) - 1)
    if model.memo_keys[slot] != key:
        model.memo_keys[slot] = key
        model.memo_scores[slot] = _estimate(model, first, second, third) if second or third else 0.0
    return model.memo_scores[slot]


@helper
def _gain(model: Trigrams, walk: Walk, start: int, stop: int, leaf: int, gap: int) -> float:
    """Of putting the run, which begins with `leaf`, before `rest[gap]`. Its inner trigrams are left out."""
    far, before, after, beyond = walk.rest[gap - 2], walk.rest[gap - 1], walk.rest[gap], walk.rest[gap + 1]
    gain = _score(model, far, before, leaf) - _score(model, far, before, after) - _score(model, before, after, beyond)
    if stop - start == 1:
        return gain + _score(model, before, leaf, after) + _score(model, leaf, after, beyond)
    second, last_but_one, last = walk.order[start + 1], walk.order[stop - 2], walk.order[stop - 1]
    gain += _score(model, before, leaf, second) + _score(model, last_but_one, last, after)
    return gain + _score(model, last, after, beyond)


@helper
def _may_cut_after(problem: Problem, leaf: int) -> bool:
    return leaf == 0 or problem.tokens[problem.leaves[leaf, t.TOKEN], t.NEXT] == t.FREE


@helper
def _move(model: Trigrams, problem: Problem, walk: Walk, power: float) -> None:
    order, rest, odds = walk.order, walk.rest, walk.odds
    # Most runs are short, but the tail is heavy.
    length = min(1 + int(np.log(1 - _uniform(walk)) / np.log(0.25 + 0.7 * _uniform(walk))), problem.words)
    start = PAD + int(_uniform(walk) * (problem.words - length + 1))
    stop, size = start + length, len(order) - length
    if not (_may_cut_after(problem, order[start - 1]) and _may_cut_after(problem, order[stop - 1])):
        return
    for place in range(len(order)):
        rest[place] = order[place + length * (place >= start) if place < size else start + place - size]
    token, best, total = problem.leaves[order[start], t.TOKEN], -np.inf, 0.0
    low, high = (walk.choices[token], walk.choices[token + 1]) if length == 1 else (order[start], order[start] + 1)
    for leaf in range(low, high):
        for gap in range(PAD, size - 1):
            is_open = _may_cut_after(problem, rest[gap - 1])
            odds[leaf - low, gap] = power * _gain(model, walk, start, stop, leaf, gap) if is_open else -np.inf
            best = max(best, odds[leaf - low, gap])
    for option in range(high - low):
        for gap in range(PAD, size - 1):
            total += np.exp(odds[option, gap] - best) if odds[option, gap] - best > _HOPELESS else 0.0
            odds[option, gap] = total
    drawn = total * _uniform(walk)
    for leaf in range(low, high):
        for gap in range(PAD, size - 1):
            if odds[leaf - low, gap] > drawn:
                rest[size] = leaf
                for place in range(min(start, gap), max(start, gap) + length):
                    source = place if place < gap else size + place - gap if place < gap + length else place - length
                    order[place] = rest[source]
                return


@kernel
def sample(model: Trigrams, problem: Problem, walk: Walk, powers: Floats, shares: Floats, counts: Advice) -> None:
    """A sweep with the probabilities raised to each power. After each, what the order has is counted with its share."""
    for sweep in range(len(powers)):
        for _ in range(problem.words):
            _move(model, problem, walk, powers[sweep])
        first = second = 0
        for leaf in walk.order[PAD:-1]:
            third = problem.leaves[leaf, t.TOKEN] + (leaf > 0)
            counts.leaves[leaf] += shares[sweep]
            counts.pairs[second, third] += shares[sweep]
            if first and third:
                counts.triples[triple_slot(counts, first, second, third)] += shares[sweep]
            first, second = second, third
