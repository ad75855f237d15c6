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
from hdpccg.chart.scores import Parts
from hdpccg.corpus.packed import Sequences
from hdpccg.induction.events import Events, LeafScorer, padded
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
    """Sequences on the device, each with the roots that it may have."""

    def __init__(self, sequences: Sequences, engine: Engine, should_stop: Callable[[], bool] = bool) -> None:
        self.sequences, self._engine, self._should_stop = sequences, engine, should_stop
        arrays = (
            sequences.tokens,
            sequences.starts,
            sequences.lengths.astype(np.int64),
            sequences.weights.astype(np.float64),
        )
        self._tokens, self._starts, self._lengths, self._weights = (
            torch.from_numpy(a).to(engine.device) for a in arrays
        )
        self._root = torch.zeros_like(self._lengths)
        self._parsed = torch.zeros_like(self._lengths, dtype=torch.bool)

    def choose_roots(self, grammar: Grammar, weights: Events, rows: Rows) -> tuple[Statistics, Rows]:
        """Give each sentence the first root that spans it. Returns `expect`'s sums and the rows with one."""
        total, left = self.expect(grammar, weights, rows[:0]), rows
        for root in range(len(grammar.roots)):
            self._root[torch.from_numpy(left).to(self._engine.device)] = root
            total.vector.add_(self.expect(grammar, weights, left).vector)
            left = left[~self._parsed.cpu().numpy()[left]]
        return total, np.setdiff1d(rows, left, assume_unique=True)

    def expect(self, grammar: Grammar, weights: Events, rows: Rows) -> Statistics:
        """Inside and outside on `rows`. Returns early, with partial sums, when told to stop."""
        device, lengths = self._engine.device, self.sequences.lengths[rows]
        scorer = LeafScorer(grammar, self.sequences.tagset, self.sequences.tags, device)
        table, rule = scorer.table(weights.lexical).float(), weights.rule.float()[None]
        only_root = weights.root.float().masked_fill(
            ~torch.eye(len(grammar.roots), dtype=torch.bool, device=device), -inf
        )
        device_rows = torch.from_numpy(rows).to(device)

        def expect_batch(batch: slice) -> Tensor:
            chosen = device_rows[batch]
            sizes, weight = self._lengths[chosen], self._weights[chosen]
            tags = padded(self._tokens, self._starts[chosen], sizes, int(lengths[batch.stop - 1]))
            lexical = table.index_select(0, scorer.rows(tags, sizes).flatten()).unflatten(0, tags.shape)
            log_partition, counts = self._engine.backend.expectations(
                grammar, Parts(lexical, rule, only_root[self._root[chosen]]), sizes
            )
            parsed = self._parsed[chosen] = log_partition > -inf
            totals = torch.stack((log_partition.masked_fill(~parsed, 0).double(), parsed.double()))
            leaves = tally(len(weights.lexical), tags, counts.lexical, weight)
            return torch.cat(
                (totals @ weight, leaves.flatten(), weight @ counts.rule.double(), weight @ counts.root.double())
            )

        total = torch.zeros(2 + sum(part.numel() for part in weights), dtype=torch.float64, device=device)
        for _, sums in self._engine.map(expect_batch, grammar, lengths):
            total += sums
            if self._should_stop():
                break
        return Statistics(total, weights)
