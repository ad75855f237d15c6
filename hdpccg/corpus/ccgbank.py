"""Finds CCGbank's sections."""

from __future__ import annotations

from pathlib import Path
from typing import Final

from hdpccg.errors import InputError

SPLIT: Final = {"train": range(2, 22), "dev": range(1), "test": range(23, 24)}


def standard_split(root: Path) -> dict[str, list[str]]:
    """The folders of each part. `root` is the release, its data folder, or AUTO."""
    for folder in (root / "data" / "AUTO", root / "AUTO", root):
        split = {name: [folder / f"{number:02}" for number in sections] for name, sections in SPLIT.items()}
        if any(path.is_dir() for path in split["train"]):
            if missing := [path.name for paths in split.values() for path in paths if not path.is_dir()]:
                raise InputError(f"{folder} lacks the section(s) {', '.join(missing)}; name the folders in data.train=")
            return {name: list(map(str, paths)) for name, paths in split.items()}
    raise InputError(f"data.root={root} holds no data/AUTO/02, as CCGbank does")
