"""The arrays that the compiled search works on, and their columns."""

from __future__ import annotations

from typing import Final, NamedTuple

import numpy as np

from hdpccg.forest.compiled import Floats, Ints, helper

# A leaf is one way to use a word. Features read its first columns. Row 0 stands for no word.
WORD, POS, COARSE, CASE, INITIAL, LABEL, CATEGORY, RANK, TOKEN, LEAF_SYMBOL, LEAF_GOLD = range(11)

# A token is a word of the bag, or several that nothing tells apart. The others are given by their number.
GOVERNOR, DEPENDENTS, NEXT, IS_FOLLOWER, COPIES, FIELD, UNIT = range(7)
FREE, ROOT = -1, -2

# An edge is a phrase with its derivation. Its words are given as leaves. Row 0 stands for no edge.
LEFT, RIGHT, RULE, SYMBOL, SIZE, WORDS, GOLD, FEATURES, SIGNATURE = range(9)
HEAD, PLACE, MISSING, IS_SEALED = range(9, 13)
"""MISSING counts the dependents that the head must still take. Once sealed, it takes none on the left."""
FIRST, LAST = 13, 16
"""Three columns each, from the outside in."""
NEIGHBOUR, OUTERMOST, SECOND, VALENCY, TAGS = range(19, 29, 2)
"""Of the head, on the left and then on the right. TAGS is the set of coarse tags there, in bits."""
EDGE_COLUMNS: Final = 29
GLUE: Final = 0
"""The rule that joins what no other can."""
MIX: Final = -0x61C8864680B583EB  # 2^64 over the golden ratio, for hashing
PAD: Final = 2


class Rules(NamedTuple):
    first: Ints
    """[left symbol, right symbol]: where its rules begin, and one on, where they end. Unary rules have right 0."""
    parent: Ints
    head: Ints
    is_common: np.ndarray
    """The others are used only where a constraint, or the gold derivation, calls for them."""
    is_ccg: bool


class Advice(NamedTuple):
    """What the guide adds to the score of a leaf, and of neighbouring tokens. Here they count from 1; 0 is an end.

    A pair with -inf may not be neighbours.
    """

    leaves: Floats
    pairs: Floats
    triples: Floats


NO_ADVICE: Final = Advice(np.zeros(0), np.zeros((0, 0)), np.zeros(0))


@helper
def triple_slot(advice: Advice, first: int, second: int, third: int) -> int:
    """In a very large bag, several share one."""
    return ((first * len(advice.pairs) + second) * len(advice.pairs) + third) % len(advice.triples)


class Problem(NamedTuple):
    leaves: Ints
    tokens: Ints
    full: Ints
    """An edge counts its uses of each token in a bit field. These are the counts that leave no room."""
    guards: Ints
    """The bit above each field."""
    words: int
    gold: Ints
    """Left, right and rule of each distinct gold edge, numbered by what it says and not by which copy it uses."""
    is_labelled: bool
    advice: Advice = NO_ADVICE


class Chart(NamedTuple):
    sizes: Ints
    """Of the edges, the accepted ones, the agenda and the gold agenda, and the expansions so far."""
    edges: Ints
    uses: Ints
    scores: Floats
    """Of each edge with all below it, unscaled."""
    advised: Floats
    """The part of each edge's top action's score that is the guide's."""
    features: Ints
    """Of each edge's top action. Outside training there is one row, for scratch."""
    accepted: Ints
    keys: Floats
    actions: Ints
    """With `keys`, the agenda: a heap of left, right and rule. A finished edge has the rule -1."""
    golds: Ints
    """The gold edges on the agenda, which are kept apart."""
    goal: Ints
    """The action that makes the best whole sentence so far."""
    limits: Floats
    """That sentence's key, and the key below which nothing can be popped any more."""
    slots: Ints
    values: Ints


EDGES, ACCEPTED, AGENDA, GOLDS, EXPANSIONS = range(5)
