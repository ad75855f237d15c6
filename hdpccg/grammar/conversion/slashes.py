"""The categories that the conversion starts from, and how it takes others apart and puts them together."""

from __future__ import annotations

from functools import lru_cache
from typing import Final, NamedTuple

from hdpccg.grammar.categories import (
    BACKWARD,
    FORWARD,
    PUNCTUATION,
    Atom,
    Category,
    Conjunct,
    Functor,
    N,
    S,
    is_modifier,
    is_punctuation,
)
from hdpccg.grammar.combinators import Combinator

NP: Final = Atom("NP")
PP: Final = Atom("PP")
RAISED_SUBJECT: Final = Functor(Atom("S[X]"), FORWARD, Functor(Atom("S[X]"), BACKWARD, NP))
MOST_PENDING: Final = 3
"""The arguments that a modifier can compose past."""

functor = lru_cache(maxsize=4096)(Functor)

_MARKS: Final = {
    **dict.fromkeys(",，、،", ","),
    **dict.fromkeys(".!?。！？؟।", "."),
    **dict.fromkeys(";；؛", ";"),
    **dict.fromkeys("([{（「『<", "LRB"),
    **dict.fromkeys(")]}）」』>", "RRB"),
    **dict.fromkeys("“„«‘`", "LQU"),
    **dict.fromkeys("”»’\"'", "RQU"),
}


class Core(NamedTuple):
    """A category less the arguments that a modifier or an auxiliary has to compose past."""

    category: Category
    pending: int


@lru_cache(maxsize=64)
def clause(feature: str, lacks_subject: bool) -> Category:
    r"""A sentence or a verb phrase.

    >>> print(clause("b", lacks_subject=True))
    S[b]\NP
    """
    sentence = Atom(f"S[{feature}]")
    return functor(sentence, BACKWARD, NP) if lacks_subject else sentence


def is_verb_phrase(category: Category) -> bool:
    r"""Whether it is S\NP, with any feature."""
    match category:
        case Functor(Atom(base="S"), "\\", Atom(name="NP")):
            return True
    return False


@lru_cache(maxsize=4096)
def core_of(category: Category, modifies: bool) -> Core:
    r"""The core is an atom or a verb phrase, or if the category `modifies`, a modifier of one.

    >>> print(*core_of(Functor(clause("dcl", True), FORWARD, NP), modifies=False))
    S[dcl]\NP 1
    """
    pending = 0
    while isinstance(category, Functor) and not is_verb_phrase(category):
        is_simple = isinstance(category.argument, Atom) or is_verb_phrase(category.argument)
        if modifies and is_modifier(category) and is_simple:
            break
        category = category.result
        pending += 1
    return Core(category, pending)


@lru_cache(maxsize=4096)
def with_feature(category: Category, feature: str) -> Category:
    """The same, with another feature on its final result."""
    if isinstance(category, Functor):
        return functor(with_feature(category.result, feature), category.slash, category.argument)
    return clause(feature, lacks_subject=False)


@lru_cache(maxsize=4096)
def modifier_of(core: Category, slash: str) -> Category:
    """As in CCGbank, a modifier has no features, and hands on those of what it modifies."""
    bare = _renamed(core, is_plain=False)
    return functor(bare, slash, bare)


@lru_cache(maxsize=4096)
def plain(category: Category) -> Category:
    r"""The category in an inducer's terms: without features, with N for NP and PP, and with one category for marks.

    >>> print(plain(Functor(clause("dcl", True), FORWARD, PP)))
    (S\N)/N
    """
    return PUNCTUATION if is_punctuation(category) else _renamed(category, is_plain=True)


def _renamed(category: Category, is_plain: bool) -> Category:
    if isinstance(category, Functor):
        return functor(_renamed(category.result, is_plain), category.slash, _renamed(category.argument, is_plain))
    if isinstance(category, Conjunct):
        return Conjunct(_renamed(category.category, is_plain))
    if is_plain and category in (NP, PP):
        return N
    return S if category.base == "S" else category


def mark_category(form: str) -> Category:
    """CCGbank's category for a punctuation mark. Dashes, ellipses and all that it lacks count as a colon."""
    return Atom(":" if form.startswith("..") else _MARKS.get(form[:1], ":"))


def application(slash: str) -> Combinator:
    """How a functor with this slash takes its argument."""
    return Combinator.FORWARD_APPLICATION if slash == FORWARD else Combinator.BACKWARD_APPLICATION


def composition(result: Category, pending: int, slash: str) -> Combinator:
    """How a functor with this slash joins a phrase that lacks so many arguments, which `result` then lacks."""
    is_harmonic = isinstance(result, Functor) and result.slash == slash
    kind = ("", "B" if is_harmonic else "Bx", "B2", "B3")[pending]
    return Combinator((">" if slash == FORWARD else "<") + kind)
