"""Reads derivations out of a filled chart, from the top down.

N-best lists and samples are the same walk. It visits the nodes in preorder, in all trees of all sentences at once. At
each node it scores every way to expand it, and a `Choice` picks: the k best over all partial trees, or one at random
for each. A tree of n words always has 2n - 1 nodes, so the trees fit in one tensor and the loop needs no stack.
"""

from __future__ import annotations

from collections.abc import Callable
from math import inf
from typing import TYPE_CHECKING

import torch
from jaxtyping import Float, Int
from torch import Tensor

from hdpccg.chart.grammar import NONE
from hdpccg.chart.scores import Trees

if TYPE_CHECKING:
    from hdpccg.chart.torch_backend import Chart

_SLOT, _START, _WIDTH, _RULE, _COLUMNS = range(5)  # what the walk knows of a node

Choice = Callable[[Float[Tensor, "batch tree option"]], Int[Tensor, "batch tree"]]
"""Picks the trees to go on with, as positions among all trees' options."""


def best_trees(chart: Chart, k: int) -> Trees:
    """The k best derivations in a Viterbi chart.

    A beam of k is exact here: the chart gives every partial tree the score of its best completion.
    """

    def choose(options: Tensor) -> Tensor:
        return options.flatten(1).argsort(dim=1, descending=True, stable=True)[:, :k]

    return _walk(chart, k, choose, distinct=True)


def sampled_trees(chart: Chart, count: int, generator: torch.Generator | None = None) -> Trees:
    """Independent draws from an inside chart, by the Gumbel-max trick."""

    def choose(options: Tensor) -> Tensor:
        waits = torch.empty_like(options).exponential_(generator=generator).clamp_(min=1e-30)
        first_option = torch.arange(count, device=options.device) * options.shape[2]
        return first_option + (options - waits.log()).argmax(2)

    return _walk(chart, count, choose, distinct=False)


def _walk(chart: Chart, count: int, choose: Choice, distinct: bool) -> Trees:
    index = chart.index
    batch = len(chart.lengths)
    sentence = torch.arange(batch, device=chart.lengths.device)[:, None]

    roots = chart.roots().T[:, None].repeat(1, count, 1)
    if distinct:
        roots[:, 1:] = -inf
    chosen = choose(roots)
    score = roots.flatten(1).gather(1, chosen)
    spare = 2 * chart.words - 1  # a node past the last, to which leaves write their children
    nodes = chosen.new_zeros((batch, count, spare + 1, _COLUMNS))
    nodes[:, :, 0, _SLOT] = index.root_slot[chosen % roots.shape[2]]
    nodes[:, :, 0, _WIDTH] = chart.lengths[:, None]

    for position in range(spare - 2 if len(index.rule_left) else 0):  # the last two are always leaves
        slot, start, width, _ = nodes[:, :, position].unbind(-1)
        rules, left_widths, options = _options(chart, slot, start, width)
        chosen = choose(score[..., None] + options)
        origin = chosen // options.shape[2]  # the partial tree that each choice goes on from
        score = score.gather(1, origin) + options.flatten(1).gather(1, chosen)
        rule = rules.flatten(1).gather(1, chosen)
        left_width = left_widths.flatten(1).gather(1, chosen)

        nodes = nodes[sentence, origin]
        nodes[:, :, position, _RULE] = rule
        _, start, width, _ = nodes[:, :, position].unbind(-1)
        branches = (width > 1) & (score > -inf)
        left = torch.stack((index.rule_left[rule], start, left_width, rule), -1)
        right = torch.stack((index.rule_right[rule], start + left_width, width - left_width, rule), -1)
        for child, offset in ((left, torch.ones_like(rule)), (right, 2 * left_width)):
            target = (position + offset).masked_fill(~branches, spare)
            nodes.scatter_(2, target[..., None, None].expand(-1, -1, 1, _COLUMNS), child[:, :, None])

    slot, _, width, rule = nodes[:, :, :spare].unbind(-1)
    width = width * (score > -inf)[..., None]
    labels = torch.where(width == 1, index.slot_leaf[slot], rule) * (width > 0)
    return Trees(score.T, labels.transpose(0, 1), width.transpose(0, 1))


def _options(chart: Chart, slot: Tensor, start: Tensor, width: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Each way to expand one node per tree, in tie order: rule, left width, and score below the best."""
    index = chart.index
    inside = chart.by_start
    words = chart.words
    sentence = torch.arange(len(slot), device=slot.device)[:, None, None, None]
    head_width = torch.arange(1, words, device=slot.device)[:, None]
    start = start[..., None, None]
    width = width[..., None, None]

    rule = index.slot_rules[slot][:, :, None].expand(-1, -1, words - 1, -1)
    possible = (rule != NONE) & (head_width < width)
    left_width = torch.where(index.rule_head_is_left[rule] == 1, head_width, width - head_width) * possible
    scores = (
        inside[index.rule_left[rule], left_width, start, sentence]
        + inside[index.rule_right[rule], width - left_width, start + left_width, sentence]
        + chart.scores.rule.expand(len(slot), -1)[sentence, rule]
    )
    scores = scores.masked_fill(~possible, -inf).flatten(2)
    scores[:, :, 0].masked_fill_(width[..., 0, 0] <= 1, 0.0)  # a leaf has one way on
    below_best = scores - scores.amax(2, keepdim=True).nan_to_num(neginf=0.0)
    return rule.flatten(2), left_width.flatten(2), below_best
