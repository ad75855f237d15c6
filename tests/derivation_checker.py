"""Checks a derivation node by node, from the definitions of the combinators and with none of the package's rules."""

from hdpccg.grammar.categories import Conjunct, Functor


def _composed(primary, slash, secondary, order):
    """X|Y and Y$ give X$, where $ has `order` arguments. None if they do not fit."""
    if order == 0:
        fits = isinstance(primary, Functor) and (primary.slash, primary.argument) == (slash, secondary)
        return primary.result if fits else None
    inner = _composed(primary, slash, secondary.result, order - 1) if isinstance(secondary, Functor) else None
    return inner and Functor(inner, secondary.slash, secondary.argument)


def is_valid(node):
    name = node.combinator.value
    if name == "tc":
        (child,) = node.children
        return str(child.category) in ("N", "S") and child.category != node.category
    left, right = (child.category for child in node.children)
    if name in ("lp", "rp"):
        mark, phrase = (left, right) if name == "lp" else (right, left)
        return str(mark) == "punct" and phrase == node.category
    if name == "conj":
        return str(left) == "conj" and node.category == Conjunct(right)
    if name == "&":
        return left == node.category and right == Conjunct(left)
    primary, slash, secondary = (left, "/", right) if name[0] == ">" else (right, "\\", left)
    order = {"": 0, "B": 1, "Bx": 1, "B2": 2, "B3": 3}[name[1:]]
    is_named_right = order != 1 or (getattr(secondary, "slash", None) == slash) == (name[1:] == "B")
    return is_named_right and _composed(primary, slash, secondary, order) == node.category


def assert_valid(derivation):
    for node in derivation.nodes():
        assert is_valid(node) if node.children else not isinstance(node.category, Conjunct), node
