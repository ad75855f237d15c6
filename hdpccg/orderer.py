"""The importable word orderer."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hdpccg.corpus.sentence import BLANK
from hdpccg.errors import InputError, check_range
from hdpccg.grammar.categories import parse_category
from hdpccg.grammar.derivations import Derivation
from hdpccg.ordering import tables as t
from hdpccg.ordering.bags import Contradiction, Word, check
from hdpccg.ordering.grammars import CategorialGrammar
from hdpccg.ordering.model import OrderingModel, Solution
from hdpccg.ordering.problems import Posed
from hdpccg.runs.model_files import read_model
from hdpccg.runs.threads import in_threads


@dataclass(frozen=True)
class Ordering:
    """A sentence made of a bag. Each list has an entry for each word, in the sentence's order."""

    words: list[str]
    tags: list[str]
    heads: list[int]
    """Counted from 1, with 0 for the root."""
    order: list[int]
    """Each word's index in the bag."""
    derivation: Derivation | None
    """If the model's grammar is a CCG."""
    score: float
    complete: bool
    """False if phrases were joined greedily, because the search ran out of budget or found nothing better."""

    def __str__(self) -> str:
        return " ".join(self.words)


class Orderer:
    """A trained word orderer; `Orderer.load` makes one. It may be shared by threads."""

    def __init__(self, model: OrderingModel) -> None:
        self._model = model

    @classmethod
    def load(cls, checkpoint: str | os.PathLike[str]) -> Orderer:
        return cls(open_model(checkpoint))

    def order(
        self,
        bags: Iterable[Iterable[str | tuple[str, str] | Word]],
        *,
        expansions: int | None = None,
        seconds: float | None = None,
    ) -> list[Ordering]:
        """A sentence for each bag, with every word exactly once. Bags are spread over torch's threads.

        Args:
            bags: lists of words, (word, tag) pairs or `Word`s. Their order means nothing.
            expansions: the search's budget for each word; the model's own if not given.
            seconds: a limit on each bag's main search as well. With it, results depend on the machine.
        """
        expansions = self._model.search.expansions if expansions is None else expansions
        check_range("expansions", expansions, 0, 100_000)
        check_range("seconds", seconds or 0, 0)
        checked = [_checked(bag, number) for number, bag in enumerate(bags)]

        def ordered(bag: list[Word]) -> Ordering:
            if not bag:
                return Ordering([], [], [], [], None, 0.0, True)
            posed = self._model.poser.pose(bag)
            return self._read_off(bag, posed, self._model.solve(posed, expansions, seconds))

        return in_threads(ordered, checked)

    def _read_off(self, bag: Sequence[Word], posed: Posed, solution: Solution) -> Ordering:
        grammar, copies = self._model.grammar, list(map(iter, posed.tokens))
        found = Ordering([], [], [], [], None, solution.score, solution.complete)
        head_words: list[int] = []
        trees: list[Derivation] = []
        for row in solution.rows():
            if row[t.LEFT]:
                if row[t.RIGHT]:
                    dependent = head_words.pop(-1 - grammar.rules.head[row[t.RULE]])
                    found.heads[dependent] = head_words[-1] + 1
                if isinstance(grammar, CategorialGrammar):
                    size = 1 + bool(row[t.RIGHT])
                    trees[-size:] = [grammar.node(row[t.RULE], tuple(trees[-size:]))]
                continue
            form, number, token = posed.leaves[row[t.HEAD]]
            entry, place = self._model.lexicon.entries[number], next(copies[token])
            head_words.append(len(found.words))
            found.words.append(form)
            found.tags.append(bag[place].tag or entry.tag or BLANK)
            found.heads.append(0)
            found.order.append(place)
            if entry.category:
                trees.append(Derivation(parse_category(entry.category), word=form, tag=found.tags[-1]))
        return replace(found, derivation=trees[0]) if trees else found


def open_model(checkpoint: str | os.PathLike[str]) -> OrderingModel:
    stored = read_model(Path(checkpoint).expanduser())
    if stored.description["family"] != OrderingModel.family:
        raise InputError(f"{checkpoint} holds a parser; to order words, train with experiment=ordering")
    return OrderingModel.from_stored(stored)


def _checked(given: Any, number: int) -> list[Word]:
    def word(each: Any) -> Word:
        if isinstance(each, tuple | list) and len(each) == 2:
            each = Word(*each)
        each = Word(each) if isinstance(each, str) else each
        if not isinstance(each, Word) or not isinstance(each.text, str):
            raise InputError(f"bag {number} holds {each!r:.60}, which is not a string, a (word, tag) pair or a Word")
        return each

    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f'bag {number} is {given!r:.60}; pass a list of bags, as in order([["bark", "Dogs"]])')
    bag = list(map(word, given))
    try:
        check(bag)
    except Contradiction as error:
        raise InputError(f"bag {number}: {error}") from None
    return bag
