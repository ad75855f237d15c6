"""Trusts a back end only after its first batch has matched the torch one.

A GPU kernel is compiled on the user's machine, by a compiler and for a card that we may never have tried. A wrong
result would pass silently into a model, so each variant of each kernel is checked once, on a few sentences.
"""

from __future__ import annotations

import logging
from collections.abc import Callable
from typing import Any

import torch
from jaxtyping import Int
from torch import Tensor

from hdpccg.chart.backend import Backend
from hdpccg.chart.grammar import Grammar
from hdpccg.chart.scores import Expectations, Parts, Trees, select_sentences
from hdpccg.chart.torch_backend import TorchBackend

_CHECKED_SENTENCES = 32
_CHECK_BUDGET = 256 << 20
_TOLERANCE = 1e-3

log = logging.getLogger(__name__)


class GuardedBackend(Backend):
    """Runs `fast`, or the torch back end for good once `fast` has failed to compile or to agree."""

    def __init__(self, fast: Backend) -> None:
        self._reference = TorchBackend()
        self._use(fast)
        self._trusted: set[tuple[str, torch.dtype, bool]] = set()

    def _use(self, backend: Backend) -> None:
        self._active = backend
        self.name = backend.name
        self.length_spread = backend.length_spread

    def expectations(self, grammar: Grammar, scores: Parts, lengths: Int[Tensor, " batch"]) -> Expectations:
        result: Expectations = self._call("expectations", _expectations_agree, grammar, scores, lengths)
        return result

    def best(self, grammar: Grammar, scores: Parts, lengths: Int[Tensor, " batch"]) -> Trees:
        result: Trees = self._call("best", _trees_agree, grammar, scores, lengths)
        return result

    def batch_size(self, grammar: Grammar, words: int, budget: int, device: torch.device) -> int:
        return self._active.batch_size(grammar, words, budget, device)

    def _call(
        self, query: str, agree: Callable[[Any, Any, Tensor], bool], grammar: Grammar, scores: Parts, lengths: Tensor
    ) -> Any:
        variant = query, scores.lexical.dtype, scores.span is None
        if self._active is self._reference or variant in self._trusted or not len(lengths):
            return getattr(self._active, query)(grammar, scores, lengths)
        try:
            result = getattr(self._active, query)(grammar, scores, lengths)
            fitting = self._reference.batch_size(grammar, scores.lexical.shape[1], _CHECK_BUDGET, lengths.device)
            checked = min(len(lengths), fitting, _CHECKED_SENTENCES)
            rows = torch.linspace(0, len(lengths) - 1, checked, device=lengths.device).long()
            expected = getattr(self._reference, query)(grammar, select_sentences(scores, rows), lengths[rows])
            if agree(result, expected, rows):
                self._trusted.add(variant)
                return result
            problem = "disagrees with the torch back end"
        except torch.OutOfMemoryError:
            raise
        except Exception as error:  # a compiler or driver can fail in any way
            problem = f"failed ({type(error).__name__}: {str(error).strip()[-300:]})"
        log.warning("the %s back end %s; going on with the slower torch back end", self.name, problem)
        self._use(self._reference)
        return getattr(self._reference, query)(grammar, scores, lengths)


def _expectations_agree(found: Expectations, expected: Expectations, rows: Tensor) -> bool:
    # Rounding in log space grows with the size of the scores.
    size = float(expected.log_partition.nan_to_num(0.0, 0.0, 0.0).abs().max())
    tolerance = max(_TOLERANCE, 8 * size * torch.finfo(expected.counts.rule.dtype).eps)
    pairs = zip((found.log_partition, *found.counts), (expected.log_partition, *expected.counts), strict=True)
    return all(
        a is None or b is None or torch.allclose(a[rows].to(b.dtype), b, tolerance, tolerance, equal_nan=True)
        for a, b in pairs
    )


def _trees_agree(found: Trees, expected: Trees, rows: Tensor) -> bool:
    same_nodes = torch.equal(found.labels[rows], expected.labels) and torch.equal(found.widths[rows], expected.widths)
    return same_nodes and torch.allclose(found.score[rows], expected.score)
