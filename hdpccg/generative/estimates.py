"""A conditional distribution, interpolated over its back-off levels as Collins (1999) does."""

from __future__ import annotations

from typing import Final

import numpy as np

from hdpccg.forest.compiled import Floats, Ints
from hdpccg.forest.tuples import TupleIndex, distinct
from hdpccg.generative.declarations import WORD_OUTCOMES, Declaration

UNSEEN: Final = 1e-9
"""What the first level leaves to a uniform distribution, so that no derivation is impossible."""


def collins_weight(tokens: Floats, outcomes: Floats) -> Floats:
    """The weight of a context that was seen `tokens` times, with so many distinct outcomes."""
    return tokens / (tokens + 5 * outcomes)


class Estimate:
    def __init__(self, declaration: Declaration, events: Ints, counts: Floats) -> None:
        """`events` has the declaration's variables as columns."""
        self.declaration, self.events, self.counts = declaration, events, counts
        templates, tuples, values = list[list[int]](), list[Ints](), list[Floats]()
        for level, context in enumerate(declaration.levels):
            if level == 0 and declaration.outcome in WORD_OUTCOMES:
                continue
            columns = [*range(len(context)), events.shape[1] - 1]
            pairs, pair_counts, _ = distinct(events[:, columns], counts)
            contexts, totals, context_of = distinct(pairs[:, :-1], pair_counts)
            weights = collins_weight(totals, np.bincount(context_of).astype(float))
            if level == 0:
                weights[:] = 1 - UNSEEN
            templates += columns[:-1], columns
            tuples += contexts, pairs
            values += weights, pair_counts * (weights / totals)[context_of]
        self._index = TupleIndex(templates, tuples)
        self._values = np.concatenate((*values, np.zeros(1)))  # the last is for what is not found

    def probabilities(self, events: Ints, base: Floats | float) -> Floats:
        """`base` is the probability that each event has before any level: uniform, or the lexicon's."""
        found = self._values[self._index.find(events)]
        probabilities = np.broadcast_to(base, len(events))
        for level in range(0, found.shape[1], 2):
            probabilities = found[:, level + 1] + (1 - found[:, level]) * probabilities
        return probabilities
