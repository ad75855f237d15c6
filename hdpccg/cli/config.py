"""The settings of each command but `train`, as Hydra's structured configs. Those of `train` are its family's."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from omegaconf import MISSING

from hdpccg.corpus.paths import STANDARD_STREAM
from hdpccg.corpus.settings import Reading, check_sources
from hdpccg.corpus.writers import OutputFormat
from hdpccg.errors import check_range
from hdpccg.models.ordering.settings import Constraints, Inflect
from hdpccg.runs.settings import Machine
from hdpccg.scoring import Metric

ScoreFormat = StrEnum("ScoreFormat", "text json")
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
        "data.raw",
        "data.trees",
        "data.word_list",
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
"""The keys whose values are quoted for Hydra, so that a path may hold any character."""


@dataclass
class ParseConfig(Machine):
    """`hdpccg parse`."""

    checkpoint: str = MISSING
    input: Any = STANDARD_STREAM
    output: str | None = None
    format: OutputFormat = OutputFormat.conllu
    nbest: int = 1
    confidences: bool = False
    beam: float = 1.0
    data: Reading = field(default_factory=Reading)

    def __post_init__(self) -> None:
        check_sources(input=self.input)


@dataclass
class OrderConfig:
    """`hdpccg order`."""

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
        check_sources(input=self.input)


@dataclass
class EvaluateConfig:
    """`hdpccg evaluate`."""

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
        check_sources(gold=self.gold, predicted=self.predicted, baseline=self.baseline)


@dataclass
class ConvertConfig:
    """`hdpccg convert`."""

    input: Any = MISSING
    output: str | None = None
    format: OutputFormat = MISSING
    data: Reading = field(default_factory=Reading)

    def __post_init__(self) -> None:
        check_sources(input=self.input)


@dataclass
class WordsConfig:
    """`hdpccg words`."""

    input: Any = MISSING
    output: str | None = None
    count: int = 300
    overwrite: bool = False
    data: Reading = field(default_factory=Reading)

    def __post_init__(self) -> None:
        check_sources(input=self.input)
        check_range("count", self.count, 1)


@dataclass
class ReportConfig:
    """`hdpccg report`."""

    checkpoint: Any = MISSING
    output: str = "report.html"
    input: Any = None
    data: Reading = field(default_factory=Reading)

    def __post_init__(self) -> None:
        check_sources(checkpoint=self.checkpoint, input=self.input)


@dataclass
class SummarizeConfig:
    """`hdpccg summarize`."""

    runs: Any = MISSING
    format: TableFormat = TableFormat.text
    output: str | None = None

    def __post_init__(self) -> None:
        check_sources(runs=self.runs)


SCHEMAS: dict[str, type] = {
    "parse": ParseConfig,
    "order": OrderConfig,
    "evaluate": EvaluateConfig,
    "convert": ConvertConfig,
    "words": WordsConfig,
    "report": ReportConfig,
    "summarize": SummarizeConfig,
}
