"""Turns a bag into the search's arrays."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hdpccg.corpus.shapes import shape
from hdpccg.forest.compiled import Ints
from hdpccg.ordering.bags import Word, canonical, digest
from hdpccg.ordering.grammars import Grammar, Make
from hdpccg.ordering.inflection import Inflector
from hdpccg.ordering.lexicon import Lexicon
from hdpccg.ordering.tables import FREE, LEAF_GOLD, ROOT, Problem

_FIELD_BITS = 62
_digest = lru_cache(maxsize=1 << 12)(digest)


class Answer(NamedTuple):
    """What training knows of a bag."""

    leaves: Sequence[tuple[str, int]]
    """The form and entry of each word."""
    derive: Callable[[Sequence[int], Make], None]
    """Makes the gold edges over the numbers of those leaves."""


class Posed(NamedTuple):
    problem: Problem
    leaves: list[tuple[str, int, int]]
    """The form, entry and token of each."""
    tokens: list[list[int]]
    """The places in the bag of each token's copies."""
    is_tree: bool


class Poser:
    def __init__(self, lexicon: Lexicon, inflector: Inflector, grammar: Grammar) -> None:
        self._lexicon, self._inflector, self._grammar = lexicon, inflector, grammar
        self._coarse = sorted({entry.tag for entry in lexicon.entries})
        self._attributes = lru_cache(maxsize=1 << 17)(self._attributes_of)

    def _attributes_of(self, form: str, number: int, is_written: bool) -> tuple[int, ...]:
        """A lemma's case does not say where it stands in a sentence, as a written word's may."""
        entry = self._lexicon.entries[number]
        name, case = (
            (self._lexicon.name(form), shape(form)[:2]) if is_written else (self._lexicon.name(form.lower()), "")
        )
        texts = name, entry.fine_tag or entry.tag or entry.category, case, form[0].lower(), entry.category
        word, pos, case_, initial, category = map(digest, texts)
        coarse = 1 + self._coarse.index(entry.tag) % (_FIELD_BITS - 1)
        return word, pos, coarse, case_, initial, category, self._grammar.symbol(entry)

    def pose(self, bag: Sequence[Word], answer: Answer | None = None) -> Posed:
        """The bag must have passed `check`."""
        tokens, rows = _tokens(bag)
        is_tree = len(bag) > 1 and all(word.head is not None for word in bag)
        leaves, table = [("", 0, 0)], [(0,) * (LEAF_GOLD + 1)]
        # Leaves and edges that say the same are one gold edge, whichever copy of a word they use.
        golds: dict[object, int] = {}
        for key in answer.leaves if answer else ():
            golds.setdefault(key, len(golds) + 1)
        for token, places in enumerate(tokens):
            word = bag[places[0]]
            forms = [word.form] if word.form else self._inflector.forms(word)
            options = [
                (form, entry) for form in forms for entry in self._lexicon.options(form, word.tag, word.fine_tag)
            ]
            right = [answer.leaves[place] for place in places] if answer else []
            for rank, key in enumerate(dict.fromkeys(options + right)):
                *attributes, category, symbol = self._attributes(*key, word.form is not None)
                label, gold = _digest(word.label or "") * is_tree, golds.get(key, 0)
                table.append((*attributes, label, category, min(rank, 3), token, symbol, gold))
                leaves.append((*key, token))
        edges: dict[tuple[int, int, int], int] = {}
        if answer:
            answer.derive(
                [golds[key] for key in answer.leaves], lambda *key: edges.setdefault(key, len(golds) + len(edges) + 1)
            )
        gold_edges = np.array([(0, 0, 0)] * (len(golds) + 1) + list(edges))
        full, guards, fields = _fields(list(map(len, tokens)))
        is_labelled = is_tree and any(word.label and word.head for word in bag)
        token_table = np.array(
            [(*row, len(places), *field) for row, places, field in zip(rows, tokens, fields, strict=True)]
        )
        problem = Problem(
            np.array(table), token_table, np.array(full), np.array(guards), len(bag), gold_edges, is_labelled
        )
        return Posed(problem, leaves, tokens, is_tree)

    def attributes(self, leaves: Sequence[tuple[str, int]]) -> Ints:
        """Of written words with their entries, as the first columns of `Problem.leaves`."""
        rows = (self._attributes(form, entry, True) for form, entry in leaves)
        return np.array([(*attributes, 0, category, 0) for *attributes, category, _ in rows])


def _tokens(bag: Sequence[Word]) -> tuple[list[list[int]], list[tuple[int, int, int, bool]]]:
    """Words that nothing tells apart are copies of one token. Returns their places, and the token's links."""
    dependents = Counter(word.head for word in bag)
    following = {word.follows: at for at, word in enumerate(bag) if word.follows}
    copies: dict[object, list[int]] = {}
    for at in canonical(bag):
        is_named = at + 1 in dependents or at + 1 in following or bag[at].follows
        copies.setdefault(at if is_named else bag[at], []).append(at)
    numbers = {at: number for number, places in enumerate(copies.values()) for at in places}
    rows = []
    for at, *_ in copies.values():
        head = bag[at].head
        governor = FREE if head is None else numbers[head - 1] if head else ROOT
        after = numbers[following[at + 1]] if at + 1 in following else FREE
        rows.append((governor, dependents[at + 1], after, bag[at].follows is not None))
    return list(copies.values()), rows


def _fields(counts: Sequence[int]) -> tuple[list[int], list[int], list[tuple[int, int]]]:
    """Packs a counter for each token into integers. Returns `Problem.full` and `guards`, and each FIELD and UNIT."""
    full, guards, fields, used = [0], [0], [], 0
    for count in counts:
        if used + count.bit_length() + 1 > _FIELD_BITS:
            full, guards, used = [*full, 0], [*guards, 0], 0
        fields.append((len(full) - 1, 1 << used))
        full[-1] |= count << used
        guards[-1] |= 1 << used + count.bit_length()
        used += count.bit_length() + 1
    return full, guards, fields
