"""Proposes the CFG labels of a sentence's spans, by the coarse treebank's PCFG and supertagger.

With every label on every span, a joint forest would be hundreds of times the size of the target's. So the sentence is
first parsed as a Penn-style tree, and a span keeps only the one or two labels that are likely there.
"""

from __future__ import annotations

from dataclasses import asdict, dataclass
from math import log
from typing import Any

import numpy as np
import torch

from hdpccg.arrays import NamedArrays
from hdpccg.forest import inference
from hdpccg.forest.beam import Beam
from hdpccg.forest.forest import BOTTOM, LAYER, PARENT, PRODUCTION, START, STOP, SYMBOL
from hdpccg.models.loglinear.candidates import SupertagFilter, candidate_forest, pcfg_scores
from hdpccg.models.transfer.joint import SpanLabels, span_keys
from hdpccg.runs.model_files import StoredPart
from hdpccg.supervised.grammar import TreebankGrammar
from hdpccg.supervised.settings import Attempt
from hdpccg.tagger.attributes import TokenAttributes
from hdpccg.tagger.maxent import Tagger

_TAGGER_NAME = "coarse_tagger"
_ITEMS = 12
_EDGES_PER_WORD = 400  # wider than in training, since the marginals must be good
_LEAST_RIVAL = 0.2  # a span keeps the labels that are at least so likely, compared with its best
_ODDS_CLASSES = 0.01, 0.03, 0.1, 0.3, 0.6, 0.9


def coarse_beam(alpha: float, edges_per_word: int) -> Beam:
    """A beam that keeps what is at least `alpha` times as likely as the best."""
    return Beam(width=-log(alpha), items=_ITEMS, margin=-log(alpha), edges_per_word=edges_per_word)


@dataclass
class SpanLabeller:
    """A parser for the coarse treebank, of which only the spans' marginals are used."""

    grammar: TreebankGrammar
    tagger: Tagger
    filter: SupertagFilter
    alpha: float
    """The least probability of a span's label."""
    most: int
    """Labels for a span."""

    def labels(self, tokens: TokenAttributes) -> SpanLabels:
        """The likely labels of each span of a batch. A single word always has one."""
        scores = self.tagger.log_probabilities(tokens)
        allowed = self.filter.allowed(scores, widening=1)
        attempt = Attempt(coarse_beam(self.alpha, _EDGES_PER_WORD), widening=1, is_last=True)
        forest = candidate_forest(self.grammar, scores, allowed, tokens.bounds, attempt, with_heads=False)
        graph = inference.Graph.of(forest)
        edge_scores = pcfg_scores(self.grammar)[forest.edges[:, PRODUCTION]] + forest.leaf_scores
        edge_marginals = inference.marginals(graph, inference.inside(graph, torch.from_numpy(edge_scores)).shares)
        marginals = np.bincount(forest.edges[:, PARENT], edge_marginals.numpy(), len(forest.nodes))
        leaf_scores = np.bincount(forest.edges[:, PARENT], forest.leaf_scores, len(forest.nodes))

        # List each span's nodes from the likeliest.
        is_word = forest.nodes[:, STOP] - forest.nodes[:, START] == 1
        nodes = np.flatnonzero((forest.nodes[:, LAYER] == BOTTOM) & (is_word | (marginals >= self.alpha)))
        nodes = nodes[np.lexsort((-marginals[nodes], span_keys(forest.nodes[nodes])))]
        keys = span_keys(forest.nodes[nodes])
        likeliest = np.searchsorted(keys, keys)
        rank = np.arange(len(nodes)) - likeliest
        is_kept = (rank < self.most) & (marginals[nodes] >= _LEAST_RIVAL * marginals[nodes[likeliest]])

        nodes = nodes[is_kept]
        odds = 1 + np.searchsorted(_ODDS_CLASSES, marginals[nodes])  # 0 is for NO_PHRASE
        labels = np.column_stack((forest.nodes[nodes, SYMBOL], odds))
        return SpanLabels(keys[is_kept], labels, leaf_scores[nodes].astype(np.float64))

    def stored_part(self) -> StoredPart:
        """What a model stores of it."""
        tagger = self.tagger.stored_part(_TAGGER_NAME)
        description = tagger.description | {
            "filter": asdict(self.filter),
            "alpha": self.alpha,
            "labels": self.most,
            "productions": self.grammar.to_json(),
        }
        return StoredPart({"coarse": description}, tagger.tensors)

    @classmethod
    def from_stored(cls, description: dict[str, Any], tensors: NamedArrays) -> SpanLabeller:
        """The inverse of `stored_part`."""
        about = description["coarse"]
        return cls(
            grammar=TreebankGrammar.from_json(about["productions"]),
            tagger=Tagger.from_stored(_TAGGER_NAME, about, tensors),
            filter=SupertagFilter(**about["filter"]),
            alpha=about["alpha"],
            most=about["labels"],
        )
