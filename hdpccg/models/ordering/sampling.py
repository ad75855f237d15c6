"""Gibbs sampling of a bag's orders under a product of smoothed trigram distributions.

A move lifts out a *run* of words and weighs every gap that it could go back into; a single word may also become
another leaf of its token. Moving runs, and not only words, lets a whole phrase travel without being broken on the way.
An order is an array of leaves, with PAD zeros before it and after it.
"""

from __future__ import annotations

from typing import Final, NamedTuple

import numpy as np

from hdpccg.arrays import Floats, Ints
from hdpccg.compiled import helper, kernel
from hdpccg.forest.tuples import KEY, NUMBER, HashTable, slot_of
from hdpccg.models.ordering import tables as t
from hdpccg.models.ordering.hashing import MIX
from hdpccg.models.ordering.tables import GuideScores, Problem, triple_slot

PAD: Final = 2
_UNSEEN = 1e-3  # the probability below a distribution's most general level
_HOPELESS = -12.0  # a log ratio to the best move, below which the exponential is not worth taking
# Knuth's linear congruential generator. A state of our own makes a bag's result the same on every thread.
_LCG_MULTIPLIER, _LCG_INCREMENT = 6364136223846793005, 1442695040888963407
# A run's length is geometric. Its chance to go on is itself drawn from this range, which makes the tail heavy.
_LEAST_CONTINUATION, _CONTINUATION_RANGE = 0.25, 0.7


class Trigrams(NamedTuple):
    """The guide, with one bag's leaves hashed."""

    hashes: Ints
    """[place in the trigram, leaf, column]; a key is the sum over the places. Each level has two columns."""
    bounds: Ints
    """Each distribution's first column."""
    table: HashTable
    values: Floats
    """Of a context, the weight of the level below; of a context with its outcome, the discounted probability."""
    memo_keys: Ints
    memo_scores: Floats
    """A direct-mapped cache of log probabilities, since the walk asks for the same trigrams again and again."""


class Walk(NamedTuple):
    """The sampler's state."""

    order: Ints
    first_leaves: Ints
    """Each token's first leaf, and the number of leaves."""
    rest: Ints
    """Scratch space for the order without the run, and then the run."""
    odds: Floats
    """Scratch space for [leaf of the token, gap]."""
    random_state: Ints


@helper
def _uniform(walk: Walk) -> float:
    """A random number in [0, 1), from the top 24 bits of the state."""
    walk.random_state[0] = walk.random_state[0] * _LCG_MULTIPLIER + _LCG_INCREMENT
    return ((walk.random_state[0] >> 40) & 0xFFFFFF) / 0x1000000


@helper
def _value(model: Trigrams, first: int, second: int, third: int, column: int) -> float:
    total = model.hashes[0, first, column] + model.hashes[1, second, column] + model.hashes[2, third, column]
    slot = slot_of(model.table, np.uint64((total * MIX) | 1))
    return model.values[model.table[slot, NUMBER]] if model.table[slot, KEY] else 0.0


@helper
def _estimate(model: Trigrams, first: int, second: int, third: int) -> float:
    """The log probability of the third leaf. What one level has not seen, no more specific one has."""
    product = 1.0
    for distribution in range(len(model.bounds) - 1):
        probability = _UNSEEN
        discounted = 1.0
        for column in range(model.bounds[distribution], model.bounds[distribution + 1], 2):
            weight_below = _value(model, first, second, third, column)
            if not weight_below:
                break
            discounted = _value(model, first, second, third, column + 1) if discounted else 0.0
            probability = discounted + weight_below * probability
        product *= probability
    return np.log(product)


@helper
def _score(model: Trigrams, first: int, second: int, third: int) -> float:
    """`_estimate`, through the cache. A trigram beyond the sentence's end scores 0."""
    leaves = model.hashes.shape[1]
    key = (first * leaves + second) * leaves + third + 1
    slot = np.uint32(key & (len(model.memo_keys) - 1))
    if model.memo_keys[slot] != key:
        model.memo_keys[slot] = key
        model.memo_scores[slot] = _estimate(model, first, second, third) if second or third else 0.0
    return model.memo_scores[slot]


