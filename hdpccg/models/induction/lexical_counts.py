"""Adds up a batch's lexical marginals by token type, in float64."""

from __future__ import annotations

from typing import Any

import torch
from jaxtyping import Float, Int
from numpy.typing import NDArray
from torch import Tensor

from hdpccg.chart.scores import sum_into
from hdpccg.compiled import kernel

_ROWS_IN_A_PART = 128


def sum_by_type(
    size: int,
    types: Int[Tensor, "batch word"],
    marginals: Float[Tensor, "batch word category"],
    weights: Float[Tensor, " batch"],
) -> Float[Tensor, "size category"]:
    """For each of `size` types, the marginals of its tokens, each weighted by how often its sentence occurs."""
    if marginals.device.type != "cpu":
        return sum_in_two_levels(size, types.flatten(), (marginals * weights[:, None, None]).flatten(0, 1))
    # In torch, the float64 copy would cost half as much as inside and outside together.
    total = torch.zeros((size, marginals.shape[2]), dtype=torch.float64)
    _add_marginals(total.numpy(), *(tensor.contiguous().numpy() for tensor in (types, marginals, weights)))
    return total


def sum_in_two_levels(size: int, index: Int[Tensor, " n"], values: Float[Tensor, "n column"]) -> Tensor:
    """`sum_into` for an index with many repeats. A GPU adds all rows of one index in turn, on a single warp.

    So each index's rows are first summed in short runs, or *parts*, and then its parts are.
    """
    ascending, order = index.sort(stable=True)
    # Both terms only grow along the sorted rows, so no two indices share a part.
    parts_in_order = ascending + torch.arange(len(index), device=index.device) // _ROWS_IN_A_PART
    part_count = size + len(index) // _ROWS_IN_A_PART
    parts = torch.empty_like(parts_in_order).scatter_(0, order, parts_in_order)
    # The parts that stay empty are dealt out evenly, or they would be the longest run.
    index_of_part = (torch.arange(part_count, device=index.device) % size).scatter_(0, parts_in_order, ascending)
    return sum_into(size, index_of_part, sum_into(part_count, parts, values))


@kernel
def _add_marginals(total: NDArray[Any], types: NDArray[Any], marginals: NDArray[Any], weights: NDArray[Any]) -> None:
    for sentence, weight in enumerate(weights):
        for word in range(types.shape[1]):
            source = marginals[sentence, word]
            target = total[types[sentence, word]]
            for category in range(len(target)):
                target[category] += weight * source[category]
