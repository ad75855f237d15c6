"""The few CPU instructions that the kernel needs and that Numba has no name for.

Each function here is an intrinsic. It runs at compile time, is given the types of its arguments, and returns its
signature with a function that emits LLVM instructions.
"""

from __future__ import annotations

import platform
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from hdpccg.compiled import intrinsic

_IS_X86 = platform.machine().lower() in ("x86_64", "amd64")
FLUSH_DENORMALS = 0x8040  # the flush-to-zero and denormals-are-zero bits of MXCSR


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
        address = builder.bitcast(cell, ir.IntType(8).as_pointer())  # older LLVMs check what a pointer points to
        signature = ir.FunctionType(ir.VoidType(), [address.type])
        builder.call(cgutils.get_or_insert_function(builder.module, signature, "llvm.x86.sse.stmxcsr"), [address])
        old = builder.load(cell)
        builder.store(builder.or_(builder.and_(old, values[0]), values[1]), cell)
        builder.call(cgutils.get_or_insert_function(builder.module, signature, "llvm.x86.sse.ldmxcsr"), [address])
        return old

    return types.int32(types.int32, types.int32), emit
