"""Variational EM over a corpus, in one process or many (Bisk and Hockenmaier 2013, section 5).

An iteration is one pass. Each process takes the expected counts of its own shard, the counts are summed over the
processes, and then every process makes the same small M-step. So the only thing that is ever sent is one vector.

`training.algorithm=stochastic` is stochastic variational inference (Hoffman et al. 2013). It makes an M-step after each
minibatch, from a running average of the counts. Batch training is the case of one minibatch and a step of 1.
"""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from math import ceil

import numpy as np
import torch

from hdpccg.corpus.batching import shard
from hdpccg.corpus.packed import Sequences
from hdpccg.errors import InputError
from hdpccg.models.family import Job, Learner, Metrics
from hdpccg.models.induction.events import Events
from hdpccg.models.induction.expectation import DeviceCorpus, Rows, Statistics
from hdpccg.models.induction.initial_grammar import InitialGrammar, overgenerate, overgenerate_roles, prune, prune_rare
from hdpccg.models.induction.m_step import MStep
from hdpccg.models.induction.model import InducedModel
from hdpccg.models.induction.roles.directions import find_directions
from hdpccg.models.induction.roles.prices import PRICES, Prices
from hdpccg.models.induction.roles.prior import RolePrior
from hdpccg.models.induction.seed_lexicon import SeedEntry
from hdpccg.models.induction.settings import Algorithm, GrammarSettings, InductionSettings, LexiconSource
from hdpccg.models.induction.storage import from_stored, to_stored
from hdpccg.runs.model_files import StoredModel
from hdpccg.runs.signals import Stopped

_TRACE = 1e-9  # a count that keeps an event possible, and is too small to matter otherwise

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Progress:
    """How far training has come. The fields are stored by name."""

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


