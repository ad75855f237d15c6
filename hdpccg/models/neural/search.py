"""Turns the network's scores for a batch into a scored forest.

A derivation scores the log probabilities of its words' entries and heads, plus a little of its rules' under the
treebank's PCFG. Where the labels are rules, theirs count too. The forest builder prunes by those very scores.
"""

from __future__ import annotations

from math import inf

import numpy as np
import torch
from jaxtyping import Bool, Int
from torch import Tensor

from hdpccg.arrays import Floats, Ints
from hdpccg.forest.arcs import Arcs
from hdpccg.forest.builder import build_forest
from hdpccg.forest.forest import PRODUCTION
from hdpccg.forest.productions import Lattice
from hdpccg.models.neural.model import NeuralModel
from hdpccg.models.neural.network import ParserNetwork, Predictions
from hdpccg.neural.dependency_scorer import IMPOSSIBLE
from hdpccg.supervised.model import ScoredForest, within_ratio
from hdpccg.supervised.settings import Attempt

_ARCS_AT_ONCE = 1 << 14  # whose labels are scored. With pruning off there is one for each pair of words.


class Search:
    """One model's forests. It may be shared by threads."""

    def __init__(self, model: NeuralModel, network: ParserNetwork) -> None:
        self._network = network
        self._beta = model.search.beta
        self._scores_rules = not model.classes.has_relations
        self._grammar = model.grammar.table.weighted(model.rule_weight)
        self._labels = model.classes.labels_of_productions(model.grammar, model.summary.formalism)

    def scored_forest(self, predicted: Predictions, lengths: Ints, attempt: Attempt) -> ScoredForest:
        """The candidates of a batch of sentences, none of which is empty."""
        is_word = np.arange(predicted.arcs.shape[1]) < lengths[:, None]
        entries = predicted.entries[torch.from_numpy(is_word)].log_softmax(1).cpu().numpy()
        lattice = Lattice.where(self._likely(entries, attempt), entries, np.append(0, lengths.cumsum()))

        scores = predicted.arcs.cpu().numpy()
        is_tried = np.zeros(scores.shape, bool)
        is_tried[is_word] = self._likely(scores[is_word], attempt)
        is_tried &= scores > IMPOSSIBLE / 2
        label_scores = self._label_scores(predicted, torch.from_numpy(is_tried)) if self._scores_rules else None
        arcs = Arcs.of(np.where(is_tried, scores, -inf), self._labels, label_scores)

        forest = build_forest(self._grammar, lattice, attempt.beam, with_heads=True, glue=attempt.is_last, arcs=arcs)
        of_rules = self._grammar.scores[forest.edges[:, PRODUCTION]]
        return ScoredForest(forest, forest.leaf_scores + of_rules + arcs.edge_scores(forest, self._grammar))

    def _likely(self, scores: Floats, attempt: Attempt) -> np.ndarray:
        return within_ratio(scores, self._beta, attempt.widening)

    def _label_scores(self, predicted: Predictions, is_tried: Bool[Tensor, "batch dependent head"]) -> Floats:
        dependents, heads = predicted.roles

        def of_arcs(arcs: Int[Tensor, "arc 3"]) -> Tensor:
            sentence, dependent, head = arcs.T
            return self._network.label_scores_of_pairs(dependents[sentence, dependent], heads[sentence, head])

        arcs = is_tried.nonzero().to(heads.device)
        return torch.cat(list(map(of_arcs, arcs.split(_ARCS_AT_ONCE)))).cpu().numpy()
