"""Trains the network through the stages of its `Plan`, in one process or many.

All processes draw the same minibatches, and each takes its share of every one's sentences. An iteration's random
numbers depend only on the seed, its number and the process, so a resumed run ends exactly where an unbroken one does.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from hdpccg.arrays import NamedArrays
from hdpccg.corpus.sentence import BLANK
from hdpccg.errors import InputError
from hdpccg.models.family import Job, Learner, Metrics
from hdpccg.models.refined.data import Corpus
from hdpccg.models.refined.decoding import RefinedDecoder
from hdpccg.models.refined.joint import JointScorer
from hdpccg.models.refined.model import RefinedModel
from hdpccg.models.refined.objective import Targets, given_targets, log_likelihoods, revised_targets
from hdpccg.models.refined.preparation import Lessons, untrained_model
from hdpccg.models.refined.settings import RefinedSettings
from hdpccg.models.refined.stages import OVERRIDING_TRUST, STEPS_IN_AN_ITERATION, Iteration, Plan, Stage
from hdpccg.neural.batches import Batch, Examples, draw_minibatches, load_shares
from hdpccg.neural.optimiser import Optimiser, seeded, uses_mixed_precision, weights_of
from hdpccg.runs.model_files import StoredModel, prefixed, under_prefix
from hdpccg.runs.status import show_progress

_LABEL_WEIGHT = 0.5

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class State:
    """All that the next iteration depends on."""

    model: RefinedModel
    iteration: int
    moments: NamedArrays
    """The optimiser's. Each stage starts without."""


class _Source(NamedTuple):
    """Sentences that each step takes a minibatch of."""

    examples: Examples
    batch_size: int
    targets: Callable[[Batch], Targets]


class _Share(NamedTuple):
    """This process's part of a minibatch."""

    batch: Batch
    tokens: int
    """In the whole minibatch."""
    targets: Targets


