"""The builder's first pass: beam CKY under the coarse model, and each edge's max-marginal.

An edge's *max-marginal* is the score of the best derivation that uses it. We keep its *deficit*: how far that falls
short of the best derivation of all. Keeping the edges whose deficit is within a margin keeps whole derivations, and so
leaves no dead ends, which pruning by inside scores or by posteriors would.

Each layer of each span is filled in three steps: propose every edge that the grammar allows, make *items* (the chart's
nodes) of the best parent symbols, and drop the edges that are left without a parent or far behind its best.

Positions in the inner loops are cast to unsigned integers, which spares Numba its test for a negative index.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from hdpccg.arrays import Floats, Ints
from hdpccg.compiled import as_int, helper, inlined, kernel
from hdpccg.forest.forest import ABOVE, BOTTOM, LAYER, LEFT, PARENT, PRODUCTION, RIGHT, START, STOP, SYMBOL, TOP
from hdpccg.forest.productions import Kind, Lattice, Productions

ITEMS, EDGES = 0, 1
"""The places in `Workspace.sizes`."""
FULL = -1
"""What `fill_chart` returns if the workspace is too small."""
FIRST, END = 0, 1
"""Of a cell's items."""
_LEXICAL, _CHAIN, _ROOT = int(Kind.LEXICAL), int(Kind.CHAIN), int(Kind.ROOT)
_RIGHT_ITEM, _FIRST_RULE = 0, 1  # the columns of `Workspace.pairs`
_SLACK = 1e-7  # so that rounding cannot cut the best derivation
_SHRINK = 0.75  # a beam that holds too much is narrowed by this factor until it fits, which saves sorting
_NOTHING: Any = np.int64(0)  # a plain 0 would have Numba compile its callee once more


class Workspace(NamedTuple):
    """One sentence's chart. Item 0 is the missing child."""

    sizes: Ints
    """How many ITEMS and EDGES are in use."""
    cells: Ints
    """[start, width - 1, layer]: the first item, and the one after the last."""
    items: Ints
    """[item, column]: START, STOP, LAYER and SYMBOL, as in a `Forest`."""
    inside: Floats
    """Each item's Viterbi inside score."""
    deficits: Floats
    """Each item's."""
    edges: Ints
    """[edge, column], as in a `Forest`. A lexical edge's RIGHT is minus one minus its candidate in the lattice."""
    edge_scores: Floats
    """Each edge's inside score, until `find_deficits` replaces it with its deficit."""
    best_of_symbol: Floats
    """For the cell being filled: the best inside score of each symbol, or -inf."""
    item_of_symbol: Ints
    """Likewise: its item, or 0 if it is outside the beam."""
    proposed_symbols: Ints
    """Likewise: the symbols that have an edge, so that the two arrays above can be reset without a full sweep."""
    pairs: Ints
    """Scratch space [symbol, 2]."""


@inlined
def propose(work: Workspace, grammar: Productions, edge: int, rule: int, left: int, right: int, below: float) -> int:
    """Write an edge, with its parent's symbol in place of the parent. Returns where the next one goes.

    A full workspace is only counted past, which spares the callers a test in their inner loops.
    """
    if edge < len(work.edges):
        row = np.uint64(edge)
        work.edges[row, PARENT] = grammar.parent[np.uint64(rule)]
        work.edges[row, LEFT] = left
        work.edges[row, RIGHT] = right
        work.edges[row, PRODUCTION] = rule
        work.edge_scores[row] = below + grammar.scores[np.uint64(rule)]
    return edge + 1


@helper
def propose_lexical(work: Workspace, grammar: Productions, lattice: Lattice, token: int) -> int:
    """Propose an edge for each of the token's candidates. Returns where the next one goes."""
    edge = work.sizes[EDGES]
    for candidate in range(lattice.first[token], lattice.first[token + 1]):
        entry = lattice.entries[candidate]
        for rule in range(grammar.first_with_left[_LEXICAL, entry], grammar.first_with_left[_LEXICAL, entry + 1]):
            edge = propose(work, grammar, edge, rule, _NOTHING, -1 - candidate, lattice.scores[candidate])
    return edge


