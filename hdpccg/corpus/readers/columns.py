"""A word, its tag and perhaps its head on each line, with a blank line after each sentence."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby

from hdpccg.corpus.readers.detect import Lines
from hdpccg.corpus.sentence import Sentence
from hdpccg.errors import InputError


def read(lines: Lines, name: str) -> Iterator[Sentence]:
    """The sentences. The first line settles whether there are two columns or three."""
    width = 0
    for is_blank, block in groupby(lines, lambda numbered: not numbered[1].strip()):
        if is_blank:
            continue
        rows: list[list[str]] = []
        numbers = []
        for number, line in block:
            line = line.strip(" \t")
            fields = [field.strip(" ") for field in line.split("\t" if "\t" in line else " ")]
            fields = [field for field in fields if field]
            if len(fields) < width and len(line.split()) == width:
                fields = line.split()
            if line.startswith("# ") and "\t" not in line and not rows and (len(fields) > 3 or "=" in fields):
                continue  # a comment, which the word "#" is not
            width = width or len(fields)
            if len(fields) != width or width not in (2, 3):
                expected = {2: "word and tag", 3: "word, tag and head"}.get(width, "word, tag and perhaps head")
                advice = (
                    "a word with a space needs tabs between the columns"
                    if "\t" not in line and len(fields) > width
                    else "for another format, set data.format="
                )
                raise InputError.at(name, number, f"expected {expected}, found {len(fields)} column(s); {advice}")
            rows.append(fields)
            numbers.append(number)
        if rows:
            words, tags, *heads = map(list, zip(*rows, strict=True))
            yield Sentence(words, tags, name, numbers, written_heads=heads[0] if heads else None)
