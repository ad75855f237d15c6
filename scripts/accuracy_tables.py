"""The accuracy tables, as Markdown. Every model is trained by the `train` command."""

from __future__ import annotations

import contextlib
import io
import os
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import mean
from typing import Any

from hdpccg.chart.engine import Engine
from hdpccg.cli.main import main
from hdpccg.corpus.cache import default_cache, load_corpus
from hdpccg.corpus.packed import Packing
from hdpccg.corpus.settings import Reading
from hdpccg.induction.accuracy import corpus_accuracy
from hdpccg.induction.decoding import Decoder
from hdpccg.induction.storage import from_stored
from hdpccg.runs.model_files import read_model

DATA = Path(os.environ["HDPCCG_DATA"], "data")
TREEBANKS = sorted((DATA / "ud").iterdir())
ABLATIONS = (
    "",
    "model.preferences=0",
    "model.harmony=0",
    "grammar.heads=functor",
    "model.punctuation_penalty=0",
    "model.words=none",
    "model.words=all",
    "grammar.lexicon=neighbours",
    "grammar.ordered_roots=true",
    "model.estimator=mle",
    "training.max_iterations=1",
    "grammar.punctuation=true",
    "grammar.complex_arguments=true",
    "grammar.complex_roots=true",
    "grammar.max_arity=3",
    "grammar.second_order=true",
    "grammar.type_raising=true",
)


def train(files: Sequence[Path], *settings: str) -> Decoder:
    with tempfile.TemporaryDirectory() as folder:
        log = io.StringIO()
        with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO())), contextlib.redirect_stderr(log):
            status = main(["train", f"data.train=[{','.join(map(str, files))}]", f"run_dir={folder}", *settings])
        if status:
            sys.exit(log.getvalue())
        return Decoder(from_stored(read_model(Path(folder))), Engine.choose())


def score(decoder: Decoder, files: Sequence[Path], max_length: int = 15) -> dict[str, Any]:
    vocabulary = decoder.model.vocabulary
    packing = Packing(
        max_length, named_words=tuple(vocabulary.words), punctuation=vocabulary.keeps_punctuation, marks=True
    )
    return corpus_accuracy(decoder, load_corpus(files, Reading(), vocabulary.tagset, packing, default_cache()))


def splits(treebank: Path, *names: str) -> list[Path]:
    return [path for name in names for path in treebank.glob(f"*-{name}.conllu*")]


def row(cells: Iterable[object]) -> None:
    print("|", " | ".join(f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in cells), "|", flush=True)


def header(*names: str) -> None:
    row(names)
    print("|---|" + "--:|" * (len(names) - 1))


def treebanks() -> None:
    header(
        "treebank", "sentences", "neighbour", "`paper`", "`universal`", "test split only", "up to 40 words", "seconds"
    )
    table = []
    for treebank in TREEBANKS:
        text, started = splits(treebank, "dev", "test"), time.perf_counter()
        model = train(text, "experiment=universal")
        seconds, own = time.perf_counter() - started, score(model, text)
        others = (
            score(train(text, "experiment=paper"), text),
            own,
            score(model, splits(treebank, "test")),
            score(model, text, 40),
        )
        table.append([max(own["left_neighbour"], own["right_neighbour"]), *(each["directed"] for each in others)])
        row((treebank.name, f"{own['sentences']:,}", *table[-1], seconds))
    row(("**mean**", "", *(f"**{mean(column):.1f}**" for column in zip(*table, strict=True)), ""))


def ablation() -> None:
    header("change to `universal`", "mean", "lowest")
    for change in ABLATIONS:
        scores = [
            score(train(splits(each, "dev", "test"), *change.split()), splits(each, "dev"))["directed"]
            for each in TREEBANKS
        ]
        row((f"`{change}`" if change else "none", mean(scores), min(scores)))


def wsj() -> None:
    short, whole = [DATA / "wsj/wsj15.conll.gz"], [DATA / "wsj/wsj_0001-0199.dp.gz"]

    def figures(model: Decoder) -> str:
        return " / ".join(f"{each['directed']:.1f}" for each in score(model, short)["by_length"])

    estimators = ["model.estimator=mle", *(f"model.alpha_power={power}" for power in (0, 1, 1.5, 2))]
    header("`experiment=paper`", "MLE", "p = 0", "p = 1", "p = 1.5", "p = 2")
    for change in (
        "",
        "training.tolerance=1e-3",
        "training.tolerance=1e-3 grammar.composition=unrestricted",
        "model.weights=paper",
    ):
        row(
            (
                f"`{change}`" if change else "as it is",
                *(figures(train(short, "experiment=paper", each, *change.split())) for each in estimators),
            )
        )
    print("\nuniversal, trained on the same file:", figures(train(short)))
    print("universal, trained on the whole sample up to 40 words:", figures(train(whole, "data.max_length=40")))


if __name__ == "__main__":
    for table_name in sys.argv[1:] or ["treebanks"]:
        {"treebanks": treebanks, "ablation": ablation, "wsj": wsj}[table_name]()
        print()
