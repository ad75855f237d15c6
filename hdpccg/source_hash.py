"""Tells when the code behind a cached result has changed.

Compiled kernels and cached corpora outlive the process that made them, and must not outlive the code. Both are
therefore filed under a hash of their module's source and of all the source in the package that it imports, directly
or not. That covers the helpers that a kernel inlines, and also the constants and tuple layouts that it reads.
"""

from __future__ import annotations

import hashlib
import re
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

# Parsing every file with `ast` would slow each start. The linter keeps imports absolute, so this finds them all.
_IMPORT = re.compile(r"^\s*(?:from ([\w.]+) import (\([^)]*\)|.+)|import ([\w.]+))", re.MULTILINE)


@cache
def source_hash(module: str) -> str:
    """A hash of the source of an imported module, and of what it imports from its own top-level package."""
    package = module.partition(".")[0]
    own_file = Path(str(sys.modules[module].__file__))
    files = {own_file}
    pending = [own_file]
    while pending:
        imported = _imported_files(pending.pop(), package) - files
        files |= imported
        pending += imported
    digest = hashlib.sha256()
    for path in sorted(files):
        digest.update(path.read_bytes())
    return digest.hexdigest()


@cache
def _imported_files(path: Path, package: str) -> frozenset[Path]:
    root = Path(str(sys.modules[package].__file__)).parent.parent
    found = set()
    for name in _imported_names(path.read_text("utf-8")):
        if name.startswith(f"{package}."):
            place = root.joinpath(*name.split("."))
            found |= {each for each in (place.with_suffix(".py"), place / "__init__.py") if each.is_file()}
    return frozenset(found)


def _imported_names(source: str) -> Iterator[str]:
    """All dotted names that might be modules: `from a import b` may import the module `a.b`."""
    for parent, members, whole_module in _IMPORT.findall(source):
        yield parent or whole_module
        for member in re.findall(r"\w+", members):
            yield f"{parent}.{member}"
