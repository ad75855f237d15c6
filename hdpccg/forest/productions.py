"""A context-free grammar in the shape that the builder reads, and the words that it is given.

Every span has two layers. Its *bottom* is made by a lexical or a binary production. Its *top* is made from
the bottom by one chain: a whole sequence of unary rules, perhaps empty. So unary cycles need no care.
"""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from hdpccg.forest.compiled import Floats, Ints


class Kind(IntEnum):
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
    scores: Floats
    """The coarse model that the builder prunes by."""
    priors: Floats
    """[layer, symbol]: a guess at an item's outside score, for comparing items of one span."""
    first_with_left: Ints
    """[kind, left]: where those productions begin."""
    first_with_pair: Ints
    """[left, right]: where those binary productions begin, and 0 if there are none."""

    @classmethod
    def of(cls, rows: Ints, scores: Floats, priors: Floats, entries: int) -> Productions:
        """`rows` has the first five fields as its columns."""
        kind, parent, left, right, head = np.ascontiguousarray(rows.T, np.int32)
        symbols = priors.shape[1]
        size = max(symbols, entries) + 1
        starts = np.searchsorted(kind.astype(np.int64) * size + left, np.arange(len(Kind) * size))
        pairs = np.zeros((symbols, symbols), np.int32)
        binary = np.flatnonzero(kind == Kind.BINARY)
        _, firsts = np.unique(left[binary].astype(np.int64) * symbols + right[binary], return_index=True)
        pairs[left[binary[firsts]], right[binary[firsts]]] = binary[firsts]
        tables = starts.reshape(len(Kind), size).astype(np.int32), pairs
        return cls(kind, parent, left, right, head, scores.astype(np.float64), priors.astype(np.float64), *tables)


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
        """From two [token, entry] arrays."""
        tokens, entries = np.nonzero(allowed)
        first = np.searchsorted(tokens, np.arange(len(allowed) + 1))
        return cls(bounds.astype(np.int64), first, entries.copy(), scores[tokens, entries].astype(np.float64))
