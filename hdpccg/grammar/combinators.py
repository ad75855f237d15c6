"""The combinators, and the rules that they make of a set of lexical categories."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import Enum
from typing import Literal, TypeAlias

from hdpccg.grammar.categories import (
    BACKWARD,
    CONJ,
    FORWARD,
    FRAGMENTS,
    PUNCTUATION,
    Category,
    Conjunct,
    Functor,
    is_modifier,
)

Composition: TypeAlias = Literal["modifiers", "unrestricted", "none"]


class Combinator(Enum):
    """How two constituents combine. The value is the label in a printed derivation."""

    FORWARD_APPLICATION = ">"
    BACKWARD_APPLICATION = "<"
    FORWARD_COMPOSITION = ">B"
    BACKWARD_COMPOSITION = "<B"
    FORWARD_CROSSED = ">Bx"
    BACKWARD_CROSSED = "<Bx"
    CONJUNCTION = "conj"
    COORDINATION = "&"
    LEFT_PUNCTUATION = "lp"
    RIGHT_PUNCTUATION = "rp"
    GLUE = "glue"

    @property
    def is_forward(self) -> bool:
        return self.value.startswith(">")

    @property
    def is_backward(self) -> bool:
        return self.value.startswith("<")

    @property
    def is_composition(self) -> bool:
        return "B" in self.value


@dataclass(frozen=True, slots=True)
class Rule:
    """`left right => parent`, by `combinator`."""

    parent: Category
    left: Category
    right: Category
    combinator: Combinator

    def __str__(self) -> str:
        return f"{self.left} {self.right} => {self.parent} ({self.combinator.value})"

    @property
    def primary(self) -> Functor | None:
        """The functor whose argument is cancelled; None outside application and composition."""
        if self.combinator.is_forward and isinstance(self.left, Functor):
            return self.left
        if self.combinator.is_backward and isinstance(self.right, Functor):
            return self.right
        return None

    @property
    def head_is_left(self) -> bool:
        """The head is the primary functor, unless that is a modifier."""
        if self.primary is None:
            return self.combinator is not Combinator.CONJUNCTION
        return self.combinator.is_forward != is_modifier(self.primary)

    @property
    def blocks_primary_use(self) -> bool:
        """Whether Eisner's (1996) normal form bars this rule's result from being a primary functor.

        A result of forward composition may not be the functor of a forward rule, and the mirror
        image. Only a harmonic composition leaves a slash that could be used that way.
        """
        return self.combinator in (Combinator.FORWARD_COMPOSITION, Combinator.BACKWARD_COMPOSITION)


_BY_SLASHES = {
    (FORWARD, None): Combinator.FORWARD_APPLICATION,
    (BACKWARD, None): Combinator.BACKWARD_APPLICATION,
    (FORWARD, FORWARD): Combinator.FORWARD_COMPOSITION,
    (BACKWARD, BACKWARD): Combinator.BACKWARD_COMPOSITION,
    (FORWARD, BACKWARD): Combinator.FORWARD_CROSSED,
    (BACKWARD, FORWARD): Combinator.BACKWARD_CROSSED,
}


def combine(left: Category, right: Category, composition: Composition) -> Iterator[Rule]:
    r"""Every rule that joins `left` and `right`.

    >>> from hdpccg.grammar.categories import parse_category as c
    >>> print(*combine(c("S/S"), c(r"S\N"), "modifiers"))
    S/S S\N => S\N (>Bx)
    """
    for primary, slash, secondary in ((left, FORWARD, right), (right, BACKWARD, left)):
        if not isinstance(primary, Functor) or primary.slash != slash:
            continue
        if secondary == primary.argument:
            yield Rule(primary.result, left, right, _BY_SLASHES[slash, None])
        elif isinstance(secondary, Functor) and _composes(primary, secondary, composition):
            parent = Functor(primary.result, secondary.slash, secondary.argument)
            yield Rule(parent, left, right, _BY_SLASHES[slash, secondary.slash])
    if left == CONJ and right != CONJ:
        conjunct = right if isinstance(right, Conjunct) else Conjunct(right)
        yield Rule(conjunct, left, right, Combinator.CONJUNCTION)
    if isinstance(right, Conjunct) and right.category == left:
        yield Rule(left, left, right, Combinator.COORDINATION)


def _composes(primary: Functor, secondary: Functor, composition: Composition) -> bool:
    if composition == "none" or secondary.result != primary.argument:
        return False
    return composition == "unrestricted" or (is_modifier(primary) and not is_modifier(secondary))


def name_combinator(parent: Category, *children: Category) -> Combinator | None:
    """The combinator that builds `parent` from `children`, for formats that do not record it."""
    if len(children) != 2:
        return None
    left, right = children
    for rule in combine(left, right, "unrestricted"):
        if rule.parent == parent and PUNCTUATION not in children:
            return rule.combinator
    if children in ((PUNCTUATION, parent), (parent, PUNCTUATION)):
        return Combinator.LEFT_PUNCTUATION if left == PUNCTUATION else Combinator.RIGHT_PUNCTUATION
    return Combinator.GLUE if parent == FRAGMENTS else None


def derive_rules(lexical: Iterable[Category], composition: Composition) -> list[Rule]:
    """Close the categories under the combinators. The order depends only on the set given."""
    categories = list(dict.fromkeys(lexical))
    known = set(categories)
    rules: set[Rule] = set()
    for position, newest in enumerate(categories):  # grows while we walk it
        for other in categories[: position + 1]:
            for left, right in ((newest, other), (other, newest)):
                for rule in combine(left, right, composition):
                    rules.add(rule)
                    if rule.parent not in known:
                        known.add(rule.parent)
                        categories.append(rule.parent)
    order = {combinator: rank for rank, combinator in enumerate(Combinator)}
    return sorted(rules, key=lambda rule: (order[rule.combinator], str(rule)))
