"""The builder's first pass: beam CKY under the coarse model, which gives each edge its regret.

An edge's regret is how far the best derivation through it falls short of the best of all. Keeping the edges
whose regret is within a margin keeps whole derivations, and so leaves no dead ends.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from hdpccg.forest.compiled import Floats, Ints, helper, kernel
from hdpccg.forest.productions import Kind, Lattice, Productions

_LEXICAL, _CHAIN, _ROOT = int(Kind.LEXICAL), int(Kind.CHAIN), int(Kind.ROOT)
_SLACK = 1e-7  # so that rounding cannot cut the best derivation
_SHRINK = 0.75
_ITEMS, _EDGES = 0, 1
_NOTHING: Any = np.int64(0)  # a plain 0 would have Numba compile its callee once more
FULL = -1


class Workspace(NamedTuple):
    """One sentence's chart. Item 0 is the missing child."""

    sizes: Ints
    """The items and edges in use."""
    cells: Ints
    """[start, width - 1, layer]: the first item, and the one after the last."""
    items: Ints
    """Start, stop, layer and symbol."""
    inside: Floats
    regrets: Floats
    edges: Ints
    """Parent, left, right and production. A lexical edge's `right` is minus one minus its candidate."""
    totals: Floats
    """Each edge's inside score."""
    best: Floats
    """By symbol, for the cell being filled."""
    slots: Ints
    touched: Ints


@helper
def _propose(work: Workspace, grammar: Productions, edge: int, rule: int, left: int, right: int, below: float) -> int:
    """Write an edge that has its parent's symbol in place of the parent. Returns where the next one goes."""
    if edge < len(work.edges):
        work.edges[edge, 0], work.edges[edge, 1] = grammar.parent[rule], left
        work.edges[edge, 2], work.edges[edge, 3] = right, rule
        work.totals[edge] = below + grammar.scores[rule]
    return edge + 1


@helper
def _fill(
    work: Workspace, grammar: Productions, lattice: Lattice, token: int, start: int, stop: int, layer: int
) -> int:
    """Propose the edges of one layer of one span; `token` is the sentence's first. Returns the end of them."""
    edge, firsts = work.sizes[_EDGES], grammar.first_with_left
    if layer > 0:
        kind = _CHAIN if layer == 1 else _ROOT
        below = work.cells[start, stop - start - 1, layer - 1]
        for item in range(below[0], below[1]):
            for rule in range(firsts[kind, work.items[item, 3]], firsts[kind, work.items[item, 3] + 1]):
                edge = _propose(work, grammar, edge, rule, item, _NOTHING, work.inside[item])
    elif stop - start == 1:
        for candidate in range(lattice.first[token + start], lattice.first[token + stop]):
            entry = lattice.entries[candidate]
            for rule in range(firsts[_LEXICAL, entry], firsts[_LEXICAL, entry + 1]):
                edge = _propose(work, grammar, edge, rule, _NOTHING, -1 - candidate, lattice.scores[candidate])
    for split in range(start + 1, stop if layer == 0 else 0):
        lefts, rights = work.cells[start, split - start - 1, 1], work.cells[split, stop - split - 1, 1]
        for left in range(lefts[0], lefts[1]):
            first = work.items[left, 3]
            for right in range(rights[0], rights[1]):
                second = work.items[right, 3]
                rule = grammar.first_with_pair[first, second]
                while rule and grammar.right[rule] == second and grammar.left[rule] == first:  # a chain's right is 0
                    edge = _propose(work, grammar, edge, rule, left, right, work.inside[left] + work.inside[right])
                    rule += 1
    return edge


