"""Variational EM over a corpus, in one process or many."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch

from hdpccg.chart.engine import Engine
from hdpccg.corpus.batching import shard
from hdpccg.corpus.packed import Sequences
from hdpccg.errors import InputError
from hdpccg.induction.events import Events
from hdpccg.induction.expectation import DeviceCorpus, Rows, Statistics
from hdpccg.induction.m_step import MStep
from hdpccg.induction.model import InducedModel
from hdpccg.induction.seed_lexicon import Entry
from hdpccg.induction.settings import Algorithm, InductionSettings, LexiconSource
from hdpccg.induction.survey import overgenerate, prune
from hdpccg.runs.processes import ProcessGroup
from hdpccg.runs.signals import Stopped

_TRACE = 1e-9


@dataclass(frozen=True)
class Progress:
    iteration: int = 0
    steps: int = 0
    """M-steps so far; stochastic training takes many in an iteration."""
    log_likelihood: float | None = None
    change: float | None = None
    """The relative change in log-likelihood over the last iteration."""


@dataclass(frozen=True)
class State:
    """All that the next iteration depends on."""

    model: InducedModel
    progress: Progress


class Learner:
    def __init__(
        self,
        sequences: Sequences,
        settings: InductionSettings,
        engine: Engine,
        group: ProcessGroup | None = None,
        should_stop: Callable[[], bool] = bool,
        seeds: Sequence[Entry] = (),
    ) -> None:
        """Induce the lexicon and parse the corpus once, to see what of the grammar is in use."""
        self._settings, self._engine, self._should_stop = settings, engine, should_stop
        self._group = group or ProcessGroup()
        vocabulary, conventions = sequences.vocabulary, settings.conventions(sequences.vocabulary.tagset)
        self._corpus = DeviceCorpus(sequences, vocabulary, conventions, engine, should_stop)
        candidate = overgenerate(sequences, settings, seeds)
        candidate = candidate._replace(prior=candidate.prior.map(self._to_device))
        survey, self._rows = self._corpus.first_pass(*candidate, self._own_rows(sequences))
        survey = self._summed(survey)
        self.sentences = survey.sentences
        """How many have a derivation; the others are left out."""
        if not self.sentences:
            raise InputError(
                "no sentence has a derivation; check the tags and any seed lexicon or brackets, or give more text"
            )
        counts = survey.counts
        if settings.grammar.lexicon is LexiconSource.open:  # what no parse has used yet stays possible
            counts = Events(
                *(count + _TRACE * prior.isfinite() for count, prior in zip(counts, candidate.prior, strict=True))
            )
        candidate, counts = prune(candidate, counts)
        self._grammar, self._m_step = candidate.grammar, MStep(candidate, vocabulary, counts, settings.model)
        model = InducedModel(vocabulary, self._grammar, conventions, self._m_step.initial_weights(), counts)
        self.initial_state = State(model, Progress())

    def _to_device(self, tensor: torch.Tensor) -> torch.Tensor:
        return tensor.to(self._engine.device)

    def _own_rows(self, sequences: Sequences) -> Rows:
        return shard(sequences.lengths, self._group.rank, self._group.size)

    def _summed(self, own: Statistics) -> Statistics:
        """Add up over processes. The wish to stop travels along, so that all stop at the same point."""
        message = self._group.sum(torch.cat((own.vector, own.vector.new_full((1,), self._should_stop()))))
        if message[-1]:
            raise Stopped
        return own._replace(vector=message[:-1])

    def is_finished(self, state: State) -> bool:
        progress, training = state.progress, self._settings.training
        converged = progress.change is not None and progress.change < training.tolerance
        return converged or progress.iteration >= training.max_iterations

    def iterate(self, state: State) -> State:
        """One pass over the corpus. The log-likelihood is that of the weights in use during the pass."""
        weights, counts = state.model.weights.map(self._to_device), state.model.counts.map(self._to_device)
        steps, log_likelihood = state.progress.steps, 0.0
        minibatches = self._minibatches(state.progress.iteration)
        for rows in minibatches:
            statistics = self._summed(self._corpus.expect(self._grammar, weights, rows))
            steps, log_likelihood = steps + 1, log_likelihood + statistics.log_likelihood
            step = 1.0 if len(minibatches) == 1 else steps**-self._settings.training.step_decay
            counts = Events(
                *(old.lerp(new * len(minibatches), step) for old, new in zip(counts, statistics.counts, strict=True))
            )
            weights = self._m_step.weights(counts)
        before = state.progress.log_likelihood
        change = None if before is None else abs(log_likelihood - before) / max(abs(before), 1.0)
        progress = Progress(state.progress.iteration + 1, steps, log_likelihood, change)
        return State(replace(state.model, weights=weights, counts=counts), progress)

    def _minibatches(self, iteration: int) -> list[Rows]:
        """This process's rows of each minibatch. The draw does not depend on the number of processes."""
        training, size = self._settings.training, len(self._corpus.sequences.lengths)
        if training.algorithm is Algorithm.batch:
            return [self._rows]
        count = -(-size // training.minibatch_size)
        member_of = (np.random.default_rng((self._settings.seed, iteration)).permutation(size) % count)[self._rows]
        return np.split(
            self._rows[np.argsort(member_of, kind="stable")], np.bincount(member_of, minlength=count).cumsum()[:-1]
        )

    def held_out(self, sequences: Sequences) -> Callable[[InducedModel], Statistics]:
        """A function that scores `sequences`, leaving out those with no derivation."""
        first = self.initial_state.model
        corpus = DeviceCorpus(sequences, first.vocabulary, first.conventions, self._engine, self._should_stop)
        _, rows = corpus.first_pass(self._grammar, first.weights, self._own_rows(sequences))
        return lambda model: self._summed(corpus.expect(self._grammar, model.weights.map(self._to_device), rows))
