"""The settings of `experiment=refined`. docs/refined.md explains each."""

from __future__ import annotations

from dataclasses import dataclass, field

from hdpccg.corpus.sentence import MAX_WORDS
from hdpccg.errors import check_range
from hdpccg.models.induction.settings import InductionSettings


@dataclass
class NetworkSettings:
    """`network.*`. Those that are None follow from the amount of text and trees."""

    embedding_size: int = 96
    hidden_size: int | None = None
    layers: int = 2
    vector_size: int = 48
    dropout: float = 0.3
    tree_dropout: float | None = None
    max_length: int = 60
    """Of the text's sentences, in tokens. Trees are used whatever their length."""
    batch_size: int | None = None
    """In tokens, over all processes."""
    tree_batch_size: int | None = None
    learning_rate: float = 5e-3
    weight_decay: float = 0.3
    imitation_steps: int | None = None
    tree_steps: int | None = None
    revision_steps: int | None = None
    trust: float | None = None
    """What an arc gains in log score from being the teacher's."""
    locality: float | None = None
    """In revision, the price of an arc for each unit of its logarithmic length."""
    mixed_precision: bool | None = None
    """By default, on a GPU that has bfloat16."""

    def __post_init__(self) -> None:
        for key in ("embedding_size", "hidden_size", "layers", "batch_size", "tree_batch_size"):
            if getattr(self, key) is not None:
                check_range(f"network.{key}", getattr(self, key), 1)
        check_range("network.vector_size", self.vector_size, 0, 1024)
        for key in ("dropout", "tree_dropout"):
            check_range(f"network.{key}", getattr(self, key) or 0, 0, 0.9)
        check_range("network.max_length", self.max_length, 1, MAX_WORDS)
        check_range("network.learning_rate", self.learning_rate, 1e-6, 1)
        check_range("network.weight_decay", self.weight_decay, 0, 10)
        for key in ("imitation_steps", "tree_steps", "revision_steps"):
            check_range(f"network.{key}", getattr(self, key) or 0, 0)
        for key in ("trust", "locality"):
            check_range(f"network.{key}", getattr(self, key) or 0, 0, 100)


@dataclass
class RefinedSettings(InductionSettings):
    """The inducer's settings are the teacher's, except for `training.max_iterations`, which stops the network early."""

    network: NetworkSettings = field(default_factory=NetworkSettings)
