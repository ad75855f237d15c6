r"""The combinators, and the rules that they make of a set of lexical categories.

    application          X/Y  Y      => X              Y      X\Y  => X
    composition          X/Y  Y|Z    => X|Z            Y|Z    X\Y  => X|Z     "crossed" if the slashes differ
    second order         X/Y  (Y|Z)|W => (X|Z)|W       and its mirror image
    coordination         conj X      => X[conj]        X  X[conj]  => X

The functor X|Y is the *primary*, and the other the *secondary*. A combinator is a schema; a `Rule` is one instance of
it, with particular categories. A chart needs a finite list of rules, which `derive_rules` finds by applying the
combinators to the lexical categories, and to the results, until nothing new appears.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import Enum
from math import inf
from typing import Literal, TypeAlias

from hdpccg.grammar.categories import (
    BACKWARD,
    CONJ,
    FORWARD,
    PUNCTUATION,
    Category,
    Conjunct,
    Functor,
    N,
    S,
    arity,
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
    FORWARD_SECOND_ORDER = ">B2"
    BACKWARD_SECOND_ORDER = "<B2"
    FORWARD_RAISING = ">TB"
    BACKWARD_RAISING = "<TB"
    CONJUNCTION = "conj"
    COORDINATION = "&"
    LEFT_PUNCTUATION = "lp"
    RIGHT_PUNCTUATION = "rp"
    GLUE = "glue"
    # Only treebanks have the rest.
    FORWARD_THIRD_ORDER = ">B3"
    BACKWARD_THIRD_ORDER = "<B3"
    FORWARD_SUBSTITUTION = ">S"
    BACKWARD_SUBSTITUTION = "<S"
    FORWARD_TYPE_RAISING = ">T"
    BACKWARD_TYPE_RAISING = "<T"
    TYPE_CHANGING = "tc"

    @property
    def is_forward(self) -> bool:
        """Whether the primary functor stands on the left."""
        return self.value.startswith(">")

    @property
    def is_backward(self) -> bool:
        """Whether the primary functor stands on the right."""
        return self.value.startswith("<")

    @property
    def is_composition(self) -> bool:
        """Whether it is any kind of composition, for which Curry's letter is B."""
        return "B" in self.value


_RAISINGS = (Combinator.FORWARD_RAISING, Combinator.BACKWARD_RAISING)


@dataclass(frozen=True, slots=True)
class Extensions:
    """Combinators beyond those of the 2013 paper."""

    second_order: bool = False
    type_raising: bool = False
    """N raises to S|(S|N) and composes, as one rule: normal form bars a raised noun from anything else."""
    punctuation: bool = False


NO_EXTENSIONS = Extensions()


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
        if self.combinator in _RAISINGS:
            return _raised(FORWARD if self.combinator.is_forward else BACKWARD)
        if self.combinator.is_forward and isinstance(self.left, Functor):
            return self.left
        if self.combinator.is_backward and isinstance(self.right, Functor):
            return self.right
        return None

    @property
    def head_is_left(self) -> bool:
        """The head is the primary functor, unless that is a modifier or a raised noun."""
        if self.primary is None:
            return self.combinator not in (Combinator.CONJUNCTION, Combinator.LEFT_PUNCTUATION)
        return self.combinator.is_forward != (is_modifier(self.primary) or self.combinator in _RAISINGS)

    @property
    def blocks_primary_use(self) -> bool:
        """Whether Eisner's (1996) normal form bars this rule's result from being a primary functor.

        A result of forward composition may not be the functor of a forward rule, and the mirror
        image. That matters only where the result's own slash points the same way.
        """
        slash = FORWARD if self.combinator.is_forward else BACKWARD
        return self.combinator.is_composition and isinstance(self.parent, Functor) and self.parent.slash == slash


