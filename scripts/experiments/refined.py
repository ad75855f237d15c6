"""The tables and plots of docs/refined.md. Scores are on sentences of up to 40 words."""

from __future__ import annotations

import json
import random
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from functools import cache, wraps
from pathlib import Path
from statistics import mean
from typing import Any

from benchmarks.common import command
from benchmarks.udpipe import udpipe_parses

import hdpccg
from experiments.common import DATA, MAX_WORDS, PMB_GOLD, RUNS, header, listed, row
from experiments.treebanks import FIRST, FURTHER, split
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.word_list import word_list_to_fill_in

TREEBANKS = {treebank.name: treebank for treebank in FURTHER + FIRST if split(treebank, "train")}
EWT = "English-EWT"
NOVELS = sorted(DATA.glob("raw/eltec-eng/*.txt.gz"))
FOLDER = RUNS / "refined"
_DRAWS = range(3)
_TREE_COUNTS = (20, 100, 1000)
_STEPS_ALONE = {20: 300, 100: 500, 1000: 1500}  # from nothing, the network needs more steps and a higher rate

Scores = dict[str, float]


def kept(measure: Callable[..., Scores]) -> Callable[..., Scores]:
    """Keeps each result in a file, so that a table can be stopped, and processes can share the work."""

    @wraps(measure)
    def remembered(*arguments: object) -> Scores:
        path = FOLDER / f"{'-'.join(map(str, (measure.__name__, *arguments)))}.json"
        if not path.exists():
            FOLDER.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(measure(*arguments)))
        return json.loads(path.read_text())

    return remembered


@cache
def _sentences(treebank: str, name: str) -> list[Sentence]:
    return list(hdpccg.read(split(TREEBANKS[treebank], name)))


def _drawn(treebank: str, count: int, draw: int) -> list[Sentence]:
    train = _sentences(treebank, "train")
    return random.Random(draw).sample(train, min(count, len(train)))


def _scores(gold: Sequence[Sentence], parses: Any) -> Scores:
    report = hdpccg.evaluate(gold, parses, max_length=MAX_WORDS)
    return {"directed": report["directed"], "labelled": report["labelled"], "tags": report["conll18"]["tags"]["f1"]}


def _trained_and_scored(treebank: str, text: Any, experiment: str, settings: dict[str, Any]) -> Scores:
    gold = _sentences(treebank, "test")
    return _scores(gold, hdpccg.train(text, experiment, {"front_end": False} | settings).parse(gold))


@kept
def from_text(treebank: str, experiment: str) -> Scores:
    return _trained_and_scored(treebank, _sentences(treebank, "train"), experiment, {})


@kept
def from_some_text(treebank: str, experiment: str, count: int, draw: int) -> Scores:
    return _trained_and_scored(treebank, _drawn(treebank, count, draw), experiment, {"seed": draw})


@kept
def with_trees(treebank: str, count: int, draw: int) -> Scores:
    settings = {"data.trees": _drawn(treebank, count, draw), "seed": draw}
    return _trained_and_scored(treebank, _sentences(treebank, "train"), "refined", settings)


@kept
def trees_alone(treebank: str, count: int, draw: int) -> Scores:
    network = {"imitation_steps": 0, "revision_steps": 0, "trust": 0, "learning_rate": 0.01}
    settings = {"network": network | {"tree_steps": _STEPS_ALONE[count]}, "seed": draw}
    return _trained_and_scored(treebank, None, "refined", settings | {"data.trees": _drawn(treebank, count, draw)})


@kept
def by_udpipe(treebank: str, count: int, draw: int) -> Scores:
    test = _sentences(treebank, "test")
    return _scores(test, udpipe_parses(_drawn(treebank, count, draw), test))


@kept
def by_command(novels: int) -> Scores:
    """EWT and so many novels, as a user would run it, with the front end."""
    folder = FOLDER / f"novels-{novels}"
    prose = [f"data.raw={listed(NOVELS[:: len(NOVELS) // novels][:novels])}"] if novels else []
    text = f"data.train={listed(split(TREEBANKS[EWT], 'train'))}"
    seconds, megabytes = command("train", "experiment=refined", text, *prose, f"run_dir={folder}", "overwrite=true")
    test = _sentences(EWT, "test")
    cost = {"minutes": seconds / 60, "gigabytes": megabytes / 1024}
    tokens = json.loads((folder / "results.json").read_text())["tokens"]
    return _scores(test, hdpccg.Parser.load(folder).parse(test)) | cost | {"tokens": tokens}


@kept
def from_word_list(treebank: str, count: int) -> Scores:
    """The list is that of `hdpccg words`, and each word gets its commonest tag in the training split."""
    tags: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for sentence in _sentences(treebank, "train"):
        for word, tag in sentence.tokens:
            tags[word.lower()][tag] += 1
    text = [sentence.words for sentence in _sentences(treebank, "train")]
    _, *lines = word_list_to_fill_in(_sentences(treebank, "train"), count)
    words = (line.partition("\t")[0] for line in lines)
    path = FOLDER / f"{treebank}-{count}.tsv"
    path.write_text("".join(f"{word}\t{tags[word].most_common(1)[0][0]}\n" for word in words))
    parser = hdpccg.train(None, "refined", {"data.raw": text, "data.word_list": path})
    test = _sentences(treebank, "test")
    return _scores(test, parser.parse([sentence.words for sentence in test]))


