"""Compiler settings for loops that allocate their own results."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numba import njit
from numpy.typing import NDArray

F = TypeVar("F", bound=Callable[..., Any])
Ints: TypeAlias = NDArray[np.integer[Any]]
Floats: TypeAlias = NDArray[np.floating[Any]]

as_int = cast(Callable[[Any], int], np.int64)
"""For an argument that is a literal or a narrow integer, which would have Numba compile its callee once more."""

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_INTERNAL: dict[str, Any] = _OPTIONS | {"_nrt": False, "no_cpython_wrapper": True}


def kernel(function: F) -> F:
    """Cached on disk, and run without the interpreter lock. The cache watches only the kernel's own file."""
    try:
        return cast(F, njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the package's folder nor the user's cache is writable
        return cast(F, njit(nogil=True, **_OPTIONS)(function))


def helper(function: F) -> F:
    """For kernels alone to call. It allocates nothing, and so needs no reference counts."""
    return cast(F, njit(**_INTERNAL)(function))
