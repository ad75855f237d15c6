"""Proposes the CFG labels of a sentence's spans, by the coarse treebank's PCFG and supertagger."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from math import log
from typing import Any

import numpy as np
import torch

from hdpccg.forest import inference
from hdpccg.forest.beam import Beam
from hdpccg.forest.forest import BOTTOM, LAYER, PARENT, PRODUCTION, START, STOP, SYMBOL
from hdpccg.loglinear.proposals import Filter, pcfg_scores, proposed
from hdpccg.loglinear.tagger import Tagger
from hdpccg.loglinear.words import Text
from hdpccg.supervised.grammar import TreebankGrammar
from hdpccg.supervised.settings import Attempt
from hdpccg.transfer.joint import SpanLabels, span_keys

_ITEMS, _RIVAL = 12, 0.2  # a span keeps the labels that are at least _RIVAL times as likely as its best
_ODDS_CLASSES = 0.01, 0.03, 0.1, 0.3, 0.6, 0.9


def coarse_attempt(alpha: float, edges_per_word: int) -> Attempt:
    return Attempt(Beam(-log(alpha), _ITEMS, -log(alpha), edges_per_word), 1, True)


@dataclass
class Labeller:
    grammar: TreebankGrammar
    tagger: Tagger
    filter: Filter
    alpha: float
    """The least probability of a span's label."""
    most: int
    """Labels for a span."""

    def labels(self, text: Text) -> SpanLabels:
        scores, attempt = self.tagger.log_probabilities(text), coarse_attempt(self.alpha, 400)
        forest = proposed(self.grammar, scores, self.filter.allowed(scores, 1), text.bounds, attempt, with_heads=False)
        graph, parents = inference.Graph.of(forest), forest.edges[:, PARENT]
        edge_scores = pcfg_scores(self.grammar)[forest.edges[:, PRODUCTION]] + forest.leaf_scores
        marginals = inference.marginals(graph, inference.inside(graph, torch.from_numpy(edge_scores))[1]).numpy()
        likelihoods, leaf_scores = (
            np.bincount(parents, each, len(forest.nodes)) for each in (marginals, forest.leaf_scores)
        )
        is_word = forest.nodes[:, STOP] - forest.nodes[:, START] == 1
        nodes = np.flatnonzero((forest.nodes[:, LAYER] == BOTTOM) & (is_word | (likelihoods >= self.alpha)))
        nodes = nodes[np.lexsort((-likelihoods[nodes], span_keys(forest.nodes[nodes])))]
        keys = span_keys(forest.nodes[nodes])
        best = np.searchsorted(keys, keys)
        kept = (np.arange(len(keys)) - best < self.most) & (likelihoods[nodes] >= _RIVAL * likelihoods[nodes[best]])
        odds = 1 + np.searchsorted(_ODDS_CLASSES, likelihoods[nodes])
        labels = np.column_stack((forest.nodes[nodes, SYMBOL], odds))
        return SpanLabels(keys[kept], labels[kept], leaf_scores[nodes[kept]].astype(np.float64))

    def stored(self) -> tuple[dict[str, Any], dict[str, Any]]:
        description, tensors = self.tagger.stored("coarse_tagger")
        own = {"filter": asdict(self.filter), "alpha": self.alpha, "labels": self.most}
        return {"coarse": description | own | {"productions": self.grammar.to_json()}}, tensors

    @classmethod
    def from_stored(cls, description: dict[str, Any], tensors: dict[str, Any]) -> Labeller:
        about = description["coarse"]
        parts = TreebankGrammar.from_json(about["productions"]), Tagger.from_stored("coarse_tagger", about, tensors)
        return cls(*parts, Filter(**about["filter"]), about["alpha"], about["labels"])
