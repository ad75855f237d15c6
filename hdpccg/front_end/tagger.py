"""Tags words with their parts of speech, and with the one feature that an inducer uses.

Two maximum-entropy taggers run in turn. The first sees only the words, and the second also the first one's guesses for
the neighbours, and more spelling. That gains most of what a sequence model would, and all tokens are tagged at once.

Most tokens need neither or just one. A common word that nearly always had one label keeps it, and a confident guess
stands.
"""

from __future__ import annotations

import unicodedata
import zlib
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from hdpccg.arrays import Floats, Ints, NamedArrays
from hdpccg.corpus.morphology import feature_of
from hdpccg.corpus.sentence import BLANK
from hdpccg.corpus.shapes import is_punctuation_mark
from hdpccg.corpus.text_sample import WrittenSentence
from hdpccg.runs.model_files import StoredPart
from hdpccg.tagger.attributes import AttributeExtractor, TokenAttributes
from hdpccg.tagger.maxent import JackknifedTagger, Tagger, label_classes

_FEWEST_EPOCHS = 6
_MOST_EPOCHS = 15
_TOKENS_TO_SEE = 600_000  # a small text is gone through more often
_FOLDS = 2
_SETTLED_FROM = 20  # the tokens that a word needs with one label, to be spared the taggers
_SETTLED_SHARE = 0.99  # of its tokens
_CONFIDENT = 0.95
_LEAST_COUNT = 3
_LEAST_WEIGHT = 0.03
_SHARE_OF_EASY_TOKENS = 0.4
_OPEN = -1
_OF_WORDS = (
    *("word", "word shape", "usual", "shape", "shape shape-1", "shape shape-1 shape+1", "stem"),
    *("suffix1 shape", "suffix2 shape", "suffix3", "suffix4", "prefix3", "prefix5"),
    *("word-1", "word+1", "word-2", "word+2", "word word-1", "word word+1", "suffix2-1", "suffix2+1"),
    *("usual-1", "usual+1", "usual+2", "usual usual-1", "usual usual+1", "usual-1 usual+1", "word usual+1"),
)
_OF_GUESSES = (
    *("guess-1", "guess+1", "guess-1 guess+1", "guess-2 guess-1", "guess+1 guess+2", "form-1", "form+1"),
    *("word guess-1", "word guess+1", "word guess+1 guess+2", "word guess-1 guess-2", "word guess-1 guess+1"),
    *(
        "usual guess-1",
        "usual guess+1",
        "suffix2 guess-1",
        "word guess+1 guess+2 guess+3",
        "word form+1",
        "word form+2",
    ),
)
_SPELLING = {
    "initial1": slice(1),
    "initial2": slice(2),
    "initial4": slice(4),
    "final5": slice(-5, None),
    "final7": slice(-7, None),
    "inner2": slice(-3, -1),
    "inner3": slice(-4, -2),
}
"""More parts of a word, for the second tagger. They help most with long endings, and with words of two characters."""
_OF_SPELLING = (*_SPELLING, "sounds", "length shape")
_LONGEST = 12


