"""A list that lives on disk, for text that must be read several times and may not fit in memory."""

from __future__ import annotations

import pickle
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar

T = TypeVar("T")


class Spool(Generic[T]):
    """Its file has no name, so nothing else can change it, and it is gone however the process ends.

    >>> spool = Spool([["a", "b"], ["c"]])
    >>> len(spool), spool[1]
    (2, ['c'])
    """

    def __init__(self, items: Iterable[T] = ()) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115  (it lives as long as the spool)
        weakref.finalize(self, self._file.close)
        self._starts: list[int] = []
        self._end = 0
        for item in items:
            self.append(item)

    def append(self, item: T) -> None:
        """Write one more item."""
        self._starts.append(self._end)
        self._file.seek(self._end)
        self._end += self._file.write(pickle.dumps(item))

    def __len__(self) -> int:
        return len(self._starts)

    def __getitem__(self, position: int) -> T:
        self._file.seek(self._starts[position])
        item: T = pickle.load(self._file)
        return item

    def __iter__(self) -> Iterator[T]:
        return (self[position] for position in range(len(self)))
