"""Says what a long step is doing."""

from __future__ import annotations

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

log = logging.getLogger(__name__)


@contextmanager
def status(text: str) -> Iterator[None]:
    """Show a spinner with this text, if progress messages are on and go to a terminal.

    The commands turn them on. In a program they are off until it lets the logger `hdpccg` pass INFO.
    """
    if not (log.isEnabledFor(logging.INFO) and sys.stderr.isatty()):
        yield
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status(Text(text)):
        yield
