"""Builds pruned forests, coarse to fine.

For each sentence, `chart.py` parses under the coarse PCFG (or `headed_chart.py`, if arcs have scores too), and
`heads.py` copies the likely edges into the batch's forest. Those two passes are compiled, and cannot allocate. This
module owns their arrays: when one reports that it ran out of room, the arrays grow and the pass runs again. It also
covers a sentence that has no derivation with fragments.
"""

from __future__ import annotations

from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdpccg.arrays import Ints
from hdpccg.corpus.sentence import MAX_WORDS
from hdpccg.forest.arcs import Arcs
from hdpccg.forest.beam import Beam
from hdpccg.forest.chart import FULL, Workspace, fill_chart, find_deficits, trace_best
from hdpccg.forest.forest import ABOVE, NOTHING, NOTHING_ROW, PARENT, START, STOP, SYMBOL, TOP, Forest
from hdpccg.forest.headed_chart import Heads, fill_headed_chart
from hdpccg.forest.heads import EDGES, NODES, GrowingForest, copy_out
from hdpccg.forest.productions import Kind, Lattice, Productions

_WIDEST_FRAGMENT = 24  # in a sentence of more than MAX_WORDS, which keeps its chart linear in its length
_CHART_EDGES = 1 << 23  # shared out among a sentence's spans
_FIRST_CHART_ROWS = 1 << 16
_LEAST_GROWTH = 1 << 14
_EDGES_PER_CHART_EDGE = 4  # a first guess at how many copies the split by heads makes
_NARROWEST_MARGIN = 1e-3
_WIDEST_MARGIN = 1e30  # finite, so that an edge with an infinite deficit, which no derivation uses, is outside it
_MARGIN_SHRINK = 0.85


def build_forest(
    grammar: Productions, lattice: Lattice, beam: Beam, with_heads: bool, glue: bool, arcs: Arcs | None = None
) -> Forest:
    """The pruned forests of a batch of sentences.

    Args:
        grammar: with the coarse model's scores.
        lattice: each token's candidate lexical entries.
        beam: how much to keep.
        with_heads: whether nodes are split by their head word and its entry.
        glue: whether a sentence that has no derivation gets its fewest, best fragments. Otherwise it has no goal.
        arcs: further scores for the coarse model, which then knows head words. They go with `with_heads`.
    """
    builder = _Builder(grammar, lattice, beam, with_heads, arcs)
    goals = np.array([builder.add(sentence, glue) for sentence in range(len(lattice.bounds) - 1)], np.int64)
    out = builder.out
    nodes, edges = out.sizes
    return Forest.sorted(lattice.bounds, out.nodes[:nodes], out.edges[:edges], out.leaf_scores[:edges], goals)


class _Cover(NamedTuple):
    """Fragments that cover a prefix of the sentence. Tuples compare so that the least is the best."""

    fragments: int
    cost: float
    last_start: int
    last_item: int


