"""The plan of training. It is fixed beforehand by the amounts of text and trees, so no gold tree decides when to stop.

imitation   the network learns the teacher's parses
trees       it learns the user's trees, if there are any
revision    it learns what it and the teacher now believe together, with a leaning to short arcs, and goes on
            learning the trees. Each iteration takes those beliefs afresh.
"""

from __future__ import annotations

from enum import StrEnum
from math import ceil
from typing import NamedTuple, TypeVar

from hdpccg.models.refined.settings import NetworkSettings
from hdpccg.neural.optimiser import Schedule

Stage = StrEnum("Stage", "imitation trees revision")
Number = TypeVar("Number", int, float)

STEPS_IN_AN_ITERATION = 100
_OVERRIDING_TRUST = 20.0  # until the network has learned from the teacher, a checkpoint parses as the teacher does

# What suits a text of so many tokens. The steps and the batch grow with powers of its size.
_REFERENCE_TOKENS = 20_000
_STEPS = 300
_STEPS_POWER = 0.45
_BATCH_SIZE = 400
_BATCH_POWER = 0.25
# Likewise for so many annotated words.
_REFERENCE_ARCS = 400
_TREE_STEPS = 80
_TREE_STEPS_POWER = 0.55
_TREE_BATCH_SIZE = 200
_TREE_BATCH_POWER = 0.2
_SMALL, _LARGE = 64, 128  # units
_MUCH_TEXT = 2_000_000
_MANY_ARCS = 30_000
_TRUST_WITH_TREES = 0.6
_MORE_DROPOUT = 0.7  # on a few trees, as a part of the usual
_LATER_RATE = 0.4  # of the learning rate, in the stages after the first


class Iteration(NamedTuple):
    """Some steps of one stage."""

    stage: Stage
    schedule: Schedule
    dropout: float
    steps: range


class Plan(NamedTuple):
    """All that the settings leave to the data."""

    iterations: list[Iteration]
    hidden_size: int
    batch_size: int
    tree_batch_size: int
    trust: float
    locality: float

    @classmethod
    def of(cls, settings: NetworkSettings, tokens: int, arcs: int) -> Plan:
        """The plan for a text of so many tokens, and trees with so many given heads.

        >>> [iteration.stage.value for iteration in Plan.of(NetworkSettings(), tokens=1000, arcs=50).iterations]
        ['imitation', 'trees', 'revision']
        """
        text = tokens / _REFERENCE_TOKENS
        trees = arcs / _REFERENCE_ARCS
        text_steps = ceil(_STEPS * text**_STEPS_POWER)
        tree_steps = ceil(_TREE_STEPS * trees**_TREE_STEPS_POWER)
        later_rate = _LATER_RATE * settings.learning_rate
        schedules = {
            Stage.imitation: Schedule(settings.learning_rate, _either(settings.imitation_steps, text_steps)),
            Stage.trees: Schedule(later_rate, _either(settings.tree_steps, tree_steps) if arcs else 0),
            Stage.revision: Schedule(later_rate, _either(settings.revision_steps, text_steps)),
        }
        dropouts = dict.fromkeys(Stage, settings.dropout)
        dropouts[Stage.trees] = min(0.9, settings.dropout * (1 + _MORE_DROPOUT / (1 + trees / 20)))
        return cls(
            iterations=[
                Iteration(stage, schedule, dropouts[stage], range(schedule.steps)[first:][:STEPS_IN_AN_ITERATION])
                for stage, schedule in schedules.items()
                for first in range(0, schedule.steps, STEPS_IN_AN_ITERATION)
            ],
            hidden_size=settings.hidden_size or (_LARGE if tokens > _MUCH_TEXT or arcs > _MANY_ARCS else _SMALL),
            batch_size=settings.batch_size or ceil(_BATCH_SIZE * text**_BATCH_POWER),
            tree_batch_size=settings.batch_size or ceil(_TREE_BATCH_SIZE * max(1, trees) ** _TREE_BATCH_POWER),
            trust=_either(settings.trust, _trust(text, trees)),
            locality=_either(settings.locality, 1 / (1 + 4 * trees)),
        )

    def steps_before(self, iteration: int | None) -> int:
        """How many steps come before this iteration, counted from 0. With None, it is all of them."""
        return sum(len(each.steps) for each in self.iterations[:iteration])

    def trust_after(self, iterations: int) -> float:
        """The teacher's weight in the model that so many iterations give."""
        is_imitating = any(later.stage is Stage.imitation for later in self.iterations[iterations:])
        return _OVERRIDING_TRUST if is_imitating or not iterations else self.trust


def _trust(text: float, trees: float) -> float:
    """The less the network has seen, the more the teacher counts."""
    return max(1.0, text**-0.5) * (_TRUST_WITH_TREES / (1 + trees / 20) if trees else 1)


def _either(given: Number | None, otherwise: Number) -> Number:
    return otherwise if given is None else given
