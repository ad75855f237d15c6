"""Inside and outside in plain torch, in log space: the definition that the kernels must match.

It runs on any device, loops only over span widths, and can be differentiated again.
"""

from __future__ import annotations

from collections.abc import Callable
from math import e, inf, log2

import torch
from jaxtyping import Float, Int
from torch import Tensor
from torch.nn.functional import pad

from hdpccg.chart.grammar import Grammar, index_arrays, index_tensors, slot_count
from hdpccg.chart.scores import Expectations, Parts, Trees, on_grid, sum_into
from hdpccg.chart.walk import best_trees

Sum = Callable[[Tensor, int], Tensor]
_CPU_BUDGET = 64 << 20  # larger batches leave the cache, and run slower


def _exponentiate(scores: Tensor, dim: int) -> tuple[Tensor, Tensor, Tensor]:
    peak = scores.detach().amax(dim, keepdim=True).nan_to_num(neginf=0.0)
    weights = ((scores - peak) * log2(e)).exp2()  # on a CPU, exp is ten times slower at -inf
    return weights, weights.sum(dim, keepdim=True), peak


def log_sum(scores: Tensor, dim: int) -> Tensor:
    """`logsumexp`, but with zero gradients instead of NaN where all scores are -inf."""
    _, total, peak = _exponentiate(scores, dim)
    dead = total == 0
    return (total.masked_fill(dead, 1).log() + peak).masked_fill(dead, -inf).squeeze(dim)


def shares(scores: Tensor, dim: int) -> Tensor:
    """`softmax`, but zeros where all scores are -inf."""
    weights, total, _ = _exponentiate(scores, dim)
    return weights / total.masked_fill(total == 0, 1)


class Chart:
    """The inside pass in the semiring whose sum is `total`: `log_sum` or `torch.amax`."""

    def __init__(self, grammar: Grammar, scores: Parts, lengths: Int[Tensor, " batch"], total: Sum) -> None:
        self.scores, self.lengths = scores, lengths
        self.index = index_tensors(grammar, lengths.device)
        batch, self.words, _ = scores.lexical.shape
        shape = (slot_count(grammar), self.words + 1, self.words + 1, batch)
        self.by_start: Float[Tensor, "slot width start batch"] = scores.lexical.new_full(shape, -inf)
        # A second copy with widths reversed, so that right children are a plain slice too.
        self._by_end: Float[Tensor, "slot narrowness end batch"] = self.by_start.clone()

        padding = torch.arange(self.words, device=lengths.device)[:, None] >= lengths
        leaves = scores.lexical.permute(2, 1, 0).masked_fill(padding, -inf)
        self._fill(1, _with_dead_row(leaves)[self.index.slot_leaf])
        for width in range(2, self.words + 1):
            self._fill(width, total(self.by_slot(total(self.splits(width), 1)), 1))

    def _fill(self, width: int, cells: Float[Tensor, "slot start batch"]) -> None:
        if self.scores.span is not None:
            span = self.scores.span.diagonal(width - 1, 1, 2).permute(1, 2, 0)
            span = span if len(span) == 1 else span[self.index.slot_category]
            cells = torch.where(cells == -inf, cells, cells + span)  # padding may hold anything
        self.by_start[:, width, : self.words - width + 1] = cells
        self._by_end[:, self.words - width, width:] = cells

    def splits(self, width: int) -> Float[Tensor, "rule split start batch"]:
        """The score of each rule's two children at each split of each span."""
        left, right = _children(self.by_start, self._by_end, width)
        return left.index_select(0, self.index.rule_left) + right.index_select(0, self.index.rule_right)

    def by_slot(self, children: Float[Tensor, "rule start batch"]) -> Float[Tensor, "slot feeder start batch"]:
        return _with_dead_row(children + self.scores.rule.T[:, None])[self.index.slot_rules]

    def roots(self) -> Float[Tensor, "root batch"]:
        return root_scores(self.by_start, self.index.root_slot, self.scores, self.lengths)


