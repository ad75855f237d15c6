"""Maximises the conditional likelihood under a Gaussian prior, with the batches shared among a job's processes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from hdpccg.forest.forest import PRODUCTION
from hdpccg.loglinear.features import Candidates, FeatureSet
from hdpccg.loglinear.lbfgs import Point, descend
from hdpccg.loglinear.margins import mistakes
from hdpccg.loglinear.model import LogLinearModel
from hdpccg.loglinear.objective import Term, likelihood
from hdpccg.loglinear.settings import LogLinearSettings, Preliminary
from hdpccg.loglinear.training_forests import Batch
from hdpccg.runs.model_files import StoredModel
from hdpccg.runs.processes import ProcessGroup
from hdpccg.runs.signals import Stopped
from hdpccg.runs.threads import in_threads

_WINDOW = 3  # iterations over which the gain is averaged
_CURVATURE = 0.3  # of the likelihood, for each occurrence of a feature


class State(NamedTuple):
    iteration: int
    point: Point
    earlier: list[float]
    """The objective at the last few iterations."""


class Learner:
    def __init__(
        self,
        blank: LogLinearModel,
        batches: Sequence[Batch],
        settings: LogLinearSettings,
        device: torch.device,
        group: ProcessGroup,
    ) -> None:
        """`blank` has its templates, but no features yet."""
        gold = [Candidates(batch.gold, batch.text, batch.rules) for batch in batches]
        features, counts = FeatureSet.seen_in(gold, blank.features.templates, settings.model.cutoff)
        self._blank, self._settings, self._group = replace(blank, features=features), settings, group
        self.should_stop: Callable[[], bool] = bool

        def terms(number: int) -> Iterator[Term]:
            batch = batches[number]
            for sign, forest in (1, batch.gold), (-1, batch.all()):
                fixed = batch.rule_scores.take(forest.edges[:, PRODUCTION])
                fixed += settings.model.margin * mistakes(forest, batch.gold)
                yield Term.of(sign, gold[number]._replace(forest=forest), features, fixed, device)

        self.terms = list(
            chain(*in_threads(list, [terms(number) for number in range(group.rank, len(batches), group.size)]))
        )
        # The last weight is the supertagger's. A scale of 0 holds it still.
        self._is_learned = settings.model.preliminary is Preliminary.feature
        scales = 1 / (
            _CURVATURE * np.append(counts, sum(batch.text.bounds[-1] for batch in batches)) + settings.model.l2
        )
        scales[-1] *= self._is_learned
        self._scales = torch.tensor(scales, dtype=torch.float32, device=device)

    def _penalty(self, weights: Tensor) -> float:
        free = weights if self._is_learned else weights[:-1]
        return self._settings.model.l2 / 2 * float(free.square().sum(dtype=torch.float64))

    def loss(self, weights: Tensor) -> tuple[float, Tensor]:
        """The negative log posterior, and its gradient."""
        totals = self._group.sum(likelihood(self.terms, weights, self.should_stop))
        if self._group.sum(totals.new_tensor([self.should_stop()])):
            raise Stopped
        gradient = (self._settings.model.l2 * weights - totals[:-1]).to(weights.dtype)
        gradient[-1] *= self._is_learned
        return self._penalty(weights) - float(totals[-1]), gradient

    def initial_state(self) -> State:
        weights = torch.zeros_like(self._scales)
        weights[-1] = self._settings.model.preliminary in (Preliminary.reference, Preliminary.feature)
        return State(0, Point(weights, *self.loss(weights)), [])

    def iterate(self, state: State) -> State:
        earlier = [*state.earlier, state.point.value][-_WINDOW:]
        return State(state.iteration + 1, descend(self.loss, state.point, self._scales), earlier)

    def has_converged(self, state: State) -> bool:
        value, tolerance = state.point.value, self._settings.training.tolerance
        return len(state.earlier) == _WINDOW and state.earlier[0] - value <= _WINDOW * tolerance * abs(value)

    def is_finished(self, state: State) -> bool:
        return self.has_converged(state) or state.iteration >= self._settings.training.max_iterations

    def progress(self, state: State) -> dict[str, Any]:
        point = state.point
        log_likelihood = self._penalty(point.position) - point.value
        return {"iteration": state.iteration, "log_likelihood": log_likelihood, "objective": -point.value}

    def model(self, state: State) -> LogLinearModel:
        weights = state.point.position.cpu().numpy().copy()
        weights[-1] += self._settings.model.preliminary is Preliminary.product
        return replace(self._blank, weights=weights)

    def stored(self, state: State) -> StoredModel:
        """Until it converges, a checkpoint holds the optimiser's memory, which is most of its size."""
        stored = self.model(state).stored({"state": self.progress(state), "earlier": state.earlier})
        if state.point.history and not self.has_converged(state):
            stored.tensors["history"] = torch.stack(list(map(torch.stack, state.point.history))).cpu().numpy()
        return stored

    def resumed(self, stored: StoredModel) -> State:
        weights = self._scales.new_tensor(stored.tensors["weights"])
        weights[-1] -= float(self._settings.model.preliminary is Preliminary.product)
        history = tuple((step, change) for step, change in self._scales.new_tensor(stored.tensors.get("history", [])))
        point = Point(weights, *self.loss(weights), history)
        return State(stored.progress["state"]["iteration"], point, stored.progress["earlier"])
