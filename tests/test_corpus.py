"""Packing, the cache and downloads."""

import hashlib
import io
import os
import shutil
import tarfile
import threading
from collections import Counter
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import SAMPLE, metrics, results

import hdpccg as api
from hdpccg.corpus import cache
from hdpccg.corpus.packed import Packing
from hdpccg.corpus.packing import pack
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.settings import Reading, UniversalDependencies
from hdpccg.corpus.tagging import Tagging
from hdpccg.corpus.tagsets import BUILT_IN


def unpacked(sequences):
    rows = np.split(sequences.codes, sequences.starts[1:]) if len(sequences.lengths) else []
    return [tuple(sequences.vocabulary.tags[token] for token in row) for row in rows]


@given(
    st.lists(st.lists(st.sampled_from(["NOUN", "noun", "VERB", "CCONJ", "PUNCT"]), min_size=1, max_size=5), max_size=30)
)
def test_packing_counts_each_distinct_sequence(corpus):
    sentences = [Sentence(tags, tags, written_heads=list(map(str, range(len(tags))))) for tags in corpus]
    packed = pack(sentences, Tagging(BUILT_IN["ud"], fine=False), Packing(max_length=3))
    words = [tuple(tag.upper() for tag in tags if tag != "PUNCT") for tags in corpus]
    expected, rows = Counter(tags for tags in words if 0 < len(tags) <= 3), unpacked(packed.sequences)
    assert list(zip(rows, packed.sequences.weights, strict=True)) == [(row, expected[row]) for row in rows] and len(
        rows
    ) == len(expected)
    assert list(map(len, rows)) == sorted(map(len, rows))
    assert Counter(rows[row] for row in packed.gold.sequence) == expected
    assert packed.summary.too_long + packed.summary.only_punctuation + expected.total() == len(corpus)


def test_the_cache_is_mapped_and_notices_changes(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "SMALLEST_CACHED", 0)
    reads, real_pack, path = [], cache.pack, tmp_path / "text"
    monkeypatch.setattr(cache, "pack", lambda *arguments: reads.append(1) or real_pack(*arguments))

    def load(max_length=15):
        return cache.load_corpus(path, Reading(), None, Packing(max_length), tmp_path).sequences

    path.write_text("NOUN VERB\nVERB\n")
    assert unpacked(load()) == unpacked(load()) == [("VERB",), ("NOUN", "VERB")] and len(reads) == 1
    assert isinstance(load().codes, np.memmap)
    assert unpacked(load(max_length=1)) == [("VERB",)]
    before = path.stat()
    path.write_text("VERB NOUN\nVERB\n")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert unpacked(load())[1] == ("VERB", "NOUN") and len(reads) == 3
    for damaged in tmp_path.rglob("codes.npy"):
        damaged.write_bytes(damaged.read_bytes()[:-4])
    assert unpacked(load())[1] == ("VERB", "NOUN") and len(reads) == 4


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with tarfile.open(tmp_path / "English-Toy-2.15.tar.gz", "w:gz") as archive:
        for name in ("top/en_toy-ud-train.conllu", "top/en_toy-ud-dev.conllu", "top/../escaped.conllu"):
            member = tarfile.TarInfo(name)
            member.size = SAMPLE.stat().st_size
            archive.addfile(member, io.BytesIO(SAMPLE.read_bytes()))
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as running:
        threading.Thread(target=running.serve_forever, daemon=True).start()
        yield running
        running.shutdown()


def test_a_treebank_by_name(hdpccg, server, tmp_path):
    url = f"data.url=http://127.0.0.1:{server.server_port}/{{treebank}}-{{release}}.tar.gz"
    train = (
        "train",
        "data=ud",
        url,
        f"data.cache_dir={tmp_path}/cache",
        f"run_dir={tmp_path}/run",
        "overwrite=true",
        "training.max_iterations=1",
    )
    assert "100%" in hdpccg.ok(*train, "data.treebank=English-Toy").err
    assert metrics(tmp_path / "run")[0]["dev_sentences"] == 299 and not list(tmp_path.rglob("escaped*"))
    assert "check the spelling" in hdpccg.error(*train, "data.treebank=English-Tyo")
    server.shutdown()
    server.server_close()
    assert "Downloading" not in hdpccg.ok(*train, "data.treebank=English-Toy").err
    assert "If this machine is offline" in hdpccg.error(*train, "data.treebank=Danish-DDT")


def test_a_treebank_by_name_trains_a_supervised_parser(hdpccg, server, labelled, tmp_path):
    with tarfile.open(tmp_path / "English-Toy-2.15.tar.gz", "w:gz") as archive:
        for split in "train", "dev":
            archive.add(labelled, f"top/en_toy-ud-{split}.conllu")
    url = f"http://127.0.0.1:{server.server_port}/{{treebank}}-{{release}}.tar.gz"
    settings = {"data": "ud", "data.treebank": "English-Toy", "data.url": url, "data.cache_dir": tmp_path / "cache"}
    settings |= {"training.epochs": 1, "model.hidden_size": 4, "front_end": False}
    hdpccg.ok(
        "train", "experiment=neural", f"run_dir={tmp_path}/run", *(f"{key}={each}" for key, each in settings.items())
    )
    api.train(None, "neural", settings, run_dir=tmp_path / "python")
    assert results(tmp_path / "run")["scores"]["dev"]["sentences"] == 299
    assert results(tmp_path / "python") == results(tmp_path / "run")


def test_a_release_is_text_and_its_copy_is_checked(hdpccg, server, tmp_path):
    (tmp_path / "English-Toy-2.15.tar.gz").rename(tmp_path / "2.10.tar.gz")
    url = f"data.url=http://127.0.0.1:{server.server_port}/{{release}}.tar.gz"
    train = "train", "data=ud", "data.treebank=English-Toy", "data.release=2.10", url, "experiment=paper"
    train += f"data.cache_dir={tmp_path}", f"run_dir={tmp_path}/run", "overwrite=true", "training.max_iterations=1"
    hdpccg.ok(*train)
    folder = tmp_path / "ud/2.10/English-Toy"
    archive_hash = hashlib.sha256((tmp_path / "2.10.tar.gz").read_bytes()).hexdigest()
    assert archive_hash in (folder / "checksums.json").read_text()
    (folder / "en_toy-ud-train.conllu").write_text(SAMPLE.read_text().partition("\n\n")[2])
    assert "en_toy-ud-train.conllu does not match the checksums" in hdpccg.error(*train)
    shutil.rmtree(folder)  # as the message advises
    hdpccg.ok(*train)


def test_a_release_that_may_have_lost_its_0_is_warned_of(caplog):
    assert UniversalDependencies(release=2.15).release == "2.15" and not caplog.text
    assert UniversalDependencies(release=2.10).release == "2.1" and 'as "2.10" or "2.1"' in caplog.text
