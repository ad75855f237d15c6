"""What a refined model learns from, and what it is scored on."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from hdpccg.corpus.packed import Sequences
from hdpccg.front_end.model import FrontEnd
from hdpccg.models.induction.data import InductionData
from hdpccg.models.induction.seed_lexicon import SeedEntry
from hdpccg.models.refined.trees import AnnotatedTree
from hdpccg.neural.text import SpooledText


class Corpus(NamedTuple):
    """All that the learner sees. The only trees here are those of `data.trees`."""

    sequences: Sequences
    """The teacher's training text."""
    seeds: list[SeedEntry]
    texts: list[SpooledText]
    """The tagged text and the prose, as far as there is any."""
    trees: list[AnnotatedTree]

    @property
    def tokens(self) -> int:
        """Of all the texts."""
        return sum(text.tokens for text in self.texts)


@dataclass
class RefinedData:
    """The corpus, and what is needed once training is over."""

    corpus: Corpus
    induction: InductionData
    front_end: FrontEnd | None
    """The one that tagged the prose, if there was any."""
    scored: list[AnnotatedTree]
    """Sentences of `data.train` that came with trees, other than those in `data.trees`."""
    dev: list[AnnotatedTree]
    input_hash: str

    def digest(self) -> str:
        """A hash of the text, the trees and the word list."""
        return self.input_hash
