"""The conditional log-likelihood and its gradient.

    log-likelihood = sum over sentences of  log Z(gold forest) - log Z(whole forest)

A gold forest has one derivation, unless there are latent labels to sum out. The gradient of a log partition is the
expected count of each feature, so the two halves are the same computation with opposite signs.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence
from typing import NamedTuple

import torch
from jaxtyping import Float
from torch import Tensor
from torch.utils._pytree import tree_leaves, tree_map_only

from hdpccg.arrays import Floats
from hdpccg.forest import inference
from hdpccg.forest.inference import Graph
from hdpccg.models.loglinear.features import FeatureSet, ForestWithTokens
from hdpccg.models.loglinear.model import SUPERTAGGER
from hdpccg.models.loglinear.sparse import FeatureMatrix
from hdpccg.runs.threads import in_threads

_CPU = torch.device("cpu")
_SIZES_TO_WORK_IN = 4  # a term's temporary tensors on a GPU, measured by its own size

log = logging.getLogger(__name__)


class Term(NamedTuple):
    """One batch's log partition, as a function of the weights."""

    sign: int
    """1 for a gold forest, and -1 for a whole one."""
    graph: Graph
    features: FeatureMatrix
    fixed_scores: Float[Tensor, " edge"]
    """The PCFG's term, and the margin."""
    leaf_scores: Float[Tensor, " leaf"]
    """The supertagger's log probabilities. The lexical edges are the first level, and so come first."""

    @classmethod
    def of(cls, sign: int, candidates: ForestWithTokens, features: FeatureSet, fixed_scores: Floats) -> Term:
        """Look up the forest's features."""
        graph = Graph.of(candidates.forest)
        leaf_scores = candidates.forest.leaf_scores[: graph.edge_bounds[1]]
        return cls(
            sign,
            graph,
            features.matrix(candidates),
            torch.tensor(fixed_scores, dtype=torch.float32),
            torch.tensor(leaf_scores, dtype=torch.float32),
        )

    def to(self, device: torch.device) -> Term:
        """The same on a device."""
        return tree_map_only(Tensor, lambda tensor: tensor.to(device), self)

    @property
    def size(self) -> int:
        """In bytes."""
        return sum(each.nbytes for each in tree_leaves(self) if isinstance(each, Tensor))

    def add_to(self, totals: Float[Tensor, " weight_and_one"], weights: Float[Tensor, " weight"]) -> None:
        """Add the gradient to `totals`, and in its last place the value."""
        leaf_scores = self.leaf_scores.to(weights.dtype)
        leaves = slice(len(leaf_scores))
        scores = self.features.times(weights).add_(self.fixed_scores)
        scores[leaves] += weights[SUPERTAGGER] * leaf_scores
        has_one_derivation_each = len(scores) < self.graph.node_count  # no node has a choice of edges
        if has_one_derivation_each:
            log_partitions = scores  # their sum is the same
            marginals = torch.ones_like(scores)
        else:
            log_partitions, shares = inference.inside(self.graph, scores)
            marginals = inference.marginals(self.graph, shares)
        gradient = totals[:-1]
        self.features.add_transposed(marginals.mul_(self.sign), gradient)
        gradient[SUPERTAGGER] += (marginals[leaves] * leaf_scores).sum(dtype=totals.dtype)
        totals[-1] += self.sign * log_partitions.sum(dtype=totals.dtype)


def likelihood(
    terms: Sequence[Term], weights: Float[Tensor, " weight"], should_stop: Callable[[], bool] = lambda: False
) -> Float[Tensor, " weight_and_one"]:
    """The gradient and then the value, in one vector in double precision. They are cut short if `should_stop`.

    The terms are dealt out to the threads beforehand, so that the sums come out the same on every run.
    """
    threads = torch.get_num_threads() if weights.is_cpu else 1
    largest_first = sorted(terms, key=lambda term: -len(term.graph.parent))

    def summed(thread: int) -> Tensor:
        totals = weights.new_zeros(len(weights) + 1, dtype=torch.float64)
        for term in largest_first[thread::threads]:
            if not should_stop():
                term.add_to(totals, weights)
        return totals

    return torch.stack(in_threads(summed, range(max(1, min(threads, len(terms)))))).sum(0)


class Objective:
    """Terms, of which as many as fit in `budget` bytes are on the device. The CPU computes the others."""

    def __init__(self, terms: Sequence[Term], device: torch.device, budget: int) -> None:
        self._on_cpu = list(terms)
        self._on_device: list[Term] = []
        if device.type == "cpu":
            return
        used = largest = fitting = 0
        for term in terms:
            used += term.size
            largest = max(largest, term.size)
            fitting += used + _SIZES_TO_WORK_IN * largest <= budget
        try:
            self._on_device = [term.to(device) for term in terms[:fitting]]
        except torch.OutOfMemoryError:
            log.warning("out of memory on %s; going on with the CPU", device)
        else:
            self._on_cpu = list(terms[fitting:])
            log.info("%d of %d forests fit in memory_mb on %s, and the CPU has the rest.", fitting, len(terms), device)

    def __call__(self, weights: Float[Tensor, " weight"], should_stop: Callable[[], bool]) -> Tensor:
        """`likelihood`, on the device of the weights."""
        try:
            of_device = likelihood(self._on_device, weights, should_stop)
        except torch.OutOfMemoryError:
            log.warning("out of memory on %s; going on with the CPU", weights.device)
            self._on_cpu += [term.to(_CPU) for term in self._on_device]
            self._on_device = []
            of_device = likelihood([], weights)
        return of_device + likelihood(self._on_cpu, weights.cpu(), should_stop).to(weights.device)
