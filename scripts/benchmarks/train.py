"""The whole `train` command, with a warm compile cache."""

from __future__ import annotations

import tempfile
from pathlib import Path
from statistics import median

from benchmarks.common import EWT, WSJ15, command, treebank
from hdpccg.runs.folder import RunFolder
from hdpccg.text_tables import table


def main() -> None:
    rows = [["corpus", "sentences", "iterations", "s an iteration", "CPU s an iteration", "command s", "peak MB"]]
    with tempfile.TemporaryDirectory() as folder:
        common = "train", "experiment=paper", f"run_dir={folder}", "overwrite=true", f"data.cache_dir={folder}/cache"
        command(*common, f"data.train={treebank(WSJ15)}")
        for name, corpus, words in (("WSJ sample", WSJ15, 15), ("EWT train", EWT.format("train"), 40)):
            elapsed, memory = command(*common, f"data.train={treebank(corpus)}", f"data.max_length={words}")
            lines = RunFolder(Path(folder)).metrics()
            wall, cpu = (f"{median(line[key] for line in lines):.3f}" for key in ("seconds", "cpu_seconds"))
            rows.append(
                [
                    f"{name}, {words} words",
                    f"{lines[0]['sentences']:,}",
                    str(len(lines)),
                    wall,
                    cpu,
                    f"{elapsed:.1f}",
                    f"{memory:,.0f}",
                ]
            )
    print(table(rows))
