"""The plan of training. It is fixed beforehand by the amounts of text and trees, so no gold tree decides when to stop.

imitation   the network learns the teacher's parses
trees       it learns the user's trees, if there are any
revision    it learns what it and the teacher now believe together, with a leaning to short arcs, and goes on
            learning the trees. Each iteration takes those beliefs afresh.
"""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from enum import StrEnum
from functools import cached_property
from math import ceil
from typing import Final, NamedTuple

from hdpccg.models.refined.settings import NetworkSettings
from hdpccg.neural.optimiser import Schedule

Stage = StrEnum("Stage", "imitation trees revision")

STEPS_IN_AN_ITERATION: Final = 100
OVERRIDING_TRUST: Final = 20.0
_LATER_RATE = 0.6  # of the learning rate, in the stages after the first
# The amounts for which `Plan.of` gives its plain numbers. For others, they are scaled by powers of the ratio.
_USUAL_TOKENS = 20_000
_USUAL_ARCS = 400  # about 20 trees


class Iteration(NamedTuple):
    """Some steps of one stage."""

    stage: Stage
    schedule: Schedule
    dropout: float
    steps: range


@dataclass(frozen=True)
class Plan:
    """The settings of these names, with a value for each that the user left open. A checkpoint stores them by name."""

    hidden_size: int
    batch_size: int
    tree_batch_size: int
    imitation_steps: int
    tree_steps: int
    revision_steps: int
    learning_rate: float
    dropout: float
    tree_dropout: float
    trust: float
    locality: float

    @classmethod
    def of(cls, settings: NetworkSettings, tokens: int, arcs: int) -> Plan:
        """The plan for a text of so many tokens, and trees with so many given heads.

        >>> [iteration.stage.value for iteration in Plan.of(NetworkSettings(), tokens=1000, arcs=50).iterations]
        ['imitation', 'trees', 'revision']
        """
        text = tokens / _USUAL_TOKENS
        trees = arcs / _USUAL_ARCS
        scarcity = 1 / (1 + trees / 20)  # from 1 with no trees, towards 0 with a treebank
        usual = cls(
            hidden_size=128 if trees > 75 else 64,
            batch_size=ceil(400 * text**0.25),
            tree_batch_size=ceil(200 * max(1, trees) ** 0.2),
            imitation_steps=ceil(300 * text**0.45),
            tree_steps=ceil(160 * trees**0.45),
            revision_steps=ceil(300 * min(text**0.45, text**0.2)),
            learning_rate=settings.learning_rate,
            dropout=settings.dropout,
            tree_dropout=min(0.9, settings.dropout * (1 + 0.7 * scarcity)),
            trust=max(1, (4 * text) ** -0.5) * (0.6 * scarcity if arcs else 1.5),
            locality=1 / (1 + 4 * trees),
        )
        given = {key: value for key, value in asdict(settings).items() if value is not None and key in asdict(usual)}
        return replace(usual, **given | ({} if arcs else {"tree_steps": 0}))

    @cached_property
    def iterations(self) -> list[Iteration]:
        """All of them, in order."""
        later_rate = _LATER_RATE * self.learning_rate
        stages = (
            (Stage.imitation, Schedule(self.learning_rate, self.imitation_steps), self.dropout),
            (Stage.trees, Schedule(later_rate, self.tree_steps), self.tree_dropout),
            (Stage.revision, Schedule(later_rate, self.revision_steps), self.dropout),
        )
        return [
            Iteration(stage, schedule, dropout, range(first, min(first + STEPS_IN_AN_ITERATION, schedule.steps)))
            for stage, schedule, dropout in stages
            for first in range(0, schedule.steps, STEPS_IN_AN_ITERATION)
        ]

    def steps_before(self, iteration: int | None) -> int:
        """How many steps come before this iteration, counted from 0. With None, it is all of them."""
        return sum(len(each.steps) for each in self.iterations[:iteration])

    def trust_after(self, iterations: int) -> float:
        """The teacher's weight in the model that so many iterations give. Until imitation ends, it decides alone."""
        is_imitating = any(later.stage is Stage.imitation for later in self.iterations[iterations:])
        return OVERRIDING_TRUST if is_imitating or not iterations else self.trust
