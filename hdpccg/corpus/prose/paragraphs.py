"""Cuts running text into paragraphs, which no sentence crosses."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

_WIDEST_WRAPPED_LINE = 200
_LONGEST_PARAGRAPH = 20_000  # in characters; text with no blank line is cut at a line's end, to keep memory flat
_NARROWEST_WRAPPED_LINE = 50
_FINAL_MARK = re.compile("[.!?…。！？।؟]")
_LIKELY_ENDS = tuple('.!?…。！？।؟"”»')


class Paragraph(NamedTuple):
    """A stretch of the input. Together, the paragraphs hold every character of it."""

    text: str
    """With the white space that follows it. The first also has what comes before it."""
    start: int
    """Its offset in the input."""
    line: int
    """On which `text` starts."""


def paragraphs(lines: Iterable[str]) -> Iterator[Paragraph]:
    """The paragraphs of these lines, each of which has its line end.

    A blank line ends one. So does the end of any line, once a line is too long for the text to be hard-wrapped.

    >>> [each.text for each in paragraphs(["Dogs\\n", "bark.\\n", "\\n", "Cats mew."])]
    ['Dogs\\nbark.\\n\\n', 'Cats mew.']
    """
    pending: list[str] = []
    size = 0
    start = 0
    first_line = 1
    has_words = False
    has_ended = False
    is_wrapped = True
    for line in lines:
        is_blank = not line or line.isspace()
        is_wrapped = is_wrapped and len(line) <= _WIDEST_WRAPPED_LINE
        if has_words and not is_blank and (has_ended or not is_wrapped):
            yield from _of_lines(pending, start, first_line)
            start += size
            first_line += len(pending)
            pending = []
            size = 0
        pending.append(line)
        size += len(line)
        has_words = has_words or not is_blank
        is_good_place = line.rstrip().endswith(_LIKELY_ENDS) or size > 2 * _LONGEST_PARAGRAPH
        has_ended = (is_blank and has_words) or (size > _LONGEST_PARAGRAPH and is_good_place)
        is_wrapped = is_wrapped or is_blank
    if has_words:
        yield from _of_lines(pending, start, first_line)


def _of_lines(lines: list[str], start: int, first_line: int) -> Iterator[Paragraph]:
    """Short lines with no final mark among them are a list or a title, and so each is a paragraph."""
    text = "".join(lines)
    if _FINAL_MARK.search(text) or max(map(len, lines)) > _NARROWEST_WRAPPED_LINE:
        yield Paragraph(text, start, first_line)
        return
    firsts = [0, *[number for number, line in enumerate(lines) if line.strip()][1:]]
    for first, stop in pairwise([*firsts, len(lines)]):
        text = "".join(lines[first:stop])
        yield Paragraph(text, start, first_line + first)
        start += len(text)
