"""Finds sentences and tokens by rule: sentences by sentencex, and tokens at Unicode's word boundaries (UAX 29)."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import regex
import sentencex

from hdpccg.corpus.prose.segmentation import Segmentation
from hdpccg.corpus.surface import Span

ADDRESS = (
    r"""(?:https?://|www\.)[^\s<>"“”\u2014\u3000-\u9fff\uff00-\uffef]*[\p{Latin}\p{Cyrillic}\d/=#_-]"""
    r"|[A-Za-z0-9][A-Za-z0-9_.+-]{0,63}+@[A-Za-z0-9-]++(?:\.[A-Za-z0-9-]++)+"
)
"""A web or mail address."""
_PLAIN_WORD = r"[A-Za-z]++(?=[ \n]|[,.] )"
"""Most tokens are such, and a pattern that tries this first is several times quicker."""
_TOKEN = regex.compile(
    rf"{_PLAIN_WORD}|{ADDRESS}|\.{{2,}}|-{{2,}}|[!?]+|``|''|\d+(?:[:/]\d+)+"
    r"|[\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}]+"  # Unicode leaves their words to a dictionary, and would give letters
    r"|(?:[^\s\x1c-\x1f])(?:[^\s\x1c-\x1f])*?(?:\b(?!(?<=\w)-\w)(?<!\w-(?=\w))|(?=[\s\x1c-\x1f]))",
    regex.WORD,
)
_INNER_FULL_STOP = regex.compile(r"\.(?<=\p{L}\.)(?=[,;:]|\s+\w)")
_CLITIC = regex.compile(r"(?<=\w)(n['’]t|['’](s|re|ve|ll|d|m))$", regex.IGNORECASE)
# sentencex keeps a whole quotation in one sentence, and takes a line break for the end of one.
_HIDDEN_FROM_SENTENCEX = re.compile(r"""[\r\n"“”„«»「」『』'‘’\ud800-\udfff](?<!\w['’](?=\w))""")


@dataclass(frozen=True)
class RuleSegmenter:
    """Serves any language. Hyphenated words stay whole, and English clitics are split off as treebanks do.

    >>> text = "Mr. Li can't come. Why?"
    >>> (found,) = RuleSegmenter().segment([text])
    >>> [text[start:stop] for start, stop in found.tokens], found.sentence_starts
    (['Mr.', 'Li', 'ca', "n't", 'come', '.', 'Why', '?'], [0, 6])
    """

    clitics: Collection[str] | None = None
    """Those to split off, in lower case and with a straight apostrophe. None stands for all."""

    def segment(self, texts: Sequence[str]) -> list[Segmentation]:
        """The segmentation of each paragraph."""
        return list(map(self._segmentation, texts))

    def _segmentation(self, text: str) -> Segmentation:
        spans = [match.span() for match in _TOKEN.finditer(text)]
        if self.clitics != () and ("'" in text or "’" in text):
            spans = [part for span in spans for part in self._without_clitic(text, *span)]
        starts = sorted(set(_sentence_starts(text, spans)))
        for stop in reversed(list(_INNER_FULL_STOP.finditer(text))):
            position = bisect_left(spans, stop.span())
            following = bisect_left(starts, position)
            is_at_edge = not {position, position + 1}.isdisjoint(starts[following : following + 1])
            if spans[position : position + 1] == [stop.span()] and not is_at_edge:  # so it ends an abbreviation
                spans[position - 1 : position + 1] = [(spans[position - 1][0], stop.end())]
                starts[following:] = [start - 1 for start in starts[following:]]
        return Segmentation(spans, starts, {})

    def _without_clitic(self, text: str, start: int, stop: int) -> tuple[Span, ...]:
        token = text[start:stop]
        clitic = None if token.isalpha() else _CLITIC.search(token)
        if clitic and (self.clitics is None or clitic[0].lower().replace("’", "'") in self.clitics):
            return (start, start + clitic.start()), (start + clitic.start(), stop)
        return ((start, stop),)


def clitics_among(words: Collection[str]) -> list[str]:
    """The English clitics that a treebank with these words splits off.

    >>> clitics_among({"do", "N’T", "it's"})
    ["n't"]
    """
    spellings = {word.lower().replace("’", "'") for word in words}
    return sorted(word for word in spellings if (clitic := _CLITIC.search(f"a{word}")) and clitic[0] == word)


def _sentence_starts(text: str, spans: Sequence[Span]) -> Iterator[int]:
    yield 0
    for sentence in sentencex.get_sentence_boundaries("en", _HIDDEN_FROM_SENTENCEX.sub(" ", text))[:-1]:
        position = bisect_left(spans, (sentence["start_index"] + len(sentence["text"].rstrip()), 0))
        while (
            0 < position < len(spans)
            and spans[position - 1][1] == spans[position][0]
            and _closes(text, spans[position])
        ):
            position += 1
        # After an exclamation or a quotation, a small letter shows that the sentence goes on.
        if 0 < position < len(spans) and not (
            text[spans[position][0]].islower() and text[spans[position - 1][0]] != "."
        ):
            yield position


def _closes(text: str, span: Span) -> bool:
    return text[span[0]] in "\"'”’»」』)]"
