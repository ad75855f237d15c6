"""LFG: functional equations, the binary derivations that carry them, and the preds-only dependencies they solve to.

An equation is written `^.SUBJ=!`, or `!$^.ADJUNCT` for membership; `^` is the mother's f-structure and `!` the
daughter's. A node's label is its category and then each daughter's equations, as in `S@^.SUBJ=!@^=!`. A leaf's has the
word's own, in which `^.PRED` says where its predicate goes, perhaps with a frame: `V@^.PRED<SUBJ;OBJ>`.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Final, NamedTuple

from hdpccg.errors import InputError
from hdpccg.grammar.categories import atom_named
from hdpccg.grammar.derivations import Derivation
from hdpccg.grammar.predicates import Dependency

HEAD: Final = "^=!"
PRED: Final = "PRED"
PARTIAL: Final = "~"
"""Before the category of a node that binarisation added."""
_MOST_PATHS = 1000  # from one structure; equations can make a cycle, whose paths would never end
_PATH = r"[\^!](?:\.[^.=$,<@\s]+)*"
_EQUATION = re.compile(rf"({_PATH})(?:([=$])({_PATH})|(?<=\.{PRED})(?:<[^<>]*>)?)")


class Annotated(NamedTuple):
    """A daughter, with the equations that relate it to its mother."""

    tree: Derivation
    equations: str


def _parsed(equations: str) -> Iterator[tuple[str, str, str]]:
    for equation in filter(None, equations.split(",")):
        if (parts := _EQUATION.fullmatch(equation)) is None:
            raise InputError(f"'{equation[:60]}' is not an equation such as up-subj=down, ^.SUBJ=! or !$^.ADJUNCT")
        yield parts[1], parts[2] or "", parts[3] or ""


def labelled(category: str, *equations: str) -> str:
    """A node's label, from its category and each daughter's equations, which are checked.

    >>> labelled("S", "^.SUBJ=!", HEAD)
    'S@^.SUBJ=!@^=!'
    """
    for each in equations:
        list(_parsed(each))
    return "@".join((category.replace("@", "_"), *equations))


def word(category: str, equations: str, form: str) -> Derivation:
    """A leaf."""
    return Derivation(atom_named(labelled(category, equations)), word=form, tag=category)


def parts_of_label(node: Derivation) -> tuple[str, list[str]]:
    """Its category, and the equations of each daughter or of its word."""
    category, *equations = str(node.category).split("@")
    return category, equations + [""] * (max(1, len(node.children)) - len(equations))


def phrase(category: str, daughters: Sequence[Annotated]) -> Derivation:
    """Binarised from the head out. That is a daughter which shares its mother's f-structure, and best its predicate."""

    def rank(place: int) -> tuple[bool, bool]:
        node, equations = daughters[place]
        while node.children and HEAD in parts_of_label(node)[1][node.head].split(","):
            node = node.children[node.head]
        return HEAD in equations.split(","), not node.children and f"^.{PRED}" in str(node.category)

    head = max(range(len(daughters)), key=rank)
    if len(daughters) == 1:
        return Derivation(atom_named(labelled(category, daughters[0].equations)), (daughters[0].tree,))
    built = daughters[head]
    others = [*range(head + 1, len(daughters)), *reversed(range(head))]
    for place in others:
        pair = (built, daughters[place]) if place > head else (daughters[place], built)
        label = labelled(PARTIAL * (place != others[-1]) + category, *(each.equations for each in pair))
        node = Derivation(atom_named(label), tuple(each.tree for each in pair), head=int(place < head))
        built = Annotated(node, HEAD)
    return built.tree


@dataclass(eq=False)
class FStructure:
    """An attribute-value matrix, or a set of them. Unified ones are linked as in a union-find forest."""

    attributes: dict[str, FStructure] = field(default_factory=dict)
    members: list[FStructure] = field(default_factory=list)
    words: list[int] = field(default_factory=list)
    """The word that is its predicate. A treebank grammar cannot rule out two."""
    merged_into: FStructure | None = None

    def found(self) -> FStructure:
        """The structure that now stands for this one."""
        while self.merged_into is not None:
            self = self.merged_into
        return self

    def at(self, path: Sequence[str]) -> FStructure:
        """The value at the end of a path of attributes, which is made if need be."""
        for attribute in path:
            self = self.found().attributes.setdefault(attribute, FStructure())
        return self.found()

    def unify(self, other: FStructure) -> None:
        """Make the two one, and likewise the values of the attributes that both have."""
        pending = [(self, other)]
        while pending:
            kept, merged = (each.found() for each in pending.pop())
            if kept is not merged:
                merged.merged_into = kept
                kept.members += merged.members
                kept.words += merged.words
                pending += [
                    (kept.attributes.setdefault(name, value), value) for name, value in merged.attributes.items()
                ]


def preds_only(tree: Derivation) -> list[Dependency]:
    """Solve the equations. Each dependency's `category` is the path of functions from one predicate to another."""
    structures: list[FStructure] = []

    def solve(equations: str, up: FStructure, down: FStructure, position: int) -> None:
        for left, relation, right in _parsed(equations):
            first, *path = left.split(".")
            start = up if first == "^" else down
            if not relation:
                start.at(path[:-1]).words.append(position)
                structures.append(start.at(path[:-1]))
                continue
            value = start.at(path)
            other_first, *other_path = right.split(".")
            other = (up if other_first == "^" else down).at(other_path)
            structures.append(other)
            if relation == "=":
                other.unify(value)
            else:
                other.members.append(value)

    def leaf(node: Derivation, position: int) -> FStructure:
        own = FStructure()
        _, (equations, *_) = parts_of_label(node)
        solve(equations, own, FStructure(), position)
        return own

    def inner(node: Derivation, daughters: list[FStructure]) -> FStructure:
        own = FStructure()
        for equations, daughter in zip(parts_of_label(node)[1], daughters, strict=False):
            solve(equations, own, daughter, -1)
        structures.append(own)
        return own

    tree.fold(leaf, inner)
    return dependencies_in(structures)


def dependencies_in(structures: Sequence[FStructure]) -> list[Dependency]:
    """A set stands for its members, and a structure with no predicate is passed through."""
    found = set()
    for structure in {each.found() for each in structures}:
        governors = structure.words or [word for member in structure.members for word in member.found().words]
        pending: list[tuple[tuple[str, ...], FStructure]]
        pending = [((name,), value.found()) for name, value in structure.attributes.items()] if governors else []
        for path, value in pending:  # grows while we walk it
            found |= {
                Dependency(word, head, ".".join(path), 0) for word in value.words for head in governors if word != head
            }
            if not value.words and len(pending) < _MOST_PATHS:
                pending += [(path, member.found()) for member in value.members]
                if not value.members:
                    pending += [((*path, name), inner.found()) for name, inner in value.attributes.items()]
    return sorted(found)
