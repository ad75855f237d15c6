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
    chunk: list[Sentence] = []
    size = 0
    for sentence in sentences:
        chunk.append(sentence)
        size += len(sentence.words)
        if size >= tokens:
            yield chunk
            chunk = []
            size = 0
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
    """The positions of one process's share of the ascending `lengths`.

    Parsing takes time in the cube of the length. Each length's sentences are dealt out evenly, and those that are left
    over go to whichever processes have the least work so far.

    >>> [shard(np.array([2, 2, 2, 9]), rank, 2).tolist() for rank in range(2)]
    [[0, 3], [1, 2]]
    """
    loads = [(0, each) for each in range(ranks)]  # a heap of each rank's work beyond the even shares
    owners = np.empty(len(lengths), np.int32)
    distinct, firsts, counts = np.unique(lengths, return_index=True, return_counts=True)
    for length, first, count in zip(distinct[::-1], firsts[::-1], counts[::-1], strict=True):
        even_share, left_over = divmod(count, ranks)
        extras = np.zeros(ranks, np.int64)
        for _ in range(left_over):
            load, lightest = loads[0]
            extras[lightest] += 1
            heapq.heapreplace(loads, (load + int(length) ** 3, lightest))
        # Dealt in turn rather than in runs: sentences with conjunctions cost more, and sort last.
        in_turn = np.tile(np.arange(ranks), even_share)
        owners[first : first + count] = np.concatenate((in_turn, np.repeat(np.arange(ranks), extras)))
    return np.flatnonzero(owners == rank)