@helper
def _gain(model: Trigrams, walk: Walk, start: int, stop: int, leaf: int, gap: int) -> float:
    """Of putting the run, which begins with `leaf`, before `rest[gap]`. Its inner trigrams are the same everywhere."""
    far_before = walk.rest[gap - 2]
    before = walk.rest[gap - 1]
    after = walk.rest[gap]
    far_after = walk.rest[gap + 1]
    gain = _score(model, far_before, before, leaf)
    gain = gain - _score(model, far_before, before, after) - _score(model, before, after, far_after)
    if stop - start == 1:
        return gain + _score(model, before, leaf, after) + _score(model, leaf, after, far_after)
    second = walk.order[start + 1]
    last_but_one = walk.order[stop - 2]
    last = walk.order[stop - 1]
    gain += _score(model, before, leaf, second) + _score(model, last_but_one, last, after)
    return gain + _score(model, last, after, far_after)


@helper
def _may_cut_after(problem: Problem, leaf: int) -> bool:
    """A chunk stays whole."""
    return leaf == 0 or problem.tokens[problem.leaves[leaf, t.TOKEN], t.NEXT] == t.FREE


@helper
def _put_back(walk: Walk, start: int, length: int, gap: int) -> None:
    """Write the order with the run at `gap`. Only the places between its old and its new position change."""
    run = len(walk.order) - length
    for place in range(min(start, gap), max(start, gap) + length):
        if place < gap:
            walk.order[place] = walk.rest[place]
        elif place < gap + length:
            walk.order[place] = walk.rest[run + place - gap]
        else:
            walk.order[place] = walk.rest[place - length]


@helper
def _move(model: Trigrams, problem: Problem, walk: Walk, power: float) -> None:
    order = walk.order
    rest = walk.rest
    odds = walk.odds
    log_chance = np.log(1 - _uniform(walk))
    continuation = _LEAST_CONTINUATION + _CONTINUATION_RANGE * _uniform(walk)
    length = min(1 + int(log_chance / np.log(continuation)), problem.words)
    start = PAD + int(_uniform(walk) * (problem.words - length + 1))
    stop = start + length
    if not (_may_cut_after(problem, order[start - 1]) and _may_cut_after(problem, order[stop - 1])):
        return

    # Lift the run out, to the end of `rest`.
    run = len(order) - length
    for place in range(run):
        rest[place] = order[place if place < start else place + length]
    for place in range(length):
        rest[run + place] = order[start + place]

    # Weigh each first leaf at each gap, and then turn the weights into running totals.
    token = problem.leaves[order[start], t.TOKEN]
    first_leaf = walk.first_leaves[token] if length == 1 else order[start]
    options = walk.first_leaves[token + 1] - first_leaf if length == 1 else 1
    best = -np.inf
    for option in range(options):
        for gap in range(PAD, run - 1):
            is_open = _may_cut_after(problem, rest[gap - 1])
            odds[option, gap] = (
                power * _gain(model, walk, start, stop, first_leaf + option, gap) if is_open else -np.inf
            )
            best = max(best, odds[option, gap])
    total = 0.0
    for option in range(options):
        for gap in range(PAD, run - 1):
            if odds[option, gap] - best > _HOPELESS:
                total += np.exp(odds[option, gap] - best)
            odds[option, gap] = total

    drawn = total * _uniform(walk)
    for option in range(options):
        for gap in range(PAD, run - 1):
            if odds[option, gap] > drawn:
                rest[run] = first_leaf + option
                _put_back(walk, start, length, gap)
                return


@kernel
def sample(model: Trigrams, problem: Problem, walk: Walk, powers: Floats, shares: Floats, counts: GuideScores) -> None:
    """Walk, and count what the orders have.

    A sweep is as many moves as there are words, with the probabilities raised to one of the `powers`. After each, the
    order's leaves, pairs and triples are added to `counts` with that sweep's share.
    """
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
            first = second
            second = third
