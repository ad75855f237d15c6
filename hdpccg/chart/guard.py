"""Trusts a back end only after it has matched the torch one.

A GPU kernel is compiled on the user's machine, by a compiler and for a card that we may never have tried. A wrong
result would pass silently into a model, so each variant of each kernel is checked on a few sentences. Short ones
leave most of a kernel unused, so it is checked again on longer ones, until one of a fair length has agreed.
"""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import inf
from typing import Generic, TypeAlias, TypeVar

import torch
from jaxtyping import Int
from torch import Tensor

from hdpccg.chart.backend import Backend
from hdpccg.chart.grammar import Grammar
from hdpccg.chart.scores import Expectations, Parts, Trees, in_pieces, select_sentences
from hdpccg.chart.torch_backend import TorchBackend

T = TypeVar("T")
Rows: TypeAlias = slice | Tensor

_CHECKED_SENTENCES = 32
_LONG_ENOUGH = 8  # words, for a sentence to take several tiles of splits
_SOME_BUDGET = 1 << 30
_DERIVATIVE_TOLERANCE = 0.02
_TOLERANCE = 1e-3

log = logging.getLogger(__name__)


@dataclass
class _Query(Generic[T]):
    name: str
    run: Callable[[Backend, Rows], T]
    agree: Callable[[T, T, Tensor], bool]
    """Takes the result of the whole batch, the reference's for some rows, and those rows."""
    axis: int = 0
    """The result's batch axis."""


class _Disagreement(Exception):
    pass


