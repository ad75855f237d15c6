"""The grammar that is read off a treebank, and the way between derivations and forests."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Final, NamedTuple

import numpy as np

from hdpccg.forest.compiled import Floats
from hdpccg.forest.forest import ABOVE, BOTTOM, NOTHING, TOP, Forest
from hdpccg.forest.productions import Kind, Productions
from hdpccg.grammar.categories import parse_category
from hdpccg.grammar.combinators import Combinator
from hdpccg.grammar.derivations import Derivation, glue
from hdpccg.supervised.adapter import Formalism, Step

GOAL: Final = ""
_LAYERS = {Kind.LEXICAL: BOTTOM, Kind.BINARY: BOTTOM, Kind.CHAIN: TOP, Kind.ROOT: ABOVE}


class Production(NamedTuple):
    kind: Kind
    left: str
    """A symbol, or a lexical production's entry."""
    right: str
    parent: str
    steps: tuple[Step, ...] = ()
    """The nodes that it adds to a derivation, from the lowest up."""


def productions_of(tree: Derivation, formalism: Formalism) -> list[Production]:
    """In postorder. Each leaf and binary node is followed by the chain above it, and the root comes last."""
    symbols = formalism.symbols(tree)
    found, pending = [Production(Kind.ROOT, symbols[id(tree)], GOAL, GOAL)], [tree]
    while pending:
        top = node = pending.pop()
        steps: tuple[Step, ...] = ()
        while len(node.children) == 1:
            steps, node = (_step(node), *steps), node.children[0]
        bottom = symbols[id(node)]
        found.append(Production(Kind.CHAIN, bottom, GOAL, symbols[id(top)], steps))
        if node.children:
            left, right = node.children
            found.append(Production(Kind.BINARY, symbols[id(left)], symbols[id(right)], bottom, (_step(node),)))
            pending += node.children
        else:
            found.append(Production(Kind.LEXICAL, str(node.category), GOAL, bottom))
    return found[::-1]


def _step(node: Derivation) -> Step:
    return Step(str(node.category), node.combinator.value if node.combinator else "", node.head)


class TreebankGrammar:
    """Productions with their counts. As a PCFG, it is the coarse model that forests are pruned by."""

    def __init__(self, counts: Mapping[Production, float]) -> None:
        self.productions = [Production(Kind.GLUE, GOAL, GOAL, GOAL), *sorted(counts)]
        self.counts = np.array([0, *(counts[production] for production in self.productions[1:])], np.float64)
        self.symbols = sorted({production.parent for production in self.productions})
        self.entries = sorted({each.left for each in self.productions if each.kind is Kind.LEXICAL})
        self.production_numbers = _numbered(self.productions)
        self.symbol_numbers, self.entry_numbers = _numbered(self.symbols), _numbered(self.entries)

    @classmethod
    def read_off(cls, trees: Iterable[Sequence[Production]]) -> TreebankGrammar:
        return cls(Counter(production for tree in trees for production in tree))

    def to_json(self) -> list[list[Any]]:
        return [
            [each.kind.name.lower(), *each[1:4], list(map(list, each.steps)), count]
            for each, count in zip(self.productions[1:], self.counts[1:].tolist(), strict=True)
        ]

    @classmethod
    def from_json(cls, rows: Iterable[list[Any]]) -> TreebankGrammar:
        return cls(
            {
                Production(Kind[kind.upper()], left, right, parent, tuple(map(Step._make, steps))): count
                for kind, left, right, parent, steps, count in rows
            }
        )

    @cached_property
    def table(self) -> Productions:
        symbols = self.symbol_numbers
        rows = np.array(
            [
                (
                    kind,
                    symbols[parent],
                    (self.entry_numbers if kind is Kind.LEXICAL else symbols)[left],
                    symbols[right],
                    steps[0].head if kind is Kind.BINARY else 0,
                )
                for kind, left, right, parent, steps in self.productions
            ]
        )
        place = (rows[:, 0] >= Kind.CHAIN).astype(int), rows[:, 1]
        totals = np.full((2, len(symbols)), 1e-9)
        np.add.at(totals, place, self.counts)
        scores = np.log(np.append(1, (self.counts / totals[place])[1:]))
        return Productions.of(rows, scores, np.log(totals / totals.sum(1, keepdims=True)), len(self.entries))

    @property
    def rules(self) -> list[tuple[Production, float]]:
        """The binary rules and unary chains with their counts, commonest first."""
        counted = zip(self.productions, self.counts.tolist(), strict=True)
        return sorted((pair for pair in counted if pair[0].steps), key=lambda pair: -pair[1])

    @cached_property
    def entry_counts(self) -> Floats:
        lexical = self.table.kind == Kind.LEXICAL
        return np.bincount(self.table.left[lexical], self.counts[lexical]).astype(np.float64)

    def forest_of(self, trees: Iterable[Sequence[Production]]) -> Forest:
        """A forest with heads in which each sentence has just this derivation, made of known productions."""
        nodes, edges, bounds, goals = [(0, 0, 0, 0, -1, -1)], [], [0], []
        token, stack = 0, list[int]()
        for tree in trees:
            for production in tree:
                kind, left, right = production.kind, NOTHING, NOTHING
                if kind is Kind.LEXICAL:
                    start, head = token, (token, self.entry_numbers[production.left])
                    token += 1
                else:
                    right = stack.pop() if kind is Kind.BINARY else NOTHING
                    left = stack.pop()
                    start, head = nodes[left][0], nodes[right if right and production.steps[0].head else left][4:]
                stack.append(len(nodes))
                edges.append((len(nodes), left, right, self.production_numbers[production]))
                symbol = self.symbol_numbers[production.parent]
                nodes.append((start, token, _LAYERS[kind], symbol, *((-1, -1) if kind is Kind.ROOT else head)))
            goals.append(stack.pop())
            bounds.append(token)
        tables = np.array(nodes, np.int32), np.array(edges, np.int32).reshape(-1, 4)
        return Forest.sorted(np.array(bounds), *tables, np.zeros(len(edges)), np.array(goals, np.int64))

    def derivation(self, postorder: Iterable[int], leaves: Iterator[Derivation]) -> Derivation:
        """The derivation that these productions make of the leaves. Fragments hang from the longest."""
        stack: list[Derivation] = []
        for number in postorder:
            production = self.productions[number]
            if production.kind is Kind.LEXICAL:
                stack.append(next(leaves))
            for label, combinator, head in production.steps:
                size = 2 if production.kind is Kind.BINARY else 1
                named = Combinator(combinator) if combinator else None
                stack[-size:] = [Derivation(parse_category(label), tuple(stack[-size:]), named, head)]
        if len(stack) == 1:
            return stack[0]
        return glue(stack, max(range(len(stack)), key=lambda fragment: len(stack[fragment].leaves())))


def _numbered(items: Iterable[Any]) -> dict[Any, int]:
    return {item: number for number, item in enumerate(items)}
