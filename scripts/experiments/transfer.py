"""The learning curves of docs/transfer.md."""

from __future__ import annotations

from collections import Counter
from statistics import mean

from matplotlib.figure import Figure

import hdpccg
from experiments.common import DATA, MAX_WORDS, PMB, REDWOODS_TEST, Run, header, listed, redwoods_draw, row, trained
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.shapes import is_punctuation_mark
from hdpccg.decoding.parse import parsed_sentence
from hdpccg.evaluation.parts import parts_of
from hdpccg.models.transfer.model import TransferModel
from hdpccg.models.transfer.preparation import retagged
from hdpccg.runs.model_files import read_model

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


def _with_tags_alone(joint: Run, trees: int, draw: int) -> float:
    """The labelled F of the plain log-linear parser, given the tags that a joint run's tagger predicts."""
    tagger = TransferModel.from_stored(read_model(joint.folder)).pos_tagger
    assert tagger is not None, "the Meaning Bank has no tags, so the joint model must have learned a tagger"
    train = retagged(list(hdpccg.read(PMB["train"])), tagger)
    test = retagged(list(hdpccg.read(PMB["test"])), tagger)
    settings = {"data.max_sentences": trees, "data.test": test, "data.max_length": MAX_WORDS, "seed": draw}
    parser = hdpccg.train(train, "loglinear", settings)
    return hdpccg.evaluate(test, parser.parse(test), max_length=MAX_WORDS, punctuation=False)["labelled"]["f1"]


def tags_alone() -> None:
    """How much of the gain for 100 CCG trees is owed to the tagger that comes with 5,000 coarse trees."""
    trees = 100
    header("draw", "no coarse trees", "their tags alone", "the joint model")
    table = []
    for draw in _DRAWS:
        (plain,) = transferred("CCG", trees, 0, draw).scores("test", "labelled")
        joint = transferred("CCG", trees, 5000, draw)
        table.append([plain, _with_tags_alone(joint, trees, draw), *joint.scores("test", "labelled")])
        row(draw + 1, *table[-1])
    row("mean", *map(mean, zip(*table, strict=True)))


def _outcomes(run: Run, gold: list[Sentence]) -> Counter[str]:
    """What became of each word's dependency."""
    parses = hdpccg.Parser.load(run.folder).parse(gold)
    outcomes = Counter[str]()
    for sentence, parse in zip(gold, parses, strict=True):
        is_scored = [not is_punctuation_mark(word) for word in sentence.words]
        wanted = parts_of(sentence, is_scored, "hpsg")
        found = parts_of(parsed_sentence(parse), is_scored, "hpsg")
        for arc in wanted["labelled"]:
            has_types = all(sentence.categories[word] == parse.categories[word] for word in arc[:2] if word >= 0)
            wrong = _ERRORS[1 + has_types] if arc[:2] in found["unlabelled"] else _ERRORS[0]
            outcomes["right" if arc in found["labelled"] else wrong] += 1
    return outcomes


def errors() -> None:
    """Of the first draw's HPSG parsers, as shares of the dependencies."""
    header("test sentences, coarse trees", "right", *_ERRORS)
    for title, files in ("Wikipedia", REDWOODS_TEST[:2]), ("dialogue", REDWOODS_TEST[2:]):
        gold = [sentence for sentence in hdpccg.read(files) if len(sentence.words) <= MAX_WORDS]
        for coarse in 0, 15000:
            outcomes = _outcomes(transferred("HPSG", 500, coarse, 0), gold)
            row(f"{title}, {coarse:,}", *(100 * outcomes[name] / outcomes.total() for name in ("right", *_ERRORS)))


TABLES = curves, tags_alone, errors
