"""Word-order harmony: a few counts of tags in the text make one direction of a slash likelier.

Languages with prepositions tend to put heads first, and those with postpositions last (Greenberg
1963). The likelihood alone cannot tell "N (of N)" from "(N of) N": both cover the same strings.
"""

from __future__ import annotations

import re
from typing import Final, NamedTuple

import numpy as np

from hdpccg.corpus.packed import Sequences
from hdpccg.grammar.categories import BACKWARD, FORWARD, Category, Functor
from hdpccg.induction.preferences import shape

# For a word class: which shapes, and the price of a slash against the language's direction.
LEADS_ITS_ARGUMENT: Final = {"ADP": (r".+", 4.0), "SCONJ": (r".+", 2.0), "VERB": (r"\(S\|N\)\|.", 1.0)}
FOLLOWS_ITS_HEAD: Final = {"NOUN": (r"N\|N", 2.0), "PROPN": (r"N\|N", 1.0), "VERB": (r"\(?(N\|N|S\|S).*", 2.0)}
# Two adjacent nouns are compounds if adjectives come between them at under this share of their usual rate.
COMPOUND_THRESHOLD: Final = 0.6
# With fewer telling adpositions than this in a sentence, verbs at its edges vote too.
FEW_ADPOSITIONS: Final = 0.05

_NOMINAL = ("ADJ", "DET", "NOUN", "NUM", "PRON", "PROPN")


class BasicOrder(NamedTuple):
    """Each runs from 1 (the head comes first) to -1 (last), and is 0 without evidence."""

    heads: float
    nouns: float
    """For a noun that modifies a noun. It goes with `heads`, but in a compound it comes first if adjectives do."""


def basic_order(sequences: Sequences) -> BasicOrder:
    classes, counts = np.array([*sequences.vocabulary.word_classes, "edge"]), np.zeros(10)
    nominal, adposition, adjective, noun = (
        np.isin(classes, _NOMINAL),
        classes == "ADP",
        classes == "ADJ",
        classes == "NOUN",
    )
    verb, edge = np.isin(classes, ("VERB", "AUX")), classes == "edge"
    for own, lengths, weights in sequences.chunks():
        left, right, ends = np.roll(own, 1), np.roll(own, -1), np.cumsum(lengths)
        left[ends - lengths] = right[ends - 1] = -1
        patterns = (
            adposition[own] & nominal[right] & ~nominal[left],
            adposition[own] & nominal[left] & ~nominal[right],
            adjective[own] & noun[left],
            adjective[own] & noun[right],
            adjective[own] & noun[left] & noun[right],
            noun[own] & noun[right],
            noun[own],
            verb[own] & edge[left] & ~edge[right],
            verb[own] & edge[right] & ~edge[left],
            edge[left],
        )
        token_weights = np.repeat(weights, lengths)
        counts += [token_weights[pattern].sum() for pattern in patterns]
    prepositions, postpositions, adjectives_after, adjectives_before, parted_pairs, pairs, nouns = counts[:7].tolist()
    verb_first, verb_last, sentences = counts[7:].tolist()
    heads = _lean(prepositions, postpositions)
    if prepositions + postpositions < FEW_ADPOSITIONS * sentences:  # case endings do their work
        heads = _lean(prepositions + verb_first, postpositions + verb_last)
    expected_parted = (parted_pairs + pairs) * max(adjectives_after, adjectives_before) / max(nouns, 1)
    makes_compounds = parted_pairs < COMPOUND_THRESHOLD * expected_parted
    return BasicOrder(heads, min(heads, _lean(adjectives_after, adjectives_before)) if makes_compounds else heads)


def _lean(first: float, last: float) -> float:
    """A majority of three to one is as good as all."""
    return max(-1.0, min(1.0, 2 * (first - last) / (first + last + 2)))


def preference(word_class: str, category: Category, order: BasicOrder, content_heads: bool) -> float:
    if not isinstance(category, Functor):
        return 0.0
    # UD heads a name by its first word, so there a name's direction says nothing of compounds.
    is_noun = word_class == "NOUN" or (word_class == "PROPN" and not content_heads)
    direction = order.nouns if is_noun else order.heads
    with_it, against = (FORWARD, BACKWARD) if direction > 0 else (BACKWARD, FORWARD)
    modifier = category.result if isinstance(category.result, Functor) else category
    total = 0.0
    for table, offends in (
        (LEADS_ITS_ARGUMENT, category.slash == against),
        (FOLLOWS_ITS_HEAD, modifier.slash == with_it),
    ):
        pattern, price = table.get(word_class, ("", 0.0))
        total -= abs(direction) * price * bool(offends and re.fullmatch(pattern, shape(category)))
    return total
