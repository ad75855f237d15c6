"""Tagged text with brackets around its chunks, which become the sentence's `brackets`.

[ The/DT river/NN ]                      the Penn Treebank's .pos files, where a sentence spans lines
[NP The_DT river_NN ] [VP froze_VBD ]    OpenNLP
(S (NP The/DT river/NN) froze/VBD)       NLTK
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from hdpccg.corpus.readers.inline import Fields, separator_before_tags, tokens_of
from hdpccg.corpus.readers.rows import SentenceEnds
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.settings import Reading
from hdpccg.corpus.text import Lines, with_opening
from hdpccg.errors import InputError

CHUNK = re.compile(r"(.*\s)?(\[[A-Z-]*|\([A-Z-]+)(\s+[^\s()]+[/_|][A-Z][A-Z$|-]*)+\s*[\])]+(\s|$)")
"""Matches a line that has a chunk."""
_DIVIDER = re.compile(r"\s*={5,}\s*")
_OPENING = re.compile(r"[\[(][A-Z-]*")
_CLOSING = re.compile(r"(.*?[/_|].+?|)([\])]*)")


@dataclass
class _OpenSentence:
    tokens: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    brackets: list[tuple[int, int]] = field(default_factory=list)


def read(lines: Lines, name: str, reading: Reading) -> Iterator[Sentence]:
    """The sentences. Where they span lines, each ends at a final mark, at a row of `=`, or with NLTK's `(S ...)`.

    >>> sentence = next(read([(1, "[ The/DT river/NN ] froze/VBD")], "text", Reading()))
    >>> sentence.words, sentence.brackets
    (['The', 'river', 'froze'], [(0, 2)])
    """
    opening, lines = with_opening(lines)
    fields = Fields.of([piece for _, line in opening for piece in _pieces(line) if len(piece) > 1], name, reading)
    spans_lines = any(_DIVIDER.fullmatch(line) for _, line in opening) or _has_chunks_apart(opening)
    current = _OpenSentence()
    ends = SentenceEnds()
    open_chunks: list[tuple[int, int]] = []  # the first token and the line of each

    def finished() -> Iterator[Sentence]:
        nonlocal current
        if current.tokens:
            sentence = fields.sentence(current.tokens, name, current.lines)
            sentence.brackets = current.brackets
            yield sentence
        current = _OpenSentence()

    for number, line in lines:
        for piece in _pieces(line):
            if piece == "]":
                if not open_chunks:
                    raise InputError.at(name, number, "a closing bracket has no opening one")
                start, _ = open_chunks.pop()
                if len(current.tokens) - start > 1:
                    current.brackets.append((start, len(current.tokens)))
            elif piece == "[":
                open_chunks.append((len(current.tokens), number))
            else:
                is_within_chunk = any(start < len(current.tokens) for start, _ in open_chunks)
                if ends.is_before(piece.rpartition(fields.separator)[0]) and spans_lines and not is_within_chunk:
                    yield from finished()
                    open_chunks = [(0, opened) for _, opened in open_chunks]
                current.tokens.append(piece)
                current.lines.append(number)
        if not open_chunks and (not spans_lines or _DIVIDER.fullmatch(line)):
            yield from finished()
    if open_chunks:
        raise InputError.at(name, open_chunks[0][1], "the bracket that opens here is not closed")
    yield from finished()


def is_chunked_or_tagged(line: str) -> bool:
    """Whether such a file may have this line: one whose words mostly have tags."""
    tokens = [piece for piece in _pieces(line) if piece not in ("[", "]")]
    return not tokens or separator_before_tags(tokens) is not None


def _pieces(line: str) -> Iterator[str]:
    """The line's tokens, with `[` and `]` for any kind of bracket."""
    for token in [] if _DIVIDER.fullmatch(line) else tokens_of(line):
        if _OPENING.fullmatch(token):
            yield "["
        elif closing := _CLOSING.fullmatch(token):
            yield from filter(None, (closing[1], *"]" * len(closing[2])))
        else:
            yield token


def _has_chunks_apart(opening: Lines) -> bool:
    """Whether each chunk has a line of its own."""
    with_chunks = [line.strip() for _, line in opening if "[ " in line]
    return bool(with_chunks) and all(line[0] + line[-1] == "[]" and line.count("[ ") == 1 for line in with_chunks)
