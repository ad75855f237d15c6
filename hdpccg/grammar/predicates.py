"""Predicate-argument dependencies, found by unifying head variables up a derivation (Clark et al. 2002).

Each part of a lexical category has a variable for its head word (see `indices.py`), and each argument is a *slot* of
the word. A combinator unifies the parts that it cancels, and so binds their variables. At the root, every slot whose
variable has become a word is a dependency. Shared variables carry these across any distance: in "the dog that Kim
saw", the object slot of "saw" is filled by "dog".
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from hdpccg.grammar.categories import Atom, Category, Conjunct, Functor, arity, is_modifier, target
from hdpccg.grammar.combinators import Combinator
from hdpccg.grammar.derivations import Derivation
from hdpccg.grammar.indices import OWN, Indexed, indices_of, unshared
from hdpccg.grammar.unification import is_raised, unify


class Dependency(NamedTuple):
    """The word at `argument` fills a slot of the word at `predicate`. Slots count from 1, from the innermost."""

    argument: int
    predicate: int
    category: str
    slot: int
    mark: str = ""
    """B or U on a bounded or unbounded long-range dependency."""


@dataclass(eq=False)
class _Slot:
    predicate: int
    category: str
    number: int
    head: _Head
    mark: str = ""


@dataclass(eq=False)
class _Head:
    """A variable for a head word, in a union-find forest. A coordination's has its conjuncts' as `members`."""

    word: int | None = None
    members: tuple[_Head, ...] = ()
    slots: list[_Slot] = field(default_factory=list)
    merged_into: _Head | None = None

    def find(self) -> _Head:
        head = self
        while head.merged_into is not None:
            head = head.merged_into
        return head

    @property
    def is_known(self) -> bool:
        return self.word is not None or bool(self.members)

    def words(self) -> list[int]:
        words: list[int] = []
        pending = [self.find()]
        while pending:
            head = pending.pop()
            words += [] if head.word is None else [head.word]
            pending += head.members
        return words


class _Term(NamedTuple):
    """A category's shape, with a variable for the head of each part."""

    head: _Head
    parts: tuple[_Term, ...] = ()
    mark: str = ""


def _instance(indexed: Indexed, heads: defaultdict[int, _Head]) -> _Term:
    return _Term(heads[indexed.index], tuple(_instance(part, heads) for part in indexed.parts), indexed.mark)


def _fresh(category: Category, head: _Head) -> _Term:
    category = category.category if isinstance(category, Conjunct) else category
    return _instance(unshared(category, count(1), OWN), defaultdict(_Head, {OWN: head}))


def _unify(first: _Term, second: _Term) -> None:
    """Bind the variables of two terms, part by part. Two that are already words stay apart."""
    one = first.head.find()
    other = second.head.find()
    if one is not other and not (one.is_known and other.is_known):
        for marked, head in ((first, other), (second, one)):
            for slot in head.slots if marked.mark else ():
                slot.mark = slot.mark or marked.mark
        kept, merged = (other, one) if other.is_known else (one, other)
        kept.slots += merged.slots
        merged.merged_into = kept
    for parts in zip(first.parts, second.parts, strict=False):
        _unify(*parts)


def _coordinated(first: _Term, second: _Term) -> _Term:
    """The conjuncts share their arguments, and are both heads of the whole."""
    one = first.head.find()
    other = second.head.find()
    if not (one.is_known and other.is_known):
        _unify(first, second)
        return first
    head = one if one is other else _Head(members=(one, other))
    if not (first.parts and second.parts):
        return _Term(head, first.parts)
    _unify(first.parts[1], second.parts[1])
    return _Term(head, (_coordinated(first.parts[0], second.parts[0]), first.parts[1]))


def _applied(primary: _Term, secondary: _Term, degree: int) -> _Term:
    """Application at degree 0, and composition above."""
    if degree == 0:
        _unify(primary.parts[1], secondary)
        return primary.parts[0]
    result = _applied(primary, secondary.parts[0], degree - 1)
    return _Term(result.head, (result, secondary.parts[1]))


def _changed(node: Derivation, child: _Term) -> _Term:
    """Type raising keeps the child as an argument. A clause that becomes a noun modifier has its gap filled."""
    term = _fresh(node.category, child.head)
    source = node.children[node.head].category
    raises = node.combinator in (Combinator.FORWARD_TYPE_RAISING, Combinator.BACKWARD_TYPE_RAISING)
    if raises and is_raised(node.category):
        result = term.parts[1].parts[0]
        return _Term(child.head, (result, _Term(result.head, (result, child))))
    match node.category, source:
        case Functor(Atom(base="N" | "NP")), Functor(_, _, Atom()) if is_modifier(node.category) and child.parts:
            _unify(term.parts[1]._replace(mark="B"), child.parts[1])
    return child if unify(node.category, source) else term


def _combined(node: Derivation, terms: list[_Term]) -> _Term:
    """The term of an inner node, from those of its children."""
    combinator = node.combinator
    if combinator in (Combinator.LEFT_PUNCTUATION, Combinator.CONJUNCTION, Combinator.RIGHT_PUNCTUATION):
        return terms[combinator is not Combinator.RIGHT_PUNCTUATION]
    if combinator is Combinator.COORDINATION:
        return _coordinated(*terms)
    if combinator is None or len(terms) == 1 or not (combinator.is_forward or combinator.is_backward):
        return _changed(node, terms[node.head])
    primary, secondary = terms if combinator.is_forward else reversed(terms)
    try:
        if "T" in combinator.value:  # an induced grammar raises and composes in one step
            return _Term(secondary.head, (_applied(secondary.parts[0], primary, 0), secondary.parts[1]))
        if "S" in combinator.value:
            _unify(primary.parts[1], secondary.parts[1])
            primary = primary.parts[0]
        degree = {"": 0, "B2": 2, "B3": 3}.get(combinator.value[1:], 1)
        return _applied(primary, secondary, degree)
    except IndexError:  # the tree is at odds with its own categories, as treebanks sometimes are
        return _fresh(node.category, terms[node.head].head)


def predicate_arguments(derivation: Derivation) -> list[Dependency]:
    """The dependencies of a CCG derivation, ordered by predicate and slot. Words count from 0."""
    slots: list[_Slot] = []

    def lexical(leaf: Derivation, position: int) -> _Term:
        whole = _instance(indices_of(leaf.category, leaf.indexed), defaultdict(_Head, {OWN: _Head(position)}))
        category = leaf.category
        term = whole
        # Once the result is headed by another word, its arguments are that word's business.
        while isinstance(category, Functor) and term.parts and term.head is whole.head:
            result, argument = term.parts
            if target(category.argument).name != "conj":
                slots.append(_Slot(position, str(leaf.category), arity(category), argument.head))
                argument.head.slots.append(slots[-1])
            category = category.result
            term = result
        return whole

    derivation.fold(lexical, _combined)
    found = {
        Dependency(word, slot.predicate, slot.category, slot.number, slot.mark)
        for slot in slots
        for word in slot.head.words()
        if word != slot.predicate
    }
    return sorted(found, key=lambda each: (each.predicate, each.slot, each.argument))