@dataclass
class WordTagger:
    """Its labels are pairs of a tag and a feature, such as `NOUN` and `Case=Gen`, or `_` for none."""

    extractor: AttributeExtractor
    first: Tagger
    second: Tagger
    labels: list[tuple[str, str]]
    """In order of their tags."""
    settled: dict[str, int]
    """The label of each word that nearly always had the same."""
    tags_of_marks: list[str]
    """Those that punctuation mostly has. Prose has marks that no treebank has, and they must not pass for words."""

    @classmethod
    def train(cls, sentences: Sequence[WrittenSentence], seed: int) -> WordTagger:
        """Learn from tagged sentences."""
        pairs = [list(zip(sentence.words, sentence.tags, strict=True)) for sentence in sentences]
        tags_by_word: defaultdict[str, Counter[str]] = defaultdict(Counter)
        gold = []
        for sentence, tokens in zip(sentences, pairs, strict=True):
            for (word, tag), features in zip(tokens, sentence.features or [BLANK] * len(tokens), strict=True):
                tags_by_word[word.lower()][tag] += 1
                gold.append((tag, feature_of(features, tag)))
        labels = sorted(set(gold))
        number_of = {label: number for number, label in enumerate(labels)}
        numbers = np.array([number_of[label] for label in gold])
        classes = label_classes([(tag, feature if feature != BLANK else tag[:2]) for tag, feature in labels])

        words = [word for tokens in pairs for word, _ in tokens]
        settled = _settled_words(words, numbers.tolist())
        extractor = AttributeExtractor.of(pairs, tags_by_word, tagged=False)
        attributes = extractor.extract(pairs)
        guesses = np.array([settled.get(word, _OPEN) for word in words])
        # The taggers learn the settled words from a few of their tokens, for the sake of their other spellings.
        is_drawn = np.random.default_rng(seed).random(len(words)) < _SHARE_OF_EASY_TOKENS
        shown = np.flatnonzero((guesses == _OPEN) | is_drawn | (np.arange(len(words)) == 0))
        epochs = int(np.clip(_TOKENS_TO_SEE // len(words), _FEWEST_EPOCHS, _MOST_EPOCHS))
        # The second tagger must learn from guesses as bad as those for new text.
        first = JackknifedTagger.train(
            attributes.only(shown), numbers[shown], classes, _OF_WORDS, epochs, seed, _FOLDS, _LEAST_COUNT
        )
        scores = first.held_out_log_probabilities(attributes.only(shown), np.arange(len(pairs)))
        guesses[shown] = np.where(guesses[shown] == _OPEN, scores.argmax(1), guesses[shown])
        with_guesses = _with_spelling(_with_guesses(attributes, guesses, labels), words, shown)
        templates = _OF_WORDS + _OF_GUESSES + _OF_SPELLING
        second = Tagger.train(with_guesses, numbers[shown], classes, templates, epochs, seed, _LEAST_COUNT)
        taggers = first.whole.pruned(_LEAST_WEIGHT), second.pruned(_LEAST_WEIGHT)
        return cls(extractor, *taggers, labels, settled, _tags_of_marks(tags_by_word))

    def tag(self, sentences: Sequence[Sequence[str]]) -> list[list[tuple[str, str]]]:
        """Each word's tag and feature."""
        words = [word for sentence in sentences for word in sentence]
        attributes = self.extractor.extract([[(word, BLANK) for word in sentence] for sentence in sentences])
        best = np.array([self.settled.get(word, _OPEN) for word in words], np.int64)
        unsettled = np.flatnonzero(best == _OPEN)
        scores = self.first.log_probabilities(attributes.only(unsettled))
        best[unsettled] = scores.argmax(1)

        is_new_mark = np.array([self._is_new_mark(words[token]) for token in unsettled.tolist()], bool)
        is_doubtful = (scores.max(1) < np.log(_CONFIDENT)) | is_new_mark
        doubtful = unsettled[is_doubtful]
        scores = self.second.log_probabilities(
            _with_spelling(_with_guesses(attributes, best, self.labels), words, doubtful)
        )
        scores[np.ix_(is_new_mark[is_doubtful], self._is_not_for_marks)] = -np.inf
        best[doubtful] = _best_labels(scores, self.labels)
        labels = [self.labels[label] for label in best.tolist()]
        return [labels[start:stop] for start, stop in pairwise(attributes.bounds.tolist())]

    def _is_new_mark(self, word: str) -> bool:
        return (
            not word.isalpha()
            and word not in self.extractor.usual
            and bool(self.tags_of_marks)
            and is_punctuation_mark(word)
        )

    @cached_property
    def _is_not_for_marks(self) -> list[bool]:
        return [tag not in self.tags_of_marks for tag, _ in self.labels]

    def stored_part(self) -> StoredPart:
        """What a model stores of it."""
        own = StoredPart({"labels": self.labels, "settled": self.settled, "tags_of_marks": self.tags_of_marks}, {})
        taggers = self.first.stored_part("first_tagger"), self.second.stored_part("second_tagger")
        return StoredPart.joined((own, self.extractor.stored_part(), *taggers))

    @classmethod
    def from_stored(cls, description: dict[str, Any], tensors: NamedArrays) -> WordTagger | None:
        """The inverse of `stored_part`, or None if the model has no tagger."""
        if "labels" not in description:
            return None
        return cls(
            AttributeExtractor.from_stored(description, tensors),
            Tagger.from_stored("first_tagger", description, tensors),
            Tagger.from_stored("second_tagger", description, tensors),
            [(tag, feature) for tag, feature in description["labels"]],
            description["settled"],
            description["tags_of_marks"],
        )


def _tag_numbers(labels: Sequence[tuple[str, str]]) -> Ints:
    return np.unique([tag for tag, _ in labels], return_inverse=True)[1]


def _best_labels(scores: Floats, labels: Sequence[tuple[str, str]]) -> Ints:
    """The likeliest tag over all its features, with its likeliest feature."""
    tags = _tag_numbers(labels)
    best_tags = np.add.reduceat(np.exp(scores), np.flatnonzero(np.diff(tags, prepend=-1)), axis=1).argmax(1)
    best: Ints = np.where(tags == best_tags[:, None], scores, -np.inf).argmax(1)
    return best


def _settled_words(words: Sequence[str], labels: Sequence[int]) -> dict[str, int]:
    totals = Counter(words)
    pairs = Counter(zip(words, labels, strict=True))
    return {
        word: label
        for (word, label), count in pairs.items()
        if count >= max(_SETTLED_FROM, _SETTLED_SHARE * totals[word])
    }


def _with_guesses(attributes: TokenAttributes, best: Ints, labels: Sequence[tuple[str, str]]) -> TokenAttributes:
    return attributes._replace(attributes=attributes.attributes | {"guess": _tag_numbers(labels)[best], "form": best})


def _with_spelling(attributes: TokenAttributes, words: Sequence[str], chosen: Ints) -> TokenAttributes:
    """The batch for a tagger that sees the chosen tokens. Only they are spelled out."""
    names = *_SPELLING, "sounds", "length"
    table = np.zeros((len(words), len(names)), np.int32)
    table[chosen] = np.reshape([_spelling(words[token].lower()) for token in chosen.tolist()], (-1, len(names)))
    return attributes._replace(attributes=attributes.attributes | dict(zip(names, table.T, strict=True))).only(chosen)


@lru_cache(maxsize=1 << 16)
def _spelling(word: str) -> list[int]:
    """The parts are hashed, which spares the model a list of them. The last two letters decomposed are its `sounds`."""
    parts = *(word[part] for part in _SPELLING.values()), unicodedata.normalize("NFD", word)[-2:]
    return [*(zlib.crc32(part.encode(errors="surrogatepass")) >> 1 for part in parts), min(len(word), _LONGEST)]


def _tags_of_marks(tags_by_word: dict[str, Counter[str]]) -> list[str]:
    on_marks: Counter[str] = Counter()
    on_words: Counter[str] = Counter()
    for word, counts in tags_by_word.items():
        (on_words if any(map(str.isalnum, word)) or not is_punctuation_mark(word) else on_marks).update(counts)
    return sorted(tag for tag, count in on_marks.items() if count > 4 * on_words[tag])
