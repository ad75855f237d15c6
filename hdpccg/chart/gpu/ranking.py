"""N-best lists on a device, as `cpu/viterbi.py` finds them, with one walk for each rank and no value read back.

A tree is known by a *bound* on each of its choices, which are its root and then its nodes' ways: it takes the best
option that comes after the bound. A successor keeps the bounds before its change, takes the option just used as its
bound there, and has none after.
"""

from __future__ import annotations

from collections.abc import Callable
from math import inf
from typing import TypeAlias

import torch
from jaxtyping import Float, Int
from torch import Tensor

from hdpccg.chart.scores import Trees

_SCORE, _WAY, _LOSS, _RUNNER_UP = range(4)  # as in `walks.py`

Walk: TypeAlias = Callable[[Tensor, Tensor, Tensor], tuple[Trees, Tensor]]
"""Takes each sentence's score, its root and its nodes' bounds. Gives its tree, and its nodes' choices."""


def ranked_trees(roots: Float[Tensor, "root batch"], nodes: int, k: int, walk: Walk) -> Trees:
    """The k best trees, given the best score under each root."""
    batch = roots.shape[1]
    sentence = torch.arange(batch, device=roots.device)
    place = torch.arange(nodes + 1, device=roots.device)[:, None]
    bounds = roots.new_full((k, 2, nodes + 1, batch), inf)
    bounds[:, _WAY] = 0
    choices = roots.new_zeros((k, 4, nodes + 1, batch))
    successors = roots.new_full((k, nodes + 1, batch), -inf)
    score = roots.amax(0)
    change = torch.zeros_like(sentence)
    trees = []
    for rank in range(k):
        if rank:
            origin, change = _best_successor(successors[:rank], choices[:rank], place)
            score = successors[origin, change, sentence]
            successors.index_put_((origin, change, sentence), score.new_full((), -inf))
            inherited = torch.where(place == change, _of(choices, origin)[:2], _of(bounds, origin))
            bounds[rank] = torch.where(place <= change, inherited, bounds[rank])
        choices[rank, :, 0] = _choice_of_root(roots, *bounds[rank, :, 0])
        tree, choices[rank, :, 1:] = walk(score, choices[rank, _WAY, 0].long(), bounds[rank, :, 1:])
        successors[rank] = (
            (score - choices[rank, _LOSS]).masked_fill(place < change, -inf).nan_to_num(-inf, neginf=-inf)
        )
        trees.append(tree)
    return Trees(*map(torch.stack, zip(*trees, strict=True)))


def _of(by_rank: Float[Tensor, "rank plane choice batch"], ranks: Int[Tensor, " batch"]) -> Tensor:
    return by_rank.gather(0, ranks.expand(1, *by_rank.shape[1:]))[0]


def _choice_of_root(roots: Float[Tensor, "root batch"], bound: Tensor, bound_way: Tensor) -> Tensor:
    way = torch.arange(len(roots), device=roots.device)[:, None]
    allowed = roots.masked_fill((roots > bound) | ((roots == bound) & (way <= bound_way)), -inf)
    best, best_way = allowed.max(0)
    second, second_way = allowed.masked_fill(way == best_way, -inf).max(0)
    return torch.stack((best, best_way.to(best.dtype), best - second, second_way.to(best.dtype)))


def _best_successor(
    successors: Float[Tensor, "rank choice batch"], choices: Float[Tensor, "rank plane choice batch"], place: Tensor
) -> tuple[Int[Tensor, " batch"], Int[Tensor, " batch"]]:
    """The rank of its origin, and the choice that it changes. A tie goes to the first in the order of ways."""
    ways = choices[:, _WAY]
    runners_up = choices[:, _RUNNER_UP]
    is_top = successors == successors.amax((0, 1))
    # Among one tree's successors, that is the first change to an earlier way, or else the last change.
    priority_if_earlier = 2 * len(place) - place
    priority_if_later = place + 1
    priorities = torch.where(runners_up < ways, priority_if_earlier, priority_if_later) * is_top
    priority, changes = priorities.max(1)

    # That successor's list of ways: its origin's up to the change, and then the runner-up.
    beyond_change = place - changes[:, None]
    lists = torch.where(beyond_change == 0, runners_up, ways * (beyond_change < 0))
    has_no_top_successor = priority[:, None] == 0
    origin = _first_in_order(lists.masked_fill(has_no_top_successor, inf))
    return origin, changes.gather(0, origin[None])[0]


def _first_in_order(lists: Float[Tensor, "rank choice batch"]) -> Int[Tensor, " batch"]:
    """Which list a dictionary would put first. It is a knock-out, each match decided where two lists first differ."""
    ranks = torch.arange(len(lists), device=lists.device)[:, None].expand(-1, lists.shape[2])
    while len(lists) > 1:
        half = (len(lists) + 1) // 2
        ours = lists[:half]
        theirs = lists[-half:]
        first_difference = (ours != theirs).int().argmax(1, keepdim=True)
        they_win = theirs.gather(1, first_difference) < ours.gather(1, first_difference)
        lists = torch.where(they_win, theirs, ours)
        ranks = torch.where(they_win[:, 0], ranks[-half:], ranks[:half])
    return ranks[0]
