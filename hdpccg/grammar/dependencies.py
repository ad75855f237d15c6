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
from enum import IntEnum
from typing import Final, NamedTuple

from hdpccg.grammar.categories import FORWARD, VERB_PHRASE, Functor, N, S, is_modifier, target
from hdpccg.grammar.combinators import Combinator, Rule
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


class Link(IntEnum):
    """How a word came by its head. `relations.py` turns this into a label."""

    MARK = 0
    ROOT = 1
    FRAGMENT = 2
    SUBJECT = 3
    OBJECT = 4
    CLAUSE_ARGUMENT = 5
    MODIFIES_NOUN = 6
    MODIFIES_CLAUSE = 7
    MODIFIES_MODIFIER = 8
    CONJUNCT = 9
    CONJUNCTION = 10
    GAVE_WAY = 11
    VERB_PHRASE_ARGUMENT = 12


_LINKS_WITHOUT_FUNCTOR: Final = {
    Combinator.CONJUNCTION: Link.CONJUNCTION,
    Combinator.COORDINATION: Link.CONJUNCT,
    Combinator.GLUE: Link.FRAGMENT,
}


def link_of(rule: Rule, head_is_left: bool) -> Link:
    r"""How a rule links its dependent child to its head child.

    Subjects come before objects in nearly all languages. So the subject is the N of S\N, or the first N after (S/N)/N.

    >>> print(link_of(Rule(S, N, VERB_PHRASE, Combinator("<")), head_is_left=False).name)
    SUBJECT
    """
    if rule.primary is None:
        return _LINKS_WITHOUT_FUNCTOR.get(rule.combinator, Link.MARK)
    if is_modifier(rule.primary) and rule.combinator.is_forward != head_is_left:
        modified = rule.primary.argument
        if is_modifier(modified):
            return Link.MODIFIES_MODIFIER
        return Link.MODIFIES_NOUN if target(modified) == N else Link.MODIFIES_CLAUSE
    head, dependent = (rule.left, rule.right) if head_is_left else (rule.right, rule.left)
    if target(dependent) != N:
        return Link.VERB_PHRASE_ARGUMENT if dependent == VERB_PHRASE else Link.CLAUSE_ARGUMENT
    leaves_an_object = rule.parent == Functor(S, FORWARD, N)
    return Link.SUBJECT if head == VERB_PHRASE or leaves_an_object else Link.OBJECT


class Arcs(NamedTuple):
    """For each leaf of a derivation."""

    heads: list[int]
    """Counted from 1, with 0 for the root."""
    links: list[Link]


class _Phrase(NamedTuple):
    head: int
    conjunction: int | None = None  # of an X[conj]; the coordination above decides its place


def dependency_heads(derivation: Derivation, coordination: str, ranks: Sequence[int] | None = None) -> list[int]:
    """The heads of `dependency_arcs`."""
    return dependency_arcs(derivation, coordination, ranks).heads


def dependency_arcs(derivation: Derivation, coordination: str, ranks: Sequence[int] | None = None) -> Arcs:
    """The head of each leaf, and how it came by it.

    Without `ranks`, heads are the derivation's. With each leaf's rank, a head may give way to its
    dependent, which then takes over its other dependents too.
    """
    successors: dict[int, int] = {}  # for each head that gave way, the word that took its place
    scheme = COORDINATION_SCHEMES[coordination]
    heads = [0] * len(derivation.leaves())
    links = [Link.ROOT] * len(heads)

    def coordinate(*members: int) -> _Phrase:
        for place, governor in enumerate(scheme):
            if governor != OUTSIDE:
                heads[members[place]] = members[governor] + 1
                links[members[place]] = Link.CONJUNCTION if place == CC else Link.CONJUNCT
        return _Phrase(members[scheme.index(OUTSIDE)])

    def attach(node: Derivation, children: list[_Phrase]) -> _Phrase:
        if len(children) == 1:
            return children[0]
        left, right = children
        if node.combinator is Combinator.COORDINATION and right.conjunction is not None:
            return coordinate(left.head, right.conjunction, right.head)
        head = children[node.head]
        dependent = children[1 - node.head]
        combinator = node.combinator or Combinator.GLUE
        rule = Rule(node.category, node.children[0].category, node.children[1].category, combinator)
        link = link_of(rule, head_is_left=node.head == 0)
        is_argument = combinator.is_forward == (node.head == 0)
        if ranks and rule.primary is not None and gives_way(ranks[head.head], ranks[dependent.head], is_argument):
            successors[head.head + 1] = dependent.head + 1
            head, dependent = dependent, head
            link = Link.GAVE_WAY
        heads[dependent.head] = head.head + 1
        links[dependent.head] = link
        if head.conjunction is None:
            opens_conjunct = combinator is Combinator.CONJUNCTION
            return _Phrase(head.head, dependent.head if opens_conjunct else None)
        if scheme[CC] != SECOND:  # an arc from X2 over the conjunction would cross another
            heads[dependent.head] = head.conjunction + 1
        return head

    root = derivation.fold(lambda _, position: _Phrase(position), attach).head
    heads[root] = 0
    links[root] = Link.ROOT
    for word in range(len(heads)):
        while heads[word] in successors:
            heads[word] = successors[heads[word]]
    return Arcs(heads, links)
