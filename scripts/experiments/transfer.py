"""The tables of docs/transfer.md."""

from __future__ import annotations

from collections import Counter
from functools import cache
from pathlib import Path
from statistics import mean

from benchmarks.common import EWT

import hdpccg
from experiments.common import (
    DATA,
    MAX_WORDS,
    PMB,
    REDWOODS_DEV,
    REDWOODS_TEST,
    RUNS,
    Run,
    converted_ewt,
    header,
    listed,
    redwoods_draw,
    row,
    trained,
)
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.shapes import is_punctuation_mark
from hdpccg.decoding.parse import parsed_sentence
from hdpccg.evaluation.parts import parts_of
from hdpccg.models.transfer.family import letters_of
from hdpccg.models.transfer.model import TransferModel
from hdpccg.models.transfer.preparation import retagged
from hdpccg.runs.model_files import read_model
from hdpccg.supervised.treebank import training_trees
from hdpccg.training.presets import compose

_HPSG, _EWT, _PMB = "HPSG, Redwoods", "CCG, EWT", "CCG, Meaning Bank"
_ROWS = (_HPSG, 500), (_EWT, 500), (_PMB, 500), (_EWT, 100)
_DRAWS = range(3)
_ERRORS = "wrong head", "wrong rule and lexical type", "wrong rule alone"
# The preset lists the paper's templates first: so many of the coarse trees' own, and then so many joint ones.
_PAPERS_CFG_TEMPLATES, _PAPERS_JOINT_TEMPLATES = 14, 4


@cache
def _coarse() -> Path:
    """MASC and GUM, less any sentence of any held-out set, so that one network serves all runs."""
    path = RUNS / "coarse.mrg"
    if not path.exists():
        of_ewt = (DATA / EWT.format(part) for part in ("dev", "test"))
        files = REDWOODS_DEV, *REDWOODS_TEST, PMB["dev"], PMB["test"], *of_ewt
        held_out = {letters_of(sentence) for file in files for sentence in hdpccg.read(file)}
        trees = hdpccg.read([*sorted(DATA.glob("const/masc/*.mrg.gz")), *sorted(DATA.glob("const/gum/*.ptb.gz"))])
        kept = (each for each in trees if len(each.words) <= MAX_WORDS and letters_of(each) not in held_out)
        hdpccg.write(kept, path, "phrases")
    return path


def _files(target: str, trees: int, draw: int) -> tuple[Path, list[Path]]:
    """To train on, and to test on."""
    if target == _HPSG:
        return redwoods_draw(trees, draw), REDWOODS_TEST
    if target == _EWT:
        return converted_ewt("train", trees, draw), [converted_ewt("test")]
    path = RUNS / f"pmb-{trees}-{draw}.jsonl"
    if not path.exists():
        train, test = (list(hdpccg.read(PMB[split])) for split in ("train", "test"))
        hdpccg.write(training_trees(train, test, MAX_WORDS, trees, draw), path)
    return path, [PMB["test"]]


def transferred(target: str, trees: int, draw: int, *settings: str) -> Run:
    train, test = _files(target, trees, draw)
    data = (
        f"data.train={train}",
        f"data.test={listed(test)}",
        f"data.coarse={_coarse()}",
        f"data.cache_dir={RUNS}/forests",
    )
    words_alone = ["data.tags=ignore"] if target == _EWT else []
    return trained("transfer", *data, f"data.max_length={MAX_WORDS}", *words_alone, *settings)


def _alone(target: str, trees: int, draw: int) -> Run:
    return transferred(target, trees, draw, "data.max_coarse=0")


def with_tags_alone(target: str, trees: int, draw: int) -> Run:
    """The plain log-linear parser, given what the tagger of the coarse trees predicts. Redwoods has their tags."""
    if target == _HPSG:
        return _alone(target, trees, draw)
    joint = transferred(target, trees, draw)
    folder = joint.folder.with_name(f"{joint.folder.name}-tags")
    if not (folder / "results.json").exists():
        tagger = TransferModel.from_stored(read_model(joint.folder)).pos_tagger
        assert tagger is not None, "the target has no Penn tags, so the joint model must have learned a tagger"
        train, test = (retagged(list(hdpccg.read(each)), tagger) for each in _files(target, trees, draw))
        settings = {"data.test": test, "data.max_length": MAX_WORDS, "front_end": False, "overwrite": True}
        hdpccg.train(train, "loglinear", settings, run_dir=folder)
    return Run(folder, 0, 0)


def _scores(runs: list[Run], measure: str = "labelled") -> list[float]:
    return [run.scores("test", measure)[0] for run in runs]


def gains() -> None:
    header("target trees", "alone", "with the coarse tags", "transfer", "gain", "in each draw", "minutes", "GB")
    others = []
    for target, trees in _ROWS:
        joint, control, alone = (
            [run(target, trees, draw) for draw in _DRAWS] for run in (transferred, with_tags_alone, _alone)
        )
        gain = [ours - plain for ours, plain in zip(_scores(joint), _scores(control), strict=True)]
        cost = joint[-1].seconds / 60, joint[-1].megabytes / 1024
        means = (mean(_scores(runs)) for runs in (alone, control, joint))
        row(f"{target}, {trees}", *means, f"{mean(gain):+.1f}", " ".join(f"{each:+.1f}" for each in gain), *cost)
        others.append((f"{target}, {trees}", control, joint))
    print(f"\nWith the network's first stage: {transferred(*_ROWS[0], 0).cost()}\n")
    measures = "unlabelled", "categories", "brackets", "predicate_argument"
    header("tags alone / transfer", *measures)
    for title, *both in others:
        given = both[0][0].results["scores"]["test"]
        pairs = [
            " / ".join(f"{mean(_scores(runs, each)):.1f}" for runs in both) if each in given else ""
            for each in measures
        ]
        row(title, *pairs)


def _as_in_the_paper() -> list[str]:
    binary = compose("transfer", {})[1].transfer.binary
    joint = [template for template in binary if template.startswith("RULE")]
    papers = [*binary[:_PAPERS_CFG_TEMPLATES], *joint[:_PAPERS_JOINT_TEMPLATES]]
    return ["transfer.network=0", "transfer.roles=false", "transfer.binarisation=paper", f"transfer.binary={papers}"]


def ablation() -> None:
    """On the first draw of 500 trees."""
    targets = _HPSG, _EWT, _PMB
    header("", *targets)
    row("the coarse tags alone", *_scores([with_tags_alone(target, 500, 0) for target in targets]))
    for title, settings in {
        "the paper's features and binarisation": _as_in_the_paper(),
        "ours": ["transfer.network=0"],
        "with a network that skips the coarse trees": ["transfer.coarse_epochs=0", "transfer.self_training=0"],
        "with one that learns from them first": ["transfer.self_training=0"],
        "and from its own parses: the preset": [],
    }.items():
        row(title, *_scores([transferred(target, 500, 0, *settings) for target in targets]))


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
    header("", "right", *_ERRORS)
    gold = [sentence for sentence in hdpccg.read(REDWOODS_TEST) if len(sentence.words) <= MAX_WORDS]
    for title, run in ("alone", _alone(_HPSG, 500, 0)), ("transfer", transferred(_HPSG, 500, 0)):
        outcomes = _outcomes(run, gold)
        row(title, *(100 * outcomes[name] / outcomes.total() for name in ("right", *_ERRORS)))


TABLES = gains, ablation, errors
