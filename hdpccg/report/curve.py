"""The geometry of a likelihood plot. The template draws it as SVG, so that the page needs no library."""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil, floor, log10
from typing import Any, NamedTuple

# In pixels: the whole picture, and the edges of the area inside the axes.
WIDTH, HEIGHT = 420, 220
LEFT, RIGHT = 48, 408
TOP, BOTTOM = 12, 182
_TICKS = 5
_LEAST_RANGE = 0.01  # so that a flat curve still gets an axis


class Curve(NamedTuple):
    """A plot in pixels. A tick is a position with its label."""

    lines: dict[str, str]
    """The points of the training line and, if there is one, the held-out line."""
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]


def likelihood_curve(metrics: Sequence[dict[str, Any]]) -> Curve | None:
    """Log-likelihood per sentence, so that training and held-out data share an axis.

    None if there is nothing to plot.
    """
    series = {"training": _per_sentence(metrics, ""), "held-out": _per_sentence(metrics, "dev_")}
    points = [point for line in series.values() for point in line]
    if not points:
        return None
    iterations, likelihoods = zip(*points, strict=True)
    xs = _ticks(0, max(_TICKS, *iterations))
    ys = _ticks(min(likelihoods), max(likelihoods))

    def across(x: float) -> float:
        return round(LEFT + (RIGHT - LEFT) * (x - xs[0]) / (xs[-1] - xs[0]), 1)

    def down(y: float) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * (y - ys[0]) / (ys[-1] - ys[0]), 1)

    lines = {name: " ".join(f"{across(x)},{down(y)}" for x, y in line) for name, line in series.items() if line}
    return Curve(lines, [(across(x), f"{x:g}") for x in xs], [(down(y), f"{y:g}") for y in ys])


def _per_sentence(metrics: Sequence[dict[str, Any]], prefix: str) -> list[tuple[int, float]]:
    return [
        (line["iteration"], line[f"{prefix}log_likelihood"] / line[f"{prefix}sentences"])
        for line in metrics
        if line.get(f"{prefix}sentences")
    ]


def _ticks(low: float, high: float) -> list[float]:
    """About five round numbers that enclose the range. The step is 1, 2 or 5 times a power of ten."""
    rough_step = max(high - low, _LEAST_RANGE) / _TICKS
    power_of_ten = 10.0 ** floor(log10(rough_step))
    step = next(factor * power_of_ten for factor in (1, 2, 5, 10) if factor * power_of_ten >= rough_step)
    first = floor(low / step)
    last = max(ceil(high / step), first + 1)
    return [number * step for number in range(first, last + 1)]
