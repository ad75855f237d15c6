"""Turns whatever a Python program passes as data into what the readers take."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from hdpccg.corpus.documents import as_iterable, sentences_in
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.settings import InMemory, Source
from hdpccg.decoding.ordering import Ordering, ordered_sentence
from hdpccg.decoding.parse import Parse, parsed_sentence


def as_source(given: Any, name: str, *, orderings_as_text: bool = False) -> Source:
    """Paths stay paths, and anything else is taken for sentences. An iterator is not read beyond its first item.

    Args:
        given: a path, several paths, or what `as_sentences` takes.
        name: what error messages call the sentences, such as `<data.train>`.
        orderings_as_text: whether an `Ordering` stands for its words alone.

    >>> as_source(["a.conllu", "b.conllu"], "<gold>"), as_source([[("Hi", "INTJ")]], "<gold>")
    (['a.conllu', 'b.conllu'], <gold>)
    """
    if isinstance(given, InMemory):
        return given
    if isinstance(given, str | os.PathLike):
        return str(os.fspath(given))
    rest = iter(as_iterable(given))
    first = next(rest, None)
    items = rest if first is None else chain([first], rest)
    if isinstance(first, str | os.PathLike):
        return [os.fspath(item) if isinstance(item, os.PathLike) else item for item in items]
    return InMemory(as_sentences(items, name, orderings_as_text=orderings_as_text), name)


def as_sentences(
    items: Iterable[Any], name: str, *, with_derivations: bool = True, orderings_as_text: bool = False
) -> Iterator[Sentence]:
    """Each item as a `Sentence`, streaming.

    Args:
        items: sentences from `read`, parses, orderings, lists of (word, tag) pairs or of words, or a tagger's
            documents.
        name: what error messages call them. An item's position, from 1, stands in for its line.
        with_derivations: whether the derivations of parses are needed.
        orderings_as_text: whether an `Ordering` stands for its words alone.
    """
    for number, item in enumerate(items, 1):
        if isinstance(item, Sentence):
            yield item
        elif isinstance(item, Parse):
            yield parsed_sentence(item, with_derivations)
        elif isinstance(item, Ordering):
            yield ordered_sentence(item, name, number, orderings_as_text)
        else:
            yield from sentences_in(item, name, number)
