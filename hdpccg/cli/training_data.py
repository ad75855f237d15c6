"""Finds and loads the corpora that `data.*` names."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

from hdpccg.cli.config import TrainConfig, UniversalDependencies
from hdpccg.cli.console import status
from hdpccg.corpus.cache import default_cache, load_corpus
from hdpccg.corpus.packed import PackedCorpus, Packing
from hdpccg.corpus.paths import Paths
from hdpccg.corpus.settings import Reading
from hdpccg.corpus.tagsets import Tagset, load_tagset
from hdpccg.errors import InputError
from hdpccg.induction.seed_lexicon import Entry, named_words

log = logging.getLogger(__name__)


def load_training_data(config: TrainConfig, seeds: Sequence[Entry]) -> tuple[PackedCorpus, PackedCorpus | None]:
    """The training corpus, and the held-out one if there is one."""
    data = config.data
    cache = Path(data.cache_dir).expanduser() if data.cache_dir else default_cache()
    train, dev = data.train, data.dev
    if isinstance(data, UniversalDependencies):
        from hdpccg.corpus.download import fetch_treebank

        if train is not None:
            raise InputError("data=ud downloads the training data, so data.train= cannot be given too")
        train, own_dev = fetch_treebank(data.treebank, data.release, data.url, cache)
        dev = dev or own_dev
    elif train is None:
        log.info("No data.train= given: training on the bundled English sample.")
        train = str(files("hdpccg") / "samples" / "english.conllu")

    def load(role: str, paths: Paths, tagset: Tagset | None, packing: Packing) -> PackedCorpus:
        with status(f"Reading the {role} data"):
            corpus = load_corpus(
                paths,
                Reading(
                    data.format, data.encoding, None, data.tag_column, data.exclude if role == "training" else None
                ),
                tagset,
                packing,
                cache,
            )
        summary, sequences = corpus.summary, corpus.sequences
        for warning in summary.warnings:
            log.warning("%s", warning)
        skipped = (
            f"{summary.too_long:,} longer than data.max_length={data.max_length}, {summary.only_punctuation:,} only "
            "punctuation"
        )
        if not len(sequences.lengths):
            raise InputError(f"none of the {summary.read:,} sentences of {paths} can be used: {skipped}")
        log.info(
            f"{role.capitalize()} data: {sequences.weights.sum():,} of {summary.read:,} sentences ({skipped}); "
            f"{len(sequences.lengths):,} distinct, {len(sequences.vocabulary.tags)} tags, tagset "
            f"{sequences.vocabulary.tagset.name}."
        )
        return corpus

    packing = config.packing(data.max_length, data.brackets, named_words(seeds))
    corpus = load("training", train, load_tagset(data.tagset, data.encoding) if data.tagset else None, packing)
    if data.brackets and not corpus.sequences.has_brackets:
        raise InputError(
            'data.brackets=true, but the training data has none; give Penn-style trees, or JSON Lines with "brackets"'
        )
    vocabulary = corpus.sequences.vocabulary
    as_the_model_sees_it = replace(packing, word_classes=(), named_words=tuple(vocabulary.words), brackets=False)
    return corpus, None if dev is None else load("held-out", dev, vocabulary.tagset, as_the_model_sees_it)
