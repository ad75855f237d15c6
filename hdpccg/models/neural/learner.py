"""Trains the network, an epoch in each iteration, in one process or many.

The number of epochs is fixed beforehand, and the learning rate falls to zero over them, so no held-out tree decides
anything.
"""

from __future__ import annotations

import logging
from dataclasses import asdict, dataclass, replace

from hdpccg.arrays import NamedArrays
from hdpccg.models.family import Job, Learner, Metrics
from hdpccg.models.neural.data import NeuralData
from hdpccg.models.neural.epochs import Plan, train_epoch
from hdpccg.models.neural.model import NeuralModel
from hdpccg.models.neural.preparation import examples_of, untrained_model
from hdpccg.models.neural.settings import NeuralSettings
from hdpccg.neural.batches import Examples
from hdpccg.neural.optimiser import Optimiser, Schedule, uses_mixed_precision, weights_of
from hdpccg.runs.model_files import StoredModel, prefixed, under_prefix

log = logging.getLogger(__name__)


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
        metrics = train_epoch(network, optimiser, self._examples, plan, self._settings.seed, state.epoch, job)
        moments = {} if state.epoch + 1 == plan.epochs else optimiser.moments()
        model = replace(state.model, weights=weights_of(network))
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
