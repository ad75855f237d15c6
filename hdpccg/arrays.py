"""Names for NumPy arrays, and the index arithmetic of ragged ones.

Sentences have different lengths, so most of the package lays them end to end in one flat array and keeps their
*bounds* beside it: sentence `i` is `flat[bounds[i] : bounds[i + 1]]`.
"""

from __future__ import annotations

from collections.abc import Iterable, Sized
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[np.integer[Any]]
Floats: TypeAlias = NDArray[np.floating[Any]]
Bools: TypeAlias = NDArray[np.bool_]
NamedArrays: TypeAlias = dict[str, NDArray[Any]]


def bounds_of(runs: Iterable[Sized]) -> Ints:
    """Where each run starts when they are laid end to end, and where the last one ends.

    >>> bounds_of(["ab", "", "cde"]).tolist()
    [0, 2, 2, 5]
    """
    return np.cumsum([0, *map(len, runs)])


def starts_of(lengths: Ints) -> Ints:
    """Where each run of these lengths starts when they are laid end to end.

    >>> starts_of(np.array([2, 0, 3])).tolist()
    [0, 2, 2]
    """
    starts: Ints = np.cumsum(lengths) - lengths
    return starts


def positions_in_runs(lengths: Ints) -> Ints:
    """Each item's position within its own run.

    >>> positions_in_runs(np.array([2, 0, 3])).tolist()
    [0, 1, 0, 1, 2]
    """
    positions: Ints = np.arange(lengths.sum()) - np.repeat(starts_of(lengths), lengths)
    return positions


def counts_in_runs(is_counted: Bools, lengths: Ints) -> Ints:
    """How many items of each run are counted.

    >>> counts_in_runs(np.array([True, True, False]), np.array([1, 0, 2])).tolist()
    [1, 0, 1]
    """
    so_far = np.concatenate(([0], np.cumsum(is_counted)))
    return np.diff(so_far[np.cumsum(lengths)], prepend=0)


def items_of_runs(starts: Ints, lengths: Ints) -> Ints:
    """The positions of the items of the runs that have these starts and lengths.

    >>> items_of_runs(np.array([7, 2]), np.array([1, 2])).tolist()
    [7, 2, 3]
    """
    return np.repeat(starts, lengths) + positions_in_runs(lengths)
