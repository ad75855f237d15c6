"""SIMD vectors for Numba, one lane for each sentence.

They are LLVM vector types, so the kernels vectorise by construction, at the width that the CPU has,
and a running sum stays in a register.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    NativeValue,
    models,
    overload,
    overload_attribute,
    register_model,
    typeof_impl,
    unbox,
)

from hdpccg.compiled import intrinsic

Lanes: TypeAlias = Any
"""A vector value inside a kernel."""


@dataclass(frozen=True)
class Semiring:
    """The arithmetic of a chart, and the shape of its vectors. A kernel is compiled for each, with these as constants.

    Attributes:
        kind: `scaled` adds and multiplies probabilities, `log` does the same to their logs, and `max` is Viterbi's.
        bits: of a float: 32 or 64.
        lanes: how many sentences a vector holds.
    """

    kind: Literal["scaled", "log", "max"]
    bits: int
    lanes: int

    @property
    def scaled(self) -> bool:
        """Whether values are probabilities, and not logs."""
        return self.kind == "scaled"

    @property
    def maximises(self) -> bool:
        """Whether a sum keeps only its greatest term."""
        return self.kind == "max"


class _SemiringType(types.Dummy):
    def __init__(self, semiring: Semiring) -> None:
        self.semiring = semiring
        super().__init__(f"Semiring_{semiring.kind}_{semiring.bits}x{semiring.lanes}")

    @property
    def vector(self) -> _Vector:
        return _Vector(self.semiring.bits, self.semiring.lanes)


class _Vector(types.Type):
    """Floats of `bits` bits, or truth values where that is 1."""

    def __init__(self, bits: int, lanes: int) -> None:
        self.bits = bits
        self.lanes = lanes
        super().__init__(f"Vector_{bits}x{lanes}")

    @property
    def scalar(self) -> types.Type:
        return types.float32 if self.bits == 32 else types.float64

    @property
    def llvm(self) -> ir.VectorType:
        return ir.VectorType({1: ir.IntType(1), 32: ir.FloatType(), 64: ir.DoubleType()}[self.bits], self.lanes)


register_model(_SemiringType)(models.OpaqueModel)
register_model(_Vector)(lambda manager, vector: models.PrimitiveModel(manager, vector, vector.llvm))
typeof_impl.register(Semiring)(lambda semiring, _: _SemiringType(semiring))
unbox(_SemiringType)(lambda _, __, call: NativeValue(call.context.get_dummy_value()))


def _constant(name: str) -> None:
    """Let compiled code read this attribute of a `Semiring`, as a constant, so that branches on it cost nothing."""

    @overload_attribute(_SemiringType, name)
    def attribute(semiring: Any) -> Any:
        value = getattr(semiring.semiring, name)

        def constant(semiring: Any) -> Any:
            return value

        return constant


for _name in ("bits", "lanes", "scaled", "maximises"):
    _constant(_name)


def _widen(context: Any, builder: Any, value: Any, given: Any, vector: _Vector) -> Any:
    """`value` as a vector: a scalar goes into every lane."""
    if isinstance(given, _Vector):
        return value
    scalar = context.cast(builder, value, given, vector.scalar)
    first = builder.insert_element(vector.llvm(ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), vector.lanes)(None))


def _address(context: Any, builder: Any, array_type: Any, array: Any, item: Any, vector: _Vector) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    first = builder.gep(data, [builder.mul(item, item.type(vector.lanes))], inbounds=True)
    return builder.bitcast(first, vector.llvm.as_pointer())


@intrinsic
def load(_: Any, semiring: Any, array: Any, item: Any) -> Any:
    """The vector at `array[item * lanes:]`."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, values[1], values[2], semiring.vector), align=4)

    return (semiring.vector(semiring, array, types.intp), emit) if array.dtype == semiring.vector.scalar else None


