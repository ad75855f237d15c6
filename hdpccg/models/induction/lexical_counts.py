"""Adds up a batch's lexical marginals by token type, in float64."""

from __future__ import annotations

from typing import Any

import torch
from jaxtyping import Float, Int
from numpy.typing import NDArray
from torch import Tensor

from hdpccg.chart.scores import sum_into
from hdpccg.compiled import kernel


def sum_by_type(
    size: int,
    types: Int[Tensor, "batch word"],
    marginals: Float[Tensor, "batch word category"],
    weights: Float[Tensor, " batch"],
) -> Float[Tensor, "size category"]:
    """For each of `size` types, the marginals of its tokens, each weighted by how often its sentence occurs."""
    if marginals.device.type != "cpu":
        return sum_into(size, types.flatten(), (marginals * weights[:, None, None]).flatten(0, 1))
    # In torch, the float64 copy would cost half as much as inside and outside together.
    total = torch.zeros((size, marginals.shape[2]), dtype=torch.float64)
    _add_marginals(total.numpy(), *(tensor.contiguous().numpy() for tensor in (types, marginals, weights)))
    return total


@kernel
def _add_marginals(total: NDArray[Any], types: NDArray[Any], marginals: NDArray[Any], weights: NDArray[Any]) -> None:
    for sentence, weight in enumerate(weights):
        for word in range(types.shape[1]):
            source = marginals[sentence, word]
            target = total[types[sentence, word]]
            for category in range(len(target)):
                target[category] += weight * source[category]
