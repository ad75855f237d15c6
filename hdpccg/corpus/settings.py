"""The `data.*` settings."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum
from typing import Any

InputFormat = StrEnum(
    "InputFormat",
    "auto conllu conllx columns slash pipe tags penn jsonl ccgbank parg prolog pmb stagged words udf enju xle lfg",
)
TagColumn = StrEnum("TagColumn", "auto upos xpos")


@dataclass
class Reading:
    """How to read a file, where detection is not enough."""

    format: InputFormat = InputFormat.auto
    encoding: str | None = None
    tagset: str | None = None
    tag_column: TagColumn = TagColumn.auto
    exclude: Any = None
    """Files whose documents are to be skipped."""
    head_daughters: str | None = None
    lexical_types: Any = None
