"""The data, the runs and the Markdown tables of the experiments. Every model is trained by the `train` command."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterable
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.common import EWT, command

import hdpccg
from hdpccg.corpus.converted import converted
from hdpccg.corpus.sentence import Sentence
from hdpccg.evaluation.derivations import headline
from hdpccg.supervised.treebank import training_trees

DATA = Path(os.environ["HDPCCG_DATA"], "data")
RUNS = Path("runs/experiments")


def listed(paths: Iterable[Path]) -> str:
    return f"[{','.join(map(str, paths))}]"


PMB = {split: DATA / f"ccg/pmb-gold-supertags/pmb-4.0.0-en-{split}.conll.gz" for split in ("train", "dev", "test")}
PMB_GOLD = DATA / "ccg/pmb-gold-derivations/pmb-5.0.0-en-standard.parse.tags.gz"
# Training leaves out the documents of the held-out files.
PMB_SPLIT = f"data.train={listed([PMB['train'], PMB_GOLD])}", f"data.dev={PMB['dev']}", f"data.test={PMB['test']}"
PMB_GOLD_HELD_OUT = f"data.train={PMB['train']}", f"data.dev={PMB_GOLD}", f"data.test={PMB['test']}"

REDWOODS_DEV = DATA / "hpsg/redwoods/ws212.jsonl.gz"
REDWOODS_TEST = [DATA / f"hpsg/redwoods/{name}.jsonl.gz" for name in ("ws213", "ws214", "vm32")]
REDWOODS_TRAIN = sorted({*DATA.glob("hpsg/redwoods/*.jsonl.gz")} - {REDWOODS_DEV, *REDWOODS_TEST})
MAX_WORDS = 40


@cache
def _redwoods() -> list[Sentence]:
    return list(hdpccg.read(REDWOODS_TRAIN))


def redwoods_draw(size: int, seed: int = 0) -> Path:
    """A file of random training trees, so that a small run need not read the whole treebank."""
    path = RUNS / f"redwoods-{size}-{seed}.jsonl"
    if not path.exists():
        hdpccg.write(training_trees(_redwoods(), [], MAX_WORDS, size, seed), path)
    return path


def converted_ewt(part: str, size: int | None = None, seed: int = 0) -> Path:
    """A split of English-EWT as derivations, or a random draw of its shorter ones. Each run would convert it again."""
    path = RUNS / f"ewt-{part}-{size or 'all'}-{seed}.jsonl"
    if not path.exists():
        trees = list(converted(hdpccg.read(DATA / EWT.format(part))))
        hdpccg.write(trees if size is None else training_trees(trees, [], MAX_WORDS, size, seed), path)
    return path


class Run(NamedTuple):
    folder: Path
    seconds: float
    megabytes: float

    @property
    def results(self) -> dict[str, Any]:
        return json.loads((self.folder / "results.json").read_text())

    def scores(self, split: str, *measures: str) -> list[float]:
        report = self.results["scores"][split]
        return [headline(report[measure]) for measure in measures]

    def cost(self) -> str:
        return f"Training took {self.seconds / 60:.1f} minutes and {self.megabytes / 1024:.1f} GB."


def trained(experiment: str, *settings: str) -> Run:
    words = re.sub(r"[^\w.=]+", "_", " ".join(each for each in settings if "/" not in each))[:120]
    folder = RUNS / experiment / f"{words}-{sha256(repr(settings).encode()).hexdigest()[:8]}"
    cost = folder / "cost.json"
    if not cost.exists():
        measured = command(
            "train", f"experiment={experiment}", f"run_dir={folder}", "overwrite=true", "front_end=false", *settings
        )
        cost.write_text(json.dumps(measured))
    return Run(folder, *json.loads(cost.read_text()))


def row(*cells: object) -> None:
    print("|", " | ".join(f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in cells), "|", flush=True)


def header(*names: str) -> None:
    row(*names)
    print("|---|" + "--:|" * (len(names) - 1))
