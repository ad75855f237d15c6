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
"""Gives the value and the gradient at a position."""

_MEMORY = 8  # steps
_MOST_TRIALS = 12  # in one line search
_SUFFICIENT_DECREASE = 1e-4  # the share of the fall that the slope promises which a step must deliver (Armijo)
_LEAST_SHRINK, _MOST_SHRINK = 0.1, 0.5  # the bounds on a rejected step's factor


class Point(NamedTuple):
    """The optimiser's whole state."""

    position: Float[Tensor, " weight"]
    value: float
    gradient: Float[Tensor, " weight"]
    history: tuple[tuple[Tensor, Tensor], ...] = ()
    """The latest steps, and how each changed the gradient."""


def descend(objective: Objective, point: Point, scales: Float[Tensor, " weight"]) -> Point:
    """One step down, or `point` itself if there is none. `scales` is a guess at the inverse curvatures.

    >>> def bowl(x):
    ...     return float((x**2).sum()), 2 * x
    >>> start = torch.tensor([3.0, -1.0])
    >>> descend(bowl, Point(start, *bowl(start)), scales=torch.tensor([0.5, 0.5])).value
    0.0
    """
    direction = -_newton_step(point, scales)
    slope = _dot(direction, point.gradient)
    if not slope < 0:
        return point
    length = 1.0
    for _ in range(_MOST_TRIALS):
        position = point.position + length * direction
        value, gradient = objective(position)
        if value <= point.value + _SUFFICIENT_DECREASE * length * slope:
            step = position - point.position
            change = gradient - point.gradient
            curves_upwards = _dot(step, change) > 0  # any other pair would make a later direction point uphill
            history = (*point.history, (step, change)) if curves_upwards else point.history
            return Point(position, value, gradient, history[-_MEMORY:])
        # Go to the bottom of the parabola through the two values and the slope, within bounds.
        factor = -slope * length / (2 * (value - point.value - slope * length))
        length *= min(_MOST_SHRINK, max(_LEAST_SHRINK, factor))
    return point


def _newton_step(point: Point, scales: Tensor) -> Tensor:
    """The gradient times the approximate inverse Hessian, by the two-loop recursion."""
    vector = point.gradient.clone()
    alphas = []
    for step, change in reversed(point.history):
        alphas.append(_dot(step, vector) / _dot(step, change))
        vector.sub_(change, alpha=alphas[-1])
    vector *= scales
    if point.history:  # the guess is right only up to a factor, which the latest step measures
        step, change = point.history[-1]
        vector *= _dot(step, change) / _dot(change, change * scales)
    for (step, change), alpha in zip(point.history, reversed(alphas), strict=True):
        beta = _dot(change, vector) / _dot(step, change)
        vector.add_(step, alpha=alpha - beta)
    return vector


def _dot(left: Tensor, right: Tensor) -> float:
    return float(torch.sum(left * right))
