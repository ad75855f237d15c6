"""Says what a long step is doing."""

from __future__ import annotations

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_BAR_WIDTH = 30
_shown: ContextVar[tuple[Any, str] | None] = ContextVar("shown", default=None)
"""The spinner that is on the screen, with its text."""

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

    with Console(stderr=True).status(Text(text)) as spinner:
        outer = _shown.set((spinner, text))
        try:
            yield
        finally:
            _shown.reset(outer)


def show_progress(done: int, total: int) -> None:
    """Add a bar to the current `status`, if one is shown."""
    if (shown := _shown.get()) is None:
        return
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    spinner, text = shown
    line = Table.grid(padding=(0, 1))
    line.add_row(Text(text), ProgressBar(total, done, _BAR_WIDTH), f"{done / total:.0%}")
    spinner.update(line)
