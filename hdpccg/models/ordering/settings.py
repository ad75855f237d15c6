"""The settings of `experiment=ordering`, and the choices of `hdpccg order`. docs/ordering.md explains each."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum
from typing import ClassVar

from hdpccg.errors import InputError, check_range
from hdpccg.supervised.settings import TreebankRunSettings

GrammarName = StrEnum("GrammarName", "auto dependency ccg")
Update = StrEnum("Update", "margin perceptron")
Constraints = StrEnum("Constraints", "none pos tree")
Inflect = StrEnum("Inflect", "auto all none")
MOST_EXPANSIONS = 100_000


@dataclass
class ModelSettings:
    """`model.*`."""

    grammar: GrammarName = GrammarName.auto
    scaled: bool = True
    bits: int = 22
    guesses: bool = False
    """Whether to learn the taggers of `guesses.py`."""

    def __post_init__(self) -> None:
        check_range("model.bits", self.bits, 8, 28)


@dataclass
class SearchSettings:
    """`search.*`: the budget of decoding, and the guide. The fields are stored by name."""

    expansions: int = 15
    """For each word."""
    chart: int = 64
    guide: float = 8.0
    guide_cycles: int = 20
    trust: float = 1.0
    """The factor on the guide's weight in decoding a long bag with no heads. A short one has less, down to 1."""

    def __post_init__(self) -> None:
        check_range("search.expansions", self.expansions, 0, MOST_EXPANSIONS)
        check_range("search.guide", self.guide, 0, 1000)
        check_range("search.trust", self.trust, 0.01, 1000)
        check_range("search.guide_cycles", self.guide_cycles, 1, 100_000)
        check_range("search.chart", self.chart, 1, 100_000)


@dataclass
class TrainingSettings:
    """`training.*`."""

    max_iterations: int = 2
    update: Update = Update.margin
    expand_negatives: bool = True
    expansions: int = 8
    bags: bool = True
    trees: bool = True
    shards: int = 2
    bag_words: int | None = None
    """About how many words a pass shows as bags at most. None stands for all."""
    checkpoint_seconds: float = 10.0

    def __post_init__(self) -> None:
        check_range("training.max_iterations", self.max_iterations, 1)
        check_range("training.expansions", self.expansions, 2, 1000)
        check_range("training.bag_words", 1 if self.bag_words is None else self.bag_words, 1)
        check_range("training.shards", self.shards, 1, 256)
        check_range("training.checkpoint_seconds", self.checkpoint_seconds, 0)
        if not (self.bags or self.trees):
            raise InputError("training.bags=false and training.trees=false leave nothing to learn")


@dataclass
class OrderingSettings(TreebankRunSettings):
    """All settings of `experiment=ordering`."""

    model: ModelSettings = field(default_factory=ModelSettings)
    search: SearchSettings = field(default_factory=SearchSettings)
    training: TrainingSettings = field(default_factory=TrainingSettings)

    reads_prose: ClassVar[bool] = True
