"""The costs of softmax-margin training (Gimpel and Smith 2010), which gives wrong derivations a head start."""

from __future__ import annotations

import numpy as np

from hdpccg.forest.compiled import Ints
from hdpccg.forest.forest import ENTRY, HEAD, LEFT, NOTHING, PARENT, RIGHT, Forest


def mistakes(forest: Forest, gold: Forest) -> np.ndarray:
    """Whether each edge gives a word the wrong lexical entry or the wrong head."""
    right = np.full(2 * gold.bounds[-1] + 1, -1)
    questions, answers = _decisions(gold)
    right[questions] = answers
    questions, answers = _decisions(forest)
    return right[questions] != answers


def _decisions(forest: Forest) -> tuple[Ints, Ints]:
    """What each edge decides, and how. Token t's entry is question 2t, its head 2t + 1, and -1 is none."""
    parent, left, right = (forest.nodes[:, HEAD].take(forest.edges[:, role]) for role in (PARENT, LEFT, RIGHT))
    kinds = forest.edges[:, LEFT] == NOTHING, forest.edges[:, RIGHT] != NOTHING
    entries = forest.nodes[:, ENTRY].take(forest.edges[:, PARENT])
    return np.select(kinds, (2 * parent, 2 * (left + right - parent) + 1), -1), np.select(kinds, (entries, parent), -1)
