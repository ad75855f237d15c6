"""The word order that a lexicon implies.

A slash says on which side a word finds its argument, so each token's category votes on a question such as "does the
adjective come before its noun?". A category that has no such slash abstains.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeAlias

from hdpccg.grammar.categories import BACKWARD, FORWARD, Functor, N, S, is_modifier, parse_category, target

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


Votes: TypeAlias = defaultdict[str, float]
"""Expected tokens, by the slash that they vote for."""


def _subjects_and_objects(verbs: Mapping[str, float]) -> tuple[Votes, Votes]:
    """A verb's lone N may be either, so those on each side are shared out as the verbs with two arguments suggest."""
    subjects: Votes = defaultdict(float)
    objects: Votes = defaultdict(float)
    lone: Votes = defaultdict(float)
    for name, count in verbs.items():
        category = parse_category(name)
        if not isinstance(category, Functor) or target(category) != S:
            continue
        inner = category.result
        if inner == S and category.argument == N:
            lone[category.slash] += count
        elif isinstance(inner, Functor) and inner.argument == N:
            subjects[inner.slash] += count
            objects[category.slash] += count * (category.argument == N)
    for slash, count in lone.items():
        # Without any such verb, a lone N before its verb is taken for a subject, and one after it for an object.
        as_subject = subjects[slash] + (slash == BACKWARD)
        subject_share = as_subject / (subjects[slash] + objects[slash] + 1)
        subjects[slash] += count * subject_share
        objects[slash] += count * (1 - subject_share)
    return subjects, objects


def _votes(counts: Mapping[str, float], has_a_say: Callable[[Functor], bool]) -> Votes:
    votes: Votes = defaultdict(float)
    for name, count in counts.items():
        category = parse_category(name)
        if isinstance(category, Functor) and has_a_say(category):
            votes[category.slash] += count
    return votes


def _takes_noun(category: Functor) -> bool:
    return category.argument == N


def _modifies_noun(category: Functor) -> bool:
    return category.argument == category.result == N


def _takes_clause(category: Functor) -> bool:
    return target(category.argument) == S and not is_modifier(category.argument)


_QUESTIONS = (
    ("prepositions", "postpositions", "ADP", _takes_noun),
    ("adjective before noun", "noun before adjective", "ADJ", _modifies_noun),
    ("determiner before noun", "noun before determiner", "DET", _modifies_noun),
    ("numeral before noun", "noun before numeral", "NUM", _modifies_noun),
    ("auxiliary before verb", "verb before auxiliary", "AUX", _takes_clause),
    ("adverb before verb", "verb before adverb", "ADV", _takes_clause),
)


def word_order(counts: ClassCounts) -> list[Order]:
    r"""The answer to each question, from the expected tokens of each category in each word class.

    >>> orders = word_order({"ADJ": {"N/N": 9, r"N\N": 1}})
    >>> [(order.first, order.share) for order in orders if order.tokens]
    [('adjective before noun', 0.9)]
    """
    subjects, objects = _subjects_and_objects(counts.get("VERB", {}))
    orders = [
        _order("subject before verb", "verb before subject", subjects[BACKWARD], subjects[FORWARD]),
        _order("verb before object", "object before verb", objects[FORWARD], objects[BACKWARD]),
    ]
    for first, second, word_class, has_a_say in _QUESTIONS:
        votes = _votes(counts.get(word_class, {}), has_a_say)
        orders.append(_order(first, second, votes[FORWARD], votes[BACKWARD]))
    return orders


def _order(first: str, second: str, for_first: float, for_second: float) -> Order:
    tokens = for_first + for_second
    return Order(first, second, for_first / tokens if tokens >= _FEWEST_TOKENS else None, tokens)
