"""Word-order harmony: a few counts of tags in the text make one direction of a slash likelier.

Languages with prepositions tend to put heads first, and those with postpositions last (Greenberg 1963). The likelihood
alone cannot tell "N (of N)" from "(N of) N", since both cover the same strings. But an adposition with a nominal on
only one side shows which side its argument is on. We count those, and charge a price for every slash that goes against
the direction that they show, in proportion to how clearly they show it.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Final, NamedTuple

import numpy as np

from hdpccg.arrays import Bools, Ints, starts_of
from hdpccg.corpus.packed import Sequences
from hdpccg.grammar.categories import BACKWARD, FORWARD, Category, Functor
from hdpccg.models.induction.preferences import shape


class Price(NamedTuple):
    """What a word class pays for a slash against the language's direction."""

    shapes: str
    """A pattern for the `preferences.shape` of the categories that pay."""
    log_price: float


LEADS_ITS_ARGUMENT: Final = {"ADP": Price(r".+", 4.0), "SCONJ": Price(r".+", 2.0), "VERB": Price(r"\(S\|N\)\|.", 1.0)}
"""In a head-first language, these come before their argument."""
FOLLOWS_ITS_HEAD: Final = {
    "NOUN": Price(r"N\|N", 2.0),
    "PROPN": Price(r"N\|N", 1.0),
    "VERB": Price(r"\(?(N\|N|S\|S).*", 2.0),
}
"""In a head-first language, these come after what they modify."""
COMPOUND_THRESHOLD: Final = 0.6
"""Two adjacent nouns are compounds if adjectives come between them at under this share of their usual rate."""
FEW_ADPOSITIONS: Final = 0.05
"""With fewer telling adpositions than this in a sentence, verbs at its edges vote too."""

_NOMINAL = ("ADJ", "DET", "NOUN", "NUM", "PRON", "PROPN")
_EDGE = "edge"  # the class of what lies beyond a sentence's ends
_PSEUDO_VOTES = 2  # one for each direction, so that a few votes say little
_FULL_MAJORITY = 0.5  # a lead of half the votes, which is three to one, is as good as all


class BasicOrder(NamedTuple):
    """Each runs from 1 (the head comes first) to -1 (last), and is 0 without evidence."""

    heads: float
    nouns: float
    """For a noun that modifies a noun. It goes with `heads`, but in a compound it comes first if adjectives do."""


@dataclass
class _Evidence:
    """Counts of tokens in the text."""

    prepositions: int = 0
    """Adpositions with a nominal after them and none before."""
    postpositions: int = 0
    adjectives_after_noun: int = 0
    adjectives_before_noun: int = 0
    adjectives_between_nouns: int = 0
    nouns_before_noun: int = 0
    nouns: int = 0
    verbs_first: int = 0
    """In a sentence of more than one word."""
    verbs_last: int = 0
    sentences: int = 0

    def add(self, classes: np.ndarray, types: Ints, lengths: Ints, frequencies: Ints) -> None:
        """Count sentences that are laid end to end. `classes` has each type's word class, and last `_EDGE`."""
        firsts = starts_of(lengths)
        left = np.roll(types, 1)
        left[firsts] = len(classes) - 1
        right = np.roll(types, -1)
        right[firsts + lengths - 1] = len(classes) - 1
        token_frequencies = np.repeat(frequencies, lengths)

        def count(tokens: Bools) -> int:
            return int(token_frequencies[tokens].sum())

        is_nominal = np.isin(classes, _NOMINAL)
        is_noun = classes == "NOUN"
        is_edge = classes == _EDGE
        adpositions = (classes == "ADP")[types]
        adjectives = (classes == "ADJ")[types]
        verbs = np.isin(classes, ("VERB", "AUX"))[types]
        self.prepositions += count(adpositions & is_nominal[right] & ~is_nominal[left])
        self.postpositions += count(adpositions & is_nominal[left] & ~is_nominal[right])
        self.adjectives_after_noun += count(adjectives & is_noun[left])
        self.adjectives_before_noun += count(adjectives & is_noun[right])
        self.adjectives_between_nouns += count(adjectives & is_noun[left] & is_noun[right])
        self.nouns_before_noun += count(is_noun[types] & is_noun[right])
        self.nouns += count(is_noun[types])
        self.verbs_first += count(verbs & is_edge[left] & ~is_edge[right])
        self.verbs_last += count(verbs & is_edge[right] & ~is_edge[left])
        self.sentences += int(frequencies.sum())

    def head_direction(self) -> float:
        if self.prepositions + self.postpositions >= FEW_ADPOSITIONS * self.sentences:
            return lean(self.prepositions, self.postpositions)
        # Case endings do the adpositions' work here.
        return lean(self.prepositions + self.verbs_first, self.postpositions + self.verbs_last)

    def has_compounds(self) -> bool:
        """If two nouns in a row were two phrases, an adjective would come between them as often as anywhere."""
        noun_pairs = self.adjectives_between_nouns + self.nouns_before_noun
        adjectives = max(self.adjectives_after_noun, self.adjectives_before_noun)
        expected_between = noun_pairs * adjectives / max(self.nouns, 1)
        return self.adjectives_between_nouns < COMPOUND_THRESHOLD * expected_between


def basic_order(sequences: Sequences) -> BasicOrder:
    """Which way the language of this text leans."""
    classes = np.array([*sequences.vocabulary.word_classes, _EDGE])
    evidence = _Evidence()
    for types, lengths, frequencies in sequences.chunks():
        evidence.add(classes, types, lengths, frequencies)
    heads = evidence.head_direction()
    if not evidence.has_compounds():
        return BasicOrder(heads, nouns=heads)
    return BasicOrder(heads, nouns=min(heads, lean(evidence.adjectives_after_noun, evidence.adjectives_before_noun)))


def lean(head_first: float, head_last: float) -> float:
    """From 1 to -1: which of two directions has more votes, and how clearly."""
    lead = (head_first - head_last) / (head_first + head_last + _PSEUDO_VOTES)
    return max(-1.0, min(1.0, lead / _FULL_MAJORITY))


def preference(word_class: str, category: Category, order: BasicOrder, content_heads: bool) -> float:
    r"""The log potential of a category for a word class, in a language that leans as `order` says. It is at most 0.

    >>> from hdpccg.grammar.categories import parse_category
    >>> head_first = BasicOrder(heads=1.0, nouns=1.0)
    >>> [preference("ADP", parse_category(name), head_first, True) for name in (r"(N\N)/N", r"(N/N)\N")]
    [0.0, -4.0]
    """
    if not isinstance(category, Functor):
        return 0.0
    # UD heads a name by its first word, so there a name's direction says nothing of compounds.
    is_noun = word_class == "NOUN" or (word_class == "PROPN" and not content_heads)
    direction = order.nouns if is_noun else order.heads
    towards_dependents = FORWARD if direction > 0 else BACKWARD
    modifier = category.result if isinstance(category.result, Functor) else category
    prices = []
    if category.slash != towards_dependents:
        prices.append(LEADS_ITS_ARGUMENT.get(word_class))
    if modifier.slash == towards_dependents:
        prices.append(FOLLOWS_ITS_HEAD.get(word_class))
    total = 0.0
    for price in prices:
        if price is not None and re.fullmatch(price.shapes, shape(category)):
            total -= abs(direction) * price.log_price
    return total
