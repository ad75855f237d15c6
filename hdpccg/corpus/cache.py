"""Keeps packed corpora on disk and maps them into memory."""

from __future__ import annotations

import hashlib
import json
import logging
import os
import shutil
import tempfile
from dataclasses import asdict
from pathlib import Path

import numpy as np

from hdpccg.corpus.packed import GoldTrees, PackedCorpus, Packing, Sequences, Summary
from hdpccg.corpus.packing import pack
from hdpccg.corpus.paths import Paths, expand
from hdpccg.corpus.readers import read_sentences
from hdpccg.corpus.settings import Reading
from hdpccg.corpus.tagging import detect_tagging, sampled
from hdpccg.corpus.tagsets import Tagset
from hdpccg.corpus.vocabulary import Vocabulary

# Smaller inputs are read again in less time than it is worth to keep them.
SMALLEST_CACHED = 256 << 10
_SEQUENCE_ARRAYS, _GOLD_ARRAYS = ("codes", "lengths", "weights"), ("sequence", "heads")

log = logging.getLogger(__name__)


def default_cache() -> Path:
    shared = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(os.environ.get("HDPCCG_CACHE") or Path(shared, "hdpccg"))


def load_corpus(paths: Paths, reading: Reading, tagset: Tagset | None, packing: Packing, cache: Path) -> PackedCorpus:
    files = expand(paths)

    def read() -> PackedCorpus:
        sample, sentences = sampled(read_sentences(files, reading))
        return pack(sentences, detect_tagging(sample, tagset, reading.tag_column), packing)

    if not all(map(os.path.isfile, files)) or sum(map(os.path.getsize, files)) < SMALLEST_CACHED:
        return read()
    entry = cache / "packed" / _key(files, reading, tagset, packing)
    try:
        return _open(entry)
    except (OSError, ValueError, KeyError, EOFError):
        shutil.rmtree(entry, ignore_errors=True)
    corpus = read()
    try:
        _write(entry, corpus)
        return _open(entry)
    except OSError as error:
        log.warning("could not cache the corpus in %s (%s); set data.cache_dir=", cache, error.strerror)
        return corpus


def _key(files: list[str], reading: Reading, tagset: Tagset | None, packing: Packing) -> str:
    """A hash of all that the arrays depend on: the files' bytes, the settings, and the code that reads."""
    digest = hashlib.sha256(repr((files, reading, tagset, packing)).encode(errors="surrogateescape"))
    excluded = [] if reading.exclude is None else expand(reading.exclude)
    for path in (
        *map(Path, files + list(filter(os.path.isfile, excluded))),
        *sorted(Path(__file__).parent.rglob("*.py")),
    ):
        with path.open("rb") as stream:
            digest.update(hashlib.file_digest(stream, "sha256").digest())
    return digest.hexdigest()[:32]


def _open(entry: Path) -> PackedCorpus:
    about = json.loads((entry / "corpus.json").read_text("utf-8"))
    sequences = (np.load(entry / f"{name}.npy", mmap_mode="c") for name in _SEQUENCE_ARRAYS)
    gold = (np.load(entry / f"{name}.npy", mmap_mode="c") for name in _GOLD_ARRAYS)
    return PackedCorpus(
        Sequences(Vocabulary.from_json(about["vocabulary"]), *sequences),
        GoldTrees(*gold),
        Summary(**about["summary"]),
    )


def _write(entry: Path, corpus: PackedCorpus) -> None:
    entry.parent.mkdir(parents=True, exist_ok=True)
    draft = Path(tempfile.mkdtemp(prefix=".draft-", dir=entry.parent))
    try:
        for owner, names in ((corpus.sequences, _SEQUENCE_ARRAYS), (corpus.gold, _GOLD_ARRAYS)):
            for name in names:
                np.save(draft / f"{name}.npy", getattr(owner, name))
        about = {"vocabulary": asdict(corpus.sequences.vocabulary), "summary": asdict(corpus.summary)}
        (draft / "corpus.json").write_text(json.dumps(about), "utf-8")
        draft.rename(entry)
    except OSError:
        if not entry.is_dir():  # otherwise another process got there first
            raise
    finally:
        shutil.rmtree(draft, ignore_errors=True)
