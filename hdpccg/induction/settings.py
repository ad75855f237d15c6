"""The `grammar.*`, `model.*` and `training.*` settings. The defaults are the 2013 model's."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum

from hdpccg.errors import check_range

CompositionRule = StrEnum("CompositionRule", "modifiers unrestricted none")
Coordination = StrEnum("Coordination", "auto conjunction first chain ud last")
Estimator = StrEnum("Estimator", "hdp mle")
WeightForm = StrEnum("WeightForm", "normalized paper")
Algorithm = StrEnum("Algorithm", "batch stochastic")


@dataclass
class GrammarSettings:
    composition: CompositionRule = CompositionRule.modifiers
    coordination: Coordination = Coordination.auto


@dataclass
class ModelSettings:
    estimator: Estimator = Estimator.hdp
    alpha_power: float = 1.5
    weights: WeightForm = WeightForm.normalized
    log_floor: float = -25.0

    def __post_init__(self) -> None:
        check_range("model.alpha_power", self.alpha_power, -10, 10)
        check_range("model.log_floor", self.log_floor, -700, -1)


@dataclass
class TrainingSettings:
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
class InductionSettings:
    grammar: GrammarSettings = field(default_factory=GrammarSettings)
    model: ModelSettings = field(default_factory=ModelSettings)
    training: TrainingSettings = field(default_factory=TrainingSettings)
    seed: int = 0
