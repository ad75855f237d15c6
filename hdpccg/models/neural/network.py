"""The network: a `DependencyScorer` that also classifies each word (after Yoshikawa, Noji and Matsumoto 2017)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import torch
from jaxtyping import Float, Int
from torch import Tensor, nn
from torch.nn import functional

from hdpccg.arrays import Ints
from hdpccg.chart.arcs import ArcScores
from hdpccg.models.neural.targets import ENTRY, FEATURES, LABEL, TAG
from hdpccg.neural.attributes import DETAILED_COLUMNS
from hdpccg.neural.batches import NOT_GIVEN, Batch
from hdpccg.neural.dependency_scorer import DependencyScorer, Roles
from hdpccg.neural.encoder import EncoderShape, SharedDropout
from hdpccg.neural.pretrained import PretrainedEncoder


class Predictions(NamedTuple):
    """For a padded batch. Only the arcs' scores are normalised."""

    arcs: ArcScores
    roles: Roles
    entries: Float[Tensor, "batch word entry"]
    tags: Float[Tensor, "batch word tag"]
    features: Float[Tensor, "batch word features"]

    def of(self, sentences: Ints) -> Predictions:
        """Those for some of the sentences, which are in order."""
        if len(sentences) == len(self.arcs):
            return self
        rows = torch.from_numpy(sentences).to(self.arcs.device)
        roles = Roles(self.roles.dependents[rows], self.roles.heads[rows])
        return Predictions(self.arcs[rows], roles, self.entries[rows], self.tags[rows], self.features[rows])


class ParserNetwork(DependencyScorer):
    """Reads the rows of a `DetailedCoder`, followed by any of a `Pretrained`.

    Args:
        shape: of its own encoder.
        class_counts: how many entries, tags, FEATS fields and labels there are.
        dropout: for training.
        pretrained: a further encoder, whose vectors stand beside those of the first.

    >>> network = ParserNetwork(EncoderShape(9, 2, 0, 0, 8, 4, 1), class_counts=(20, 17, 1, 7))
    >>> network.predict(torch.ones(1, 3, 31, dtype=torch.long), torch.tensor([3])).entries.shape
    torch.Size([1, 3, 20])
    """

    def __init__(
        self,
        shape: EncoderShape,
        class_counts: Sequence[int],
        dropout: float = 0.0,
        pretrained: PretrainedEncoder | None = None,
    ) -> None:
        further_units = 0 if pretrained is None else pretrained.output_size
        super().__init__(shape, class_counts[LABEL], dropout, further_units)
        self.pretrained = pretrained
        self._class_counts = [class_counts[column] for column in (ENTRY, TAG, FEATURES)]
        size = 2 * shape.embedding_size
        self.classifier = nn.Sequential(
            nn.Linear(shape.output_size + further_units, size),
            nn.ReLU(),
            SharedDropout(dropout),
            nn.Linear(size, sum(self._class_counts)),
        )

    def predict(self, attributes: Int[Tensor, "batch word column"], lengths: Int[Tensor, " batch"]) -> Predictions:
        """All but the labels, which depend on the heads that are chosen."""
        states = self.encoder(attributes[..., :DETAILED_COLUMNS], lengths)
        if self.pretrained is not None:
            of_words = self.dropout(self.pretrained(attributes[..., DETAILED_COLUMNS:]))
            states = torch.cat((states, functional.pad(of_words, (0, 0, 1, 0))), 2)  # the root has no such vector
        classes = self.classifier(states[:, 1:]).float().split(self._class_counts, 2)
        return Predictions(*self.arc_scores(states, lengths), *classes)

    def log_likelihood(self, batch: Batch) -> Tensor:
        """Of all that the batch gives: its heads, and the classes that `Classes.targets` puts in its `labels`."""
        predicted = self.predict(batch.attributes, batch.lengths)
        labels = self.label_scores(predicted.roles, batch.heads.clamp(min=0))
        given = batch.labels
        pairs = (
            (predicted.arcs, batch.heads),
            (labels, given[..., LABEL]),
            (predicted.entries, given[..., ENTRY]),
            (predicted.tags, given[..., TAG]),
            (predicted.features, given[..., FEATURES]),
        )
        losses = [
            functional.cross_entropy(scores.flatten(0, 1), right.flatten(), ignore_index=NOT_GIVEN, reduction="sum")
            for scores, right in pairs
        ]
        return -torch.stack(losses).sum()
