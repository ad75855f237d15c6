"""Picks a device and a back end, and runs batches on them within a memory budget."""

from __future__ import annotations

import importlib.util
import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

import torch
from numpy.typing import NDArray

from hdpccg.chart.backend import Backend
from hdpccg.chart.devices import choose_device, what_triton_lacks
from hdpccg.chart.grammar import Grammar, span_label_count
from hdpccg.chart.torch_backend import TorchBackend
from hdpccg.corpus.batching import batches
from hdpccg.errors import InputError

T = TypeVar("T")
BACKENDS = ("auto", "torch", "numba", "triton")
_SPREAD_WITH_SPAN_LABELS = 1.5

log = logging.getLogger(__name__)


@cache
def choose_backend(name: str, device: torch.device) -> Backend:
    """The named back end. `auto` is numba on a CPU, triton on CUDA where it can run, and else torch."""
    if name not in BACKENDS:
        raise InputError(f"backend={name} is not one of {', '.join(BACKENDS)}")
    if name == "auto":
        name = {"cpu": "numba", "cuda": "triton"}.get(device.type, "torch")
        if name == "triton" and (lacking := what_triton_lacks()):
            log.warning("the fast GPU kernels need %s; going on with the slower torch back end", lacking)
            name = "torch"
    if name == "numba":
        if device.type != "cpu":
            raise InputError(f"backend=numba runs on the CPU, not on {device}; use backend=auto or device=cpu")
        from hdpccg.chart.cpu.backend import NumbaBackend

        return NumbaBackend()
    if name == "triton":
        is_interpreted = device.type == "cpu" and importlib.util.find_spec("triton") is not None
        if not is_interpreted and (lacking := what_triton_lacks()):
            raise InputError(f"backend=triton needs {lacking}")
        from hdpccg.chart.gpu.backend import triton_backend

        return triton_backend(device)
    return TorchBackend()


@dataclass
class Engine:
    """Where a model computes: a device, a chart back end that runs on it, and a memory budget.

    >>> Engine.choose("cpu").backend.name
    'numba'
    """

    device: torch.device
    backend: Backend
    budget: int
    """Bytes for charts and score tensors."""

    @classmethod
    def choose(cls, device: str | torch.device = "auto", backend: str = "auto", memory_mb: int = 1024) -> Engine:
        """The engine for the settings `device=`, `backend=` and `memory_mb=`."""
        if memory_mb < 1:
            raise InputError(f"memory_mb={memory_mb} must be at least 1")
        chosen = choose_device(device)
        return cls(chosen, choose_backend(backend, chosen), memory_mb << 20)

    def map(
        self, work: Callable[[slice], T], grammar: Grammar, lengths: NDArray[Any], copies: int = 1
    ) -> Iterator[tuple[slice, T]]:
        """Call `work` on slices of the ascending `lengths`. It must have no effect if it fails.

        A batch that runs the device out of memory is halved and tried again, as are all later ones.
        `copies` is how many times the usual memory `work` takes.
        """

        def batch_size(words: int) -> int:
            return self.backend.batch_size(grammar, words, self.budget // copies, self.device)

        spread = self.backend.length_spread
        if span_label_count(grammar) > 1:  # span scores are padded in both directions, and then cost the most
            spread = min(spread, _SPREAD_WITH_SPAN_LABELS)
        remaining = len(lengths)
        while remaining:
            # One batch at a time, since the budget may shrink in between.
            rows = next(batches(lengths[:remaining], batch_size, spread))
            try:
                result = work(rows)
            except torch.OutOfMemoryError:
                self._halve(grammar, int(lengths[remaining - 1]), rows.stop - rows.start, copies)
                continue
            yield rows, result
            remaining = rows.start

    def _halve(self, grammar: Grammar, words: int, failed: int, copies: int) -> None:
        if failed == 1:
            raise InputError(
                f"one sentence of {words} words does not fit on {self.device}; use device=cpu or shorter sentences"
            )
        while self.backend.batch_size(grammar, words, self.budget // copies, self.device) > failed // 2:
            self.budget //= 2
        log.warning(
            "out of memory on %s with %d sentences; going on with a budget of %d MB",
            self.device,
            failed,
            self.budget >> 20,
        )
