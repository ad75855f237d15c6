"""Semiring arithmetic on lanes, and the range limits that make the scaled semiring safe.

Log space costs an exponential for each term. The scaled semiring holds plain probabilities instead, so its inner loop
is one multiply-add, but it must guard against underflow. A live item never drops below `floor`, so no product of two
underflows: zero means "no derivation" and nothing else.

Raising an item to the floor overstates the partition by at most the floor times the item's gradient. The outside pass
adds these up to an *error bound* for each sentence, and the back end redoes a sentence whose bound is too high, in a
semiring with a wider range. The limits below follow from the least and greatest normal floats: 2^±126 or so with 32
bits, and 2^±1022 with 64.
"""

from __future__ import annotations

from math import inf, log

from hdpccg.chart.cpu.lanes import (
    Lanes,
    Semiring,
    fill,
    library_exp,
    library_log,
    maximum,
    minimum,
    nearest_whole,
    power_of_two,
    where,
)
from hdpccg.chart.scores import GRID
from hdpccg.compiled import inlined

LOG_TWO = log(2)
_LOG_TWO_HIGH = 0.693359375  # its first 9 bits, so that a product with a small whole number is exact
_LEAST_EXPONENT = -87.0  # beyond these two, exp leaves the normal range of float32
_GREATEST_EXPONENT = 88.0


@inlined
def floor(semiring: Semiring) -> float:
    """The least value of a live item. Its square is still a normal float."""
    return 2.0**-62 if semiring.bits == 32 else 2.0**-500


@inlined
def ceiling(semiring: Semiring) -> float:
    """The greatest value of an item that is trusted. Its square leaves room to sum many such products."""
    return 2.0**60 if semiring.bits == 32 else 2.0**490


@inlined
def least_weight(semiring: Semiring) -> float:
    """The least weight of a part whose score is finite: just above the least normal float."""
    return 2.0**-124 if semiring.bits == 32 else 2.0**-1000


@inlined
def typical(semiring: Semiring) -> float:
    """Where scaling puts ordinary items: high in the range, since improbable ones fall far below."""
    return 2.0**28 if semiring.bits == 32 else 2.0**200


@inlined
def gradient_unit(semiring: Semiring) -> float:
    """What gradients are multiplied by, so that they do not underflow above two large children."""
    return 2.0**30 if semiring.bits == 32 else 2.0**100


@inlined
def zero(semiring: Semiring) -> Lanes:
    """The value of an item that has no derivation."""
    return fill(semiring, 0.0 if semiring.scaled else -inf)


@inlined
def times(semiring: Semiring, a: Lanes, b: Lanes) -> Lanes:
    """The value of two parts of one derivation."""
    return a * b if semiring.scaled else a + b


@inlined
def plus(semiring: Semiring, a: Lanes, b: Lanes) -> Lanes:
    """The value of two alternatives."""
    if semiring.scaled:
        return a + b
    high = maximum(a, b)  # in a tie this is a, and the minimum below is b, so each one's derivative counts once
    if semiring.maximises:
        return high
    return where(high > -inf, high + library_log(library_exp(minimum(b, a) - high) + 1.0), a + b)


@inlined
def probability(semiring: Semiring, value: Lanes) -> Lanes:
    """The probability for which `value`, a product with a gradient, stands."""
    return value * (1 / gradient_unit(semiring)) if semiring.scaled else library_exp(value)


@inlined
def floored(semiring: Semiring, value: Lanes, reached: Lanes) -> Lanes:
    """Keep `value` from underflowing in the lanes where `reached` is positive."""
    return maximum(value, where(reached > 0.0, fill(semiring, floor(semiring)), 0.0)) if semiring.scaled else value


@inlined
def weight(semiring: Semiring, score: Lanes, factor: float) -> Lanes:
    """A log score in the semiring. The scaled semiring multiplies by `factor` and keeps finite scores positive."""
    if semiring.maximises:  # as `scores.on_grid` does
        return nearest_whole(score * GRID) * (1 / GRID)
    if not semiring.scaled:
        return score
    value = _exp32(score) if semiring.bits == 32 else library_exp(score)
    return where(score != -inf, maximum(value * factor, least_weight(semiring)), 0.0)


@inlined
def _exp32(x: Lanes) -> Lanes:
    """exp to the last bit but one of a float32, saturating. LLVM would call the C library once for each lane.

    With x = whole * log 2 + rest, it is 2^whole times the Taylor series of exp(rest), to the seventh power.
    """
    x = minimum(maximum(x, _LEAST_EXPONENT), _GREATEST_EXPONENT)
    whole = nearest_whole(x * (1 / LOG_TWO))
    rest = x - whole * _LOG_TWO_HIGH - whole * (LOG_TWO - _LOG_TWO_HIGH)
    series = (((rest * (1 / 5040) + 1 / 720) * rest + 1 / 120) * rest + 1 / 24) * rest + 1 / 6
    return (((series * rest + 0.5) * rest + 1.0) * rest + 1.0) * power_of_two(whole)
