"""What features can ask about a token, as numbers.

    word               in lower case, with one spelling for quotes, brackets and dashes
    tag, initial       the part-of-speech tag, and its first letter
    usual              a common word's usual labels, and a rare word's signature. It stands in for a missing tag.
    shape              as in `corpus/shapes.py`
    stem               the word without its ending
    suffixN, prefixN   its last or first N characters

Each distinct token is spelled out once, in Python. From then on a batch is a few integer arrays, and a feature template
is a gather from them.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import chain
from typing import Any, ClassVar, Final, NamedTuple

import numpy as np

from hdpccg.arrays import Ints, NamedArrays, bounds_of
from hdpccg.corpus.sentence import BLANK, Tokens
from hdpccg.corpus.shapes import is_punctuation_mark, shape
from hdpccg.memo import Memo
from hdpccg.runs.model_files import StoredPart
from hdpccg.tagger.unknown_words import LONGEST_SUFFIX, Signatures

ATTRIBUTES: Final = tuple("word tag initial usual shape stem suffix1 suffix2 suffix3 suffix4 prefix3 prefix5".split())
UNKNOWN: Final = -1
"""The value of an attribute that training never saw."""
OUTSIDE: Final = -2
"""The value of any attribute beyond the ends of the sentence."""

_COMMON_WORD = 4  # the tokens that a word needs before its usual labels mean anything
_SECOND_LABEL_SHARE = 0.15  # a word's second label is usual too if it has this share
_ENDINGS = 6
_SHORTEST_STEM = 3
_SIGNATURES = Signatures(" ")
_SIGNATURE_SUFFIX = 2
_COMMAS = ",،、，"
_SPELLINGS = {"``": "“", "''": "”", "-lrb-": "(", "-rrb-": ")", "--": "–"}


class TokenAttributes(NamedTuple):
    """The attributes of a batch of sentences, laid end to end."""

    bounds: Ints
    """Each sentence's first token, and the number of tokens."""
    attributes: dict[str, Ints]
    """By name: a number for each token."""
    commas: Ints
    """How many there are before each token, and in all."""
    chosen: Ints | None = None
    """The positions of the tokens that a tagger is to see. The others are only their context. None stands for all."""

    def only(self, chosen: Ints) -> TokenAttributes:
        """The same batch, for a tagger that is to see just these tokens."""
        return self._replace(chosen=chosen)

    def shifted(self, attribute: str, offset: int) -> Ints:
        """For each chosen token, the attribute of the one so many places on, or OUTSIDE beyond the sentence."""
        tokens = self.bounds[-1]
        values = self.attributes[attribute] if attribute in self.attributes else np.full(tokens, UNKNOWN)
        own_positions = np.arange(tokens) if self.chosen is None else self.chosen
        sentences = self.sentence_of_chosen()
        positions = own_positions + offset
        is_inside = (positions >= self.bounds[sentences]) & (positions < self.bounds[sentences + 1])
        return np.where(is_inside, values.take(positions, mode="clip"), OUTSIDE).astype(np.int32)

    def sentence_of_chosen(self) -> Ints:
        """The sentence that each chosen token is in."""
        sentences = np.repeat(np.arange(len(self.bounds) - 1), np.diff(self.bounds))
        return sentences if self.chosen is None else sentences[self.chosen]


