"""The data of a run that learns from a treebank: the training trees, and the held-out sentences to score it on."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from hdpccg.corpus.ccgbank import standard_split
from hdpccg.corpus.converted import converted
from hdpccg.corpus.readers import read_sentences
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.settings import CCGbank, Source, TagUse, Treebank
from hdpccg.disk_cache import cache_folder
from hdpccg.errors import InputError
from hdpccg.runs.status import status
from hdpccg.supervised.treebank import training_trees

_MOSTLY_TAGGED = 0.9  # the share of the training sentences

log = logging.getLogger(__name__)


class GivenSplits(NamedTuple):
    """The sentences as they were read, before any is chosen or dropped."""

    train: list[Sentence]
    held_out: dict[str, list[Sentence]]
    """Under `dev` and `test`, as far as they were given."""

    @classmethod
    def read(cls, data: Treebank, held_out_needs_tags: bool = True) -> GivenSplits:
        """Read what `data.*` names. `data.exclude` applies to the training data alone."""
        sources: dict[str, Source | None] = {"train": data.train, "dev": data.dev, "test": data.test}
        if isinstance(data, CCGbank):
            standard = standard_split(Path(data.root).expanduser())
            sources = {name: source or standard[name] for name, source in sources.items()}
        if data.treebank is not None:
            from hdpccg.corpus.download import fetch_treebank  # here, because its libraries take long to import

            if sources["train"] is not None:
                raise InputError("data.treebank= downloads the training data, so data.train= cannot be given too")
            sources["train"], own_dev = fetch_treebank(
                data.treebank, data.release, data.url, cache_folder(data.cache_dir)
            )
            sources["dev"] = sources["dev"] or own_dev
        train = sources.pop("train")
        if train is None:
            raise InputError(
                "this experiment learns from a treebank: give data.train=PATH, data=ud data.treebank=NAME, or "
                "data=ccgbank data.root=DIR"
            )
        unfiltered = replace(data, exclude=None)
        held_out = {
            name: list(read_sentences(source, unfiltered, held_out_needs_tags))
            for name, source in sources.items()
            if source
        }
        return cls(list(read_sentences(train, data)), held_out)

    def in_ccg(self) -> GivenSplits:
        """The same, with derivations for the sentences of a dependency treebank."""
        return GivenSplits(
            list(converted(self.train)), {name: list(converted(each)) for name, each in self.held_out.items()}
        )

    @property
    def all_held_out(self) -> list[Sentence]:
        """The development and test sentences together."""
        return [sentence for sentences in self.held_out.values() for sentence in sentences]


@dataclass
class Splits:
    """What a parser is trained and scored on."""

    train: list[Sentence]
    """Each has a whole derivation."""
    held_out: dict[str, list[Sentence]]
    tagged: bool
    """Whether the model is to read part-of-speech tags."""

    @classmethod
    def load(cls, data: Treebank, seed: int) -> Splits:
        """Read the treebank, and choose from it as the settings say."""
        with status("Reading the treebank"):
            given = GivenSplits.read(data).in_ccg()
            train = training_trees(given.train, given.all_held_out, data.max_length, data.max_sentences, seed)
        for sentence in given.all_held_out:
            if sentence.categories is None and sentence.dependencies is None:
                raise sentence.error(0, "a held-out sentence needs a derivation or categories to be scored against")

        with_tags = sum(sentence.is_tagged for sentence in train)
        tagged = with_tags >= _MOSTLY_TAGGED * len(train) if data.tags is TagUse.auto else data.tags is TagUse.use
        if with_tags and not tagged:
            log.info("The model reads words alone; data.tags=use would make it read part-of-speech tags too.")
        held_out = {}
        for name, sentences in given.held_out.items():
            if short := [sentence for sentence in sentences if len(sentence.words) <= data.max_length]:
                held_out[name] = short
        return cls(train, held_out, tagged)

    def digest(self) -> str:
        """A hash of the training trees. Checkpoints store it, so it must not change between releases."""
        digest = sha256(str(self.tagged).encode())
        for sentence in self.train:
            digest.update(f"{sentence.derivation} {sentence.tags}\n".encode(errors="surrogatepass"))
        return digest.hexdigest()
