"""Joint forests, in which each node of a target derivation also has a CFG label.

A node becomes one copy for each label that its span may have, and an edge one copy for each combination of its three
nodes' labels. Applied to a gold tree, this gives a small forest whose partition function sums the labels out. So the
latent variables need no inference code of their own.
"""

from __future__ import annotations

from typing import Final, NamedTuple

import numpy as np

from hdpccg.arrays import Floats, Ints, items_of_runs, positions_in_runs, starts_of
from hdpccg.forest.forest import ABOVE, EDGE_NODES, LAYER, LEFT, NOTHING, PARENT, RIGHT, START, STOP, TOP, Forest

NO_PHRASE: Final = 0
"""The label of a span that the CFG has no phrase for. The formalisms disagree too often to forbid those."""


def span_keys(nodes: Ints) -> Ints:
    """One integer for each node's span, which sorts by start and then by stop."""
    return (nodes[:, START].astype(np.int64) << 32) | nodes[:, STOP]


class SpanLabels(NamedTuple):
    """The labels that spans may have, sorted by span."""

    keys: Ints
    labels: Ints
    """A row for each: its LABEL and ODDS."""
    scores: Floats
    """For one word: the coarse supertagger's log probability."""


def with_labels(forest: Forest, spans: SpanLabels) -> Forest:
    """Every derivation with every labelling of its spans. A unary chain keeps its span's label."""
    return with_labels_and_originals(forest, spans)[0]


def with_labels_and_originals(forest: Forest, spans: SpanLabels) -> tuple[Forest, Ints]:
    """That forest, and for each of its edges, the one in `forest` that it is a copy of."""
    # Copy the nodes. An *option* is a row of `spans`, or one more row, for NO_PHRASE.
    keys = span_keys(forest.nodes)
    first_options = np.searchsorted(spans.keys, keys)
    label_counts = np.searchsorted(spans.keys, keys, "right") - first_options
    has_no_label = (label_counts == 0) | (forest.nodes[:, LAYER] == ABOVE)
    first_options[has_no_label] = len(spans.keys)
    label_counts[has_no_label] = 1
    first_copies = starts_of(label_counts).astype(np.int32)
    options = items_of_runs(first_options, label_counts)
    labels = np.vstack((spans.labels, (NO_PHRASE, 0))).astype(np.int32).take(options, 0)
    nodes = np.column_stack((np.repeat(forest.nodes, label_counts, 0), labels))

    # Copy the edges. A copy's number, read in mixed radix, gives the choice of label for each of its three nodes.
    choices = label_counts.take(forest.edges[:, EDGE_NODES])
    is_chain = forest.nodes[:, LAYER].take(forest.edges[:, PARENT]) == TOP
    choices[is_chain, LEFT] = 1
    copies = choices[:, PARENT] * choices[:, LEFT] * choices[:, RIGHT]
    originals = np.repeat(np.arange(len(copies)), copies)
    rest, right_choice = np.divmod(positions_in_runs(copies), choices[:, RIGHT][originals])
    parent_choice, left_choice = np.divmod(rest, choices[:, LEFT][originals])
    left_choice = np.where(is_chain[originals], parent_choice, left_choice)
    edges = forest.edges.take(originals, 0)
    edges[:, PARENT] = first_copies.take(edges[:, PARENT]) + parent_choice
    edges[:, LEFT] = first_copies.take(edges[:, LEFT]) + left_choice
    edges[:, RIGHT] = first_copies.take(edges[:, RIGHT]) + right_choice

    leaves = np.flatnonzero(edges[:, LEFT] == NOTHING)
    leaf_scores = forest.leaf_scores[originals]
    leaf_scores[leaves] += np.append(spans.scores, 0)[options[edges[leaves, PARENT]]]
    return Forest(forest.bounds, nodes, edges, leaf_scores, first_copies[forest.goals]), originals
