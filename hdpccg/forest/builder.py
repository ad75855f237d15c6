"""Builds pruned forests, coarse to fine. `chart.py` and `heads.py` have the two compiled passes."""

from __future__ import annotations

from math import inf
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from hdpccg.forest.beam import Beam
from hdpccg.forest.chart import FULL, Workspace, fill_chart, find_regrets
from hdpccg.forest.compiled import Floats, Ints, kernel
from hdpccg.forest.forest import ABOVE, LEFT, NOTHING, PARENT, RIGHT, TOP, Forest
from hdpccg.forest.heads import Output, copy_out
from hdpccg.forest.productions import Lattice, Productions

MAX_WORDS: Final = 256
"""A longer sentence is covered with fragments."""
_WIDEST_FRAGMENT = 24
_TINY, _HUGE = 1e-3, 1e30
_CHART_EDGES = 1 << 23  # shared out among a sentence's spans


def build_forest(grammar: Productions, lattice: Lattice, beam: Beam, with_heads: bool, glue: bool) -> Forest:
    """With `glue`, a sentence that has no derivation gets its fewest, best fragments, and otherwise no goal."""
    builder = _Builder(grammar, lattice, beam, with_heads)
    goals = np.array([builder.add(sentence, glue) for sentence in range(len(lattice.bounds) - 1)], np.int64)
    out = builder.out
    nodes, edges = out.sizes
    return Forest.sorted(lattice.bounds, out.nodes[:nodes], out.edges[:edges], out.leaf_scores[:edges], goals)


def _resized(rows: NDArray[Any], size: int, used: int = 0) -> NDArray[Any]:
    grown = np.empty((size, *rows.shape[1:]), rows.dtype)
    grown[:used] = rows[:used]
    return grown


@kernel
def _best_derivation(edges: Ints, regrets: Floats, goal: int, items: int) -> Ints:
    """Its edges, children first."""
    chosen, found, done, count = np.empty(items, np.int64), np.empty(items, np.int64), 0, 1
    for edge in range(len(regrets)):
        if regrets[edge] == 0:
            chosen[edges[edge, PARENT]] = edge
    found[-1] = chosen[goal]
    while done < count:
        done += 1
        for child in edges[found[-done], LEFT], edges[found[-done], RIGHT]:
            if child > NOTHING:
                count += 1
                found[-count] = chosen[child]
    return found[-count:]


class _Builder:
    def __init__(self, grammar: Productions, lattice: Lattice, beam: Beam, with_heads: bool) -> None:
        self._grammar, self._lattice, self._beam, self._with_heads = grammar, lattice, beam, with_heads
        symbols, rows, scores = grammar.priors.shape[1], np.empty((0, 4), np.int32), np.empty(0)
        by_symbol = np.full(symbols, -inf), np.zeros(symbols, np.int64), np.zeros(symbols, np.int64)
        self._work = Workspace(np.zeros(2, np.int64), rows, rows, scores, scores, rows, scores, *by_symbol)
        self._make_room(1 << 16)
        nothing = np.array([[0, 0, 0, 0, -1, -1]], np.int32)
        self.out = Output(np.array([1, 0]), nothing, np.zeros(1), rows, np.empty(0, np.float32))

    def _make_room(self, size: int) -> None:
        tables = {name: _resized(getattr(self._work, name), size) for name in Workspace._fields[2:7]}
        self._work = self._work._replace(**tables)
        self._spans = np.empty((size, 2), np.int64)

    def add(self, sentence: int, glue: bool) -> int:
        """Append one sentence's forest, and return its goal."""
        size = int(self._lattice.bounds[sentence + 1] - self._lattice.bounds[sentence])
        if size == 0 or (size > MAX_WORDS and not glue):
            return NOTHING
        widest, beam = size if size <= MAX_WORDS else _WIDEST_FRAGMENT, self._beam
        self._work = self._work._replace(cells=np.empty((size, widest, 2, 2), np.int64))
        limits = float(beam.width), beam.items, float(beam.margin), max(beam.items, _CHART_EDGES // (size * widest))
        while (goal := fill_chart(self._work, self._grammar, self._lattice, sentence, *limits)) == FULL or (
            self._work.sizes.max() + size > len(self._work.edges)
        ):
            self._make_room(2 * len(self._work.edges))
        if goal == NOTHING and glue:
            goal = self._glue(size, widest)
        return NOTHING if goal == NOTHING else self._copy(goal, size)

    def _glue(self, size: int, widest: int) -> int:
        work, priors = self._work, self._grammar.priors[TOP]
        covers = [(0, 0.0, 0, 0)]  # of each prefix: fragments, cost, and the last one's start and item
        for stop in range(1, size + 1):
            options = [(size + 1, 0.0, 0, 0)]
            for start in range(max(0, stop - widest), stop):
                items = slice(*work.cells[start, stop - start - 1, TOP])
                if items.stop > items.start:
                    merits = work.inside[items] + priors[work.items[items, 3]]
                    item = items.start + int(merits.argmax())
                    options.append((covers[start][0] + 1, covers[start][1] - merits.max(), start, item))
            covers.append(min(options))
        if covers[size][0] > size:  # some word has no candidate
            return NOTHING
        fragments, stop = [], size
        while stop:
            *_, stop, item = covers[stop]
            fragments.append(item)
        glued = NOTHING
        for fragment in reversed(fragments):
            item, edge = work.sizes
            work.items[item] = work.items[fragments[-1], 0], work.items[fragment, 1], ABOVE, 0
            work.edges[edge] = item, fragment, glued, 0
            work.inside[item] = work.totals[edge] = 0
            work.sizes[:] += 1
            glued = int(item)
        return glued

    def _copy(self, goal: int, size: int) -> int:
        """Narrow the margin until the forest is small enough. At the last there is one best derivation."""
        work, allowed = self._work, self._beam.edges_per_word * size
        find_regrets(work, goal)
        regrets, margin = work.totals[: work.sizes[1]], min(self._beam.margin, _HUGE)
        while margin > _TINY:
            within = np.flatnonzero(regrets <= margin)
            if self._copied(within[np.argsort(work.edges[within, PARENT], kind="stable")], margin, allowed):
                break
            margin = 0.85 * min(margin, 3 * regrets[within].max())  # an edge's heads add two losses to its regret
        else:
            self._copied(_best_derivation(work.edges, regrets, goal, work.sizes[0]), 0.0, inf)
        return int(self.out.sizes[0]) - 1

    def _copied(self, order: Ints, margin: float, allowed: float) -> bool:
        room = 4 * len(order)
        while len(order) <= allowed:
            self._reserve(int(min(room, allowed)))
            room = int(min(allowed, len(self.out.edges) - self.out.sizes[1]))
            tables = self._work, self._grammar, self._lattice, order, self._spans, self.out
            if copy_out(*tables, float(margin), room, self._with_heads):
                return True
            if room + 1 > allowed:
                break
            room *= 2
        return False

    def _reserve(self, more: int) -> None:
        out, used = self.out, int(self.out.sizes.max())
        if out.sizes[1] + more > len(out.edges):
            size = used + max(more, used, 1 << 14)
            # There is a node more than there are edges, at most.
            nodes = (_resized(table, size + 1, out.sizes[0]) for table in (out.nodes, out.losses))
            self.out = Output(out.sizes, *nodes, *(_resized(table, size, out.sizes[1]) for table in out[3:]))