class RefinedLearner(Learner[State]):
    """The teacher is trained for the initial state, or else comes from the checkpoint. It then parses the corpus."""

    def __init__(self, corpus: Corpus, settings: RefinedSettings, job: Job) -> None:
        self._corpus = corpus
        self._settings = settings
        self._job = job
        self.checkpoint_seconds = settings.training.checkpoint_seconds
        arcs = sum(head is not None for tree in corpus.trees for head in tree.heads)
        self._plan = Plan.of(settings.network, corpus.tokens, arcs)
        self._lessons: Lessons

    def initial_state(self) -> State:
        model = untrained_model(self._corpus, self._settings, self._plan.hidden_size, self._job)
        return self._started(State(model, 0, {}))

    def resumed(self, checkpoint: StoredModel) -> State:
        self._plan = Plan(**checkpoint.progress["plan"])  # a later release might plan otherwise
        model = RefinedModel.from_stored(checkpoint)
        return self._started(State(model, checkpoint.iteration, under_prefix("adam.", checkpoint.tensors)))

    def _started(self, state: State) -> State:
        self._lessons = Lessons.prepare(self._corpus, state.model, self._settings.network.max_length, self._job)
        log.info(
            f"Network: {sum(values.size for values in state.model.weights.values()):,} weights, "
            f"{len(self._plan.iterations)} iterations, {self._plan.steps_before(None):,} steps."
        )
        return replace(state, model=self._with_trust(state.model, state.iteration))

    def _with_trust(self, model: RefinedModel, iterations: int) -> RefinedModel:
        trust = self._plan.trust_after(iterations)
        # A network that has seen no other labels can only copy the teacher's, and on little text it copies them badly.
        has_seen_labels = any(label != BLANK for tree in self._corpus.trees for label in tree.labels)
        return replace(model, trust=trust, label_trust=trust if has_seen_labels else OVERRIDING_TRUST)

    def is_finished(self, state: State) -> bool:
        return state.iteration >= min(len(self._plan.iterations), self._settings.training.max_iterations)

    def iterate(self, state: State) -> tuple[State, Metrics]:
        job = self._job
        device = job.engine.device
        iteration = self._plan.iterations[state.iteration]
        network = state.model.network(device, iteration.dropout).train()
        optimiser = Optimiser(
            network,
            iteration.schedule,
            self._settings.network.weight_decay,
            job.group,
            uses_mixed_precision(self._settings.network.mixed_precision, device),
            steps_done=iteration.steps.start,
            moments=state.moments,
        )
        members = torch.tensor(state.model.labels.members).to(device)
        totals = torch.zeros(2, dtype=torch.float64, device=device)  # the log-likelihood, and the sentences

        def loss(share: _Share) -> Tensor:
            of_heads, of_labels = log_likelihoods(network, share.batch, share.targets, members)
            totals[0] += (of_heads + of_labels).detach()
            totals[1] += len(share.batch.lengths)
            return -(of_heads + _LABEL_WEIGHT * of_labels) / share.tokens

        sources = self._sources(state, iteration.stage)
        with seeded(device, self._settings.seed, state.iteration, job.group.rank):
            streams = [self._shares(source, iteration, state.iteration) for source in sources]
            for step, shares in enumerate(zip(*streams, strict=True)):
                job.stop_if_asked()
                optimiser.step([partial(loss, share) for share in shares if share is not None])
                show_progress(self._plan.steps_before(state.iteration) + step + 1, self._plan.steps_before(None))

        log_likelihood, sentences = job.group.sum(totals).tolist()
        if not np.isfinite(log_likelihood):
            raise InputError("the network diverged; lower network.learning_rate, or set network.mixed_precision=false")
        model = self._with_trust(replace(state.model, weights=weights_of(network)), state.iteration + 1)
        moments = {} if iteration.steps.stop == iteration.schedule.steps else optimiser.moments()
        metrics = {"log_likelihood": log_likelihood, "sentences": int(sentences), "stage": iteration.stage.value}
        return State(model, state.iteration + 1, moments), metrics

    def _sources(self, state: State, stage: Stage) -> list[_Source]:
        plan = self._plan
        model = state.model
        sources = []
        if stage is not Stage.imitation and self._lessons.trees is not None:
            sources.append(_Source(self._lessons.trees, plan.tree_batch_size, given_targets))
        if stage is Stage.trees:
            return sources
        text = self._lessons.draw_text(plan.batch_size * STEPS_IN_AN_ITERATION, self._settings.seed, state.iteration)
        if stage is Stage.imitation:
            return [_Source(text, plan.batch_size, given_targets)]
        scorer = JointScorer(model.network(self._job.engine.device), model.trust, model.labels, model.trust)
        revise = partial(revised_targets, scorer, self._job.engine.backend, plan.locality)
        return [*sources, _Source(text, plan.batch_size, revise)]

    def _shares(self, source: _Source, iteration: Iteration, number: int) -> Iterator[_Share | None]:
        """One for each step. It is None where a minibatch has too few sentences to go round."""
        random = np.random.default_rng((self._settings.seed, number))
        minibatches = draw_minibatches(source.examples.lengths, source.batch_size, len(iteration.steps), random)
        for share in load_shares(source.examples, minibatches, self._job.group, self._job.engine.device):
            yield None if share is None else _Share(*share, source.targets(share[0]))

    def describe(self, metrics: Metrics) -> str:
        per_sentence = metrics["log_likelihood"] / metrics["sentences"]
        return f"{metrics['stage']:<9}  log-likelihood {per_sentence:.2f} a sentence"

    def summary(self, state: State) -> Metrics:
        return {"tokens": self._corpus.tokens, "trees": len(self._corpus.trees), "plan": asdict(self._plan)}

    def stored(self, state: State) -> StoredModel:
        counts = RefinedDecoder(state.model, self._job.engine, {}).count_categories(self._lessons.sample)
        progress = {
            "state": {"iteration": state.iteration},
            "plan": asdict(self._plan),
            "lexicon": list(counts.items()),
        }
        stored = state.model.stored(progress)
        return stored._replace(tensors=stored.tensors | prefixed("adam.", state.moments))