def _over_draws(measure: Callable[..., Scores], *arguments: object, key: str = "directed") -> float:
    draws = _DRAWS[:1] if arguments[-1] == _TREE_COUNTS[-1] else _DRAWS  # UDPipe takes ten minutes on 1,000 trees
    return mean(measure(*arguments, draw)[key] for draw in draws)


def _with_mean(rows: dict[str, Callable[[], list[float]]]) -> None:
    table = []
    for name, figures in rows.items():
        table.append(figures())
        row(name, *table[-1])
    row("**mean**", *(f"**{mean(column):.1f}**" for column in zip(*table, strict=True)))


def treebanks() -> None:
    def figures(treebank: str) -> list[float]:
        without_trees = [from_text(treebank, experiment)["directed"] for experiment in ("universal", "refined")]
        measures = with_trees, trees_alone
        return without_trees + [_over_draws(measure, treebank, count) for count in (20, 100) for measure in measures]

    header("treebank", "`universal`", "`refined`", "20 trees", "those alone", "100 trees", "those alone")
    _with_mean({treebank: lambda treebank=treebank: figures(treebank) for treebank in TREEBANKS})
    labelled: list[object] = [mean(from_text(each, "universal")["labelled"] for each in TREEBANKS), ""]
    for count in (20, 100):
        for measure in (with_trees, trees_alone):
            labelled.append(mean(_over_draws(measure, each, count, key="labelled") for each in TREEBANKS))
    row("mean, labelled", *labelled)


def text() -> None:
    curves: dict[str, dict[float, float]] = {"universal": {}, "refined": {}}
    header("EWT's tagged sentences", "novels", "tokens", *curves)
    for count in (30, 300, 3000):
        tokens = mean(sum(len(each.words) for each in _drawn(EWT, count, draw)) for draw in _DRAWS)
        for experiment, curve in curves.items():
            curve[tokens] = _over_draws(from_some_text, EWT, experiment, count)
        row(f"{count:,}", 0, f"{tokens:,.0f}", *(curve[tokens] for curve in curves.values()))
    runs = {novels: by_command(novels) for novels in (0, 9, len(NOVELS))}
    for novels, run in runs.items():
        curves["refined"][run["tokens"]] = run["directed"]
        row(
            "all",
            novels,
            f"{run['tokens']:,}",
            "" if novels else from_text(EWT, "universal")["directed"],
            run["directed"],
        )
    curves["universal"][runs[0]["tokens"]] = from_text(EWT, "universal")["directed"]
    for novels, run in runs.items():
        print(f"With {novels} novels, training took {run['minutes']:.1f} minutes and {run['gigabytes']:.1f} GB.")
    _plot(curves, "tokens of text; beyond 205,000, it is prose", "refined-text.png")


def trees() -> None:
    measures = {"refined": with_trees, "the network on the trees alone": trees_alone, "UDPipe 1": by_udpipe}
    header("EWT's trees", *(f"{name}{suffix}" for name in measures for suffix in ("", ", labelled")))
    for count in _TREE_COUNTS:
        keys = "directed", "labelled"
        row(f"{count:,}", *(_over_draws(measure, EWT, count, key=key) for measure in measures.values() for key in keys))
    curves = {name: {count: _over_draws(each, EWT, count) for count in _TREE_COUNTS} for name, each in measures.items()}
    _plot(curves, "trees", "refined-trees.png", level=("refined, no trees", from_text(EWT, "refined")["directed"]))


def word_lists() -> None:
    header("treebank", "tags", "attachment", "`refined` on gold tags")
    for treebank in (EWT, "Portuguese-Bosque", "Uyghur-UDT", "Latin-Perseus"):
        scores = from_word_list(treebank, 300)
        row(treebank, scores["tags"], scores["directed"], from_text(treebank, "refined")["directed"])


def wsj() -> None:
    """The sample has no held-out part. A model that is given no trees is scored on its own text."""
    short = list(hdpccg.read(DATA / "wsj/wsj15.conll.gz"))
    header("trained on", "`universal`", "`refined`")
    for name, source in ("up to 15 words", short), ("the whole sample", DATA / "wsj/wsj_0001-0199.dp.gz"):
        parsers = (hdpccg.train(source, experiment, {"front_end": False}) for experiment in ("universal", "refined"))
        reports = (hdpccg.evaluate(short, parser.parse(short))["by_length"] for parser in parsers)
        row(name, *(" / ".join(f"{band['directed']:.1f}" for band in report) for report in reports))


def lexicon() -> None:
    """As for the inducer in docs/accuracy.md. No derivation is used in training."""
    parser = hdpccg.train(PMB_GOLD, "refined", {"front_end": False})
    for gold in (PMB_GOLD, PMB_GOLD.with_name("pmb-4.0.0-en-p96.parse.tags.gz")):
        sentences = list(hdpccg.read(gold))
        scores = hdpccg.evaluate(sentences, parser.parse(sentences))
        print(f"Categories of {gold.name}: {scores['simplified_categories']:.1f}")


def _plot(
    curves: dict[str, dict[float, float]], across: str, name: str, level: tuple[str, float] | None = None
) -> None:
    from matplotlib.figure import Figure

    figure = Figure((6, 3.4), dpi=110, layout="constrained")
    axes = figure.subplots()
    for label, curve in curves.items():
        axes.semilogx(list(curve), list(curve.values()), marker="o", label=label)
    if level is not None:
        axes.axhline(level[1], color="grey", linestyle=":", label=level[0])
    axes.set(xlabel=across, ylabel="directed attachment, EWT test")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    figure.savefig(Path("docs", name), metadata={"Software": None})


TABLES = treebanks, text, trees, word_lists, wsj, lexicon
