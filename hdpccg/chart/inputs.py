"""Checks a caller's scores and constraints, and merges them into the `Parts` that a back end takes."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf

import torch
from jaxtyping import Bool, Int
from torch import Tensor

from hdpccg.chart.grammar import Grammar
from hdpccg.chart.scores import Parts
from hdpccg.errors import InputError

Axis = tuple[str, int]
_WITHOUT_FLOAT64 = ("mps",)


def shaped(name: str, tensor: Tensor, device: torch.device, *layouts: Sequence[Axis], boolean: bool = False) -> Tensor:
    """`tensor`, if it has one of the layouts, the right kind of number and the right device."""
    if not isinstance(tensor, Tensor):
        raise InputError(f"{name} must be a tensor, not {type(tensor).__name__}")
    if all(tuple(tensor.shape) != tuple(size for _, size in layout) for layout in layouts):
        expected = " or ".join(f"[{', '.join(f'{axis}={size}' for axis, size in layout)}]" for layout in layouts)
        raise InputError(f"{name}: expected shape {expected}, got {list(tensor.shape)}")
    if not (tensor.dtype == torch.bool if boolean else tensor.is_floating_point()):
        raise InputError(
            f"{name}: expected {'torch.bool' if boolean else 'floating-point numbers'}, got {tensor.dtype}"
        )
    if tensor.device != device:
        raise InputError(f"{name} is on {tensor.device}, but the lexical scores are on {device}")
    return tensor


def checked_lengths(
    lengths: Tensor | Sequence[int] | None, batch: int, words: int, device: torch.device
) -> Int[Tensor, " batch"]:
    """A copy of the caller's lengths on the device, or the full length for every sentence if there are none."""
    if lengths is None:
        return torch.full((batch,), words, device=device)
    lengths = torch.as_tensor(lengths)
    if lengths.shape != (batch,):
        raise InputError(f"lengths: expected shape [batch={batch}], got {list(lengths.shape)}")
    if batch and (lengths.is_floating_point() or lengths.dtype == torch.bool):
        raise InputError(f"lengths: expected integers, got {lengths.dtype}")
    if batch and not 1 <= int(lengths.min()) <= int(lengths.max()) <= words:
        raise InputError(
            f"lengths: expected values from 1 to {words}, got {int(lengths.min())} to {int(lengths.max())}"
        )
    return lengths.to(device, torch.long, copy=True)


def merged_scores(
    grammar: Grammar,
    lexical: Tensor,
    rule: Tensor | None,
    root: Tensor | None,
    span: Tensor | None,
    allowed: Tensor | None,
    required: Tensor | None,
    forbidden: Tensor | None,
) -> Parts:
    """In float64 if any score is, and otherwise in float32. Constraints become scores of -inf.

    Scores on Apple's MPS move to the CPU, since several queries need float64, which that device lacks.
    """
    categories = "categories", len(grammar.lexical_categories)
    if not isinstance(lexical, Tensor) or lexical.ndim != 3 or (len(lexical) and not lexical.shape[1]):
        found = list(lexical.shape) if isinstance(lexical, Tensor) else type(lexical).__name__
        raise InputError(f"lexical_scores: expected shape [batch, words >= 1, categories={categories[1]}], got {found}")
    device = lexical.device
    batch = "batch", len(lexical)
    words = "words", lexical.shape[1]
    shaped("lexical_scores", lexical, device, (batch, words, categories))

    def per_sentence(name: str, scores: Tensor | None, axis: Axis) -> Tensor:
        if scores is None:
            return lexical.new_zeros((1, axis[1]))
        shaped(name, scores, device, (axis,), (batch, axis), (("batch", 1), axis))
        return scores if scores.ndim == 2 else scores[None]

    if span is not None:
        labels = "labels", len(grammar.categories)
        shaped("span_scores", span, device, (batch, words, words), (batch, words, words, labels))
        span = span if span.ndim == 4 else span[..., None]
    scores = Parts(
        lexical,
        per_sentence("rule_scores", rule, ("rules", len(grammar.rules))),
        per_sentence("root_scores", root, ("roots", len(grammar.roots))),
        span,
    )
    is_double = any(part is not None and part.dtype == torch.float64 for part in scores)
    scores = scores.map(lambda part: part.to(torch.float64 if is_double else torch.float32))

    if allowed is not None:
        shaped("allowed_categories", allowed, device, (batch, words, categories), boolean=True)
        scores = scores._replace(lexical=scores.lexical.masked_fill(~allowed, -inf))
    for name, brackets in (("required_brackets", required), ("forbidden_brackets", forbidden)):
        if brackets is not None:
            shaped(name, brackets, device, (batch, words, words), boolean=True)
            barred = crossing(brackets) if name == "required_brackets" else brackets
            span = scores.lexical.new_zeros((*barred.shape, 1)) if scores.span is None else scores.span
            scores = scores._replace(span=span.masked_fill(barred[..., None], -inf))
    return scores.map(Tensor.cpu) if device.type in _WITHOUT_FLOAT64 else scores


def crossing(brackets: Bool[Tensor, "batch first last"]) -> Bool[Tensor, "batch first last"]:
    """The spans that cross a bracket. A binary tree that has none of them has all the brackets."""
    position = torch.arange(brackets.shape[1], device=brackets.device)
    first = position[:, None]
    last = position[None, :]
    if not brackets.numel():
        return brackets
    brackets = brackets & (first <= last)
    latest_last = torch.where(brackets, last, -1).amax(2)[:, None, :]
    earliest_first = torch.where(brackets, first, len(position)).amin(1)[:, :, None]
    # A bracket opens inside the span and closes after it, or closes inside it and opened before.
    opens_inside = latest_last.masked_fill(last <= first, -1).cummax(2).values > last
    closes_inside = earliest_first.masked_fill(first >= last, len(position)).flip(1).cummin(1).values.flip(1) < first
    return opens_inside | closes_inside
