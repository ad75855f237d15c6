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
from hdpccg.chart.grammar import Grammar, span_label_count
from hdpccg.chart.torch_backend import TorchBackend
from hdpccg.corpus.batching import batches
from hdpccg.errors import InputError

T = TypeVar("T")
BACKENDS = ("auto", "torch", "numba", "triton")
_SPREAD_WITH_SPAN_LABELS = 1.5

log = logging.getLogger(__name__)


def choose_device(name: str | torch.device) -> torch.device:
    """The device that `device=` names. `auto` is CUDA if torch sees it.

    >>> choose_device("cpu")
    device(type='cpu')
    """
    if name == "auto":
        name = "cuda" if torch.cuda.is_available() else "cpu"
    try:
        device = torch.device(name)
    except RuntimeError:
        device = None
    if device is None or device.type not in ("cpu", "cuda"):
        raise InputError(f"device={name} is not one of auto, cpu, cuda, cuda:N")
    if device.type == "cuda" and (device.index or 0) >= torch.cuda.device_count():
        raise InputError(f"device={name}, but torch sees {torch.cuda.device_count()} CUDA devices; use device=cpu")
    return device


@cache
def choose_backend(name: str, device: torch.device) -> Backend:
    """The named back end. `auto` is numba on a CPU, triton on CUDA where it is installed, and else torch."""
    if name not in BACKENDS:
        raise InputError(f"backend={name} is not one of {', '.join(BACKENDS)}")
    has_triton = importlib.util.find_spec("triton") is not None
    if name == "auto":
        name = {"cpu": "numba", "cuda": "triton" if has_triton else "torch"}.get(device.type, "torch")
    if name == "numba":
        if device.type != "cpu":
            raise InputError(f"backend=numba runs on the CPU, not on {device}; use backend=auto or device=cpu")
        from hdpccg.chart.cpu.backend import NumbaBackend

        return NumbaBackend()
    if name == "triton":
        if not has_triton:
            raise InputError("backend=triton needs the triton package: pip install triton")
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
