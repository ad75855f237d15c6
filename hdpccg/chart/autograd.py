"""The fused kernels as an autograd function.

The gradient of the log partition with respect to a part's score is that part's expected count (Eisner 2016). The
kernels find the counts anyway, so the backward pass is a multiplication, and no graph of the chart is ever kept.
"""

from __future__ import annotations

from math import ceil
from typing import Any

import torch
from jaxtyping import Int
from torch import Tensor

from hdpccg.chart.backend import Backend
from hdpccg.chart.grammar import Grammar
from hdpccg.chart.scores import Expectations, Parts, in_pieces, select_sentences
from hdpccg.chart.torch_backend import TorchBackend

_COPIES_FOR_DERIVATIVES = 2


class _InsideOutside(torch.autograd.Function):
    """The log partition's gradient is the counts, which the forward pass has already found.

    The counts' own gradient is a second derivative, and takes one more pass. Only where that is to be differentiated
    again does it come from the torch back end.
    """

    @staticmethod
    def forward(ctx: Any, backend: Backend, grammar: Grammar, lengths: Tensor, *parts: Tensor) -> tuple[Tensor, ...]:
        log_partition, counts = backend.expectations(grammar, Parts(*parts), lengths)
        outputs = [count.clone() if count._is_view() else count for count in counts if count is not None]
        ctx.backend = backend
        ctx.grammar = grammar
        ctx.set_materialize_grads(False)
        ctx.save_for_backward(lengths, *parts, *outputs)
        return log_partition, *outputs

    @staticmethod
    def backward(ctx: Any, of_partition: Tensor | None, *of_counts: Tensor | None) -> tuple[Tensor | None, ...]:
        lengths, *saved = ctx.saved_tensors
        parts = saved[: len(of_counts)]
        counts = saved[len(of_counts) :]
        gradients = [torch.zeros_like(part) for part in parts]
        if of_partition is not None:
            for number, count in enumerate(counts):
                weight = of_partition.to(count.dtype).view(-1, *[1] * (count.ndim - 1))
                # A loss on a partition of -inf may send back inf or NaN; that sentence's gradient stays 0.
                has_no_derivation = Parts(*counts).root.sum(1) == 0
                weight = weight.masked_fill(has_no_derivation.view_as(weight), 0)
                gradients[number] = (weight * count).sum_to_size(parts[number].shape)
        if any(incoming is not None for incoming in of_counts):
            if torch.is_grad_enabled():
                second = _differentiable_counts_backward(ctx.grammar, lengths, parts, of_counts)
            else:
                second = _counts_backward(ctx.backend, ctx.grammar, lengths, parts, of_counts)
            gradients = [first + more for first, more in zip(gradients, second, strict=True)]
        return None, None, None, *gradients


def _counts_backward(
    backend: Backend, grammar: Grammar, lengths: Tensor, parts: list[Tensor], incoming: tuple[Tensor | None, ...]
) -> tuple[Tensor, ...]:
    """Send the counts' gradients back to the scores. The Hessian is symmetric, so they serve as a direction."""
    direction = [
        part.new_zeros((len(lengths), *part.shape[1:])) if each is None else each
        for part, each in zip(parts, incoming, strict=True)
    ]

    def of_piece(rows: slice) -> Parts:
        scores = select_sentences(Parts(*parts), rows)
        return backend.count_derivatives(grammar, scores, lengths[rows], Parts(*(each[rows] for each in direction)))

    # The batch was sized for a pass without derivatives.
    derivatives = in_pieces(of_piece, len(lengths), ceil(len(lengths) / _COPIES_FOR_DERIVATIVES))
    return tuple(each.sum_to_size(part.shape) for each, part in zip(derivatives.given(), parts, strict=True))


def _differentiable_counts_backward(
    grammar: Grammar, lengths: Tensor, parts: list[Tensor], incoming: tuple[Tensor | None, ...]
) -> tuple[Tensor, ...]:
    """The same, by computing the counts again in plain torch."""
    # Views, so that a part computed from another is not differentiated through twice.
    inputs = [part.view_as(part) if part.requires_grad else part.detach().requires_grad_() for part in parts]
    counts = TorchBackend().expectations(grammar, Parts(*inputs), lengths).counts
    pairs = [
        (count, each)
        for count, each in zip(counts, incoming, strict=False)
        if each is not None and count is not None and count.requires_grad
    ]
    if not pairs:
        return tuple(map(torch.zeros_like, parts))
    outputs, weights = zip(*pairs, strict=True)
    return torch.autograd.grad(outputs, inputs, weights, create_graph=True, materialize_grads=True)


def differentiable_expectations(
    backend: Backend, grammar: Grammar, scores: Parts, lengths: Int[Tensor, " batch"]
) -> Expectations:
    """`backend.expectations`, with results that carry gradients back to the scores."""
    parts = scores.given()
    log_partition, *counts = _InsideOutside.apply(backend, grammar, lengths, *parts)  # type: ignore[no-untyped-call]
    return Expectations(log_partition, Parts(*counts))
