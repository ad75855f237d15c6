"""What an encoder sees of a token: its tag, its spelling and its features, each as a number."""

from __future__ import annotations

import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import ClassVar, Final, Self, TypeAlias

import numpy as np

from hdpccg.arrays import Ints
from hdpccg.corpus.morphology import form_of
from hdpccg.corpus.sentence import BLANK, Tokens, with_features
from hdpccg.corpus.shapes import shape
from hdpccg.memo import Memo

Token: TypeAlias = tuple[str, str] | tuple[str, str, str]
"""A word and its tag, and its FEATS if the text has that column."""

UNKNOWN: Final = 0
# The columns of a token's row.
VECTOR: Final = 0
TAG: Final = 1
FORM: Final = 8
FIRST_FEATURE: Final = 9
COLUMNS: Final = 15
DETAILED_COLUMNS: Final = 31
"""With the further spelling of `spelling_of`, which follows the features."""

_LEAST_COUNT = 3
_MOST_ATTRIBUTES = 12_000  # each step updates the whole table. Rarer words have their endings and their vectors.
_MOST_COUNTED = 400_000
_LEAST_DETAILED_COUNT = 2
_MOST_DETAILED_ATTRIBUTES = 30_000


def attributes_of(word: str, tag: str, features: str = BLANK) -> list[str]:
    """The columns from `TAG` on. Letters are decomposed, as for the inducer's endings.

    >>> attributes_of("Dogs", "NOUN", "Number=Plur")
    ['tag NOUN', 'shape Aa', 'word dogs', 'end s', 'end gs', 'end ogs', 'start dog', 'form ', 'feature Number=Plur']
    """
    lower = word.lower()
    letters = unicodedata.normalize("NFD", lower)
    endings = [f"end {letters[-length:]}" if len(letters) >= length else "" for length in (1, 2, 3)]
    spelling = [f"shape {shape(word)}", f"word {lower}", *endings, f"start {lower[:3]}"]
    pairs = [] if features == BLANK else features.split("|")[: COLUMNS - FIRST_FEATURE]
    return [f"tag {tag}", *spelling, f"form {form_of(features, tag)}", *(f"feature {pair}" for pair in pairs)]


def spelling_of(word: str) -> list[str]:
    """The columns from `COLUMNS` on: longer endings, other beginnings, and the first runs of three letters inside.

    >>> list(filter(None, spelling_of("Walked")))[2:]
    ['begin w', 'begin wa', 'begin walk', 'begin walke', 'with alk', 'with lke']
    """
    letters = unicodedata.normalize("NFD", word.lower())
    endings = [f"end {letters[-length:]}" if len(letters) > length else "" for length in (4, 5, 6)]
    beginnings = [f"begin {letters[:length]}" if len(letters) > length else "" for length in (1, 2, 4, 5)]
    runs = [f"with {letters[first : first + 3]}" for first in range(1, len(letters) - 3)]
    return [*endings, *beginnings, *runs][: DETAILED_COLUMNS - COLUMNS]


def count_tokens(passages: Iterable[Sequence[Tokens]]) -> Counter[Token]:
    """How often each token occurs. In a large text the rare ones are forgotten now and then, to bound the memory."""
    counts: Counter[Token] = Counter()
    for sentences in passages:
        counts.update(chain.from_iterable(map(with_features, sentences)))
        if len(counts) > _MOST_COUNTED:
            counts = Counter(dict(counts.most_common(_MOST_COUNTED // 2)))
    return counts


@dataclass
class TokenCoder:
    """Numbers attributes from 1. What it does not know is `UNKNOWN`.

    >>> coder = TokenCoder.of(Counter({("dog", "NOUN"): 5}), words_with_vectors=["cat"])
    >>> coder.code([[("Cat", "NOUN")]])[0, :4].tolist()
    [1, 1, 0, 0]
    """

    attributes: list[str]
    """The tags come first."""
    words_with_vectors: list[str]
    """In lower case."""

    columns: ClassVar[int] = COLUMNS
    _least_count: ClassVar[int] = _LEAST_COUNT
    _most_attributes: ClassVar[int] = _MOST_ATTRIBUTES

    @classmethod
    def of(cls, tokens: Counter[Token], words_with_vectors: Sequence[str]) -> Self:
        """The coder of all tags, and of the commonest other attributes."""
        counts: Counter[str] = Counter()
        for token, count in tokens.items():
            for attribute in filter(None, cls._attributes_of(token)):
                counts[attribute] += count
        tags = sorted(attribute for attribute in counts if attribute.startswith("tag "))
        common = (name for name, count in counts.most_common(cls._most_attributes) if count >= cls._least_count)
        return cls(list(dict.fromkeys((*tags, *common))), list(words_with_vectors))

    @staticmethod
    def _attributes_of(token: Token) -> list[str]:
        return attributes_of(*token)

    @property
    def tag_count(self) -> int:
        """How many of the attributes are tags."""
        return sum(attribute.startswith("tag ") for attribute in self.attributes)

    def code(self, sentences: Iterable[Tokens]) -> Ints:
        """[token, column], with the sentences end to end."""
        tokens = chain.from_iterable(map(with_features, sentences))
        rows = b"".join(map(self._rows.__getitem__, tokens))
        return np.frombuffer(rows, np.int32).reshape(-1, self.columns)

    @cached_property
    def _rows(self) -> Memo[Token, bytes]:
        return Memo(self._row)

    def _row(self, token: Token) -> bytes:
        numbers = [self._attribute_numbers.get(attribute, UNKNOWN) for attribute in self._attributes_of(token)]
        row = np.zeros(self.columns, np.int32)
        row[VECTOR] = self._vector_numbers.get(token[0].lower(), UNKNOWN)
        row[TAG : TAG + len(numbers)] = numbers
        return row.tobytes()

    @cached_property
    def _attribute_numbers(self) -> dict[str, int]:
        return {attribute: number for number, attribute in enumerate(self.attributes, 1)}

    @cached_property
    def _vector_numbers(self) -> dict[str, int]:
        return {word: number for number, word in enumerate(self.words_with_vectors, 1)}


class DetailedCoder(TokenCoder):
    """Sees more of a word's spelling, and keeps rarer attributes, for a network that must do without tags.

    >>> DetailedCoder.of(Counter({("dog", "NOUN"): 2}), []).code([[("dog", "_")]]).shape
    (1, 31)
    """

    columns = DETAILED_COLUMNS
    _least_count = _LEAST_DETAILED_COUNT
    _most_attributes = _MOST_DETAILED_ATTRIBUTES

    @staticmethod
    def _attributes_of(token: Token) -> list[str]:
        # A tag or form that is not given must look like one that training has hidden.
        usual = [name if name not in (f"tag {BLANK}", "form ") else "" for name in attributes_of(*token)]
        return [*usual, *[""] * (COLUMNS - TAG - len(usual)), *spelling_of(token[0])]
