"""Applies the settings that choose the hardware."""

from __future__ import annotations

import ctypes
import platform

import torch

from hdpccg.chart.engine import Engine, choose_device
from hdpccg.cli.config import Machine
from hdpccg.errors import check_range
from hdpccg.runs.processes import own_device

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # glibc's names for mallopt


def _keep_freed_memory() -> None:
    """Each batch frees what the next one allocates; returning it in between costs a page fault every 4 kB."""
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_MMAP_THRESHOLD, 16 << 20)
        mallopt(_TRIM_THRESHOLD, 64 << 20)


def start_engine(config: Machine) -> Engine:
    _keep_freed_memory()
    if config.threads is not None:
        check_range("threads", config.threads, 1, 1024)
        torch.set_num_threads(config.threads)
    return Engine.choose(own_device(choose_device(config.device)), config.backend.value, config.memory_mb)
