"""The interface that every back end has."""

from __future__ import annotations

from typing import Protocol

import torch
from jaxtyping import Int
from torch import Tensor

from hdpccg.chart.grammar import Grammar
from hdpccg.chart.scores import Expectations, Parts, Trees


class Backend(Protocol):
    """Inference for a batch of sentences. Scores are float32 or float64, and lengths are at least 1.

    All back ends give the same counts to rounding error, and exactly the same best trees.
    """

    name: str
    length_spread: float
    """The ratio of longest to shortest sentence up to which sharing a batch pays."""

    def expectations(self, grammar: Grammar, scores: Parts, lengths: Int[Tensor, " batch"]) -> Expectations:
        """Inside and outside."""

    def count_derivatives(
        self, grammar: Grammar, scores: Parts, lengths: Int[Tensor, " batch"], direction: Parts
    ) -> Parts:
        """How fast each sentence's expected counts change as its scores move along `direction`.

        That is the log partition's Hessian times `direction`, which is shaped like the counts.
        """

    def best(self, grammar: Grammar, scores: Parts, lengths: Int[Tensor, " batch"]) -> Trees:
        """The first of `top`."""
        return Trees(*(field[0] for field in self.top(grammar, scores, lengths, 1)))

    def top(self, grammar: Grammar, scores: Parts, lengths: Int[Tensor, " batch"], k: int) -> Trees:
        """The k best derivations of each sentence, along a new first axis, on scores rounded by `on_grid`.

        Ties go to the first root, then at each node from the top to the narrowest head child
        (which keeps dependencies short in either direction), then to the first rule.
        """

    def sample(
        self,
        grammar: Grammar,
        scores: Parts,
        lengths: Int[Tensor, " batch"],
        draws: int,
        generator: torch.Generator | None = None,
    ) -> Trees:
        """Independent derivations of each sentence, along a new first axis. Their scores only tell which exist."""

    def batch_size(self, grammar: Grammar, words: int, budget: int, device: torch.device) -> int:
        """How many sentences of this length fit in `budget` bytes. At least 1, even if none does."""
