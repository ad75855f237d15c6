"""Reads the best derivations off a batch's scored forest."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

import numpy as np
import torch

from hdpccg.arrays import Floats, Ints
from hdpccg.forest import inference
from hdpccg.forest.forest import NOTHING, PARENT, PRODUCTION, START, STOP, Forest
from hdpccg.forest.inference import Graph
from hdpccg.forest.productions import Kind, Productions
from hdpccg.supervised.model import ScoredForest

_LOWEST_PARTITION = -1e30  # finite, so that a sentence with no derivation gives -inf and not NaN


class Found(NamedTuple):
    """One derivation, or one sentence's fragments."""

    row: int
    """The sentence's place in its batch."""
    rank: int
    edges: Ints
    """In postorder."""
    productions: Ints
    """Of those edges."""
    log_prob: float
    """-inf for fragments."""
    entry_probabilities: Floats | None
    """Of each token's lexical entry, for a whole derivation, if they were asked for."""


def best_derivations(
    scored: ScoredForest, grammar: Productions, device: torch.device, nbest: int, normalise: bool, confidences: bool
) -> Iterator[Found]:
    """At most `nbest` for each sentence. With `normalise`, their scores are shares of their forest's."""
    forest = scored.forest
    if (forest.goals == NOTHING).all():
        return
    graph = Graph.of(forest, device)
    scores = torch.from_numpy(scored.scores).to(device)
    log_probs, owners, edges = (part.cpu().numpy() for part in inference.best(graph, scores, nbest))
    by_edge = None
    if normalise or confidences:
        inside = inference.inside(graph, scores)
        if normalise:
            partitions = inside.log_partitions.cpu().numpy().clip(min=_LOWEST_PARTITION)
            log_probs = np.minimum(0, log_probs - partitions[:, None])
        if confidences:
            by_edge = _entry_probabilities(forest, grammar, inference.marginals(graph, inside.shares).cpu().numpy())

    for owner, tree in _in_postorder(forest, owners, edges):
        row, rank = divmod(owner, nbest)
        productions = forest.edges[tree, PRODUCTION]
        if grammar.kind[productions[-1]] != Kind.ROOT:
            yield Found(row, rank, tree, productions, -inf, None)
        else:
            of_entries = None if by_edge is None else by_edge[tree[grammar.kind[productions] == Kind.LEXICAL]]
            yield Found(row, rank, tree, productions, log_probs[row, rank], of_entries)


def _entry_probabilities(forest: Forest, grammar: Productions, marginals: Floats) -> Floats:
    """For each lexical edge, the probability that its token has its entry. Several edges may share the two."""
    productions = forest.edges[:, PRODUCTION]
    lexical = np.flatnonzero(grammar.kind[productions] == Kind.LEXICAL)
    tokens = forest.nodes[forest.edges[lexical, PARENT], START].astype(np.int64)
    entries = grammar.left[productions[lexical]]
    _, pairs = np.unique(tokens << 32 | entries, return_inverse=True)
    by_edge = np.full(len(marginals), -inf)
    by_edge[lexical] = np.bincount(pairs, marginals[lexical])[pairs]
    return by_edge


def _in_postorder(forest: Forest, owners: Ints, edges: Ints) -> Iterator[tuple[int, Ints]]:
    """Each derivation of `inference.Best`, with its edges in postorder: by where they end, and then by level."""
    parents = forest.edges[edges, PARENT]
    order = np.lexsort((parents, forest.nodes[parents, STOP], owners))
    distinct_owners, firsts = np.unique(owners[order], return_index=True)
    return zip(distinct_owners.tolist(), np.split(edges[order], firsts[1:]), strict=False)
