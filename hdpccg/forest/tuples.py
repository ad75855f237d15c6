"""Numbers tuples of integers, such as a model's contexts or features, and finds them again in bulk.

A template is a list of columns. Tuples are known by a 64-bit hash, which is never stored.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hdpccg.forest.compiled import Floats, Ints, helper, kernel

_EMPTY = np.uint64(0)


@helper
def _hash(values: Ints, row: int, templates: Ints, template: int, salt: int) -> np.uint64:
    state = np.uint64(salt + 1) * np.uint64(0xD6E8FEB86659FD93)
    for place in range(templates[template, 0]):
        state = (state ^ np.uint64(values[row, templates[template, 1 + place]])) * np.uint64(0x9E3779B97F4A7C15)
        state ^= state >> np.uint64(29)
    return state | np.uint64(1)


@kernel
def _hashes(values: Ints, templates: Ints, salt: int, out: NDArray[np.uint64]) -> None:
    for row in range(len(values)):
        out[row] = _hash(values, row, templates, 0, salt)


@helper
def slot_of(table: NDArray[np.uint64], key: np.uint64) -> int:
    """Where the key is, or would go. A row of the table is a key and its number."""
    slot = np.int64(key >> np.uint64(32)) & (len(table) - 1)
    while table[slot, 0] != key and table[slot, 0] != _EMPTY:
        slot = (slot + 1) & (len(table) - 1)
    return slot  # type: ignore[return-value]


@kernel
def _insert(table: NDArray[np.uint64], keys: NDArray[np.uint64], first: int) -> None:
    for number in range(len(keys)):
        slot = slot_of(table, keys[number])
        table[slot, 0], table[slot, 1] = keys[number], first + number


@kernel
def _find(table: NDArray[np.uint64], values: Ints, templates: Ints, out: Ints) -> None:
    for row in range(len(values)):
        for template in range(len(templates)):
            slot = slot_of(table, _hash(values, row, templates, template, template))
            out[row, template] = -1 if table[slot, 0] == _EMPTY else np.int32(table[slot, 1])


@kernel
def _number(keys: NDArray[np.uint64], table: NDArray[np.uint64], firsts: Ints, which: Ints) -> int:
    count = 0
    for row in range(len(keys)):
        slot = slot_of(table, keys[row])
        if table[slot, 0] == _EMPTY:
            table[slot, 0], table[slot, 1], firsts[count] = keys[row], count, row
            count += 1
        which[row] = table[slot, 1]
    return count


def _table(keys: int) -> NDArray[np.uint64]:
    return np.zeros((2 << keys.bit_length(), 2), np.uint64)


def key_table(keys: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """For `slot_of` to find these in. None may be 0."""
    table = _table(len(keys))
    _insert(table, keys, 0)
    return table


def _packed(templates: Sequence[Sequence[int]]) -> Ints:
    """A row for each template: its length, then its columns."""
    rows = np.zeros((len(templates), 1 + max(map(len, templates), default=0)), np.int32)
    for row, columns in zip(rows, templates, strict=True):
        row[: 1 + len(columns)] = len(columns), *columns
    return rows


def hashed(rows: Ints, salt: int = 0) -> NDArray[np.uint64]:
    out = np.empty(len(rows), np.uint64)
    _hashes(np.ascontiguousarray(rows, np.int32), _packed([range(rows.shape[1])]), salt, out)
    return out


def numbered(rows: Ints) -> tuple[Ints, Ints]:
    """Where each distinct row first occurs, and which of them each row is."""
    firsts, which = np.empty(len(rows), np.int64), np.empty(len(rows), np.int32)
    return firsts[: _number(hashed(rows), _table(len(rows) * 2 // 3 + 1), firsts, which)], which


def distinct(rows: Ints, weights: Floats | Ints | None = None) -> tuple[Ints, Floats, Ints]:
    """The distinct rows, the summed weight of each, and which of them each row is."""
    firsts, which = numbered(rows)
    return rows[firsts], np.bincount(which, weights, len(firsts)).astype(np.float64), which


class TupleIndex:
    """Numbers the rows of `tuples[0]`, then those of `tuples[1]`, and so on: one array for each template."""

    def __init__(self, templates: Sequence[Sequence[int]], tuples: Sequence[Ints], firsts: Ints | None = None) -> None:
        """`firsts` gives other numbers for each template's rows to start from."""
        self.offsets = np.cumsum([0, *map(len, tuples)])
        self._templates = _packed(templates)
        self._table = _table(len(self))
        for template, rows in enumerate(tuples):
            _insert(self._table, hashed(rows, template), int((self.offsets if firsts is None else firsts)[template]))

    def __len__(self) -> int:
        return int(self.offsets[-1])

    def find(self, values: Ints) -> Ints:
        """[row, template]: the number of the tuple that the template picks from the row, or -1."""
        out = np.empty((len(values), len(self._templates)), np.int32)
        _find(self._table, np.ascontiguousarray(values, np.int32), self._templates, out)
        return out
