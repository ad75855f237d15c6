"""The grammar that is read off a treebank, and the way between derivations and forests.

Every local tree of the treebank is a production over the adapter's phrase symbols. A whole chain of unary nodes is one
production, and every span has exactly one, which may be empty. So the grammar has no cycles, and allows only the chains
that the treebank has. A production remembers the nodes that it stands for, so that a parse can be turned back into the
treebank's kind of tree.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any, Final, NamedTuple

import numpy as np

from hdpccg.arrays import Floats
from hdpccg.forest.forest import ABOVE, BOTTOM, ENTRY, HEAD, NO_HEAD, NOTHING, NOTHING_ROW, START, TOP, Forest
from hdpccg.forest.productions import Kind, Productions
from hdpccg.grammar.categories import Category, parse_category
from hdpccg.grammar.combinators import Combinator
from hdpccg.grammar.derivations import Derivation, glue_to_best
from hdpccg.supervised.adapter import Formalism, Step

NO_SYMBOL: Final = ""
"""The parent of a root production, and the right child of any that is not binary.

It sorts first, and so is symbol 0.
"""
_LAYERS = {Kind.LEXICAL: BOTTOM, Kind.BINARY: BOTTOM, Kind.CHAIN: TOP, Kind.ROOT: ABOVE}
_TRACE = 1e-9  # the count of a symbol in a layer where it never occurs, which keeps its log prior finite


class Production(NamedTuple):
    """One rule of a treebank's grammar, by the names of its symbols."""

    kind: Kind
    left: str
    """A symbol, or a lexical production's entry."""
    right: str
    parent: str
    steps: tuple[Step, ...] = ()
    """The nodes that it adds to a derivation, from the lowest up."""

    @property
    def head(self) -> int:
        """1 if the right child is the head, and otherwise 0."""
        return self.steps[0].head if self.kind is Kind.BINARY else 0


def productions_of(tree: Derivation, formalism: Formalism) -> list[Production]:
    """A tree's productions in postorder.

    Each leaf and binary node is followed by its chain, and the root comes last.
    """
    symbols = formalism.symbols(tree)
    from_the_top = [Production(Kind.ROOT, symbols[id(tree)], NO_SYMBOL, NO_SYMBOL)]
    pending = [tree]
    while pending:
        top = node = pending.pop()
        chain: tuple[Step, ...] = ()
        while len(node.children) == 1:
            chain = (Step.of(node), *chain)
            node = node.children[0]
        bottom = symbols[id(node)]
        from_the_top.append(Production(Kind.CHAIN, bottom, NO_SYMBOL, symbols[id(top)], chain))
        if node.children:
            left, right = node.children
            from_the_top.append(
                Production(Kind.BINARY, symbols[id(left)], symbols[id(right)], bottom, (Step.of(node),))
            )
            pending += node.children
        else:
            from_the_top.append(Production(Kind.LEXICAL, str(node.category), NO_SYMBOL, bottom))
    return from_the_top[::-1]


def applied(production: Production, children: tuple[Derivation, ...]) -> Derivation:
    """The tree that a binary production or a chain makes of its children."""
    for category, combinator, head in _parsed(production.steps):
        children = (Derivation(category, children, combinator, head),)
    return children[0]


@lru_cache(maxsize=1 << 14)
def _parsed(steps: tuple[Step, ...]) -> list[tuple[Category, Combinator | None, int]]:
    return [(parse_category(label), Combinator(name) if name else None, head) for label, name, head in steps]