class _Builder:
    def __init__(self, grammar: Productions, lattice: Lattice, beam: Beam, with_heads: bool, arcs: Arcs | None) -> None:
        self._grammar = grammar
        self._lattice = lattice
        self._beam = beam
        self._with_heads = with_heads
        self._arcs = arcs
        self._allocate_chart(_FIRST_CHART_ROWS, cells=np.empty(0, np.int64))
        self.out = GrowingForest(
            sizes=np.array([1, 0]),
            nodes=np.array([NOTHING_ROW], np.int32),
            losses=np.zeros(1),
            edges=np.empty((0, 4), np.int32),
            leaf_scores=np.empty(0, np.float32),
        )

    def _allocate_chart(self, rows: int, cells: Ints) -> None:
        keys = self._grammar.priors.shape[1] * (1 if self._arcs is None else self._arcs.scores.shape[1])
        self._work = Workspace(
            sizes=np.zeros(2, np.int64),
            cells=cells,
            items=np.empty((rows, 4), np.int32),
            inside=np.empty(rows),
            deficits=np.empty(rows),
            edges=np.empty((rows, 4), np.int32),
            edge_scores=np.empty(rows),
            best_of_symbol=np.full(keys, -inf),
            item_of_symbol=np.zeros(keys, np.int64),
            proposed_symbols=np.zeros(keys + 1, np.int64),
            pairs=np.zeros((self._grammar.priors.shape[1] + 1, 2), np.int64),
        )
        self._heads = Heads(of_item=np.empty(rows, np.int64), outside_of_key=np.empty(keys))
        self._nodes_of_item = np.empty((rows, 2), np.int64)

    def add(self, sentence: int, glue: bool) -> int:
        """Append one sentence's forest, and return its goal."""
        size = int(self._lattice.bounds[sentence + 1] - self._lattice.bounds[sentence])
        if size == 0 or (size > MAX_WORDS and not glue):
            return NOTHING
        widest = size if size <= MAX_WORDS else _WIDEST_FRAGMENT
        goal = self._parse(sentence, size, widest)
        if goal == NOTHING and glue:
            goal = self._glue(self._best_fragments(size, widest))
        return NOTHING if goal == NOTHING else self._copy(goal, size)

    def _parse(self, sentence: int, size: int, widest: int) -> int:
        beam = self._beam
        cells = np.empty((size, widest, 2, 2), np.int64)
        cell_edges = max(beam.items, _CHART_EDGES // (size * widest))
        limits = float(beam.width), beam.items, float(beam.margin), cell_edges
        self._work = self._work._replace(cells=cells)
        while True:
            work = self._work
            if self._arcs is None:
                goal = fill_chart(work, self._grammar, self._lattice, sentence, *limits)
            else:
                goal = fill_headed_chart(work, self._heads, self._grammar, self._lattice, self._arcs, sentence, *limits)
            has_room_for_glue = work.sizes.max() + size <= len(work.edges)
            if goal != FULL and has_room_for_glue:
                return goal
            self._allocate_chart(2 * len(work.edges), cells)

    def _best_fragments(self, size: int, widest: int) -> list[int]:
        """The fewest items that cover the sentence, and of those the likeliest. Empty if a word has no candidate."""
        work = self._work
        priors = self._grammar.priors[TOP]
        no_cover = _Cover(size + 1, 0.0, 0, 0)
        covers = [_Cover(0, 0.0, 0, 0)]
        for stop in range(1, size + 1):
            options = [no_cover]
            for start in range(max(0, stop - widest), stop):
                first, end = work.cells[start, stop - start - 1, TOP]
                if end > first:
                    merits = work.inside[first:end] + priors[work.items[first:end, SYMBOL]]
                    before = covers[start]
                    item = first + int(merits.argmax())
                    options.append(_Cover(before.fragments + 1, before.cost - merits.max(), start, item))
            covers.append(min(options))
        if covers[size].fragments > size:
            return []
        fragments = []
        stop = size
        while stop:
            fragments.append(covers[stop].last_item)
            stop = covers[stop].last_start
        return fragments[::-1]

    def _glue(self, fragments: list[int]) -> int:
        """Add an item for each longer run of the fragments, and return the one that has them all."""
        work = self._work
        glued = NOTHING
        for fragment in fragments:
            item, edge = work.sizes
            work.items[item] = work.items[fragments[0], START], work.items[fragment, STOP], ABOVE, 0
            work.edges[edge] = item, fragment, glued, Kind.GLUE
            work.inside[item] = 0
            work.edge_scores[edge] = 0
            work.sizes[:] += 1
            glued = int(item)
        return glued

    def _copy(self, goal: int, size: int) -> int:
        """Narrow the margin until the forest is small enough. At the last there is one best derivation."""
        work = self._work
        find_deficits(work, goal)
        items, edges = work.sizes
        deficits = work.edge_scores[:edges]
        most_edges = self._beam.edges_per_word * size
        margin = min(self._beam.margin, _WIDEST_MARGIN)
        within = np.flatnonzero(deficits <= margin)
        while margin > _NARROWEST_MARGIN:
            if len(within) <= most_edges:
                within = within[np.argsort(work.edges[within, PARENT], kind="stable")]
                if self._try_copying(within, margin, most_edges):
                    break
            # With heads, an edge's deficit gains a loss from each child, so no copy's exceeds three times the largest.
            margin = _MARGIN_SHRINK * min(margin, 3 * deficits[within].max())
            within = within[deficits[within] <= margin]
        else:
            found = np.empty(items, np.int64)
            count = trace_best(work, goal, np.empty(items, np.int64), found)
            self._try_copying(found[:count][::-1].copy(), 0.0, inf)
        return int(self.out.sizes[NODES]) - 1

    def _try_copying(self, order: Ints, margin: float, most_edges: float) -> bool:
        """Copy these edges of the chart out, unless the split by heads makes too many of them."""
        room = _EDGES_PER_CHART_EDGE * len(order)
        while len(order) <= most_edges:
            self._reserve(int(min(room, most_edges)))
            out = self.out
            room = int(min(most_edges, len(out.edges) - out.sizes[EDGES]))
            chart = self._work, self._grammar, self._lattice
            if copy_out(*chart, order, self._nodes_of_item, out, float(margin), room, self._with_heads):
                return True
            if room + 1 > most_edges:
                break
            room *= 2
        return False

    def _reserve(self, more_edges: int) -> None:
        out = self.out
        nodes, edges = out.sizes
        if edges + more_edges > len(out.edges):
            used = int(out.sizes.max())
            rows = used + max(more_edges, used, _LEAST_GROWTH)
            self.out = GrowingForest(
                out.sizes,
                _grown(out.nodes, rows + 1, nodes),  # every node but NOTHING has an edge
                _grown(out.losses, rows + 1, nodes),
                _grown(out.edges, rows, edges),
                _grown(out.leaf_scores, rows, edges),
            )


def _grown(table: NDArray[Any], rows: int, used: int) -> NDArray[Any]:
    grown = np.empty((rows, *table.shape[1:]), table.dtype)
    grown[:used] = table[:used]
    return grown
