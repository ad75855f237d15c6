"""The `data.*` settings."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum

InputFormat = StrEnum("InputFormat", "auto conllu conllx columns slash pipe tags penn jsonl ccgbank")
TagColumn = StrEnum("TagColumn", "auto upos xpos")


@dataclass
class Reading:
    """How to read a file, where detection is not enough."""

    format: InputFormat = InputFormat.auto
    encoding: str | None = None
    tagset: str | None = None
    tag_column: TagColumn = TagColumn.auto
