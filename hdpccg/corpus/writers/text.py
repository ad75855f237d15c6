"""Derivations drawn in plain text."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from rich.cells import cell_len

from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.writers.common import caption, numbered, required_derivation
from hdpccg.corpus.writers.layout import column_edges, rows_of, visible
from hdpccg.grammar.derivations import Derivation

_GAP = 2


def write(sentences: Iterable[Sentence]) -> Iterator[str]:
    """Each sentence's derivation under a caption."""
    for number, sentence in numbered(sentences):
        yield f"# {caption(number, sentence)}\n{draw(required_derivation(sentence, 'text'))}\n\n"


def draw(derivation: Derivation) -> str:
    """The derivation as CCG papers draw it. Widths are in a terminal's cells, so that any script lines up."""
    rows = rows_of(derivation)
    leaves = derivation.leaves()
    words = [visible(leaf.word) for leaf in leaves]
    tags = [visible(leaf.tag) for leaf in leaves]
    word_widths = [max(cell_len(word), cell_len(tag)) + _GAP for word, tag in zip(words, tags, strict=True)]
    edges = column_edges(rows, word_widths, lambda step: max(cell_len(step.category), len(step.combinator) + 1) + _GAP)

    def room(first: int, last: int) -> int:
        return edges[last + 1] - edges[first] - _GAP

    def line(cells: Iterable[tuple[int, int, str]]) -> str:
        pieces = []
        reached = 0
        for first, last, text in cells:
            start = edges[first] + (room(first, last) - cell_len(text)) // 2
            pieces.append(" " * (start - reached) + text)
            reached = start + cell_len(text)
        return "".join(pieces)

    lines = [line((position, position, text) for position, text in enumerate(texts)) for texts in (words, tags)]
    for row in rows:
        lines.append(
            line((step.first, step.last, step.combinator.rjust(room(step.first, step.last), "-")) for step in row)
        )
        lines.append(line(step[:3] for step in row))
    return "\n".join(lines)
