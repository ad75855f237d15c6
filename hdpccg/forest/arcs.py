"""Scores for the dependencies of a derivation, beside those of its words' entries and its rules.

A binary edge makes one child's head word a dependent of the other's, and a root edge makes its head word depend on the
root. Both are scored by that arc, and by how well their production's *label* suits the arc.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hdpccg.arrays import Floats, Ints
from hdpccg.forest.forest import HEAD, LEFT, PARENT, PRODUCTION, RIGHT, Forest
from hdpccg.forest.productions import Kind, Productions


class Arcs(NamedTuple):
    """For a padded batch of sentences. A dependent counts from 0, and a governor from 1, with 0 for the root."""

    scores: Floats
    """[sentence, dependent, governor], and -inf for an arc that is not to be tried."""
    best_before: Floats
    """[sentence, dependent, start]: the best score with the root or a word before `start`."""
    best_after: Floats
    """[sentence, dependent, stop]: the best score with a word from `stop` on."""
    label_rows: Ints
    """[sentence, dependent, governor]: the arc's row of `label_scores`."""
    label_scores: Floats
    """[row, label]."""
    labels: Ints
    """Each production's."""

    @classmethod
    def of(cls, scores: Floats, labels: Ints, label_scores: Floats | None = None) -> Arcs:
        """Index the arcs.

        Args:
            scores: as the field. The padding is -inf.
            labels: likewise.
            label_scores: a row for each finite score, in the order of `np.nonzero`. If None, all labels score 0.

        >>> arcs = Arcs.of(np.array([[[-3.0, -np.inf, -1.0], [-2.0, -4.0, -np.inf]]]), labels=np.zeros(5, int))
        >>> arcs.best_before[0, 0].tolist(), arcs.best_after[0, 0].tolist()
        ([-3.0, -3.0, -1.0], [-1.0, -1.0, -inf])
        """
        scores = np.ascontiguousarray(scores, np.float32)
        best_after = np.full_like(scores, -np.inf)
        best_after[..., :-1] = np.maximum.accumulate(scores[..., :0:-1], 2)[..., ::-1]
        label_rows = np.zeros(scores.shape, np.int32)
        if label_scores is None:
            label_scores = np.zeros((1, labels.max() + 1))
        else:
            label_rows[scores > -np.inf] = np.arange(len(label_scores))
        return cls(
            scores,
            np.maximum.accumulate(scores, 2),
            best_after,
            label_rows,
            np.ascontiguousarray(label_scores, np.float32),
            labels.astype(np.int32),
        )

    def edge_scores(self, forest: Forest, grammar: Productions) -> Floats:
        """What each edge of a forest with heads gains by its arc, if it makes one."""
        edges, *arc = arcs_of_edges(forest, grammar)
        labels = self.labels[forest.edges[edges, PRODUCTION]]
        scores = np.zeros(len(forest.edges))
        scores[edges] = self.scores[*arc] + self.label_scores[self.label_rows[*arc], labels]
        return scores


class EdgeArcs(NamedTuple):
    """The edges that make an arc, each with its place in `Arcs.scores`."""

    edges: Ints
    sentences: Ints
    dependents: Ints
    governors: Ints


def arcs_of_edges(forest: Forest, grammar: Productions) -> EdgeArcs:
    """The arcs of a forest with heads."""
    kinds = grammar.kind[forest.edges[:, PRODUCTION]]
    edges = np.flatnonzero((kinds == Kind.BINARY) | (kinds == Kind.ROOT))
    is_root = kinds[edges] == Kind.ROOT
    rows = forest.edges[edges]
    dependent_is_left = is_root | (grammar.head[rows[:, PRODUCTION]] == 1)
    dependents = forest.nodes[np.where(dependent_is_left, rows[:, LEFT], rows[:, RIGHT]), HEAD]
    sentences = forest.sentence_of(dependents)
    first_tokens = forest.bounds[sentences]
    governors = np.where(is_root, 0, forest.nodes[rows[:, PARENT], HEAD] - first_tokens + 1)
    return EdgeArcs(edges, sentences, dependents - first_tokens, governors)
