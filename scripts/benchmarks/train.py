"""The whole `train` command, with a warm compile cache."""

from __future__ import annotations

import tempfile
from itertools import product
from pathlib import Path
from statistics import median

from benchmarks.common import EWT, WSJ15, command, treebank
from hdpccg.runs.folder import RunFolder
from hdpccg.text_tables import table


def main() -> None:
    rows = [["corpus", "preset", "sentences", "iterations", "s an iteration", "CPU s", "command s", "peak MB"]]
    corpora = ("WSJ sample", WSJ15, 15), ("EWT train", EWT.format("train"), 40)
    with tempfile.TemporaryDirectory() as folder:
        common = "train", f"run_dir={folder}", "overwrite=true", "front_end=false", f"data.cache_dir={folder}/cache"
        command(*common, f"data.train={treebank(WSJ15)}")
        for (name, corpus, words), preset in product(corpora, ("universal", "paper")):
            own = f"experiment={preset}", f"data.train={treebank(corpus)}", f"data.max_length={words}"
            elapsed, memory = command(*common, *own)
            lines = RunFolder(Path(folder)).metrics()
            sizes = f"{lines[0]['sentences']:,}", str(len(lines))
            times = [f"{median(line[key] for line in lines):.3f}" for key in ("seconds", "cpu_seconds")]
            rows.append([f"{name}, {words} words", preset, *sizes, *times, f"{elapsed:.1f}", f"{memory:,.0f}"])
    print(table(rows))
