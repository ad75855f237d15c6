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
