"""A batch of packed forests.

A *node* is a span with a symbol and, if the model needs it, a head word. An *edge* is one way to build a node from at
most two others. Both are rows of integer tables, with the columns named below, and the tokens of all sentences are
numbered end to end.

Each span has layers, so that unary rules need no search for cycles: a binary or lexical edge builds a BOTTOM node, and
one chain of unary rules builds a TOP node from that. A node's *level* orders spans by width and then by layer. Rows are
sorted by level, so inference can treat each level of a whole batch in one tensor operation.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from hdpccg.arrays import Bools, Floats, Ints
from hdpccg.forest.tuples import hashed

START, STOP, LAYER, SYMBOL, HEAD, ENTRY, LABEL, ODDS = range(8)
"""The columns of a node."""
PARENT, LEFT, RIGHT, PRODUCTION = range(4)
"""The columns of an edge."""
EDGE_NODES: Final = slice(PARENT, PRODUCTION)
"""The columns of an edge that hold nodes."""
BOTTOM, TOP, ABOVE = range(3)
"""The layers of a span. Goals and glued fragments lie above."""
_LAYERS = 3
NOTHING: Final = 0
"""The node that stands for a missing child, and for the goal of a sentence with no derivation."""
NO_HEAD: Final = -1
NOTHING_ROW: Final = (0, 0, 0, 0, NO_HEAD, NO_HEAD)


@dataclass(frozen=True)
class Forest:
    """Nodes and edges, the rows of two tables. Both are sorted by level: no child is on its parent's level."""

    bounds: Ints
    """Each sentence's first token, and the number of tokens."""
    nodes: Ints
    """[node, column]. START and STOP are tokens. HEAD is a token and ENTRY its lexical entry, or both are NO_HEAD.

    Only a forest with latent labels has the columns LABEL, and ODDS: a class of how likely the label is.
    """
    edges: Ints
    """[edge, column]. A lexical edge has no children, and a unary one no RIGHT."""
    leaf_scores: Floats
    """For each edge: the lattice's score if it is lexical, and otherwise 0."""
    goals: Ints
    """Each sentence's top node."""

    @classmethod
    def sorted(cls, bounds: Ints, nodes: Ints, edges: Ints, leaf_scores: Floats, goals: Ints) -> Forest:
        """The forest of rows that come in any order, with NOTHING first."""
        levels = _levels(nodes)
        node_order = np.argsort(levels, kind="stable")
        edge_order = np.argsort(levels[edges[:, PARENT]], kind="stable")
        new_numbers = np.empty(len(nodes), np.int32)
        new_numbers[node_order] = np.arange(len(nodes))
        nodes = nodes.take(node_order, 0).astype(np.int32, copy=False)
        edges = edges.take(edge_order, 0).astype(np.int32, copy=False)
        edges[:, EDGE_NODES] = new_numbers[edges[:, EDGE_NODES]]
        return cls(bounds, nodes, edges, leaf_scores[edge_order].astype(np.float32), new_numbers[goals])

    def level_bounds(self) -> tuple[list[int], list[int]]:
        """Where each level's nodes begin and where its edges do, each followed by the end of the last level."""
        levels = _levels(self.nodes)
        node_bounds = np.append(np.flatnonzero(np.diff(levels)) + 1, len(levels))
        edge_starts = np.searchsorted(levels[self.edges[:, PARENT]], levels[node_bounds[:-1]])
        return node_bounds.tolist(), [*edge_starts.tolist(), len(self.edges)]

    def at(self, role: int) -> Ints:
        """The row of each edge's PARENT, LEFT or RIGHT."""
        return self.nodes.take(self.edges[:, role], 0)

    def sentence_of(self, tokens: Ints) -> Ints:
        """The sentence that each of these tokens is in."""
        return np.searchsorted(self.bounds, tokens, "right") - 1

    def keeping(self, edges: Bools) -> Forest:
        """The derivations that use only these edges.

        A pass upwards finds the nodes that can still be built, and one downwards those that a goal still uses.
        """
        _, edge_bounds = self.level_bounds()
        levels = [slice(start, stop) for start, stop in pairwise(edge_bounds)]
        parent, left, right, _ = self.edges.T
        kept = edges.copy()
        is_built = np.zeros(len(self.nodes), bool)
        is_built[NOTHING] = True
        for level in levels:
            kept[level] &= is_built[left[level]] & is_built[right[level]]
            is_built[parent[level][kept[level]]] = True

        goals = np.where(is_built[self.goals], self.goals, NOTHING)
        is_used = np.zeros(len(self.nodes), bool)
        is_used[NOTHING] = True
        is_used[goals] = True
        for level in reversed(levels):
            kept[level] &= is_used[parent[level]]
            is_used[left[level][kept[level]]] = True
            is_used[right[level][kept[level]]] = True

        new_numbers = (np.cumsum(is_used) - 1).astype(np.int32)
        rows = self.edges[kept]
        rows[:, EDGE_NODES] = new_numbers[rows[:, EDGE_NODES]]
        return Forest(self.bounds, self.nodes[is_used], rows, self.leaf_scores[kept], new_numbers[goals])

    def including(self, other: Forest) -> Forest:
        """With the edges of a small forest over the same sentences, merged where the nodes are the same.

        Training uses this to put back a gold derivation that pruning has lost.
        """
        our_numbers = _positions(hashed(other.nodes), hashed(self.nodes))
        is_new_node = our_numbers < 0
        our_numbers[is_new_node] = len(self.nodes) + np.arange(is_new_node.sum())
        their_edges = other.edges.copy()
        their_edges[:, EDGE_NODES] = our_numbers[other.edges[:, EDGE_NODES]]
        is_new_edge = _positions(hashed(their_edges), hashed(self.edges)) < 0
        return Forest.sorted(
            self.bounds,
            np.concatenate((self.nodes, other.nodes[is_new_node])),
            np.concatenate((self.edges, their_edges[is_new_edge])),
            np.concatenate((self.leaf_scores, other.leaf_scores[is_new_edge])),
            np.where(self.goals == NOTHING, our_numbers[other.goals], self.goals),
        )


def _levels(nodes: Ints) -> Ints:
    levels = (nodes[:, STOP] - nodes[:, START]) * _LAYERS + nodes[:, LAYER]
    # NumPy sorts 16-bit integers by radix, in linear time.
    return levels.astype(np.int16) if levels.max() <= np.iinfo(np.int16).max else levels


def _positions(few: NDArray[Any], many: NDArray[Any]) -> Ints:
    """Where each of the distinct `few` is among `many`, or -1. Only the few are sorted."""
    order = np.argsort(few)
    nearest = order[np.searchsorted(few[order], many).clip(max=len(few) - 1)]
    found = np.flatnonzero(few[nearest] == many)
    positions = np.full(len(few), -1)
    positions[nearest[found]] = found
    return positions
