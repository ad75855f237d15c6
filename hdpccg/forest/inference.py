"""Inside, outside, Viterbi and n-best over a batch of forests, in torch on any device.

All edges of one level are independent, so a level takes a gather of the children's values and a segment reduction
by parent, however many sentences the batch has. The loop over levels is the only one in Python.

The outside pass needs no outside scores. `inside` leaves each edge's probability given its parent, and a node's
marginal flows down through its edges in those proportions. That is backpropagation written out, without a tape.
"""

from __future__ import annotations

from itertools import pairwise
from math import inf
from typing import NamedTuple

import torch
from jaxtyping import Float, Int
from torch import Tensor

from hdpccg.forest.forest import EDGE_NODES, NOTHING, Forest

_EDGE, _LEFT_RANK, _RIGHT_RANK = range(3)  # a back pointer's columns


class Graph(NamedTuple):
    """The shape of a `Forest`, on a device."""

    parent: Int[Tensor, " edge"]
    left: Int[Tensor, " edge"]
    right: Int[Tensor, " edge"]
    goals: Int[Tensor, " sentence"]
    node_bounds: list[int]
    edge_bounds: list[int]

    @classmethod
    def of(cls, forest: Forest, device: torch.device | str = "cpu") -> Graph:
        """Copy what inference needs of the forest to the device."""
        parent, left, right = torch.from_numpy(forest.edges[:, EDGE_NODES].T.copy()).to(device)
        node_bounds, edge_bounds = forest.level_bounds()
        return cls(parent, left, right, torch.from_numpy(forest.goals).to(device), node_bounds, edge_bounds)

    @property
    def node_count(self) -> int:
        """Including NOTHING."""
        return self.node_bounds[-1]

    def levels(self) -> list[tuple[slice, slice]]:
        """The nodes and the edges of each level, from the words up."""
        bounds = zip(pairwise(self.node_bounds), pairwise(self.edge_bounds), strict=True)
        return [(slice(*nodes), slice(*edges)) for nodes, edges in bounds]

    def parents_within(self, nodes: slice, edges: slice) -> Tensor:
        """The parent of each of a level's edges, counted from the level's first node."""
        return (self.parent[edges] - nodes.start).long()

    def with_children(self, edges: slice, scores: Tensor, values: Tensor) -> Tensor:
        """Each of these edges' own score plus the values of its children."""
        return scores[edges] + values.index_select(0, self.left[edges]) + values.index_select(0, self.right[edges])

    def at_goals(self, values: Tensor) -> Tensor:
        """The value of each sentence's goal, or -inf if it has none."""
        found = values.index_select(0, self.goals)
        found[self.goals == NOTHING] = -inf
        return found


def _max_by_parent(totals: Tensor, parents: Tensor, nodes: slice) -> Tensor:
    return totals.new_full((nodes.stop - nodes.start,), -inf).scatter_reduce_(0, parents, totals, "amax")


class Inside(NamedTuple):
    """The result of the inside pass."""

    log_partitions: Float[Tensor, " sentence"]
    """-inf where there is no derivation."""
    shares: Float[Tensor, " edge"]
    """Each edge's probability given its parent."""


def inside(graph: Graph, scores: Float[Tensor, " edge"]) -> Inside:
    """Sum over each sentence's derivations, in log space. A derivation scores the sum of its edges' scores."""
    values = scores.new_zeros(graph.node_count)
    shares = torch.empty_like(scores)
    for nodes, edges in graph.levels():
        parents = graph.parents_within(nodes, edges)
        totals = graph.with_children(edges, scores, values)
        # A log-sum-exp by parent. The peak is kept finite, or a node with no derivation would give NaN.
        peaks = _max_by_parent(totals, parents, nodes).clamp_(min=torch.finfo(scores.dtype).min)
        weights = totals.sub_(peaks.index_select(0, parents)).exp_()
        sums = torch.zeros_like(peaks).index_add_(0, parents, weights)
        values[nodes] = peaks + sums.log()
        # The best edge's weight is 1, so only such a node's sum is raised, from 0.
        shares[edges] = weights / sums.clamp_(min=1).index_select(0, parents)
    return Inside(graph.at_goals(values), shares)


def marginals(graph: Graph, shares: Float[Tensor, " edge"]) -> Float[Tensor, " edge"]:
    """Each edge's probability, which is the gradient of the summed log partitions. It overwrites `Inside.shares`."""
    node_marginals = shares.new_zeros(graph.node_count).index_fill_(0, graph.goals.long(), 1)
    for _, edges in reversed(graph.levels()):
        flow = shares[edges].mul_(node_marginals.index_select(0, graph.parent[edges]))
        node_marginals.index_add_(0, graph.left[edges], flow)
        node_marginals.index_add_(0, graph.right[edges], flow)
    return shares


