"""Dependency trees read off derivations (Bisk and Hockenmaier 2013, section 6).

At each node, the head word of one child becomes a dependent of the other's. In CCG the functor is the head, unless it
is a modifier. Treebanks differ from that in two ways, and both are conventions that no text could teach:

- Each has its own scheme for "X1 CC X2".
- Universal Dependencies makes content words the heads, so that a preposition depends on its noun. We give each word
  class a *rank*, and let a head give way to a dependent that outranks it.

This is the definition. `models/induction/heads.py` does the same on flat arrays, and is tested against it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Final, NamedTuple

from hdpccg.grammar.combinators import Combinator
from hdpccg.grammar.derivations import Derivation

FIRST, CC, SECOND = range(3)
OUTSIDE = -1  # the head of the member that stands for the whole coordination

COORDINATION_SCHEMES: Final = {
    # The heads of X1, CC and X2 in "X1 CC X2".
    "conjunction": (CC, OUTSIDE, CC),
    "first": (OUTSIDE, FIRST, FIRST),
    "chain": (OUTSIDE, FIRST, CC),
    "ud": (OUTSIDE, SECOND, FIRST),
    "last": (SECOND, SECOND, OUTSIDE),
}


MARK, FUNCTION_WORD, LIGHT_WORD, CONTENT_WORD = range(4)
RANKS: Final = (
    {"PUNCT": MARK}
    | dict.fromkeys(("ADP", "AUX", "CCONJ", "DET", "PART", "SCONJ"), FUNCTION_WORD)
    | dict.fromkeys(("ADV", "PRON"), LIGHT_WORD)
)
"""For the convention that content words are heads. A word class that is not here is CONTENT_WORD."""


def gives_way(head: int, dependent: int, is_argument: bool) -> bool:
    """Whether a head yields its place, by rank: to an argument above it, or as a function word to any content word."""
    return (is_argument and head < dependent) or (head == FUNCTION_WORD and dependent == CONTENT_WORD)


def _has_functor(node: Derivation) -> bool:
    return node.combinator is not None and (node.combinator.is_forward or node.combinator.is_backward)


def _heads_as_functor(node: Derivation) -> bool:
    return node.combinator is not None and node.combinator.is_forward == (node.head == 0)


class _Phrase(NamedTuple):
    head: int
    conjunction: int | None = None  # of an X[conj]; the coordination above decides its place


def dependency_heads(derivation: Derivation, coordination: str, ranks: Sequence[int] | None = None) -> list[int]:
    """The head of each leaf, counted from 1, with 0 for the root.

    Without `ranks`, heads are the derivation's. With each leaf's rank, a head may give way to its
    dependent, which then takes over its other dependents too.
    """
    successors: dict[int, int] = {}  # for each head that gave way, the word that took its place
    scheme = COORDINATION_SCHEMES[coordination]
    heads = [0] * len(derivation.leaves())

    def coordinate(*members: int) -> _Phrase:
        for member, governor in zip(members, scheme, strict=True):
            heads[member] = 0 if governor == OUTSIDE else members[governor] + 1
        return _Phrase(members[scheme.index(OUTSIDE)])

    def attach(node: Derivation, children: list[_Phrase]) -> _Phrase:
        left, right = children
        if node.combinator is Combinator.COORDINATION and right.conjunction is not None:
            return coordinate(left.head, right.conjunction, right.head)
        head = children[node.head]
        dependent = children[1 - node.head]
        if ranks and _has_functor(node) and gives_way(ranks[head.head], ranks[dependent.head], _heads_as_functor(node)):
            successors[head.head + 1] = dependent.head + 1
            head, dependent = dependent, head
        heads[dependent.head] = head.head + 1
        if head.conjunction is None:
            opens_conjunct = node.combinator is Combinator.CONJUNCTION
            return _Phrase(head.head, dependent.head if opens_conjunct else None)
        if scheme[CC] != SECOND:  # an arc from X2 over the conjunction would cross another
            heads[dependent.head] = head.conjunction + 1
        return head

    derivation.fold(lambda _, position: _Phrase(position), attach)
    for word in range(len(heads)):
        while heads[word] in successors:
            heads[word] = successors[heads[word]]
    return heads
