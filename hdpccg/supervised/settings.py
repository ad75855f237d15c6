"""The `search.*` settings, and the ever wider attempts that they make."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from hdpccg.errors import check_range
from hdpccg.forest.beam import Beam


class Attempt(NamedTuple):
    beam: Beam
    widening: float
    """How much wider than its setting the filter on lexical entries is: 1 at first, and inf for none."""
    is_last: bool


@dataclass
class SearchSettings:
    beta: float = 1e-3
    width: float = 10.0
    items: int = 32
    margin: float = 10.0
    edges_per_word: int = 1000
    attempts: int = 3

    def __post_init__(self) -> None:
        check_range("search.beta", self.beta, 0, 1)
        for key in ("width", "margin"):
            check_range(f"search.{key}", getattr(self, key), 0)
        for key in ("items", "edges_per_word"):
            check_range(f"search.{key}", getattr(self, key), 4, 1 << 24)
        check_range("search.attempts", self.attempts, 1, 8)

    def schedule(self, scale: float = 1.0) -> Iterator[Attempt]:
        """`scale` widens or narrows them all, and inf turns pruning off."""
        if scale == inf:
            yield Attempt(Beam(), inf, True)
            return
        for number in range(1, self.attempts + 1):
            wider, size = number * scale, min(scale * scale, 1e3)
            beam = Beam(
                self.width * scale * (number + 1) / 2,
                max(1, int(self.items * size * number)),
                self.margin * scale,
                max(4, self.edges_per_word * size),
            )
            yield Attempt(beam, wider, number == self.attempts)
