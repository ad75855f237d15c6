"""The arrays that the compiled search works on, and their columns. Other modules import this one as `t`.

A *token* is a word of the bag, or several that nothing tells apart. A *leaf* is one way to use a token: with one of its
forms and one of its tags or categories. An *edge* is a phrase with its derivation. Each is a row of integers.
"""

from __future__ import annotations

from typing import Final, NamedTuple

import numpy as np

from hdpccg.arrays import Bools, Floats, Ints
from hdpccg.compiled import helper

# The columns of a leaf. Features read those up to ON_LEFT, and row 0 stands for no word.
WORD, POS, COARSE, CASE, INITIAL, LABEL, CATEGORY, RANK, SPELLING, CLUSTER = range(10)
DOUBT, SLOT, CONFIDENCE, ON_LEFT, TOKEN, LEAF_SYMBOL, LEAF_GOLD = range(10, 17)

# The columns of a token. Other tokens are given by their number.
GOVERNOR: Final = 0
"""The token that must be its head, or FREE, or ROOT."""
DEPENDENTS: Final = 1
"""How many words must depend on it."""
NEXT, IS_FOLLOWER = 2, 3
"""The token that must come just after it, or FREE, and whether it must itself follow one."""
COPIES: Final = 4
FIELD, UNIT = 5, 6
"""Where its uses are counted: in which integer of `Chart.uses`, and by adding what."""
FREE, ROOT = -1, -2

# The columns of an edge. Its words are given as leaves, and row 0 stands for no edge.
LEFT, RIGHT, RULE, SYMBOL = range(4)
SIZE, WORDS = 4, 5
"""How many actions built it, and how many words it has."""
GOLD: Final = 6
"""In training, its number in `Problem.gold`, or 0 if it is wrong."""
FEATURES, SIGNATURE = 7, 8
"""How many features its top action has, and under CCG what `edges.signature` gives."""
HEAD, PLACE = 9, 10
"""Its head word, and that word's position in it."""
MISSING, IS_SEALED = 11, 12
"""How many dependents the head must still take.

Once sealed, it takes none on the left, so a tree has one derivation.
"""
FIRST, LAST = 13, 16
"""Its first and its last words: END_WORDS columns each, from the outside in."""
END_WORDS: Final = 3
NEIGHBOUR, OUTERMOST, SECOND, VALENCY, TAGS = range(19, 29, 2)
"""Two columns each, for the head's left and then its right: the word next to it, its outermost dependent and the one
before that, how many dependents it has, and the set of the coarse tags on that side, in bits."""
EDGE_COLUMNS: Final = 29

GLUE: Final = 0
"""The rule that joins what no other can."""
ACTION_LEFT, ACTION_RIGHT, ACTION_RULE = range(3)
"""An *action* is an edge that has not been built: its children and its rule."""


class Rules(NamedTuple):
    """A grammar of either kind. Symbol 0 is none."""

    first: Ints
    """[left symbol, right symbol]: where its rules begin, and one on, where they end. Unary rules have right 0."""
    parent: Ints
    head: Ints
    """1 if the right child is the head."""
    is_common: Bools
    """The others are used only where a constraint, or the gold derivation, calls for them."""
    is_ccg: bool


class GuideScores(NamedTuple):
    """What the guide adds to the score of a leaf, and of neighbouring tokens. Here they count from 1; 0 is an end.

    A pair with -inf may not be neighbours.
    """

    leaves: Floats
    pairs: Floats
    triples: Floats
    """By `triple_slot`."""


NO_GUIDE: Final = GuideScores(np.zeros(0), np.zeros((0, 0)), np.zeros(0))


@helper
def triple_slot(scores: GuideScores, first: int, second: int, third: int) -> int:
    """Where three tokens are in `scores.triples`. In a very large bag, several triples share one place."""
    size = len(scores.pairs)
    return ((first * size + second) * size + third) % len(scores.triples)


class Problem(NamedTuple):
    """One bag, as the search sees it. It does not change during the search."""

    leaves: Ints
    tokens: Ints
    full: Ints
    """An edge counts its uses of each token in a bit field. These are the counts that leave no room."""
    guards: Ints
    """The bit above each field. It catches the borrow when more is subtracted from a field than it holds."""
    words: int
    gold: Ints
    """The action of each distinct gold edge, numbered by what it says and not by which copy of a word it uses."""
    is_labelled: bool
    guide: GuideScores = NO_GUIDE


EDGES, ACCEPTED, AGENDA, GOLDS, EXPANSIONS = range(5)
"""The places in `Chart.sizes`."""
BEST_SENTENCE, AGENDA_FLOOR = range(2)
"""The places in `Chart.limits`."""


class Chart(NamedTuple):
    """All the state of one search. An edge's *key* is what orders the agenda: its score, usually over its size."""

    sizes: Ints
    """Of the edges, the accepted ones, the agenda and the gold agenda, and the expansions so far."""
    edges: Ints
    uses: Ints
    """[edge, field]: how often it uses each token."""
    scores: Floats
    """Of each edge with all below it, unscaled."""
    guide_scores: Floats
    """The part of each edge's top action's score that is the guide's."""
    features: Ints
    """Of each edge's top action. Outside training there is one row, for scratch."""
    accepted: Ints
    """The edges that have been taken from the agenda and are within the beam: the paper's chart."""
    keys: Floats
    actions: Ints
    """With `keys`, the agenda: a heap of actions. A leaf, which is built already, has the rule -1."""
    golds: Ints
    """The gold edges on the agenda, which are kept apart."""
    goal: Ints
    """The action that makes the best whole sentence so far."""
    limits: Floats
    """That sentence's key, and the key below which nothing can be popped any more."""
    places: Ints
    """Scratch space for scoring: the leaf at each of `templates.PLACES`."""
    values: Ints
    """Likewise: the value of each scalar and atom that the templates name."""
