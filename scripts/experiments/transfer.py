"""The learning curves of docs/transfer.md."""

from __future__ import annotations

from collections import Counter
from statistics import mean

from matplotlib.figure import Figure

from experiments.common import DATA, MAX_WORDS, PMB, REDWOODS_TEST, Run, header, listed, redwoods_draw, row, trained
from hdpccg import Parser
from hdpccg.cli.parse import with_parse
from hdpccg.corpus.readers import read_sentences
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.shapes import is_mark
from hdpccg.evaluation.parts import parts_of
from hdpccg.loglinear.training_forests import tokens_of

_COARSE = listed([*sorted(DATA.glob("const/masc/*.mrg.gz")), *sorted(DATA.glob("const/gum/*.ptb.gz"))])
_CURVES = ("HPSG", 500, (0, 1000, 5000, 15000)), ("CCG", 100, (0, 1000, 5000)), ("CCG", 500, (0, 1000, 5000))
_DRAWS = range(3)
_ERRORS = "wrong head", "wrong rule and lexical type", "wrong rule alone"
_PLOT = "docs/transfer.png"


def transferred(formalism: str, trees: int, coarse: int, draw: int) -> Run:
    if formalism == "HPSG":
        target = [f"data.train={redwoods_draw(trees, draw)}", f"data.test={listed(REDWOODS_TEST)}"]
    else:
        target = [f"data.train={PMB['train']}", f"data.max_sentences={trees}", f"data.test={PMB['test']}"]
    source = f"data.coarse={_COARSE}", f"data.max_coarse={coarse}"
    return trained("transfer", *target, *source, f"data.max_length={MAX_WORDS}", f"seed={draw}")


def curves() -> None:
    figure = Figure(figsize=(9, 2.8), layout="constrained")
    header(
        "target trees", "coarse trees", "labelled F", "gain", "in each draw", "unlabelled F", "entries", "minutes", "GB"
    )
    for axes, (formalism, trees, sizes) in zip(figure.subplots(1, len(_CURVES)), _CURVES, strict=True):
        by_size = []
        for coarse in sizes:
            runs = [transferred(formalism, trees, coarse, draw) for draw in _DRAWS]
            scores = (run.scores("test", "labelled", "unlabelled", "categories") for run in runs)
            labelled, *others = zip(*scores, strict=True)
            by_size.append(labelled)
            gains = [ours - plain for ours, plain in zip(labelled, by_size[0], strict=True)]
            gain = [f"{mean(gains):+.1f}", " ".join(f"{each:+.1f}" for each in gains)] if coarse else ["", ""]
            cost = max(run.seconds for run in runs) / 60, max(run.megabytes for run in runs) / 1024
            row(f"{formalism}, {trees}", f"{coarse:,}", mean(labelled), *gain, *map(mean, others), *cost)
        axes.plot(sizes, by_size, color="lightgrey")
        axes.plot(sizes, list(map(mean, by_size)), "o-")
        axes.set(title=f"{formalism}, {trees} trees", xlabel="coarse trees")
    figure.supylabel("labelled dependency F", size="medium")
    figure.savefig(_PLOT, dpi=90)


def _outcomes(run: Run, gold: list[Sentence]) -> Counter[str]:
    """What became of each word's dependency."""
    parses, outcomes = Parser.load(run.folder).parse(tokens_of(gold)), Counter[str]()
    for sentence, parse in zip(gold, parses, strict=True):
        is_scored = [not is_mark(word) for word in sentence.words]
        wanted, found = (parts_of(each, is_scored, "hpsg") for each in (sentence, with_parse(sentence, parse, "hpsg")))
        for arc in wanted["labelled"]:
            has_types = all(sentence.categories[word] == parse.categories[word] for word in arc[:2] if word >= 0)
            wrong = _ERRORS[1 + has_types] if arc[:2] in found["unlabelled"] else _ERRORS[0]
            outcomes["right" if arc in found["labelled"] else wrong] += 1
    return outcomes


def errors() -> None:
    """Of the first draw's HPSG parsers, as shares of the dependencies."""
    header("test sentences, coarse trees", "right", *_ERRORS)
    for title, files in ("Wikipedia", REDWOODS_TEST[:2]), ("dialogue", REDWOODS_TEST[2:]):
        gold = [sentence for sentence in read_sentences(files) if len(sentence.words) <= MAX_WORDS]
        for coarse in 0, 15000:
            outcomes = _outcomes(transferred("HPSG", 500, coarse, 0), gold)
            row(f"{title}, {coarse:,}", *(100 * outcomes[name] / outcomes.total() for name in ("right", *_ERRORS)))


TABLES = curves, errors
