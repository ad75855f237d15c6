"""SIMD vectors for Numba, one lane for each sentence.

They are LLVM vector types, so the kernels vectorise by construction, at the width that the CPU has,
and a running sum stays in a register.

In a *dual* vector, the second half of the lanes holds the derivatives of the first half, and each operation applies the
chain rule. So the very same kernel then gives the derivatives of its results too.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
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
_FUSING = ("contract",)  # lets a product and a sum become one instruction


@dataclass(frozen=True)
class Semiring:
    """The arithmetic of a chart, and the shape of its vectors. A kernel is compiled for each, with these as constants.

    Attributes:
        kind: `scaled` adds and multiplies probabilities, `log` does the same to their logs, and `max` is Viterbi's.
        bits: of a float: 32 or 64.
        lanes: how many numbers a vector holds.
        dual: whether half of them are derivatives. Otherwise each is a sentence's.
    """

    kind: Literal["scaled", "log", "max"]
    bits: int
    lanes: int
    dual: bool = False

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
        super().__init__(f"Semiring_{semiring.kind}_{semiring.bits}x{semiring.lanes}_{semiring.dual}")

    @property
    def vector(self) -> _Vector:
        return _Vector(self.semiring.bits, self.semiring.lanes, self.semiring.dual)


class _Vector(types.Type):
    """Floats of `bits` bits, or truth values where that is 1."""

    def __init__(self, bits: int, lanes: int, dual: bool) -> None:
        self.bits = bits
        self.lanes = lanes
        self.dual = dual
        super().__init__(f"Vector_{bits}x{lanes}_{dual}")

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


def _shuffled(builder: Any, first: Any, second: Any, lanes: Iterable[int]) -> Any:
    chosen = list(lanes)
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(chosen))(chosen))


def _halves(builder: Any, dual: Any) -> tuple[Any, Any]:
    """Its values and its derivatives. A half is whole registers, so this and `_joined` compile to nothing."""
    half = dual.type.count // 2
    return _shuffled(builder, dual, dual, range(half)), _shuffled(builder, dual, dual, range(half, 2 * half))


def _joined(builder: Any, values: Any, derivatives: Any) -> Any:
    return _shuffled(builder, values, derivatives, range(2 * values.type.count))


def _as_constant(builder: Any, value: Any, vector: _Vector) -> Any:
    if not vector.dual:
        return value
    values, derivatives = _halves(builder, value)
    return _joined(builder, values, derivatives.type(None))


def _splat(context: Any, builder: Any, value: Any, given: Any, vector: _Vector) -> Any:
    scalar = context.cast(builder, value, given, vector.scalar)
    first = builder.insert_element(vector.llvm(ir.Undefined), scalar, ir.IntType(32)(0))
    return _shuffled(builder, first, first, [0] * vector.lanes)


def _widen(context: Any, builder: Any, value: Any, given: Any, vector: _Vector) -> Any:
    """`value` as a vector: a scalar goes to every sentence."""
    if isinstance(given, _Vector):
        return value
    return _as_constant(builder, _splat(context, builder, value, given, vector), vector)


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
def held_constant(_: Any, vector: Any) -> Any:
    """With derivatives of zero. It is for a scale that cancels in the end, whose own could swamp the others."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return _as_constant(builder, values[0], vector)

    return vector(vector), emit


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
        power = builder.bitcast(builder.shl(biased, integers([mantissa] * exponent.lanes)), exponent.llvm)
        return _as_constant(builder, power, exponent)

    return exponent(exponent), emit


