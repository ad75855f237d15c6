"""Limited-memory BFGS (Nocedal and Wright 1999) as a function from state to state.

torch's has no preconditioner, and keeps its state in a private form that a checkpoint could not rely on.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import torch
from jaxtyping import Float
from torch import Tensor

Objective: TypeAlias = Callable[[Tensor], tuple[float, Tensor]]
_MEMORY, _HALVINGS, _SUFFICIENT = 8, 12, 1e-4


class Point(NamedTuple):
    position: Float[Tensor, " weight"]
    value: float
    gradient: Float[Tensor, " weight"]
    history: tuple[tuple[Tensor, Tensor], ...] = ()
    """The latest steps, and how each changed the gradient."""


def descend(objective: Objective, point: Point, scales: Float[Tensor, " weight"]) -> Point:
    """One step down, or `point` itself if there is none. `scales` is a guess at the inverse curvatures."""
    direction = -_newton_step(point, scales)
    slope, length = _dot(direction, point.gradient), 1.0
    for _ in range(_HALVINGS if slope < 0 else 0):
        position = point.position + length * direction
        value, gradient = objective(position)
        if value <= point.value + _SUFFICIENT * length * slope:
            step, change = position - point.position, gradient - point.gradient
            history = (*point.history, (step, change)) if _dot(step, change) > 0 else point.history
            return Point(position, value, gradient, history[-_MEMORY:])
        # The bottom of the parabola through what we know, within bounds.
        length *= min(0.5, max(0.1, -slope * length / (2 * (value - point.value - slope * length))))
    return point


def _newton_step(point: Point, scales: Tensor) -> Tensor:
    """The two-loop recursion."""
    vector, weights = point.gradient.clone(), []
    for step, change in reversed(point.history):
        weights.append(_dot(step, vector) / _dot(step, change))
        vector.sub_(change, alpha=weights[-1])
    vector *= scales
    for step, change in point.history[-1:]:
        vector *= _dot(step, change) / _dot(change, change * scales)
    for (step, change), weight in zip(point.history, reversed(weights), strict=True):
        vector.add_(step, alpha=weight - _dot(change, vector) / _dot(step, change))
    return vector


def _dot(left: Tensor, right: Tensor) -> float:
    return float(torch.sum(left * right))
