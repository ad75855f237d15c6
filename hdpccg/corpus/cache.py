"""Loads a training corpus in its packed form, from the disk cache if it has been packed before."""

from __future__ import annotations

import hashlib
import json
import os
from contextlib import suppress
from dataclasses import asdict
from itertools import chain
from pathlib import Path

import numpy as np

from hdpccg.arrays import NamedArrays
from hdpccg.corpus.packed import GoldTrees, PackedCorpus, Packing, Sequences, Summary
from hdpccg.corpus.packing import pack, pack_scanned
from hdpccg.corpus.paths import expand
from hdpccg.corpus.readers import read_sentences
from hdpccg.corpus.readers.conll_scan import Irregular, scan
from hdpccg.corpus.settings import InMemory, Reading, Source
from hdpccg.corpus.tagging import SAMPLE_SIZE, detect_tagging, sampled
from hdpccg.corpus.tagsets import Tagset
from hdpccg.corpus.vocabulary import Vocabulary
from hdpccg.disk_cache import DiskCache

SMALLEST_CACHED = 256 << 10
"""In bytes. A smaller corpus is read again in less time than it is worth to keep it."""


def load_corpus(source: Source, reading: Reading, tagset: Tagset | None, packing: Packing, cache: Path) -> PackedCorpus:
    """Read tagged text into integer arrays. Those of large files are cached, and mapped into memory.

    Args:
        source: the files, or sentences in memory.
        reading: how to read them.
        tagset: that of the text, or None to detect it.
        packing: what of the text to keep.
        cache: the cache's folder.
    """

    files = _regular_files(source)

    def read() -> PackedCorpus:
        sample, sentences = sampled(read_sentences(source, reading))
        tagging = detect_tagging(sample, tagset, reading.tag_column)
        if files is not None and len(sample) == SAMPLE_SIZE:
            with suppress(Irregular):
                return pack_scanned(chain.from_iterable(scan(path, reading) for path in files), tagging, packing)
        return pack(sentences, tagging, packing)

    excluded = [] if reading.exclude is None else _regular_files(reading.exclude)
    if files is None or excluded is None or sum(map(os.path.getsize, files)) < SMALLEST_CACHED:
        return read()
    contents = [_content_hash(path) for path in files + excluded]
    own_cache = DiskCache(cache / "packed").keyed_by(files, contents, reading, tagset, packing, code=[__name__])
    return _from_arrays(own_cache.get("corpus", lambda: _to_arrays(read()), mapped=True))


def _regular_files(source: Source) -> list[str] | None:
    """None if any of it is in memory or comes through a pipe, and so cannot be hashed before it is read."""
    if isinstance(source, InMemory):
        return None
    files = expand(source)
    return files if all(map(os.path.isfile, files)) else None


def _content_hash(path: str) -> str:
    with open(path, "rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _to_arrays(corpus: PackedCorpus) -> NamedArrays:
    about = {"vocabulary": corpus.sequences.vocabulary.to_json(), "summary": asdict(corpus.summary)}
    return {
        "about": np.frombuffer(json.dumps(about).encode(), np.uint8),
        "codes": corpus.sequences.codes,
        "lengths": corpus.sequences.lengths,
        "weights": corpus.sequences.weights,
        "gold_sequence": corpus.gold.sequence,
        "gold_heads": corpus.gold.heads,
        "text": corpus.text,
    }


def _from_arrays(arrays: NamedArrays) -> PackedCorpus:
    about = json.loads(arrays["about"].tobytes())
    vocabulary = Vocabulary.from_json(about["vocabulary"])
    return PackedCorpus(
        Sequences(vocabulary, arrays["codes"], arrays["lengths"], arrays["weights"]),
        GoldTrees(arrays["gold_sequence"], arrays["gold_heads"]),
        Summary(**about["summary"]),
        arrays["text"],
    )
