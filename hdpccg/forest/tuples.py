"""Numbers tuples of integers, such as a model's contexts or features, and finds them again in bulk.

A model asks about millions of tuples a second, which a Python dictionary cannot answer. So a tuple is known by a 64-bit
hash, and the hashes go into an open-addressed table that compiled loops probe. Two tuples that share a hash would be
taken for one; among ten million, the chance that any two do is about one in 200,000. The hashes are never stored.

A *template* is a list of columns: it picks a tuple out of a row of values. A hash is a sum with a term for each
column, so the templates of one row share their terms. The terms are even and the sum starts odd, so it is never 0.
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
_FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)
_SALT_MULTIPLIER = 0xD6E8FEB86659FD93
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)
_SHIFT = np.uint64(30)
_ONE = np.uint64(1)
_BLOCK = 256


@helper
def _scrambled(value: int, column: int) -> np.uint64:
    """A number that looks random, and differs for each value of each column (the finaliser of SplitMix64)."""
    state = np.uint64(value) + np.uint64(column + 1) * _GOLDEN_RATIO
    state = (state ^ (state >> _SHIFT)) * _FIRST_MULTIPLIER
    state = (state ^ (state >> _SHIFT)) * _SECOND_MULTIPLIER
    return state ^ (state >> _SHIFT)


@kernel
def _add_column(values: Ints, column: int, keys: Keys) -> None:
    for row in range(len(keys)):
        keys[row] += _scrambled(values[row], column) << _ONE


@kernel
def _hash_rows(rows: Ints, columns: Ints, start: np.uint64, out: Keys) -> None:
    for row in range(len(rows)):
        key = start
        for place in range(len(columns)):
            key += _scrambled(rows[row, place], columns[place]) << _ONE
        out[row] = key


@helper
def _home(table: HashTable, key: np.uint64) -> int:
    return np.int64(key >> np.uint64(32)) & (len(table) - 1)  # type: ignore[return-value]


@helper
def slot_of(table: HashTable, key: np.uint64) -> int:
    """Where the key is, or else the empty slot where it would go."""
    slot = _home(table, key)
    while table[slot, KEY] != key and table[slot, KEY] != _EMPTY:
        slot = (slot + 1) & (len(table) - 1)
    return slot


@kernel
def _insert(table: HashTable, keys: Keys, first_number: int) -> None:
    for position in range(len(keys)):
        slot = slot_of(table, keys[position])
        table[slot, KEY] = keys[position]
        table[slot, NUMBER] = first_number + position


@kernel
def _find(table: HashTable, values: Ints, templates: Ints, starts: Keys, scratch: Keys, out: Ints) -> None:
    """A block of rows at a time. `scratch` has a row for each column, then the keys, and the first probes."""
    keys = scratch[-2]
    first_probes = scratch[-1]
    for first in range(0, len(values), _BLOCK):
        rows = min(_BLOCK, len(values) - first)
        for row in range(rows):
            for column in range(values.shape[1]):
                scratch[column, row] = _scrambled(values[first + row, column], column) << _ONE
        for template in range(len(templates)):
            for row in range(rows):
                keys[row] = starts[template]
            for column in templates[template, 1 : 1 + templates[template, 0]]:
                terms = scratch[column]
                for row in range(rows):
                    keys[row] += terms[row]
            # This loop has no branch, so its many cache misses overlap. The next one then finds its slots in the cache.
            for row in range(rows):
                first_probes[row] = table[_home(table, keys[row]), KEY]
            for row in range(rows):
                slot = _home(table, keys[row])
                if first_probes[row] != keys[row] and first_probes[row] != _EMPTY:
                    slot = slot_of(table, keys[row])
                out[first + row, template] = np.int32(table[slot, NUMBER]) if table[slot, KEY] else NOT_FOUND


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


def _start(salt: int) -> np.uint64:
    return np.uint64((2 * salt + 1) * _SALT_MULTIPLIER % 2**64)


def hashed(rows: Ints, salt: int = 0, columns: Sequence[int] | None = None) -> Keys:
    """The key of each whole row. Different salts give different keys. `columns` says which ones the rows were."""
    out = np.empty(len(rows), np.uint64)
    numbers = np.arange(rows.shape[1]) if columns is None else np.array(columns, np.int64)
    _hash_rows(np.ascontiguousarray(rows, np.int32), numbers, _start(salt), out)
    return out


def numbered(rows: Ints) -> tuple[Ints, Ints]:
    """Where each distinct row first occurs, and which of them each row is. Unlike `np.unique`, it does not sort."""
    return _numbered_keys(hashed(rows))


def numbered_by_columns(columns: Sequence[Ints]) -> tuple[Ints, Ints]:
    """`numbered`, for a table whose columns lie apart."""
    keys = np.full(len(columns[0]), _start(0))
    for number, values in enumerate(columns):
        _add_column(np.ascontiguousarray(values, np.int32), number, keys)
    return _numbered_keys(keys)


def _numbered_keys(keys: Keys) -> tuple[Ints, Ints]:
    first_rows = np.empty(len(keys), np.int64)
    inverse = np.empty(len(keys), np.int32)
    # Rows usually repeat, so a smaller table will do. Even if none does, it is at most three quarters full.
    table = _empty_table(len(keys) * 2 // 3 + 1)
    count = _number(keys, table, first_rows, inverse)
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
        self._starts = np.array([_start(template) for template in range(len(templates))], np.uint64)
        self._table = _empty_table(len(self))
        first_numbers = self.offsets if firsts is None else firsts
        for template, rows in enumerate(tuples):
            _insert(self._table, hashed(rows, template, templates[template]), int(first_numbers[template]))

    def __len__(self) -> int:
        return int(self.offsets[-1])

    def find(self, values: Ints) -> Ints:
        """[row, template]: the number of the tuple that the template picks from the row, or NOT_FOUND."""
        out = np.empty((len(values), len(self._templates)), np.int32)
        scratch = np.empty((values.shape[1] + 2, _BLOCK), np.uint64)
        _find(self._table, np.ascontiguousarray(values, np.int32), self._templates, self._starts, scratch, out)
        return out
