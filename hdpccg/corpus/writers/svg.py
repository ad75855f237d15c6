"""Pictures: dependency arcs above the words, and the derivation below them."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from typing import NamedTuple

from rich.cells import cell_len

from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.writers.common import caption, numbered
from hdpccg.corpus.writers.layout import Step, column_edges, rows_of, visible
from hdpccg.grammar.derivations import Derivation

_INK = "#1c2430"
_FAINT = "#6b7685"
_ARC = "#c2571a"
_CATEGORY = "#17548f"
_MOST_ARC_STEPS = 12
# In pixels.
_GAP = 18  # between words
_ARC_STEP = 13  # between an arc and the one above it
_ROW = 27  # of the derivation
_CAPTION = 30
_LEAST_WIDTH = 360  # room for a caption


class Picture(NamedTuple):
    """SVG shapes and the room that they take. `str` gives a whole image."""

    width: int
    height: int
    body: str

    def __str__(self) -> str:
        return f"{_opening(self.width, self.height)}{self.body}</svg>"


def _opening(width: int, height: int) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" '
        f'font-family="system-ui, sans-serif" text-anchor="middle"><rect width="100%" height="100%" fill="white"/>'
    )


def _text(x: float, y: float, text: str, size: int, colour: str, more: str = "") -> str:
    return f'<text x="{x:g}" y="{y:g}" font-size="{size}" fill="{colour}"{more}>{escape(visible(text))}</text>'


def write(sentences: Iterable[Sentence]) -> Iterator[str]:
    """One picture of all sentences. Its size comes first, so the drawings wait in a temporary file."""
    width = _LEAST_WIDTH
    height = 0
    with tempfile.TemporaryFile("w+", encoding="utf-8") as drawings:
        for number, sentence in numbered(sentences):
            picture = draw(sentence.words, sentence.tags, sentence.tree(), sentence.derivation)
            title = _text(_GAP / 2, -8, caption(number, sentence), 12, _FAINT, ' text-anchor="start"')
            drawings.write(f'<g transform="translate(0 {height + _CAPTION})">{title}{picture.body}</g>\n')
            width = max(width, picture.width)
            height += _CAPTION + picture.height
        drawings.seek(0)
        yield _opening(width, height) + "\n"
        yield from drawings
    yield "</svg>\n"


def draw(
    words: Sequence[str], tags: Sequence[str], heads: Sequence[int] | None, derivation: Derivation | None
) -> Picture:
    """Words run left to right in every script, so that a slash keeps pointing at its argument."""
    rows = [] if derivation is None else rows_of(derivation)
    widths = [max(10 * cell_len(word), 8 * cell_len(tag)) + _GAP for word, tag in zip(words, tags, strict=True)]
    edges = column_edges(rows, widths, lambda step: 8 * cell_len(step.category) + _GAP)
    centres = [(edges[word] + edges[word + 1]) / 2 for word in range(len(words))]
    arcs, base = ([], 0) if heads is None else _arcs(heads, centres)
    shapes = [
        _text(x, base + 19, word, 16, _INK, ' style="unicode-bidi:plaintext;white-space:pre"')
        + _text(x, base + 35, tag, 10, _FAINT)
        for x, word, tag in zip(centres, words, tags, strict=True)
    ]
    shapes += [_step(step, edges, base + 43 + _ROW * level) for level, row in enumerate(rows) for step in row]
    return Picture(edges[-1], base + 47 + _ROW * len(rows), "".join(arcs + shapes))


def _step(step: Step, edges: list[int], y: int) -> str:
    left = edges[step.first] + _GAP / 3
    right = edges[step.last + 1] - _GAP / 3
    label = _text(right, y + 3.5, step.combinator, 10, _FAINT, ' text-anchor="end"') if step.combinator else ""
    rule = f'<path d="M{left:g} {y}H{right - 7 * len(step.combinator):g}" stroke="{_FAINT}" stroke-width="0.8"/>'
    return rule + label + _text((left + right) / 2, y + 17, step.category, 13, _CATEGORY)


def _arcs(heads: Sequence[int], centres: list[float]) -> tuple[list[str], int]:
    """The arcs, each above those that it spans, and the height that they take."""
    skyline = [0] * len(heads)  # the level of the highest arc so far over the gap after each word
    levels = {}
    for word in sorted((word for word, head in enumerate(heads) if head), key=lambda word: abs(heads[word] - 1 - word)):
        left, right = sorted((word, heads[word] - 1))
        levels[word] = min(1 + max(skyline[left:right]), _MOST_ARC_STEPS)
        skyline[left:right] = [levels[word]] * (right - left)
    base = _ARC_STEP * (max(skyline, default=0) + 1) + 6
    shapes = []
    for word, x in enumerate(centres):
        path = f"M{x:g} 4V{base - 4}"
        if word in levels:
            top = base - 5 - _ARC_STEP * levels[word]
            way = 1 if heads[word] - 1 < word else -1
            start = centres[heads[word] - 1] + way * 6
            path = f"M{start:g} {base}V{top + 8}q0 -8 {8 * way} -8H{x - 8 * way:g}q{8 * way} 0 {8 * way} 8V{base - 4}"
        shapes.append(f'<path d="{path}" fill="none" stroke="{_ARC}" stroke-width="1.1"/>')
        shapes.append(f'<path d="M{x:g} {base}l-3 -6h6z" fill="{_ARC}"/>')
    return shapes, base
