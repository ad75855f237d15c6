"""Gives each token a vector that knows its whole sentence: summed embeddings under a bidirectional LSTM."""

from __future__ import annotations

from dataclasses import dataclass

import torch
from jaxtyping import Bool, Float, Int
from torch import Tensor, nn
from torch.nn import functional

from hdpccg.neural.attributes import COLUMNS, FIRST_FEATURE, FORM, TAG, UNKNOWN, VECTOR

# These three are parts of the dropout rate.
_WITHOUT_TAG = 1 / 6
# Text may come without FEATS, and our own tagger gives only the form, so whole sentences are shown like that too.
_WITHOUT_FEATURES = 2 / 3
_WITHOUT_FORMS = 1 / 3
_INITIAL_SPREAD = 0.02


@dataclass(frozen=True)
class EncoderShape:
    """The sizes of an encoder. The fields are stored by name."""

    attributes: int
    """How many the `TokenCoder` knows."""
    tags: int
    """How many of those, at the start, are tags."""
    vectors: int
    """How many words have a fixed vector."""
    vector_size: int
    embedding_size: int
    hidden_size: int
    """Of each direction."""
    layers: int

    @property
    def output_size(self) -> int:
        """Both directions of the last layer, and the token's own embedding."""
        return 2 * self.hidden_size + self.embedding_size


class SharedDropout(nn.Dropout):
    """Drops the same units at all words of a sentence (Gal and Ghahramani 2016)."""

    def forward(self, states: Float[Tensor, "batch word unit"]) -> Float[Tensor, "batch word unit"]:
        return states * super().forward(torch.ones_like(states[:, :1])) if self.training else states


class Encoder(nn.Module):
    """Reads the rows of a `TokenCoder`. Its output starts with a vector for the root, so words count from 1.

    A sentence's vectors do not depend on the padding of its batch. In training, `dropout` is the share of units,
    and of a token's attributes, that is hidden.

    >>> shape = EncoderShape(9, 2, 0, 0, embedding_size=8, hidden_size=4, layers=2)
    >>> Encoder(shape)(torch.ones(5, 3, 15, dtype=torch.long), torch.tensor([3, 3, 2, 1, 1])).shape
    torch.Size([5, 4, 16])
    """

    word_vectors: Tensor

    def __init__(self, shape: EncoderShape, dropout: float = 0.0) -> None:
        super().__init__()
        # The tags start out distinct and all else near zero, so the first thing to be learned is what tags say.
        spread = torch.full((shape.attributes + 1, 1), _INITIAL_SPREAD)
        spread[1 : shape.tags + 1] = 1
        self.embeddings = nn.Parameter(spread * torch.randn(shape.attributes + 1, shape.embedding_size))
        self.root = nn.Parameter(torch.randn(shape.embedding_size))
        self.register_buffer("word_vectors", torch.zeros(shape.vectors + 1, shape.vector_size))
        self.vector_projection = nn.Parameter(torch.zeros(shape.vector_size, shape.embedding_size))
        inputs = [shape.embedding_size] + [2 * shape.hidden_size] * (shape.layers - 1)
        self.rightwards = nn.ModuleList(nn.LSTM(size, shape.hidden_size, batch_first=True) for size in inputs)
        self.leftwards = nn.ModuleList(nn.LSTM(size, shape.hidden_size, batch_first=True) for size in inputs)
        self.dropout = SharedDropout(dropout)

    def forward(
        self, attributes: Int[Tensor, "batch word column"], lengths: Int[Tensor, " batch"]
    ) -> Float[Tensor, "batch token unit"]:
        words = self._embedded(_with_some_hidden(attributes, self.dropout.p) if self.training else attributes)
        embedded = torch.cat((self.root.expand(len(words), 1, -1), words), 1)
        # torch's own bidirectional LSTM needs packed sequences to skip the padding, and those take twice as long on a
        # CPU. Turning each sentence round leaves its padding at the end, where it does no harm.
        mirror = _mirror_positions(lengths, embedded.shape[1])
        states = embedded
        for rightwards, leftwards in zip(self.rightwards, self.leftwards, strict=True):
            states = self.dropout(states)
            # Most CPUs have no LSTM in bfloat16, and cuDNN's may take float16 instead, whose gradients can underflow.
            with torch.autocast("cpu", enabled=False), torch.autocast("cuda", enabled=False):
                from_the_left, _ = rightwards(states)
                from_the_right, _ = leftwards(_reordered(states, mirror))
            states = torch.cat((from_the_left, _reordered(from_the_right, mirror)), 2)
        output: Tensor = self.dropout(torch.cat((states, embedded), 2))
        return output

    def _embedded(self, attributes: Int[Tensor, "batch word column"]) -> Float[Tensor, "batch word unit"]:
        rows = attributes.flatten(0, 1)
        summed = functional.embedding_bag(rows[:, TAG:], self.embeddings, mode="sum", padding_idx=UNKNOWN)
        projected = self.word_vectors[rows[:, VECTOR]] @ self.vector_projection
        return (summed + projected).view(*attributes.shape[:2], -1)


def without_tags(
    attributes: Int[Tensor, "batch word column"], sentences: Bool[Tensor, " batch"]
) -> Int[Tensor, "batch word column"]:
    """With these sentences as they would be coded if they had neither tags nor features."""
    column = torch.arange(attributes.shape[2], device=attributes.device)
    is_annotation = (column == TAG) | ((column >= FORM) & (column < COLUMNS))
    return attributes.masked_fill(sentences[:, None, None] & is_annotation, UNKNOWN)


def _with_some_hidden(attributes: Int[Tensor, "batch word column"], share: float) -> Int[Tensor, "batch word column"]:
    draws = torch.rand(attributes.shape, device=attributes.device)
    is_shown = draws >= share
    is_shown[..., TAG] = draws[..., TAG] >= share * _WITHOUT_TAG
    by_sentence = torch.rand((len(attributes), 1, 1), device=attributes.device)
    is_shown[..., FIRST_FEATURE:COLUMNS] &= by_sentence >= share * _WITHOUT_FEATURES
    is_shown[..., FORM:COLUMNS] &= by_sentence >= share * _WITHOUT_FORMS
    return attributes * is_shown


def _mirror_positions(lengths: Int[Tensor, " batch"], tokens: int) -> Int[Tensor, " flat"]:
    position = torch.arange(tokens, device=lengths.device)
    within_sentence = torch.where(position <= lengths[:, None], lengths[:, None] - position, position)
    return (within_sentence + tokens * torch.arange(len(lengths), device=lengths.device)[:, None]).flatten()


def _reordered(states: Float[Tensor, "batch token unit"], positions: Int[Tensor, " flat"]) -> Tensor:
    return states.flatten(0, 1).index_select(0, positions).view(states.shape)
