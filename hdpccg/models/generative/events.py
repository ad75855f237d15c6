"""The events of every edge of a forest, as a table with a column for each variable of `declarations.py`.

Some variables follow from an edge's production alone, and are worked out once for each production. The others (head
words, their categories and distances) are gathered from the edge's nodes. Training reads the gold trees as forests, so
it counts exactly the events that parsing scores.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from hdpccg.arrays import Ints, positions_in_runs, starts_of
from hdpccg.forest.forest import ENTRY, HEAD, LEFT, PARENT, PRODUCTION, RIGHT, START, STOP, Forest
from hdpccg.forest.productions import Kind
from hdpccg.models.generative.annotation import TOP, Symbol
from hdpccg.models.generative.declarations import HEAD_LEFT, HEAD_RIGHT, LEAF, ROOT, UNARY
from hdpccg.supervised.grammar import Production, TreebankGrammar


class EncodedWords(NamedTuple):
    """A batch of sentences, end to end, as a generative model sees them."""

    words: Ints
    """Each token's number in the vocabulary."""
    counted_before: Ints
    """How many of the tokens before each one a distance counts, and how many in all."""
    farthest: int
    """Greater distances are this one."""


class ForestEvents(NamedTuple):
    """An edge may have no event, one or several."""

    edges: Ints
    """The edge of each event."""
    columns: dict[str, Ints]
    """Each variable's value in each event."""


class _ProductionEvent(NamedTuple):
    """The variables that a production settles, by their names in the paper. Those that do not apply are 0."""

    exp: int
    P: int = 0
    H: int = 0
    S: int = 0
    GP: int = 0
    conj: int = 0
    conjH: int = 0
    conjS: int = 0


class EventReader:
    """Reads the events of forests under one grammar."""

    def __init__(self, grammar: TreebankGrammar) -> None:
        labels = {step.label for production in grammar.productions for step in production.steps}
        self.categories = [TOP, *sorted(labels.union(grammar.entries))]
        self._numbers = {category: number for number, category in enumerate(self.categories)}
        by_production = list(map(self._events_of, grammar.productions))
        self._event_counts = np.array(list(map(len, by_production)))
        self._first_events = starts_of(self._event_counts)
        self._table = np.array([event for events in by_production for event in events], np.int32).T.copy()
        self._head_is_right = grammar.table.head.astype(bool)

    def _events_of(self, production: Production) -> list[_ProductionEvent]:
        """A chain has an event for each step, and so an empty chain has none."""
        numbers = self._numbers
        parent = Symbol.parse(production.parent)
        if production.kind is Kind.LEXICAL:
            return [_ProductionEvent(LEAF, P=numbers[parent.category], GP=numbers[parent.parent])]
        children = Symbol.parse(production.left), Symbol.parse(production.right)
        head = children[production.head]
        if production.kind is Kind.BINARY:
            sister = children[1 - production.head]
            event = _ProductionEvent(
                HEAD_RIGHT if production.head else HEAD_LEFT,
                P=numbers[parent.category],
                H=numbers[head.category],
                S=numbers[sister.category],
                GP=numbers[parent.parent],
                conj=parent.conj,
                conjH=head.conj,
                conjS=sister.conj,
            )
            return [event]
        if production.kind is Kind.ROOT:
            return [_ProductionEvent(ROOT, H=numbers[head.category], conj=head.conj, conjH=head.conj)]
        upwards = [numbers[name] for name in (head.category, *(step.label for step in production.steps), parent.parent)]
        return [
            _ProductionEvent(UNARY, P=middle, H=below, GP=above, conj=head.conj, conjH=head.conj)
            for below, middle, above in zip(upwards, upwards[1:], upwards[2:], strict=False)
        ]

    def read(self, forest: Forest, text: EncodedWords, variables: Collection[str]) -> ForestEvents:
        """The events of a forest with heads. Distances are computed only if `variables` has them."""
        counts = self._event_counts[forest.edges[:, PRODUCTION]]
        edges = np.repeat(np.arange(len(counts)), counts)
        rows = forest.edges.take(edges, 0)
        productions = rows[:, PRODUCTION]
        settled = self._table.take(self._first_events[productions] + positions_in_runs(counts), 1)
        columns = dict(zip(_ProductionEvent._fields, settled, strict=True))

        head_is_right = self._head_is_right[productions]
        head = np.where(head_is_right, rows[:, RIGHT], rows[:, LEFT])
        sister = np.where(head_is_right, rows[:, LEFT], rows[:, RIGHT])
        parent = np.where(columns["exp"] == ROOT, rows[:, LEFT], rows[:, PARENT])  # a goal has no head of its own
        nodes = forest.nodes.T.copy()
        head_words = text.words[nodes[HEAD]]
        columns["c"] = nodes[ENTRY][parent]
        columns["w"] = head_words[parent]
        columns["cS"] = nodes[ENTRY][sister]
        columns["wS"] = head_words[sister]
        if "dL" in variables:
            counted = text.counted_before
            to_left = (counted[nodes[HEAD]] - counted[nodes[START]]).clip(0, text.farthest)
            to_right = (counted[nodes[STOP]] - counted[nodes[HEAD] + 1]).clip(0, text.farthest)
            columns["dL"] = to_left[parent]
            columns["dR"] = to_right[parent]
            columns["dLS"] = to_left[sister]
            columns["dRS"] = to_right[sister]
            columns["dP"] = np.where(head_is_right, to_left[parent], to_right[parent])
            columns["dH"] = np.where(head_is_right, to_left[head], to_right[head])
        return ForestEvents(edges, columns)
