"""CCG categories and their written form."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Final, TypeAlias

from hdpccg.errors import InputError

FORWARD: Final = "/"
BACKWARD: Final = "\\"
MAX_SYMBOLS: Final = 200


@dataclass(frozen=True, slots=True)
class Atom:
    """`S`, `N` or any other name. A feature, as in `S[dcl]`, is part of the name."""

    name: str

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True, slots=True)
class Functor:
    """Yields `result` once it finds `argument` on the side that `slash` names."""

    result: Category
    slash: str
    argument: Category

    def __str__(self) -> str:
        return f"{_bracketed(self.result)}{self.slash}{_bracketed(self.argument)}"


@dataclass(frozen=True, slots=True)
class Conjunct:
    """`X[conj]`: a conjunction and the X after it, waiting for the X before it."""

    category: Category

    def __str__(self) -> str:
        return f"{_bracketed(self.category)}[conj]"


Category: TypeAlias = Atom | Functor | Conjunct

S: Final = Atom("S")
N: Final = Atom("N")
CONJ: Final = Atom("conj")
PUNCTUATION: Final = Atom("punct")
FRAGMENTS: Final = Atom("FRAG")
UNKNOWN: Final = Atom("X")


def _bracketed(category: Category) -> str:
    return f"({category})" if isinstance(category, Functor) else str(category)


def is_modifier(category: Category) -> bool:
    """Whether the category is X/X or X\\X."""
    return isinstance(category, Functor) and category.result == category.argument


def arity(category: Category) -> int:
    r"""The number of arguments, counted along the result.

    >>> arity(parse_category(r"(S\N)/(S\N)"))
    2
    """
    return 1 + arity(category.result) if isinstance(category, Functor) else 0


_SYMBOL = re.compile(r"\[conj\]|[^\s()/\\\[\]]+(?:\[(?!conj\])[^\s()/\\\[\]]+\])?|\S")


@lru_cache(maxsize=4096)
def parse_category(text: str) -> Category:
    r"""Read a category. Slashes associate to the left.

    >>> print(parse_category(r"S\N/N"))
    (S\N)/N
    """
    pending = _SYMBOL.findall(text)[::-1]

    def malformed(cause: str) -> InputError:
        return InputError(f"'{text[:80]}' is not a category: {cause}")

    def operand() -> Category:
        if not pending:
            raise malformed("it ends too early")
        symbol = pending.pop()
        if symbol == "(":
            inner = expression()
            if not pending or pending.pop() != ")":
                raise malformed("a bracket is not closed")
            return inner
        if symbol[0] in ")/\\[]":
            raise malformed(f"unexpected '{symbol}'")
        return Atom(symbol)

    def expression() -> Category:
        category = operand()
        while pending and pending[-1] in (FORWARD, BACKWARD):
            category = Functor(category, pending.pop(), operand())
        return category

    if len(pending) > MAX_SYMBOLS:
        raise malformed(f"it has more than {MAX_SYMBOLS} symbols")
    category = expression()
    if pending == ["[conj]"]:
        return Conjunct(category)
    if pending:
        raise malformed(f"unexpected '{pending[-1]}'")
    return category
