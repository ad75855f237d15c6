"""Compiler settings, and the few CPU instructions that Numba has no name for."""

from __future__ import annotations

import hashlib
import platform
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from llvmlite import ir
from numba import extending, njit, types
from numba.core import cgutils

F = TypeVar("F", bound=Callable[..., Any])

_IS_X86 = platform.machine().lower() in ("x86_64", "amd64")
FLUSH_DENORMALS = 0x8040  # the flush-to-zero and denormals-are-zero bits of MXCSR

# Kernels allocate nothing, so they can do without reference counts on their arrays.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_INTERNAL: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}


def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """Numba's decorator. Callers leave out the first parameter, which its own type hints miss."""
    return cast(Callable[..., Any], extending.intrinsic(definition))


def inlined(function: F) -> F:
    return cast(F, njit(forceinline=True, **_INTERNAL)(function))


def compiled(function: F) -> F:
    return cast(F, njit(**_INTERNAL)(function))


def entry_point(function: F) -> F:
    """Callable from Python, cached on disk, and run without the interpreter lock."""
    # Numba's cache watches only the function's own file. Its name, with this hash, covers the rest.
    here = Path(__file__).parent
    sources = (*sorted(here.glob("*.py")), here.parent / "grammar.py", Path(function.__code__.co_filename))
    function.__qualname__ += "_" + hashlib.sha256(b"".join(map(Path.read_bytes, sources))).hexdigest()[:12]
    try:
        return cast(F, njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the package's folder nor the user's cache is writable
        return cast(F, njit(nogil=True, **_OPTIONS)(function))


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """The position of the lowest set bit; `bits` is not 0."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(1))

    return types.int64(types.int64), emit


@intrinsic
def peek(_: Any, array: Any, position: Any) -> Any:
    """`array[position]` as an int64, without the test for a negative position."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        value = builder.load(builder.gep(data, [values[1]], inbounds=True))
        return context.cast(builder, value, array.dtype, types.int64)

    return types.int64(array, types.intp), emit


@intrinsic
def take_ticket(_: Any, counter: Any) -> Any:
    """Return `counter[0]` and add one to it, atomically."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data = context.make_array(counter)(context, builder, values[0]).data
        return builder.atomic_rmw("add", data, ir.IntType(64)(1), "monotonic")

    return types.int64(counter), emit


@intrinsic
def change_float_mode(_: Any, keep: Any, add: Any) -> Any:
    """Set this thread's MXCSR to `(old & keep) | add` and return the old value.

    Denormals cost x86 about a hundred cycles each. Other CPUs need no help, and this does nothing.
    """

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        if not _IS_X86:
            return values[1]
        cell = cgutils.alloca_once(builder, ir.IntType(32))
        signature = ir.FunctionType(ir.VoidType(), [cell.type])
        builder.call(cgutils.get_or_insert_function(builder.module, signature, "llvm.x86.sse.stmxcsr"), [cell])
        old = builder.load(cell)
        builder.store(builder.or_(builder.and_(old, values[0]), values[1]), cell)
        builder.call(cgutils.get_or_insert_function(builder.module, signature, "llvm.x86.sse.ldmxcsr"), [cell])
        return old

    return types.int32(types.int32, types.int32), emit
