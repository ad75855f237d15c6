"""Turns what a user gave as a path into files."""

from __future__ import annotations

import glob
import io
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TypeAlias

from hdpccg.errors import InputError

Paths: TypeAlias = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]

STANDARD_STREAM = "-"
_COMPRESSED = re.compile(r"\.(gz|bz2|xz)$", re.IGNORECASE)
_PREFERRED_SUFFIXES = ({".conllu", ".conllup", ".conll", ".conllx"}, {".mrg", ".ptb", ".auto", ".jsonl"})
_NOT_DATA = re.compile(
    r"(?i:\.|readme|licen[sc]e|copying|copyright|contributing|changelog|source$|odc-by|cc-by)"
    r"|(.*[-_.])?(README|LICEN[SC]E)|(AUTHORS|CITATION|CREDITS|FILES|MANIFEST|METADATA|NOTICE|VERSION)(\.|$)"
    r"|(?i:.*\.(md|rst|pdf|html|bib|cff|met|dtd|xsd|png|jpg|zip|py|sh)(\.gz)?$)"
)


def data_suffix(path: str | Path) -> str:
    """The suffix that names the format: `.conllu` for `a.conllu.gz`."""
    return Path(_COMPRESSED.sub("", str(path))).suffix.lower()


def expand(paths: Paths) -> list[str]:
    """The files that a file, folder, glob or list of them stands for, in a fixed order."""
    given = [paths] if isinstance(paths, str | os.PathLike) else paths
    if isinstance(given, io.IOBase) or not isinstance(given, Iterable):
        raise InputError(f"expected a path or a list of paths, not {type(given).__name__}")
    given = list(given)
    if not given:
        raise InputError("the list of input files is empty")
    return [file for path in given for file in _expand_one(os.path.expanduser(os.fspath(path)))]


def is_named(file: str, paths: Paths) -> bool:
    """Whether this is one of the paths as they were given, and not just found by a folder or a glob."""
    given = [paths] if isinstance(paths, str | os.PathLike) else paths
    return any(os.path.expanduser(os.fspath(path)) == file for path in given)


def is_profile(path: str | Path) -> bool:
    """An [incr tsdb()] profile is a folder that counts as one file."""
    return os.path.isfile(os.path.join(path, "relations"))


def _expand_one(path: str) -> list[str]:
    if os.path.isdir(path) and not is_profile(path):
        return _in_folder(Path(path))
    if path == STANDARD_STREAM or os.path.exists(path):
        return [path]
    if matches := sorted(glob.glob(path, recursive=True)):
        return list(dict.fromkeys(file for match in matches for file in _expand_one(match)))
    raise InputError(f"{path}: no such file or folder")


def _in_folder(folder: Path) -> list[str]:
    files = [
        path
        for path in sorted(folder.rglob("*"))
        if path.is_file() and not any(_NOT_DATA.match(part) for part in path.relative_to(folder).parts)
    ]
    if not any(data_suffix(path) in suffixes for path in files for suffixes in _PREFERRED_SUFFIXES):
        files = [path.parent for path in files if path.name == "relations"] or files
    # A treebank keeps plain-text copies, statistics, lists and logs beside its data.
    files = [path for path in files if data_suffix(path) != ".xml"] or files
    for suffixes in _PREFERRED_SUFFIXES:
        files = [path for path in files if data_suffix(path) in suffixes] or files
    if not files:
        raise InputError(f"{folder}: the folder holds no data files")
    return list(map(str, files))
