"""Finds a corpus's vocabulary in the one pass that packs it.

Which words and endings are frequent enough for a type of their own is known only at the end. So each distinct token
gets a provisional number as it comes, and `settle` maps those to the final types.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hdpccg.corpus.morphology import endings_and_word, form_of
from hdpccg.corpus.packed import Packing
from hdpccg.corpus.sentence import BLANK, Sentence
from hdpccg.corpus.tagsets import Tagset
from hdpccg.corpus.vocabulary import TYPE_BITS, Path, Vocabulary, left_out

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

    def _describe(self, written: str) -> _TagFacts:
        tag = self._tagset.canonical(written)
        is_named = any(tag == named for _, named in self._named)
        spelling_matters = is_named or self._has_words(tag) or self._packing.ending_length > 0
        return self._tags.setdefault(written, _TagFacts(tag, self._tagset.is_punctuation(tag), spelling_matters))

    def _has_words(self, tag: str) -> bool:
        return self._tagset[tag].word_class in self._packing.word_classes

    def of(self, sentence: Sentence, tags: list[str]) -> tuple[list[int], list[bool]]:
        """Each token's number, and whether it is a word."""
        types = []
        is_word = []
        numbers = self._numbers
        all_features = (self._packing.features and sentence.features) or [BLANK] * len(tags)
        for word, written, features in zip(sentence.words, tags, all_features, strict=True):
            tag, is_punctuation, spelling_matters = self._tags.get(written) or self._describe(written)
            is_word.append(not is_punctuation)
            if is_punctuation and not self._packing.punctuation:
                types.append(left_out(word))
            else:
                token = word.lower() if spelling_matters else "", tag, features
                types.append(numbers.setdefault(token, len(numbers)))
        return types, is_word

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
