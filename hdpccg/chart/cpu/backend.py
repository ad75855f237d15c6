"""Hands a batch to the compiled kernels, on as many threads as torch is set to use.

Inside and outside first run in the fastest semiring. The kernel returns an error bound with each sentence (see
`arithmetic.py`), and the few whose bound is too high are done again in the next, and at last in log space.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache
from math import ceil

import numpy as np
import torch
from jaxtyping import Int
from torch import Tensor

from hdpccg.chart.backend import Backend
from hdpccg.chart.cpu import kernels
from hdpccg.chart.cpu.lanes import Semiring
from hdpccg.chart.cpu.layout import ERROR_BOUND, PARTITION, Arrays, Integers, Shape, tables, workspace
from hdpccg.chart.cpu.viterbi import Ranking
from hdpccg.chart.grammar import Grammar, slot_count, span_label_count
from hdpccg.chart.scores import Expectations, Parts, Trees

# Tried in turn on the sentences that are still inexact, with the relative error that each may leave.
SEMIRINGS = ((Semiring("scaled", 32, 32), 1e-6), (Semiring("scaled", 64, 8), 1e-14), (Semiring("log", 64, 1), np.inf))
DUAL_SEMIRINGS = (
    (Semiring("scaled", 32, 32, dual=True), 1e-6),
    (Semiring("scaled", 64, 16, dual=True), 1e-14),
    (Semiring("log", 64, 2, dual=True), np.inf),
)
VITERBI = Semiring("max", 64, 8)
# A few very long sentences run one to a block: empty lanes would cost most of the time and memory.
_FEW = 2
_VERY_LONG = 100
# Beyond this the score and count tensors fall out of the cache, and nothing is gained.
_MOST_WORDS_IN_A_BATCH = 1 << 15
_LEAST_SENTENCES_PER_THREAD = 128  # but each thread should get a few blocks, so that all finish at about the same time

# For the memory budget, in bytes.
_VECTOR = 128
_PER_SCORE = 24  # a score and its count, and the caller's copies of them
_PER_SPAN = 40


@cache
def _helpers(process: int) -> ThreadPoolExecutor:
    """One pool for each process id, since threads do not survive a fork."""
    return ThreadPoolExecutor(max(os.cpu_count() or 1, torch.get_num_threads()), "hdpccg")


def _run(
    kernel: Callable[..., None],
    semiring: Semiring,
    grammar: Grammar,
    scores: Parts,
    lengths: Integers,
    sentences: Integers,
    *results: object,
    scratch: Callable[[int], tuple[object, ...]] = lambda words: (),
) -> None:
    """Run a kernel on these rows of the batch. It writes to the same rows of `results`.

    `scratch` makes what each thread needs beside its workspace, for sentences of at most so many words. For a dual
    semiring, the second half of all rows holds the derivatives of the first.
    """
    longest_first = sentences[np.argsort(-lengths[sentences], kind="stable")].astype(np.int64)
    _, padded_words, categories = scores.lexical.shape
    shape = Shape(
        words=int(lengths[longest_first[0]]),
        slots=slot_count(grammar),
        lexical_categories=categories,
        span_labels=0 if scores.span is None else scores.span.shape[-1],
        padded_words=padded_words,
    )
    if len(sentences) <= _FEW and shape.words > _VERY_LONG:
        semiring = replace(semiring, lanes=2 if semiring.dual else 1)
    if semiring.dual:
        per_block = semiring.lanes // 2
        values = np.pad(longest_first, (0, -len(sentences) % per_block), "edge").reshape(-1, per_block)
        longest_first = np.hstack((values, values + len(lengths) // 2)).ravel()
    batch = kernels.Batch(_as_rows(scores), lengths, longest_first, np.zeros(1, np.int64), shape)

    def work() -> None:
        own = workspace(semiring, tables(grammar), batch.scores, shape)
        kernel(semiring, tables(grammar), batch, own, *scratch(shape.words), *results)

    blocks = ceil(len(longest_first) / semiring.lanes)
    threads = min(torch.get_num_threads(), blocks)
    helpers = [_helpers(os.getpid()).submit(work) for _ in range(threads - 1)]
    try:
        work()
    finally:
        for helper in helpers:
            helper.result()


def _as_rows(parts: Parts) -> Arrays:
    span = parts.root.new_empty((len(parts.lexical), 0)) if parts.span is None else parts.span
    return Arrays(*(part.detach().flatten(1).contiguous().numpy() for part in (*parts[:3], span)))


def _lengthened(direction: Parts) -> tuple[Parts, Tensor]:
    """A short direction is scaled up, so that its derivatives do not underflow. Returns each sentence's divisor too."""
    largest = [part.flatten(1).abs().amax(1) for part in direction.given() if part.numel()]
    sizes = torch.stack(largest).amax(0).nan_to_num(1).clamp(1e-30, 1) if largest else direction.lexical.new_ones(0)
    return direction.map(lambda part: part / sizes.view(-1, *[1] * (part.ndim - 1))), sizes


