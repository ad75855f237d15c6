"""The prior of a grammar without roles: soft preferences of word classes for categories.

They are log potentials that multiply the model's weights in every E-step and in parsing, which is
posterior regularisation with fixed multipliers. None names a direction: the text decides those.
"""

from __future__ import annotations

import re
from typing import Final

from hdpccg.grammar.categories import FORWARD, Category, Functor, S, arity, is_modifier
from hdpccg.grammar.combinators import Rule
from hdpccg.models.induction.lexicon import PREDICATES

# By shape: | is either slash. A final = marks a modifier that finds its argument on its head's side.
PREFERENCES: Final[dict[str, dict[str, float]]] = {
    "ADJ": {"N|N": 0, "S|N": -2, "N": -2, "S": -2},
    "ADP": {"(S|S)|N": 0, "(N|N)|N": 0, "(S|S)|N=": -1, "(S|S)|S": -3, "N|N": -4, "(N|N)|S": -4},
    "ADV": {"S|S": 0, "(N|N)|(N|N)": -1, "(S|S)|(S|S)": -2, "N|N": -3},
    "AUX": {"S|S": 0, "(S|N)|N": -2, "S|N": -2},
    "CCONJ": {"conj": 0, "S|S": -1, "N|N": -2},
    "DET": {"N|N": 0, "N": -3},
    "INTJ": {"S|S": 0, "N": -1, "N|N": -2},
    "NOUN": {"N": 0, "N|N": -2, "S|S": -4},
    "NUM": {"N|N": 0, "N": -1},
    "PART": {"S|S": 0, "(S|S)|S": -1, "(N|N)|N": -2, "N|N": -2},
    "PRON": {"N": 0, "N|N": -2, "S|S": -2, "(N|N)|S": -2},
    "PROPN": {"N": 0, "N|N": -1},
    "PUNCT": {"punct": 0},
    "SCONJ": {"(S|S)|S": 0, "(S|S)|S=": 0, "(N|N)|S": -1, "S|S": -1},
    "SYM": {"N": 0, "N|N": 0},
    "VERB": {"S": 0, "S|N": -1, "(S|N)|N": -1, "(S|N)|S": -2, "S|S": -3, "(S|S)|N": -3, "(N|N)|N": -4},
    "X": {"N": 0, "N|N": 0},
}
# Where function words stay heads, an auxiliary takes its verb as an argument instead of modifying it.
AS_HEADS: Final[dict[str, dict[str, float]]] = {"AUX": {"(S|N)|S": 0, "(S|N)|N": 0, "S|N": -2, "S|S": -3}}
UNLISTED: Final = -5.0
"""For any other shape: about 150 times less likely than the best, which enough evidence can still overcome."""
COMPOSITION: Final = -1.0
"""For each use of composition, which lets almost any two words join."""
THIRD_ARGUMENT: Final = -2.0
"""Added to the price of the same category without that argument."""


def shape(category: Category) -> str:
    r"""The category's key in PREFERENCES. A predicate as argument counts as a clause.

    >>> from hdpccg.grammar.categories import parse_category
    >>> [shape(parse_category(name)) for name in (r"(S\S)/N", "(S/S)/N", r"(N\N)/(S\N)")]
    ['(S|S)|N', '(S|S)|N=', '(N|N)|S']
    """
    if not isinstance(category, Functor):
        return str(category)
    result = category.result
    takes_clause = category.argument in PREDICATES and result != S and not is_modifier(category)
    text = re.sub(r"[/\\]", "|", str(Functor(result, FORWARD, S) if takes_clause else category))
    one_sided = (
        isinstance(result, Functor)
        and is_modifier(result)
        and not is_modifier(category)
        and result.slash == category.slash
    )
    return f"{text}=" if one_sided else text


def class_preference(word_class: str, category: Category, content_heads: bool) -> float:
    """The log potential of a category for a word class. `content_heads` says whether function words give way.

    >>> from hdpccg.grammar.categories import parse_category
    >>> [class_preference("DET", parse_category(name), True) for name in ("N/N", "N", "S")]
    [0, -3, -5.0]
    """
    if isinstance(category, Functor) and arity(category) > 2:
        return class_preference(word_class, category.result, content_heads) + THIRD_ARGUMENT
    table = PREFERENCES if content_heads else PREFERENCES | AS_HEADS
    return table[word_class].get(shape(category), UNLISTED)


def rule_preference(rule: Rule) -> float:
    """The log potential of a rule."""
    return COMPOSITION * rule.combinator.is_composition
