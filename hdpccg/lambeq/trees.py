r"""Our derivations as lambeq's trees. Its types have no features, and a second conjunct is a modifier X\X."""

from __future__ import annotations

from functools import lru_cache

from lambeq import CCGRule, CCGTree, CCGType

from hdpccg.errors import InputError
from hdpccg.grammar.categories import FORWARD, Category, Conjunct, Functor, is_punctuation
from hdpccg.grammar.combinators import Combinator
from hdpccg.grammar.derivations import Derivation

_ATOMS = {"PP": CCGType.PREPOSITIONAL_PHRASE}  # the other names are ours in lower case
_RULES = {
    Combinator.FORWARD_APPLICATION: CCGRule.FORWARD_APPLICATION,
    Combinator.BACKWARD_APPLICATION: CCGRule.BACKWARD_APPLICATION,
    Combinator.COORDINATION: CCGRule.BACKWARD_APPLICATION,
    Combinator.CONJUNCTION: CCGRule.CONJUNCTION,
    Combinator.FORWARD_COMPOSITION: CCGRule.FORWARD_COMPOSITION,
    Combinator.BACKWARD_COMPOSITION: CCGRule.BACKWARD_COMPOSITION,
    Combinator.FORWARD_CROSSED: CCGRule.FORWARD_CROSSED_COMPOSITION,
    Combinator.BACKWARD_CROSSED: CCGRule.BACKWARD_CROSSED_COMPOSITION,
    Combinator.LEFT_PUNCTUATION: CCGRule.REMOVE_PUNCTUATION_LEFT,
    Combinator.RIGHT_PUNCTUATION: CCGRule.REMOVE_PUNCTUATION_RIGHT,
    Combinator.FORWARD_TYPE_RAISING: CCGRule.FORWARD_TYPE_RAISING,
    Combinator.BACKWARD_TYPE_RAISING: CCGRule.BACKWARD_TYPE_RAISING,
}
_FORWARD_ORDERS = {Combinator.FORWARD_SECOND_ORDER: 2, Combinator.FORWARD_THIRD_ORDER: 3}
_BACKWARD_ORDERS = {Combinator.BACKWARD_SECOND_ORDER: 2, Combinator.BACKWARD_THIRD_ORDER: 3}


def lambeq_tree(derivation: Derivation) -> CCGTree:
    """The same derivation. A rule that lambeq does not have, such as substitution, is an `InputError`."""
    return derivation.fold(lambda leaf, _: CCGTree(leaf.word, biclosed_type=lambeq_type(leaf.category)), _node)


@lru_cache(maxsize=1 << 12)
def lambeq_type(category: Category) -> CCGType:
    r"""
    >>> from hdpccg.grammar.categories import parse_category
    >>> print(lambeq_type(parse_category(r"(S[dcl]\NP)/PP")))
    (s\np)/p
    """
    if isinstance(category, Functor):
        return lambeq_type(category.result).slash(category.slash, lambeq_type(category.argument))
    if isinstance(category, Conjunct):
        return lambeq_type(category.category).under(lambeq_type(category.category))
    return (
        CCGType.PUNCTUATION if is_punctuation(category) else _ATOMS.get(category.base, CCGType(category.base.lower()))
    )


def _node(node: Derivation, children: list[CCGTree]) -> CCGTree:
    own_type = lambeq_type(node.category)
    if node.combinator in (Combinator.FORWARD_RAISING, Combinator.BACKWARD_RAISING):
        return _raised_and_composed(own_type, children[0], children[1], node.combinator.is_forward)
    return CCGTree(rule=_rule(node, children), biclosed_type=own_type, children=children)


def _rule(node: Derivation, children: list[CCGTree]) -> CCGRule:
    combinator = node.combinator
    if combinator in _RULES:
        return _RULES[combinator]
    if len(children) == 1:
        return CCGRule.UNARY
    left, right = (child.biclosed_type for child in children)
    if combinator in _FORWARD_ORDERS:
        is_crossed = _innermost_slash(right, _FORWARD_ORDERS[combinator]) != FORWARD
        return CCGRule("GFX" if is_crossed else "GFC")
    if combinator in _BACKWARD_ORDERS:
        is_crossed = _innermost_slash(left, _BACKWARD_ORDERS[combinator]) == FORWARD
        return CCGRule("GBX" if is_crossed else "GBC")
    if CCGType.PUNCTUATION in (left, right):  # CCGbank lets a comma change its neighbour's type
        return CCGRule.REMOVE_PUNCTUATION_LEFT if left == CCGType.PUNCTUATION else CCGRule.REMOVE_PUNCTUATION_RIGHT
    if CCGType.CONJUNCTION in (left, right):
        return CCGRule.CONJUNCTION
    raise InputError(
        f"lambeq has no rule for {' '.join(str(child.category) for child in node.children)} => {node.category}"
    )


def _innermost_slash(secondary: CCGType, order: int) -> str:
    """Of the arguments that composition of this order passes on."""
    for _ in range(order - 1):
        secondary = secondary.result
    return str(secondary.direction)


def _raised_and_composed(own_type: CCGType, left: CCGTree, right: CCGTree, is_forward: bool) -> CCGTree:
    """An inducer does both in one step."""
    if is_forward:
        raised_type = own_type.result.over(right.biclosed_type.result)
        left = CCGTree(rule=CCGRule.FORWARD_TYPE_RAISING, biclosed_type=raised_type, children=[left])
        rule = CCGRule.FORWARD_COMPOSITION if own_type.is_over else CCGRule.FORWARD_CROSSED_COMPOSITION
    else:
        raised_type = own_type.result.under(left.biclosed_type.result)
        right = CCGTree(rule=CCGRule.BACKWARD_TYPE_RAISING, biclosed_type=raised_type, children=[right])
        rule = CCGRule.BACKWARD_COMPOSITION if own_type.is_under else CCGRule.BACKWARD_CROSSED_COMPOSITION
    return CCGTree(rule=rule, biclosed_type=own_type, children=[left, right])
