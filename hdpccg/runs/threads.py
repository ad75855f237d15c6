"""Spreads work that releases the interpreter lock over the threads that torch may use."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import torch

T = TypeVar("T")
U = TypeVar("U")


def in_threads(work: Callable[[T], U], tasks: Sequence[T]) -> list[U]:
    if min(len(tasks), torch.get_num_threads()) <= 1:
        return list(map(work, tasks))
    pool = ThreadPoolExecutor(torch.get_num_threads())
    try:
        return list(pool.map(work, tasks))
    finally:
        pool.shutdown(cancel_futures=True)