class NumbaBackend(Backend):
    """The CPU's back end. A sentence's result depends neither on the number of threads nor on its batch."""

    name = "numba"
    length_spread = 4.0

    def expectations(self, grammar: Grammar, scores: Parts, lengths: Int[Tensor, " batch"]) -> Expectations:
        counts = scores.map(lambda part: part.new_empty((len(lengths), *part.shape[1:])))
        totals = np.empty((len(lengths), 2))
        length_array = lengths.contiguous().numpy()
        score_bits = 8 * scores.lexical.element_size()
        inexact = np.arange(len(lengths))
        for semiring, tolerance in SEMIRINGS:
            if len(inexact) and semiring.bits >= score_bits:
                _run(kernels.expectations, semiring, grammar, scores, length_array, inexact, _as_rows(counts), totals)
                is_exact = totals[inexact, ERROR_BOUND] <= tolerance  # which NaN is not
                inexact = inexact[~is_exact]
        return Expectations(torch.from_numpy(totals[:, PARTITION].copy()), counts)

    def count_derivatives(
        self, grammar: Grammar, scores: Parts, lengths: Int[Tensor, " batch"], direction: Parts
    ) -> Parts:
        batch = len(lengths)
        direction, sizes = _lengthened(direction)
        pairs = zip(scores.given(), direction.given(), strict=True)
        dual = Parts(*(torch.cat([half.expand(batch, *half.shape[1:]) for half in pair]) for pair in pairs))
        counts = dual.map(torch.empty_like)
        rows = _as_rows(counts)
        totals = np.empty((2 * batch, 2))
        length_array = lengths.repeat(2).numpy()
        inexact = np.arange(batch)
        for semiring, tolerance in DUAL_SEMIRINGS:
            if len(inexact) and semiring.bits >= 8 * scores.lexical.element_size():
                _run(kernels.expectations, semiring, grammar, dual, length_array, inexact, rows, totals)
                # A derivative that overflows spoils the bound's.
                is_exact = (totals[inexact, ERROR_BOUND] <= tolerance) & np.isfinite(
                    totals[inexact + batch, ERROR_BOUND]
                )
                inexact = inexact[~is_exact]
        return counts.map(lambda part: part[batch:].mul_(sizes.view(-1, *[1] * (part.ndim - 1))))

    def top(self, grammar: Grammar, scores: Parts, lengths: Int[Tensor, " batch"], k: int) -> Trees:
        batch, words, _ = scores.lexical.shape
        trees = np.full((batch, k), -np.inf), *np.zeros((2, batch, k, 2 * words - 1), np.int64)
        if batch:
            problem = grammar, scores.map(Tensor.double), lengths.contiguous().numpy(), np.arange(batch)
            _run(kernels.best, VITERBI, *problem, *trees, scratch=lambda longest: (Ranking.empty(k, longest),))
        return Trees(*(torch.from_numpy(field).transpose(0, 1) for field in trees))

    def sample(
        self,
        grammar: Grammar,
        scores: Parts,
        lengths: Int[Tensor, " batch"],
        draws: int,
        generator: torch.Generator | None = None,
    ) -> Trees:
        batch, words, _ = scores.lexical.shape
        labels, widths = np.zeros((2, batch, draws, 2 * words - 1), np.int64)
        is_exact = np.zeros(batch, np.int64)
        problem = grammar, scores.map(Tensor.double), lengths.contiguous().numpy()

        def scratch(longest: int) -> tuple[object, ...]:
            room = max(longest * max(2, tables(grammar).slot_rules.shape[1]), len(grammar.roots))
            return np.empty(room), np.empty((3, room), np.int64)

        for semiring, _ in SEMIRINGS[1:]:  # with no outside pass there is no error bound, so the range must be ample
            if len(inexact := np.flatnonzero(is_exact == 0)):
                widths[inexact] = 0
                uniforms = torch.rand((batch, draws, 2 * words), generator=generator, dtype=torch.float64).numpy()
                _run(kernels.sample, semiring, *problem, inexact, uniforms, labels, widths, is_exact, scratch=scratch)
        widths[is_exact == 0] = 0  # a score was NaN
        trees = np.where(widths[..., 0] > 0, 0.0, -np.inf), labels * (widths > 0), widths
        return Trees(*(torch.from_numpy(field).transpose(0, 1) for field in trees))

    def batch_size(self, grammar: Grammar, words: int, budget: int, device: torch.device) -> int:
        threads = torch.get_num_threads()
        chart_bytes = _VECTOR * (slot_count(grammar) + 1) * (words + 2) ** 2
        scores = words * len(grammar.lexical_categories) + len(grammar.rules)
        sentence_bytes = _PER_SCORE * scores + _PER_SPAN * span_label_count(grammar) * words**2
        fitting = (budget - threads * chart_bytes) // sentence_bytes
        if fitting < 1:  # then the smallest chart that can be had
            return _FEW if words > _VERY_LONG else VITERBI.lanes
        return min(fitting, max(_MOST_WORDS_IN_A_BATCH // words, _LEAST_SENTENCES_PER_THREAD * threads))
