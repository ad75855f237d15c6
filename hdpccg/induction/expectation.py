"""The E-step: expected counts of a corpus, summed in float64 on the training device."""

from __future__ import annotations

from collections.abc import Callable
from math import inf
from typing import NamedTuple

import numpy as np
import torch
from jaxtyping import Float
from numpy.typing import NDArray
from torch import Tensor

from hdpccg.chart.engine import Engine
from hdpccg.chart.grammar import Grammar
from hdpccg.corpus.packed import Sequences
from hdpccg.corpus.vocabulary import TYPE_BITS, Vocabulary
from hdpccg.induction.events import Events, Scorer, only_root, padded
from hdpccg.induction.settings import Conventions
from hdpccg.induction.tally import tally

Rows = NDArray[np.int64]
"""Positions among the `Sequences`, ascending."""


class Statistics(NamedTuple):
    """Sums over sentences, in one vector so that processes can add them up in one exchange."""

    vector: Float[Tensor, " statistic"]
    like: Events

    @property
    def counts(self) -> Events:
        pieces = self.vector[2:].split([part.numel() for part in self.like])
        return Events(*(piece.view(part.shape) for piece, part in zip(pieces, self.like, strict=True)))

    @property
    def log_likelihood(self) -> float:
        return float(self.vector[0])

    @property
    def sentences(self) -> int:
        """Those with a derivation."""
        return round(float(self.vector[1]))


class DeviceCorpus:
    """Sequences on the device, in the types of a model's vocabulary."""

    def __init__(
        self,
        sequences: Sequences,
        vocabulary: Vocabulary,
        conventions: Conventions,
        engine: Engine,
        should_stop: Callable[[], bool],
    ) -> None:
        self.sequences, self._vocabulary, self._conventions = sequences, vocabulary, conventions
        self._engine, self._should_stop = engine, should_stop
        self._has_brackets = sequences.has_brackets
        arrays = (
            recoded(sequences, vocabulary),
            sequences.starts,
            sequences.lengths.astype(np.int64),
            sequences.weights.astype(np.float64),
        )
        self._codes, self._starts, self._lengths, self._weights = (
            torch.from_numpy(a).to(engine.device) for a in arrays
        )
        self._root = torch.zeros_like(self._lengths)
        self._parsed = torch.zeros_like(self._lengths, dtype=torch.bool)

    def first_pass(self, grammar: Grammar, weights: Events, rows: Rows) -> tuple[Statistics, Rows]:
        """`expect`, and the rows that have a derivation. Where roots are ordered, each row's is settled here."""
        total, left = self.expect(grammar, weights, rows[:0]), rows
        for root in range(len(grammar.roots) if self._conventions.ordered_roots else 1):
            self._root[torch.from_numpy(left).to(self._engine.device)] = root
            total.vector.add_(self.expect(grammar, weights, left).vector)
            left = left[~self._parsed.cpu().numpy()[left]]
        return total, np.setdiff1d(rows, left, assume_unique=True)

    def expect(self, grammar: Grammar, weights: Events, rows: Rows) -> Statistics:
        """Inside and outside on `rows`. Returns early, with partial sums, when told to stop."""
        device, lengths = self._engine.device, self.sequences.lengths[rows]
        scorer = Scorer(grammar, self._vocabulary, self._conventions, weights.map(Tensor.float), self._has_brackets)
        device_rows = torch.from_numpy(rows).to(device)

        def expect_batch(batch: slice) -> Tensor:
            chosen = device_rows[batch]
            sizes, weight = self._lengths[chosen], self._weights[chosen]
            codes = padded(self._codes, self._starts[chosen], sizes, int(lengths[batch.stop - 1]))
            scores = scorer(codes, sizes)
            if self._conventions.ordered_roots:
                scores = only_root(scores, self._root[chosen])
            log_partition, counts = self._engine.backend.expectations(grammar, scores, sizes)
            parsed = self._parsed[chosen] = log_partition > -inf
            totals = torch.stack((log_partition.masked_fill(~parsed, 0).double(), parsed.double()))
            leaves = tally(len(weights.lexical) + 1, codes & TYPE_BITS, counts.lexical, weight)[:-1]
            return torch.cat(
                (totals @ weight, leaves.flatten(), weight @ counts.rule.double(), weight @ counts.root.double())
            )

        total = torch.zeros(2 + sum(part.numel() for part in weights), dtype=torch.float64, device=device)
        for _, sums in self._engine.map(expect_batch, grammar, lengths):
            total += sums
            if self._should_stop():
                break
        return Statistics(total, weights)


def recoded(sequences: Sequences, vocabulary: Vocabulary) -> NDArray[np.int64]:
    """The codes, with `vocabulary`'s types in them. A punctuation tag that it lacks counts as unknown."""
    if sequences.vocabulary is vocabulary:
        return sequences.codes
    types = vocabulary.types_in(sequences.vocabulary)
    types[types < 0] = len(vocabulary)
    codes: NDArray[np.int64] = sequences.codes & ~TYPE_BITS | types[sequences.codes & TYPE_BITS]
    return codes
