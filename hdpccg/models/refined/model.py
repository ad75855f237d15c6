"""A refined model, and its stored form; docs/runs.md gives the format."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

import torch

from hdpccg.arrays import NamedArrays
from hdpccg.models.induction import storage as induced
from hdpccg.models.induction.model import InducedModel
from hdpccg.models.refined.labels import LabelSet
from hdpccg.neural.attributes import TokenCoder
from hdpccg.neural.dependency_scorer import DependencyScorer
from hdpccg.neural.encoder import EncoderShape
from hdpccg.neural.optimiser import seeded
from hdpccg.runs.model_files import StoredModel, prefixed, under_prefix

FAMILY = "refined"


@dataclass(frozen=True)
class RefinedModel:
    """All that parsing needs."""

    teacher: InducedModel
    coder: TokenCoder
    labels: LabelSet
    shape: EncoderShape
    weights: NamedArrays
    """The network's."""
    trust: float
    """What an arc gains in log score from being the teacher's."""
    label_trust: float
    """What the teacher's label of such an arc gains."""

    def network(self, device: torch.device, dropout: float = 0.0) -> DependencyScorer:
        """A network of its own with these weights. It is in evaluation mode, in which `dropout` has no effect."""
        with seeded(torch.device("cpu")):  # its first weights are random, which must not disturb the caller's numbers
            network = DependencyScorer(self.shape, len(self.labels.names), dropout)
        network.load_state_dict({name: torch.tensor(values) for name, values in self.weights.items()})
        return network.to(device).eval()

    def stored(self, progress: dict[str, Any]) -> StoredModel:
        """The model as plain data."""
        teacher = induced.to_stored(self.teacher, {})
        description = {
            "family": FAMILY,
            "shape": asdict(self.shape),
            "labels": asdict(self.labels),
            "teacher": teacher.description,
            "coder": asdict(self.coder),
        }
        tensors = prefixed("teacher.", teacher.tensors) | prefixed("network.", self.weights)
        return StoredModel(description, tensors, progress | {"trust": self.trust, "label_trust": self.label_trust})

    @classmethod
    def from_stored(cls, stored: StoredModel) -> RefinedModel:
        """The inverse of `stored`."""
        about = stored.description
        return cls(
            teacher=induced.from_stored(StoredModel(about["teacher"], under_prefix("teacher.", stored.tensors), {})),
            coder=TokenCoder(**about["coder"]),
            labels=LabelSet(**about["labels"]),
            shape=EncoderShape(**about["shape"]),
            weights=under_prefix("network.", stored.tensors),
            trust=stored.progress["trust"],
            label_trust=stored.progress["label_trust"],
        )
