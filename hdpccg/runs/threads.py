"""Spreads work that releases the interpreter lock over the threads that torch may use."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

import torch

from hdpccg.errors import check_range

T = TypeVar("T")
U = TypeVar("U")
_MOST_THREADS = 1024


def in_threads(work: Callable[[T], U], tasks: Sequence[T], threads: int | None = None) -> list[U]:
    """`work` applied to each task, with the results in the tasks' order. By default it takes all of torch's threads.

    >>> in_threads(abs, [-1, 2])
    [1, 2]
    """
    threads = threads or torch.get_num_threads()
    if min(len(tasks), threads) <= 1:
        return list(map(work, tasks))
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(work, tasks))
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def using_threads(count: int | None) -> Iterator[None]:
    """Let torch and our kernels use `count` threads for a while. None leaves the number as it is."""
    if count is None:
        yield
        return
    check_range("threads", count, 1, _MOST_THREADS)
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)
