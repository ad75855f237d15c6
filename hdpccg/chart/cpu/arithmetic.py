"""Semiring arithmetic on lanes, and the range limits that make the scaled ring safe.

The scaled ring holds plain probabilities, so its inner loop is one multiply-add. A live item never
drops below `floor`, so no product of two underflows: zero means "no derivation" and nothing else.
Raising an item to the floor overstates the partition by at most floor x the item's gradient. The
outside pass adds those bounds up as a sentence's *doubt*, and the back end redoes a doubtful
sentence in a wider ring.
"""

from __future__ import annotations

from math import inf, log

from hdpccg.chart.cpu.lanes import (
    Lanes,
    Ring,
    fill,
    library_exp,
    library_log,
    maximum,
    minimum,
    nearest_whole,
    power_of_two,
    where,
)
from hdpccg.compiled import inlined

LOG_TWO = log(2)


@inlined
def floor(ring: Ring) -> float:
    return 2.0**-62 if ring.bits == 32 else 2.0**-500


@inlined
def ceiling(ring: Ring) -> float:
    return 2.0**60 if ring.bits == 32 else 2.0**490


@inlined
def least_weight(ring: Ring) -> float:
    return 2.0**-124 if ring.bits == 32 else 2.0**-1000


@inlined
def typical(ring: Ring) -> float:
    """Where scaling puts ordinary items: high in the range, since improbable ones fall far below."""
    return 2.0**28 if ring.bits == 32 else 2.0**200


@inlined
def gradient_unit(ring: Ring) -> float:
    """What gradients are multiplied by, so that they do not underflow above two large children."""
    return 2.0**30 if ring.bits == 32 else 2.0**100


@inlined
def zero(ring: Ring) -> Lanes:
    return fill(ring, 0.0 if ring.scaled else -inf)


@inlined
def times(ring: Ring, a: Lanes, b: Lanes) -> Lanes:
    return a * b if ring.scaled else a + b


@inlined
def plus(ring: Ring, a: Lanes, b: Lanes) -> Lanes:
    if ring.scaled:
        return a + b
    high = maximum(a, b)
    if ring.maximises:
        return high
    return where(high > -inf, high + library_log(library_exp(minimum(a, b) - high) + 1.0), a + b)


@inlined
def probability(ring: Ring, value: Lanes) -> Lanes:
    """The probability for which `value`, a product with a gradient, stands."""
    return value * (1 / gradient_unit(ring)) if ring.scaled else library_exp(value)


@inlined
def floored(ring: Ring, value: Lanes, reached: Lanes) -> Lanes:
    """Keep `value` from underflowing in the lanes where `reached` is positive."""
    return maximum(value, where(reached > 0.0, fill(ring, floor(ring)), 0.0)) if ring.scaled else value


@inlined
def weight(ring: Ring, score: Lanes, factor: float) -> Lanes:
    """A log score in the ring. The scaled ring multiplies by `factor` and keeps finite scores positive."""
    if not ring.scaled:
        return score
    value = _exp32(score) if ring.bits == 32 else library_exp(score)
    return where(score != -inf, maximum(value * factor, least_weight(ring)), 0.0)


@inlined
def _exp32(x: Lanes) -> Lanes:
    """exp to one float32 ulp, saturating. LLVM would call the C library once for each lane."""
    x = minimum(maximum(x, -87.0), 88.0)
    whole = nearest_whole(x * (1 / LOG_TWO))
    rest = x - whole * 0.693359375 - whole * (LOG_TWO - 0.693359375)  # the first product is exact
    series = (((rest * (1 / 5040) + 1 / 720) * rest + 1 / 120) * rest + 1 / 24) * rest + 1 / 6
    return (((series * rest + 0.5) * rest + 1.0) * rest + 1.0) * power_of_two(whole)