@helper
def _pairs_with_rules(work: Workspace, grammar: Productions, left: int, rights: Ints) -> int:
    """List the right items that some rule joins to the left one. Which do is unpredictable, so there is no branch."""
    first_rules = grammar.first_with_pair[np.uint32(work.items[left, SYMBOL])]
    found = np.uint64(0)
    for right in range(np.uint32(rights[FIRST]), np.uint32(rights[END])):
        rule = first_rules[np.uint32(work.items[right, SYMBOL])]
        work.pairs[found, _RIGHT_ITEM] = right
        work.pairs[found, _FIRST_RULE] = rule
        found += np.uint64(rule != 0)
    return as_int(found)


@helper
def _propose_binary(work: Workspace, grammar: Productions, start: int, stop: int) -> int:
    edge = work.sizes[EDGES]
    for split in range(start + 1, stop):
        lefts = work.cells[start, split - start - 1, TOP]
        rights = work.cells[split, stop - split - 1, TOP]
        for left in range(lefts[FIRST], lefts[END]):
            for pair in range(_pairs_with_rules(work, grammar, left, rights)):
                right = work.pairs[pair, _RIGHT_ITEM]
                first_rule = np.uint32(work.pairs[pair, _FIRST_RULE])
                below = work.inside[np.uint32(left)] + work.inside[np.uint32(right)]
                for rule in range(first_rule, np.uint32(grammar.end_of_pair[first_rule])):
                    edge = propose(work, grammar, edge, as_int(rule), left, right, below)
    return edge


@helper
def propose_unary(work: Workspace, grammar: Productions, start: int, stop: int, layer: int) -> int:
    """Chains build the TOP layer from the BOTTOM one, and roots build the layer ABOVE from the TOP one."""
    edge = work.sizes[EDGES]
    kind = _CHAIN if layer == TOP else _ROOT
    below = work.cells[start, stop - start - 1, layer - 1]
    for item in range(below[FIRST], below[END]):
        symbol = work.items[item, SYMBOL]
        for rule in range(grammar.first_with_left[kind, symbol], grammar.first_with_left[kind, symbol + 1]):
            edge = propose(work, grammar, edge, rule, item, _NOTHING, work.inside[item])
    return edge


@helper
def keep_items(work: Workspace, priors: Floats, end: int, width: float, most: int) -> int:
    """Number the proposed symbols that are within the beam as items. Returns how many symbols were proposed."""
    proposed = 0
    for edge in range(np.uint64(work.sizes[EDGES]), np.uint64(end)):
        parent = np.uint32(work.edges[edge, PARENT])
        best = work.best_of_symbol[parent]
        score = work.edge_scores[edge]
        # Always written, and counted only if it is new, since a branch here would often be mispredicted.
        work.proposed_symbols[np.uint64(proposed)] = parent
        proposed += (best == -np.inf) & (score > best)
        work.best_of_symbol[parent] = score if score > best else best

    # An item's figure of merit is its inside score plus its prior, which stands in for the outside score.
    peak = -np.inf
    floor = np.inf
    for symbol in work.proposed_symbols[:proposed]:
        merit = work.best_of_symbol[symbol] + priors[symbol]
        peak = max(peak, merit)
        floor = min(floor, merit)
    width = min(width, peak - floor)
    first = work.sizes[ITEMS]
    while True:
        item = first
        for symbol in work.proposed_symbols[:proposed]:
            fits = work.best_of_symbol[symbol] + priors[symbol] >= peak - width - _SLACK
            work.item_of_symbol[symbol] = item if fits and item - first < most else 0
            item += fits
        if item - first <= most or width < _SLACK:
            work.sizes[ITEMS] = min(item, first + most)
            return proposed
        width *= _SHRINK


@helper
def keep_edges(work: Workspace, end: int, margin: float, most: int) -> None:
    """Drop the edges that lost their parent, or fall short of its best by more than the margin."""
    first = work.sizes[EDGES]
    while True:
        kept = first
        worst = 0.0
        for edge in range(np.uint64(first), np.uint64(end)):
            symbol = np.uint32(work.edges[edge, PARENT])
            shortfall = work.best_of_symbol[symbol] - work.edge_scores[edge]
            is_kept = (work.item_of_symbol[symbol] != 0) & (shortfall <= margin + _SLACK) & (shortfall < np.inf)
            for column in range(PRODUCTION + 1):
                work.edges[np.uint64(kept), column] = work.edges[edge, column]
            work.edge_scores[np.uint64(kept)] = work.edge_scores[edge]
            worst = max(worst, shortfall if is_kept else 0.0)
            kept += is_kept
        end = kept
        only_ties_are_left = worst < 4 * _SLACK
        if kept - first <= most or only_ties_are_left:
            break
        margin = worst * _SHRINK
    for edge in range(first, end):
        work.edges[edge, PARENT] = work.item_of_symbol[work.edges[edge, PARENT]]
    work.sizes[EDGES] = end


