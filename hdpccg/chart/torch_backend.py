"""Inside and outside in plain torch, in log space: the definition that the kernels must match.

    inside[A, start, width] = log sum over rules A -> B C and splits of exp(rule + inside[B, left] + inside[C, right])

All spans of one width are independent, so the only Python loop is over widths. A step sums over the splits for each
rule, and then over the rules of each parent. The outside pass runs the widths backwards, and hands each item's
probability to its children in the shares that those two sums had. It runs on any device, and can be differentiated.
"""

from __future__ import annotations

from math import e, inf, log2

import torch
from jaxtyping import Float, Int
from torch import Tensor

from hdpccg.chart.backend import Backend
from hdpccg.chart.grammar import Grammar, index_arrays, index_tensors, slot_count
from hdpccg.chart.scores import Expectations, Parts, Trees, on_grid, sum_into
from hdpccg.chart.walk import best_trees, sampled_trees

_CPU_BUDGET = 64 << 20  # larger batches leave the cache, and run slower


def _exp(scores: Tensor) -> Tensor:
    return (scores * log2(e)).exp2()  # on a CPU, exp is ten times slower at -inf


def _log(total: Tensor, peak: Tensor) -> tuple[Tensor, Tensor]:
    """The log sum, and a divisor. Where nothing was summed they are -inf and 1, and no gradient is NaN."""
    dead = total == 0
    divisor = total.masked_fill(dead, 1)
    return (divisor.log() + peak).masked_fill(dead, -inf), divisor


def log_sum(scores: Tensor, dim: int) -> tuple[Tensor, Tensor]:
    """`logsumexp` and `softmax`, with shares of 0 where all scores are -inf."""
    peak = scores.detach().amax(dim, keepdim=True).nan_to_num(neginf=0.0)
    weights = _exp(scores - peak)
    value, divisor = _log(weights.sum(dim, keepdim=True), peak)
    return value.squeeze(dim), weights / divisor


def _group_max(size: int, groups: Int[Tensor, " n"], scores: Float[Tensor, "n start batch"]) -> Tensor:
    places = groups[:, None, None].expand_as(scores)
    return scores.new_full((size, *scores.shape[1:]), -inf).scatter_reduce_(0, places, scores.detach(), "amax")


def _group_log_sum(
    size: int, groups: Int[Tensor, " n"], scores: Float[Tensor, "n start batch"]
) -> tuple[Tensor, Tensor]:
    """`log_sum` within groups of rows."""
    peak = _group_max(size, groups, scores).nan_to_num(neginf=0.0)
    weights = _exp(scores - peak[groups])
    value, divisor = _log(sum_into(size, groups, weights), peak)
    return value, weights / divisor[groups]


class Chart:
    """The inside pass or, with `maximise`, Viterbi's."""

    def __init__(self, grammar: Grammar, scores: Parts, lengths: Int[Tensor, " batch"], maximise: bool = False) -> None:
        self.scores = scores
        self.lengths = lengths
        self.index = index_tensors(grammar, lengths.device)
        batch, self.words, _ = scores.lexical.shape
        slots = slot_count(grammar)
        shape = (slots, self.words + 1, self.words + 1, batch)
        self.by_start: Float[Tensor, "slot width start batch"] = scores.lexical.new_full(shape, -inf)
        # A second copy with widths reversed, so that right children are a plain slice too.
        self._by_end: Float[Tensor, "slot narrowness end batch"] = self.by_start.clone()

        padding = torch.arange(self.words, device=lengths.device)[:, None] >= lengths
        leaves = scores.lexical.permute(2, 1, 0).masked_fill(padding, -inf)
        no_leaf = leaves.new_full((1, *leaves.shape[1:]), -inf)  # which NONE selects
        self._fill(1, torch.cat((leaves, no_leaf))[self.index.slot_leaf])
        for width in range(2, self.words + 1):
            if maximise:
                children = self.splits(width).amax(1)
                cells = _group_max(slots, self.index.edge_slot, self.edges(children))
            else:
                children, _ = log_sum(self.splits(width), 1)
                cells, _ = _group_log_sum(slots, self.index.edge_slot, self.edges(children))
            self._fill(width, cells)

    def _fill(self, width: int, cells: Float[Tensor, "slot start batch"]) -> None:
        if self.scores.span is not None:
            span = self.scores.span.diagonal(width - 1, 1, 2).permute(1, 2, 0)
            span = span if len(span) == 1 else span[self.index.slot_label]
            cells = torch.where(cells == -inf, cells, cells + span)  # padding may hold anything
        self.by_start[:, width, : self.words - width + 1] = cells
        self._by_end[:, self.words - width, width:] = cells

    def splits(self, width: int) -> Float[Tensor, "rule split start batch"]:
        """The score of each rule's two children at each split of each span."""
        left, right = _children(self.by_start, self._by_end, width)
        return left.index_select(0, self.index.rule_left) + right.index_select(0, self.index.rule_right)

    def edges(self, children: Float[Tensor, "rule start batch"]) -> Float[Tensor, "edge start batch"]:
        """Add each rule's own score to its children's, once for each slot that the rule feeds."""
        return (children + self.scores.rule.T[:, None])[self.index.edge_rule]

    def roots(self) -> Float[Tensor, "root batch"]:
        """The score of each root over each whole sentence."""
        return root_scores(self.by_start, self.index.root_slot, self.scores, self.lengths)


