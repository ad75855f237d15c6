"""Hands a batch to the compiled kernels, on as many threads as torch is set to use."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache

import numpy as np
import torch
from jaxtyping import Int
from torch import Tensor

from hdpccg.chart.cpu import kernels
from hdpccg.chart.cpu.lanes import Ring
from hdpccg.chart.cpu.layout import Arrays, Integers, Shape, tables, workspace
from hdpccg.chart.grammar import Grammar, slot_count
from hdpccg.chart.scores import Expectations, Parts, Trees, on_grid

# Tried in turn on the sentences still in doubt, with the relative error that each may leave.
RINGS = ((Ring("scaled", 32, 32), 1e-6), (Ring("scaled", 64, 8), 1e-14), (Ring("log", 64, 1), np.inf))
VITERBI = Ring("max", 64, 8)
# A few very long sentences run one to a block: empty lanes would cost most of the time and memory.
_FEW, _VERY_LONG = 2, 100
# Beyond this the score and count tensors fall out of the cache, and nothing is gained.
_MOST_WORDS_IN_A_BATCH = 1 << 15


@cache
def _helpers(process: int) -> ThreadPoolExecutor:
    """One pool for each process id, since threads do not survive a fork."""
    return ThreadPoolExecutor(max(os.cpu_count() or 1, torch.get_num_threads()), "hdpccg")


def _run(
    kernel: Callable[..., None],
    ring: Ring,
    grammar: Grammar,
    scores: Parts,
    lengths: Integers,
    sentences: Integers,
    *results: object,
) -> None:
    order = sentences[np.argsort(-lengths[sentences], kind="stable")]
    words, (_, padded_words, categories) = int(lengths[order[0]]), scores.lexical.shape
    labels = 0 if scores.span is None else scores.span.shape[-1]
    shape = Shape(words, slot_count(grammar), categories, labels, padded_words)
    if len(order) <= _FEW and words > _VERY_LONG:
        ring = replace(ring, lanes=1)
    job = kernels.Job(_as_rows(scores), lengths, order, np.zeros(1, np.int64), shape)

    def work() -> None:
        kernel(ring, tables(grammar), job, workspace(ring, tables(grammar), job.scores, shape), *results)

    threads = min(torch.get_num_threads(), -(-len(order) // ring.lanes))
    helpers = [_helpers(os.getpid()).submit(work) for _ in range(threads - 1)]
    try:
        work()
    finally:
        for helper in helpers:
            helper.result()


def _as_rows(parts: Parts) -> Arrays:
    span = parts.root.new_empty((len(parts.lexical), 0)) if parts.span is None else parts.span
    return Arrays(*(part.detach().flatten(1).contiguous().numpy() for part in (*parts[:3], span)))


class NumbaBackend:
    name = "numba"
    length_spread = 4.0

    def expectations(self, grammar: Grammar, scores: Parts, lengths: Int[Tensor, " batch"]) -> Expectations:
        counts = scores.map(lambda part: part.new_empty((len(lengths), *part.shape[1:])))
        totals = np.empty((len(lengths), 2))
        length_array, doubtful = lengths.contiguous().numpy(), np.arange(len(lengths))
        for ring, tolerance in RINGS:
            if len(doubtful) and ring.bits >= 8 * scores.lexical.element_size():
                _run(kernels.expectations, ring, grammar, scores, length_array, doubtful, _as_rows(counts), totals)
                doubtful = doubtful[~(totals[doubtful, 1] <= tolerance)]
        return Expectations(torch.from_numpy(totals[:, 0].copy()), counts)

    def best(self, grammar: Grammar, scores: Parts, lengths: Int[Tensor, " batch"]) -> Trees:
        batch, words, _ = scores.lexical.shape
        results = (
            np.empty(batch),
            np.zeros((batch, 2 * words - 1), np.int64),
            np.zeros((batch, 2 * words - 1), np.int64),
        )
        if batch:
            _run(
                kernels.best,
                VITERBI,
                grammar,
                on_grid(scores),
                lengths.contiguous().numpy(),
                np.arange(batch),
                *results,
            )
        return Trees(*map(torch.from_numpy, results))

    def batch_size(self, grammar: Grammar, words: int, budget: int, device: torch.device) -> int:
        chart = 128 * (slot_count(grammar) + 1) * (words + 2) ** 2
        sentence = 24 * (words * len(grammar.lexical_categories) + len(grammar.rules)) + 40 * words**2
        fitting = (budget - torch.get_num_threads() * chart) // sentence
        if fitting < 1:  # then the smallest chart that can be had
            return _FEW if words > _VERY_LONG else VITERBI.lanes
        return min(fitting, max(_MOST_WORDS_IN_A_BATCH // words, 128 * torch.get_num_threads()))
