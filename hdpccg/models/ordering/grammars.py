"""The two grammars, as one kind of rule table, so that one search serves both.

Under a CCG a phrase's symbol is its category, and the rules are the treebank's. Under dependencies it is the tag of its
head, and for every pair of tags there are two rules: one for each choice of head.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from hdpccg.forest.productions import Kind
from hdpccg.grammar.categories import FRAGMENTS
from hdpccg.grammar.combinators import Combinator
from hdpccg.grammar.derivations import Derivation
from hdpccg.models.ordering.lexicon import Entry
from hdpccg.models.ordering.tables import GLUE, Rules
from hdpccg.supervised.grammar import Production, TreebankGrammar, applied

MakeEdge: TypeAlias = Callable[[int, int, int], int]
"""Gives the number of the gold edge with this left, right and rule."""
_COMMON_ARC = 2e-5  # the share of the arcs that a pair of tags must have to be tried freely


class _Rule(NamedTuple):
    left: int
    right: int
    parent: int
    head: int
    is_common: bool


def _rule_table(rules: Sequence[_Rule], symbols: int, is_ccg: bool) -> Rules:
    """From rules that are sorted by left and then right. GLUE goes before them, where no pair of symbols finds it."""
    glue = _Rule(left=-1, right=0, parent=0, head=0, is_common=False)
    left, right, parent, head, is_common = np.array([glue, *rules]).T.copy()
    pairs = np.arange(symbols)[:, None] * symbols + np.arange(symbols + 1)
    return Rules(np.searchsorted(left * symbols + right, pairs), parent, head, is_common.astype(bool), is_ccg)


class Grammar(ABC):
    """What the orderer needs of either grammar."""

    rules: Rules

    @abstractmethod
    def symbol(self, entry: Entry) -> int:
        """The symbol of a leaf with this entry."""

    @abstractmethod
    def to_json(self) -> list[Any]:
        """What a model stores of it."""


class DependencyGrammar(Grammar):
    """`common` has the left tag, right tag and head of the arcs that are tried freely. Others need a constraint."""

    def __init__(self, entries: Sequence[Entry], common: Sequence[Sequence[Any]]) -> None:
        tags = sorted({entry.finest_tag for entry in entries})
        self._symbols = symbols = {tag: number for number, tag in enumerate(tags, 1)}
        self._common = set(map(tuple, common))
        rules = [
            _Rule(
                symbols[left],
                symbols[right],
                symbols[right if head else left],
                head,
                (left, right, head) in self._common,
            )
            for left, right, head in product(tags, tags, (0, 1))
        ]
        self.rules = _rule_table(rules, len(tags) + 1, is_ccg=False)

    @classmethod
    def read_off(
        cls, entries: Sequence[Entry], trees: Sequence[tuple[Sequence[Entry], Sequence[int]]]
    ) -> DependencyGrammar:
        """The grammar of trees that are each given as their words' entries and heads."""
        arcs: Counter[tuple[str, str, int]] = Counter()
        for own_entries, heads in trees:
            for word, head in enumerate(heads):
                if head:
                    left, right = sorted((word, head - 1))
                    arcs[own_entries[left].finest_tag, own_entries[right].finest_tag, int(left == word)] += 1
        least = _COMMON_ARC * arcs.total()
        return cls(entries, [arc for arc, count in arcs.items() if count >= least])

    def symbol(self, entry: Entry) -> int:
        return self._symbols[entry.finest_tag]

    def to_json(self) -> list[Any]:
        return list(map(list, sorted(self._common)))

    def gold(self, entries: Sequence[Entry], heads: Sequence[int], leaves: Sequence[int], make: MakeEdge) -> None:
        """Make a projective tree's edges.

        A head takes its left dependents and then its right ones, from the nearest.
        """
        dependents: list[list[int]] = [[] for _ in range(len(heads) + 1)]
        for word, head in enumerate(heads):
            dependents[head].append(word)
        from_the_top = list(dependents[0])
        for word in from_the_top:  # grows while we walk it
            from_the_top += dependents[word + 1]

        symbols = list(map(self.symbol, entries))
        phrases = list(leaves)  # the largest edge so far that each word heads
        for word in reversed(from_the_top):
            for other in sorted(dependents[word + 1], key=lambda other: (other > word, abs(other - word))):
                left, right = sorted((word, other))
                rule = int(self.rules.first[symbols[left], symbols[right]]) + (right == word)
                phrases[word] = make(phrases[left], phrases[right], rule)


class CategorialGrammar(Grammar):
    """A treebank's binary rules and unary chains."""

    def __init__(self, treebank: TreebankGrammar) -> None:
        self._treebank = treebank
        symbols = treebank.symbol_numbers
        productions = [production for production in treebank.productions if production.steps]
        productions.sort(key=lambda each: (symbols[each.left], symbols[each.right]))
        self._productions = [treebank.productions[GLUE], *productions]
        rules = [
            _Rule(symbols[each.left], symbols[each.right], symbols[each.parent], each.head, is_common=True)
            for each in productions
        ]
        self.rules = _rule_table(rules, len(symbols), is_ccg=True)

    def symbol(self, entry: Entry) -> int:
        return self._treebank.symbol_numbers[entry.category]

    def to_json(self) -> list[Any]:
        return self._treebank.to_json()

    @cached_property
    def _rule_numbers(self) -> dict[Production, int]:
        return {production: number for number, production in enumerate(self._productions)}

    def gold(self, productions: Sequence[Production], leaves: Sequence[int], make: MakeEdge) -> None:
        """Make the edges of a derivation that is given as its productions, in postorder."""
        stack = []
        unread = iter(leaves)
        for production in productions:
            if production.kind is Kind.LEXICAL:
                stack.append(next(unread))
            elif production.steps:
                right = stack.pop() if production.kind is Kind.BINARY else 0
                stack.append(make(stack.pop(), right, self._rule_numbers[production]))

    def node(self, rule: int, children: tuple[Derivation, ...]) -> Derivation:
        """The tree that a rule makes of its children."""
        if rule == GLUE:
            return Derivation(FRAGMENTS, children, Combinator.GLUE)
        return applied(self._productions[rule], children)
