"""The commands on a large CoNLL-U file, beside the work that they cannot do without. The preset is the default."""

from __future__ import annotations

import gzip
import os
import tempfile
from pathlib import Path
from unittest.mock import patch

import hdpccg
from benchmarks.common import EWT, command, seconds, threads, treebank
from hdpccg.corpus.packed import Packing
from hdpccg.corpus.packing import pack, pack_scanned
from hdpccg.corpus.readers.conll_scan import scan
from hdpccg.corpus.settings import Reading
from hdpccg.corpus.tagging import Tagging
from hdpccg.corpus.tagsets import BUILT_IN
from hdpccg.text_tables import table

_COPIES = 16  # of EWT train, which makes 200,704 sentences
_ROUNDS = 2


def _times(folder: Path, large: Path, attempt: int) -> dict[str, float]:
    model = folder / "model"
    parser = hdpccg.Parser.load(model, device="cpu")
    sentences = list(hdpccg.read(folder / "once.conllu")) * _COPIES
    parser.parse(sentences[:100])
    packed_as = Tagging(BUILT_IN["ud"], fine=False), Packing(max_length=25, features=True, ending_length=2, marks=True)
    training = f"data.train={large}", f"data.cache_dir={folder}/cache{attempt}", "training.max_iterations=1"
    training += "front_end=false", f"run_dir={folder}/large", "overwrite=true"
    return {
        "Parser.parse, and each parse's heads": seconds(lambda: [parse.heads for parse in parser.parse(sentences)]),
        "hdpccg parse": command("parse", f"checkpoint={model}", f"input={large}", f"output={folder}/out.conllu")[0],
        "hdpccg train, one iteration": command("train", *training)[0],
        "the same, from the corpus cache": command("train", *training)[0],
        "reading for training": seconds(lambda: pack_scanned(scan(str(large), Reading()), *packed_as)),
        "the same, for a file that is not well formed": seconds(lambda: pack(hdpccg.read(large), *packed_as)),
    }


def _first_run(folder: Path) -> dict[str, float]:
    training = "train", f"run_dir={folder}/sample", "overwrite=true"
    with patch.dict(os.environ, NUMBA_CACHE_DIR=str(folder / "kernels")):
        return {"hdpccg train on the sample, the first time": command(*training)[0], "again": command(*training)[0]}


def main() -> None:
    source = treebank(EWT.format("train"))
    text = gzip.decompress(source.read_bytes()) if source.suffix == ".gz" else source.read_bytes()
    with tempfile.TemporaryDirectory() as name, threads(2), patch.dict(os.environ, OMP_NUM_THREADS="2"):
        folder = Path(name)
        (folder / "once.conllu").write_bytes(text)
        large = folder / "large.conllu"
        large.write_bytes(text * _COPIES)
        command("train", f"data.train={source}", f"run_dir={folder}/model", "front_end=false")
        rounds = [_times(folder, large, attempt) for attempt in range(_ROUNDS)]
        best = {work: min(times[work] for times in rounds) for work in rounds[0]} | _first_run(folder)
    print(table([["on two threads", "seconds"], *([work, f"{time:.1f}"] for work, time in best.items())]))
