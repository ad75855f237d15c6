"""What a segmenter finds in a paragraph, and the sentences that are made of that."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Final, NamedTuple, Protocol

from hdpccg.corpus.prose.paragraphs import Paragraph, paragraphs
from hdpccg.corpus.sentence import BLANK, Sentence
from hdpccg.corpus.surface import Span, Surface

LONGEST_SENTENCE: Final = 100
"""In tokens. Parsing takes cubic time, and a longer stretch is seldom one sentence, so it is cut."""
_CHARACTERS_AT_ONCE = 100_000
_PAUSES = {".": 4, "!": 4, "?": 4, "。": 4, ";": 3, "；": 3, ":": 2, "—": 2, "--": 2, ",": 1, "，": 1, "、": 1}
_LINE_BREAK_PAUSE = 1.5  # and it is added to that of a mark


class Segmentation(NamedTuple):
    """The tokens and sentences of one paragraph. Whatever is in no token must be white space."""

    tokens: list[Span]
    sentence_starts: list[int]
    """Positions in `tokens`, the first of which is 0."""
    multiword: Mapping[int, Sequence[str]]
    """The words of those tokens that have several, such as `du`, by the token's position."""


class Segmenter(Protocol):
    """Finds sentences and tokens."""

    def segment(self, texts: Sequence[str]) -> list[Segmentation]:
        """The segmentation of each paragraph."""


class ProseModel(Segmenter, Protocol):
    """What a reader may ask of a model's front end."""

    @property
    def tags(self) -> Collection[str]:
        """Those that it can give. Empty if it cannot tag."""

    @property
    def expects_prose(self) -> bool:
        """Whether plain text is to be taken for prose, unless it looks tokenised."""


def sentences_of_prose(lines: Iterable[str], name: str, segmenter: Segmenter) -> Iterator[Sentence]:
    """The untagged sentences of running text, streaming. Each line must have its line end."""
    for batch in _batches(paragraphs(lines)):
        for paragraph, segmentation in zip(batch, segmenter.segment([each.text for each in batch]), strict=True):
            yield from _sentences(paragraph, segmentation, name)


def _batches(stream: Iterable[Paragraph]) -> Iterator[list[Paragraph]]:
    batch: list[Paragraph] = []
    for paragraph in stream:
        batch.append(paragraph)
        if paragraph.start + len(paragraph.text) - batch[0].start >= _CHARACTERS_AT_ONCE:
            yield batch
            batch = []
    if batch:
        yield batch


def _sentences(paragraph: Paragraph, segmentation: Segmentation, name: str) -> Iterator[Sentence]:
    text = paragraph.text
    tokens = segmentation.tokens
    bounds = [*segmentation.sentence_starts, len(tokens)]
    starts = [start for first, stop in pairwise(bounds) for start in _within_limit(text, tokens, first, stop)]
    edges = [0, *(tokens[first][0] for first in starts[1:]), len(text)]
    multiword: list[dict[int, Sequence[str]]] = [{} for _ in starts]
    for token, words in segmentation.multiword.items():
        owner = bisect_right(starts, token) - 1
        multiword[owner][token - starts[owner]] = words
    line = paragraph.line
    for number, (first, stop) in enumerate(pairwise([*starts, len(tokens)])):
        own_text = text[edges[number] : edges[number + 1]]
        shift = edges[number]
        surface = Surface(
            text=own_text,
            start=paragraph.start + shift,
            tokens=[(start - shift, end - shift) for start, end in tokens[first:stop]],
            multiword=multiword[number],
            starts_paragraph=number == 0,
        )
        words = surface.words()
        first_line = line + own_text.count("\n", 0, surface.tokens[0][0])
        yield Sentence(words, [BLANK] * len(words), name, (first_line,), surface=surface)
        line += own_text.count("\n")


def _within_limit(text: str, tokens: Sequence[Span], first: int, stop: int) -> Iterator[int]:
    """The start of a sentence, and of its further parts if it is too long. It is cut at its strongest pauses."""

    def pause_before(token: int) -> float:
        previous_start, previous_stop = tokens[token - 1]
        space = text[previous_stop : tokens[token][0]]
        return (
            _PAUSES.get(text[previous_start:previous_stop], 0) + _LINE_BREAK_PAUSE * ("\n" in space) + bool(space) / 4
        )

    yield first
    while stop - first > LONGEST_SENTENCE:
        # Neither part should be a scrap. Of equal pauses, the one nearest to half the limit is taken.
        last = min(first + LONGEST_SENTENCE, stop - LONGEST_SENTENCE // 10)
        middle = first + LONGEST_SENTENCE // 2
        places = sorted(range(first + LONGEST_SENTENCE // 10, last + 1), key=lambda token: abs(token - middle))
        first = max(places, key=pause_before)
        yield first
