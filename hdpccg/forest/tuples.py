"""Numbers tuples of integers, such as a model's contexts or features, and finds them again in bulk.

A model asks about millions of tuples a second, which a Python dictionary cannot answer. So a tuple is known by a 64-bit
hash, and the hashes go into an open-addressed table that compiled loops probe. Two tuples that share a hash would be
taken for one; among ten million, the chance that any two do is about one in 200,000. The hashes are never stored.

A *template* is a list of columns: it picks a tuple out of a row of values.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hdpccg.arrays import Floats, Ints, bounds_of
from hdpccg.compiled import helper, kernel

Keys: TypeAlias = NDArray[np.uint64]
HashTable: TypeAlias = NDArray[np.uint64]
"""[slot, 2]: a KEY and its NUMBER. The number of slots is a power of two."""
KEY, NUMBER = 0, 1
NOT_FOUND = -1

_EMPTY = np.uint64(0)
# Odd constants whose bits look random. Multiplying moves low bits up, and the shift brings high ones down again.
_SALT_MULTIPLIER = np.uint64(0xD6E8FEB86659FD93)
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)
_SHIFT = np.uint64(29)


@helper
def _hash(values: Ints, row: int, templates: Ints, template: int, salt: int) -> np.uint64:
    """The key of the tuple that one template picks from one row. It is odd, and so never `_EMPTY`."""
    state = np.uint64(salt + 1) * _SALT_MULTIPLIER
    for place in range(templates[template, 0]):
        column = templates[template, 1 + place]
        state = (state ^ np.uint64(values[row, column])) * _GOLDEN_RATIO
        state ^= state >> _SHIFT
    return state | np.uint64(1)


@kernel
def _hash_rows(values: Ints, templates: Ints, salt: int, out: Keys) -> None:
    for row in range(len(values)):
        out[row] = _hash(values, row, templates, 0, salt)


@helper
def slot_of(table: HashTable, key: np.uint64) -> int:
    """Where the key is, or else the empty slot where it would go."""
    slot = np.int64(key >> np.uint64(32)) & (len(table) - 1)
    while table[slot, KEY] != key and table[slot, KEY] != _EMPTY:
        slot = (slot + 1) & (len(table) - 1)
    return slot  # type: ignore[return-value]


@kernel
def _insert(table: HashTable, keys: Keys, first_number: int) -> None:
    for position in range(len(keys)):
        slot = slot_of(table, keys[position])
        table[slot, KEY] = keys[position]
        table[slot, NUMBER] = first_number + position


@kernel
def _find(table: HashTable, values: Ints, templates: Ints, out: Ints) -> None:
    for row in range(len(values)):
        for template in range(len(templates)):
            slot = slot_of(table, _hash(values, row, templates, template, template))
            out[row, template] = NOT_FOUND if table[slot, KEY] == _EMPTY else np.int32(table[slot, NUMBER])


@kernel
def _number(keys: Keys, table: HashTable, first_rows: Ints, inverse: Ints) -> int:
    count = 0
    for row in range(len(keys)):
        slot = slot_of(table, keys[row])
        if table[slot, KEY] == _EMPTY:
            table[slot, KEY] = keys[row]
            table[slot, NUMBER] = count
            first_rows[count] = row
            count += 1
        inverse[row] = table[slot, NUMBER]
    return count


def _empty_table(keys: int) -> HashTable:
    """At most half full with so many keys, which keeps the probes short."""
    return np.zeros((2 << keys.bit_length(), 2), np.uint64)


def key_table(keys: Keys) -> HashTable:
    """A table in which `slot_of` finds these keys, numbered in order. None may be 0."""
    table = _empty_table(len(keys))
    _insert(table, keys, 0)
    return table


def _packed(templates: Sequence[Sequence[int]]) -> Ints:
    """A row for each template: its length, then its columns."""
    rows = np.zeros((len(templates), 1 + max(map(len, templates), default=0)), np.int32)
    for row, columns in zip(rows, templates, strict=True):
        row[0] = len(columns)
        row[1 : 1 + len(columns)] = columns
    return rows


def hashed(rows: Ints, salt: int = 0) -> Keys:
    """The key of each whole row. Different salts give unrelated keys."""
    out = np.empty(len(rows), np.uint64)
    _hash_rows(np.ascontiguousarray(rows, np.int32), _packed([range(rows.shape[1])]), salt, out)
    return out


def numbered(rows: Ints) -> tuple[Ints, Ints]:
    """Where each distinct row first occurs, and which of them each row is. Unlike `np.unique`, it does not sort."""
    first_rows = np.empty(len(rows), np.int64)
    inverse = np.empty(len(rows), np.int32)
    # Rows usually repeat, so a smaller table will do. Even if none does, it is at most three quarters full.
    table = _empty_table(len(rows) * 2 // 3 + 1)
    count = _number(hashed(rows), table, first_rows, inverse)
    return first_rows[:count], inverse


class Distinct(NamedTuple):
    """The distinct rows of a table, in the order in which they first occur."""

    rows: Ints
    counts: Floats
    """The summed weight of each."""
    inverse: Ints
    """Which of them each row of the table is."""


def distinct(rows: Ints, weights: Floats | Ints | None = None) -> Distinct:
    """Count the rows of a table, each with its weight, or with 1.

    >>> found = distinct(np.array([[7, 1], [2, 2], [7, 1]]))
    >>> found.rows.tolist(), found.counts.tolist(), found.inverse.tolist()
    ([[7, 1], [2, 2]], [2.0, 1.0], [0, 1, 0])
    """
    first_rows, inverse = numbered(rows)
    return Distinct(rows[first_rows], np.bincount(inverse, weights, len(first_rows)).astype(np.float64), inverse)


class TupleIndex:
    """Numbers the known tuples of several templates: first those of `tuples[0]`, then those of `tuples[1]`, and so on.

    Args:
        templates: the columns that each picks.
        tuples: for each template, its known tuples as rows.
        firsts: other numbers for each template's tuples to start from.

    >>> index = TupleIndex([[0], [0, 1]], [np.array([[5], [6]]), np.array([[6, 9]])])
    >>> index.find(np.array([[6, 9], [5, 9]])).tolist()
    [[1, 2], [0, -1]]
    """

    def __init__(self, templates: Sequence[Sequence[int]], tuples: Sequence[Ints], firsts: Ints | None = None) -> None:
        self.offsets = bounds_of(tuples)
        self._templates = _packed(templates)
        self._table = _empty_table(len(self))
        first_numbers = self.offsets if firsts is None else firsts
        for template, rows in enumerate(tuples):
            _insert(self._table, hashed(rows, salt=template), int(first_numbers[template]))

    def __len__(self) -> int:
        return int(self.offsets[-1])

    def find(self, values: Ints) -> Ints:
        """[row, template]: the number of the tuple that the template picks from the row, or NOT_FOUND."""
        out = np.empty((len(values), len(self._templates)), np.int32)
        _find(self._table, np.ascontiguousarray(values, np.int32), self._templates, out)
        return out
