"""The probability of a word given its category, with classes for rare words and the smoothing of section 7.

A CCG has so many categories that a word often turns up with one that it never had in training. Without smoothing, the
right derivation would then not exist. So p(word | category) is interpolated with a detour through the tags:

    sum over tags of p(word | tag) p(tag | category)
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from hdpccg.arrays import Floats, Ints
from hdpccg.corpus.sentence import BLANK
from hdpccg.forest.tuples import distinct
from hdpccg.models.generative.estimates import collins_weight
from hdpccg.tagger.unknown_words import LONGEST_SUFFIX, Signatures

_ANY = 0  # the class of a word that fits no other
_SIGNATURES = Signatures(" ", letters_only=True)  # a tag cannot hold a space, so it is never taken for a signature
_SMALLEST_CLASS = 40  # rare tokens that a suffix needs to get a class of its own
_ANY_WORD_WEIGHT = 1e-3  # so that a word of no class can have any category, even if no word was rare


def _classes(word: str, tag: str) -> list[str]:
    """From the most specific. As in the paper, a rare word is its tag if it has one."""
    signatures = _SIGNATURES.chain(word)
    return signatures if tag == BLANK else [tag, *signatures]


class Vocabulary:
    """Numbers the classes of rare words, and after them the other words.

    >>> vocabulary = Vocabulary.of([("the", "DT"), ("the", "DT"), ("dog", "NN")], rare=2)
    >>> vocabulary.classes, vocabulary.words, vocabulary.numbers([("The", "DT"), ("cat", "NN")]).tolist()
    (['', 'NN'], ['the'], [2, 1])
    """

    def __init__(self, classes: Sequence[str], words: Sequence[str]) -> None:
        self.classes = list(classes)
        self.words = list(words)
        self._class_numbers = {name: number for number, name in enumerate(classes)}
        self._word_numbers = {word: number for number, word in enumerate(words, len(classes))}

    @classmethod
    def of(cls, tokens: Sequence[tuple[str, str]], rare: int) -> Vocabulary:
        """Keep the words that occur at least `rare` times, and find classes for the others."""
        counts = Counter(word for word, _ in tokens)
        words = {word for word, count in counts.items() if count >= rare}
        rare_tokens = [(word, tag) for word, tag in tokens if word not in words and word.lower() not in words]
        classes = {tag for _, tag in rare_tokens if tag != BLANK}
        unclassed = [_classes(word, tag) for word, tag in rare_tokens]
        # Longer suffixes go first, and a class takes its words out of the more general ones.
        for size in range(LONGEST_SUFFIX, -1, -1):
            unclassed = [chain for chain in unclassed if classes.isdisjoint(chain)]
            sizes = Counter(name for chain in unclassed for name in chain if len(_SIGNATURES.suffix_of(name)) == size)
            classes.update(name for name, count in sizes.items() if count >= _SMALLEST_CLASS or size == 0)
        return cls(["", *sorted(classes)], sorted(words))

    def __len__(self) -> int:
        return len(self.classes) + len(self.words)

    def numbers(self, tokens: Iterable[tuple[str, str]]) -> Ints:
        """Each token's number: that of the word as written, or else in lower case, or else that of its class."""
        words = self._word_numbers
        found = [words.get(word) or words.get(word.lower()) or self._class(word, tag) for word, tag in tokens]
        return np.array(found, np.int32)

    def _class(self, word: str, tag: str) -> int:
        return next((self._class_numbers[name] for name in _classes(word, tag) if name in self._class_numbers), _ANY)


class Lexicon:
    """p(word | lexical category).

    Args:
        vocabulary: which numbers the words.
        events: [event, 3]: the distinct triples of word, tag and category in the training trees.
        counts: of those triples.
        smooth_from: categories of so many tokens or more are smoothed. None for no smoothing.
    """

    def __init__(self, vocabulary: Vocabulary, events: Ints, counts: Floats, smooth_from: int | None) -> None:
        self.vocabulary = vocabulary
        self.events = events
        self.counts = counts
        self.smooth_from = smooth_from

    @classmethod
    def of(
        cls, vocabulary: Vocabulary, words: Ints, tags: Ints | None, entries: Ints, smooth_from: int | None
    ) -> Lexicon:
        """Count the training tokens, each given by the numbers of its word, its tag if any, and its category."""
        if tags is None:
            # Words are alike if their commonest categories are, which is most of what a tag would say.
            tags = _count_table(words, entries, None).argmax(1)[words]
        triples = distinct(np.stack((words, tags, entries), 1).astype(np.int32))
        return cls(vocabulary, triples.rows, triples.counts, smooth_from)

    @cached_property
    def probabilities(self) -> Floats:
        """[word, category]; each column sums to 1."""
        words, tags, entries = self.events.T
        counts = _count_table(words, entries, self.counts, len(self.vocabulary))
        # A word of no known class counts as one token, which is spread over the categories as the rare words are.
        of_rare_words = counts[: len(self.vocabulary.classes)].sum(0)
        unknown = of_rare_words + _ANY_WORD_WEIGHT * counts.sum(0) / counts.sum()
        counts[_ANY] += unknown / unknown.sum()
        totals = counts.sum(0)
        direct = counts / totals
        if self.smooth_from is None:
            return direct

        word_by_tag = _count_table(words, tags, self.counts, len(counts))
        tag_by_entry = _count_table(tags, entries, self.counts)
        through_tags = (word_by_tag / word_by_tag.sum(0).clip(min=1)) @ (tag_by_entry / tag_by_entry.sum(0))
        distinct_words = (counts >= 1).sum(0)
        lambdas = np.where(totals >= self.smooth_from, collins_weight(totals, distinct_words), 1)
        return (lambdas * direct + (1 - lambdas) * through_tags).astype(np.float32)


def _count_table(rows: Ints, columns: Ints, counts: Floats | None, height: int | None = None) -> Floats:
    table = np.zeros((height or rows.max() + 1, columns.max() + 1), np.float32)
    np.add.at(table, (rows, columns), 1 if counts is None else counts)
    return table
