"""The Parallel Meaning Bank's columns, which have lexical categories and no trees."""

from __future__ import annotations

import re
from collections.abc import Iterator

from hdpccg.corpus.sentence import BLANK, Sentence
from hdpccg.corpus.text import Lines
from hdpccg.errors import InputError
from hdpccg.grammar.categories import parse_prolog_category

_NEW_DOCUMENT = re.compile(r"#\s*newdoc id\s*=\s*(\S+)")
_LAYER = re.compile(r"\b([a-z]{3}):(?:gold|silver|bronze)\b")
_USUAL_LAYERS = ["tok", "tok", "sym", "sem", "cat", "sns", "rol"]


def _category(text: str, name: str, number: int) -> str:
    try:
        return str(parse_prolog_category(text))
    except InputError as error:
        raise InputError.at(name, number, str(error)) from None


def read(lines: Lines, name: str) -> Iterator[Sentence]:
    """A token on each line. A comment may name the columns, and the document."""
    layers = _USUAL_LAYERS
    document = None
    rows: list[tuple[int, str, str]] = []

    def finished() -> Iterator[Sentence]:
        if rows:
            numbers, words, categories = map(list, zip(*rows, strict=True))
            rows.clear()
            yield Sentence(words, [BLANK] * len(words), name, numbers, categories=categories, document=document)

    for number, line in lines:
        fields = [field.strip(" ") for field in line.strip(" \t").split("\t")]
        if len(fields) < len(layers) and not line.lstrip().startswith("#"):
            fields = line.split()
        if not fields or (fields[0].startswith("#") and (len(fields) == 1 or _LAYER.search(line))):
            yield from finished()
            if named := _NEW_DOCUMENT.match(line.strip()):
                document = named[1]
            if "cat" in _LAYER.findall(line):
                layers = _LAYER.findall(line)
        elif len(fields) != len(layers):
            cause = f"expected {len(layers)} columns ({', '.join(layers)}), found {len(fields)}"
            raise InputError.at(name, number, cause)
        else:
            rows.append((number, fields[0], _category(fields[layers.index("cat")], name, number)))
    yield from finished()
