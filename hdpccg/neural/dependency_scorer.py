"""Scores each word's possible heads, and the labels of its arc (after Dozat and Manning 2017)."""

from __future__ import annotations

from typing import Final, NamedTuple

import torch
from jaxtyping import Float, Int
from torch import Tensor, nn
from torch.nn import functional

from hdpccg.chart.arcs import ArcScores
from hdpccg.neural.encoder import Encoder, EncoderShape, SharedDropout

IMPOSSIBLE: Final = -1e4  # finite, so that a row of padding gives no NaN
_DISTANCE_LIMITS = (0, 1, 2, 3, 4, 6, 9, 14)
_LEAK = 0.1


class Roles(NamedTuple):
    """Each token as a dependent, and as a head. The root is only a head."""

    dependents: Float[Tensor, "batch word unit"]
    heads: Float[Tensor, "batch token unit"]


class DependencyScorer(nn.Module):
    """An encoder, with a biaffine product for the arcs and a small layer for their labels.

    Both ends of an arc also score its direction and length. A large treebank would teach the encoder to count, but on
    a small text this is worth a point.

    >>> scorer = DependencyScorer(EncoderShape(9, 2, 0, 0, 8, 4, 1), labels=7)
    >>> arcs, roles = scorer(torch.ones(1, 3, 15, dtype=torch.long), torch.tensor([3]))
    >>> arcs.shape, scorer.label_scores(roles, arcs.argmax(2)).shape
    (torch.Size([1, 3, 4]), torch.Size([1, 3, 7]))
    """

    distance_limits: Tensor

    def __init__(self, shape: EncoderShape, labels: int, dropout: float = 0.0, further_units: int = 0) -> None:
        """`further_units` is for a subclass that adds to the encoder's vectors before it calls `arc_scores`."""
        super().__init__()
        size = shape.embedding_size
        distances = 2 * len(_DISTANCE_LIMITS) + 1
        self.encoder = Encoder(shape, dropout)
        self.as_dependent = nn.Linear(shape.output_size + further_units, size)
        self.as_head = nn.Linear(shape.output_size + further_units, size)
        self.dropout = SharedDropout(dropout)
        self.wanted_head = nn.Linear(size, size)
        nn.init.zeros_(self.wanted_head.weight)
        self.register_buffer("distance_limits", torch.tensor(_DISTANCE_LIMITS))
        self.distance_to_head = nn.Linear(size, distances)
        self.distance_to_dependent = nn.Linear(size, distances)
        self.label_layers = nn.Sequential(nn.Linear(2 * size, size), nn.ReLU(), nn.Linear(size, labels))

    def forward(
        self, attributes: Int[Tensor, "batch word column"], lengths: Int[Tensor, " batch"]
    ) -> tuple[ArcScores, Roles]:
        """Each word's log probabilities for its head, and what `label_scores` needs."""
        return self.arc_scores(self.encoder(attributes, lengths), lengths)

    def arc_scores(
        self, states: Float[Tensor, "batch token unit"], lengths: Int[Tensor, " batch"]
    ) -> tuple[ArcScores, Roles]:
        """The same, from the encoder's vectors."""
        dependents = self.dropout(functional.leaky_relu(self.as_dependent(states[:, 1:]), _LEAK))
        heads = self.dropout(functional.leaky_relu(self.as_head(states), _LEAK))
        offsets = head_offsets(dependents.shape[1], states.device)
        distances = _distance_classes(offsets, self.distance_limits).expand(len(states), -1, -1)
        scores = self.wanted_head(dependents) @ heads.mT
        scores = scores + self.distance_to_head(dependents).gather(2, distances)
        scores = scores + self.distance_to_dependent(heads).mT.gather(1, distances)
        position = torch.arange(states.shape[1], device=states.device)
        is_impossible = (position == position[1:, None]) | (position > lengths[:, None, None])
        return scores.float().masked_fill(is_impossible, IMPOSSIBLE).log_softmax(2), Roles(dependents, heads)

    def label_scores(self, roles: Roles, heads: Int[Tensor, "batch word"]) -> Float[Tensor, "batch word label"]:
        """The log probabilities of each word's label, given its head."""
        chosen = roles.heads.gather(1, heads[..., None].expand_as(roles.dependents))
        return self.label_scores_of_pairs(roles.dependents, chosen)

    def label_scores_of_pairs(
        self, dependents: Float[Tensor, "*arc unit"], heads: Float[Tensor, "*arc unit"]
    ) -> Float[Tensor, "*arc label"]:
        """The same for any arcs, given the `Roles` of their two ends."""
        scores: Tensor = self.label_layers(torch.cat((dependents, heads), -1))
        return scores.float().log_softmax(-1)


def head_offsets(words: int, device: torch.device) -> Int[Tensor, "dependent head"]:
    """How far to the right of a word each head is. The root is at no distance.

    >>> head_offsets(2, torch.device("cpu")).tolist()
    [[0, 0, 1], [0, -1, 0]]
    """
    position = torch.arange(words + 1, device=device)
    return (position - position[1:, None]) * (position > 0)


def _distance_classes(offsets: Tensor, limits: Tensor) -> Tensor:
    return len(limits) + offsets.sign() * torch.bucketize(offsets.abs(), limits)
