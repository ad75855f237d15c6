"""A training corpus as flat integer arrays, with each distinct sequence stored once."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from hdpccg.corpus.text_sample import WrittenSentence, unpacked
from hdpccg.corpus.vocabulary import OPENS, TYPE_BITS, Vocabulary

Chunk: TypeAlias = tuple[NDArray[np.int64], NDArray[np.int32], NDArray[np.int64]]


@dataclass(frozen=True)
class Packing:
    """What of the text to keep."""

    max_length: int = 15
    word_classes: tuple[str, ...] = ()
    """Words of these classes get a type of their own if they occur `min_count` times."""
    min_count: int = 5
    named_words: tuple[tuple[str, str], ...] = ()
    """These get one in any case."""
    punctuation: bool = False
    marks: bool = False
    """Whether to note where punctuation was left out."""
    brackets: bool = False
    features: bool = False
    """Whether to tell words apart by the form that their FEATS column gives."""
    ending_length: int = 0
    """Whether to tell them apart by their last letters, and by how many."""
    most_subtypes: int | None = 8192
    """Forms, endings and words together. The commonest are kept, so that no corpus makes a model large."""
    keeps_text: bool = False
    """Whether to keep a sample of the text as it was written, for a front end."""

    @property
    def has_subtypes(self) -> bool:
        """Whether words lie below forms and endings in the vocabulary, and not right below their tags."""
        return self.features or self.ending_length > 0


@dataclass(frozen=True)
class Sequences:
    """Distinct sequences of token codes, shortest first. This is all that a learner sees."""

    vocabulary: Vocabulary
    codes: NDArray[np.int64]
    lengths: NDArray[np.int32]
    weights: NDArray[np.int64]
    """How often each occurs."""

    @cached_property
    def starts(self) -> NDArray[np.int64]:
        """Where each sequence begins in `codes`."""
        return np.cumsum(self.lengths, dtype=np.int64) - self.lengths

    @property
    def has_brackets(self) -> bool:
        """Whether any code records a given bracket."""
        return bool(self.codes.max() >> OPENS)

    def code_chunks(self, size: int = 1 << 15) -> Iterable[Chunk]:
        """The codes, lengths and weights of `size` sequences at a time."""
        for first in range(0, len(self.lengths), size):
            lengths = self.lengths[first : first + size]
            yield self.codes[self.starts[first] :][: lengths.sum()], lengths, self.weights[first : first + size]

    def chunks(self, size: int = 1 << 15) -> Iterable[Chunk]:
        """The same, with types in place of codes."""
        return ((codes & TYPE_BITS, lengths, weights) for codes, lengths, weights in self.code_chunks(size))

    def digest(self) -> str:
        """A hash of the text as the learner sees it. Checkpoints store it, so it must not change between releases."""
        vocabulary = self.vocabulary
        digest = hashlib.sha256(
            ascii(([(tag, *vocabulary.tagset[tag]) for tag in vocabulary.tags], vocabulary.words)).encode()
        )
        if vocabulary.subtypes:
            digest.update(ascii(vocabulary.subtypes).encode())
        for values in (self.codes, self.lengths, self.weights):
            digest.update(np.ascontiguousarray(values).data)
        return digest.hexdigest()


@dataclass(frozen=True)
class GoldTrees:
    """The trees that came with the text, without punctuation. They are for evaluation only."""

    sequence: NDArray[np.int32]
    """Which of the `Sequences` each tree is over."""
    heads: NDArray[np.int16]


@dataclass
class Summary:
    """What became of the sentences read."""

    read: int = 0
    too_long: int = 0
    only_punctuation: int = 0
    warnings: list[str] = field(default_factory=list)
    examples: list[list[tuple[str, str]]] = field(default_factory=list)
    """A few early sentences of different lengths, for the report."""


@dataclass(frozen=True)
class PackedCorpus:
    """A corpus as it was read. The trees are kept apart from the text, so that a learner can be given only the text."""

    sequences: Sequences
    gold: GoldTrees
    summary: Summary
    text: NDArray[np.uint8]
    """A packed `TextSample`."""

    def written_text(self) -> list[WrittenSentence]:
        """The sample that `Packing.keeps_text` asked for. It has sentences of any length."""
        return unpacked(self.text)
