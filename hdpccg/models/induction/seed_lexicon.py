"""A linguist's say in the lexicon: lines of `TAG pin CATEGORY...` or `word/TAG forbid CATEGORY...`."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hdpccg.corpus.text import read_lines
from hdpccg.corpus.vocabulary import Vocabulary
from hdpccg.errors import InputError
from hdpccg.grammar.categories import CONJ, Atom, Category, Functor, N, S, parse_category


class SeedEntry(NamedTuple):
    """One line of a seed lexicon."""

    word: str | None
    """In lower case. None if the line is about a whole tag."""
    tag: str
    pins: bool
    """Whether these are the only categories allowed, or the ones forbidden."""
    categories: tuple[Category, ...]
    place: str
    """The file and line, for warnings."""

    @property
    def subject_and_action(self) -> tuple[str | None, str, bool]:
        """The lines that agree in this add up."""
        return self.word, self.tag, self.pins

    def types(self, vocabulary: Vocabulary) -> list[int]:
        """The types that the entry speaks of; none if its tag is not in the corpus."""
        own = vocabulary.type_of(self.word or "", self.tag)
        if not 0 <= own < len(vocabulary):
            return []
        if self.word:
            return [own]
        return [each for each, tag in enumerate(vocabulary.tag_of) if tag == vocabulary.tag_of[own]]


def read_seed_lexicon(path: str, encoding: str | None = None) -> list[SeedEntry]:
    """The entries of the file that `grammar.seed_lexicon` names."""
    if not (entries := list(_entries(os.path.expanduser(path), encoding))):
        raise InputError(f"{path}: the seed lexicon has no entry")
    return entries


def named_words(entries: Sequence[SeedEntry]) -> tuple[tuple[str, str], ...]:
    """The (word, tag) pairs that the entries speak of. Each needs a type of its own, however rare it is."""
    return tuple((entry.word, entry.tag) for entry in entries if entry.word)


def _entries(path: str, encoding: str | None) -> Iterator[SeedEntry]:
    for number, line in read_lines(path, encoding):
        # Entries are matched first, because a line may also begin with the word "#".
        match line.split():
            case [subject, "pin" | "forbid" as action, *names] if names:
                try:
                    categories = tuple(map(_seed_category, names))
                except InputError as error:
                    raise InputError.at(path, number, str(error)) from None
                word, _, tag = subject.rpartition("/")
                yield SeedEntry(word.lower() or None, tag, action == "pin", categories, f"{path}:{number}")
            case [first, *_] if not first.startswith("#"):
                cause = r"expected a tag or word/TAG, then pin or forbid, then categories, as in: of/ADP pin (N\N)/N"
                raise InputError.at(path, number, cause)


def _seed_category(name: str) -> Category:
    category = parse_category(name)
    if category != CONJ and not _is_of_s_and_n(category):
        raise InputError(f"{category} is neither conj nor built from S and N, so nothing could combine with it")
    return category


def _is_of_s_and_n(category: Category) -> bool:
    if isinstance(category, Functor):
        return _is_of_s_and_n(category.result) and _is_of_s_and_n(category.argument)
    return isinstance(category, Atom) and category in (S, N)
