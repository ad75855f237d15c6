"""What features can ask about a token, as numbers."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import chain
from typing import Any, ClassVar, Final, NamedTuple

import numpy as np

from hdpccg.corpus.documents import Tokens
from hdpccg.corpus.sentence import BLANK
from hdpccg.corpus.shapes import is_mark, shape
from hdpccg.forest.compiled import Ints
from hdpccg.supervised.model import token_bounds

ATTRIBUTES: Final = tuple("word tag initial usual shape stem suffix1 suffix2 suffix3 suffix4 prefix3 prefix5".split())
"""`initial` is the tag's first letter. `usual` is what a common word's label mostly is, and a rare word's spelling: it
stands in for a missing tag."""
UNKNOWN, OUTSIDE = -1, -2
_COMMON, _SECOND_SHARE = 4, 0.15
_ENDINGS, _SHORTEST_STEM = 6, 3
_SPELLINGS = {"``": "“", "''": "”", "-lrb-": "(", "-rrb-": ")", "--": "–"}


def _plain(word: str) -> str:
    """One spelling for what treebanks spell differently. The Parallel Meaning Bank joins words with a tilde."""
    word = word.lower()
    return _SPELLINGS.get(word) or word[:1].replace("’", "'") + word[1:].replace("’", "'").replace("~", " ")


def _endings(words: set[str]) -> list[str]:
    """Those that most often turn one word into another, which needs no knowledge of the language."""
    cuts = ((word[:-size], word[-size:]) for word in sorted(words) if word.isalpha() for size in (1, 2, 3))
    counts = Counter(ending for stem, ending in cuts if len(stem) >= _SHORTEST_STEM and stem in words)
    return sorted((ending for ending, _ in counts.most_common(_ENDINGS)), key=len, reverse=True)


class Text(NamedTuple):
    """A batch of sentences, end to end."""

    bounds: Ints
    attributes: dict[str, Ints]
    commas: Ints
    """How many there are before each token."""
    marks: np.ndarray

    def shifted(self, attribute: str, offset: int) -> Ints:
        """Of the token so many places on, or OUTSIDE beyond the sentence."""
        lengths = np.diff(self.bounds)
        values = self.attributes[attribute] if attribute in self.attributes else np.full(len(self.marks), UNKNOWN)
        positions = np.arange(len(values)) + offset
        inside = (positions >= np.repeat(self.bounds[:-1], lengths)) & (positions < np.repeat(self.bounds[1:], lengths))
        return np.where(inside, values.take(positions, mode="clip"), OUTSIDE).astype(np.int32)


@dataclass
class Words:
    strings: list[str]
    """The values of all attributes."""
    usual: dict[str, str]
    endings: list[str]
    """What is cut from a word to leave its stem, longest first."""
    tagged: bool

    more_templates: ClassVar[tuple[str, ...]] = ()
    """For a supertagger, over the attributes that a subclass adds."""

    @classmethod
    def of(cls, sentences: Iterable[Tokens], labels: Mapping[str, Counter[str]], tagged: bool) -> Words:
        """`labels` counts each lower-cased word's."""
        usual = {
            word: " ".join(label for label, count in counts.most_common(2) if count >= _SECOND_SHARE * counts.total())
            for word, counts in labels.items()
            if counts.total() >= _COMMON
        }
        tokens = set(chain.from_iterable(sentences))
        words = cls([], usual, _endings({_plain(word) for word, _ in tokens}), tagged)
        return replace(words, strings=sorted({value for token in tokens for value in words._attributes(*token)}))

    def stored(self) -> tuple[dict[str, Any], dict[str, Any]]:
        return {"words": {field.name: getattr(self, field.name) for field in fields(Words)}}, {}

    @classmethod
    def from_stored(cls, description: dict[str, Any], tensors: dict[str, Any]) -> Words:
        return cls(**description["words"])

    def _attributes(self, word: str, tag: str) -> tuple[str, ...]:
        lower, spelling = _plain(word), shape(word)
        usual = self.usual.get(word.lower()) or f"{spelling} {lower[-2:] * spelling.islower()}"
        # Tagsets differ most over punctuation, and a mark says all that its tag could.
        tag = lower if is_mark(word) else tag if self.tagged and tag != BLANK else usual
        affixes = *(lower[-size:] for size in range(1, 5)), lower[:3], lower[:5]
        return lower, tag, tag[0], usual, spelling, self._stem(lower), *affixes

    def _stem(self, word: str) -> str:
        word = word.rpartition(" ")[2]
        start, rest = word[:_SHORTEST_STEM], word[_SHORTEST_STEM:]
        rest = rest.removesuffix(next(filter(rest.endswith, self.endings), "")).rstrip("aeiouy")
        stem = start + rest
        return stem[:-1] if rest and stem[-1] == stem[-2] else stem

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {string: number for number, string in enumerate(self.strings)}

    def text(self, sentences: Sequence[Tokens]) -> Text:
        kinds: defaultdict[tuple[str, str], int] = defaultdict(lambda: len(kinds))
        which = np.array([kinds[word, tag] for tokens in sentences for word, tag in tokens], np.int64)
        rows = [[self._numbers.get(value, UNKNOWN) for value in self._attributes(*token)] for token in kinds]
        columns = np.array(rows, np.int32).reshape(-1, len(ATTRIBUTES)).T.take(which, 1)
        is_comma = np.array([word in ",،、，" for word, _ in kinds], bool)[which]
        marks = np.array([is_mark(word) for word, _ in kinds], bool)[which]
        commas = np.append(0, np.cumsum(is_comma)).astype(np.int32)
        return Text(token_bounds(sentences), dict(zip(ATTRIBUTES, columns, strict=True)), commas, marks)
