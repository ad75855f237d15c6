"""Sends the library's messages to standard error, so that standard output holds only results."""

from __future__ import annotations

import logging
import sys


class _Stderr(logging.Handler):
    """Looks up `sys.stderr` each time, so that lines print above a spinner."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + record.getMessage(), file=sys.stderr, flush=True)


def log_to_stderr() -> None:
    """Show progress and warnings, which also turns on the spinners and progress bars."""
    logger = logging.getLogger("hdpccg")
    logger.handlers = [_Stderr()]
    logger.propagate = False
    logger.setLevel(logging.INFO)
