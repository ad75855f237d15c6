"""Splits sentences into chunks and batches, and across processes."""

from __future__ import annotations

import heapq
from bisect import bisect_left
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdpccg.corpus.sentence import Sentence


def chunks(sentences: Iterator[Sentence], tokens: int) -> Iterator[list[Sentence]]:
    """Runs of about so many tokens."""
    chunk, size = [], 0
    for sentence in sentences:
        chunk.append(sentence)
        size += len(sentence.words)
        if size >= tokens:
            yield chunk
            chunk, size = [], 0
    if chunk:
        yield chunk


def batches(lengths: NDArray[Any], batch_size: Callable[[int], int], spread: float) -> Iterator[slice]:
    """Slices of the ascending `lengths`, longest first, so that a lack of memory shows at once.

    A batch holds at most `batch_size(its longest)` sentences, none shorter than its longest / `spread`.
    """
    stop = len(lengths)
    while stop:
        longest = int(lengths[stop - 1])
        start = bisect_left(lengths, longest / spread, max(0, stop - batch_size(longest)), stop)
        yield slice(start, stop)
        stop = start


def shard(lengths: NDArray[Any], rank: int, ranks: int) -> NDArray[np.int64]:
    """One process's share of the ascending `lengths`, such that the sums of cubes are balanced."""
    loads = [(0, each) for each in range(ranks)]
    owners = np.empty(len(lengths), np.int32)
    for length, first, count in reversed(
        list(zip(*np.unique(lengths, return_index=True, return_counts=True), strict=True))
    ):
        sizes = np.full(ranks, count // ranks)
        for _ in range(count % ranks):
            load, lightest = loads[0]
            sizes[lightest] += 1
            heapq.heapreplace(loads, (load + int(length) ** 3, lightest))
        # Dealt in turn rather than in runs: sentences with conjunctions cost more, and sort last.
        turns = np.concatenate(
            (np.tile(np.arange(ranks), count // ranks), np.repeat(np.arange(ranks), sizes - count // ranks))
        )
        owners[first : first + count] = turns
    return np.flatnonzero(owners == rank)
