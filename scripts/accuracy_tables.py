"""The tables of docs/accuracy.md, as Markdown."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import mean
from typing import Any

import yaml
from experiments.common import DATA, header, row

import hdpccg

TUNED_ON = sorted(path for path in (DATA / "ud").iterdir() if path.is_dir())
UNSEEN = sorted(path for path in (DATA / "ud-more").iterdir() if path.is_dir())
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


def train(files: Sequence[Path], experiment: str = "universal", changes: str = "") -> hdpccg.Parser:
    """`changes` are written as in the command: `key=value key=value`."""
    settings = {key: yaml.safe_load(value) for key, _, value in (each.partition("=") for each in changes.split())}
    return hdpccg.train(files, experiment, settings)


def score(parser: hdpccg.Parser, files: Sequence[Path], max_length: int = 15) -> Mapping[str, Any]:
    gold = list(hdpccg.read(files))
    return hdpccg.evaluate(gold, parser.parse(gold), max_length=max_length)


def split(treebank: Path, name: str) -> list[Path]:
    return sorted(treebank.glob(f"*-{name}.conllu*"))


def text_of(treebank: Path) -> list[Path]:
    """The development and test splits. Where there is no development split, the training split stands in."""
    return (split(treebank, "dev") or split(treebank, "train")) + split(treebank, "test")


def by_treebank(treebanks: Sequence[Path]) -> None:
    header("treebank", "sentences", "neighbour", "`paper`", "one iteration", "`universal`", "test split", "up to 40")
    table = []
    for treebank in treebanks:
        text = text_of(treebank)
        parser = train(text)
        own = score(parser, text)
        scores = (
            score(train(text, "paper"), text),
            score(train(text, changes="training.max_iterations=1"), text),
            own,
            score(parser, split(treebank, "test")),
            score(parser, text, max_length=40),
        )
        neighbour = max(own["left_neighbour"], own["right_neighbour"])
        table.append([neighbour, *(each["directed"] for each in scores)])
        row(treebank.name, f"{own['sentences']:,}", *table[-1])
    row("**mean**", "", *(f"**{mean(column):.1f}**" for column in zip(*table, strict=True)))


def unseen() -> None:
    by_treebank(UNSEEN)
    without_priors = [
        score(train(text, changes="model.preferences=0 model.harmony=0"), text)["directed"]
        for text in map(text_of, UNSEEN)
    ]
    print(f"\nWith model.preferences=0 model.harmony=0, the mean is {mean(without_priors):.1f}.")


def treebanks() -> None:
    by_treebank(TUNED_ON)


def ablation() -> None:
    header("change to `universal`", "mean", "lowest")
    for change in ABLATIONS:
        scores = [score(train(text_of(each), changes=change), split(each, "dev"))["directed"] for each in TUNED_ON]
        row(f"`{change}`" if change else "none", mean(scores), min(scores))


def wsj() -> None:
    short = [DATA / "wsj/wsj15.conll.gz"]
    whole = [DATA / "wsj/wsj_0001-0199.dp.gz"]

    def figures(parser: hdpccg.Parser) -> str:
        return " / ".join(f"{each['directed']:.1f}" for each in score(parser, short)["by_length"])

    estimators = ["model.estimator=mle", *(f"model.alpha_power={power}" for power in (0, 1, 1.5, 2))]
    header("`experiment=paper`", "MLE", "p = 0", "p = 1", "p = 1.5", "p = 2")
    for change in (
        "",
        "training.tolerance=1e-3",
        "training.tolerance=1e-3 grammar.composition=unrestricted",
        "model.weights=paper",
    ):
        cells = [figures(train(short, "paper", f"{estimator} {change}")) for estimator in estimators]
        row(f"`{change}`" if change else "as it is", *cells)
    print("\nuniversal, trained on the same file:", figures(train(short)))
    on_whole = train(whole, changes="data.max_length=40")
    print("universal, trained on the whole sample up to 40 words:", figures(on_whole))


TABLES = {table.__name__: table for table in (unseen, treebanks, ablation, wsj)}

if __name__ == "__main__":
    chosen = sys.argv[1:] or ["unseen", "treebanks"]
    if unknown := set(chosen) - set(TABLES):
        sys.exit(f"unknown table {', '.join(unknown)}; choose from {', '.join(TABLES)}")
    for name in chosen:
        TABLES[name]()
        print()
