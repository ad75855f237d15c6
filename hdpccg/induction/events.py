"""The model's view of a derivation, and how its numbers become a batch's scores."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import inf
from typing import NamedTuple

import torch
from jaxtyping import Float, Int
from torch import Tensor

from hdpccg.chart.grammar import Grammar
from hdpccg.corpus.tagsets import Tagset
from hdpccg.grammar.categories import CONJ


class Events(NamedTuple):
    """A log weight or an expected count for each leaf, rule and root."""

    lexical: Float[Tensor, "tag lexical_category"]
    rule: Float[Tensor, " rule"]
    root: Float[Tensor, " root"]

    def map(self, change: Callable[[Tensor], Tensor]) -> Events:
        return Events(*map(change, self))


class LeafScorer:
    """Looks up lexical scores. A conjunction may be something else only as first or last word."""

    def __init__(self, grammar: Grammar, tagset: Tagset, tags: Sequence[str], device: torch.device) -> None:
        is_conjunction = torch.tensor([tagset[tag].seed == "conj" for tag in tags])
        is_other = torch.tensor([category != CONJ for category in grammar.lexical_categories])
        self._barred_inside = (is_conjunction[:, None] & is_other).to(device)

    def table(self, weights: Float[Tensor, "tag category"]) -> Float[Tensor, "row category"]:
        """The rows that `rows` points into: each tag at an edge, then each tag inside a sentence."""
        return torch.cat((weights, weights.masked_fill(self._barred_inside, -inf)))

    def rows(self, tags: Int[Tensor, "batch word"], lengths: Int[Tensor, " batch"]) -> Int[Tensor, "batch word"]:
        position = torch.arange(tags.shape[1], device=tags.device)
        return tags + len(self._barred_inside) * ((position > 0) & (position < lengths[:, None] - 1))


def padded(tokens: Tensor, starts: Tensor, lengths: Tensor, words: int) -> Int[Tensor, "batch word"]:
    """Sentences cut from a flat array. Each is padded with its last token."""
    offsets = torch.minimum(torch.arange(words, device=tokens.device), lengths[:, None] - 1)
    return tokens.index_select(0, offsets.add_(starts[:, None]).flatten()).view_as(offsets).long()