class Best(NamedTuple):
    """The best derivations of each sentence, as an unordered list of their edges."""

    scores: Float[Tensor, "sentence rank"]
    """-inf beyond the last derivation."""
    owners: Int[Tensor, " part"]
    """`sentence * count + rank`, for each edge of each derivation."""
    edges: Int[Tensor, " part"]


def best(graph: Graph, scores: Float[Tensor, " edge"], count: int = 1) -> Best:
    """The `count` best derivations of each sentence.

    Every node gets its own `count` best, each with a back pointer: an edge, and the ranks of its two children.
    """
    values = scores.new_full((graph.node_count, count), -inf)
    values[NOTHING, 0] = 0
    back_pointers = values.new_zeros((*values.shape, 3), dtype=torch.int64)
    for nodes, edges in graph.levels():
        parents = graph.parents_within(nodes, edges)
        totals = graph.with_children(edges, scores, values[:, 0])
        if count == 1:
            peaks = _max_by_parent(totals, parents, nodes)
            values[nodes, 0] = peaks
            # Of the edges that tie, the last wins.
            winners = torch.arange(edges.start, edges.stop, device=scores.device) * (totals == peaks[parents])
            last_winners = torch.zeros_like(peaks, dtype=torch.int64).scatter_reduce_(0, parents, winners, "amax")
            back_pointers[nodes, 0, _EDGE] = last_winners
        else:
            _fill_nbest_lists(graph, scores, edges.start, _ranks(totals, parents), values, back_pointers)
    return _trace_back(graph, graph.at_goals(values), back_pointers)


def _trace_back(graph: Graph, goal_scores: Tensor, back_pointers: Tensor) -> Best:
    """Follow the back pointers of all derivations together, one depth at a time."""
    count = goal_scores.shape[1]
    owners = (goal_scores.flatten() > -inf).nonzero()[:, 0]
    nodes = graph.goals[owners // count].long()
    ranks = owners % count
    all_owners = [owners[:0]]
    all_edges = [owners[:0]]
    while len(owners):
        edges, left_ranks, right_ranks = back_pointers[nodes, ranks].T
        all_owners.append(owners)
        all_edges.append(edges)
        children = torch.cat((graph.left[edges], graph.right[edges])).long()
        frontier = torch.stack((owners.repeat(2), children, torch.cat((left_ranks, right_ranks))))
        owners, nodes, ranks = frontier[:, children != NOTHING]
    return Best(goal_scores, torch.cat(all_owners), torch.cat(all_edges))


def _ranks(totals: Tensor, groups: Tensor) -> Tensor:
    """Each total's place within its group, from 0 for the highest."""
    by_total = totals.argsort(descending=True, stable=True)
    sorted_groups, by_group = groups[by_total].sort(stable=True)
    group_starts = torch.searchsorted(sorted_groups, sorted_groups)
    places = torch.arange(len(totals), device=totals.device) - group_starts
    return torch.empty_like(places).scatter_(0, by_total[by_group], places)


def _fill_nbest_lists(
    graph: Graph, scores: Tensor, first_edge: int, edge_ranks: Tensor, values: Tensor, back_pointers: Tensor
) -> None:
    """Fill the n-best lists of one level's nodes. `edge_ranks` orders each node's edges by their best derivations.

    Counting from 1, a node's r-th edge over its children's i-th and j-th derivations is beaten by at least
    (r - 1) + (i j - 1) others. So an edge need only try the pairs with i j <= n - r + 1, which are few.
    """
    count = values.shape[1]
    device = scores.device
    places = torch.arange(1, count + 1, device=device)
    rank_pairs = (places[:, None] * places <= count).nonzero()
    products, by_product = (rank_pairs + 1).prod(1).sort(stable=True)
    rank_pairs = rank_pairs[by_product]

    # One candidate for each edge and each pair that it tries.
    pairs_tried = torch.searchsorted(products, count - edge_ranks, right=True)
    edges = torch.repeat_interleave(pairs_tried)
    first_candidates = pairs_tried.cumsum(0) - pairs_tried
    left_ranks, right_ranks = rank_pairs[torch.arange(len(edges), device=device) - first_candidates[edges]].T
    edges = edges + first_edge
    totals = scores[edges] + values[graph.left[edges], left_ranks] + values[graph.right[edges], right_ranks]

    exists = totals > -inf
    totals = totals[exists]
    candidates = torch.stack((edges, left_ranks, right_ranks), 1)[exists]
    parents = graph.parent[candidates[:, _EDGE]].long()
    ranks = _ranks(totals, parents)
    kept = ranks < count
    values[parents[kept], ranks[kept]] = totals[kept]
    back_pointers[parents[kept], ranks[kept]] = candidates[kept]
