"""A bounded cache that a model can own. Unlike `functools.lru_cache`, it lets the model be pickled."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import TypeVar

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")

_MOST_ENTRIES = 1 << 16


class Memo(dict[Key, Value]):
    """Computes the value of a key when it is first asked for. Once it is full, it starts afresh.

    >>> lengths = Memo(len)
    >>> lengths["otter"], dict(lengths)
    (5, {'otter': 5})
    """

    def __init__(self, compute: Callable[[Key], Value]) -> None:
        super().__init__()
        self._compute = compute

    def __missing__(self, key: Key) -> Value:
        if len(self) >= _MOST_ENTRIES:
            self.clear()
        value = self[key] = self._compute(key)
        return value
