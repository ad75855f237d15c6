"""The settings of `experiment=transfer`."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum
from typing import ClassVar

from hdpccg.errors import check_range
from hdpccg.models.loglinear.settings import LogLinearSettings, TemplateSettings

Binarisation = StrEnum("Binarisation", "learned left right paper")


@dataclass
class CoarseSettings(TemplateSettings):
    """`transfer.*`, which docs/transfer.md explains.

    Its templates are added to the model's when there are coarse trees.
    """

    binarisation: Binarisation = Binarisation.learned
    alpha: float = 0.002
    labels: int = 2
    edges_per_word: int = 60
    roles: bool = True
    forests: int | None = None
    """How many of the coarse trees the log-linear model learns from. None stands for all."""
    network: float = 0.0
    """The weight of the network's scores. With 0 there is none."""
    coarse_epochs: int = 8
    target_epochs: int = 30
    self_training: int = 5000
    """How many coarse sentences the network parses, and then learns from."""

    def __post_init__(self) -> None:
        check_range("transfer.alpha", self.alpha, 1e-300, 1)
        check_range("transfer.labels", self.labels, 1, 16)
        check_range("transfer.edges_per_word", self.edges_per_word, 4, 1 << 24)
        check_range("transfer.forests", 1 if self.forests is None else self.forests, 1)
        check_range("transfer.network", self.network, 0, 100)
        check_range("transfer.coarse_epochs", self.coarse_epochs, 0)
        check_range("transfer.target_epochs", self.target_epochs, 1)
        check_range("transfer.self_training", self.self_training, 0)
        self.templates([])


@dataclass
class TransferSettings(LogLinearSettings):
    """All settings of `experiment=transfer`."""

    transfer: CoarseSettings = field(default_factory=CoarseSettings)

    reads_coarse_trees: ClassVar[bool] = True
