"""The E-step: the expected counts of a corpus under the current weights.

The corpus goes to the device once. Each batch is cut from it, scored, and run through inside and outside there, and
its counts are summed in float64 there too. So a pass moves nothing between host and device.
"""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np
import torch
from jaxtyping import Float
from numpy.typing import NDArray
from torch import Tensor

from hdpccg.chart.grammar import Grammar
from hdpccg.corpus.packed import Sequences
from hdpccg.corpus.vocabulary import TYPE_BITS, Vocabulary
from hdpccg.models.family import Job
from hdpccg.models.induction.events import Events, Scorer, only_root, padded
from hdpccg.models.induction.lexical_counts import sum_by_type
from hdpccg.models.induction.settings import Conventions

Rows = NDArray[np.int64]
"""Positions among the `Sequences`, ascending."""

_LOG_LIKELIHOOD, _SENTENCES, _COUNTS = range(3)  # where each begins in the vector


class Statistics(NamedTuple):
    """Sums over sentences, in one vector so that processes can add them up in one exchange."""

    vector: Float[Tensor, " statistic"]
    like: Events
    """Any events of the same shapes."""

    @classmethod
    def zeros(cls, like: Events) -> Statistics:
        """The statistics of no sentences."""
        size = _COUNTS + sum(part.numel() for part in like)
        return cls(torch.zeros(size, dtype=torch.float64, device=like.rule.device), like)

    @property
    def counts(self) -> Events:
        """The expected count of each event."""
        pieces = self.vector[_COUNTS:].split([part.numel() for part in self.like])
        return Events(*(piece.view(part.shape) for piece, part in zip(pieces, self.like, strict=True)))

    @property
    def log_likelihood(self) -> float:
        """Of the sentences that have a derivation."""
        return float(self.vector[_LOG_LIKELIHOOD])

    @property
    def sentences(self) -> int:
        """How many have a derivation."""
        return round(float(self.vector[_SENTENCES]))


class DeviceCorpus:
    """Sequences on the job's device, in the types of a model's vocabulary."""

    def __init__(self, sequences: Sequences, vocabulary: Vocabulary, conventions: Conventions, job: Job) -> None:
        self.sequences = sequences
        self._vocabulary = vocabulary
        self._conventions = conventions
        self._job = job
        self._has_brackets = sequences.has_brackets
        self._codes = self._on_device(recoded(sequences, vocabulary))
        self._starts = self._on_device(sequences.starts)
        self._lengths = self._on_device(sequences.lengths.astype(np.int64))
        self._frequencies = self._on_device(sequences.weights.astype(np.float64))
        self._roots = torch.zeros_like(self._lengths)
        self._is_parsed = torch.zeros_like(self._lengths, dtype=torch.bool)

    def _on_device(self, array: np.ndarray) -> Tensor:
        return torch.from_numpy(array).to(self._job.engine.device)

    def first_pass(self, grammar: Grammar, weights: Events, rows: Rows) -> tuple[Statistics, Rows]:
        """`expect`, and the rows that have a derivation.

        Where roots are ordered, each row's is settled here, for good: it is the first that gives a derivation.
        """
        total = Statistics.zeros(weights)
        unparsed = rows
        for root in range(len(grammar.roots) if self._conventions.ordered_roots else 1):
            self._roots[self._on_device(unparsed)] = root
            total.vector.add_(self.expect(grammar, weights, unparsed).vector)
            unparsed = unparsed[~self._is_parsed.cpu().numpy()[unparsed]]
        return total, np.setdiff1d(rows, unparsed, assume_unique=True)

    def expect(self, grammar: Grammar, weights: Events, rows: Rows) -> Statistics:
        """Inside and outside on `rows`. Returns early, with partial sums, when the job is asked to stop."""
        engine = self._job.engine
        scorer = Scorer(grammar, self._vocabulary, self._conventions, weights.map(Tensor.float), self._has_brackets)
        host_lengths = self.sequences.lengths[rows]
        device_rows = self._on_device(rows)
        type_count = len(weights.lexical)

        def expect_batch(batch: slice) -> Tensor:
            chosen = device_rows[batch]
            lengths = self._lengths[chosen]
            frequencies = self._frequencies[chosen]
            codes = padded(self._codes, self._starts[chosen], lengths, words=int(host_lengths[batch.stop - 1]))
            scores = scorer(codes, lengths)
            if self._conventions.ordered_roots:
                scores = only_root(scores, self._roots[chosen])
            log_partitions, counts = engine.backend.expectations(grammar, scores, lengths)
            is_parsed = log_partitions > -inf
            self._is_parsed[chosen] = is_parsed
            likelihoods_and_ones = torch.stack((log_partitions.masked_fill(~is_parsed, 0).double(), is_parsed.double()))
            # Held-out text may have one more type, for the tags that the model lacks.
            lexical = sum_by_type(type_count + 1, codes & TYPE_BITS, counts.lexical, frequencies)[:type_count]
            return torch.cat(
                (
                    likelihoods_and_ones @ frequencies,
                    lexical.flatten(),
                    frequencies @ counts.rule.double(),
                    frequencies @ counts.root.double(),
                )
            )

        total = Statistics.zeros(weights)
        for _, sums in engine.map(expect_batch, grammar, host_lengths):
            total.vector.add_(sums)
            if self._job.should_stop():
                break
        return total


def recoded(sequences: Sequences, vocabulary: Vocabulary) -> NDArray[np.int64]:
    """The codes, with `vocabulary`'s types in them. A punctuation tag that it lacks counts as unknown."""
    if sequences.vocabulary is vocabulary:
        return sequences.codes
    types = vocabulary.types_in(sequences.vocabulary)
    types[types < 0] = len(vocabulary)
    codes: NDArray[np.int64] = (sequences.codes & ~TYPE_BITS) | types[sequences.codes & TYPE_BITS]
    return codes