def combine(
    left: Category, right: Category, composition: Composition, extensions: Extensions = NO_EXTENSIONS
) -> Iterator[Rule]:
    r"""Every rule that joins `left` and `right`.

    >>> from hdpccg.grammar.categories import parse_category as c
    >>> print(*combine(c("S/S"), c(r"S\N"), "modifiers"))
    S/S S\N => S\N (>Bx)
    """
    if PUNCTUATION in (left, right):
        if extensions.punctuation and left != right and Conjunct not in (type(left), type(right)):
            if left == PUNCTUATION:
                yield Rule(right, left, right, Combinator.LEFT_PUNCTUATION)
            else:
                yield Rule(left, left, right, Combinator.RIGHT_PUNCTUATION)
        return
    for primary, slash, secondary, direction in ((left, FORWARD, right, ">"), (right, BACKWARD, left, "<")):
        for parent, name in _results(primary, slash, secondary, composition, extensions):
            yield Rule(parent, left, right, Combinator(direction + name))
    if left == CONJ and right != CONJ:
        conjunct = right if isinstance(right, Conjunct) else Conjunct(right)
        yield Rule(conjunct, left, right, Combinator.CONJUNCTION)
    if isinstance(right, Conjunct) and right.category == left:
        yield Rule(left, left, right, Combinator.COORDINATION)


def _results(
    primary: Category, slash: str, secondary: Category, composition: Composition, extensions: Extensions
) -> Iterator[tuple[Category, str]]:
    """What `primary` makes of `secondary` on the side of `slash`, and the combinator's name less its direction."""
    looks_there = isinstance(primary, Functor) and primary.slash == slash
    if isinstance(primary, Functor) and looks_there and secondary == primary.argument:
        yield primary.result, ""
    if not isinstance(secondary, Functor):
        return
    inner = secondary.result
    inherited = secondary.slash, secondary.argument
    if extensions.type_raising and primary == N and secondary.slash == slash and inner == _raised(slash).argument:
        yield Functor(S, *inherited), "TB"
    if not isinstance(primary, Functor) or not looks_there:
        return
    if _composes(primary, secondary, composition):
        yield Functor(primary.result, *inherited), "B" if secondary.slash == slash else "Bx"
    may_go_deeper = extensions.second_order and not is_modifier(secondary)
    if may_go_deeper and isinstance(inner, Functor) and _composes(primary, inner, composition):
        yield Functor(Functor(primary.result, inner.slash, inner.argument), *inherited), "B2"


def _raised(slash: str) -> Functor:
    r"""The category of a raised noun: S/(S\N), or S\(S/N)."""
    return Functor(S, slash, Functor(S, BACKWARD if slash == FORWARD else FORWARD, N))


def _composes(primary: Functor, secondary: Functor, composition: Composition) -> bool:
    if composition == "none" or secondary.result != primary.argument:
        return False
    return composition == "unrestricted" or (is_modifier(primary) and not is_modifier(secondary))


def derive_rules(
    lexical: Iterable[Category], composition: Composition, extensions: Extensions = NO_EXTENSIONS
) -> list[Rule]:
    r"""Close the categories under the combinators. The order of the rules depends only on the set given.

    >>> print(*derive_rules([N, Functor(S, BACKWARD, N)], "none"))
    N S\N => S (<)
    """
    categories = list(dict.fromkeys(lexical))
    known = set(categories)
    rules: set[Rule] = set()
    most_arguments = max(map(arity, categories), default=0) if extensions.second_order else inf
    for position, newest in enumerate(categories):  # grows while we walk it
        for other in categories[: position + 1]:
            for left, right in ((newest, other), (other, newest)):
                for rule in combine(left, right, composition, extensions):
                    if arity(rule.parent) > most_arguments:  # second-order composition could go on for ever
                        continue
                    rules.add(rule)
                    if rule.parent not in known:
                        known.add(rule.parent)
                        categories.append(rule.parent)
    order = {combinator: rank for rank, combinator in enumerate(Combinator)}
    return sorted(rules, key=lambda rule: (order[rule.combinator], str(rule)))
