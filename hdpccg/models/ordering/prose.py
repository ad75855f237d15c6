"""What an orderer learns from `data.raw`: classes of words, from their vectors, and text for its guide."""

from __future__ import annotations

import logging
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from hashlib import sha256
from itertools import islice, pairwise, repeat

import numpy as np

from hdpccg.arrays import Floats, Ints
from hdpccg.corpus.sentence import BLANK, Tokens
from hdpccg.models.ordering.sampling import PAD
from hdpccg.neural.attributes import Token
from hdpccg.neural.word_vectors import learn_word_vectors

_MOST_WORDS = 20_000_000  # estimating the guide takes about 200 bytes for each
_VECTOR_SIZE = 48
_CLUSTERS = 200
_ROUNDS = 15  # of k-means
_SENTENCES_AT_ONCE = 5000

log = logging.getLogger(__name__)


@dataclass
class NumberedText:
    """Sentences as one array.

    >>> text = NumberedText.of([["a", "b"], ["b"]])
    >>> text.forms, text.numbers.tolist()
    (['', 'a', 'b'], [0, 0, 1, 2, 0, 0, 2, 0, 0])
    """

    forms: list[str]
    numbers: Ints
    """Each word's place in `forms`, with PAD zeros around each sentence."""

    @classmethod
    def of(cls, sentences: Iterable[list[str]]) -> NumberedText:
        """As much of the text as an orderer can use."""
        forms = {"": 0}
        numbers = array("i", [0] * PAD)
        words = 0
        for sentence in sentences:
            if words >= _MOST_WORDS:
                log.warning(f"an orderer uses only the first {_MOST_WORDS:,} words of its text")
                break
            words += len(sentence)
            numbers.extend([forms.setdefault(word, len(forms)) for word in sentence] + [0] * PAD)
        return cls(list(forms), np.frombuffer(numbers, np.int32))

    def digest(self) -> str:
        """A hash of the letters, wherever the words and sentences were found to end."""
        digest = sha256()
        forms = np.array(["".join(form.split()) for form in self.forms], object)
        for numbers in np.array_split(self.numbers, 100):
            digest.update("".join(forms[numbers]).encode(errors="surrogatepass"))
        return digest.hexdigest()

    def clusters(self, seed: int) -> dict[str, int]:
        """The class of each word that is common enough for a vector, in lower case."""
        tokens = [(form, BLANK) for form in self.forms]
        counts: Counter[Token] = Counter(dict(zip(tokens[1:], np.bincount(self.numbers)[1:].tolist(), strict=True)))
        words, vectors = learn_word_vectors(self._passages(), counts, _VECTOR_SIZE)
        return dict(zip(words, _k_means(vectors, seed).tolist(), strict=True)) if words else {}

    def sentences(self) -> Iterator[list[str]]:
        """The words of each."""
        starts = np.flatnonzero((self.numbers[1:] > 0) & (self.numbers[:-1] == 0)) + 1
        for start, stop in pairwise([*starts.tolist(), len(self.numbers)]):
            yield list(map(self.forms.__getitem__, self.numbers[start : stop - PAD].tolist()))

    def _passages(self) -> Iterator[list[Tokens]]:
        sentences = self.sentences()
        while passage := list(islice(sentences, _SENTENCES_AT_ONCE)):
            yield [list(zip(words, repeat(BLANK))) for words in passage]


def _k_means(vectors: Floats, seed: int) -> Ints:
    """By cosine. The vectors come commonest first, and the common words count for more."""
    directions = vectors / np.linalg.norm(vectors, axis=1, keepdims=True).clip(min=1e-9)
    weights = np.arange(1, len(vectors) + 1) ** -0.5
    size = min(_CLUSTERS, len(vectors))
    centres = directions[
        np.random.default_rng(seed).choice(len(vectors), size, replace=False, p=weights / weights.sum())
    ]
    for _ in range(_ROUNDS):
        nearest: Ints = (directions @ centres.T).argmax(1)
        sums = np.zeros_like(centres)
        np.add.at(sums, nearest, directions * weights[:, None].astype(np.float32))
        centres = sums / np.linalg.norm(sums, axis=1, keepdims=True).clip(min=1e-9)
    return nearest
