"""Conversions among flat trees, counts of parts and `Derivation` objects."""

from __future__ import annotations

from collections.abc import Sequence
from math import prod

import numpy as np
import torch
from jaxtyping import Float
from torch import Tensor
from torch.nn.functional import pad

from hdpccg.chart.grammar import Grammar, index_tensors
from hdpccg.chart.scores import Parts, Trees
from hdpccg.errors import InputError
from hdpccg.grammar.derivations import Derivation


def to_derivation(
    grammar: Grammar, labels: Sequence[int], widths: Sequence[int], tokens: Sequence[tuple[str, str]] | None = None
) -> Derivation:
    """One row of `Trees`, with the (word, tag) pairs of `tokens` on its leaves."""
    built: list[Derivation] = []
    position = widths[0]
    for node in reversed(range(2 * widths[0] - 1)):
        if widths[node] > 1:
            built.append(Derivation.by_rule(grammar.rules[labels[node]], built.pop(), built.pop()))
        else:
            position -= 1
            word, tag = ("", "") if tokens is None else tokens[position]
            built.append(Derivation(grammar.lexical_categories[labels[node]], word=word, tag=tag))
    return built[0]


def to_parts(grammar: Grammar, trees: Trees, dtype: torch.dtype) -> Parts:
    """Count the parts of each tree."""
    index = index_tensors(grammar, trees.labels.device)
    leading = trees.score.shape
    words = (trees.labels.shape[-1] + 1) // 2
    labels = trees.labels.flatten(0, -2)
    widths = trees.widths.flatten(0, -2)
    is_leaf = widths == 1
    is_rule = widths > 1
    first = is_leaf.cumsum(1) - is_leaf.long()  # in preorder, a node's first word is the number of leaves before it
    last = first + widths - 1
    category = torch.where(is_leaf, labels, pad(index.rule_category, (0, 1))[labels * is_rule])

    def counted(cells: Tensor, present: Tensor, *shape: int) -> Tensor:
        """For each tree, a table of this shape with a count at the flat index of each node that is present."""
        counts = _zeros((len(labels), prod(shape)), dtype, labels.device)
        if prod(shape):
            counts.scatter_add_(1, cells * present, present.to(dtype))
        return counts.view(*leading, *shape)

    leaves = len(grammar.lexical_categories)
    categories = len(grammar.categories)
    root = (category[:, :1] == index.slot_category[index.root_slot]) & (widths[:, :1] > 0)
    return Parts(
        counted(first * leaves + labels, is_leaf, words, leaves),
        counted(labels, is_rule, len(grammar.rules)),
        root.to(dtype).reshape(*leading, len(grammar.roots)),
        counted((first * words + last) * categories + category, widths > 0, words, words, categories),
    )


def _zeros(shape: tuple[int, int], dtype: torch.dtype, device: torch.device) -> Tensor:
    """A tree's table of spans is large and nearly empty. NumPy's zeros cost only the pages that are then written."""
    if device.type != "cpu":
        return torch.zeros(shape, dtype=dtype, device=device)
    return torch.from_numpy(np.zeros(shape, f"f{dtype.itemsize}"))


def from_spans(grammar: Grammar, spans: Float[Tensor, "word word category"]) -> Derivation | None:
    """The derivation with these labelled spans. Three categories determine a rule."""
    rules = {(rule.parent, rule.left, rule.right): rule for rule in grammar.rules}
    built: list[Derivation] = []
    for first, last, label in sorted(spans.nonzero().tolist(), key=lambda span: (-span[0], span[1])):
        category = grammar.categories[label]
        if first == last:
            built.append(Derivation(category))
        elif len(built) > 1 and (rule := rules.get((category, built[-1].category, built[-2].category))):
            built.append(Derivation.by_rule(rule, built.pop(), built.pop()))
        else:
            raise InputError("these spans are not one derivation; marginals cannot be read as a tree")
    return built[0] if built else None
