"""Checks a derivation node by node, from the definitions of the combinators and with none of the package's rules."""

import re

from hdpccg.grammar.categories import Atom, Conjunct, Functor

MARKS = ("punct", ",", ".", ";", ":", "LRB", "RRB", "LQU", "RQU")
CLAUSE = r"S(\[\w+\])?(\\NP?)?|S(\[\w+\])?/NP?"


def _features(wanted, given):
    """The features that `given` has where `wanted` has a bare S or S[X]. None if they do not match."""
    if isinstance(wanted, Functor) and isinstance(given, Functor) and wanted.slash == given.slash:
        parts = _features(wanted.result, given.result), _features(wanted.argument, given.argument)
        return None if None in parts else parts[0] | parts[1]
    if isinstance(given, Atom) and str(wanted) in ("S", "S[X]") and given.base == "S":
        return {given}
    return set() if wanted == given else None


def _with(category, sentence):
    if isinstance(category, Functor):
        return Functor(_with(category.result, sentence), category.slash, _with(category.argument, sentence))
    return sentence if str(category) in ("S", "S[X]") else category


def _composed(primary, slash, secondary, order):
    """X|Y and Y$ give X$, where $ has `order` arguments. None if they do not fit."""
    if order > 0:
        inner = _composed(primary, slash, secondary.result, order - 1) if isinstance(secondary, Functor) else None
        return inner and Functor(inner, secondary.slash, secondary.argument)
    if not isinstance(primary, Functor) or primary.slash != slash:
        return None
    features = _features(primary.argument, secondary)
    if features is None or len(features) > 1:
        return None
    return _with(primary.result, features.pop()) if features else primary.result


def _is_listed_change(source, result):
    """N to NP; a noun phrase or a clause to a functor, which is a modifier, an operator or a predicate; NP to S."""
    if str(source) == "N" and str(result) == "NP":
        return True
    if re.fullmatch("NP?", str(source)):
        return isinstance(result, Functor) or result.base == "S"
    return bool(re.fullmatch(CLAUSE, str(source))) and isinstance(result, Functor) and result != source


def is_valid(node):
    name = node.combinator.value
    if name in ("tc", ">T"):
        (child,) = node.children
        if name == "tc":
            return _is_listed_change(child.category, node.category)
        return bool(re.fullmatch(rf"(S|S\[X\])/\(\1\\{child.category}\)", str(node.category)))
    left, right = (child.category for child in node.children)
    if name in ("lp", "rp"):
        mark, phrase = (left, right) if name == "lp" else (right, left)
        return str(mark) in MARKS and phrase == node.category
    if name == "conj":
        return str(left) in ("conj", *MARKS) and node.category == Conjunct(right)
    if name == "&":
        return left == node.category and right == Conjunct(left)
    primary, slash, secondary = (left, "/", right) if name[0] == ">" else (right, "\\", left)
    order = {"": 0, "B": 1, "Bx": 1, "B2": 2, "B3": 3}[name[1:]]
    is_named_right = order != 1 or (getattr(secondary, "slash", None) == slash) == (name[1:] == "B")
    return is_named_right and _composed(primary, slash, secondary, order) == node.category


def assert_valid(derivation):
    for node in derivation.nodes():
        assert is_valid(node) if node.children else not isinstance(node.category, Conjunct), node
