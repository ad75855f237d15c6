"""Sends the library's messages to standard error, so that standard output holds only results."""

from __future__ import annotations

import logging
import sys
from collections import Counter

_MOST_ALIKE = 20


class _Stderr(logging.Handler):
    """Looks up `sys.stderr` each time, so that lines print above a spinner."""

    def __init__(self) -> None:
        super().__init__()
        self._counts: Counter[str] = Counter()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.name.startswith("hdpccg.corpus.readers"):  # which may say the same of thousands of files
            self._counts[record.msg] += 1
            if self._counts[record.msg] > _MOST_ALIKE:
                return
            if self._counts[record.msg] == _MOST_ALIKE:
                message += " (No more messages of this kind are shown.)"
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + message, file=sys.stderr, flush=True)


def log_to_stderr() -> None:
    """Show progress and warnings, which also turns on the spinners and progress bars."""
    logger = logging.getLogger("hdpccg")
    logger.handlers = [_Stderr()]
    logger.propagate = False
    logger.setLevel(logging.INFO)
