"""Dependency trees read off derivations (Bisk & Hockenmaier 2013, section 6)."""

from __future__ import annotations

from typing import Final, NamedTuple

from hdpccg.grammar.combinators import Combinator
from hdpccg.grammar.derivations import Derivation

FIRST, CC, SECOND, OUTSIDE = 0, 1, 2, -1

COORDINATION_SCHEMES: Final = {
    # The heads of X1, CC and X2 in "X1 CC X2".
    "conjunction": (CC, OUTSIDE, CC),
    "first": (OUTSIDE, FIRST, FIRST),
    "chain": (OUTSIDE, FIRST, CC),
    "ud": (OUTSIDE, SECOND, FIRST),
    "last": (SECOND, SECOND, OUTSIDE),
}


class _Phrase(NamedTuple):
    head: int
    conjunction: int | None = None  # of an X[conj]; the coordination above decides its place


def dependency_heads(derivation: Derivation, coordination: str) -> list[int]:
    """The head of each leaf, counted from 1, with 0 for the root."""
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
        head, dependent = children[node.head], children[1 - node.head]
        heads[dependent.head] = head.head + 1
        if head.conjunction is None:
            opens_conjunct = node.combinator is Combinator.CONJUNCTION
            return _Phrase(head.head, dependent.head if opens_conjunct else None)
        if scheme[CC] != SECOND:  # an arc from X2 over the conjunction would cross another
            heads[dependent.head] = head.conjunction + 1
        return head

    derivation.fold(lambda _, position: _Phrase(position), attach)
    return heads
