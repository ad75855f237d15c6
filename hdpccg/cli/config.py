"""Each command's settings, as Hydra's structured configs."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from omegaconf import MISSING

from hdpccg.corpus.packed import MAX_WORDS
from hdpccg.corpus.settings import Reading
from hdpccg.corpus.writers import OutputFormat
from hdpccg.errors import InputError, check_range
from hdpccg.generative.settings import GenerativeSettings
from hdpccg.induction.settings import InductionSettings
from hdpccg.loglinear.settings import LogLinearSettings
from hdpccg.ordering.settings import OrderingSettings
from hdpccg.transfer.settings import TransferSettings

BackendName = StrEnum("BackendName", "auto numba triton torch")
ScoreFormat = StrEnum("ScoreFormat", "text json")
TagUse = StrEnum("TagUse", "auto use ignore")
Constraints = StrEnum("Constraints", "none pos tree")
Inflect = StrEnum("Inflect", "auto all none")
Metric = StrEnum("Metric", "auto trees bleu")
TableFormat = StrEnum("TableFormat", "text csv json")

PATH_KEYS = frozenset(
    (
        "checkpoint",
        "input",
        "output",
        "gold",
        "predicted",
        "runs",
        "run_dir",
        "data.train",
        "data.dev",
        "data.test",
        "data.coarse",
        "data.exclude",
        "data.root",
        "data.head_daughters",
        "data.lexical_types",
        "baseline",
        "data.tagset",
        "data.cache_dir",
        "data.url",
        "grammar.seed_lexicon",
    )
)


def _check_paths(**settings: Any) -> None:
    for key, value in settings.items():
        if value is not None and not all(
            isinstance(path, str) and path for path in (value if isinstance(value, list) else [value])
        ):
            raise InputError(f"{key.replace('_', '.')}={value} is not a path or a list of paths")


@dataclass
class Machine:
    device: str = "auto"
    backend: BackendName = BackendName.auto
    threads: int | None = None
    memory_mb: int = 1024


@dataclass
class TrainingData(Reading):
    train: Any = None
    dev: Any = None
    max_length: int = 15
    brackets: bool = False
    cache_dir: str | None = None

    def __post_init__(self) -> None:
        check_range("data.max_length", self.max_length, 1, MAX_WORDS)
        _check_paths(data_train=self.train, data_dev=self.dev)


@dataclass
class UniversalDependencies(TrainingData):
    treebank: str = MISSING
    release: str = "2.15"
    url: str = "https://github.com/UniversalDependencies/UD_{treebank}/archive/refs/tags/r{release}.tar.gz"


@dataclass
class Treebank(Reading):
    train: Any = None
    dev: Any = None
    test: Any = None
    max_length: int = MAX_WORDS
    max_sentences: int | None = None
    tags: TagUse = TagUse.auto
    cache_dir: str | None = None
    coarse: Any = None
    max_coarse: int | None = None
    max_coarse_length: int = 40

    def __post_init__(self) -> None:
        check_range("data.max_length", self.max_length, 1, MAX_WORDS)
        check_range("data.max_coarse", self.max_coarse or 0, 0)
        if self.max_sentences is not None:
            check_range("data.max_sentences", self.max_sentences, 1)
        _check_paths(data_train=self.train, data_dev=self.dev, data_test=self.test, data_coarse=self.coarse)


@dataclass
class CCGbank(Treebank):
    root: str = MISSING


@dataclass
class RunConfig(Machine):
    """What every experiment has."""

    run_dir: str = MISSING
    resume: bool = False
    overwrite: bool = False
    tensorboard: bool = False

    def __post_init__(self) -> None:
        check_range("seed", getattr(self, "seed", 0), 0)
        if getattr(getattr(self, "data", None), "coarse", None) and self.family() != "transfer":
            raise InputError("data.coarse goes with experiment=transfer")

    def family(self) -> str:
        return next(name for name, schema in FAMILY_SCHEMAS.items() if type(self) is schema)


@dataclass
class TrainConfig(RunConfig, InductionSettings):
    data: TrainingData = MISSING


@dataclass
class GenerativeConfig(RunConfig, GenerativeSettings):
    data: Treebank = MISSING


@dataclass
class LogLinearConfig(RunConfig, LogLinearSettings):
    data: Treebank = MISSING


@dataclass
class TransferConfig(RunConfig, TransferSettings):
    data: Treebank = MISSING


@dataclass
class OrderingConfig(RunConfig, OrderingSettings):
    data: Treebank = MISSING


@dataclass
class ParseConfig(Machine):
    checkpoint: str = MISSING
    input: Any = MISSING
    output: str | None = None
    format: OutputFormat = OutputFormat.conllu
    nbest: int = 1
    confidences: bool = False
    beam: float = 1.0
    data: Reading = field(default_factory=Reading)

    def __post_init__(self) -> None:
        _check_paths(input=self.input)


@dataclass
class OrderConfig:
    checkpoint: str = MISSING
    input: Any = MISSING
    output: str | None = None
    format: OutputFormat = OutputFormat.words
    constraints: Constraints = Constraints.tree
    inflect: Inflect = Inflect.auto
    expansions: int | None = None
    seconds: float | None = None
    threads: int | None = None
    data: Reading = field(default_factory=Reading)

    def __post_init__(self) -> None:
        _check_paths(input=self.input)


@dataclass
class EvaluateConfig:
    gold: Any = MISSING
    predicted: Any = MISSING
    baseline: Any = None
    max_length: int | None = None
    punctuation: bool = False
    metric: Metric = Metric.auto
    lowercase: bool = False
    format: ScoreFormat = ScoreFormat.text
    output: str | None = None
    data: Reading = field(default_factory=Reading)

    def __post_init__(self) -> None:
        _check_paths(gold=self.gold, predicted=self.predicted, baseline=self.baseline)
        if self.max_length is not None:
            check_range("max_length", self.max_length, 1)


@dataclass
class ConvertConfig:
    input: Any = MISSING
    output: str | None = None
    format: OutputFormat = MISSING
    data: Reading = field(default_factory=Reading)

    def __post_init__(self) -> None:
        _check_paths(input=self.input)


@dataclass
class ReportConfig:
    checkpoint: Any = MISSING
    output: str = "report.html"
    input: Any = None
    data: Reading = field(default_factory=Reading)

    def __post_init__(self) -> None:
        _check_paths(checkpoint=self.checkpoint, input=self.input)


@dataclass
class SummarizeConfig:
    runs: Any = MISSING
    format: TableFormat = TableFormat.text
    output: str | None = None

    def __post_init__(self) -> None:
        _check_paths(runs=self.runs)


SCHEMAS: dict[str, type] = {
    "train": TrainConfig,
    "parse": ParseConfig,
    "order": OrderConfig,
    "evaluate": EvaluateConfig,
    "convert": ConvertConfig,
    "report": ReportConfig,
    "summarize": SummarizeConfig,
}
FAMILY_SCHEMAS: dict[str, type] = {
    "induced": TrainConfig,
    "generative": GenerativeConfig,
    "loglinear": LogLinearConfig,
    "transfer": TransferConfig,
    "ordering": OrderingConfig,
}
DATA_SCHEMAS: dict[str, type] = {
    "files": TrainingData,
    "ud": UniversalDependencies,
    "treebank": Treebank,
    "ccgbank": CCGbank,
}
