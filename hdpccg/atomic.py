"""Files that appear whole or not at all."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from hdpccg.errors import InputError

DRAFT_SUFFIX = ".draft"


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Write to a draft that replaces `path` on success. On any failure `path` stays as it was."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file to write")
    if path.exists() and not path.is_file():  # a pipe or device cannot be replaced
        with path.open("wb") as stream:
            yield stream
        return
    target = path.resolve()
    draft = target.with_name(f".{target.name[:100]}.{os.getpid()}{DRAFT_SUFFIX}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as stream:
            if target.exists():
                draft.chmod(target.stat().st_mode)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    except OSError as error:
        raise InputError(f"could not write {path}: {error.strerror}. What was there before is unchanged") from error
    finally:
        if os.path.lexists(draft):
            draft.unlink()


def write_atomically(path: Path, content: bytes | str) -> None:
    """Replace the file with `content`, or leave it as it was. Text is written as UTF-8."""
    with replacing(path) as stream:
        stream.write(content.encode(errors="backslashreplace") if isinstance(content, str) else content)
