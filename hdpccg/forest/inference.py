"""Inside, outside, Viterbi and n-best over a batch of forests: a few gathers and segment reductions a level."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import torch
from jaxtyping import Float, Int
from torch import Tensor

from hdpccg.forest.forest import NOTHING, PRODUCTION, Forest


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
        parent, left, right = torch.from_numpy(forest.edges[:, :PRODUCTION].T.copy()).to(device)
        return cls(parent, left, right, torch.from_numpy(forest.goals).to(device), *forest.level_bounds())

    def levels(self) -> list[tuple[slice, slice]]:
        """The nodes and the edges of each level, from the words up."""
        nodes, edges = self.node_bounds, self.edge_bounds
        return [(slice(*nodes[at : at + 2]), slice(*edges[at : at + 2])) for at in range(len(nodes) - 1)]

    def totals(self, edges: slice, scores: Tensor, values: Tensor) -> Tensor:
        return scores[edges] + values.index_select(0, self.left[edges]) + values.index_select(0, self.right[edges])

    def at_goals(self, values: Tensor) -> Tensor:
        found = values.index_select(0, self.goals)
        found[self.goals == NOTHING] = -inf
        return found


def _peaks(totals: Tensor, parents: Tensor, nodes: slice) -> Tensor:
    return totals.new_full((nodes.stop - nodes.start,), -inf).scatter_reduce_(0, parents, totals, "amax")


def inside(graph: Graph, scores: Float[Tensor, " edge"]) -> tuple[Float[Tensor, " sentence"], Float[Tensor, " edge"]]:
    """The log partitions, -inf where there is no derivation, and each edge's probability given its parent."""
    values, shares = scores.new_zeros(graph.node_bounds[-1]), torch.empty_like(scores)
    for nodes, edges in graph.levels():
        totals, parents = graph.totals(edges, scores, values), (graph.parent[edges] - nodes.start).long()
        peaks = _peaks(totals, parents, nodes).clamp_(min=torch.finfo(scores.dtype).min)
        weights = totals.sub_(peaks.index_select(0, parents)).exp_()
        sums = torch.zeros_like(peaks).index_add_(0, parents, weights)
        values[nodes] = peaks + sums.log()
        shares[edges] = weights / sums.clamp_(min=1).index_select(0, parents)  # the best edge's weight is 1
    return graph.at_goals(values), shares


def marginals(graph: Graph, shares: Float[Tensor, " edge"]) -> Float[Tensor, " edge"]:
    """The outside pass, in place on the shares from `inside`: the gradient of the summed log partitions."""
    mass = shares.new_zeros(graph.node_bounds[-1]).index_fill_(0, graph.goals.long(), 1)
    for _, edges in reversed(graph.levels()):
        flow = shares[edges].mul_(mass.index_select(0, graph.parent[edges]))
        mass.index_add_(0, graph.left[edges], flow).index_add_(0, graph.right[edges], flow)
    return shares


class Best(NamedTuple):
    scores: Float[Tensor, "sentence rank"]
    """-inf beyond the last derivation."""
    owners: Int[Tensor, " part"]
    """`sentence * count + rank`, for each edge of each derivation."""
    edges: Int[Tensor, " part"]


def best(graph: Graph, scores: Float[Tensor, " edge"], count: int = 1) -> Best:
    """The `count` best derivations of each sentence."""
    values = scores.new_full((graph.node_bounds[-1], count), -inf)
    values[NOTHING, 0] = 0
    choices = values.new_zeros((*values.shape, 3), dtype=torch.int64)  # an edge, and the ranks of its children
    for nodes, edges in graph.levels():
        totals, parents = graph.totals(edges, scores, values[:, 0]), (graph.parent[edges] - nodes.start).long()
        if count == 1:
            values[nodes, 0] = peaks = _peaks(totals, parents, nodes)
            winners = torch.arange(edges.start, edges.stop, device=scores.device) * (totals == peaks[parents])
            choices[nodes, 0, 0] = torch.zeros_like(peaks, dtype=torch.int64).scatter_reduce_(
                0, parents, winners, "amax"
            )
        else:
            _extend_lists(graph, scores, edges.start, _ranks(totals, parents), values, choices)
    found = graph.at_goals(values)
    owners = (found.flatten() > -inf).nonzero()[:, 0]
    frontier = torch.stack((owners, graph.goals[owners // count].long(), owners % count))
    parts = [frontier[:2, :0]]
    while frontier.shape[1]:
        owners, (edge, left_rank, right_rank) = frontier[0], choices[frontier[1], frontier[2]].T
        parts.append(torch.stack((owners, edge)))
        sides = (graph.left, left_rank), (graph.right, right_rank)
        frontier = torch.cat([torch.stack((owners, child[edge].long(), rank)) for child, rank in sides], 1)
        frontier = frontier[:, frontier[1] != NOTHING]
    return Best(found, *torch.cat(parts, 1))


def _ranks(totals: Tensor, groups: Tensor) -> Tensor:
    """Each total's place within its group, from 0 for the highest."""
    order = totals.argsort(descending=True, stable=True)
    groups, regrouped = groups[order].sort(stable=True)
    places = torch.arange(len(totals), device=totals.device) - torch.searchsorted(groups, groups)
    return torch.empty_like(places).scatter_(0, order[regrouped], places)


def _extend_lists(graph: Graph, scores: Tensor, first: int, ranks: Tensor, values: Tensor, choices: Tensor) -> None:
    """A node's r-th edge over its children's i-th and j-th derivations is beaten by r - 1 + i j - 1 others."""
    count = values.shape[1]
    places = torch.arange(1, count + 1, device=scores.device)
    pairs = (places[:, None] * places <= count).nonzero()
    products, by_product = (pairs + 1).prod(1).sort(stable=True)
    tried = torch.searchsorted(products, count - ranks, right=True)
    edge = torch.repeat_interleave(tried)
    left_rank, right_rank = pairs[by_product][
        torch.arange(len(edge), device=edge.device) - (tried.cumsum(0) - tried)[edge]
    ].T
    edge = edge + first
    totals = scores[edge] + values[graph.left[edge], left_rank] + values[graph.right[edge], right_rank]
    possible = totals > -inf
    totals, options = totals[possible], torch.stack((edge, left_rank, right_rank), 1)[possible]
    parents = graph.parent[options[:, 0]].long()
    rank = _ranks(totals, parents)
    kept = rank < count
    values[parents[kept], rank[kept]], choices[parents[kept], rank[kept]] = totals[kept], options[kept]
