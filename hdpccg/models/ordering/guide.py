"""The guide: how likely each two and three words of a bag are to be neighbours, by n-grams of words and tags.

A best-first search over a bare bag sees too few of its orders to find the fluent ones. So orders are first sampled from
a product of smoothed trigram distributions (`sampling.py`), and the share of the samples in which tokens are neighbours
is added to the score of each edge that makes them so. The search then leans towards the sentence that shares the most
with all likely orders, which is also what BLEU rewards. This is not in the paper.

Each distribution is smoothed as in a Pitman-Yor process, which is close to Kneser-Ney:

    p(outcome | context) = (count - discount + (discount * outcomes + strength) * p(level below)) / (total + strength)
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hdpccg.arrays import Floats, Ints
from hdpccg.forest.tuples import HashTable, key_table
from hdpccg.models.ordering import tables as t
from hdpccg.models.ordering.hashing import MIX, text_hash
from hdpccg.models.ordering.sampling import PAD, Trigrams, Walk, sample
from hdpccg.models.ordering.tables import GuideScores, Problem
from hdpccg.models.ordering.templates import ATTRIBUTES
from hdpccg.supervised.backoff import BackOff

_DISCOUNT = 0.8
_STRENGTH = 0.3
_PASSED_DOWN = 0.2  # a count of n counts as n to this power on the level below; Kneser-Ney has the power 0
_POWER = 0.45  # of the product, whose distributions overlap and so make it too sure
# So that it does not stick, the walk is heated at the start of each cycle, and is not counted until it has cooled.
_COOLING = (1.5, 1.4, 1.3, 1.2, 1.1, 1.0)
_COUNTED_SWEEPS = 14
_TEMPERATURES = np.array([*_COOLING, *[1.0] * _COUNTED_SWEEPS])
_IS_COUNTED = np.arange(len(_TEMPERATURES)) >= len(_COOLING)
_MOST_TRIPLE_BITS = 20
_LEAF_SHARE = 0.3  # of a pair's weight


class _Hashing(NamedTuple):
    """How a trigram becomes keys.

    Each level of each distribution has two *columns*: its context, and that with the outcome.

    A key is the sum of a term for each of the three words. So the sampler hashes each leaf once, and then only adds.
    """

    multipliers: Ints
    """[place in the trigram, attribute, column]; 0 for an attribute that the column does not look at."""
    seeds: Ints
    """Of each column."""
    bounds: Ints
    """Each distribution's first column, and the number of columns."""


@cache
def _hashing(distributions: tuple[str, ...]) -> _Hashing:
    columns: list[str] = []
    bounds = [0]
    for number, text in enumerate(distributions, 1):
        distribution = BackOff.parse(text)
        for context in distribution.context_texts:
            name = f"{number} {len(columns)} {context}"
            columns += name, f"{name} {distribution.outcome_text}"
        bounds.append(len(columns))

    def multiplier(atom: str, column: str) -> int:
        return text_hash(f"{atom} {column}") | 1 if atom in column.split() else 0

    multipliers = [
        [[multiplier(f"{place}.{attribute}", column) for column in columns] for attribute in ATTRIBUTES]
        for place in "abc"
    ]
    return _Hashing(np.array(multipliers), np.array(list(map(text_hash, columns))), np.array(bounds))


def _smoothed(keys: Ints) -> Iterator[tuple[Ints, Floats]]:
    """The keys and values of one distribution, from the [trigram, column] of its training data.

    An outcome's value is its discounted probability, and a context's is the weight of the level below.
    """
    for context_column in reversed(range(0, keys.shape[1], 2)):
        events, examples, counts = np.unique(keys[:, context_column + 1], return_index=True, return_counts=True)
        contexts, context_of_event, outcomes = np.unique(
            keys[examples, context_column], return_inverse=True, return_counts=True
        )
        totals = np.bincount(context_of_event, counts) + _STRENGTH
        yield events, (counts - _DISCOUNT) / totals[context_of_event]
        yield contexts, (_DISCOUNT * outcomes + _STRENGTH) / totals
        keys = np.repeat(keys[examples], np.ceil(counts**_PASSED_DOWN).astype(int), 0)


