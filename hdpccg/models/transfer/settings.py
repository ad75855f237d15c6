"""The settings of `experiment=transfer`."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum
from typing import ClassVar

from hdpccg.errors import check_range
from hdpccg.models.loglinear.settings import LogLinearSettings, TemplateSettings

Binarisation = StrEnum("Binarisation", "learned left right")


@dataclass
class CoarseSettings(TemplateSettings):
    """`transfer.*`, which docs/transfer.md explains.

    Its templates are added to the model's when there are coarse trees.
    """

    binarisation: Binarisation = Binarisation.learned
    alpha: float = 0.002
    labels: int = 2
    edges_per_word: int = 60

    def __post_init__(self) -> None:
        check_range("transfer.alpha", self.alpha, 1e-300, 1)
        check_range("transfer.labels", self.labels, 1, 16)
        check_range("transfer.edges_per_word", self.edges_per_word, 4, 1 << 24)
        self.templates([])


@dataclass
class TransferSettings(LogLinearSettings):
    """All settings of `experiment=transfer`."""

    transfer: CoarseSettings = field(default_factory=CoarseSettings)

    reads_coarse_trees: ClassVar[bool] = True