def root_scores(
    chart: Float[Tensor, "slot width start batch"], root_slot: Tensor, scores: Parts, lengths: Tensor
) -> Float[Tensor, "root batch"]:
    whole = chart[root_slot, :, 0].gather(1, lengths.expand(len(root_slot), 1, -1))
    return whole[:, 0] + scores.root.T


def _children(by_start: Tensor, by_end: Tensor, width: int) -> tuple[Tensor, Tensor]:
    words = by_start.shape[1] - 1
    return by_start[:, 1:width, : words - width + 1], by_end[:, words - width + 1 : words, width:]


def _with_dead_row(rows: Tensor) -> Tensor:
    """Append a row of -inf, which the index NONE selects."""
    return pad(rows, (0, 0, 0, 0, 0, 1), value=-inf)


def _expected_counts(grammar: Grammar, chart: Chart) -> Parts:
    """The outside pass: each node's probability flows down to its children in shares that sum to 1."""
    index, words, scores = chart.index, chart.words, chart.scores
    slots, rules, batch = slot_count(grammar), len(grammar.rules), len(chart.lengths)
    by_start, by_end = torch.zeros_like(chart.by_start), torch.zeros_like(chart.by_start)
    root = shares(chart.roots(), 0)
    is_whole = torch.arange(words + 1, device=root.device)[:, None] == chart.lengths
    by_start[:, :, 0] = sum_into(slots, index.root_slot, root)[:, None] * is_whole
    rule = root.new_zeros((rules, batch))
    labels = 0 if scores.span is None else scores.span.shape[-1]
    span = root.new_zeros((batch, words, words, labels))

    for width in range(words, 0, -1):
        nodes = by_start[:, width, : words - width + 1] + by_end[:, words - width, width:]
        if labels:
            by_label = sum_into(labels, index.slot_category.clamp(max=labels - 1), nodes)
            span.diagonal(width - 1, 1, 2).copy_(by_label.permute(2, 0, 1))
        if width == 1:
            break
        splits = chart.splits(width)
        feeders = shares(chart.by_slot(log_sum(splits, 1)), 1) * nodes[:, None]
        uses = sum_into(rules + 1, index.slot_rules.flatten() + 1, feeders.flatten(0, 1))[1:]
        rule = rule + uses.sum(1)
        flow = shares(splits, 1) * uses[:, None]
        left, right = _children(by_start, by_end, width)
        left += sum_into(slots, index.rule_left, flow)
        right += sum_into(slots, index.rule_right, flow)

    lexical = sum_into(len(grammar.lexical_categories) + 1, index.slot_leaf + 1, nodes)[1:]
    return Parts(lexical.permute(2, 1, 0), rule.T, root.T, span if labels else None)


class TorchBackend:
    name = "torch"
    length_spread = 1.15

    def expectations(self, grammar: Grammar, scores: Parts, lengths: Int[Tensor, " batch"]) -> Expectations:
        chart = Chart(grammar, scores, lengths, log_sum)
        return Expectations(log_sum(chart.roots(), 0), _expected_counts(grammar, chart))

    def best(self, grammar: Grammar, scores: Parts, lengths: Int[Tensor, " batch"]) -> Trees:
        return Trees(*(field[0] for field in self.top(grammar, scores, lengths, 1)))

    def top(self, grammar: Grammar, scores: Parts, lengths: Int[Tensor, " batch"], k: int) -> Trees:
        """The k best derivations of each sentence, along a new first axis."""
        chart = Chart(grammar, on_grid(scores), lengths, torch.amax)
        return best_trees(chart, k)

    def batch_size(self, grammar: Grammar, words: int, budget: int, device: torch.device) -> int:
        charts = 4 * slot_count(grammar) * (words + 1) ** 2
        widest_step = 8 * len(grammar.rules) * (words**2 // 4 + 1)
        feeders = 5 * index_arrays(grammar).slot_rules.size * words
        if device.type == "cpu":
            budget = min(budget, _CPU_BUDGET)
        return max(1, budget // (8 * (charts + widest_step + feeders)))
