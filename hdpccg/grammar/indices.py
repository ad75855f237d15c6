r"""What the parts of a lexical category share, in CCGbank's notation.

In `(S[dcl]\NP_1)/(S[b]_2\NP_1:B)_2`, parts with one index have one head word, and parts with none are
headed by the word itself. `:B` and `:U` mark the far end of a bounded or unbounded long-range dependency.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import count

from hdpccg.errors import InputError
from hdpccg.grammar.categories import BACKWARD, Atom, Category, Conjunct, Functor, is_modifier, parse_category
from hdpccg.grammar.unification import is_determiner, is_raised, unify

OWN = 0  # the index of the parts that the word itself heads
_INDEX = re.compile(r"_(\d+)(?::([BU]))?")
_PIECE = re.compile(rf"{_INDEX.pattern}|[()/\\]|(?:(?!_\d)[^()/\\])+")


@dataclass(frozen=True, slots=True)
class Indexed:
    """A part of a category; a functor has the parts `result` and `argument`."""

    index: int
    parts: tuple[Indexed, ...] = ()
    mark: str = ""


def renumbered(text: str) -> str:
    """CCGbank numbers on through a file. This counts from 1 in each category, and is empty without indices."""
    numbers: dict[str, int] = {}
    counted = re.sub(r"_(\d+)", lambda index: f"_{numbers.setdefault(index[1], len(numbers) + 1)}", text)
    return counted if numbers else ""


@lru_cache(maxsize=4096)
def indices_of(category: Category, indexed: str = "") -> Indexed:
    """The indices as written, where they are of this category, and otherwise those that its shape suggests."""
    try:
        if indexed and parse_category(_INDEX.sub("", indexed)) == category:
            return _read(indexed)
    except InputError:
        pass
    return _guessed(category, count(1))


def _read(text: str) -> Indexed:
    levels: list[list[Indexed]] = [[]]  # the operands of each open bracket

    def joined(operands: list[Indexed]) -> Indexed:
        return operands[0] if len(operands) == 1 else Indexed(OWN, (joined(operands[:-1]), operands[-1]))

    for piece in _PIECE.finditer(text):
        if piece[1]:
            levels[-1][-1] = replace(levels[-1][-1], index=int(piece[1]), mark=piece[2] or "")
        elif piece[0] == "(":
            levels.append([])
        elif piece[0] == ")":
            closed = joined(levels.pop())
            levels[-1].append(closed)
        elif piece[0] not in ("/", "\\", "[conj]"):
            levels[-1].append(Indexed(OWN))
    return joined(levels[0])


def unshared(category: Category, numbers: Iterator[int], index: int | None = None) -> Indexed:
    """A category whose results have one head, and whose arguments each have another."""
    index = next(numbers) if index is None else index
    if not isinstance(category, Functor):
        return Indexed(index)
    if is_modifier(category):
        return Indexed(index, (unshared(category.result, numbers),) * 2)
    return Indexed(index, (unshared(category.result, numbers, index), unshared(category.argument, numbers)))


def _guessed(category: Category, numbers: Iterator[int]) -> Indexed:
    """The indices that CCGbank would most likely give a category, for the treebanks that have none."""
    if isinstance(category, Conjunct):
        category = category.category
    levels: list[Functor] = []  # outermost first
    while isinstance(category, Functor) and not (
        is_modifier(category) or is_determiner(category) or is_raised(category)
    ):
        levels.append(category)
        category = category.result
    built = _core(category, numbers)
    arguments = [(level.argument, unshared(level.argument, numbers)) for level in levels]
    fillers = arguments + list(_arguments_of(category, built))
    for position in reversed(range(len(levels))):
        others = fillers[:position][::-1] + fillers[position + 1 :]
        built = Indexed(OWN, (built, _with_gap_filled(*arguments[position], others)))
    return built


def _core(category: Category, numbers: Iterator[int]) -> Indexed:
    """An atom, or a functor that passes on the head of its argument."""
    if not isinstance(category, Functor) or is_modifier(category):
        return unshared(category, numbers, OWN)
    argument = unshared(category.argument, numbers)
    if is_determiner(category):
        return Indexed(OWN, (Indexed(argument.index), argument))
    result, raised = argument.parts
    return Indexed(OWN, (result, Indexed(argument.index, (result, replace(raised, index=OWN)))))


def _arguments_of(category: Category, indexed: Indexed) -> Iterator[tuple[Category, Indexed]]:
    while isinstance(category, Functor):
        yield category.argument, indexed.parts[1]
        category = category.result
        indexed = indexed.parts[0]


def _is_nominal(category: Category) -> bool:
    return isinstance(category, Atom) and category.base in ("N", "NP") and category.feature not in ("expl", "thr")


def _with_gap_filled(category: Category, argument: Indexed, others: list[tuple[Category, Indexed]]) -> Indexed:
    """An argument that lacks something gets it from the nearest other argument that fits, or from the word itself.

    That one rule gives subject and object control, auxiliaries, relative pronouns and question words.
    """
    if not isinstance(category, Functor) or is_modifier(category):
        return argument
    gap = category.argument
    fitting = (indexed for other, indexed in others if (_is_nominal(other) if _is_nominal(gap) else unify(other, gap)))
    filler = next(fitting, Indexed(OWN) if isinstance(gap, Atom) else argument.parts[1])
    mark = "B" if category.slash == BACKWARD else "U"  # a missing subject is bounded, and a missing object is not
    return replace(argument, parts=(argument.parts[0], replace(filler, mark=mark)))
