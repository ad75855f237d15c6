"""The tables of docs/accuracy.md, as Markdown."""

from __future__ import annotations

import random
import sys
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from statistics import mean
from typing import Any

import yaml
from experiments import price_search
from experiments.common import DATA, PMB_GOLD, header, row
from experiments.gold_word_order import shares_of_first_orders
from experiments.treebanks import FAMILIES, FIRST, FURTHER, development, split, text_of

import hdpccg
from hdpccg.corpus.sentence import Sentence
from hdpccg.report.word_order import word_order

PROTOCOL = "data.max_length=15"
ABLATIONS = (
    "",
    "training.max_iterations=1",
    "grammar.roles=false",
    "model.preferences=0",
    "model.harmony=0",
    "model.preferences=0 model.harmony=0",
    "model.features=false",
    "model.features=false model.ending_length=0",
    "model.ending_length=0",
    "model.words=none model.ending_length=0",
    "model.punctuation_penalty=0",
    "model.estimator=mle",
    "grammar.second_order=false",
    "grammar.max_arity=3",
    "grammar.punctuation=true",
    "grammar.lexicon=neighbours",
)
SIZES = (30, 300, 3000)
DRAWS = 10
CLEAR_MAJORITY = 0.7


def train(text: Sequence[Any], experiment: str = "universal", changes: str = "") -> hdpccg.Parser:
    """`changes` are written as in the command: `key=value key=value`."""
    settings = {key: yaml.safe_load(value) for key, _, value in (each.partition("=") for each in changes.split())}
    return hdpccg.train(text, experiment, {"front_end": False, **settings})


def score(parser: hdpccg.Parser, files: Sequence[Path], max_length: int = 15) -> Mapping[str, Any]:
    gold = up_to(max_length, files)
    return hdpccg.evaluate(gold, parser.parse(gold), max_length=max_length)


def up_to(max_length: int, files: Sequence[Path]) -> list[Sentence]:
    return [each for each in hdpccg.read(files) if len(each.tags) - each.tags.count("PUNCT") <= max_length]


def row_of_means(table: Sequence[Sequence[float]], *labels: str) -> None:
    row(*labels, *(f"**{mean(column):.1f}**" for column in zip(*table, strict=True)))


def families() -> None:
    """Each treebank under the prices that were fitted without its family, scored on its test split."""
    header("family left out", "treebanks", "neighbour", "with FEATS", "without")
    by_family = []
    for family, members in FAMILIES.items():
        prices = price_search.best_prices(left_out=family)
        table = []
        for treebank in members:
            text = list(hdpccg.read(text_of(treebank)))
            corpora = price_search.packed(text), price_search.packed(text, features=False)
            parsers = (hdpccg.Parser(price_search.trained(corpus, prices)) for corpus in corpora)
            scores = [score(parser, split(treebank, "test")) for parser in parsers]
            table.append([neighbour(scores[0]), *(each["directed"] for each in scores)])
        by_family.append(list(map(mean, zip(*table, strict=True))))
        row(family, len(members), *by_family[-1])
    row_of_means(by_family, "**mean of the families**", "")
    fitted = asdict(price_search.best_prices())
    print("\nFitted on all:", ", ".join(f"{name} {fitted[name]:.2f}" for name in price_search.HIGHEST))


def neighbour(scores: Mapping[str, Any]) -> float:
    return max(scores["left_neighbour"], scores["right_neighbour"])


def by_treebank(treebanks: Sequence[Path]) -> None:
    header("treebank", "sentences", "neighbour", "`paper`", "`universal`", "no FEATS", "LAS", "test split", "up to 40")
    table = []
    for treebank in treebanks:
        text = text_of(treebank)
        parser = train(text, changes=PROTOCOL)
        own = score(parser, text)
        table.append(
            [
                neighbour(own),
                score(train(text, "paper"), text)["directed"],
                own["directed"],
                score(train(text, changes=f"{PROTOCOL} model.features=false"), text)["directed"],
                own["labelled"],
                score(parser, split(treebank, "test"))["directed"],
                score(train(text), split(treebank, "test"), max_length=40)["directed"],
            ]
        )
        row(treebank.name, f"{own['sentences']:,}", *table[-1])
    row_of_means(table, "**mean**", "")


def treebanks() -> None:
    by_treebank(FURTHER)
    print()
    by_treebank(FIRST)


def growth() -> None:
    header("training sentences", *(f"{size:,}" for size in SIZES), "all")
    for name in ("English-EWT", "Portuguese-Bosque", "English-CHILDES"):
        treebank = DATA / "ud" / name
        text = up_to(40, split(treebank, "train"))

        def accuracy(sentences: list[Sentence], treebank: Path = treebank) -> float:
            return score(train(sentences, changes="data.max_length=40"), split(treebank, "test"), 40)["directed"]

        means = [mean(accuracy(random.Random(seed).sample(text, size)) for seed in range(DRAWS)) for size in SIZES]
        row(f"{name} ({len(text):,})", *means, accuracy(text))


def lexicon() -> None:
    english = DATA / "ud/English-EWT"
    test = up_to(40, split(english, "test"))
    of_subjects = [
        category
        for sentence, parse in zip(test, train(development(english)).parse(test), strict=True)
        for tag, label, category in zip(sentence.tags, sentence.labels or (), parse.categories, strict=True)
        if tag == "PRON" and label.startswith("nsubj")
    ]
    print(f"Subject pronouns with the category N: {of_subjects.count('N') / len(of_subjects):.1%}")
    for gold in (PMB_GOLD, PMB_GOLD.with_name("pmb-4.0.0-en-p96.parse.tags.gz")):
        sentences = list(hdpccg.read(gold))
        scores = hdpccg.evaluate(sentences, train([PMB_GOLD]).parse(sentences))
        print(f"Categories of {gold.name}: {scores['simplified_categories']:.1f}")

    verdicts = []
    for treebank in FIRST + FURTHER:
        text = text_of(treebank)
        gold_shares = shares_of_first_orders(up_to(15, text))
        counts = train(text, changes=PROTOCOL)._decoder.model.category_counts()
        for order in word_order(counts):
            gold_share = gold_shares.get(order.first, 0.5)
            if max(gold_share, 1 - gold_share) >= CLEAR_MAJORITY:
                verdicts.append(order.share is not None and (order.share > 0.5) == (gold_share > 0.5))
                if not verdicts[-1]:
                    print(f"  {treebank.name}, {order.first}: {order.share} against {gold_share:.2f} in the trees")
    print(f"Word order: the right majority in {sum(verdicts)} of {len(verdicts)} clear cases")


def ablation() -> None:
    header("change to `universal`", "the 11", "the 15", "lowest")
    texts = {treebank: up_to(15, text_of(treebank)) for treebank in FURTHER + FIRST}
    for change in ABLATIONS:
        scores = [
            score(train(text, changes=f"{PROTOCOL} {change}"), development(treebank))["directed"]
            for treebank, text in texts.items()
        ]
        row(
            f"`{change}`" if change else "none", mean(scores[: len(FURTHER)]), mean(scores[len(FURTHER) :]), min(scores)
        )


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


TABLES = {table.__name__: table for table in (families, treebanks, growth, lexicon, ablation, wsj)}

if __name__ == "__main__":
    chosen = sys.argv[1:] or ["treebanks"]
    if unknown := set(chosen) - set(TABLES):
        sys.exit(f"unknown table {', '.join(unknown)}; choose from {', '.join(TABLES)}")
    for name in chosen:
        TABLES[name]()
        print()
