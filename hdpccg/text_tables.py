"""Tables for the terminal."""

from __future__ import annotations

from collections.abc import Sequence


def table(rows: Sequence[Sequence[str]], left_aligned: int = 1) -> str:
    """Lay the rows out in columns. The first `left_aligned` columns are for text, and the others for figures.

    >>> print(table([["tag", "words"], ["NOUN", "12"]]), end="")
    tag   words
    NOUN     12
    """
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        cells = [
            cell.ljust(width) if column < left_aligned else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        ]
        lines.append("  ".join(cells).rstrip() + "\n")
    return "".join(lines)
