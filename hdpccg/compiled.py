"""The one way in which this package compiles Python with Numba.

Python calls a `kernel`, and a kernel calls `helper` and `inlined` functions. Numba compiles them into the kernel's
machine code and keeps that on disk. It notices edits only to the kernel's own file, so after an upgrade it would run
stale code for everything else. We therefore put a `source_hash` into the name under which a kernel is cached.

Compiled functions allocate nothing: the caller passes in the results and the scratch space. That lets us turn off
Numba's reference counts, which otherwise cost two atomic operations for each array in each call.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numpy as np
from numba import extending, njit
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.runtime.nrt import rtsys

from hdpccg.source_hash import source_hash

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "_nrt": False,  # no reference counts
    "error_model": "numpy",  # no test for zero before each division
    "no_cfunc_wrapper": True,  # less to compile
}
_HASH_DIGITS = 12

as_int = cast(Callable[[Any], int], np.int64)
"""Widens a literal or a narrow integer. Numba would otherwise compile the callee once more for that type."""


class _MachineCodeCache(FunctionCache):
    """Numba's own first imports and registers all that it could ever compile, which takes half a second."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)  # machine code may refer to its symbols
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


class _HelperCode(JITCodeLibrary):
    """Code that never runs by itself. Numba would optimise it and make machine code of it, and again in each caller."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """Numba asks for it only to tell the machine code where its Python objects are."""
        return SimpleNamespace(set_env=lambda name, environment: None)


class _HelperCompiler(Compiler):
    def define_pipelines(self) -> Any:
        self.state.library = _HelperCode(self.state.targetctx.codegen(), "helper")
        return super().define_pipelines()  # type: ignore[no-untyped-call]


_INTERNAL_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": _HelperCompiler}


def kernel(function: F) -> F:
    """Compile a function that Python calls. It is cached on disk, and runs without the interpreter lock."""
    function.__qualname__ += "_" + source_hash(function.__module__)[:_HASH_DIGITS]
    compiled: Any = njit(nogil=True, **_OPTIONS)(function)
    # An error means that neither the package's folder nor the user's cache is writable.
    with suppress(RuntimeError):
        compiled._cache = _MachineCodeCache(function)
    return cast(F, compiled)


def helper(function: F) -> F:
    """Compile a function that only compiled code calls."""
    return cast(F, njit(**_INTERNAL_OPTIONS)(function))


def inlined(function: F) -> F:
    """Compile a helper that LLVM must inline, because it is the body of a hot loop."""
    return cast(F, njit(forceinline=True, **_INTERNAL_OPTIONS)(function))


def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """Define a function by the LLVM instructions that it emits.

    This is Numba's own decorator, retyped: callers leave out the definition's first parameter.
    """
    return cast(Callable[..., Any], extending.intrinsic(definition))
