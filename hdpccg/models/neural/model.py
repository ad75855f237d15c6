"""A neural model, and its stored form; docs/runs.md gives the format."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Self

import numpy as np
import torch

from hdpccg.arrays import Ints, NamedArrays
from hdpccg.corpus.sentence import Tokens
from hdpccg.models.neural.network import ParserNetwork
from hdpccg.models.neural.targets import Classes
from hdpccg.neural.attributes import DetailedCoder
from hdpccg.neural.batches import NOT_GIVEN, Batch, Examples
from hdpccg.neural.encoder import EncoderShape
from hdpccg.neural.optimiser import seeded
from hdpccg.neural.pretrained import Pretrained
from hdpccg.runs.model_files import StoredModel, StoredPart, prefixed, under_prefix
from hdpccg.supervised.model import TreebankModel


@dataclass
class NeuralModel(TreebankModel):
    """All that parsing needs."""

    coder: DetailedCoder
    classes: Classes
    shape: EncoderShape
    pretrained: Pretrained | None
    rule_weight: float
    weights: NamedArrays
    """The network's, with those of any pretrained encoder."""

    family = "neural"

    @property
    def class_counts(self) -> tuple[int, ...]:
        """As `ParserNetwork` takes them."""
        classes = self.classes
        return len(self.grammar.entries), len(classes.tags), len(classes.features), len(classes.labels)

    def code(self, sentences: Sequence[Tokens]) -> Ints:
        """The network's input [token, column], with the sentences end to end."""
        rows = self.coder.code(sentences)
        return rows if self.pretrained is None else np.hstack((rows, self.pretrained.code(sentences)))

    def batch(self, sentences: Sequence[Tokens]) -> Batch:
        """The same, padded, for sentences of one token or more whose trees are not known."""
        attributes = self.code(sentences)
        no_targets = np.full(len(attributes), NOT_GIVEN)
        lengths = np.array(list(map(len, sentences)))
        return Examples(attributes, no_targets, no_targets, lengths)[np.arange(len(lengths))]

    def network(self, device: torch.device, dropout: float = 0.0) -> ParserNetwork:
        """A network of its own with these weights. It is in evaluation mode, in which `dropout` has no effect."""
        with seeded(torch.device("cpu")):  # its first weights are random, which must not disturb the caller's numbers
            pretrained = None if self.pretrained is None else self.pretrained.blank_encoder()
            network = ParserNetwork(self.shape, self.class_counts, dropout, pretrained)
        network.load_state_dict({name: torch.tensor(values) for name, values in self.weights.items()}, assign=True)
        return network.to(device).eval()

    def stored_part(self) -> StoredPart:
        description = {
            "shape": asdict(self.shape),
            "rule_weight": self.rule_weight,
            "classes": asdict(self.classes),
            "coder": asdict(self.coder),
        }
        own = StoredPart(description, prefixed("network.", self.weights))
        return own if self.pretrained is None else StoredPart.joined((own, self.pretrained.stored_part()))

    @classmethod
    def from_stored(cls, stored: StoredModel) -> Self:
        about = stored.description
        return cls(
            **cls.common_fields(stored),
            coder=DetailedCoder(**about["coder"]),
            classes=Classes.from_json(about["classes"]),
            shape=EncoderShape(**about["shape"]),
            pretrained=Pretrained.from_stored(about, stored.tensors),
            rule_weight=about["rule_weight"],
            weights=under_prefix("network.", stored.tensors),
        )
