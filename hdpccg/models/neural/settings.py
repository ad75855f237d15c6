"""The settings of `experiment=neural`. docs/neural.md explains each."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import ClassVar

from hdpccg.errors import check_range
from hdpccg.supervised.settings import SearchSettings, TreebankRunSettings


@dataclass
class ModelSettings:
    """`model.*`."""

    encoder: str | None = None
    """The name or folder of a pretrained transformer."""
    embedding_size: int = 128
    hidden_size: int = 160
    layers: int = 2
    vector_size: int = 48
    dropout: float = 0.3
    rule_weight: float = 0.3
    """Of the PCFG's log probability in a derivation's score."""

    def __post_init__(self) -> None:
        for key in ("embedding_size", "hidden_size", "layers"):
            check_range(f"model.{key}", getattr(self, key), 1)
        check_range("model.vector_size", self.vector_size, 0, 1024)
        check_range("model.dropout", self.dropout, 0, 0.9)
        check_range("model.rule_weight", self.rule_weight, 0, 100)


@dataclass
class TrainingSettings:
    """`training.*`. The first three follow from the size of the treebank if they are None."""

    epochs: int | None = None
    batch_size: int | None = None
    """In tokens, over all processes."""
    weight_decay: float | None = None
    learning_rate: float = 5e-3
    encoder_learning_rate: float = 1e-4
    mixed_precision: bool | None = None
    """By default, on a GPU that has bfloat16."""
    max_iterations: int = 1_000_000
    """Stops a run early, without changing the schedule of its learning rate."""
    checkpoint_seconds: float = 60.0

    def __post_init__(self) -> None:
        for key in ("epochs", "batch_size", "max_iterations"):
            if getattr(self, key) is not None:
                check_range(f"training.{key}", getattr(self, key), 1)
        check_range("training.learning_rate", self.learning_rate, 1e-6, 1)
        check_range("training.encoder_learning_rate", self.encoder_learning_rate, 0, 1)
        check_range("training.weight_decay", self.weight_decay or 0, 0, 10)
        check_range("training.checkpoint_seconds", self.checkpoint_seconds, 0)


@dataclass
class NeuralSettings(TreebankRunSettings):
    """All settings of `experiment=neural`."""

    model: ModelSettings = field(default_factory=ModelSettings)
    training: TrainingSettings = field(default_factory=TrainingSettings)
    search: SearchSettings = field(default_factory=SearchSettings)

    reads_prose: ClassVar[bool] = True
