"""Keeps arrays on disk that take longer to make than to read: packed corpora, and training forests.

An entry is a folder with one `.npy` file for each array. It appears by a single rename, so several processes can
share a cache, and a kill leaves no half-written entry. A cache only saves time: a damaged entry is made again, a
folder that cannot be written earns a warning, and the user may delete any of it.
"""

from __future__ import annotations

import hashlib
import json
import logging
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hdpccg.arrays import NamedArrays
from hdpccg.source_hash import source_hash

_INDEX_FILE = "arrays.json"
_HASH_DIGITS = 32

log = logging.getLogger(__name__)


def cache_folder(chosen: str | None = None) -> Path:
    """The folder that `data.cache_dir` names, or else `$HDPCCG_CACHE`, or else ours in the user's cache."""
    if chosen:
        return Path(chosen).expanduser()
    users_cache = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(os.environ.get("HDPCCG_CACHE") or Path(users_cache, "hdpccg"))


@dataclass
class DiskCache:
    """Named sets of arrays in one folder.

    >>> with tempfile.TemporaryDirectory() as folder:
    ...     cache = DiskCache(Path(folder)).keyed_by("the settings", code=[__name__])
    ...     first = cache.get("squares", lambda: {"values": np.arange(3) ** 2})
    ...     again = cache.get("squares", lambda: {})
    >>> again["values"].tolist()
    [0, 1, 4]
    """

    folder: Path | None
    """None to keep nothing."""

    def keyed_by(self, *inputs: object, code: Iterable[str]) -> DiskCache:
        """The part of this cache for what is made from these inputs.

        Args:
            inputs: everything that the arrays depend on. They are compared by their `repr`.
            code: the modules that make the arrays. An edit to them, or to what they import, starts a new part.
        """
        if self.folder is None:
            return self
        key = repr((inputs, [source_hash(module) for module in code]))
        digest = hashlib.sha256(key.encode(errors="surrogatepass")).hexdigest()
        return DiskCache(self.folder / digest[:_HASH_DIGITS])

    def get(self, name: str, make: Callable[[], NamedArrays], *, mapped: bool = False) -> NamedArrays:
        """The arrays of this name, from the disk if they are there, and otherwise from `make`.

        Args:
            name: of the entry.
            make: computes the arrays.
            mapped: whether to map the files into memory instead of reading them. Each then holds a file open.
        """
        if self.folder is None:
            return make()
        entry = self.folder / name
        if entry.exists():
            try:
                return _read(entry, mapped)
            except (OSError, ValueError, EOFError):
                shutil.rmtree(entry, ignore_errors=True)
        arrays = make()
        try:
            _write(entry, arrays)
            return _read(entry, mapped) if mapped else arrays
        except OSError as error:
            log.warning("could not write to the cache %s (%s); set data.cache_dir=", self.folder, error.strerror)
            self.folder = None
            return arrays


def _read(entry: Path, mapped: bool) -> NamedArrays:
    names = json.loads((entry / _INDEX_FILE).read_text("utf-8"))
    return {name: np.load(entry / f"{name}.npy", mmap_mode="c" if mapped else None) for name in names}


def _write(entry: Path, arrays: NamedArrays) -> None:
    entry.parent.mkdir(parents=True, exist_ok=True)
    draft = Path(tempfile.mkdtemp(prefix=".draft-", dir=entry.parent))
    try:
        for name, array in arrays.items():
            np.save(draft / f"{name}.npy", np.ascontiguousarray(array))
        (draft / _INDEX_FILE).write_text(json.dumps(list(arrays)), "utf-8")
        draft.rename(entry)
    except OSError:
        if not entry.is_dir():  # otherwise another process got there first
            raise
    finally:
        shutil.rmtree(draft, ignore_errors=True)
