"""Where a command's words go: results to standard output or a file, all else to standard error."""

from __future__ import annotations

import bz2
import gzip
import logging
import lzma
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from hdpccg.runs.atomic import replacing

_COMPRESSORS: dict[str, Callable[..., Any]] = {
    ".gz": lambda stream, mode: gzip.GzipFile("", mode, fileobj=stream, mtime=0),
    ".bz2": bz2.open,
    ".xz": lzma.open,
}


class _Stderr(logging.Handler):
    """Looks up `sys.stderr` each time, so that lines print above a spinner."""

    def emit(self, record: logging.LogRecord) -> None:
        print(
            ("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage(),
            file=sys.stderr,
            flush=True,
        )


def log_to_stderr() -> None:
    logger = logging.getLogger("hdpccg")
    logger.handlers, logger.propagate = [_Stderr()], False
    logger.setLevel(logging.INFO)


@contextmanager
def status(text: str) -> Iterator[Callable[[str], None]]:
    """A spinner on a terminal and nothing elsewhere. Yields a function that changes its text."""
    if not sys.stderr.isatty() or not logging.getLogger("hdpccg").isEnabledFor(logging.INFO):
        yield lambda _: None
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status(Text(text)) as spinner:
        yield lambda new: spinner.update(Text(new))


def write_result(pieces: Iterable[str], output: str | None) -> None:
    """Write UTF-8, whatever the locale. A file is compressed as its name says, and replaced only when whole."""
    with ExitStack() as stack:
        stream = sys.stdout.buffer
        if output not in (None, "-"):
            path = Path(str(output)).expanduser()
            stream = stack.enter_context(replacing(path))
            if path.suffix in _COMPRESSORS:
                stream = stack.enter_context(_COMPRESSORS[path.suffix](stream, "wb"))
        for piece in pieces:
            stream.write(piece.encode(errors="backslashreplace"))
        stream.flush()


def table(rows: Sequence[Sequence[str]], left_aligned: int = 1) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = (
        "  ".join(
            cell.ljust(width) if column < left_aligned else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    )
    return "".join(line.rstrip() + "\n" for line in lines)
