"""The word order that a lexicon implies.

A slash says on which side a word finds its argument, so each token's category votes on a question such as "does the
adjective come before its noun?". A category that has no such slash abstains.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

from hdpccg.grammar.categories import BACKWARD, FORWARD, Category, Functor, N, S, is_modifier, parse_category

ClassCounts = Mapping[str, Mapping[str, float]]
"""The expected tokens of each category in each word class."""

_FEWEST_TOKENS = 5


class Order(NamedTuple):
    """The answer to one question: the names of the two orders, and how the tokens voted."""

    first: str
    second: str
    share: float | None
    """Of `first` among the tokens that show either order; None if there are too few."""
    tokens: float


def _noun_arguments(category: Category) -> list[str]:
    """The slashes of a verb's N arguments, innermost first."""
    slashes = []
    while isinstance(category, Functor) and not is_modifier(category):
        if category.argument == N:
            slashes.append(category.slash)
        category = category.result
    return slashes[::-1] if category == S else []


def _subject(category: Category) -> bool | None:
    slashes = _noun_arguments(category)
    # A lone argument on the right may as well be the object of a verb with no subject.
    return None if slashes in ([], [FORWARD]) else slashes[0] == BACKWARD


def _object(category: Category) -> bool | None:
    slashes = _noun_arguments(category)
    return slashes[1] == FORWARD if len(slashes) > 1 else None


def _precedes(target: Category) -> Callable[[Category], bool | None]:
    return lambda category: (
        category.slash == FORWARD if isinstance(category, Functor) and category.argument == target else None
    )


_QUESTIONS = (
    ("subject before verb", "verb before subject", ("VERB",), _subject),
    ("verb before object", "object before verb", ("VERB",), _object),
    ("prepositions", "postpositions", ("ADP",), _precedes(N)),
    ("adjective before noun", "noun before adjective", ("ADJ",), _precedes(N)),
    ("determiner before noun", "noun before determiner", ("DET",), _precedes(N)),
    ("numeral before noun", "noun before numeral", ("NUM",), _precedes(N)),
    ("auxiliary before verb", "verb before auxiliary", ("AUX",), _precedes(S)),
    ("adverb before verb", "verb before adverb", ("ADV",), _precedes(S)),
)


def word_order(counts: ClassCounts) -> list[Order]:
    r"""The answer to each question, from the expected tokens of each category in each word class.

    >>> orders = word_order({"ADJ": {"N/N": 9, r"N\N": 1}})
    >>> [(order.first, order.share) for order in orders if order.tokens]
    [('adjective before noun', 0.9)]
    """
    orders = []
    for first, second, classes, shows_first in _QUESTIONS:
        votes = {True: 0.0, False: 0.0, None: 0.0}
        for word_class in classes:
            for name, count in counts.get(word_class, {}).items():
                votes[shows_first(parse_category(name))] += count
        tokens = votes[True] + votes[False]
        orders.append(Order(first, second, votes[True] / tokens if tokens >= _FEWEST_TOKENS else None, tokens))
    return orders