@dataclass
class AttributeExtractor:
    """Gives tokens their attributes. Its fields are what it learned from the training text, and are stored by name.

    >>> extractor = AttributeExtractor.of([[("Dogs", "NOUN"), ("bark", "VERB")]], {}, tagged=True)
    >>> batch = extractor.extract([[("dogs", "NOUN"), ("howl", "VERB")]])
    >>> [extractor.strings[number] if number != UNKNOWN else None for number in batch.attributes["word"]]
    ['dogs', None]
    """

    strings: list[str]
    """The values of all attributes. A value's number is its position here."""
    usual: dict[str, str]
    """The usual labels of each common word."""
    endings: list[str]
    """What is cut from a word to leave its stem, longest first."""
    tagged: bool
    """Whether to read the tokens' tags."""

    more_templates: ClassVar[tuple[str, ...]] = ()
    """For a supertagger, over the attributes that a subclass adds."""

    @classmethod
    def of(cls, sentences: Iterable[Tokens], labels: Mapping[str, Counter[str]], tagged: bool) -> AttributeExtractor:
        """Learn from the training text. `labels` counts, for each word in lower case, what a tagger is to predict."""
        usual = {word: _usual_labels(counts) for word, counts in labels.items() if counts.total() >= _COMMON_WORD}
        tokens = set(chain.from_iterable(sentences))
        endings = _common_endings({_normalised(word) for word, _ in tokens})
        extractor = cls([], usual, endings, tagged)
        strings = {value for word, tag in tokens for value in extractor._spelled_out(word, tag)}
        return replace(extractor, strings=sorted(strings))

    def own_fields(self) -> dict[str, Any]:
        """The fields of this class, without those of a subclass."""
        return {field.name: getattr(self, field.name) for field in fields(AttributeExtractor)}

    def stored_part(self) -> StoredPart:
        """What a model stores of it."""
        return StoredPart({"words": self.own_fields()}, {})

    @classmethod
    def from_stored(cls, description: dict[str, Any], tensors: NamedArrays) -> AttributeExtractor:
        """The inverse of `stored_part`."""
        return cls(**description["words"])

    def extract(self, sentences: Sequence[Tokens]) -> TokenAttributes:
        """The attributes of a batch."""
        distinct: dict[tuple[str, str], int] = {}
        inverse = np.array(
            [distinct.setdefault((word, tag), len(distinct)) for tokens in sentences for word, tag in tokens], np.int64
        )
        rows = [self._rows[token] for token in distinct]
        columns = np.array(rows, np.int32).reshape(-1, len(ATTRIBUTES)).T.take(inverse, 1)
        is_comma = np.array([word in _COMMAS for word, _ in distinct], bool)[inverse]
        commas = np.append(0, np.cumsum(is_comma)).astype(np.int32)
        return TokenAttributes(bounds_of(sentences), dict(zip(ATTRIBUTES, columns, strict=True)), commas)

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {string: number for number, string in enumerate(self.strings)}

    @cached_property
    def _rows(self) -> Memo[tuple[str, str], list[int]]:
        return Memo(self._numbered)

    def _numbered(self, token: tuple[str, str]) -> list[int]:
        return [self._numbers.get(value, UNKNOWN) for value in self._spelled_out(*token)]

    def _spelled_out(self, word: str, tag: str) -> tuple[str, ...]:
        """The token's ATTRIBUTES as text."""
        lower = _normalised(word)
        word_shape = shape(word)
        usual = self.usual.get(word.lower())
        if not usual:
            # The ending of a name or a number says little.
            usual = _SIGNATURES.signature(word_shape, lower[-_SIGNATURE_SUFFIX:] if word_shape.islower() else "")
        if is_punctuation_mark(word):  # tagsets differ most over punctuation, and a mark says all that its tag could
            tag = lower
        elif tag == BLANK or not self.tagged:
            tag = usual
        suffixes = lower[-1:], lower[-2:], lower[-3:], lower[-4:]
        return lower, tag, tag[0], usual, word_shape, self._stem(lower), *suffixes, lower[:3], lower[:5]

    def _stem(self, word: str) -> str:
        """A crude stem that makes `stop`, `stops` and `stopped` alike. Of several words, it is the last one's."""
        word = word.rpartition(" ")[2]
        rest = word[_SHORTEST_STEM:]
        ending = next(filter(rest.endswith, self.endings), "")
        rest = rest.removesuffix(ending).rstrip("aeiouy")
        stem = word[:_SHORTEST_STEM] + rest
        ends_in_double = bool(rest) and stem[-1] == stem[-2]
        return stem[:-1] if ends_in_double else stem


def _usual_labels(counts: Counter[str]) -> str:
    least = _SECOND_LABEL_SHARE * counts.total()
    return " ".join(label for label, count in counts.most_common(2) if count >= least)


def _normalised(word: str) -> str:
    """One spelling for what treebanks spell differently. The Parallel Meaning Bank joins words with a tilde."""
    word = word.lower()
    if word in _SPELLINGS:
        return _SPELLINGS[word]
    word = word.replace("’", "'")
    return word[:1] + word[1:].replace("~", " ")


def _common_endings(words: set[str]) -> list[str]:
    """Those that most often turn one word into another, which needs no knowledge of the language."""
    counts: Counter[str] = Counter()
    for word in filter(str.isalpha, sorted(words)):
        for size in range(1, LONGEST_SUFFIX + 1):
            stem = word[:-size]
            if len(stem) >= _SHORTEST_STEM and stem in words:
                counts[word[-size:]] += 1
    return sorted((ending for ending, _ in counts.most_common(_ENDINGS)), key=len, reverse=True)
