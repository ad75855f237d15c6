"""Trains the network, an epoch in each iteration, in one process or many.

The number of epochs is fixed beforehand, and the learning rate falls to zero over them, so no held-out tree decides
anything. An epoch's random numbers depend only on the seed, its number and the process, so a resumed run ends exactly
where an unbroken one does.
"""

from __future__ import annotations

import logging
from dataclasses import asdict, dataclass, replace
from functools import partial

import numpy as np
import torch
from torch import Tensor

from hdpccg.arrays import NamedArrays
from hdpccg.errors import InputError
from hdpccg.models.family import Job, Learner, Metrics
from hdpccg.models.neural.data import NeuralData
from hdpccg.models.neural.model import NeuralModel
from hdpccg.models.neural.preparation import examples_of, untrained_model
from hdpccg.models.neural.settings import NeuralSettings
from hdpccg.neural.batches import Batch, Examples, draw_minibatches, load_shares
from hdpccg.neural.encoder import without_tags
from hdpccg.neural.optimiser import Optimiser, Schedule, seeded, uses_mixed_precision, weights_of
from hdpccg.runs.model_files import StoredModel, prefixed, under_prefix
from hdpccg.runs.status import show_progress

_SHOWN_WITH_TAGS = 0.2  # of the sentences. Text may come with tags or without, and without is harder to learn.
# A treebank of this size gets the plain numbers of `Plan.of`. For others, they are scaled by powers of the ratio.
_USUAL_TOKENS = 200_000

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Plan:
    """The settings that follow from the treebank's size, unless the user gave them. A checkpoint stores them."""

    epochs: int
    batch_size: int
    steps_in_an_epoch: int
    weight_decay: float

    @classmethod
    def of(cls, settings: NeuralSettings, tokens: int) -> Plan:
        """A small treebank gets more epochs, smaller batches and more decay. A pretrained encoder needs fewer epochs.

        >>> Plan.of(NeuralSettings(), tokens=200_000)
        Plan(epochs=40, batch_size=1000, steps_in_an_epoch=200, weight_decay=0.2)
        """
        size = tokens / _USUAL_TOKENS
        given = settings.training
        usual_epochs = 40 if settings.model.encoder is None else 10
        more_epochs = min(2, size**-0.2) if size < 1 else max(0.25, size**-0.5)
        batch_size = given.batch_size or round(1000 * size**0.35)
        return cls(
            epochs=given.epochs or round(usual_epochs * more_epochs),
            batch_size=batch_size,
            steps_in_an_epoch=max(1, round(tokens / batch_size)),
            weight_decay=round(min(1, 0.2 * size**-0.5), 2) if given.weight_decay is None else given.weight_decay,
        )

    @property
    def steps(self) -> int:
        """In all epochs."""
        return self.epochs * self.steps_in_an_epoch


@dataclass(frozen=True)
class State:
    """All that the next epoch depends on."""

    model: NeuralModel
    epoch: int
    moments: NamedArrays
    """The optimiser's. A finished model has none."""


class NeuralLearner(Learner[State]):
    """The grammar and the vocabulary are made for the initial state, or else come from the checkpoint."""

    def __init__(self, data: NeuralData, settings: NeuralSettings, job: Job) -> None:
        self._data = data
        self._settings = settings
        self._job = job
        self.checkpoint_seconds = settings.training.checkpoint_seconds
        self._plan = Plan.of(settings, sum(len(sentence.words) for sentence in data.train))
        self._examples: Examples

    def initial_state(self) -> State:
        return self._started(State(untrained_model(self._data, self._settings, self._job.group), 0, {}))

    def resumed(self, checkpoint: StoredModel) -> State:
        self._plan = Plan(**checkpoint.progress["plan"])  # a later release might plan otherwise
        model = NeuralModel.from_stored(checkpoint)
        return self._started(State(model, checkpoint.iteration, under_prefix("adam.", checkpoint.tensors)))

    def _started(self, state: State) -> State:
        self._examples = examples_of(self._data.train, state.model)
        weights = sum(values.size for values in state.model.weights.values())
        log.info(f"Network: {weights:,} weights, {self._plan.epochs} epochs, {self._plan.steps:,} steps.")
        return state

    def is_finished(self, state: State) -> bool:
        return state.epoch >= min(self._plan.epochs, self._settings.training.max_iterations)

    def iterate(self, state: State) -> tuple[State, Metrics]:
        job = self._job
        plan = self._plan
        training = self._settings.training
        device = job.engine.device
        steps_done = state.epoch * plan.steps_in_an_epoch
        network = state.model.network(device, self._settings.model.dropout).train()
        optimiser = Optimiser(
            network,
            Schedule(training.learning_rate, plan.steps),
            plan.weight_decay,
            job.group,
            uses_mixed_precision(training.mixed_precision, device),
            steps_done,
            state.moments,
            own_peaks={"pretrained": training.encoder_learning_rate},
        )
        total = torch.zeros(1, dtype=torch.float64, device=device)

        def loss(batch: Batch, tokens: int) -> Tensor:
            loses_its_tags = torch.rand(len(batch.lengths), device=device) >= _SHOWN_WITH_TAGS
            log_likelihood = network.log_likelihood(
                batch._replace(attributes=without_tags(batch.attributes, loses_its_tags))
            )
            total.add_(log_likelihood.detach())
            return -log_likelihood / tokens

        random = np.random.default_rng((self._settings.seed, state.epoch))
        minibatches = draw_minibatches(self._examples.lengths, plan.batch_size, plan.steps_in_an_epoch, random)
        with seeded(device, self._settings.seed, state.epoch, job.group.rank):
            for step, share in enumerate(load_shares(self._examples, minibatches, job.group, device), steps_done + 1):
                job.stop_if_asked()
                optimiser.step([] if share is None else [partial(loss, *share)])
                show_progress(step, plan.steps)

        log_likelihood = job.group.sum(total).item()
        if not np.isfinite(log_likelihood):
            raise InputError(
                "the network diverged; lower training.learning_rate, or set training.mixed_precision=false"
            )
        moments = {} if state.epoch + 1 == plan.epochs else optimiser.moments()
        model = replace(state.model, weights=weights_of(network))
        metrics = {"log_likelihood": log_likelihood, "sentences": sum(map(len, minibatches))}
        return State(model, state.epoch + 1, moments), metrics

    def describe(self, metrics: Metrics) -> str:
        return (
            f"of {self._plan.epochs}  log-likelihood {metrics['log_likelihood'] / metrics['sentences']:.2f} a sentence"
        )

    def summary(self, state: State) -> Metrics:
        return {"plan": asdict(self._plan)}

    def stored(self, state: State) -> StoredModel:
        stored = state.model.stored({"state": {"iteration": state.epoch}, "plan": asdict(self._plan)})
        return stored._replace(tensors=stored.tensors | prefixed("adam.", state.moments))
