"""The conditional log-likelihood and its gradient: the gold forests' log partitions less those of the whole forests.

A gold forest has one derivation, unless there are latent labels to sum out.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import torch
from jaxtyping import Float
from torch import Tensor

from hdpccg.forest import inference
from hdpccg.forest.compiled import Floats
from hdpccg.forest.inference import Graph
from hdpccg.loglinear.features import Candidates, FeatureSet
from hdpccg.loglinear.sparse import FeatureMatrix
from hdpccg.runs.threads import in_threads


class Term(NamedTuple):
    sign: int
    graph: Graph
    features: FeatureMatrix
    fixed_scores: Float[Tensor, " edge"]
    leaf_scores: Float[Tensor, " leaf"]
    """The supertagger's log probabilities. Their weight is the last of the model's."""

    @classmethod
    def of(cls, sign: int, candidates: Candidates, features: FeatureSet, fixed: Floats, device: torch.device) -> Term:
        forest = candidates.forest
        leaves = forest.leaf_scores[: forest.level_bounds()[1][1]]
        matrix = features.matrix(candidates).to(device)
        scores = (torch.tensor(each, dtype=torch.float32, device=device) for each in (fixed, leaves))
        return cls(sign, Graph.of(forest, device), matrix, *scores)

    def add_to(self, totals: Float[Tensor, " weight_and_one"], weights: Float[Tensor, " weight"]) -> None:
        """Add the gradient, and in the last place the value."""
        scores, leaves = self.features.times(weights).add_(self.fixed_scores), self.leaf_scores.to(weights.dtype)
        scores[: len(leaves)] += weights[-1] * leaves
        if len(scores) < self.graph.node_bounds[-1]:  # no node has a choice of edges
            partitions, marginals = scores, torch.ones_like(scores)
        else:
            partitions, shares = inference.inside(self.graph, scores)
            marginals = inference.marginals(self.graph, shares)
        self.features.add_transposed(marginals.mul_(self.sign), totals)
        totals[-2] += (marginals[: len(leaves)] * leaves).sum(dtype=totals.dtype)
        totals[-1] += self.sign * partitions.sum(dtype=totals.dtype)


def likelihood(
    terms: Sequence[Term], weights: Float[Tensor, " weight"], should_stop: Callable[[], bool] = bool
) -> Float[Tensor, " weight_and_one"]:
    """The gradient and then the value, in double precision. They are cut short if `should_stop`."""
    shares = torch.get_num_threads() if weights.is_cpu else 1
    by_size = sorted(terms, key=lambda term: -len(term.graph.parent))

    def summed(share: int) -> Tensor:
        totals = weights.new_zeros(len(weights) + 1, dtype=torch.float64)
        for term in by_size[share::shares]:
            if not should_stop():
                term.add_to(totals, weights)
        return totals

    return torch.stack(in_threads(summed, range(max(1, min(shares, len(terms)))))).sum(0)