class GuardedBackend(Backend):
    """Runs `fast`, or the torch back end for good once `fast` has failed to compile or to agree."""

    def __init__(self, fast: Backend) -> None:
        self._reference = TorchBackend()
        self._fast = fast
        self._use(fast)
        self._longest_checked: defaultdict[tuple[object, ...], int] = defaultdict(int)
        """For each variant, the longest sentence with a derivation on which the two have agreed."""

    def _use(self, backend: Backend) -> None:
        self._active = backend
        self.name = backend.name
        self.length_spread = backend.length_spread

    def expectations(self, grammar: Grammar, scores: Parts, lengths: Int[Tensor, " batch"]) -> Expectations:
        def query(backend: Backend, rows: Rows) -> Expectations:
            return backend.expectations(grammar, select_sentences(scores, rows), lengths[rows])

        return self._run(_Query("expectations", query, _expectations_agree), grammar, scores, lengths)

    def count_derivatives(
        self, grammar: Grammar, scores: Parts, lengths: Int[Tensor, " batch"], direction: Parts
    ) -> Parts:
        def query(backend: Backend, rows: Rows) -> Parts:
            own_direction = direction.map(lambda part: part[rows])
            return backend.count_derivatives(grammar, select_sentences(scores, rows), lengths[rows], own_direction)

        return self._run(_Query("derivatives", query, _derivatives_agree), grammar, scores, lengths)

    def top(self, grammar: Grammar, scores: Parts, lengths: Int[Tensor, " batch"], k: int) -> Trees:
        def query(backend: Backend, rows: Rows) -> Trees:
            return backend.top(grammar, select_sentences(scores, rows), lengths[rows], k)

        return self._run(_Query("best" if k == 1 else "top", query, _trees_agree, axis=1), grammar, scores, lengths)

    def sample(
        self,
        grammar: Grammar,
        scores: Parts,
        lengths: Int[Tensor, " batch"],
        draws: int,
        generator: torch.Generator | None = None,
    ) -> Trees:
        def query(backend: Backend, rows: Rows) -> Trees:
            # A check must not use up the caller's random numbers.
            own = torch.Generator(lengths.device) if isinstance(rows, Tensor) else generator
            return backend.sample(grammar, select_sentences(scores, rows), lengths[rows], draws, own)

        return self._run(_Query("sample", query, _samples_agree, axis=1), grammar, scores, lengths)

    def batch_size(self, grammar: Grammar, words: int, budget: int, device: torch.device) -> int:
        return self._active.batch_size(grammar, words, budget, device)

    def _run(self, query: _Query[T], grammar: Grammar, scores: Parts, lengths: Tensor) -> T:
        words = scores.lexical.shape[1]
        variant = query.name, scores.lexical.dtype, scores.span is None
        length_to_check = min(words // 2 + 1, _LONG_ENOUGH)  # over half of this batch's, or a fair one
        is_trusted = self._longest_checked[variant] >= length_to_check
        if self._active is self._fast and (is_trusted or not len(lengths)):
            return query.run(self._fast, slice(None))
        fitting = self._fitting_the_reference(grammar, words, lengths)
        if self._active is self._fast:
            try:
                return self._checked(query, variant, grammar, scores, lengths, min(fitting, _CHECKED_SENTENCES))
            except torch.OutOfMemoryError:
                raise
            except _Disagreement:
                problem = "disagrees with the torch back end"
            except Exception as error:  # a compiler or driver can fail in any way
                problem = f"failed ({type(error).__name__}: {str(error).strip()[-300:]})"
            log.warning("the %s back end %s; going on with the slower torch back end", self.name, problem)
            self._use(self._reference)
        return in_pieces(partial(query.run, self._reference), len(lengths), fitting, query.axis)

    def _fitting_the_reference(self, grammar: Grammar, words: int, lengths: Tensor) -> int:
        """How many sentences the reference can take in the memory that this batch has on the active back end."""
        of_reference = self._reference.batch_size(grammar, words, _SOME_BUDGET, lengths.device)
        of_active = self._active.batch_size(grammar, words, _SOME_BUDGET, lengths.device)
        return max(1, int(len(lengths) * min(1, of_reference / of_active)))

    def _checked(
        self, query: _Query[T], variant: tuple[object, ...], grammar: Grammar, scores: Parts, lengths: Tensor, most: int
    ) -> T:
        result = query.run(self._fast, slice(None))
        rows = torch.linspace(len(lengths) - 1, 0, most, device=lengths.device).long()
        # What comes of a score that is NaN or +inf is not defined, and so says nothing about a kernel.
        sums = self._reference.expectations(grammar, select_sentences(scores, rows).map(Tensor.detach), lengths[rows])
        has_derivation = sums.log_partition.isfinite()
        if (kept := rows[has_derivation | (sums.log_partition == -inf)]).numel():
            if not query.agree(result, query.run(self._reference, kept), kept):
                raise _Disagreement
            longest = int((lengths[rows] * has_derivation).max())
            self._longest_checked[variant] = max(self._longest_checked[variant], longest)
        return result


def _expectations_agree(found: Expectations, expected: Expectations, rows: Tensor) -> bool:
    # Rounding in log space grows with the size of the scores.
    size = float(expected.log_partition.nan_to_num(0.0, 0.0, 0.0).abs().max())
    tolerance = max(_TOLERANCE, 8 * size * torch.finfo(expected.counts.rule.dtype).eps)
    pairs = zip((found.log_partition, *found.counts), (expected.log_partition, *expected.counts), strict=True)
    return all(
        a is None or b is None or torch.allclose(a[rows].to(b.dtype), b, tolerance, tolerance, equal_nan=True)
        for a, b in pairs
    )


def _derivatives_agree(found: Parts, expected: Parts, rows: Tensor) -> bool:
    """Each is a difference of large sums, so the error is measured against the largest."""
    size = max(float(part.nan_to_num(0.0, 0.0, 0.0).abs().max()) for part in expected.given() if part.numel())
    tolerance = _TOLERANCE + _DERIVATIVE_TOLERANCE * size
    pairs = zip(found.given(), expected.given(), strict=True)
    return not any(((a[rows] - b).abs().nan_to_num(inf) > tolerance)[b.isfinite()].any() for a, b in pairs)


def _trees_agree(found: Trees, expected: Trees, rows: Tensor) -> bool:
    """Beyond the best, trees that tie may come in another order."""
    pairs = (found.labels, expected.labels), (found.widths, expected.widths)
    return all(torch.equal(a[0, rows], b[0]) for a, b in pairs) and torch.allclose(found.score[:, rows], expected.score)


def _samples_agree(found: Trees, expected: Trees, rows: Tensor) -> bool:
    """All that two draws must share is which sentences have a tree, and how many leaves."""
    return torch.equal((found.widths[:, rows] == 1).sum(-1), (expected.widths == 1).sum(-1))
