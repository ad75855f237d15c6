"""Which way each construction of a language runs, from a few counts in its text.

`harmony.py` finds one direction for a whole language. Many have none: Estonian has postpositions, but its subordinators
open their clause, and Chinese has prepositions, but puts every modifier first. So here each construction has evidence
of its own, and harmony (Greenberg 1963) only breaks the tie where that is thin.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Final, NamedTuple

import numpy as np

from hdpccg.arrays import Bools, Floats, Ints, starts_of
from hdpccg.corpus.packed import Sequences
from hdpccg.corpus.tagsets import WORD_CLASSES
from hdpccg.corpus.vocabulary import AFTER_MARK, TYPE_BITS
from hdpccg.models.induction.harmony import basic_order, lean

NOUN_MODIFIERS: Final = ("ADJ", "DET", "NUM")

# Where objects follow verbs, about a third of sentences still end in a verb, and where they precede, nearly all do.
_UNDECIDED_VERB_FINAL_SHARE = 0.65
_DECISIVE_DIFFERENCE = 0.2
_ADPOSITIONS_SHIFT = 0.1
_PRIOR_VOTES = 2  # that a word's class, or the language, casts on which side the word's argument is
_STRAY_SHARE = 0.2  # and more for each of its tokens, since a few of any word stand beside a bracket or a quote
_PRIOR_NAME_VOTES = 5
_GAP = WORD_CLASSES.index("PUNCT")  # stands for a mark, and for what lies beyond a sentence's ends


class Directions(NamedTuple):
    """Each runs from 1 (the head comes first) to -1 (last), and is 0 without evidence."""

    adpositions: float
    verbs: float
    """For a verb and its object. Clauses that modify go the same way."""
    nouns: float
    """For a noun and another that modifies it."""
    modifiers: dict[str, float]
    """For a noun and each of the `NOUN_MODIFIERS`."""
    markers: Floats
    """For each token type, as an adposition, subordinator or particle with its argument."""

    @property
    def rigidity(self) -> float:
        """From 0 to 1: how surely this is one of the languages that put every head last."""
        return max(0.0, -self.verbs) * max(0.0, -self.adpositions)


class _Tokens(NamedTuple):
    """Sentences laid end to end. Each array has an entry for each token, and classes are places in `WORD_CLASSES`."""

    types: Ints
    classes: Ints
    left: Ints
    """The class of the word before, or `_GAP`."""
    right: Ints
    sentences: Ints
    frequencies: Ints

    def count(self, chosen: Bools) -> int:
        return int(self.frequencies[chosen].sum())


def _tokens(sequences: Sequences) -> Iterator[_Tokens]:
    class_of_type = np.array(list(map(WORD_CLASSES.index, sequences.vocabulary.word_classes)))
    for codes, lengths, frequencies in sequences.code_chunks():
        types = codes & TYPE_BITS
        classes = class_of_type[types]
        after_gap = (codes >> AFTER_MARK) & 1 > 0
        after_gap[starts_of(lengths)] = True
        left = np.where(after_gap, _GAP, np.roll(classes, 1))
        right = np.where(np.roll(after_gap, -1), _GAP, np.roll(classes, -1))
        sentences = np.repeat(np.arange(len(lengths)), lengths)
        yield _Tokens(types, classes, left, right, sentences, frequencies[sentences])


def _is(classes: Ints, *names: str) -> Bools:
    return np.array([name in names for name in WORD_CLASSES])[classes]


class _Evidence:
    """Counts of tokens and sentences in the text."""

    def __init__(self, type_count: int) -> None:
        self.after_noun: Counter[str] = Counter()
        self.before_noun: Counter[str] = Counter()
        self.opening = np.zeros(type_count)
        """By type: the tokens that open a sentence or follow a mark."""
        self.closing = np.zeros(type_count)
        self.tokens = np.zeros(type_count)
        self.verb_final_sentences = 0
        """Those with a noun and a verb, in which the last such word is a verb."""
        self.noun_final_sentences = 0

    def add(self, tokens: _Tokens) -> None:
        follows_noun = _is(tokens.left, "NOUN")
        precedes_noun = _is(tokens.right, "NOUN")
        for word_class in NOUN_MODIFIERS:
            own = _is(tokens.classes, word_class)
            # At the end of a clause, a word after a noun may as well be its predicate.
            self.after_noun[word_class] += tokens.count(own & follows_noun & ~precedes_noun & (tokens.right != _GAP))
            self.before_noun[word_class] += tokens.count(own & precedes_noun & ~follows_noun)
        names = _is(tokens.classes, "PROPN")
        self.after_noun["PROPN"] += tokens.count(names & follows_noun)
        self.before_noun["PROPN"] += tokens.count(names & precedes_noun)
        self.tokens += np.bincount(tokens.types, tokens.frequencies, len(self.tokens))
        self.opening += np.bincount(tokens.types, tokens.frequencies * (tokens.left == _GAP), len(self.opening))
        self.closing += np.bincount(tokens.types, tokens.frequencies * (tokens.right == _GAP), len(self.closing))

        last_verb = _last_in_each_sentence(tokens, _is(tokens.classes, "VERB"))
        last_noun = _last_in_each_sentence(tokens, _is(tokens.classes, "NOUN", "PROPN"))
        has_both = (last_verb >= 0) & (last_noun >= 0)
        self.verb_final_sentences += int(tokens.frequencies[last_verb[has_both & (last_verb > last_noun)]].sum())
        self.noun_final_sentences += int(tokens.frequencies[last_noun[has_both & (last_noun > last_verb)]].sum())

    def verb_direction(self, adpositions: float) -> float:
        sentences = self.verb_final_sentences + self.noun_final_sentences
        if not sentences:
            return 0.0
        undecided = _UNDECIDED_VERB_FINAL_SHARE + _ADPOSITIONS_SHIFT * adpositions
        return _clipped((undecided - self.verb_final_sentences / sentences) / _DECISIVE_DIFFERENCE)

    def noun_direction(self, expected: float) -> float:
        """A name beside a common noun usually modifies it, as in "the Paris office"."""
        after = self.after_noun["PROPN"]
        before = self.before_noun["PROPN"]
        lead = (after - before + _PRIOR_NAME_VOTES * expected) / (after + before + _PRIOR_NAME_VOTES)
        return _clipped(2.5 * lead + expected / 2)


def _last_in_each_sentence(tokens: _Tokens, chosen: Bools) -> Ints:
    """The position of the last chosen token, or -1."""
    last = np.full(tokens.sentences[-1] + 1, -1)
    np.maximum.at(last, tokens.sentences[chosen], np.flatnonzero(chosen))
    return last


def _clipped(direction: float) -> float:
    return max(-1.0, min(1.0, direction))


def _marker_direction(opening: float, closing: float, tokens: float, expected: float) -> float:
    """A marker that opens a stretch of words has its argument on the right, and one that closes it on the left."""
    votes = _PRIOR_VOTES + _STRAY_SHARE * tokens
    return lean(opening + votes * max(expected, 0), closing + votes * max(-expected, 0))


def find_directions(sequences: Sequences) -> Directions:
    """Which way the constructions of this text lean."""
    word_classes = np.array(sequences.vocabulary.word_classes)
    evidence = _Evidence(len(word_classes))
    for tokens in _tokens(sequences):
        evidence.add(tokens)
    adpositions = basic_order(sequences).heads
    verbs = evidence.verb_direction(adpositions)
    modifiers = {name: lean(evidence.after_noun[name], evidence.before_noun[name]) for name in NOUN_MODIFIERS}
    nouns = evidence.noun_direction(expected=(adpositions + modifiers["ADJ"]) / 2)

    is_subordinator = word_classes == "SCONJ"
    by_type = evidence.opening, evidence.closing, evidence.tokens
    opening, closing, token_count = (counts[is_subordinator].sum() for counts in by_type)
    subordinators = _marker_direction(opening, closing, token_count, expected=verbs)
    # A particle with an argument mostly marks a possessor, as English 's does.
    by_class = np.select([is_subordinator, word_classes == "PART"], [subordinators, nouns], adpositions)
    markers = np.array(list(map(_marker_direction, *by_type, by_class)))
    return Directions(adpositions, verbs, nouns, modifiers, markers)
