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

    def best(self, grammar: Grammar, scores: Parts, lengths: Int[Tensor, " batch"]) -> Trees:
        """Viterbi, on scores rounded by `on_grid`.

        Ties go to the first root, then at each node from the top to the narrowest head child
        (which keeps dependencies short in either direction), then to the first rule.
        """

    def batch_size(self, grammar: Grammar, words: int, budget: int, device: torch.device) -> int:
        """How many sentences of this length fit in `budget` bytes. At least 1, even if none does."""