class InductionLearner(Learner[State]):
    """Making one induces the lexicon, and parses the corpus once to see what of the grammar is in use.

    Args:
        sequences: the training text.
        settings: of the run.
        job: where to run.
        seeds: the user's seed lexicon.
        held_out: text whose likelihood is logged after each iteration. It has no effect on the model.
        prices: of a role grammar. Only the scripts that tune them give others.
    """

    def __init__(
        self,
        sequences: Sequences,
        settings: InductionSettings,
        job: Job,
        seeds: Sequence[SeedEntry] = (),
        held_out: Sequences | None = None,
        prices: Prices = PRICES,
    ) -> None:
        self._settings = settings
        self._job = job
        self.checkpoint_seconds = settings.training.checkpoint_seconds
        vocabulary = sequences.vocabulary
        conventions = settings.conventions(vocabulary.tagset)
        if settings.grammar.roles:
            prior = RolePrior(vocabulary, find_directions(sequences), prices, settings.model, conventions.content_heads)
            conventions = prior.added_to(conventions)
            initial = overgenerate_roles(sequences, settings.grammar, prior, seeds)
        else:
            initial = overgenerate(sequences, settings, seeds)
        self._corpus = DeviceCorpus(sequences, vocabulary, conventions, job)
        initial = initial._replace(prior=initial.prior.to(job.engine.device))
        own_statistics, self._rows = self._corpus.first_pass(initial.grammar, initial.prior, self._own_rows(sequences))
        statistics = self._summed(own_statistics)
        self.sentences = statistics.sentences
        """How many have a derivation; the others are left out."""
        self._unparsed = int(sequences.weights.sum()) - self.sentences
        if not self.sentences:
            raise InputError(
                "no sentence has a derivation; check the tags and any seed lexicon or brackets, or give more text"
            )

        # With a narrower lexicon, or with brackets, a rare rule may be some sentence's only way.
        is_unconstrained = not seeds and not sequences.has_brackets
        initial, counts = _pruned(initial, statistics.counts, settings.grammar, is_unconstrained)
        self._grammar = initial.grammar
        if settings.grammar.roles:
            initial = initial._replace(prior=initial.prior.map(lambda part: prices.share_kept * part))
        self._m_step = MStep(initial, vocabulary, counts, settings.model)
        # The prices make the first pass worth learning from. Without them it only shows what is possible.
        weights = self._m_step.weights(counts) if settings.grammar.roles else self._m_step.initial_weights()
        self._initial_model = InducedModel(vocabulary, self._grammar, conventions, weights, counts)

        self._held_out: tuple[DeviceCorpus, Rows] | None = None
        if held_out is not None:
            corpus = DeviceCorpus(held_out, vocabulary, conventions, job)
            _, parsable_rows = corpus.first_pass(self._grammar, weights, self._own_rows(held_out))
            self._held_out = corpus, parsable_rows
        self._announce()

    def _announce(self) -> None:
        engine = self._job.engine
        processes = self._job.group.size
        log.info(
            f"Grammar: {len(self._grammar.lexical_categories)} lexical categories, {len(self._grammar.rules)} rules. "
            f"{self._unparsed:,} sentences have no derivation and are left out. "
            f"Running on {engine.device} with the {engine.backend.name} back end"
            + (f", in {processes} processes." if processes > 1 else ".")
        )

    def _own_rows(self, sequences: Sequences) -> Rows:
        return shard(sequences.lengths, self._job.group.rank, self._job.group.size)

    def _summed(self, own: Statistics) -> Statistics:
        """Add up over processes. The wish to stop travels along, so that all stop at the same point."""
        wants_to_stop = own.vector.new_full((1,), self._job.should_stop())
        message = self._job.group.sum(torch.cat((own.vector, wants_to_stop)))
        if message[-1]:
            raise Stopped
        return own._replace(vector=message[:-1])

    def initial_state(self) -> State:
        return State(self._initial_model, Progress())

    def is_finished(self, state: State) -> bool:
        progress = state.progress
        training = self._settings.training
        has_converged = progress.change is not None and progress.change < training.tolerance
        return has_converged or progress.iteration >= training.max_iterations

    def iterate(self, state: State) -> tuple[State, Metrics]:
        """One pass over the corpus. The log-likelihood is that of the weights in use during the pass."""
        weights = state.model.weights.to(self._job.engine.device)
        counts = state.model.counts.to(self._job.engine.device)
        steps = state.progress.steps
        log_likelihood = 0.0
        minibatches = self._minibatches(state.progress.iteration)
        for rows in minibatches:
            statistics = self._summed(self._corpus.expect(self._grammar, weights, rows))
            log_likelihood += statistics.log_likelihood
            steps += 1
            step_size = 1.0 if len(minibatches) == 1 else steps**-self._settings.training.step_decay
            as_if_whole_corpus = (part * len(minibatches) for part in statistics.counts)
            counts = Events(*(old.lerp(new, step_size) for old, new in zip(counts, as_if_whole_corpus, strict=True)))
            weights = self._m_step.weights(counts)

        before = state.progress.log_likelihood
        change = None if before is None else abs(log_likelihood - before) / max(abs(before), 1.0)
        progress = Progress(state.progress.iteration + 1, steps, log_likelihood, change)
        model = replace(state.model, weights=weights, counts=counts)
        return State(model, progress), {"log_likelihood": log_likelihood, "sentences": self.sentences}

    def _minibatches(self, iteration: int) -> list[Rows]:
        """This process's rows of each minibatch. The draw does not depend on the number of processes."""
        training = self._settings.training
        if training.algorithm is Algorithm.batch:
            return [self._rows]
        corpus_size = len(self._corpus.sequences.lengths)
        count = ceil(corpus_size / training.minibatch_size)
        shuffled = np.random.default_rng((self._settings.seed, iteration)).permutation(corpus_size)
        minibatch_of_row = (shuffled % count)[self._rows]
        grouped = self._rows[np.argsort(minibatch_of_row, kind="stable")]
        sizes = np.bincount(minibatch_of_row, minlength=count)
        return np.split(grouped, sizes.cumsum()[:-1])

    def held_out_metrics(self, state: State) -> Metrics:
        if self._held_out is None:
            return {}
        corpus, rows = self._held_out
        weights = state.model.weights.to(self._job.engine.device)
        statistics = self._summed(corpus.expect(self._grammar, weights, rows))
        return {"dev_log_likelihood": statistics.log_likelihood, "dev_sentences": statistics.sentences}

    def summary(self, state: State) -> Metrics:
        return asdict(state.progress) | {"unparsed": self._unparsed}

    def stored(self, state: State) -> StoredModel:
        return to_stored(state.model, {"state": asdict(state.progress)})

    def resumed(self, checkpoint: StoredModel) -> State:
        return State(from_stored(checkpoint), Progress(**checkpoint.progress["state"]))


def _pruned(
    initial: InitialGrammar, counts: Events, settings: GrammarSettings, is_unconstrained: bool
) -> tuple[InitialGrammar, Events]:
    """The part of the grammar that training goes on with, given the counts of the first pass."""
    if settings.lexicon is not LexiconSource.open:
        return prune(initial, counts)
    # In an open lexicon, what no parse has used yet stays possible.
    counts = Events(*(own + _TRACE * prior.isfinite() for own, prior in zip(counts, initial.prior, strict=True)))
    return prune_rare(initial, counts) if settings.roles and is_unconstrained else prune(initial, counts)
