"""Finds and loads what an inducer learns from."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace
from hashlib import sha256
from importlib.resources import files
from typing import Any

from hdpccg.corpus.cache import load_corpus
from hdpccg.corpus.packed import PackedCorpus, Packing
from hdpccg.corpus.settings import Reading, Source, TaggedText, UniversalDependencies
from hdpccg.corpus.tagsets import Tagset, load_tagset
from hdpccg.disk_cache import cache_folder
from hdpccg.errors import InputError
from hdpccg.models.induction.seed_lexicon import SeedEntry, named_words, read_seed_lexicon
from hdpccg.models.induction.settings import InductionSettings
from hdpccg.runs.status import status

log = logging.getLogger(__name__)


@dataclass
class InductionData:
    """The training text, any held-out text, and the user's seed lexicon."""

    train: PackedCorpus
    dev: PackedCorpus | None
    seeds: list[SeedEntry]

    @classmethod
    def load(cls, settings: InductionSettings) -> InductionData:
        """Read and pack what the settings name, and log what became of it."""
        data = settings.data
        seed_file = settings.grammar.seed_lexicon
        seeds = read_seed_lexicon(seed_file, data.encoding) if seed_file else []
        train_source, dev_source = sources_of(data)
        tagset = load_tagset(data.tagset, data.encoding) if data.tagset else None
        packing = settings.packing(data.max_length, data.brackets, named_words(seeds))
        train = _load("training", train_source, data, tagset, replace(packing, keeps_text=settings.front_end))
        if data.brackets and not train.sequences.has_brackets:
            raise InputError(
                "data.brackets=true, but the training data has none; give Penn-style trees, or JSON Lines with "
                '"brackets"'
            )
        if dev_source is None:
            return cls(train, None, seeds)
        vocabulary = train.sequences.vocabulary
        # Held-out text keeps every distinction that the model might make, however rare it is there.
        as_the_model_sees_it = replace(
            packing,
            word_classes=packing.word_classes if packing.has_subtypes else (),
            named_words=tuple(vocabulary.words),
            min_count=1,
            most_subtypes=None,
            brackets=False,
        )
        dev = _load("held-out", dev_source, replace(data, exclude=None), vocabulary.tagset, as_the_model_sees_it)
        return cls(train, dev, seeds)

    def digest(self) -> str:
        """A hash of the training text."""
        return self.train.sequences.digest()

    def binding_settings(self, settings: InductionSettings) -> dict[str, Any]:
        """What a resumed run must keep besides the text. A seed lexicon counts by what it says, not by its path."""
        seed_lexicon = None
        if self.seeds:
            lines = (f"{entry.subject_and_action} {' '.join(map(str, entry.categories))}" for entry in self.seeds)
            seed_lexicon = f"a file with the hash {sha256(' '.join(lines).encode()).hexdigest()[:12]}"
        return {"data.max_length": settings.data.max_length, "grammar.seed_lexicon": seed_lexicon}


def sources_of(data: TaggedText) -> tuple[Source, Source | None]:
    """Where the training text and the held-out text come from."""
    if isinstance(data, UniversalDependencies):
        from hdpccg.corpus.download import fetch_treebank

        if data.train is not None:
            raise InputError("data=ud downloads the training data, so data.train= cannot be given too")
        train, own_dev = fetch_treebank(data.treebank, data.release, data.url, cache_folder(data.cache_dir))
        return train, data.dev or own_dev
    if data.train is None:
        log.info("No data.train= given: training on the bundled English sample.")
        return str(files("hdpccg") / "samples" / "english.conllu"), data.dev
    return data.train, data.dev


def reading_of(data: TaggedText) -> Reading:
    """Only the settings that matter to the readers, since all of them go into the cache's key."""
    return Reading(data.format, data.encoding, tag_column=data.tag_column, exclude=data.exclude, columns=data.columns)


def _load(role: str, source: Source, data: TaggedText, tagset: Tagset | None, packing: Packing) -> PackedCorpus:
    with status(f"Reading the {role} data"):
        corpus = load_corpus(source, reading_of(data), tagset, packing, cache_folder(data.cache_dir))
    summary = corpus.summary
    sequences = corpus.sequences
    for warning in summary.warnings:
        log.warning("%s", warning)
    skipped = (
        f"{summary.too_long:,} longer than data.max_length={data.max_length}, "
        f"{summary.only_punctuation:,} only punctuation"
    )
    if not len(sequences.lengths):
        raise InputError(f"none of the {summary.read:,} sentences of {source} can be used: {skipped}")
    vocabulary = sequences.vocabulary
    log.info(
        f"{role.capitalize()} data: {sequences.weights.sum():,} of {summary.read:,} sentences ({skipped}); "
        f"{len(sequences.lengths):,} distinct, {len(vocabulary.tags)} tags, tagset {vocabulary.tagset.name}."
    )
    return corpus
