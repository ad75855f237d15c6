"""The probability of a word given its category, with classes for rare words and section 7's smoothing."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from hdpccg.corpus.sentence import BLANK
from hdpccg.corpus.shapes import shape
from hdpccg.forest.compiled import Floats, Ints
from hdpccg.forest.tuples import distinct
from hdpccg.generative.estimates import collins_weight

_ANY = 0  # the class of a word that fits no other
_SMALLEST_CLASS, _LONGEST_SUFFIX = 40, 3


def _classes(word: str, tag: str) -> list[str]:
    """From the most specific. A tag cannot hold a space, so it is never taken for a shape."""
    suffixes = [word[-size:].lower() for size in range(_LONGEST_SUFFIX, 0, -1) if len(word) > size + 1]
    by_spelling = [f"{shape(word)} {suffix}" for suffix in (*filter(str.isalpha, suffixes), "")]
    return by_spelling if tag == BLANK else [tag, *by_spelling]


class Vocabulary:
    """Numbers the classes of rare words, and after them the other words."""

    def __init__(self, classes: Sequence[str], words: Sequence[str]) -> None:
        self.classes, self.words = list(classes), list(words)
        self._classes = {name: number for number, name in enumerate(classes)}
        self._words = {word: number for number, word in enumerate(words, len(classes))}

    @classmethod
    def of(cls, tokens: Sequence[tuple[str, str]], rare: int) -> Vocabulary:
        counts = Counter(word for word, _ in tokens)
        words = sorted(word for word, count in counts.items() if count >= rare)
        known = set(words)
        left = [_classes(*token) for token in tokens if known.isdisjoint((token[0], token[0].lower()))]
        classes = {names[0] for names in left if " " not in names[0]}
        for size in range(_LONGEST_SUFFIX, -1, -1):  # a class takes its words out of the more general ones
            left = [names for names in left if classes.isdisjoint(names)]
            sizes = Counter(name for names in left for name in names if len(name.partition(" ")[2]) == size)
            classes.update(name for name, count in sizes.items() if count >= _SMALLEST_CLASS or size == 0)
        return cls(["", *sorted(classes)], words)

    def __len__(self) -> int:
        return len(self.classes) + len(self.words)

    def numbers(self, tokens: Iterable[tuple[str, str]]) -> Ints:
        words = self._words
        return np.array(
            [words.get(word) or words.get(word.lower()) or self._class(word, tag) for word, tag in tokens], np.int32
        )

    def _class(self, word: str, tag: str) -> int:
        return next((self._classes[name] for name in _classes(word, tag) if name in self._classes), _ANY)


class Lexicon:
    def __init__(self, vocabulary: Vocabulary, events: Ints, counts: Floats, smooth_from: int | None) -> None:
        """`events` has the columns word, tag and category. Categories of `smooth_from` tokens or more are smoothed."""
        self.vocabulary, self.events, self.counts, self.smooth_from = vocabulary, events, counts, smooth_from

    @classmethod
    def of(
        cls, vocabulary: Vocabulary, words: Ints, tags: Ints | None, entries: Ints, smooth_from: int | None
    ) -> Lexicon:
        if tags is None:
            # Words are alike if their commonest categories are, which is most of what a tag would say.
            tags = _table(words, entries, None).argmax(1)[words]
        return cls(vocabulary, *distinct(np.stack((words, tags, entries), 1).astype(np.int32))[:2], smooth_from)

    @cached_property
    def probabilities(self) -> Floats:
        """[word, category]; each column sums to 1."""
        words, tags, entries = self.events.T
        counts = _table(words, entries, self.counts, len(self.vocabulary))
        # A word of no known class is like the rare words, or if there are none, like any word.
        unknown = counts[: len(self.vocabulary.classes)].sum(0) + 1e-3 * counts.sum(0) / counts.sum()
        counts[_ANY] += unknown / unknown.sum()
        totals = counts.sum(0)
        direct = counts / totals
        if self.smooth_from is None:
            return direct
        word_by_tag, tag_by_entry = _table(words, tags, self.counts, len(counts)), _table(tags, entries, self.counts)
        through_tags = (word_by_tag / word_by_tag.sum(0).clip(min=1)) @ (tag_by_entry / tag_by_entry.sum(0))
        weights = np.where(totals >= self.smooth_from, collins_weight(totals, (counts >= 1).sum(0)), 1)
        return (weights * direct + (1 - weights) * through_tags).astype(np.float32)


def _table(rows: Ints, columns: Ints, counts: Floats | None, height: int | None = None) -> Floats:
    table = np.zeros((height or rows.max() + 1, columns.max() + 1), np.float32)
    np.add.at(table, (rows, columns), 1 if counts is None else counts)
    return table
