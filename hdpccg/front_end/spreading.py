"""Learns to tag from a short word list, by spreading the listed words' classes to the other words of a text.

The commonest words are nearly all the function words, so any other word is taken to be of an open class. At first only
the listed words and the names have one. Each round then counts two kinds of evidence over the last round's beliefs, and
combines them as naive Bayes does:

    context     the classes of other words between such neighbours, for this token and for the word's other tokens
    spelling    the classes of other words with this ending or beginning

A few rounds are best. With more, the classes drift towards whatever divides the words most evenly.
"""

from __future__ import annotations

import unicodedata
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from hdpccg.arrays import Floats, Ints, bounds_of
from hdpccg.corpus.prose.rules import RuleSegmenter
from hdpccg.corpus.shapes import shape
from hdpccg.corpus.tagsets import WORD_CLASSES
from hdpccg.corpus.text_sample import WrittenSentence
from hdpccg.front_end.model import FrontEnd, segmenter_of
from hdpccg.front_end.tagger import WordTagger

WordList: TypeAlias = Mapping[str, Collection[str]]
"""The possible classes of some words, in lower case."""

_OPEN_CLASSES = {"NOUN": 0.45, "VERB": 0.2, "ADJ": 0.15, "PROPN": 0.15, "ADV": 0.05}
"""With their rough shares of the rarer words."""
_SHARE_OF_A_CLOSED_CLASS = 0.05
_CLASSES_BY_SHAPE = {".": "PUNCT", "$": "SYM", "0": "NUM"}
_UNDECIDED = len(WORD_CLASSES)
_ROUNDS = 3
_CONTEXT_WEIGHT = 0.4  # the clues of one kind overlap, so each counts for less than a whole
_SPELLING_WEIGHT = 0.4
_CAPITAL_WEIGHT = 4.0
_SMOOTHING = 1.0
_SPELLING_PARTS = (slice(-1, None), slice(-2, None), slice(-3, None), slice(-4, None), slice(2), slice(5))


def front_end_from_word_list(text: Sequence[WrittenSentence], listed: WordList, is_prose: bool, seed: int) -> FrontEnd:
    """A front end whose tagger has learned the spread classes. If rules split the text, they go on doing so."""
    classes = spread_classes([sentence.words for sentence in text], listed)
    tagged = [sentence._replace(tags=tags, features=None) for sentence, tags in zip(text, classes, strict=True)]
    return FrontEnd(RuleSegmenter() if is_prose else segmenter_of(text, seed), WordTagger.train(tagged, seed))


def spread_classes(sentences: Sequence[Sequence[str]], listed: WordList) -> list[list[str]]:
    """A class for each word of each sentence.

    >>> text = [line.split() for line in ("the dog runs .", "the cat runs .", "the dog sleeps .")]
    >>> spread_classes(text, {"the": ["DET"], "dog": ["NOUN"], "runs": ["VERB"]})[1:]
    [['DET', 'NOUN', 'VERB', 'PUNCT'], ['DET', 'NOUN', 'VERB', 'PUNCT']]
    """
    text = _Text(sentences, listed)
    prior = np.log([_OPEN_CLASSES.get(name, _SHARE_OF_A_CLOSED_CLASS) for name in WORD_CLASSES])
    name_scores = text.name_scores()
    beforehand = np.where(text.allowed, prior, -np.inf) + name_scores[:, None] * (np.array(WORD_CLASSES) == "PROPN")
    beliefs = _softmax(beforehand) * (text.is_given | (name_scores > 0))[:, None]
    for _ in range(_ROUNDS):
        beliefs = _softmax(beforehand + text.context_scores(beliefs) + text.spelling_scores(beliefs))
    classes = [WORD_CLASSES[number] for number in beliefs.argmax(1).tolist()]
    return [classes[start:stop] for start, stop in pairwise(text.bounds.tolist())]