@dataclass
class Guide:
    """The trigram distributions, as one table from keys to values."""

    distributions: tuple[str, ...]
    """In the notation of `BackOff`, over the attributes of three words a, b and c."""
    keys: Ints
    values: Floats

    @classmethod
    def of(cls, distributions: Sequence[str], sentences: Sequence[Ints]) -> Guide:
        """Estimate the distributions. A sentence is its leaves' attributes [word, attribute]."""
        hashing = _hashing(tuple(distributions))
        padding = np.zeros((PAD, len(ATTRIBUTES)), np.int64)
        rows = np.concatenate([padding, *(part for sentence in sentences for part in (sentence, padding))])
        # A trigram counts unless its last two places are both padding.
        firsts = np.flatnonzero(rows[1:-1, t.WORD] | rows[2:, t.WORD])
        parts: list[tuple[Ints, Floats]] = []
        for start, stop in pairwise(hashing.bounds):
            terms = [rows[firsts + place] @ hashing.multipliers[place, :, start:stop] for place in range(3)]
            totals = np.sum(terms, 0) + 3 * hashing.seeds[start:stop]
            parts += _smoothed((totals * MIX) | 1)
        keys = np.concatenate([keys for keys, _ in parts])
        values = np.concatenate([values for _, values in parts])
        return cls(tuple(distributions), keys, values.astype(np.float32))

    @cached_property
    def _table(self) -> HashTable:
        return key_table(self.keys.view(np.uint64))

    def scores(self, problem: Problem, cycles: int, weight: float) -> GuideScores:
        """The probabilities of a bag's leaves, pairs and triples, times `weight`, from so many cycles of sampling."""
        hashing = _hashing(self.distributions)
        memo_size = _room_for_triples(len(problem.leaves))
        model = Trigrams(
            hashes=problem.leaves[:, : len(ATTRIBUTES)] @ hashing.multipliers + hashing.seeds,
            bounds=hashing.bounds,
            table=self._table,
            values=self.values,
            memo_keys=np.zeros(memo_size, np.int64),
            memo_scores=np.empty(memo_size, np.float32),
        )
        tokens_and_end = len(problem.tokens) + 1
        first_leaves = 1 + np.searchsorted(problem.leaves[1:, t.TOKEN], np.arange(tokens_and_end))
        order = np.pad(_any_order(problem, first_leaves), PAD)
        walk = Walk(
            order=order,
            first_leaves=first_leaves,
            rest=np.empty_like(order),
            odds=np.empty((np.diff(first_leaves).max(), len(order))),
            random_state=np.zeros(1, np.int64),
        )
        counts = GuideScores(
            leaves=np.zeros(len(problem.leaves)),
            pairs=np.zeros((tokens_and_end, tokens_and_end)),
            triples=np.zeros(_room_for_triples(tokens_and_end)),
        )
        powers = np.tile(_POWER / _TEMPERATURES, cycles)
        shares = np.tile(_IS_COUNTED / _COUNTED_SWEEPS / cycles, cycles)
        sample(model, problem, walk, powers, shares, counts)
        # With copies of a token, a count can exceed 1.
        leaves, pairs, triples = (weight * part.clip(max=1) for part in counts)
        return GuideScores(_LEAF_SHARE * leaves, pairs, triples)


def _room_for_triples(items: int) -> int:
    """A power of two that holds all triples of so many items, within a limit."""
    return 1 << min((items**3).bit_length(), _MOST_TRIPLE_BITS)


def _any_order(problem: Problem, first_leaves: Ints) -> list[int]:
    """One that keeps the chunks whole."""
    order = []
    for token in np.flatnonzero(problem.tokens[:, t.IS_FOLLOWER] == 0).tolist():
        while token != t.FREE:
            order += [first_leaves[token]] * problem.tokens[token, t.COPIES]
            token = problem.tokens[token, t.NEXT]
    return order