class TreebankGrammar:
    """Productions with their counts. As a PCFG, it is the coarse model that forests are pruned by.

    Productions, symbols and lexical entries are each numbered in sorted order. Production 0 glues fragments.
    """

    def __init__(self, counts: Mapping[Production, float]) -> None:
        counted = sorted(counts)
        self.productions = [Production(Kind.GLUE, NO_SYMBOL, NO_SYMBOL, NO_SYMBOL), *counted]
        self.counts = np.array([0, *(counts[production] for production in counted)], np.float64)
        self.symbols = sorted({production.parent for production in self.productions})
        self.entries = sorted({each.left for each in self.productions if each.kind is Kind.LEXICAL})
        self.production_numbers = _numbered(self.productions)
        self.symbol_numbers = _numbered(self.symbols)
        self.entry_numbers = _numbered(self.entries)

    @classmethod
    def read_off(cls, trees: Iterable[Sequence[Production]]) -> TreebankGrammar:
        """The grammar of these trees, each given as its `productions_of`."""
        return cls(Counter(production for tree in trees for production in tree))

    def to_json(self) -> list[list[Any]]:
        """A row for each production but the glue: its five fields, and its count."""
        return [
            [each.kind.name.lower(), each.left, each.right, each.parent, list(map(list, each.steps)), count]
            for each, count in zip(self.productions[1:], self.counts[1:].tolist(), strict=True)
        ]

    @classmethod
    def from_json(cls, rows: Iterable[list[Any]]) -> TreebankGrammar:
        """The inverse of `to_json`."""
        return cls(
            {
                Production(Kind[kind.upper()], left, right, parent, tuple(map(Step._make, steps))): count
                for kind, left, right, parent, steps, count in rows
            }
        )

    @cached_property
    def table(self) -> Productions:
        """The PCFG, by relative frequency, in the arrays that the forest builder reads."""
        rows = np.array(list(map(self._row, self.productions)))
        kinds, parents = rows[:, 0], rows[:, 1]
        # A symbol has one distribution over its chains, and another over its binary and lexical productions.
        layers = np.where(kinds >= Kind.CHAIN, TOP, BOTTOM)
        totals = np.full((2, len(self.symbols)), _TRACE)
        np.add.at(totals, (layers, parents), self.counts)
        probabilities = self.counts / totals[layers, parents]
        probabilities[0] = 1  # gluing is free
        priors = totals / totals.sum(1, keepdims=True)
        return Productions.of(rows, np.log(probabilities), np.log(priors), len(self.entries))

    def _row(self, production: Production) -> tuple[int, ...]:
        symbols = self.symbol_numbers
        lefts = self.entry_numbers if production.kind is Kind.LEXICAL else symbols
        return (
            production.kind,
            symbols[production.parent],
            lefts[production.left],
            symbols[production.right],
            production.head,
        )

    @property
    def rules(self) -> list[tuple[Production, float]]:
        """The binary rules and unary chains with their counts, commonest first."""
        counted = zip(self.productions, self.counts.tolist(), strict=True)
        return sorted(((each, count) for each, count in counted if each.steps), key=lambda pair: -pair[1])

    @cached_property
    def entry_of_production(self) -> list[str]:
        """It is empty for one that is not lexical."""
        return [each.left if each.kind is Kind.LEXICAL else "" for each in self.productions]

    @cached_property
    def entry_counts(self) -> Floats:
        """How many tokens each lexical entry has."""
        is_lexical = self.table.kind == Kind.LEXICAL
        return np.bincount(self.table.left[is_lexical], self.counts[is_lexical]).astype(np.float64)

    def forest_of(self, trees: Iterable[Sequence[Production]]) -> Forest:
        """A forest with heads in which each sentence has just this derivation, made of known productions.

        A model then counts or scores the gold trees with the same code that scores candidates.
        """
        nodes: list[tuple[int, ...]] = [NOTHING_ROW]
        edges = []
        goals = []
        bounds = [0]
        stack: list[int] = []
        next_token = 0
        for tree in trees:
            for production in tree:
                if production.kind is Kind.LEXICAL:
                    left = right = NOTHING
                    start = next_token
                    head = next_token, self.entry_numbers[production.left]
                    next_token += 1
                else:
                    right = stack.pop() if production.kind is Kind.BINARY else NOTHING
                    left = stack.pop()
                    start = nodes[left][START]
                    head_child = nodes[right if production.head else left]
                    head = head_child[HEAD], head_child[ENTRY]
                if production.kind is Kind.ROOT:
                    head = NO_HEAD, NO_HEAD
                stack.append(len(nodes))
                edges.append((len(nodes), left, right, self.production_numbers[production]))
                symbol = self.symbol_numbers[production.parent]
                nodes.append((start, next_token, _LAYERS[production.kind], symbol, *head))
            goals.append(stack.pop())
            bounds.append(next_token)
        return Forest.sorted(
            np.array(bounds),
            np.array(nodes, np.int32),
            np.array(edges, np.int32).reshape(-1, 4),
            np.zeros(len(edges)),
            np.array(goals, np.int64),
        )

    def derivation(self, postorder: Iterable[int], leaves: Iterator[Derivation]) -> Derivation:
        """The derivation that these productions make of the leaves. Fragments hang from the longest."""
        stack: list[Derivation] = []
        for number in postorder:
            production = self.productions[number]
            if production.kind is Kind.LEXICAL:
                stack.append(next(leaves))
            elif production.kind is Kind.BINARY:
                right = stack.pop()
                stack[-1] = applied(production, (stack[-1], right))
            elif production.steps:
                stack[-1] = applied(production, (stack[-1],))
        return stack[0] if len(stack) == 1 else glue_to_best(stack, lambda fragment: len(fragment.leaves()))


def _numbered(items: Iterable[Any]) -> dict[Any, int]:
    return {item: number for number, item in enumerate(items)}
