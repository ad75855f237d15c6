"""A context-free grammar in the shape that the builder reads, and the words that it is given.

Every span has two layers. Its *bottom* is made by a lexical or a binary production. Its *top* is made from
the bottom by one chain: a whole sequence of unary rules, perhaps empty. So unary cycles need no care.
"""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from hdpccg.arrays import Floats, Ints


class Kind(IntEnum):
    """What a production does. Grammars are sorted in this order."""

    GLUE = 0
    """Joins fragments. It is production 0 of every grammar, and its parent is symbol 0, as a root's is."""
    LEXICAL = 1
    BINARY = 2
    CHAIN = 3
    ROOT = 4


class Productions(NamedTuple):
    """Sorted by `kind`, `left` and `right`. A lexical production's `left` is a lexical entry."""

    kind: Ints
    parent: Ints
    left: Ints
    right: Ints
    head: Ints
    """1 if the right child is the head."""
    scores: Floats
    """The coarse model that the builder prunes by."""
    priors: Floats
    """[layer, symbol]: a guess at an item's outside score, for comparing items of one span."""
    first_with_left: Ints
    """[kind, left]: where those productions begin."""
    first_with_pair: Ints
    """[left, right]: where those binary productions begin, and 0 if there are none."""
    end_of_pair: Ints
    """For the first binary production of each pair of children, where those productions end."""

    @classmethod
    def of(cls, rows: Ints, scores: Floats, priors: Floats, entries: int) -> Productions:
        """Index a grammar.

        Args:
            rows: [production, 5], sorted: each one's kind, parent, left, right and head.
            scores: each one's log probability.
            priors: [layer, symbol], in logs.
            entries: how many lexical entries there are.
        """
        kind, parent, left, right, head = np.ascontiguousarray(rows.T, np.int32)
        symbols = priors.shape[1]
        row_size = max(symbols, entries) + 1  # one more, for the end of the last run
        starts = np.searchsorted(kind.astype(np.int64) * row_size + left, np.arange(len(Kind) * row_size))
        first_with_left = starts.reshape(len(Kind), row_size).astype(np.int32)

        binary = np.flatnonzero(kind == Kind.BINARY)
        pairs = left[binary].astype(np.int64) * symbols + right[binary]
        _, first_of_pair, sizes = np.unique(pairs, return_index=True, return_counts=True)
        firsts = binary[first_of_pair]
        first_with_pair = np.zeros((symbols, symbols), np.int32)
        first_with_pair[left[firsts], right[firsts]] = firsts
        end_of_pair = np.zeros(len(kind), np.int32)
        end_of_pair[firsts] = firsts + sizes
        return cls(
            kind,
            parent,
            left,
            right,
            head,
            scores.astype(np.float64),
            priors.astype(np.float64),
            first_with_left,
            first_with_pair,
            end_of_pair,
        )

    def weighted(self, weight: float) -> Productions:
        """With the coarse model's log scores multiplied, for a parser that mostly goes by other scores."""
        return self._replace(scores=self.scores * weight, priors=self.priors * weight)


class Lattice(NamedTuple):
    """The candidate lexical entries of a batch of sentences, whose tokens are numbered end to end."""

    bounds: Ints
    """Each sentence's first token, and the number of tokens."""
    first: Ints
    """Each token's first candidate, and the number of candidates."""
    entries: Ints
    scores: Floats

    @classmethod
    def where(cls, allowed: np.ndarray, scores: Floats, bounds: Ints) -> Lattice:
        """The lattice of the entries that `allowed` [token, entry] marks, with their `scores` [token, entry]."""
        tokens, entries = np.nonzero(allowed)
        first = np.searchsorted(tokens, np.arange(len(allowed) + 1))
        return cls(bounds.astype(np.int64), first, entries.copy(), scores[tokens, entries].astype(np.float64))