@intrinsic
def pointer(_: Any, semiring: Any, array: Any, item: Any) -> Any:
    """Where `load` would read. Indexing it in a loop leaves no address arithmetic but the index's own."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return _address(context, builder, array, values[1], values[2], semiring.vector)

    return types.CPointer(semiring.vector)(semiring, array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, item: Any, vector: Any) -> Any:
    """Write a vector to `array[item * lanes:]`."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, values[0], values[1], vector), align=4)

    return (types.void(array, types.intp, vector), emit) if array.dtype == vector.scalar else None


@intrinsic
def fill(_: Any, semiring: Any, scalar: Any) -> Any:
    """A vector with the scalar in every lane."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return _widen(context, builder, values[1], scalar, semiring.vector)

    return semiring.vector(semiring, scalar), emit


@intrinsic
def where(_: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    """As `numpy.where`. `otherwise` may be a scalar."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.select(values[0], values[1], _widen(context, builder, values[2], otherwise, chosen))

    return chosen(condition, chosen, otherwise), emit


@intrinsic
def any_lane(_: Any, condition: Any) -> Any:
    """Whether the condition holds in at least one lane."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        packed = builder.bitcast(values[0], ir.IntType(condition.lanes))
        return builder.icmp_unsigned("!=", packed, packed.type(0))

    return types.boolean(condition), emit


@intrinsic
def power_of_two(_: Any, exponent: Any) -> Any:
    """2 ** exponent, for whole exponents in the normal range, by writing the exponent bits."""
    mantissa, bias = (23, 127) if exponent.bits == 32 else (52, 1023)
    integers = ir.VectorType(ir.IntType(exponent.bits), exponent.lanes)

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        biased = builder.add(builder.fptosi(values[0], integers), integers([bias] * exponent.lanes))
        return builder.bitcast(builder.shl(biased, integers([mantissa] * exponent.lanes)), exponent.llvm)

    return exponent(exponent), emit


def _binary(instruction: Callable[[Any, Any, Any], Any], compares: bool = False) -> Any:
    """An operation on a vector and either another or a scalar."""

    @intrinsic
    def operation(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
            return instruction(builder, values[0], _widen(context, builder, values[1], right, left))

        return (_Vector(1, left.lanes) if compares else left)(left, right), emit

    return operation


def _unary(name: str) -> Any:
    @intrinsic
    def operation(_: Any, vector: Any) -> Any:
        def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
            signature = ir.FunctionType(vector.llvm, [vector.llvm])
            symbol = f"llvm.{name}.v{vector.lanes}f{vector.bits}"
            return builder.call(cgutils.get_or_insert_function(builder.module, signature, symbol), values)

        return vector(vector), emit

    return operation


def _operator(symbol: Any, operation: Any) -> None:
    """Make one of Python's operators work on vectors in compiled code."""

    @overload(symbol, jit_options={"forceinline": True})
    def on_vectors(left: Any, right: Any) -> Any:
        def apply(left: Any, right: Any) -> Any:
            return operation(left, right)

        return apply if isinstance(left, _Vector) else None


# "contract" lets a product and a sum fuse into one instruction.
_operator(operator.add, _binary(lambda builder, a, b: builder.fadd(a, b, flags=["contract"])))
_operator(operator.sub, _binary(lambda builder, a, b: builder.fsub(a, b, flags=["contract"])))
_operator(operator.mul, _binary(lambda builder, a, b: builder.fmul(a, b, flags=["contract"])))
_operator(operator.truediv, _binary(lambda builder, a, b: builder.fdiv(a, b)))
_operator(operator.gt, _binary(lambda builder, a, b: builder.fcmp_ordered(">", a, b), compares=True))
_operator(operator.eq, _binary(lambda builder, a, b: builder.fcmp_ordered("==", a, b), compares=True))
_operator(operator.ne, _binary(lambda builder, a, b: builder.fcmp_unordered("!=", a, b), compares=True))

# Both pass on a NaN in their first argument.
maximum = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", b, a), b, a))
minimum = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", b, a), b, a))
nearest_whole = _unary("rint")
library_exp = _unary("exp")
library_log = _unary("log")
