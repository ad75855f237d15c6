"""Finds a corpus's vocabulary in the one pass that packs it.

Which words and endings are frequent enough for a type of their own is known only at the end. So each distinct token
gets a provisional number as it comes, and `settle` maps those to the final types.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hdpccg.arrays import Bools, Ints
from hdpccg.corpus.morphology import endings_and_word, form_of
from hdpccg.corpus.packed import Packing
from hdpccg.corpus.sentence import BLANK, Sentence
from hdpccg.corpus.tagsets import Tagset
from hdpccg.corpus.vocabulary import TYPE_BITS, Path, Vocabulary, left_out
from hdpccg.memo import Memo

_Token: TypeAlias = tuple[str, str, str]  # the word in lower case, the tag and the features, as far as they matter


class _TagFacts(NamedTuple):
    tag: str
    """In the tagset's own spelling."""
    is_punctuation: bool
    spelling_matters: bool


class TypeNumbering:
    """Numbers tokens as they come."""

    def __init__(self, tagset: Tagset, packing: Packing) -> None:
        self._tagset = tagset
        self._packing = packing
        self._named = {(word, tagset.canonical(tag)) for word, tag in packing.named_words}
        self._tags: dict[str, _TagFacts] = {}
        self._numbers: dict[_Token, int] = {}
        self._numbers_as_written = Memo(self.number)
        self._is_word = bytearray()

    def _describe(self, written: str) -> _TagFacts:
        tag = self._tagset.canonical(written)
        is_named = any(tag == named for _, named in self._named)
        spelling_matters = is_named or self._has_words(tag) or self._packing.ending_length > 0
        return self._tags.setdefault(written, _TagFacts(tag, self._tagset.is_punctuation(tag), spelling_matters))

    def _has_words(self, tag: str) -> bool:
        return self._tagset[tag].word_class in self._packing.word_classes

    def of(self, sentences: Sequence[Sentence], tags: Iterable[list[str]]) -> Ints:
        """Each token's number, for sentences that are laid end to end. It is negative for one that is left out."""
        words = chain.from_iterable(sentence.words for sentence in sentences)
        features = chain.from_iterable(map(self._features, sentences))
        tokens = zip(words, chain.from_iterable(tags), features, strict=True)
        return np.fromiter(map(self._numbers_as_written.__getitem__, tokens), np.int64)

    def are_words(self, numbers: Ints) -> Bools:
        """Whether the tokens with these numbers are not punctuation."""
        is_word = numbers >= 0
        is_word[is_word] = np.frombuffer(self._is_word, np.bool_)[numbers[is_word]]
        return is_word

    def _features(self, sentence: Sentence) -> list[str]:
        return (self._packing.features and sentence.features) or [BLANK] * len(sentence.words)

    def number(self, as_written: _Token) -> int:
        """That of one token, given its word, tag and features."""
        word, written_tag, features = as_written
        tag, is_punctuation, spelling_matters = self._tags.get(written_tag) or self._describe(written_tag)
        if is_punctuation and not self._packing.punctuation:
            return left_out(word)
        token = word.lower() if spelling_matters else "", tag, features if self._packing.features else BLANK
        if token not in self._numbers:
            self._numbers[token] = len(self._numbers)
            self._is_word.append(not is_punctuation)
        return self._numbers[token]

    def settle(self, kept_codes: Iterable[NDArray[np.int64]]) -> tuple[Vocabulary, NDArray[np.int64]]:
        """The vocabulary of the sentences that were kept, and the final type for each number given out."""
        counts = np.zeros(len(self._numbers), np.int64)
        for codes in kept_codes:
            counts += np.bincount(codes & TYPE_BITS, minlength=len(counts))
        seen = {token: count for token, count in zip(self._numbers, counts.tolist(), strict=True) if count}
        tags = sorted({tag for _, tag, _ in seen})
        packing = self._packing
        words = {(word, tag) for word, tag in self._named if tag in tags}
        subtypes = []
        if packing.has_subtypes:
            subtypes = self._frequent_paths(seen)
        else:
            frequent = (token for token, count in seen.items() if count >= packing.min_count)
            words |= {(word, tag) for word, tag, _ in frequent if self._has_words(tag)}
        vocabulary = Vocabulary(self._tagset, tags, sorted(words), packing.punctuation, subtypes, packing.ending_length)
        return vocabulary, vocabulary.types_of(self._numbers)

    def _frequent_paths(self, seen: dict[_Token, int]) -> list[Path]:
        """Commonest first. A path sorts before its continuations, so the cut never orphans one."""
        packing = self._packing
        counts: Counter[Path] = Counter()
        for (word, tag, features), count in seen.items():
            form = form_of(features, self._tagset[tag].word_class)
            path = tag, form, *endings_and_word(word, packing.ending_length)
            for length in range(2, len(path) + self._has_words(tag)):
                counts[path[:length]] += count
        # A form says something of a word's role beforehand, and so is kept however rare it is.
        frequent = [path for path, count in counts.items() if count >= packing.min_count or len(path) == 2]
        return sorted(frequent, key=lambda path: (-counts[path], path))[: packing.most_subtypes]
