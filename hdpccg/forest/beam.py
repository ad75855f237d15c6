"""How much of a chart the builder keeps."""

from __future__ import annotations

from math import inf
from typing import NamedTuple


class Beam(NamedTuple):
    """Widths are differences of log scores, under the coarse model."""

    width: float = inf
    """Between an item and the best of its span."""
    items: int = 1 << 30
    """In one layer of a span."""
    margin: float = inf
    """Between the best derivation through an edge and the best of all."""
    edges_per_word: float = inf
    """The margin shrinks until a sentence's forest is this small."""
