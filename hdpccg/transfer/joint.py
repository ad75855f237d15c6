"""Joint forests, in which each node of a target derivation also has a CFG label."""

from __future__ import annotations

from typing import Final, NamedTuple

import numpy as np

from hdpccg.forest.compiled import Floats, Ints
from hdpccg.forest.forest import ABOVE, LAYER, LEFT, NOTHING, PARENT, PRODUCTION, RIGHT, START, STOP, TOP, Forest

NO_PHRASE: Final = 0
"""The label of a span that the CFG has no phrase for. The formalisms disagree too often to forbid those."""


def span_keys(nodes: Ints) -> Ints:
    return nodes[:, START].astype(np.int64) << 32 | nodes[:, STOP]


class SpanLabels(NamedTuple):
    """The labels that spans may have, sorted by span."""

    keys: Ints
    labels: Ints
    """A row for each: its LABEL and ODDS."""
    scores: Floats
    """For one word: the coarse supertagger's log probability."""


def with_labels(forest: Forest, spans: SpanLabels) -> Forest:
    """Every derivation with every labelling of its spans. A unary chain keeps its span's label."""
    keys = span_keys(forest.nodes)
    first = np.searchsorted(spans.keys, keys)
    counts = np.where(forest.nodes[:, LAYER] == ABOVE, 0, np.searchsorted(spans.keys, keys, "right") - first)
    first[counts == 0], counts = len(spans.keys), counts.clip(min=1)
    starts = (np.cumsum(counts) - counts).astype(np.int32)
    options = np.repeat(first - starts, counts) + np.arange(counts.sum())
    labels = np.vstack((spans.labels, (NO_PHRASE, 0))).astype(np.int32).take(options, 0)
    nodes = np.column_stack((np.repeat(forest.nodes, counts, 0), labels))

    choices = counts.take(forest.edges[:, :PRODUCTION])
    is_chain = forest.nodes[:, LAYER].take(forest.edges[:, PARENT]) == TOP
    choices[is_chain, LEFT] = 1
    copies = choices[:, PARENT] * choices[:, LEFT] * choices[:, RIGHT]
    origin = np.repeat(np.arange(len(copies)), copies)
    rest, right = np.divmod(np.arange(len(origin)) - (np.cumsum(copies) - copies)[origin], choices[:, RIGHT][origin])
    parent, left = np.divmod(rest, choices[:, LEFT][origin])
    edges = forest.edges.take(origin, 0)
    for role, choice in (PARENT, parent), (LEFT, np.where(is_chain[origin], parent, left)), (RIGHT, right):
        edges[:, role] = starts.take(edges[:, role]) + choice

    leaf_scores, leaves = forest.leaf_scores[origin], np.flatnonzero(edges[:, LEFT] == NOTHING)
    leaf_scores[leaves] += np.append(spans.scores, 0)[options[edges[leaves, PARENT]]]
    return Forest(forest.bounds, nodes, edges, leaf_scores, starts[forest.goals])
