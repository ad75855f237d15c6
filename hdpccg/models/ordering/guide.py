"""The guide: how likely each two and three words of a bag are to be neighbours, by n-grams of words and tags.

A best-first search over a bare bag sees too few of its orders to find the fluent ones. So orders are first sampled from
a product of smoothed trigram distributions (`sampling.py`), and the share of the samples in which tokens are neighbours
is added to the score of each edge that makes them so. The search then leans towards the sentence that shares the most
with all likely orders, which is also what BLEU rewards. This is not in the paper.

Each distribution is smoothed as in a Pitman-Yor process, which is close to Kneser-Ney:

    p(outcome | context) = (count - discount + (discount * outcomes + strength) * p(level below)) / (total + strength)
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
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
_POWER_AT = 5  # distributions. More of them get a lower one.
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


def _smoothed(
    trigrams: Ints, keys_of: Callable[[int, Ints], Ints], context_columns: range, least_count: int
) -> Iterator[tuple[Ints, Floats]]:
    """The keys and values of one distribution, from the [place, trigram] of its training data.

    An outcome's value is its discounted probability, and a context's is the weight of the level below.
    """
    weights = np.ones(trigrams.shape[1])
    for column in reversed(context_columns):
        events, examples, event_of_trigram = np.unique(
            keys_of(column + 1, trigrams), return_index=True, return_inverse=True
        )
        counts = np.bincount(event_of_trigram, weights)
        trigrams = trigrams[:, examples]
        contexts, context_of_event = np.unique(keys_of(column, trigrams), return_inverse=True)
        is_kept = counts >= least_count
        totals = np.bincount(context_of_event, counts) + _STRENGTH
        probabilities: Floats = is_kept * (counts - _DISCOUNT) / totals[context_of_event]
        own_shares = np.bincount(context_of_event, probabilities)
        yield events[is_kept], probabilities[is_kept]
        yield contexts[own_shares > 0], 1.0 - own_shares[own_shares > 0]
        weights = np.ceil(counts**_PASSED_DOWN)
        least_count = 1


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
        padding = np.zeros((PAD, len(ATTRIBUTES)), np.int64)
        rows = np.concatenate([padding, *(part for sentence in sentences for part in (sentence, padding))])
        nothing = cls((), np.empty(0, np.int64), np.empty(0, np.float32))
        return nothing.with_more(distributions, rows, np.arange(len(rows)) * (rows[:, t.WORD] != 0), least_count=1)

    def with_more(self, distributions: Sequence[str], attributes: Ints, text: Ints, least_count: int) -> Guide:
        """This guide, and further distributions that are estimated on another text.

        Args:
            distributions: the new ones.
            attributes: [word, attribute]. Row 0 is all zeros, and stands for no word.
            text: rows of `attributes`, with PAD zeros around each sentence.
            least_count: what is seen less often is not kept on a distribution's most specific level.
        """
        joined = (*self.distributions, *distributions)
        hashing = _hashing(joined)
        # A trigram counts unless its last two places are both padding.
        firsts = np.flatnonzero(text[1:-1] | text[2:])
        trigrams = np.stack([text[firsts + place] for place in range(3)])

        def keys_of(column: int, chosen: Ints) -> Ints:
            terms = [(attributes @ hashing.multipliers[place, :, column])[chosen[place]] for place in range(3)]
            keys: Ints = ((terms[0] + terms[1] + terms[2] + 3 * hashing.seeds[column : column + 1]) * MIX) | 1
            return keys

        parts = [(self.keys, self.values)]
        for start, stop in pairwise(hashing.bounds[len(self.distributions) :]):
            parts += _smoothed(trigrams, keys_of, range(start, stop, 2), least_count)
        keys = np.concatenate([keys for keys, _ in parts])
        return Guide(joined, keys, np.concatenate([values for _, values in parts], dtype=np.float32))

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
        powers = np.tile(_POWER / np.sqrt(len(self.distributions) / _POWER_AT) / _TEMPERATURES, cycles)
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
