"""A batch of packed forests."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from hdpccg.forest.compiled import Floats, Ints
from hdpccg.forest.tuples import hashed

START, STOP, LAYER, SYMBOL, HEAD, ENTRY, LABEL, ODDS = range(8)
PARENT, LEFT, RIGHT, PRODUCTION = range(4)
BOTTOM, TOP, ABOVE = range(3)
"""The layers of a span. Goals and glued fragments lie above."""
NOTHING: Final = 0
"""The node that stands for a missing child, and for the goal of a sentence with no derivation."""


@dataclass(frozen=True)
class Forest:
    """Nodes and edges, the rows of two tables. Both are sorted by level: no child is on its parent's level."""

    bounds: Ints
    """Each sentence's first token, and the number of tokens."""
    nodes: Ints
    """START and STOP are tokens. HEAD is a token and ENTRY its lexical entry, or both are -1.

    Only a forest with latent labels has the columns LABEL, and ODDS: a class of how likely the label is.
    """
    edges: Ints
    leaf_scores: Floats
    """For each edge: the lattice's score if it is lexical, and otherwise 0."""
    goals: Ints

    @classmethod
    def sorted(cls, bounds: Ints, nodes: Ints, edges: Ints, leaf_scores: Floats, goals: Ints) -> Forest:
        """From rows in any order, with NOTHING first."""
        levels = _levels(nodes)
        order = np.argsort(levels, kind="stable")
        renumbered = np.empty(len(nodes), np.int32)
        renumbered[order] = np.arange(len(nodes))
        by_level = np.argsort(levels[edges[:, PARENT]], kind="stable")
        edges = edges.take(by_level, 0).astype(np.int32, copy=False)
        edges[:, :PRODUCTION] = renumbered[edges[:, :PRODUCTION]]
        nodes = nodes.take(order, 0).astype(np.int32, copy=False)
        return cls(bounds, nodes, edges, leaf_scores[by_level].astype(np.float32), renumbered[goals])

    def level_bounds(self) -> tuple[list[int], list[int]]:
        """Where each level's nodes and edges begin, and where the last ends."""
        levels = _levels(self.nodes)
        nodes = np.append(np.flatnonzero(np.diff(levels)) + 1, len(levels))
        edges = np.searchsorted(levels[self.edges[:, PARENT]], levels[nodes[:-1]])
        return nodes.tolist(), [*edges.tolist(), len(self.edges)]

    def at(self, role: int) -> Ints:
        """The row of each edge's PARENT, LEFT or RIGHT."""
        return self.nodes.take(self.edges[:, role], 0)

    def sentence_of(self, tokens: Ints) -> Ints:
        return np.searchsorted(self.bounds, tokens, "right") - 1

    def keeping(self, edges: NDArray[np.bool_]) -> Forest:
        """The derivations that use only these edges."""
        starts = self.level_bounds()[1]
        levels = [slice(*pair) for pair in pairwise(starts)]
        parent, left, right, _ = self.edges.T
        kept, built, used = edges.copy(), np.zeros(len(self.nodes), bool), np.zeros(len(self.nodes), bool)
        built[NOTHING] = used[NOTHING] = True
        for level in levels:
            kept[level] &= built[left[level]] & built[right[level]]
            built[parent[level][kept[level]]] = True
        goals = np.where(built[self.goals], self.goals, NOTHING)
        used[goals] = True
        for level in reversed(levels):
            kept[level] &= used[parent[level]]
            used[self.edges[level][kept[level], LEFT:PRODUCTION]] = True
        renumbered, rows = (np.cumsum(used) - 1).astype(np.int32), self.edges[kept]
        rows[:, :PRODUCTION] = renumbered[rows[:, :PRODUCTION]]
        return Forest(self.bounds, self.nodes[used], rows, self.leaf_scores[kept], renumbered[goals])

    def including(self, other: Forest) -> Forest:
        """With the edges of a small forest over the same sentences, merged where the nodes are the same."""
        same = _positions(hashed(other.nodes), hashed(self.nodes))
        is_new = same < 0
        same[is_new] = len(self.nodes) + np.arange(is_new.sum())
        moved = replace(other, edges=other.edges.copy())
        moved.edges[:, :PRODUCTION] = same[other.edges[:, :PRODUCTION]]
        added = _positions(hashed(moved.edges), hashed(self.edges)) < 0
        return Forest.sorted(
            self.bounds,
            np.concatenate((self.nodes, other.nodes[is_new])),
            np.concatenate((self.edges, moved.edges[added])),
            np.concatenate((self.leaf_scores, other.leaf_scores[added])),
            np.where(self.goals == NOTHING, same[other.goals], self.goals),
        )


def _levels(nodes: Ints) -> Ints:
    levels = (nodes[:, STOP] - nodes[:, START]) * 3 + nodes[:, LAYER]
    return levels.astype(np.int16) if levels.max() < 1 << 15 else levels  # NumPy sorts these by radix


def _positions(few: NDArray[Any], many: NDArray[Any]) -> Ints:
    """Where each of the distinct `few` is among `many`, or -1. Only the few are sorted."""
    order = np.argsort(few)
    nearest = order[np.searchsorted(few[order], many).clip(max=len(few) - 1)]
    found = np.flatnonzero(few[nearest] == many)
    positions = np.full(len(few), -1)
    positions[nearest[found]] = found
    return positions
