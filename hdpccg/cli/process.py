"""Tunes the process for heavy work. A command owns its process, which the library never assumes."""

from __future__ import annotations

import ctypes
import gc
import logging
import platform
from functools import cache

from numba.core import event

from hdpccg.cli.main import ALLOCATIONS_BETWEEN_COLLECTIONS

_M_TRIM_THRESHOLD = -1  # glibc's names for the options of mallopt
_M_MMAP_THRESHOLD = -3
_SLOW_TO_COMPILE = (
    "hdpccg.chart.cpu.kernels",
    "hdpccg.forest.chart",
    "hdpccg.forest.headed_chart",
    "hdpccg.models.ordering.search",
)

log = logging.getLogger(__name__)


@cache
def prepare_process() -> None:
    """Call this before training or decoding."""
    _keep_freed_memory()
    gc.freeze()  # or each full collection would walk through all that importing torch has made
    gc.set_threshold(ALLOCATIONS_BETWEEN_COLLECTIONS)  # a launcher's process has not been through `main`
    event.register("numba:compile", _CompileNotice())


def _keep_freed_memory() -> None:
    """Each batch frees what the next one allocates; returning it in between costs a page fault every 4 kB."""
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 16 << 20)
        mallopt(_M_TRIM_THRESHOLD, 64 << 20)


class _CompileNotice(event.Listener):
    """Explains the pause when a large kernel is not in the compile cache."""

    def on_start(self, started: event.Event) -> None:
        function = started.data["dispatcher"]
        is_kernel = function.targetoptions.get("nogil")  # its helpers are compiled with it, and need no notice
        if is_kernel and function.py_func.__module__ in _SLOW_TO_COMPILE:
            log.info("Compiling a kernel for this CPU. That takes about 10 seconds, once.")

    def on_end(self, ended: event.Event) -> None:
        pass
