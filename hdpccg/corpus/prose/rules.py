"""Finds sentences and tokens by rule: sentences by sentencex, and tokens at Unicode's word boundaries (UAX 29)."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import regex
import sentencex

from hdpccg.corpus.prose.segmentation import Segmentation
from hdpccg.corpus.surface import Span

ADDRESS = r"""(?:https?://|www\.)[^\s<>"“”]*[\w/=#-]|\w[\w.+-]{0,63}@\w[\w-]*(?:\.[\w-]+)+"""
"""A web or mail address."""
_TOKEN = regex.compile(
    rf"{ADDRESS}|\.{{2,}}|-{{2,}}|[!?]+|``|''|\d+(?:[:/]\d+)+"
    r"|[\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}]+"  # Unicode leaves their words to a dictionary, and would give letters
    r"|(?:[^\s\x1c-\x1f])(?:[^\s\x1c-\x1f])*?(?:\b(?!(?<=\w)-\w)(?<!\w-(?=\w))|(?=[\s\x1c-\x1f]))",
    regex.WORD,
)
_CLITIC = regex.compile(r"(?<=\w)(n['’]t|['’](s|re|ve|ll|d|m))$", regex.IGNORECASE)
# sentencex keeps a whole quotation in one sentence, and takes a line break for the end of one.
_HIDDEN_FROM_SENTENCEX = regex.compile(r"""[\r\n"“”„«»「」『』]|(?<!\w)['‘’]|['’](?!\w)|[\ud800-\udfff]""")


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
        spans = [span for match in _TOKEN.finditer(text) for span in self._without_clitic(match)]
        sentence_starts = set(_sentence_starts(text, spans))
        tokens: list[Span] = []
        starts = []
        for position, (start, stop) in enumerate(spans):
            if position in sentence_starts:
                starts.append(len(tokens))
            if text[start:stop] == "." and _ends_abbreviation(text, spans, position, sentence_starts):
                start, _ = tokens.pop()
            tokens.append((start, stop))
        return Segmentation(tokens, starts, {})

    def _without_clitic(self, token: regex.Match[str]) -> Iterator[Span]:
        start, stop = token.span()
        clitic = _CLITIC.search(token[0]) if "'" in token[0] or "’" in token[0] else None
        if clitic and (self.clitics is None or clitic[0].lower().replace("’", "'") in self.clitics):
            yield start, start + clitic.start()
            start += clitic.start()
        yield start, stop


def _sentence_starts(text: str, spans: Sequence[Span]) -> Iterator[int]:
    yield 0
    token_starts = [start for start, _ in spans]
    for sentence in sentencex.get_sentence_boundaries("en", _HIDDEN_FROM_SENTENCEX.sub(" ", text))[:-1]:
        position = bisect_left(token_starts, sentence["start_index"] + len(sentence["text"].rstrip()))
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


def _ends_abbreviation(text: str, spans: Sequence[Span], position: int, sentence_starts: Collection[int]) -> bool:
    """Whether the full stop at this position is stuck to a word, and a word of the same sentence follows."""
    if position in sentence_starts or position + 1 in sentence_starts or position + 1 == len(spans):
        return False
    start, stop = spans[position]
    following = text[spans[position + 1][0]]
    return text[start - 1].isalpha() and (following in ",;:" or (following.isalnum() and stop < spans[position + 1][0]))
