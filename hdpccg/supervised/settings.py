"""The settings that the treebank families share, and the ever wider attempts that `search.*` makes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf
from typing import ClassVar, NamedTuple

from hdpccg.corpus.settings import Treebank
from hdpccg.errors import InputError, check_range
from hdpccg.forest.beam import Beam
from hdpccg.runs.settings import RunSettings

_FEWEST_EDGES_PER_WORD = 4  # one derivation has a lexical edge, a binary one and two chains for each word
_MOST_GROWTH = 1e3


@dataclass(kw_only=True)
class TreebankRunSettings(RunSettings):
    """The base of the settings of a family that learns from a treebank."""

    data: Treebank = field(default_factory=Treebank)

    reads_coarse_trees: ClassVar[bool] = False
    reads_prose: ClassVar[bool] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.data.coarse and not self.reads_coarse_trees:
            raise InputError("data.coarse goes with experiment=transfer")
        if self.data.raw and not self.reads_prose:
            raise InputError("data.raw goes with experiment=neural, refined or ordering")


class Attempt(NamedTuple):
    """One try at parsing. The sentences that it leaves without a derivation go on to the next."""

    beam: Beam
    widening: float
    """How much wider than its setting the filter on lexical entries is: 1 at first, and inf for none."""
    is_last: bool
    """If so, a sentence with no derivation gets fragments."""


@dataclass
class SearchSettings:
    """`search.*`: the first attempt's pruning. `Beam` explains the middle four."""

    beta: float = 1e-3
    """The least ratio of a lexical entry's probability to its word's best."""
    width: float = 10.0
    items: int = 32
    margin: float = 10.0
    edges_per_word: int = 1000
    attempts: int = 3

    def __post_init__(self) -> None:
        check_range("search.beta", self.beta, 0, 1)
        check_range("search.width", self.width, 0)
        check_range("search.margin", self.margin, 0)
        check_range("search.items", self.items, 4, 1 << 24)
        check_range("search.edges_per_word", self.edges_per_word, _FEWEST_EDGES_PER_WORD, 1 << 24)
        check_range("search.attempts", self.attempts, 1, 8)

    def schedule(self, scale: float = 1.0) -> Iterator[Attempt]:
        """The attempts in order. `scale` widens or narrows them all, and inf turns pruning off.

        A later attempt lets more entries and items in, since that is what finds a derivation. Its forest may be no
        larger, so memory stays bounded.

        >>> [(attempt.beam.width, attempt.beam.items) for attempt in SearchSettings().schedule()]
        [(10.0, 32), (15.0, 64), (20.0, 96)]
        """
        if scale == inf:
            yield Attempt(Beam(), inf, is_last=True)
            return
        growth = min(scale * scale, _MOST_GROWTH)
        for number in range(1, self.attempts + 1):
            beam = Beam(
                width=self.width * scale * (number + 1) / 2,
                items=max(1, int(self.items * growth * number)),
                margin=self.margin * scale,
                edges_per_word=max(_FEWEST_EDGES_PER_WORD, self.edges_per_word * growth),
            )
            yield Attempt(beam, widening=number * scale, is_last=number == self.attempts)
