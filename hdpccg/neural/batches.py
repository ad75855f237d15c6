"""Coded sentences, and padded minibatches of them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Final, NamedTuple

import numpy as np
import torch
from jaxtyping import Int
from torch import Tensor
from torch.utils.data import DataLoader, Dataset

from hdpccg.arrays import Ints, items_of_runs, starts_of
from hdpccg.runs.processes import ProcessGroup

NOT_GIVEN: Final = -1
_LENGTH_JITTER = 0.15  # so that a sentence does not always meet the same others


class Batch(NamedTuple):
    """Padded sentences. `heads` and `labels` are `NOT_GIVEN` in the padding."""

    attributes: Int[Tensor, "batch word column"]
    heads: Int[Tensor, "batch word"]
    labels: Int[Tensor, "batch word ..."]
    lengths: Int[Tensor, " batch"]

    def to(self, device: torch.device) -> Batch:
        """The same on a device."""
        return Batch(*(field.to(device, non_blocking=True) for field in self))


class Examples(Dataset[Batch]):
    """Sentences laid end to end. Indexing with several sentences' positions gives their `Batch`.

    Args:
        attributes: [token, column], from a `TokenCoder`.
        heads: of each token, from 1, or `NOT_GIVEN`.
        labels: likewise, as the caller numbers them. There may be several for each token.
        lengths: of the sentences, none of which is empty.

    >>> examples = Examples(np.ones((3, 1), int), np.array([0, 2, 0]), np.array([5, 6, 5]), np.array([1, 2]))
    >>> examples[np.array([0, 1])].heads.tolist()
    [[0, -1], [2, 0]]
    """

    def __init__(self, attributes: Ints, heads: Ints, labels: Ints, lengths: Ints) -> None:
        self.attributes = attributes
        self.heads = heads
        self.labels = labels
        self.lengths = lengths
        self._starts = starts_of(lengths)

    @classmethod
    def joined(cls, parts: Sequence[Examples]) -> Examples:
        """All their sentences, in order."""
        fields = ((part.attributes, part.heads, part.labels, part.lengths) for part in parts)
        return cls(*map(np.concatenate, zip(*fields, strict=True)))

    def __len__(self) -> int:
        return len(self.lengths)

    def tokens_of(self, sentences: Ints) -> Ints:
        """Where these sentences' tokens lie in the flat arrays."""
        return items_of_runs(self._starts[sentences], self.lengths[sentences])

    def __getitem__(self, sentences: Ints) -> Batch:
        lengths = self.lengths[sentences].astype(np.int64)
        tokens = self.tokens_of(sentences)
        is_present = np.arange(lengths.max(initial=1)) < lengths[:, None]

        def padded(values: Ints, padding: int) -> Tensor:
            table = np.full(is_present.shape + values.shape[1:], padding, np.int64)
            table[is_present] = values[tokens]
            return torch.from_numpy(table)

        targets = padded(self.heads, NOT_GIVEN), padded(self.labels, NOT_GIVEN)
        return Batch(padded(self.attributes, 0), *targets, torch.from_numpy(lengths))


def draw_minibatches(lengths: Ints, tokens: int, count: int, random: np.random.Generator) -> list[Ints]:
    """`count` groups of sentences of similar length, each with about so many tokens.

    No sentence comes a second time before all have come once.

    >>> [len(group) for group in draw_minibatches(np.full(6, 10), 30, 3, np.random.default_rng(0))]
    [3, 3, 3]
    """
    groups: list[Ints] = []
    while len(groups) < count:
        order = np.argsort(lengths * random.uniform(1 - _LENGTH_JITTER, 1 + _LENGTH_JITTER, len(lengths)))
        tokens_before = starts_of(lengths[order])
        parts = max(1, round(lengths.sum() / tokens))
        cuts = np.unique([*np.searchsorted(tokens_before, np.arange(parts) * lengths.sum() / parts), len(order)])
        epoch = [order[start:stop] for start, stop in pairwise(cuts)]
        groups += [epoch[position] for position in random.permutation(len(epoch))]
    return groups[:count]


def load(examples: Examples, minibatches: Sequence[Ints], device: torch.device) -> Iterator[Batch]:
    """The minibatches on a device. For a GPU they go through pinned memory, so that copying does not hold it up."""
    loader = DataLoader(examples, batch_size=None, sampler=minibatches, pin_memory=device.type == "cuda")
    return (batch.to(device) for batch in loader)


def load_shares(
    examples: Examples, minibatches: Sequence[Ints], group: ProcessGroup, device: torch.device
) -> Iterator[tuple[Batch, int] | None]:
    """This process's part of each minibatch, with the tokens of the whole. None where there are too few to go round."""
    own = [sentences[group.rank :: group.size] for sentences in minibatches]
    for batch, sentences in zip(load(examples, own, device), minibatches, strict=True):
        yield (batch, int(examples.lengths[sentences].sum())) if len(batch.lengths) else None
