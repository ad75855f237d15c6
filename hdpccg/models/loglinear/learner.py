"""Maximises the conditional likelihood under a Gaussian prior, by L-BFGS.

The batches are dealt out among a job's processes. Each sums the gradient of its own, the sums are added up, and every
process then takes the same step.

The last weight is that of the supertagger's log probability, which is the paper's *preliminary distribution*. The four
values of `model.preliminary` differ only in that weight:

                 in training    in parsing
    filter       0              0
    product      0              1
    reference    1              1
    feature      learned        as learned
"""

from __future__ import annotations

import logging
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from hdpccg.forest.forest import PRODUCTION
from hdpccg.models.family import Job, Learner, Metrics
from hdpccg.models.loglinear.features import FeatureSet, ForestWithTokens
from hdpccg.models.loglinear.lbfgs import Point, descend
from hdpccg.models.loglinear.margins import mistakes
from hdpccg.models.loglinear.model import SUPERTAGGER, LogLinearModel
from hdpccg.models.loglinear.objective import Objective, Term
from hdpccg.models.loglinear.preparation import Prepared
from hdpccg.models.loglinear.settings import LogLinearSettings, Preliminary
from hdpccg.models.loglinear.training_forests import TrainingBatch
from hdpccg.runs.model_files import StoredModel
from hdpccg.runs.threads import in_threads

_WINDOW = 3  # iterations over which the gain is averaged
_CURVATURE = 0.3  # of the likelihood, for each occurrence of a feature

log = logging.getLogger(__name__)


class State(NamedTuple):
    """All that the next iteration depends on."""

    iteration: int
    point: Point
    earlier: list[float]
    """The loss at the last few iterations."""


class LogLinearLearner(Learner[State]):
    """Making one chooses the features, and builds this process's forests with their feature matrices."""

    def __init__(self, prepared: Prepared, settings: LogLinearSettings, job: Job) -> None:
        self._settings = settings
        self._job = job
        self._sentences = prepared.sentences
        self.checkpoint_seconds = settings.training.checkpoint_seconds
        batches = prepared.batches
        gold = [ForestWithTokens(batch.gold, batch.tokens, batch.rules) for batch in batches]
        features, counts = FeatureSet.seen_in(gold, prepared.model.features.templates, settings.model.cutoff)
        self._untrained = replace(prepared.model, features=features)
        own_batches = batches[job.group.rank :: job.group.size]
        terms = list(chain.from_iterable(in_threads(self._terms_of, own_batches)))
        self._objective = Objective(terms, job.engine.device, job.engine.budget)

        # A common feature makes the objective curve more sharply, and so takes smaller steps.
        self._learns_supertagger = settings.model.preliminary is Preliminary.feature
        tokens = sum(batch.tokens.bounds[-1] for batch in batches)
        scales = 1 / (_CURVATURE * np.append(counts, tokens) + settings.model.l2)
        if not self._learns_supertagger:
            scales[SUPERTAGGER] = 0
        self._scales = torch.tensor(scales, dtype=torch.float32, device=job.engine.device)

        own_edges = sum(len(term.graph.parent) for term in terms)
        self._edges = int(job.group.sum(torch.tensor([own_edges], device=job.engine.device)))
        log.info(f"{len(counts):,} features on forests of {self._edges:,} edges. Running on {job.engine.device}.")

    def _terms_of(self, batch: TrainingBatch) -> list[Term]:
        terms = []
        for sign, forest in ((1, batch.gold), (-1, batch.make_candidates())):
            fixed_scores = batch.rule_scores.take(forest.edges[:, PRODUCTION])
            fixed_scores += self._settings.model.margin * mistakes(forest, batch.gold)
            candidates = ForestWithTokens(forest, batch.tokens, batch.rules)
            terms.append(Term.of(sign, candidates, self._untrained.features, fixed_scores))
        return terms

    def loss(self, weights: Tensor) -> tuple[float, Tensor]:
        """The negative log posterior, and its gradient."""
        totals = self._job.group.sum(self._objective(weights, self._job.should_stop))
        self._job.stop_if_asked()
        likelihood_gradient = totals[:-1]
        log_likelihood = float(totals[-1])
        gradient = (self._settings.model.l2 * weights - likelihood_gradient).to(weights.dtype)
        gradient[SUPERTAGGER] *= self._learns_supertagger
        return self._penalty(weights) - log_likelihood, gradient

    def _penalty(self, weights: Tensor) -> float:
        learned = weights if self._learns_supertagger else weights[:SUPERTAGGER]
        return self._settings.model.l2 / 2 * float(learned.square().sum(dtype=torch.float64))

    def initial_state(self) -> State:
        weights = torch.zeros_like(self._scales)
        if self._settings.model.preliminary in (Preliminary.reference, Preliminary.feature):
            weights[SUPERTAGGER] = 1
        return State(0, Point(weights, *self.loss(weights)), [])

    def iterate(self, state: State) -> tuple[State, Metrics]:
        earlier = [*state.earlier, state.point.value][-_WINDOW:]
        following = State(state.iteration + 1, descend(self.loss, state.point, self._scales), earlier)
        return following, self._likelihoods(following) | {"sentences": self._sentences}

    def _likelihoods(self, state: State) -> Metrics:
        loss = state.point.value
        return {"log_likelihood": self._penalty(state.point.position) - loss, "objective": -loss}

    def _has_converged(self, state: State) -> bool:
        if len(state.earlier) < _WINDOW:
            return False
        loss = state.point.value
        return state.earlier[0] - loss <= _WINDOW * self._settings.training.tolerance * abs(loss)

    def is_finished(self, state: State) -> bool:
        return self._has_converged(state) or state.iteration >= self._settings.training.max_iterations

    def summary(self, state: State) -> Metrics:
        return self._likelihoods(state) | {"sentences": self._sentences, "edges": self._edges}

    @property
    def _added_for_parsing(self) -> float:
        return 1.0 if self._settings.model.preliminary is Preliminary.product else 0.0

    def model(self, state: State) -> LogLinearModel:
        """The parser with this state's weights."""
        weights = state.point.position.cpu().numpy().copy()
        weights[SUPERTAGGER] += self._added_for_parsing
        return replace(self._untrained, weights=weights)

    def stored(self, state: State) -> StoredModel:
        """Until it converges, a checkpoint holds the optimiser's memory, which is most of its size."""
        progress = {"state": {"iteration": state.iteration, **self._likelihoods(state)}, "earlier": state.earlier}
        stored = self.model(state).stored(progress)
        if state.point.history and not self._has_converged(state):
            stored.tensors["history"] = torch.stack([torch.stack(pair) for pair in state.point.history]).cpu().numpy()
        return stored

    def resumed(self, checkpoint: StoredModel) -> State:
        weights = self._scales.new_tensor(checkpoint.tensors["weights"])
        weights[SUPERTAGGER] -= self._added_for_parsing
        pairs = self._scales.new_tensor(checkpoint.tensors.get("history", []))
        history = tuple((step, change) for step, change in pairs)
        return State(checkpoint.iteration, Point(weights, *self.loss(weights), history), checkpoint.progress["earlier"])
