"""Takes XML or SGML markup and comment blocks from around the lines of another format."""

from __future__ import annotations

import re
from collections.abc import Iterator
from xml.sax.saxutils import unescape

from hdpccg.corpus.readers.clues import mostly
from hdpccg.corpus.readers.columns import DECLARED_COLUMNS
from hdpccg.corpus.text import Lines

_TAG = r"""<[/?!]?[A-Za-z](?:[^<>"\t]|"[^"]*")*>"""
_ONLY_TAGS = re.compile(rf"\s*(?:{_TAG}\s*)+")
_DIVISIONS = "s|sent|sentence|seg|u|l|p|para|paragraph|head|headline|doc|document|text|div|file|corpus"
_DIVISION = re.compile(rf"</?(?:{_DIVISIONS})(?:\s[^<>]*)?/?>", re.IGNORECASE)
_OPENING_DIVISIONS = re.compile(rf"\s*(?:{_DIVISION.pattern}\s*)+(?![/|_\t])", re.IGNORECASE)
_CLOSING_DIVISIONS = re.compile(rf"(?:\s*</(?:{_DIVISIONS})>)+\s*$", re.IGNORECASE)
_ELEMENT = re.compile(r"\s*<([A-Za-z][\w:.-]*)(?:\s[^<>]*)?>([^\t]*)</\1>\s*")
_TAGGED_TOKEN = re.compile(r".[/|_][A-Za-z]|^\(")
_COMMENT_BLOCK = re.compile(r"\s*(<!--|/\*(?=\s|$)|/~\*)(?!\t)")
_COMMENT_ENDS = {"<!--": "-->", "/*": "*/", "/~*": "*~/"}
_QUOTES = {"&quot;": '"', "&apos;": "'"}


def is_markup(line: str) -> bool:
    """Whether the line is markup, or opens with some."""
    patterns = _ONLY_TAGS.fullmatch, _ELEMENT.fullmatch, _OPENING_DIVISIONS.match, _COMMENT_BLOCK.match
    return any(pattern(line) for pattern in patterns) and "\t" not in line.strip()


def without_markup(lines: Lines) -> Iterator[tuple[int, str]]:
    """The lines of data. A tag that divides the text, such as `<s>` or `</p>`, leaves a blank line.

    >>> list(without_markup(enumerate(["<date>1999</date>", "<s n='1'>R&amp;D/NN</s>", "<g/>"], 1)))
    [(2, 'R&D/NN'), (2, '')]
    """
    awaited = None  # what ends the comment block that we are in
    for number, line in lines:
        if awaited is None and (block := _COMMENT_BLOCK.match(line)):
            if DECLARED_COLUMNS.match(line):
                yield number, line
            awaited = _COMMENT_ENDS[block[1]]
        if awaited is not None:
            awaited = None if awaited in line else awaited
        elif "<" not in line or "\t" in line.strip():
            yield number, _unescaped(line)
        elif _ONLY_TAGS.fullmatch(line):
            if _DIVISION.search(line):
                yield number, ""
        else:
            yield from ((number, text) for text in _content(line))


def _content(line: str) -> Iterator[str]:
    """What is left of a line that has both markup and text."""
    element = _ELEMENT.fullmatch(line)
    if element and not mostly(_TAGGED_TOKEN.search, element[2].split()) and not _DIVISION.match(line.strip()):
        return  # a fact about the document, such as its date
    line = element[2] if element else line
    opening = _OPENING_DIVISIONS.match(line)
    text, closed = _CLOSING_DIVISIONS.subn("", line[opening.end() :] if opening else line)
    for part in re.split(r"</s>\s*<s\b[^<>]*>", text):
        yield _unescaped(part)
    if element or closed:
        yield ""


def _unescaped(line: str) -> str:
    return unescape(line, _QUOTES) if "&" in line else line
