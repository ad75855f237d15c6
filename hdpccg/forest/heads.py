"""The builder's second pass: copies out the items within the margin, split by their head word and its entry.

Parsing with head words from the start would multiply every cell by its width. Here only the items that survived are
split. The coarse model ignores heads, so an edge's deficit with given heads is its own deficit plus what each child
loses by having that head and not its best one. That keeps the pruning exact.
"""

from __future__ import annotations

from typing import NamedTuple

from hdpccg.arrays import Floats, Ints
from hdpccg.compiled import kernel
from hdpccg.forest.chart import Workspace
from hdpccg.forest.forest import ABOVE, ENTRY, HEAD, LAYER, LEFT, NO_HEAD, NOTHING, PARENT, PRODUCTION, RIGHT, START
from hdpccg.forest.productions import Lattice, Productions

NODES, EDGES = 0, 1
"""The places in `GrowingForest.sizes`."""
_FIRST, _END = 0, 1  # of an item's nodes


class GrowingForest(NamedTuple):
    """The tables of a `Forest` while sentences are appended to them. Node 0 is the missing child."""

    sizes: Ints
    """How many NODES and EDGES are in use."""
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
    nodes_of_item: Ints,
    out: GrowingForest,
    margin: float,
    most: int,
    with_heads: bool,
) -> bool:
    """Append one sentence to `out` and return True, unless that takes more than `most` edges. Its goal comes last.

    `order` lists the chart's edges by parent, from the bottom up. `nodes_of_item` is scratch space [item, 2], for the
    range of nodes that each item has become.
    """
    next_node = out.sizes[NODES]
    next_edge = out.sizes[EDGES]
    nodes_of_item[NOTHING, _FIRST] = NOTHING
    nodes_of_item[NOTHING, _END] = NOTHING + 1
    previous_item = NOTHING
    for edge in order:
        item = work.edges[edge, PARENT]
        left_item = work.edges[edge, LEFT]
        right_item = max(work.edges[edge, RIGHT], NOTHING)
        candidate = -1 - work.edges[edge, RIGHT]  # negative unless the edge is lexical
        rule = work.edges[edge, PRODUCTION]
        if item != previous_item:
            nodes_of_item[item, _FIRST] = next_node
            nodes_of_item[item, _END] = next_node
            previous_item = item
        for left in range(nodes_of_item[left_item, _FIRST], nodes_of_item[left_item, _END]):
            for right in range(nodes_of_item[right_item, _FIRST], nodes_of_item[right_item, _END]):
                deficit = work.edge_scores[edge] + out.losses[left] + out.losses[right]
                if deficit > margin:
                    continue
                if next_edge - out.sizes[EDGES] == most:
                    return False

                head_child = right if grammar.head[rule] else left
                head = out.nodes[head_child, HEAD]
                entry = out.nodes[head_child, ENTRY]
                if candidate >= 0:
                    head = work.items[item, START]
                    entry = grammar.left[rule]
                if not with_heads or work.items[item, LAYER] == ABOVE:
                    head = NO_HEAD
                    entry = NO_HEAD

                # Find this item's node with that head, or add it.
                loss = deficit - work.deficits[item]
                parent = nodes_of_item[item, _FIRST]
                while parent < next_node and (out.nodes[parent, HEAD] != head or out.nodes[parent, ENTRY] != entry):
                    parent += 1
                if parent == next_node:
                    for column in range(HEAD):
                        out.nodes[parent, column] = work.items[item, column]
                    out.nodes[parent, HEAD] = head
                    out.nodes[parent, ENTRY] = entry
                    out.losses[parent] = loss
                    next_node += 1
                    nodes_of_item[item, _END] = next_node
                out.losses[parent] = min(out.losses[parent], loss)

                out.edges[next_edge, PARENT] = parent
                out.edges[next_edge, LEFT] = left
                out.edges[next_edge, RIGHT] = right
                out.edges[next_edge, PRODUCTION] = rule
                out.leaf_scores[next_edge] = lattice.scores[candidate] if candidate >= 0 else 0.0
                next_edge += 1
    out.sizes[NODES] = next_node
    out.sizes[EDGES] = next_edge
    return True
