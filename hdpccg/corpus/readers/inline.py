"""A sentence on each line: `word/TAG`, `word|TAG`, or words or tags alone."""

from __future__ import annotations

import re
from collections.abc import Iterator

from hdpccg.corpus.readers.detect import Lines
from hdpccg.corpus.sentence import BLANK, Sentence
from hdpccg.errors import InputError

_TOKEN = re.compile(r"[^ \t]+")
# A no-break space is part of its word, as in French "10 000", unless it follows a tag.
_SPACE_AFTER_TAG = re.compile(r"([/|][A-Z$.,:]+)[^\S \t]")
_SPACE_OUTSIDE_NUMBERS = re.compile(r"(?<!\d)\s|\s(?!\d)")


def read(lines: Lines, name: str, separator: str) -> Iterator[Sentence]:
    """Tagged sentences. A token is split at its last separator, so a word may hold one.

    >>> next(read(iter([(1, "and/or/CC so/RB")]), "text", "/")).words
    ['and/or', 'so']
    """
    for number, line in lines:
        words = []
        tags = []
        for token in _TOKEN.findall(line if line.isascii() else _SPACE_AFTER_TAG.sub(r"\1 ", line.strip())):
            word, _, tag = token.rpartition(separator)
            if not word or not tag:
                raise InputError.at(
                    name, number, f"'{token[:60]}' is not word{separator}TAG; for another format, set data.format="
                )
            words.append(word.replace("\\/", "/") if separator == "/" else word)  # the Penn Treebank writes 1\/2
            tags.append(tag)
        if words:
            yield Sentence(words, tags, name, (number,))


def read_bare_words(lines: Lines, name: str) -> Iterator[Sentence]:
    """Sentences without tags, split at spaces."""
    for number, line in lines:
        if words := _TOKEN.findall(_SPACE_OUTSIDE_NUMBERS.sub(" ", line.strip())):
            yield Sentence(words, [BLANK] * len(words), name, (number,))


def read_bare_tags(lines: Lines, name: str) -> Iterator[Sentence]:
    """Each tag stands in for its word too."""
    for number, line in lines:
        if tags := line.split():
            yield Sentence(list(tags), tags, name, (number,))
