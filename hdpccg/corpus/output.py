"""The one place where text becomes bytes: encoding, compression, and files that appear only when whole."""

from __future__ import annotations

import bz2
import gzip
import lzma
import os
import sys
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from hdpccg.atomic import replacing
from hdpccg.corpus.paths import STANDARD_STREAM

_COMPRESSORS: dict[str, Callable[..., Any]] = {
    # With no name and no time in its header, the same text gives the same bytes.
    ".gz": lambda stream, mode: gzip.GzipFile("", mode, fileobj=stream, mtime=0),
    ".bz2": bz2.open,
    ".xz": lzma.open,
}


def write_text(pieces: Iterable[str], output: str | os.PathLike[str] | None) -> None:
    """Write UTF-8, whatever the locale, to a file or to standard output (None or `-`).

    A file is compressed as its name says. If making the pieces fails, the file that was there stays as it was.
    """
    to_file = output is not None and output != STANDARD_STREAM
    if not to_file and not hasattr(sys.stdout, "buffer"):  # a notebook's takes text alone
        sys.stdout.writelines(pieces)
        return
    with ExitStack() as stack:
        if to_file:
            path = Path(output or "").expanduser()
            stream = stack.enter_context(replacing(path))
            if path.suffix in _COMPRESSORS:
                stream = stack.enter_context(_COMPRESSORS[path.suffix](stream, "wb"))
        else:
            sys.stdout.flush()
            stream = sys.stdout.buffer
        for piece in pieces:
            stream.write(piece.encode(errors="backslashreplace"))
        stream.flush()
