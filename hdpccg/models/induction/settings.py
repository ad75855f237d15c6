"""The inducers' settings. The defaults are the 2013 model's, and docs/training.md explains each."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum

from hdpccg.corpus.packed import Packing
from hdpccg.corpus.settings import TaggedText
from hdpccg.corpus.tagsets import WORD_CLASSES, Tagset
from hdpccg.errors import check_range
from hdpccg.grammar.dependencies import RANKS
from hdpccg.runs.settings import RunSettings

CompositionRule = StrEnum("CompositionRule", "modifiers unrestricted none")
Coordination = StrEnum("Coordination", "auto conjunction first chain ud last")
LexiconSource = StrEnum("LexiconSource", "neighbours open")
HeadConvention = StrEnum("HeadConvention", "auto functor content")
WordClasses = StrEnum("WordClasses", "none function all")
Estimator = StrEnum("Estimator", "hdp mle")
WeightForm = StrEnum("WeightForm", "normalized paper")
Algorithm = StrEnum("Algorithm", "batch stochastic")


@dataclass(frozen=True)
class Conventions:
    """What, besides the weights, decides a model's parses. The fields are stored by name."""

    coordination: str
    """One of the `COORDINATION_SCHEMES`."""
    content_heads: bool
    """Whether function words give way to content words in the dependencies, as in UD."""
    ordered_roots: bool
    """Whether a root counts only where no earlier one spans the sentence."""
    strict_conjunctions: bool
    """Whether a conjunction may take a category other than conj only as first or last word."""
    punctuation_penalty: float
    distance_penalty: float = 0.0
    """For a dependent on the right of its head, times the logarithm of the distance. Only with roles."""
    name_preference: float = 0.0
    """For the first word of a name as the head of the others. Only with roles."""


@dataclass
class GrammarSettings:
    """`grammar.*`: which derivations exist, and how dependencies are read off them."""

    lexicon: LexiconSource = LexiconSource.neighbours
    seed_lexicon: str | None = None
    max_arity: int = 2
    complex_arguments: bool = False
    complex_roots: bool = False
    ordered_roots: bool = True
    composition: CompositionRule = CompositionRule.modifiers
    second_order: bool = False
    type_raising: bool = False
    punctuation: bool = False
    coordination: Coordination = Coordination.auto
    heads: HeadConvention = HeadConvention.functor
    roles: bool = False

    def __post_init__(self) -> None:
        check_range("grammar.max_arity", self.max_arity, 1, 3)


@dataclass
class ModelSettings:
    """`model.*`: how derivations are weighted."""

    estimator: Estimator = Estimator.hdp
    alpha_power: float = 1.5
    weights: WeightForm = WeightForm.normalized
    log_floor: float = -25.0
    words: WordClasses = WordClasses.none
    word_min_count: int = 5
    word_concentration: float = 10.0
    preferences: float = 0.0
    harmony: float = 0.0
    punctuation_penalty: float = 0.0
    features: bool = False
    ending_length: int = 0

    def __post_init__(self) -> None:
        check_range("model.alpha_power", self.alpha_power, -10, 10)
        check_range("model.log_floor", self.log_floor, -100, -1)
        check_range("model.word_min_count", self.word_min_count, 1)
        check_range("model.word_concentration", self.word_concentration, 1e-3, 1e9)
        check_range("model.ending_length", self.ending_length, 0, 8)
        for key in ("preferences", "harmony", "punctuation_penalty"):
            check_range(f"model.{key}", getattr(self, key), 0, 10)


@dataclass
class TrainingSettings:
    """`training.*`: how the weights are found."""

    max_iterations: int = 200
    tolerance: float = 1e-4
    algorithm: Algorithm = Algorithm.batch
    minibatch_size: int = 4096
    step_decay: float = 0.6
    checkpoint_seconds: float = 10.0

    def __post_init__(self) -> None:
        check_range("training.max_iterations", self.max_iterations, 1)
        check_range("training.tolerance", self.tolerance, 0)
        check_range("training.minibatch_size", self.minibatch_size, 1)
        check_range("training.step_decay", self.step_decay, 0, 1)
        check_range("training.checkpoint_seconds", self.checkpoint_seconds, 0)


@dataclass
class InductionSettings(RunSettings):
    """All settings of `experiment=universal` and `experiment=paper`."""

    grammar: GrammarSettings = field(default_factory=GrammarSettings)
    model: ModelSettings = field(default_factory=ModelSettings)
    training: TrainingSettings = field(default_factory=TrainingSettings)
    data: TaggedText = field(default_factory=TaggedText)

    def conventions(self, tagset: Tagset) -> Conventions:
        """What a model with these tags will follow. `auto` means: as the treebanks that have them do."""
        grammar = self.grammar
        coordination = tagset.coordination if grammar.coordination is Coordination.auto else grammar.coordination.value
        content_heads = grammar.heads is HeadConvention.content
        if grammar.heads is HeadConvention.auto:
            content_heads = tagset.name in ("ud", "ud1")
        return Conventions(
            coordination=coordination,
            content_heads=content_heads,
            ordered_roots=grammar.ordered_roots,
            strict_conjunctions=grammar.lexicon is LexiconSource.neighbours,
            punctuation_penalty=0.0 if grammar.punctuation else self.model.punctuation_penalty,
        )

    def packing(
        self, max_length: int, brackets: bool = False, named_words: tuple[tuple[str, str], ...] = ()
    ) -> Packing:
        """What of the text this model needs to keep."""
        word_classes = {WordClasses.none: (), WordClasses.function: tuple(RANKS), WordClasses.all: WORD_CLASSES}
        return Packing(
            max_length=max_length,
            word_classes=word_classes[self.model.words],
            min_count=self.model.word_min_count,
            named_words=named_words,
            punctuation=self.grammar.punctuation,
            marks=self.model.punctuation_penalty > 0 or self.grammar.roles,
            brackets=brackets,
            features=self.model.features,
            ending_length=self.model.ending_length,
        )
