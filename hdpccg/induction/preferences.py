"""Universal prior knowledge: soft preferences of word classes for categories.

They are log potentials that multiply the model's weights in every E-step and in parsing, which is
posterior regularisation with fixed multipliers. None names a direction: the text decides those.
"""

from __future__ import annotations

import re
from typing import Final

from hdpccg.grammar.categories import FORWARD, Category, Functor, S, arity, is_modifier
from hdpccg.grammar.combinators import Rule
from hdpccg.induction.lexicon import PREDICATES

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
COMPOSITION: Final = -1.0
THIRD_ARGUMENT: Final = -2.0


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
    return text + "=" * one_sided


def class_preference(word_class: str, category: Category, content_heads: bool) -> float:
    if isinstance(category, Functor) and arity(category) > 2:
        return class_preference(word_class, category.result, content_heads) + THIRD_ARGUMENT
    table = PREFERENCES if content_heads else PREFERENCES | AS_HEADS
    return table[word_class].get(shape(category), UNLISTED)


def rule_preference(rule: Rule) -> float:
    return COMPOSITION * rule.combinator.is_composition
