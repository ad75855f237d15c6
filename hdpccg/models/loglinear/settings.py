"""The settings of `experiment=loglinear`. docs/loglinear.md explains each."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum

from hdpccg.errors import check_range
from hdpccg.models.loglinear.templates import Template, declared
from hdpccg.supervised.settings import SearchSettings, TreebankRunSettings

TaggerName = StrEnum("TaggerName", "context unigram")
Preliminary = StrEnum("Preliminary", "filter product reference feature")
"""How the supertagger's probability of a derivation's lexical entries enters the model: section 4 of the paper."""


@dataclass
class SupertaggerSettings:
    """`supertagger.*`: the tagger that proposes lexical entries, and how many of them a word keeps."""

    model: TaggerName = TaggerName.context
    n: int = 6
    epsilon: float = 0.999
    epochs: int = 5
    folds: int = 3

    def __post_init__(self) -> None:
        self.model = TaggerName(self.model)
        check_range("supertagger.n", self.n, 1)
        check_range("supertagger.epsilon", self.epsilon, 0, 1)
        check_range("supertagger.epochs", self.epochs, 1)
        check_range("supertagger.folds", self.folds, 1, 100)


@dataclass
class TemplateSettings:
    """Feature templates as text, for each kind of edge."""

    binary: list[str] = field(default_factory=list)
    unary: list[str] = field(default_factory=list)
    root: list[str] = field(default_factory=list)

    def templates(self, without: list[str]) -> list[Template]:
        """The templates, parsed, less the atoms named in `without`."""
        return declared({"binary": self.binary, "unary": self.unary, "root": self.root}, without)


@dataclass
class ModelSettings(TemplateSettings):
    """`model.*`: the features and the objective."""

    without: list[str] = field(default_factory=list)
    cutoff: int = 2
    l2: float = 10.0
    margin: float = 0.0
    pcfg: float = 0.0
    preliminary: Preliminary = Preliminary.reference

    def __post_init__(self) -> None:
        check_range("model.cutoff", self.cutoff, 1)
        check_range("model.l2", self.l2, 1e-6)
        check_range("model.margin", self.margin, 0, 100)
        check_range("model.pcfg", self.pcfg, 0, 100)
        self.templates(self.without)  # so that a bad one is refused before any work is done


@dataclass
class TrainingSettings:
    """`training.*`: when to stop and when to save."""

    max_iterations: int = 200
    tolerance: float = 2e-3
    checkpoint_seconds: float = 30.0

    def __post_init__(self) -> None:
        check_range("training.max_iterations", self.max_iterations, 1)
        check_range("training.tolerance", self.tolerance, 0)
        check_range("training.checkpoint_seconds", self.checkpoint_seconds, 0)


@dataclass
class LogLinearSettings(TreebankRunSettings):
    """All settings of `experiment=loglinear`."""

    supertagger: SupertaggerSettings = field(default_factory=SupertaggerSettings)
    model: ModelSettings = field(default_factory=ModelSettings)
    search: SearchSettings = field(default_factory=SearchSettings)
    training: TrainingSettings = field(default_factory=TrainingSettings)
