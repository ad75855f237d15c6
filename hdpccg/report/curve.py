"""The geometry of a likelihood plot."""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil, floor, log10
from typing import Any, NamedTuple

WIDTH, HEIGHT, LEFT, TOP, RIGHT, BOTTOM = 420, 220, 48, 12, 408, 182


class Curve(NamedTuple):
    lines: dict[str, str]
    """The points of the training line and, if there is one, the held-out line."""
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]


def likelihood_curve(metrics: Sequence[dict[str, Any]]) -> Curve | None:
    """Log-likelihood per sentence, so that training and held-out data share an axis."""
    series = {
        name: [
            (line["iteration"], line[f"{prefix}log_likelihood"] / line[f"{prefix}sentences"])
            for line in metrics
            if line.get(f"{prefix}sentences")
        ]
        for name, prefix in (("training", ""), ("held-out", "dev_"))
    }
    points = [point for line in series.values() for point in line]
    if not points:
        return None
    xs = _ticks(0, max(5, *(x for x, _ in points)))
    ys = _ticks(min(y for _, y in points), max(y for _, y in points))

    def across(x: float) -> float:
        return round(LEFT + (RIGHT - LEFT) * (x - xs[0]) / (xs[-1] - xs[0]), 1)

    def down(y: float) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * (y - ys[0]) / (ys[-1] - ys[0]), 1)

    lines = {name: " ".join(f"{across(x)},{down(y)}" for x, y in line) for name, line in series.items() if line}
    return Curve(lines, [(across(x), f"{x:g}") for x in xs], [(down(y), f"{y:g}") for y in ys])


def _ticks(low: float, high: float) -> list[float]:
    """About five round numbers that enclose the range."""
    rough = max(high - low, 0.01) / 5
    step = next(size for factor in (1, 2, 5, 10) if (size := factor * 10.0 ** floor(log10(rough))) >= rough)
    first = floor(low / step)
    return [number * step for number in range(first, max(ceil(high / step), first + 1) + 1)]
