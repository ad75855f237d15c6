"""The two grammars, as one kind of rule table. Under dependencies a phrase's symbol is its head's entry."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import product
from typing import Any, TypeAlias

import numpy as np

from hdpccg.forest.productions import Kind
from hdpccg.grammar.categories import FRAGMENTS, parse_category
from hdpccg.grammar.combinators import Combinator
from hdpccg.grammar.derivations import Derivation
from hdpccg.ordering.lexicon import Entry
from hdpccg.ordering.tables import GLUE, Rules
from hdpccg.supervised.grammar import GOAL, Production, TreebankGrammar

Make: TypeAlias = Callable[[int, int, int], int]
"""Gives the number of the gold edge with this left, right and rule."""
_COMMON_ARC = 2e-5  # the share of the arcs that a pair of tags must have to be tried freely


def _table(rows: Sequence[tuple[int, int, int, int, bool]], symbols: int, is_ccg: bool) -> Rules:
    """From left, right, parent, head and whether it is common, sorted. Symbol 0 is none."""
    left, right, parent, head, common = np.array([(-1, 0, 0, 0, False), *rows]).T.copy()
    pairs = np.arange(symbols)[:, None] * symbols + np.arange(symbols + 1)
    return Rules(np.searchsorted(left * symbols + right, pairs), parent, head, common.astype(bool), is_ccg)


class Grammar(ABC):
    rules: Rules

    @abstractmethod
    def symbol(self, entry: Entry) -> int: ...

    @abstractmethod
    def to_json(self) -> list[Any]: ...


class DependencyGrammar(Grammar):
    def __init__(self, entries: Sequence[Entry], common: Sequence[Sequence[Any]]) -> None:
        """`common` has the left tag, right tag and head of the arcs that are tried freely."""
        tags, self._common = sorted({_finest(entry) for entry in entries}), sorted(map(tuple, common))
        self._symbols, is_common = {tag: number for number, tag in enumerate(tags, 1)}, set(self._common).__contains__
        rows = [
            (
                self._symbols[left],
                self._symbols[right],
                self._symbols[(left, right)[head]],
                head,
                is_common((left, right, head)),
            )
            for left, right, head in product(tags, tags, (0, 1))
        ]
        self.rules = _table(rows, len(tags) + 1, is_ccg=False)

    @classmethod
    def read_off(
        cls, entries: Sequence[Entry], trees: Sequence[tuple[Sequence[Entry], Sequence[int]]]
    ) -> DependencyGrammar:
        arcs = Counter(
            (_finest(own[min(word, head - 1)]), _finest(own[max(word, head - 1)]), int(head > word))
            for own, heads in trees
            for word, head in enumerate(heads)
            if head
        )
        least = _COMMON_ARC * arcs.total()
        return cls(entries, [arc for arc, count in arcs.items() if count >= least])

    def symbol(self, entry: Entry) -> int:
        return self._symbols[_finest(entry)]

    def to_json(self) -> list[Any]:
        return list(map(list, self._common))

    def gold(self, entries: Sequence[Entry], heads: Sequence[int], leaves: Sequence[int], make: Make) -> None:
        """A head takes its left dependents and then its right ones, each from the nearest out."""
        dependents: list[list[int]] = [[] for _ in range(len(heads) + 1)]
        for word, head in enumerate(heads):
            dependents[head].append(word)
        order, edges, symbols = list(dependents[0]), list(leaves), list(map(self.symbol, entries))
        for word in order:  # grows while we walk it
            order += dependents[word + 1]
        for word in reversed(order):
            for other in sorted(dependents[word + 1], key=lambda other: (other > word, abs(other - word))):
                left, right = sorted((word, other))
                rule = int(self.rules.first[symbols[left], symbols[right]]) + (right == word)
                edges[word] = make(edges[left], edges[right], rule)


def _finest(entry: Entry) -> str:
    return entry.fine_tag or entry.tag


def projective(heads: Sequence[int]) -> list[int]:
    """With one root, and each crossing arc lifted to an ancestor, shortest first (Nivre and Nilsson 2005)."""
    root = list(heads).index(0) + 1
    lifted = [0, *(head or root * (word != root) for word, head in enumerate(heads, 1))]

    def is_crossed(word: int) -> bool:
        head = lifted[word]
        for between in range(min(word, head) + 1, max(word, head)):
            while between and between != head:
                between = lifted[between]
            if between != head:
                return True
        return False

    while crossed := [word for word in range(1, len(lifted)) if is_crossed(word)]:
        word = min(crossed, key=lambda word: abs(word - lifted[word]))
        lifted[word] = lifted[lifted[word]]
    return lifted[1:]


def with_marks_lifted(heads: Sequence[int], is_mark: Sequence[bool]) -> list[int]:
    """Punctuation at the edge of a phrase moves up to the phrase's governor. The tree stays projective."""
    lifted = list(heads)
    for word, head in enumerate(heads):
        if is_mark[word] and head and heads[head - 1] and word + 1 not in heads:
            beyond = range(word + 1, len(heads)) if word >= head else range(word)
            if not any(heads[other] == head for other in beyond):
                lifted[word] = heads[head - 1]
    return projective(lifted)


class CategorialGrammar(Grammar):
    def __init__(self, treebank: TreebankGrammar) -> None:
        self._treebank, symbols = treebank, treebank.symbol_numbers
        steps = (each for each in treebank.productions if each.steps)
        self._productions = [
            treebank.productions[GLUE],
            *sorted(steps, key=lambda each: (symbols[each.left], symbols[each.right])),
        ]
        rows = [
            (symbols[left], symbols[right], symbols[parent], steps[0].head * (right != GOAL), True)
            for _, left, right, parent, steps in self._productions[1:]
        ]
        self.rules = _table(rows, len(symbols), is_ccg=True)

    def symbol(self, entry: Entry) -> int:
        return self._treebank.symbol_numbers[entry.category]

    def to_json(self) -> list[Any]:
        return self._treebank.to_json()

    @cached_property
    def _numbers(self) -> dict[Production, int]:
        return {production: number for number, production in enumerate(self._productions)}

    def gold(self, productions: Sequence[Production], leaves: Sequence[int], make: Make) -> None:
        stack, words = [], iter(leaves)
        for production in productions:
            if production.kind is Kind.LEXICAL:
                stack.append(next(words))
            elif production.steps:
                right = stack.pop() if production.kind is Kind.BINARY else 0
                stack.append(make(stack.pop(), right, self._numbers[production]))

    def node(self, rule: int, children: tuple[Derivation, ...]) -> Derivation:
        if rule == GLUE:
            return Derivation(FRAGMENTS, children, Combinator.GLUE)
        for label, combinator, head in self._productions[rule].steps:
            children = (
                Derivation(parse_category(label), children, Combinator(combinator) if combinator else None, head),
            )
        return children[0]
