"""The events of every edge of a forest, as a table with a column for each variable of `declarations.py`."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from hdpccg.forest.compiled import Ints
from hdpccg.forest.forest import ENTRY, HEAD, LEFT, PARENT, PRODUCTION, RIGHT, START, STOP, Forest
from hdpccg.forest.productions import Kind
from hdpccg.generative.annotation import TOP, parts_of
from hdpccg.generative.declarations import HEAD_LEFT, LEAF, ROOT, UNARY
from hdpccg.supervised.grammar import Production, TreebankGrammar

_OF_PRODUCTION = ("exp", "P", "H", "S", "GP", "conj", "conjH", "conjS")


class Text(NamedTuple):
    words: Ints
    counted: Ints
    """How many of the tokens before each one a distance counts."""
    farthest: int
    """Greater distances are this one."""


class Events(NamedTuple):
    edges: Ints
    columns: dict[str, Ints]


class EventReader:
    def __init__(self, grammar: TreebankGrammar) -> None:
        labels = {step.label for production in grammar.productions for step in production.steps}
        self.categories = [TOP, *sorted(labels.union(grammar.entries))]
        self._numbers = {category: number for number, category in enumerate(self.categories)}
        rows = list(map(self._events_of, grammar.productions))
        self._counts = np.array(list(map(len, rows)))
        self._firsts = np.cumsum(self._counts) - self._counts
        self._table = np.array([row for events in rows for row in events], np.int32).T.copy()
        self._head_is_right = grammar.table.head.astype(bool)

    def _events_of(self, production: Production) -> list[tuple[int, ...]]:
        """A chain has an event for each step, and so an empty chain has none."""
        number = self._numbers.__getitem__
        parent, grandparent, conj = parts_of(production.parent)
        if production.kind is Kind.LEXICAL:
            return [(LEAF, number(parent), 0, 0, number(grandparent), 0, 0, 0)]
        children = [parts_of(production.left), parts_of(production.right)]
        if production.kind is Kind.BINARY:
            side = production.steps[0].head
            (head, _, head_conj), (sister, _, sister_conj) = children[side], children[1 - side]
            categories = map(number, (parent, head, sister, grandparent))
            return [(HEAD_LEFT + side, *categories, conj, head_conj, sister_conj)]
        below, _, conj = children[0]
        if production.kind is Kind.ROOT:
            return [(ROOT, 0, number(below), 0, 0, conj, conj, 0)]
        path = list(map(number, (below, *(step.label for step in production.steps), grandparent)))
        return [(UNARY, path[at + 1], path[at], 0, path[at + 2], conj, conj, 0) for at in range(len(path) - 2)]

    def read(self, forest: Forest, text: Text, variables: Collection[str]) -> Events:
        counts = self._counts[forest.edges[:, PRODUCTION]]
        edges = np.repeat(np.arange(len(counts)), counts)
        rows = forest.edges.take(edges, 0)
        steps = np.arange(len(edges)) - (np.cumsum(counts) - counts)[edges]
        columns = dict(zip(_OF_PRODUCTION, self._table.take(self._firsts[rows[:, PRODUCTION]] + steps, 1), strict=True))
        is_right = self._head_is_right[rows[:, PRODUCTION]]
        # A goal has no head of its own, and a leaf no daughter.
        parent = np.where(columns["exp"] == ROOT, rows[:, LEFT], rows[:, PARENT])
        sides = np.where(is_right, rows[:, RIGHT], rows[:, LEFT]), np.where(is_right, rows[:, LEFT], rows[:, RIGHT])
        head, sister = sides
        nodes = forest.nodes.T.copy()
        words, entries = text.words[nodes[HEAD]], nodes[ENTRY]
        columns |= {"c": entries[parent], "w": words[parent], "cS": entries[sister], "wS": words[sister]}
        if "dL" in variables:
            left = (text.counted[nodes[HEAD]] - text.counted[nodes[START]]).clip(0, text.farthest)
            right = (text.counted[nodes[STOP]] - text.counted[nodes[HEAD] + 1]).clip(0, text.farthest)
            columns |= {"dL": left[parent], "dR": right[parent], "dLS": left[sister], "dRS": right[sister]}
            for name, node in (("dP", parent), ("dH", head)):
                columns[name] = np.where(is_right, left[node], right[node])
        return Events(edges, columns)
