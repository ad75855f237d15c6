"""The costs of softmax-margin training (Gimpel and Smith 2010).

In training, every wrong derivation gets a head start in proportion to its mistakes. The model must then beat a bad
parse by more than a nearly right one. A mistake is a word's wrong lexical entry or wrong head, so the cost is a sum
over edges, and inside and outside need no change.
"""

from __future__ import annotations

import numpy as np

from hdpccg.arrays import Bools, Ints
from hdpccg.forest.forest import ENTRY, HEAD, LEFT, NOTHING, PARENT, RIGHT, Forest

_NO_DECISION = -1


def mistakes(forest: Forest, gold: Forest) -> Bools:
    """Whether each edge gives a word the wrong lexical entry or the wrong head."""
    # One more than there are questions: the last is where _NO_DECISION looks, and holds its answer.
    right_answers = np.full(2 * gold.bounds[-1] + 1, _NO_DECISION)
    questions, answers = _decisions(gold)
    right_answers[questions] = answers
    questions, answers = _decisions(forest)
    return right_answers[questions] != answers


def _decisions(forest: Forest) -> tuple[Ints, Ints]:
    """What each edge decides, and how. Token t's entry is question 2t, and its head is question 2t + 1."""
    head_words = forest.nodes[:, HEAD]
    head = head_words.take(forest.edges[:, PARENT])
    # The parent shares one child's head word, so the other child's is what remains of their sum.
    dependent = head_words.take(forest.edges[:, LEFT]) + head_words.take(forest.edges[:, RIGHT]) - head
    entry = forest.nodes[:, ENTRY].take(forest.edges[:, PARENT])
    is_lexical = forest.edges[:, LEFT] == NOTHING
    is_binary = forest.edges[:, RIGHT] != NOTHING
    questions = np.select((is_lexical, is_binary), (2 * head, 2 * dependent + 1), _NO_DECISION)
    answers = np.select((is_lexical, is_binary), (entry, head), _NO_DECISION)
    return questions, answers
