"""Cuts text into *atoms*, the pieces that no token boundary falls within, and describes each to a classifier.

An atom is a run of letters, a run of digits, an address, or any other character. In a script that is written without
spaces, each letter is one.
"""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Final, NamedTuple

import numpy as np
import regex

from hdpccg.arrays import Ints
from hdpccg.corpus.prose.rules import ADDRESS, RuleSegmenter
from hdpccg.tagger.attributes import UNKNOWN, TokenAttributes

WITHIN_TOKEN, TOKEN_END, SENTENCE_END = range(3)
"""What may follow an atom."""
UNSPACED: Final = r"\p{Han}\p{Hiragana}\p{Katakana}ー\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}"
"""The scripts without spaces between their words, for a character class."""

_ATOM = regex.compile(
    rf"{ADDRESS}|[\p{{L}}--[{UNSPACED}]][[\p{{L}}\p{{M}}\p{{Cf}}]--[{UNSPACED}]]*|\d+"
    r"|(?=[^\s\x1c-\x1f])\X",
    regex.V1,
)
_SCRIPTS = [(name, regex.compile(rf"\p{{{name}}}")) for name in ("Han", "Hiragana", "Katakana")]
# A treebank has its own typography, and what it teaches must hold for any other.
_PLAIN_MARKS = str.maketrans("‘’ʼ“”„«»–―", '\'\'\'"""""——')
_SPELLED_OUT = "text kind shape suffix length".split()
_LONGEST = 6


class Atoms(NamedTuple):
    """Those of a batch of paragraphs, laid end to end."""

    texts: list[str]
    spans: Ints
    """[atom, 2], each within its own paragraph."""
    bounds: Ints
    """Each paragraph's first atom, and the number of atoms."""
    by_rule: Ints
    """What the rules say follows each."""

    @classmethod
    def of(cls, paragraphs: Sequence[str]) -> Atoms:
        """
        >>> Atoms.of(["It's 5km, 我们"]).texts
        ['It', "'", 's', '5', 'km', ',', '我', '们']
        """
        texts = []
        spans = []
        bounds = [0]
        token_stops = []
        sentence_stops = []
        for number, (text, ruled) in enumerate(zip(paragraphs, RuleSegmenter(()).segment(paragraphs), strict=True)):
            for span in ruled.tokens:
                token = text[span[0] : span[1]]
                if len(token) == 1 or (token.isascii() and token.isalpha()):  # as most are
                    spans.append(span)
                    texts.append(token)
                else:
                    for atom in _ATOM.finditer(text, *span):
                        spans.append(atom.span())
                        texts.append(atom[0])
            bounds.append(len(spans))
            stops = [number << 32 | stop for _, stop in ruled.tokens]
            token_stops += stops
            sentence_stops += [stops[first - 1] for first in ruled.sentence_starts]  # the last one comes first
        span_array = np.array(spans, np.int64).reshape(-1, 2)
        places = np.repeat(np.arange(len(paragraphs), dtype=np.int64), np.diff(bounds)) << 32 | span_array[:, 1]
        by_rule = np.isin(places, token_stops).astype(np.int32) + np.isin(places, sentence_stops)
        return cls(texts, span_array, np.array(bounds), by_rule)

    def attributes(self, number_of: Callable[[str], int]) -> TokenAttributes:
        """What features can ask about each atom, with `number_of` to number the values that are text."""
        distinct: dict[str, int] = {}
        inverse = np.array([distinct.setdefault(text, len(distinct)) for text in self.texts], np.int64)
        rows = np.array([list(map(number_of, _spelled_out(text))) for text in distinct], np.int32)
        columns = dict(zip(_SPELLED_OUT, rows.reshape(-1, len(_SPELLED_OUT)).T.take(inverse, 1), strict=True))
        space = np.append(self.spans[1:, 0] > self.spans[:-1, 1], True)[: len(self.texts)].astype(np.int32)
        space[self.bounds[1:] - 1] = UNKNOWN
        return TokenAttributes(self.bounds, columns | {"space": space, "rule": self.by_rule}, np.empty(0, np.int32))


def plain(text: str) -> str:
    """The text in lower case, with one spelling for each kind of quote and dash. Its length stays the same."""
    lower = text.lower()
    return (lower if len(lower) == len(text) else "".join(letter.lower()[0] for letter in text)).translate(_PLAIN_MARKS)


@lru_cache(maxsize=1 << 16)
def _spelled_out(atom: str) -> tuple[str, ...]:
    text = plain(atom)
    first = atom[0]
    if first.isdigit():
        kind = "0"
        shape = text = "0" * min(len(atom), _LONGEST)
    elif first.isalpha():
        script = next((name for name, pattern in _SCRIPTS if pattern.match(first)), "letters")
        is_address = not atom.isalpha() and regex.fullmatch(ADDRESS, atom) is not None
        kind = "address" if is_address else f"{script} {first.isupper()}"
        shape = f"{kind} {len(atom) > 1 and atom.isupper()}"
    else:
        kind = text
        shape = text if unicodedata.category(first)[0] == "P" else unicodedata.category(first)
    return text, kind, shape, text[-2:], str(min(len(atom), _LONGEST))