@helper
def _keep_items(work: Workspace, priors: Floats, end: int, width: float, most: int) -> int:
    """Make items of the proposed symbols that are within the beam. Returns how many symbols were proposed."""
    proposed, peak, floor = 0, -np.inf, np.inf
    for edge in range(work.sizes[_EDGES], end):
        symbol = work.edges[edge, 0]
        if work.totals[edge] > work.best[symbol]:
            if work.best[symbol] == -np.inf:
                work.touched[proposed] = symbol
                proposed += 1
            work.best[symbol] = work.totals[edge]
    for symbol in work.touched[:proposed]:
        peak, floor = max(peak, work.best[symbol] + priors[symbol]), min(floor, work.best[symbol] + priors[symbol])
    width, first = min(width, peak - floor), work.sizes[_ITEMS]
    while True:
        item = first
        for symbol in work.touched[:proposed]:
            fits = work.best[symbol] + priors[symbol] >= peak - width - _SLACK
            work.slots[symbol] = item if fits and item - first < most else 0
            item += fits
        if item - first <= most or width < _SLACK:
            work.sizes[_ITEMS] = min(item, first + most)
            return proposed
        width *= _SHRINK


@helper
def _keep_edges(work: Workspace, end: int, margin: float, most: int) -> None:
    """Drop the edges that lost their parent, or fall short of its best by more than the margin."""
    first = work.sizes[_EDGES]
    while True:
        kept, worst = first, 0.0
        for edge in range(first, end):
            symbol = work.edges[edge, 0]
            shortfall = work.best[symbol] - work.totals[edge]
            if work.slots[symbol] and shortfall <= margin + _SLACK and shortfall < np.inf:
                for column in range(4):
                    work.edges[kept, column] = work.edges[edge, column]
                work.totals[kept], worst = work.totals[edge], max(worst, shortfall)
                kept += 1
        end, margin = kept, worst * _SHRINK
        if kept - first <= most or worst < 4 * _SLACK:
            break
    for edge in range(first, end):
        work.edges[edge, 0] = work.slots[work.edges[edge, 0]]
    work.sizes[_EDGES] = end


@kernel
def fill_chart(
    work: Workspace,
    grammar: Productions,
    lattice: Lattice,
    sentence: int,
    width: float,
    items: int,
    margin: float,
    cell_edges: int,
) -> int:
    """Returns the goal item, 0 if there is none, or FULL if the workspace is too small."""
    token, size = lattice.bounds[sentence], lattice.bounds[sentence + 1] - lattice.bounds[sentence]
    work.sizes[_ITEMS], work.sizes[_EDGES] = 1, 0
    goal = 0
    for span in range(1, min(size, work.cells.shape[1]) + 1):
        is_whole = span == size  # what is pruned there is lost to the roots, and saves nothing
        for start in range(size - span + 1):
            for layer in range(3 if is_whole else 2):
                end, first = _fill(work, grammar, lattice, token, start, start + span, layer), work.sizes[_ITEMS]
                if end > len(work.edges) or first + len(work.best) > len(work.items):
                    return FULL
                beam, most = (np.inf, len(work.best)) if is_whole else (width, items)
                proposed = _keep_items(work, grammar.priors[min(layer, 1)], end, beam, most)
                _keep_edges(work, end, margin, cell_edges)
                for symbol in work.touched[:proposed]:
                    item = work.slots[symbol]
                    if item:
                        work.items[item, 0], work.items[item, 1] = token + start, token + start + span
                        work.items[item, 2], work.items[item, 3] = layer, symbol
                        work.inside[item] = work.best[symbol]
                    work.best[symbol], work.slots[symbol] = -np.inf, 0
                if layer < 2:
                    work.cells[start, span - 1, layer, 0] = first
                    work.cells[start, span - 1, layer, 1] = work.sizes[_ITEMS]
                elif work.sizes[_ITEMS] > first:
                    goal = first
    return goal


@kernel
def find_regrets(work: Workspace, goal: int) -> None:
    """Fill the items' `regrets`, and turn the edges' `totals` into theirs."""
    for item in range(work.sizes[_ITEMS]):
        work.regrets[item] = np.inf
    work.regrets[goal] = 0.0
    for edge in range(work.sizes[_EDGES] - 1, -1, -1):
        parent, left, right = work.edges[edge, 0], work.edges[edge, 1], max(work.edges[edge, 2], 0)
        regret = work.regrets[parent] + max(0.0, work.inside[parent] - work.totals[edge] - _SLACK)
        work.totals[edge] = regret
        work.regrets[left], work.regrets[right] = min(work.regrets[left], regret), min(work.regrets[right], regret)
