"""What a neural run learns from: a treebank, and perhaps prose for its word vectors."""

from __future__ import annotations

import logging
from dataclasses import dataclass

from hdpccg.corpus.readers import read_sentences
from hdpccg.corpus.sentence import BLANK
from hdpccg.corpus.settings import Reading
from hdpccg.front_end.model import FrontEnd
from hdpccg.models.neural.settings import NeuralSettings
from hdpccg.neural.text import InputDigest, SpooledText
from hdpccg.runs.status import status
from hdpccg.supervised.splits import Splits

log = logging.getLogger(__name__)


@dataclass
class NeuralData(Splits):
    """The splits, and what came of `data.raw`."""

    prose: SpooledText
    front_end: FrontEnd | None
    """The one that split the prose, if there is any."""
    input_hash: str

    @classmethod
    def read(cls, settings: NeuralSettings) -> NeuralData:
        """Read all that the settings name. The prose goes to disk as it comes."""
        splits = Splits.load(settings.data, settings.seed)
        digest = InputDigest()
        digest.add(splits.digest())
        for sentence in splits.train:
            digest.add(sentence.heads, sentence.labels, sentence.features)
        prose = SpooledText()
        front_end = None
        if settings.data.raw is not None:
            front_end = learn_front_end(splits, settings.seed)
            with status("Reading the prose"):
                reading = Reading(encoding=settings.data.encoding)
                sentences = read_sentences(settings.data.raw, reading, needs_tags=False, model=front_end)
                for sentence in digest.of_untagged(sentences):
                    prose.add([(word, BLANK) for word in sentence.words])
            log.info(f"Prose: {prose.tokens:,} tokens.")
        return cls(splits.train, splits.held_out, splits.tagged, prose, front_end, digest.hexdigest())

    def digest(self) -> str:
        return self.input_hash


def learn_front_end(splits: Splits, seed: int) -> FrontEnd:
    """It only splits prose, since the network does its own tagging."""
    with status("Learning to split prose"):
        return FrontEnd.without_tagger(splits.train, seed)