def _binary(instruction: Callable[[Any, Any, Any, bool], Any], compares: bool = False, scales: bool = False) -> Any:
    """An operation on a vector and either another or a scalar. The instruction is told whether they are dual.

    If it `scales`, a scalar acts on values and derivatives alike.
    """

    @intrinsic
    def operation(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
            if scales and not isinstance(right, _Vector):
                return instruction(builder, values[0], _splat(context, builder, values[1], right, left), False)
            return instruction(builder, values[0], _widen(context, builder, values[1], right, left), left.dual)

        return (_Vector(1, left.lanes, left.dual) if compares else left)(left, right), emit

    return operation


def _sum(builder: Any, a: Any, b: Any, dual: bool = False) -> Any:
    return builder.fadd(a, b, flags=_FUSING)


def _difference(builder: Any, a: Any, b: Any, dual: bool = False) -> Any:
    return builder.fsub(a, b, flags=_FUSING)


def _product(builder: Any, a: Any, b: Any, dual: bool = False) -> Any:
    if not dual:
        return builder.fmul(a, b, flags=_FUSING)
    a, of_a = _halves(builder, a)
    b, of_b = _halves(builder, b)
    return _joined(
        builder, _product(builder, a, b), _sum(builder, _product(builder, a, of_b), _product(builder, of_a, b))
    )


def _quotient(builder: Any, a: Any, b: Any, dual: bool) -> Any:
    if not dual:
        return builder.fdiv(a, b)
    a, of_a = _halves(builder, a)
    b, of_b = _halves(builder, b)
    quotient = builder.fdiv(a, b)
    return _joined(builder, quotient, builder.fdiv(_difference(builder, of_a, _product(builder, quotient, of_b)), b))


def _compared(symbol: str, builder: Any, a: Any, b: Any, dual: bool) -> Any:
    """Dual numbers compare by their values. As in Python, a NaN is unequal to all, and not greater or less."""
    compare = builder.fcmp_unordered if symbol == "!=" else builder.fcmp_ordered
    if not dual:
        return compare(symbol, a, b)
    a, b = (_shuffled(builder, each, each, [*range(each.type.count // 2)] * 2) for each in (a, b))
    return compare(symbol, a, b)


def _unary(name: str, derivative: Callable[[Any, Any, Any, Any], Any]) -> Any:
    """One of LLVM's functions. `derivative` gets the builder, the argument, its derivative and the result."""

    @intrinsic
    def operation(_: Any, vector: Any) -> Any:
        def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
            argument, of_argument = _halves(builder, values[0]) if vector.dual else (values[0], None)
            signature = ir.FunctionType(argument.type, [argument.type])
            symbol = f"llvm.{name}.v{argument.type.count}f{vector.bits}"
            result = builder.call(cgutils.get_or_insert_function(builder.module, signature, symbol), [argument])
            return (
                _joined(builder, result, derivative(builder, argument, of_argument, result)) if vector.dual else result
            )

        return vector(vector), emit

    return operation


def _operator(symbol: Any, operation: Any) -> None:
    """Make one of Python's operators work on vectors in compiled code."""

    @overload(symbol, jit_options={"forceinline": True})
    def on_vectors(left: Any, right: Any) -> Any:
        def apply(left: Any, right: Any) -> Any:
            return operation(left, right)

        return apply if isinstance(left, _Vector) else None


_operator(operator.add, _binary(_sum))
_operator(operator.sub, _binary(_difference))
_operator(operator.mul, _binary(_product, scales=True))
_operator(operator.truediv, _binary(_quotient, scales=True))
_operator(operator.gt, _binary(partial(_compared, ">"), compares=True))
_operator(operator.eq, _binary(partial(_compared, "=="), compares=True))
_operator(operator.ne, _binary(partial(_compared, "!="), compares=True))

# Both pass on a NaN in their first argument.
maximum = _binary(lambda builder, a, b, dual: builder.select(_compared(">", builder, b, a, dual), b, a))
minimum = _binary(lambda builder, a, b, dual: builder.select(_compared("<", builder, b, a, dual), b, a))
nearest_whole = _unary("rint", lambda builder, x, of_x, result: x.type(None))
library_exp = _unary("exp", lambda builder, x, of_x, result: _product(builder, result, of_x))
library_log = _unary("log", lambda builder, x, of_x, result: builder.fdiv(of_x, x))