class _Text:
    """Its arrays have a row for each token. Beliefs are [token, class], with zeros for a token that is undecided."""

    def __init__(self, sentences: Sequence[Sequence[str]], listed: WordList) -> None:
        self._words = [word for sentence in sentences for word in sentence]
        self.bounds = bounds_of(sentences)
        self._sentence = np.repeat(np.arange(len(sentences)), np.diff(self.bounds))
        lower_case = [word.lower() for word in self._words]
        types = list(dict.fromkeys(lower_case))
        self._type = _numbered(lower_case)
        self._frequency = np.bincount(self._type)[self._type, None]
        given = [_given_classes(word, listed) for word in types]
        self.is_given = np.array(list(map(bool, given)))[self._type]
        possible = [[name in (classes or _OPEN_CLASSES) for name in WORD_CLASSES] for classes in given]
        self.allowed = np.array(possible)[self._type]
        letters = [unicodedata.normalize("NFD", word) for word in types]
        self._spellings = [_numbered(word[part] for word in letters)[self._type] for part in _SPELLING_PARTS]
        # Where listed nouns have capitals too, as in German, a capital says little.
        self._is_listed_noun = np.array([list(classes) == ["NOUN"] for classes in given])[self._type]

    def name_scores(self) -> Floats:
        """Above 0 for a token with a capital, if the word usually has one where no sentence starts."""
        is_capital = np.array([word[:1].isupper() for word in self._words])
        is_small = np.array([word[:1].islower() for word in self._words])
        is_inside = np.roll([word[-1:].isalnum() or word == "," for word in self._words], 1)
        is_inside[self.bounds[:-1]] = False
        capitals = np.bincount(self._type, is_capital & is_inside)
        smalls = np.bincount(self._type, is_small)
        leaning = ((capitals - smalls) / (capitals + smalls + 0.5))[self._type]
        nouns = self._is_listed_noun & is_inside
        weight = _CAPITAL_WEIGHT * (1 - (is_capital & nouns).sum() / max(1, nouns.sum()))
        scores: Floats = weight * np.where(is_capital, leaning + 0.5 * is_inside, np.minimum(leaning, 0))
        return scores

    def context_scores(self, beliefs: Floats) -> Floats:
        """A listed neighbour counts as the word that it is, and any other as its class."""
        classes = np.where(beliefs.any(1), beliefs.argmax(1), _UNDECIDED)
        symbols = np.where(self.is_given, _UNDECIDED + 1 + self._type, classes)
        before = self._at(classes, -1)
        clues = (
            self._at(symbols, -1),
            self._at(symbols, 1),
            before * (_UNDECIDED + 2) + self._at(classes, 1),
            before * (_UNDECIDED + 2) + self._at(classes, -2),
        )
        # Rare words are like other words, and not like the commonest tokens, so frequent ones count for less.
        damping = np.sqrt(self._frequency)
        own = _CONTEXT_WEIGHT * np.sum([self._log_ratios(clue, beliefs / damping) for clue in clues], 0)
        scores: Floats = own + (_sums_by(self._type, own) - own) / damping
        return scores

    def spelling_scores(self, beliefs: Floats) -> Floats:
        """Each word counts once, however often it occurs."""
        by_type = beliefs / self._frequency
        scores: Floats = _SPELLING_WEIGHT * np.sum([self._log_ratios(clue, by_type) for clue in self._spellings], 0)
        return scores

    def _at(self, values: Ints, offset: int) -> Ints:
        """One more than the value so many tokens on, and 0 beyond the sentence."""
        return np.where(np.roll(self._sentence, -offset) == self._sentence, np.roll(values, -offset) + 1, 0)

    def _log_ratios(self, clue: Ints, evidence: Floats) -> Floats:
        """log p(clue | class), up to a constant for each token. A word is no evidence for itself."""
        clue_and_word = np.unique(clue * len(self._type) + self._type, return_inverse=True)[1]
        counts = (_sums_by(clue, evidence) - _sums_by(clue_and_word, evidence)).clip(min=0)
        shares = evidence.sum(0) / evidence.sum()
        ratios: Floats = np.log(counts / shares.clip(min=1e-6) + _SMOOTHING)
        return ratios


def _given_classes(word: str, listed: WordList) -> Collection[str]:
    by_shape = _CLASSES_BY_SHAPE.get(shape(word))
    return listed.get(word) or ([by_shape] if by_shape else [])


def _sums_by(groups: Ints, rows: Floats) -> Floats:
    """For each row, the sum of all rows of its group."""
    return np.stack([np.bincount(groups, column) for column in rows.T], 1, dtype=np.float64)[groups]


def _softmax(scores: Floats) -> Floats:
    weights = np.exp(scores - scores.max(1, keepdims=True))
    shares: Floats = weights / weights.sum(1, keepdims=True)
    return shares


def _numbered(items: Iterable[Hashable]) -> Ints:
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(item, len(numbers)) for item in items])
