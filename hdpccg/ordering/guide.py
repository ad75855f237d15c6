"""The guide: how likely each two and three words of a bag are to be neighbours, by n-grams of words and tags.

The search adds these to its scores, and so leans towards the sentence that shares the most with all likely orders.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from hdpccg.forest.compiled import Floats, Ints
from hdpccg.forest.tuples import key_table
from hdpccg.ordering import tables as t
from hdpccg.ordering.bags import digest
from hdpccg.ordering.sampling import Trigrams, Walk, sample
from hdpccg.ordering.tables import MIX, PAD, Advice, Problem
from hdpccg.ordering.templates import ATTRIBUTES

_DISCOUNT, _STRENGTH, _TABLES = 0.8, 0.3, 0.2  # Pitman-Yor smoothing, where a count of n passes n ** _TABLES down
_POWER = 0.45
# So that it does not stick, the walk is heated at the start of each cycle, and is not counted until it has cooled.
_HEATS = np.array([1.5, 1.4, 1.3, 1.2, 1.1, 1.0, *[1.0] * 14])
_COUNTED = np.arange(len(_HEATS)) >= 6
_MEMO_BITS = 20
_LEAF_SHARE = 0.3  # of a pair's weight


@cache
def _hashing(distributions: tuple[str, ...]) -> tuple[Ints, Ints, Ints]:
    """The multipliers of [place, attribute, column], each column's seed, and each distribution's first column."""
    columns: list[str] = []
    bounds = [0]
    for text in distributions:
        outcome, _, contexts = text.partition("|")
        levels = contexts.split("#")
        for context in (" ".join(levels[: end + 1]) for end in range(len(levels))):
            columns += [f"{len(bounds)} {len(columns)} {context}", f"{len(bounds)} {len(columns)} {context} {outcome}"]
        bounds.append(len(columns))
    atoms = [[f"{place}.{name}" for name in ATTRIBUTES] for place in "abc"]
    multipliers = [
        [[(digest(f"{atom} {text}") | 1) * (atom in text.split()) for text in columns] for atom in own] for own in atoms
    ]
    return np.array(multipliers), np.array(list(map(digest, columns))), np.array(bounds)


def _smoothed(keys: Ints) -> Iterator[tuple[Ints, Floats]]:
    """The keys and values of one distribution, from the [trigram, column] of its training data."""
    for column in reversed(range(0, keys.shape[1], 2)):
        events, firsts, counts = np.unique(keys[:, column + 1], return_index=True, return_counts=True)
        contexts, which, outcomes = np.unique(keys[firsts, column], return_inverse=True, return_counts=True)
        totals = np.bincount(which, counts) + _STRENGTH
        yield events, (counts - _DISCOUNT) / totals[which]
        yield contexts, (_DISCOUNT * outcomes + _STRENGTH) / totals
        keys = np.repeat(keys[firsts], np.ceil(counts**_TABLES).astype(int), 0)


@dataclass
class Guide:
    distributions: tuple[str, ...]
    keys: Ints
    values: Floats

    @classmethod
    def of(cls, distributions: Sequence[str], sentences: Sequence[Ints]) -> Guide:
        """A sentence is its leaves' attributes."""
        multipliers, seeds, bounds = _hashing(tuple(distributions))
        ends = np.zeros((PAD, len(ATTRIBUTES)), np.int64)
        rows = np.concatenate([ends, *(part for sentence in sentences for part in (sentence, ends))])
        firsts = np.flatnonzero(rows[1:-1, t.WORD] | rows[2:, t.WORD])
        parts: list[tuple[Ints, Floats]] = []
        for own in map(slice, bounds, bounds[1:]):
            totals = np.sum([rows[firsts + at] @ multipliers[at, :, own] + seeds[own] for at in range(3)], 0)
            parts += _smoothed(totals * MIX | 1)
        keys, values = map(np.concatenate, zip(*parts, strict=True))
        return cls(tuple(distributions), keys, values.astype(np.float32))

    @cached_property
    def _table(self) -> NDArray[np.uint64]:
        return key_table(self.keys.view(np.uint64))

    def advice(self, problem: Problem, cycles: int, weight: float) -> Advice:
        """The probabilities, times `weight`."""
        multipliers, seeds, bounds = _hashing(self.distributions)
        hashes, slots = problem.leaves[:, : len(ATTRIBUTES)] @ multipliers + seeds, _room(len(problem.leaves))
        model = Trigrams(
            hashes, bounds, self._table, self.values, np.zeros(slots, np.int64), np.empty(slots, np.float32)
        )
        choices = 1 + np.searchsorted(problem.leaves[1:, t.TOKEN], np.arange(len(problem.tokens) + 1))
        order, size = np.pad(_any_order(problem, choices), PAD), len(problem.tokens) + 1
        odds = np.empty((np.diff(choices).max(), len(order)))
        counts = Advice(np.zeros(len(problem.leaves)), np.zeros((size, size)), np.zeros(_room(size)))
        schedule = np.tile(_POWER / _HEATS, cycles), np.tile(_COUNTED / _COUNTED.sum() / cycles, cycles)
        sample(
            model, problem, Walk(order, choices, np.empty_like(order), odds, np.zeros(1, np.int64)), *schedule, counts
        )
        leaves, pairs, triples = (weight * part.clip(max=1) for part in counts)
        return Advice(_LEAF_SHARE * leaves, pairs, triples)


def _room(size: int) -> int:
    """For the triples of so many things."""
    return 1 << min((size**3).bit_length(), _MEMO_BITS)


def _any_order(problem: Problem, first_leaves: Ints) -> list[int]:
    """One that keeps the chunks whole."""
    order = []
    for token in np.flatnonzero(problem.tokens[:, t.IS_FOLLOWER] == 0).tolist():
        while token != t.FREE:
            order += [first_leaves[token]] * problem.tokens[token, t.COPIES]
            token = problem.tokens[token, t.NEXT]
    return order
