"""Penn-style brackets, as their words, tags and constituents. Traces are removed."""

from __future__ import annotations

import re
from collections.abc import Iterator

from hdpccg.corpus.brackets import MAX_DEPTH, penn_word, unescape_tag
from hdpccg.corpus.readers.detect import Lines
from hdpccg.corpus.sentence import Phrase, Sentence
from hdpccg.errors import InputError

_SYMBOL = re.compile(r"[()]|[^ \t()]+")
_NOT_WORDS = ("-NONE-", "CODE")


def read(lines: Lines, name: str) -> Iterator[Sentence]:
    words: list[str] = []
    tags: list[str] = []
    numbers: list[int] = []
    texts: list[str] | None = None  # since the last "(", or None after a ")"
    starts: list[int] = []  # of the open brackets
    brackets: list[tuple[int, int]] = []
    labels: list[str] = []  # of the open brackets
    phrases: list[Phrase] = []
    opened = 0
    for number, line in lines:
        if not starts and line.lstrip().startswith(("*x*", "#")):
            continue
        for symbol in _SYMBOL.findall(line):
            if symbol.isspace() and texts is None:  # a no-break space can be a word, but not here
                continue
            if symbol == "(":
                if texts is not None and len(texts) > 1:
                    raise InputError.at(name, number, f"'{texts[1][:60]}' has no tag; a word is written (TAG word)")
                if texts:
                    labels[-1] = texts[0]
                labels.append("")
                opened, texts = opened if starts else number, []
                starts.append(len(words))
                if len(starts) > MAX_DEPTH:
                    raise InputError.at(name, number, f"brackets are nested more than {MAX_DEPTH:,} deep")
            elif symbol != ")":
                if texts is None:
                    raise InputError.at(name, number, f"'{symbol[:60]}' has no tag; a word is written (TAG word)")
                texts.append(symbol)
            elif not starts:
                raise InputError.at(name, number, "a closing bracket has no opening one")
            else:
                if texts is not None and len(texts) < 2:
                    raise InputError.at(name, number, f"'({' '.join(texts)[:60]})' lacks a word or a tag")
                if texts is not None and texts[0].upper() not in _NOT_WORDS:
                    words.append(penn_word(" ".join(texts[1:])))
                    tags.append(unescape_tag(texts[0]))
                    numbers.append(number)
                start, label, texts = starts.pop(), labels.pop(), None
                if label and start < len(words):
                    phrases.append((start, len(words), label))
                if len(words) - start > 1:
                    brackets.append((start, len(words)))
                if not starts and words:
                    yield Sentence(words, tags, name, numbers, brackets=brackets, phrases=phrases)
                    words, tags, numbers, brackets, phrases = [], [], [], [], []
            if symbol == "(" and len(starts) > 1 and line.startswith("( (") and opened < number:
                raise InputError.at(
                    name, opened, f"the tree that opens here is not closed before the next, on line {number}"
                )
    if starts:
        raise InputError.at(name, opened, f"the tree that opens here lacks {len(starts)} closing bracket(s)")