@helper
def write_items(work: Workspace, proposed: int, first_token: int, end_token: int, layer: int) -> None:
    """Fill the rows of the new items, and reset the arrays by symbol for the next cell."""
    for symbol in work.proposed_symbols[:proposed]:
        item = work.item_of_symbol[symbol]
        if item:
            work.items[item, START] = first_token
            work.items[item, STOP] = end_token
            work.items[item, LAYER] = layer
            work.items[item, SYMBOL] = symbol
            work.inside[item] = work.best_of_symbol[symbol]
        work.best_of_symbol[symbol] = -np.inf
        work.item_of_symbol[symbol] = 0


@kernel
def fill_chart(
    work: Workspace,
    grammar: Productions,
    lattice: Lattice,
    sentence: int,
    beam_width: float,
    beam_items: int,
    margin: float,
    cell_edges: int,
) -> int:
    """Parse one sentence. Returns the goal item, 0 if there is none, or FULL if the workspace is too small.

    The beam's fields are as in `Beam`. `cell_edges` is the most edges that one layer of one span may keep.
    """
    offset = lattice.bounds[sentence]
    size = lattice.bounds[sentence + 1] - offset
    symbols = len(work.best_of_symbol)
    work.sizes[ITEMS] = 1
    work.sizes[EDGES] = 0
    goal = 0
    for width in range(1, min(size, work.cells.shape[1]) + 1):
        is_whole = width == size
        for start in range(size - width + 1):
            stop = start + width
            for layer in range(ABOVE + 1 if is_whole else ABOVE):
                if layer != BOTTOM:
                    end = propose_unary(work, grammar, start, stop, layer)
                elif width == 1:
                    end = propose_lexical(work, grammar, lattice, offset + start)
                else:
                    end = _propose_binary(work, grammar, start, stop)
                first_item = work.sizes[ITEMS]
                if end > len(work.edges) or first_item + symbols > len(work.items):
                    return FULL
                # What a beam pruned from the whole sentence would be lost to the roots, and would save nothing.
                cell_width = np.inf if is_whole else beam_width
                cell_items = symbols if is_whole else beam_items
                proposed = keep_items(work, grammar.priors[min(layer, TOP)], end, cell_width, cell_items)
                keep_edges(work, end, margin, cell_edges)
                write_items(work, proposed, offset + start, offset + stop, layer)
                if layer != ABOVE:
                    work.cells[start, width - 1, layer, FIRST] = first_item
                    work.cells[start, width - 1, layer, END] = work.sizes[ITEMS]
                elif work.sizes[ITEMS] > first_item:
                    goal = first_item
    return goal


@kernel
def find_deficits(work: Workspace, goal: int) -> None:
    """The Viterbi outside pass. It fills the items' `deficits`, and turns `edge_scores` into the edges'."""
    for item in range(work.sizes[ITEMS]):
        work.deficits[item] = np.inf
    work.deficits[goal] = 0.0
    for edge in range(work.sizes[EDGES] - 1, -1, -1):
        parent = work.edges[edge, PARENT]
        left = work.edges[edge, LEFT]
        right = max(work.edges[edge, RIGHT], 0)
        deficit = work.deficits[parent] + max(0.0, work.inside[parent] - work.edge_scores[edge] - _SLACK)
        work.edge_scores[edge] = deficit
        work.deficits[left] = min(work.deficits[left], deficit)
        work.deficits[right] = min(work.deficits[right], deficit)


@kernel
def trace_best(work: Workspace, goal: int, best_edges: Ints, found: Ints) -> int:
    """Write one best derivation's edges to `found`, parents first, and return how many there are.

    `find_deficits` must have run. Both arrays have room for every item, and `best_edges` is scratch space.
    """
    for edge in range(work.sizes[EDGES]):
        if work.edge_scores[edge] == 0:
            best_edges[work.edges[edge, PARENT]] = edge
    found[0] = best_edges[goal]
    count = 1
    done = 0
    while done < count:
        for child in work.edges[found[done], LEFT], work.edges[found[done], RIGHT]:
            if child > _NOTHING:
                found[count] = best_edges[child]
                count += 1
        done += 1
    return count
