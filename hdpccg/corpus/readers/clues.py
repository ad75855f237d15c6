"""What a piece of text looks like: the small tests by which formats and columns are recognised."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import TypeVar

from hdpccg.corpus.tagsets import BUILT_IN

T = TypeVar("T")

_CATEGORY = re.compile(r"(\(*(s|np|n|pp|pr|conj|[lr]rb|[.,;:])(\[\w+\]|:\w+)?\)*([/\\]|$))+", re.IGNORECASE)
_SPAN_MARK = re.compile(r"O|[BIESLU]-\S+|[BI]")
_COMMENT = re.compile(r"\s*((#+|%+|;+|//+)(\s|$)|\*x\*|#[^\s/|_]+(\s|$))")


def mostly(test: Callable[[T], object], items: Sequence[T], share: float = 0.5) -> bool:
    """Whether more than this share of the items pass the test."""
    return sum(bool(test(item)) for item in items) > share * len(items)


@lru_cache(maxsize=1 << 12)
def is_known_tag(text: str) -> bool:
    """Whether a built-in tagset has it, in either case."""
    return any(text in tagset for tagset in BUILT_IN.values())


def is_tag_like(text: str) -> bool:
    """Whether it is a known tag, or is in ASCII capitals as most tags are."""
    return is_known_tag(text) or (text.isupper() and text.isascii())


def is_category(text: str) -> bool:
    """Whether it is built of the atoms that CCG treebanks use."""
    return _CATEGORY.fullmatch(text) is not None


def is_span_mark(text: str) -> bool:
    """Whether it marks a word's place in a chunk or a named entity, as `B-NP` and `O` do."""
    return _SPAN_MARK.fullmatch(text) is not None


def is_comment(line: str) -> bool:
    """Whether the line opens with a comment mark that is not the word of a token.

    >>> [is_comment(line) for line in ("# made in 1999", "%% sentence 1", "#/SYM 1/NUM", ";/PUNCT")]
    [True, True, False, False]
    """
    return _COMMENT.match(line) is not None
