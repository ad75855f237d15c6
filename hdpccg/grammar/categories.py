r"""CCG categories and their written form.

A category is an atom, such as S or N, or a functor. `X/Y` looks for a Y on its right and then is an X; `X\Y` looks on
its left. The result always stands first (Steedman's notation), so `(S\N)/N` takes its object and then its subject.
Categories are immutable, and compare and hash by value.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Final, TypeAlias

from hdpccg.errors import InputError

FORWARD: Final = "/"
BACKWARD: Final = "\\"
MAX_SYMBOLS: Final = 200  # far beyond any real category, and well within Python's limit on recursion


@dataclass(frozen=True, slots=True)
class Atom:
    """`S`, `N` or any other name. A feature, as in `S[dcl]`, is part of the name."""

    name: str

    def __str__(self) -> str:
        return self.name

    @property
    def base(self) -> str:
        """The name without its feature."""
        return self.name.partition("[")[0]

    @property
    def feature(self) -> str:
        """Empty if there is none."""
        return self.name.partition("[")[2][:-1]


@dataclass(frozen=True, slots=True)
class Functor:
    """Yields `result` once it finds `argument` on the side that `slash` names."""

    result: Category
    slash: str
    argument: Category
    _text: str = field(init=False, repr=False, compare=False)  # a treebank hashes each category millions of times

    def __post_init__(self) -> None:
        object.__setattr__(self, "_text", f"{_bracketed(self.result)}{self.slash}{_bracketed(self.argument)}")

    def __str__(self) -> str:
        return self._text

    def __hash__(self) -> int:
        return hash(self._text)


@dataclass(frozen=True, slots=True)
class Conjunct:
    """`X[conj]`: a conjunction and the X after it, waiting for the X before it."""

    category: Category

    def __str__(self) -> str:
        return f"{_bracketed(self.category)}[conj]"


Category: TypeAlias = Atom | Functor | Conjunct


def _bracketed(category: Category) -> str:
    return f"({category})" if isinstance(category, Functor) else str(category)


S: Final = Atom("S")
N: Final = Atom("N")
VERB_PHRASE: Final = Functor(S, BACKWARD, N)
CONJ: Final = Atom("conj")
PUNCTUATION: Final = Atom("punct")
FRAGMENTS: Final = Atom("FRAG")  # of a node that joins pieces which no rule combines
UNKNOWN: Final = Atom("X")  # of a word for which the lexicon has nothing
_NOT_IN_ATOMS: Final = str.maketrans("()[]/\\", "{}{}||")
_MARKS: Final = frozenset(("punct", ",", ".", ";", ":", "LRB", "RRB", "LQU", "RQU"))


def is_modifier(category: Category) -> bool:
    """Whether the category is X/X or X\\X."""
    return isinstance(category, Functor) and category.result == category.argument


def is_marker(category: Category) -> bool:
    r"""Whether the category turns its argument into a modifier, as an adposition's (N\N)/N does."""
    return isinstance(category, Functor) and is_modifier(category.result) and not is_modifier(category)


def awaits_subject(category: Category) -> bool:
    r"""Whether the category is S\N, or becomes that once it has its other arguments."""
    return category == VERB_PHRASE or (isinstance(category, Functor) and awaits_subject(category.result))


def atom_named(label: str) -> Atom:
    """Another formalism's label. Its brackets, slashes and spaces are replaced, since they would make it a functor."""
    return Atom("_".join(label.translate(_NOT_IN_ATOMS).split()))


def is_punctuation(category: Category) -> bool:
    """Whether the category is that of a punctuation mark, in our spelling or CCGbank's."""
    return isinstance(category, Atom) and category.name in _MARKS


def target(category: Category) -> Atom:
    r"""What is left once every argument is found.

    >>> print(target(parse_category(r"(S[dcl]\NP)/NP")))
    S[dcl]
    """
    while not isinstance(category, Atom):
        category = category.result if isinstance(category, Functor) else category.category
    return category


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


_PROLOG_ATOM = re.compile(r"(?<![\w\[])([a-z]+)(?::(\w+))?")
_PROLOG_NAMES = {"conj": "conj", "comma": ",", "period": ".", "semi": ";", "colon": ":", "punct": "punct"}


@lru_cache(maxsize=4096)
def parse_prolog_category(text: str) -> Category:
    r"""Read the notation of Boxer and the Parallel Meaning Bank, or the usual one.

    >>> print(parse_prolog_category(r"(s:dcl\np)/np:thr"))
    (S[dcl]\NP)/NP[thr]
    """

    def respelt(atom: re.Match[str]) -> str:
        name, feature = atom.groups()
        name = _PROLOG_NAMES.get(name, name.upper())
        if not feature:
            return name
        is_variable = feature.startswith("_")
        return f"{name}[{'X' if is_variable else feature}]"

    try:
        return parse_category(_PROLOG_ATOM.sub(respelt, text))
    except InputError as error:
        raise InputError(f"'{text[:80]}' is not a category{str(error).rpartition(' is not a category')[2]}") from None
