"""The builder's second pass: copies out the items within the margin, split by their head word and its entry.

The coarse model ignores heads, so an edge's regret with given heads is its own regret plus what each child
loses by having that head. That keeps the pruning exact.
"""

from __future__ import annotations

from typing import NamedTuple

from hdpccg.forest.chart import Workspace
from hdpccg.forest.compiled import Floats, Ints, kernel
from hdpccg.forest.productions import Lattice, Productions

_NODES, _EDGES = 0, 1


class Output(NamedTuple):
    """The tables of a `Forest` as they grow. Node 0 is the missing child."""

    sizes: Ints
    """The nodes and edges in use."""
    nodes: Ints
    losses: Floats
    """How far each node's inside score is below its item's."""
    edges: Ints
    leaf_scores: Floats


@kernel
def copy_out(
    work: Workspace,
    grammar: Productions,
    lattice: Lattice,
    order: Ints,
    spans: Ints,
    out: Output,
    margin: float,
    most: int,
    with_heads: bool,
) -> bool:
    """Append to `out` and return True, unless that takes more than `most` edges. The goal is the last node.

    `order` lists the chart's edges by parent, from the bottom up. `spans` is scratch space for the items' nodes.
    """
    node, written = out.sizes[_NODES], out.sizes[_EDGES]
    spans[0, 0], spans[0, 1] = 0, 1
    previous = 0
    for edge in order:
        item, rule, regret = work.edges[edge, 0], work.edges[edge, 3], work.totals[edge]
        left_item, right_item, candidate = work.edges[edge, 1], max(work.edges[edge, 2], 0), -1 - work.edges[edge, 2]
        if item != previous:
            spans[item, 0], spans[item, 1], previous = node, node, item
        for left in range(spans[left_item, 0], spans[left_item, 1]):
            for right in range(spans[right_item, 0], spans[right_item, 1]):
                total = regret + out.losses[left] + out.losses[right]
                if total > margin:
                    continue
                if written - out.sizes[_EDGES] == most:
                    return False
                child = right if grammar.head[rule] else left
                head, entry = out.nodes[child, 4], out.nodes[child, 5]
                if candidate >= 0:
                    head, entry = work.items[item, 0], grammar.left[rule]
                if not with_heads or work.items[item, 2] == 2:
                    head, entry = -1, -1
                parent, loss = spans[item, 0], total - work.regrets[item]
                while parent < node and (out.nodes[parent, 4] != head or out.nodes[parent, 5] != entry):
                    parent += 1
                if parent == node:
                    for column in range(4):
                        out.nodes[node, column] = work.items[item, column]
                    out.nodes[node, 4], out.nodes[node, 5], out.losses[node] = head, entry, loss
                    node += 1
                    spans[item, 1] = node
                out.losses[parent] = min(out.losses[parent], loss)
                out.edges[written, 0], out.edges[written, 1] = parent, left
                out.edges[written, 2], out.edges[written, 3] = right, rule
                out.leaf_scores[written] = lattice.scores[candidate] if candidate >= 0 else 0.0
                written += 1
    out.sizes[_NODES], out.sizes[_EDGES] = node, written
    return True
