"""A conditional distribution, interpolated over its back-off levels as Collins (1999) does.

From the most general level to the most specific,

    p = lambda * count(context, outcome) / count(context) + (1 - lambda) * p

where lambda belongs to the context, and is 0 for one that was never seen. Both terms that depend on the data are
computed once and looked up by tuple, so that scoring a forest is a hash lookup and a multiply-add for each level.
"""

from __future__ import annotations

from typing import Final

import numpy as np

from hdpccg.arrays import Floats, Ints
from hdpccg.forest.tuples import TupleIndex, distinct
from hdpccg.models.generative.declarations import WORD_OUTCOMES, Declaration

UNSEEN: Final = 1e-9
"""What the first level leaves to a uniform distribution, so that no derivation is impossible."""
_DIVERSITY_WEIGHT = 5  # Collins's constant, which the paper keeps


def collins_weight(tokens: Floats, outcomes: Floats) -> Floats:
    """Lambda for a context that was seen `tokens` times, with so many distinct outcomes.

    A context that keeps producing new outcomes is trusted less.

    >>> collins_weight(np.array([20.0, 20.0]), np.array([1.0, 16.0])).tolist()
    [0.8, 0.2]
    """
    return tokens / (tokens + _DIVERSITY_WEIGHT * outcomes)


class Estimate:
    """One distribution with its counts. Only the counts are stored, and the rest is computed from them.

    Args:
        declaration: of the distribution.
        events: [event, variable]: the distinct events of the training trees, with the declaration's variables.
        counts: of those events.
    """

    def __init__(self, declaration: Declaration, events: Ints, counts: Floats) -> None:
        self.declaration = declaration
        self.events = events
        self.counts = counts
        # Each level has two templates: its context, which gives lambda, and that with the outcome, for the first term.
        templates: list[list[int]] = []
        tuples: list[Ints] = []
        values: list[Floats] = []
        outcome_column = events.shape[1] - 1
        for level, context in enumerate(declaration.levels):
            if level == 0 and declaration.outcome in WORD_OUTCOMES:  # the lexicon is that level
                continue
            context_columns = list(range(len(context)))
            pairs = distinct(events[:, [*context_columns, outcome_column]], counts)
            contexts = distinct(pairs.rows[:, :-1], pairs.counts)
            lambdas = collins_weight(contexts.counts, np.bincount(contexts.inverse).astype(float))
            if level == 0:
                lambdas[:] = 1 - UNSEEN
            templates += context_columns, [*context_columns, outcome_column]
            tuples += contexts.rows, pairs.rows
            values += lambdas, pairs.counts * (lambdas / contexts.counts)[contexts.inverse]
        self._index = TupleIndex(templates, tuples)
        self._values = np.concatenate((*values, np.zeros(1)))  # the last is for NOT_FOUND, which is -1

    def probabilities(self, events: Ints, base: Floats | float) -> Floats:
        """The probability of each event's outcome.

        `base` is what it has before any level: uniform, or the lexicon's.
        """
        found = self._values[self._index.find(events)]
        lambdas = found[:, 0::2]
        weighted_frequencies = found[:, 1::2]
        probabilities = np.broadcast_to(base, len(events))
        for level in range(lambdas.shape[1]):
            probabilities = weighted_frequencies[:, level] + (1 - lambdas[:, level]) * probabilities
        return probabilities
