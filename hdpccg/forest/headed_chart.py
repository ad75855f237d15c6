"""The builder's first pass for a model that scores arcs: beam CKY in which an item has a head word from the start.

That would multiply every cell of `chart.py` by its width. But such a model leaves a word only a few governors, and an
item is of no use unless its head has one of them outside the span. So most cells stay empty, and the best score among
those governors tells the beam what an item's head is worth (as in Yoshikawa, Noji and Matsumoto 2017).

Cells are filled as in `chart.py`, and by its helpers. Where those expect a parent's symbol, they get a *key* that
stands for a symbol and a head: `head * symbols + symbol`, with the head counted within the sentence.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hdpccg.arrays import Floats, Ints
from hdpccg.compiled import as_int, helper, inlined, kernel
from hdpccg.forest.arcs import Arcs
from hdpccg.forest.chart import (
    EDGES,
    END,
    FIRST,
    FULL,
    ITEMS,
    Workspace,
    keep_edges,
    keep_items,
    propose,
    propose_lexical,
    propose_unary,
    write_items,
)
from hdpccg.forest.forest import ABOVE, BOTTOM, LEFT, PARENT, PRODUCTION, RIGHT, SYMBOL, TOP
from hdpccg.forest.productions import Lattice, Productions


class Heads(NamedTuple):
    """What a `Workspace` lacks. Its own arrays by symbol must have room for every key."""

    of_item: Ints
    outside_of_key: Floats
    """For the cell being filled: a guess at the outside score."""


@inlined
def _arc_score(arcs: Arcs, sentence: int, dependent: int, governor: int, rule: int) -> float:
    row = arcs.label_rows[sentence, dependent, governor]
    return arcs.scores[sentence, dependent, governor] + arcs.label_scores[row, arcs.labels[rule]]


@inlined
def _best_outside(arcs: Arcs, sentence: int, head: int, start: int, stop: int) -> float:
    return max(arcs.best_before[sentence, head, start], arcs.best_after[sentence, head, stop])


@inlined
def _propose_binary(
    work: Workspace, heads: Heads, grammar: Productions, arcs: Arcs, sentence: int, start: int, stop: int
) -> int:
    edge = work.sizes[EDGES]
    for split in range(start + 1, stop):
        lefts = work.cells[start, split - start - 1, TOP]
        rights = work.cells[split, stop - split - 1, TOP]
        for right in range(rights[FIRST], rights[END]):
            right_symbol = work.items[right, SYMBOL]
            right_head = heads.of_item[right]
            for left in range(lefts[FIRST], lefts[END]):
                left_head = heads.of_item[left]
                either_arc = max(
                    arcs.scores[sentence, left_head, right_head + 1], arcs.scores[sentence, right_head, left_head + 1]
                )
                if either_arc == -np.inf:
                    continue
                left_symbol = work.items[left, SYMBOL]
                rule = as_int(grammar.first_with_pair[left_symbol, right_symbol])
                while rule and grammar.right[rule] == right_symbol and grammar.left[rule] == left_symbol:
                    head = right_head if grammar.head[rule] else left_head
                    dependent = left_head if grammar.head[rule] else right_head
                    arc = _arc_score(arcs, sentence, dependent, head + 1, rule)
                    if arc > -np.inf and _best_outside(arcs, sentence, head, start, stop) > -np.inf:
                        below = work.inside[left] + work.inside[right] + arc
                        edge = propose(work, grammar, edge, rule, left, right, below)
                    rule += 1
    return edge


@helper
def _give_keys(
    work: Workspace,
    heads: Heads,
    grammar: Productions,
    arcs: Arcs,
    sentence: int,
    start: int,
    stop: int,
    layer: int,
    end: int,
) -> None:
    """Add the head to the parent of each proposed edge. The goal has none, and gains the root's arc instead."""
    symbols = grammar.priors.shape[1]
    for edge in range(work.sizes[EDGES], end):
        rule = as_int(work.edges[edge, PRODUCTION])
        head_child = work.edges[edge, RIGHT if grammar.head[rule] else LEFT]
        head = heads.of_item[head_child] if head_child else start
        symbol = work.edges[edge, PARENT]
        if layer == ABOVE:
            work.edge_scores[edge] += _arc_score(arcs, sentence, head, as_int(0), rule)
            heads.outside_of_key[symbol] = 0.0
        else:
            key = head * symbols + symbol
            work.edges[edge, PARENT] = key
            heads.outside_of_key[key] = grammar.priors[layer, symbol] + _best_outside(arcs, sentence, head, start, stop)


@kernel
def fill_headed_chart(
    work: Workspace,
    heads: Heads,
    grammar: Productions,
    lattice: Lattice,
    arcs: Arcs,
    sentence: int,
    beam_width: float,
    beam_items: int,
    margin: float,
    cell_edges: int,
) -> int:
    """As `fill_chart`. The items that it leaves have their plain symbols, so a cell may have one several times."""
    offset = lattice.bounds[sentence]
    size = lattice.bounds[sentence + 1] - offset
    symbols = grammar.priors.shape[1]
    work.sizes[ITEMS] = 1
    work.sizes[EDGES] = 0
    goal = 0
    for width in range(1, min(size, work.cells.shape[1]) + 1):
        is_whole = width == size
        for start in range(size - width + 1):
            stop = start + width
            for layer in range(ABOVE + 1 if is_whole else ABOVE):
                if layer != BOTTOM:
                    if work.cells[start, width - 1, BOTTOM, FIRST] == work.sizes[ITEMS]:  # most spans have nothing
                        work.cells[start, width - 1, TOP, :] = work.sizes[ITEMS]
                        break
                    end = propose_unary(work, grammar, start, stop, layer)
                elif width == 1:
                    end = propose_lexical(work, grammar, lattice, offset + start)
                else:
                    end = _propose_binary(work, heads, grammar, arcs, sentence, start, stop)
                first_item = work.sizes[ITEMS]
                proposals = end - work.sizes[EDGES]
                if end > len(work.edges) or first_item + proposals > len(work.items):
                    return FULL
                if proposals:
                    _give_keys(work, heads, grammar, arcs, sentence, start, stop, layer, end)
                    cell_width = np.inf if is_whole else beam_width
                    cell_items = proposals if is_whole else beam_items
                    proposed = keep_items(work, heads.outside_of_key, end, cell_width, cell_items)
                    keep_edges(work, end, margin, cell_edges)
                    write_items(work, proposed, offset + start, offset + stop, layer)
                for item in range(first_item, work.sizes[ITEMS]):
                    heads.of_item[item] = work.items[item, SYMBOL] // symbols
                    work.items[item, SYMBOL] %= symbols
                if layer != ABOVE:
                    work.cells[start, width - 1, layer, FIRST] = first_item
                    work.cells[start, width - 1, layer, END] = work.sizes[ITEMS]
                elif work.sizes[ITEMS] > first_item:
                    goal = first_item
    return goal
