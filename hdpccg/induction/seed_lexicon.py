"""A linguist's say in the lexicon: lines of `TAG pin CATEGORY...` or `word/TAG forbid CATEGORY...`."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hdpccg.corpus.text import read_lines
from hdpccg.corpus.vocabulary import Vocabulary
from hdpccg.errors import InputError
from hdpccg.grammar.categories import CONJ, Atom, Category, Functor, N, S, parse_category


class Entry(NamedTuple):
    word: str | None
    tag: str
    pins: bool
    """Whether these are the only categories allowed, or the ones forbidden."""
    categories: tuple[Category, ...]
    place: str

    def types(self, vocabulary: Vocabulary) -> list[int]:
        """The types that the entry speaks of; none if its tag is not in the corpus."""
        own = vocabulary.type_of(self.word or "", self.tag)
        if not 0 <= own < len(vocabulary):
            return []
        return [own] if self.word else [each for each, tag in enumerate(vocabulary.tag_of) if tag == own]


def read_seed_lexicon(path: str, encoding: str | None = None) -> list[Entry]:
    if not (entries := list(_entries(os.path.expanduser(path), encoding))):
        raise InputError(f"{path}: the seed lexicon has no entry")
    return entries


def named_words(entries: Sequence[Entry]) -> tuple[tuple[str, str], ...]:
    return tuple((entry.word, entry.tag) for entry in entries if entry.word)


def _entries(path: str, encoding: str | None) -> Iterator[Entry]:
    for number, line in read_lines(path, encoding):
        subject, action, *names = [*line.split(), "", ""][: max(2, len(line.split()))]
        if action not in ("pin", "forbid") or not names:
            if not subject or subject.startswith("#"):
                continue
            raise InputError.at(
                path,
                number,
                r"expected a tag or word/TAG, then pin or forbid, then categories, as in: of/ADP pin (N\N)/N",
            )
        try:
            categories = tuple(map(parse_category, names))
        except InputError as error:
            raise InputError.at(path, number, str(error)) from None
        if strange := [category for category in categories if category != CONJ and not _is_of_s_and_n(category)]:
            raise InputError.at(
                path, number, f"{strange[0]} is neither conj nor built from S and N, so nothing could combine with it"
            )
        word, _, tag = subject.rpartition("/")
        yield Entry(word.lower() or None, tag, action == "pin", categories, f"{path}:{number}")


def _is_of_s_and_n(category: Category) -> bool:
    if isinstance(category, Functor):
        return _is_of_s_and_n(category.result) and _is_of_s_and_n(category.argument)
    return isinstance(category, Atom) and category in (S, N)