def root_scores(
    chart: Float[Tensor, "slot width start batch"], root_slot: Tensor, scores: Parts, lengths: Tensor
) -> Float[Tensor, "root batch"]:
    """The inside score of each root over each whole sentence, plus the root's own score."""
    whole = chart[root_slot, :, 0].gather(1, lengths.expand(len(root_slot), 1, -1))
    return whole[:, 0] + scores.root.T


def _children(by_start: Tensor, by_end: Tensor, width: int) -> tuple[Tensor, Tensor]:
    words = by_start.shape[1] - 1
    return by_start[:, 1:width, : words - width + 1], by_end[:, words - width + 1 : words, width:]


def _expected_counts(grammar: Grammar, chart: Chart) -> Parts:
    """The outside pass: each node's probability flows down to its children in shares that sum to 1."""
    index = chart.index
    words = chart.words
    slots = slot_count(grammar)
    rules = len(grammar.rules)
    batch = len(chart.lengths)
    # An item's probability is the sum of these two: what it gets as a left child, and as a right one.
    by_start = torch.zeros_like(chart.by_start)
    by_end = torch.zeros_like(chart.by_start)
    _, root = log_sum(chart.roots(), 0)
    is_whole = torch.arange(words + 1, device=root.device)[:, None] == chart.lengths
    by_start[:, :, 0] = sum_into(slots, index.root_slot, root)[:, None] * is_whole
    rule = root.new_zeros((rules, batch))
    labels = 0 if chart.scores.span is None else chart.scores.span.shape[-1]
    span = root.new_zeros((batch, words, words, labels))

    for width in range(words, 0, -1):
        nodes = by_start[:, width, : words - width + 1] + by_end[:, words - width, width:]
        if labels:
            by_label = sum_into(labels, index.slot_label.clamp(max=labels - 1), nodes)
            span.diagonal(width - 1, 1, 2).copy_(by_label.permute(2, 0, 1))
        if width == 1:
            break
        children, split_shares = log_sum(chart.splits(width), 1)
        _, edge_shares = _group_log_sum(slots, index.edge_slot, chart.edges(children))
        uses = sum_into(rules, index.edge_rule, edge_shares * nodes[index.edge_slot])
        rule = rule + uses.sum(1)
        flow = split_shares * uses[:, None]
        left, right = _children(by_start, by_end, width)
        left += sum_into(slots, index.rule_left, flow)
        right += sum_into(slots, index.rule_right, flow)

    lexical = sum_into(len(grammar.lexical_categories) + 1, index.slot_leaf + 1, nodes)[1:]
    return Parts(lexical.permute(2, 1, 0), rule.T, root.T, span if labels else None)


class TorchBackend(Backend):
    """The reference back end. It alone has third and higher derivatives."""

    name = "torch"
    length_spread = 1.15

    def expectations(self, grammar: Grammar, scores: Parts, lengths: Int[Tensor, " batch"]) -> Expectations:
        chart = Chart(grammar, scores, lengths)
        return Expectations(log_sum(chart.roots(), 0)[0], _expected_counts(grammar, chart))

    def count_derivatives(
        self, grammar: Grammar, scores: Parts, lengths: Int[Tensor, " batch"], direction: Parts
    ) -> Parts:
        """A Hessian is symmetric, so this is the gradient of the counts' product with the direction."""
        with torch.enable_grad():
            own = scores.map(lambda part: part.detach().expand(len(lengths), *part.shape[1:]).requires_grad_())
            counts = self.expectations(grammar, own, lengths).counts
            products = [(count * along).sum() for count, along in zip(counts.given(), direction.given(), strict=True)]
            return Parts(*torch.autograd.grad(torch.stack(products).sum(), own.given(), materialize_grads=True))

    def top(self, grammar: Grammar, scores: Parts, lengths: Int[Tensor, " batch"], k: int) -> Trees:
        chart = Chart(grammar, on_grid(scores), lengths, maximise=True)
        return best_trees(chart, k)

    def sample(
        self,
        grammar: Grammar,
        scores: Parts,
        lengths: Int[Tensor, " batch"],
        draws: int,
        generator: torch.Generator | None = None,
    ) -> Trees:
        return sampled_trees(Chart(grammar, scores.map(Tensor.detach), lengths), draws, generator)

    def batch_size(self, grammar: Grammar, words: int, budget: int, device: torch.device) -> int:
        # The numbers that a sentence needs, with the temporary copies that torch makes.
        charts = 4 * slot_count(grammar) * (words + 1) ** 2
        widest_step = 8 * len(grammar.rules) * (words**2 // 4 + 1)
        choices = 4 * index_arrays(grammar).slot_rules.shape[1] * words
        if device.type == "cpu":
            budget = min(budget, _CPU_BUDGET)
        return max(1, budget // (torch.float64.itemsize * (charts + widest_step + choices)))
