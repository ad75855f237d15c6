r"""The combinators over categories with features, as treebanks use them.

An atom without a feature matches that atom with any. Within one category, `S` and `S[X]` are all one
variable, so that `(S\NP)\(S\NP)` passes on the feature of the phrase that it modifies.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

from hdpccg.grammar.categories import (
    BACKWARD,
    CONJ,
    FORWARD,
    FRAGMENTS,
    Atom,
    Category,
    Conjunct,
    Functor,
    is_modifier,
    is_punctuation,
    target,
)
from hdpccg.grammar.combinators import Combinator, Extensions, combine

_OPEN = ("", "X")  # the features that match any other
_MOST_COMPOSED = 3  # CCGbank has no composition of a higher degree
_HEAD_FINAL = (Combinator.CONJUNCTION, Combinator.LEFT_PUNCTUATION)


def unify(first: Category, second: Category) -> tuple[str, str] | None:
    r"""The feature that each side's variable takes, empty if it stays open; None if the two do not match.

    >>> from hdpccg.grammar.categories import parse_category as c
    >>> unify(c(r"S\NP"), c(r"S[dcl]\NP")), unify(c("S[b]"), c("S[dcl]"))
    (('dcl', ''), None)
    """
    bound = ["", ""]
    pending = [(first, second)]
    while pending:
        match pending.pop():
            case Atom() as one, Atom() as other if one.base == other.base:
                if not _features_match(one.feature, other.feature):
                    return None
                for side, (own, given) in enumerate(((one, other), (other, one))):
                    if own.base == "S" and own.feature in _OPEN and given.feature not in _OPEN:
                        if bound[side] not in ("", given.feature):
                            return None
                        bound[side] = given.feature
            case Functor() as one, Functor() as other if one.slash == other.slash:
                pending += (one.result, other.result), (one.argument, other.argument)
            case Conjunct() as one, Conjunct() as other:
                pending.append((one.category, other.category))
            case _:
                return None
    return bound[0], bound[1]


def _features_match(one: str, other: str) -> bool:
    """The Japanese CCGbank's features are lists, as in `mod=nm,form=X1`, whose values may be variables."""
    if one == other or one in _OPEN or other in _OPEN:
        return True
    if "=" not in one or "=" not in other:
        return False
    ours, theirs = (dict(pair.partition("=")[::2] for pair in feature.split(",")) for feature in (one, other))
    pairs = ((ours[key], theirs[key]) for key in ours.keys() & theirs.keys())
    return all(first == second or first.startswith("X") or second.startswith("X") for first, second in pairs)


def _bound(category: Category, feature: str) -> Category:
    if feature and isinstance(category, Functor):
        return Functor(_bound(category.result, feature), category.slash, _bound(category.argument, feature))
    is_variable = isinstance(category, Atom) and category.base == "S" and category.feature in _OPEN
    return Atom(f"S[{feature}]") if feature and is_variable else category


@lru_cache(maxsize=1 << 16)
def combinations(left: Category, right: Category) -> tuple[tuple[Category, Combinator], ...]:
    r"""What application, composition and substitution make of two categories, the simplest first.

    >>> from hdpccg.grammar.categories import parse_category as c
    >>> [(str(made), by.value) for made, by in combinations(c(r"(S[dcl]\NP)/NP"), c(r"(S\NP)\(S\NP)"))]
    [('(S[dcl]\\NP)/NP', '<Bx')]
    """
    found = [*_by_functor(left, FORWARD, right), *_by_functor(right, BACKWARD, left)]
    return tuple(sorted(found, key=lambda pair: len(pair[1].value)))


def _by_functor(primary: Category, slash: str, secondary: Category) -> Iterator[tuple[Category, Combinator]]:
    """What `primary` makes of `secondary` on the side of `slash`, by application, composition or substitution."""
    if not isinstance(primary, Functor):
        return
    direction = ">" if slash == FORWARD else "<"
    inner = secondary
    passed: list[Functor] = []  # the secondary's levels whose arguments the result inherits, innermost first
    while primary.slash == slash:
        if (features := unify(primary.argument, inner)) is not None:
            result = _bound(primary.result, features[0])
            for level in passed:
                result = Functor(result, level.slash, _bound(level.argument, features[1]))
            yield result, Combinator(direction + _name_of_composition(passed, slash))
        if not isinstance(inner, Functor) or len(passed) == _MOST_COMPOSED:
            break
        passed.insert(0, inner)
        inner = inner.result
    functor = primary.result
    if isinstance(functor, Functor) and functor.slash == slash and isinstance(secondary, Functor):
        shared = Functor(functor.argument, primary.slash, primary.argument)
        if (features := unify(shared, secondary)) is not None:
            result = Functor(functor.result, primary.slash, primary.argument)
            yield _bound(result, features[0]), Combinator(direction + "S")


def _name_of_composition(passed: list[Functor], slash: str) -> str:
    if not passed:
        return ""  # application
    if len(passed) == 1:
        return "B" if passed[0].slash == slash else "Bx"
    return f"B{len(passed)}"


def is_raised(category: Category) -> bool:
    r"""Whether the category is T/(T\X) or T\(T/X)."""
    match category:
        case Functor(result, slash, Functor(inner_result, inner_slash, _)):
            return result == inner_result and slash != inner_slash
    return False


def is_determiner(category: Category) -> bool:
    """Whether the category is NP/N or the like, such as the Parallel Meaning Bank's NP/(N/PP)."""
    match category:
        case Functor(Atom(base="NP"), _, argument):
            return target(argument).base == "N" and not is_modifier(argument)
    return False


@lru_cache(maxsize=1 << 16)
def name_combinator(parent: Category, *children: Category) -> Combinator:
    """The combinator that builds `parent` from one or two children, for formats that do not record it."""
    if parent == FRAGMENTS:
        return Combinator.GLUE
    if len(children) == 1:
        match parent:
            case Functor(_, slash, Functor(_, _, raised)) if is_raised(parent) and unify(raised, children[0]):
                return Combinator(">T" if slash == FORWARD else "<T")
        return Combinator.TYPE_CHANGING
    left, right = children
    for rule in combine(
        left, right, "unrestricted", Extensions(second_order=True, type_raising=True, punctuation=True)
    ):
        if rule.parent == parent:
            return rule.combinator
    for result, combinator in combinations(left, right):
        if unify(result, parent):
            return combinator
    if is_punctuation(left) and unify(right, parent):
        return Combinator.LEFT_PUNCTUATION
    if is_punctuation(right) and unify(left, parent):
        return Combinator.RIGHT_PUNCTUATION
    if isinstance(parent, Conjunct) and (left == CONJ or is_punctuation(left)):
        return Combinator.CONJUNCTION
    return Combinator.COORDINATION if isinstance(right, Conjunct) else Combinator.TYPE_CHANGING


def head_child(combinator: Combinator, *children: Category) -> int:
    """CCGbank's convention: the functor is the head, unless it is a modifier, a determiner or type-raised."""
    if len(children) == 1:
        return 0
    if combinator.is_forward or combinator.is_backward:
        primary = int(combinator.is_backward)
        functor = children[primary]
        return 1 - primary if is_modifier(functor) or is_determiner(functor) or is_raised(functor) else primary
    if combinator is Combinator.TYPE_CHANGING:
        return int(children[0] == CONJ or is_punctuation(children[0]))
    return int(combinator in _HEAD_FINAL)
