"""The model's view of a derivation, and how its numbers become a batch's scores."""

from __future__ import annotations

from collections.abc import Callable
from math import inf
from typing import NamedTuple

import numpy as np
import torch
from jaxtyping import Float, Int
from torch import Tensor
from torch.nn.functional import pad

from hdpccg.chart.grammar import Grammar
from hdpccg.chart.inputs import crossing
from hdpccg.chart.scores import Parts
from hdpccg.corpus.vocabulary import AFTER_MARK, CLOSES, OPENS, TYPE_BITS, Vocabulary
from hdpccg.grammar.categories import CONJ
from hdpccg.induction.settings import Conventions


class Events(NamedTuple):
    """A log weight or an expected count for each leaf, rule and root."""

    lexical: Float[Tensor, "type lexical_category"]
    rule: Float[Tensor, " rule"]
    root: Float[Tensor, " root"]

    def map(self, change: Callable[[Tensor], Tensor]) -> Events:
        return Events(*map(change, self))


class Scorer:
    """Scores batches of token codes. The type after the vocabulary's last has no category."""

    def __init__(
        self,
        grammar: Grammar,
        vocabulary: Vocabulary,
        conventions: Conventions,
        weights: Events,
        brackets: bool = False,
    ) -> None:
        self._weights, self._penalty, self._brackets = weights, conventions.punctuation_penalty, brackets
        is_other = np.array(
            [conventions.strict_conjunctions and category != CONJ for category in grammar.lexical_categories]
        )
        barred_inside = torch.from_numpy(vocabulary.is_conjunction[:, None] & is_other).to(weights.lexical.device)
        at_edge_and_inside = torch.stack((weights.lexical, weights.lexical.masked_fill(barred_inside, -inf)), 1)
        self._table = pad(at_edge_and_inside.flatten(0, 1), (0, 0, 0, 2), value=-inf)

    def __call__(self, codes: Int[Tensor, "batch word"], lengths: Int[Tensor, " batch"]) -> Parts:
        position = torch.arange(codes.shape[1], device=codes.device)
        is_first, is_last = position == 0, position >= lengths[:, None] - 1
        rows = 2 * (codes & TYPE_BITS) + ~(is_first | is_last)
        lexical = self._table.index_select(0, rows.flatten()).unflatten(0, codes.shape)
        span = None
        if self._penalty:
            # A span with punctuation inside pays for each of its ends that is at no mark or sentence edge.
            after_mark = (codes >> AFTER_MARK & 1).bool()
            marks = after_mark.cumsum(1)
            loose_start, loose_end = (
                (~(after_mark | is_first)).to(lexical.dtype),
                (~(after_mark.roll(-1, 1) | is_last)).to(lexical.dtype),
            )
            span = (
                (loose_start[:, :, None] + loose_end[:, None])
                .mul_(marks[:, None] > marks[:, :, None])
                .mul_(-self._penalty)
            )
        if self._brackets:
            reach = position - position[:, None]
            barred = crossing(
                ((codes >> OPENS & 0xFF)[:, :, None] == reach) | ((codes >> CLOSES & 0xFF)[:, None] == reach)
            )
            span = (lexical.new_zeros(barred.shape) if span is None else span).masked_fill(barred, -inf)
        return Parts(
            lexical, self._weights.rule[None], self._weights.root[None], None if span is None else span[..., None]
        )


def padded(codes: Tensor, starts: Tensor, lengths: Tensor, words: int) -> Int[Tensor, "batch word"]:
    """Sentences cut from a flat array, and padded with zeros."""
    position = torch.arange(words, device=codes.device)
    present = position < lengths[:, None]
    return codes.index_select(0, (position * present).add_(starts[:, None]).flatten()).view_as(present) * present


def only_root(scores: Parts, root: Int[Tensor, " batch"]) -> Parts:
    """Bar each sentence's other roots."""
    others = torch.arange(scores.root.shape[1], device=root.device) != root[:, None]
    return scores._replace(root=scores.root.masked_fill(others, -inf))
