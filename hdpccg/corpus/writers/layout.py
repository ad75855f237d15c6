"""Lays a derivation out as CCG papers draw it: words on top, and a ruled step under each constituent."""

from __future__ import annotations

from collections.abc import Callable
from itertools import accumulate
from typing import NamedTuple

from hdpccg.grammar.categories import FRAGMENTS
from hdpccg.grammar.derivations import Derivation

_VISIBLE = {code: 0x2400 + code for code in range(32)} | dict.fromkeys(
    (0x7F, 0x85, 0x2028, 0x2029, 0xFFFE, 0xFFFF), 0xFFFD
)


class Step(NamedTuple):
    """One ruled line and its category, from the first word to the last, inclusive."""

    first: int
    last: int
    category: str
    combinator: str


def visible(text: str) -> str:
    """Control characters as their symbols: XML and TeX reject them, and terminals obey them."""
    return text.translate(_VISIBLE)


def rows_of(derivation: Derivation) -> list[list[Step]]:
    """The steps, each as high as it can be, from left to right. Fragments stay unjoined."""
    rows: list[list[Step]] = []

    def place(node: Derivation, first: int, last: int, row: int) -> tuple[int, int, int]:
        if node.category != FRAGMENTS:
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].append(Step(first, last, str(node.category), node.combinator.value if node.combinator else ""))
        return first, last, row

    derivation.fold(
        lambda leaf, position: place(leaf, position, position, 0),
        lambda node, children: place(node, children[0][0], children[-1][1], 1 + max(row for _, _, row in children)),
    )
    return [sorted(row) for row in rows]


def column_edges(rows: list[list[Step]], word_widths: list[int], step_width: Callable[[Step], int]) -> list[int]:
    """Where each word's column begins, and the last ends, once every step fits under its words."""
    widths = list(word_widths)
    for step in (step for row in rows for step in row):
        widths[step.last] += max(0, step_width(step) - sum(widths[step.first : step.last + 1]))
    return [0, *accumulate(widths)]
