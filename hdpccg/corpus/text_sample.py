"""A sample of a training text as it was written and tagged, without its trees, for a front end to learn from."""

from __future__ import annotations

import heapq
import json
import random
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.written_tokens import WrittenToken, written_tokens

_MOST_WORDS = 300_000
_SENTENCES_IN_A_PASSAGE = 32  # a segmenter must see what follows a sentence, so neighbours are drawn together


class WrittenSentence(NamedTuple):
    """A sentence's tokens, and the annotation of their words."""

    tokens: list[WrittenToken]
    tags: list[str]
    features: list[str] | None
    starts_paragraph: bool

    @classmethod
    def of(cls, sentence: Sentence, tags: list[str], is_first: bool) -> WrittenSentence:
        """All that is kept of a sentence. `is_first` says that the one before it is not known."""
        is_marked = any(line.startswith(("# newpar", "# newdoc")) for _, line in sentence.other_lines)
        is_marked |= sentence.surface is not None and sentence.surface.starts_paragraph
        return cls(written_tokens(sentence), tags, sentence.features, is_first or is_marked)

    @property
    def words(self) -> list[str]:
        """One for each tag."""
        return [word for token in self.tokens for word in token.words]


@dataclass
class TextSample:
    """Passages that are drawn evenly from a stream of any length, or all of it if it is short.

    >>> sample = TextSample()
    >>> sample.add(Sentence(["Dogs", "bark"], ["NOUN", "VERB"]), ["NOUN", "VERB"])
    >>> sample.sentences()[0].words
    ['Dogs', 'bark']
    """

    most_words: int = _MOST_WORDS
    _passages: list[tuple[float, int, list[WrittenSentence]]] = field(default_factory=list)
    """A heap of random priorities, each with a passage's number and sentences. The lowest is dropped first."""
    _current: list[WrittenSentence] | None = None
    """The passage that is being read, or None if it is passed over."""
    _seen: int = 0
    _words: int = 0
    _lowest_priority: float = 0.0
    _random: random.Random = field(default_factory=lambda: random.Random(0))

    @classmethod
    def of(cls, sentences: Iterable[Sentence]) -> TextSample:
        """The sample of these sentences, with their own tags."""
        sample = cls()
        for sentence in sentences:
            sample.add(sentence, sentence.tags)
        return sample

    def add(self, sentence: Sentence, tags: list[str]) -> None:
        """Offer the stream's next sentence, with the tags that a model is to learn."""
        self.add_all([sentence], lambda _: tags)

    def add_all(self, sentences: Sequence[Sentence], tags_of: Callable[[Sentence], list[str]]) -> None:
        """Offer each of these in turn. Only those that are drawn are taken out of the sequence."""
        for offered in range(len(sentences)):
            passage, position = divmod(self._seen, _SENTENCES_IN_A_PASSAGE)
            self._seen += 1
            if position == 0:
                self._begin(passage)
            if self._current is not None:
                sentence = sentences[offered]
                self._current.append(WrittenSentence.of(sentence, tags_of(sentence), is_first=position == 0))
                self._words += len(sentence.words)

    def _begin(self, passage: int) -> None:
        while self._words > self.most_words and len(self._passages) > 1:
            self._lowest_priority, _, dropped = heapq.heappop(self._passages)
            self._words -= sum(len(each.tags) for each in dropped)
        priority = self._random.random()
        self._current = [] if priority >= self._lowest_priority else None
        if self._current is not None:
            heapq.heappush(self._passages, (priority, passage, self._current))

    def sentences(self) -> list[WrittenSentence]:
        """Those that were drawn, in their order."""
        return [each for _, _, passage in sorted(self._passages, key=lambda drawn: drawn[1]) for each in passage]

    def packed(self) -> NDArray[np.uint8]:
        """The sentences as JSON, which a cache can hold, and which takes far less memory while a model trains."""
        return np.frombuffer(json.dumps(self.sentences()).encode(), np.uint8)


def unpacked(packed: NDArray[np.uint8]) -> list[WrittenSentence]:
    """The inverse of `TextSample.packed`."""
    return [
        WrittenSentence([WrittenToken(form, tuple(words), space) for form, words, space in tokens], *rest)
        for tokens, *rest in json.loads(packed.tobytes())
    ]
