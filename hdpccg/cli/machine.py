"""Applies the settings that choose the hardware."""

from __future__ import annotations

import ctypes
import logging
import platform

import torch
from numba.core import event

from hdpccg.chart.engine import Engine, choose_device
from hdpccg.cli.config import Machine
from hdpccg.errors import check_range
from hdpccg.runs.processes import own_device

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # glibc's names for mallopt
_SLOW_TO_COMPILE = "hdpccg.chart.cpu.kernels", "hdpccg.forest.chart", "hdpccg.ordering.search"


def _keep_freed_memory() -> None:
    """Each batch frees what the next one allocates; returning it in between costs a page fault every 4 kB."""
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_MMAP_THRESHOLD, 16 << 20)
        mallopt(_TRIM_THRESHOLD, 64 << 20)


class _CompileNotice(event.Listener):
    """Explains the pause when a large kernel is not in the compile cache."""

    def on_start(self, started: event.Event) -> None:
        function = started.data["dispatcher"]
        if function.py_func.__module__ in _SLOW_TO_COMPILE and function.targetoptions.get("nogil"):
            logging.getLogger(__name__).info("Compiling a kernel for this CPU. That takes about 15 seconds, once.")

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompileNotice())


def use_threads(threads: int | None) -> None:
    _keep_freed_memory()
    if threads is not None:
        check_range("threads", threads, 1, 1024)
        torch.set_num_threads(threads)


def start_engine(config: Machine) -> Engine:
    use_threads(config.threads)
    return Engine.choose(own_device(choose_device(config.device)), config.backend.value, config.memory_mb)
