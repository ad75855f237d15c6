"""The tables of docs/neural.md. The settings were chosen on the dev splits of Wolof, EWT, the PMB and Redwoods."""

from __future__ import annotations

from collections import Counter
from functools import cache
from pathlib import Path
from typing import Any

from benchmarks.prose import NOVELS, beside_udpipe, plain_text

import hdpccg
from experiments.common import (
    DATA,
    MAX_WORDS,
    PMB_SPLIT,
    REDWOODS_DEV,
    REDWOODS_TEST,
    REDWOODS_TRAIN,
    Run,
    header,
    listed,
    row,
    trained,
)
from experiments.treebanks import FIRST, FURTHER, split
from hdpccg.corpus.converted import converted
from hdpccg.corpus.sentence import Sentence
from hdpccg.decoding.parse import parsed_sentence
from hdpccg.evaluation.derivations import Comparison

_TREEBANKS = {treebank.name.partition("-")[0]: treebank for treebank in FIRST + FURTHER}
_TREEBANKS["English"] = DATA / "ud/English-EWT"
_OTHER_LANGUAGES = "Portuguese", "Welsh", "Wolof", "Uyghur"
_FEW_TREES = "data.max_sentences=1000"


def ud_run(language: str, *settings: str) -> Run:
    treebank = _TREEBANKS[language]
    data = (f"data.{part}={listed(split(treebank, part))}" for part in ("train", "dev") if split(treebank, part))
    return trained("neural", *data, "front_end=true", *settings)


@cache
def _test(language: str) -> list[Sentence]:
    return list(hdpccg.read(split(_TREEBANKS[language], "test")))


def _attachment(language: str, parses: Any) -> str:
    scores = hdpccg.evaluate(_test(language), parses)["conll18"]
    return f"{scores['uas']['f1']:.1f} / {scores['las']['f1']:.1f}"


def _ud_header(title: str) -> None:
    header(title, "gold tags", "own tags", "from prose", "UPOS", "categories", "training")


def _ud_row(title: str, language: str, run: Run) -> None:
    parser = hdpccg.Parser.load(run.folder)
    gold = _test(language)
    own = parser.parse([sentence.words for sentence in gold])
    row(
        title,
        *(_attachment(language, parses) for parses in (parser.parse(gold), own, parser.parse_text(plain_text(gold)))),
        hdpccg.evaluate(gold, own)["conll18"]["tags"]["f1"],
        _categories(gold, own),
        f"{run.seconds / 60:.0f} min, {run.megabytes / 1024:.1f} GB",
    )


def _categories(gold: list[Sentence], parses: list[hdpccg.Parse]) -> float:
    return Comparison.of(converted(gold), map(parsed_sentence, parses), None, False).report()["categories"]


def english() -> None:
    _ud_header("")
    _ud_row("English-EWT", "English", ud_run("English"))


def languages() -> None:
    _ud_header("")
    for language in _OTHER_LANGUAGES:
        _ud_row(_TREEBANKS[language].name, language, ud_run(language))


def more_text() -> None:
    _ud_header("1,000 trees of EWT")
    _ud_row("alone", "English", ud_run("English", _FEW_TREES))
    _ud_row("`data.raw`: the novels", "English", ud_run("English", _FEW_TREES, f"data.raw={DATA / NOVELS}/*.txt.gz"))
    encoder = "model.encoder=sentence-transformers/all-MiniLM-L6-v2"
    _ud_row(f"`{encoder}`", "English", ud_run("English", _FEW_TREES, encoder))


def without_grammar() -> None:
    """The same networks, whose best projective trees are converted, with no search among derivations."""
    header("own tags", "with the grammar", "without", "categories, with", "without")
    for language in "English", *_OTHER_LANGUAGES:
        folder = ud_run(language).folder
        words = [sentence.words for sentence in _test(language)]
        control = hdpccg.Parser.load(folder)
        control._decoder._attempts = lambda wants_alternatives: []
        both = hdpccg.Parser.load(folder).parse(words), control.parse(words)
        row(
            language,
            *(_attachment(language, each) for each in both),
            *(_categories(_test(language), each) for each in both),
        )


def pmb() -> None:
    run = trained("neural", *PMB_SPLIT)
    header("", "categories", "coverage", "⟨P,H,S⟩", "⟨⟩", "predicate-argument")
    for part in "dev", "test":
        row(part, *run.scores(part, "categories", "coverage", "labelled", "unlabelled", "predicate_argument"))
    print(f"\n{run.cost()}")


def redwoods() -> None:
    data = f"data.train={listed(REDWOODS_TRAIN)}", f"data.dev={REDWOODS_DEV}", f"data.test={listed(REDWOODS_TEST)}"
    run = trained("neural", *data, f"data.max_length={MAX_WORDS}")
    header("", "labelled F", "unlabelled F", "lexical types", "coverage")
    for part in run.results["scores"]:
        row(part, *run.scores(part, "labelled", "unlabelled", "categories", "coverage"))
    print(f"\n{run.cost()}")


def speed() -> None:
    """We write AUTO, which takes every derivation."""
    print(beside_udpipe(ud_run("English").folder, "auto"))


def diagrams() -> None:
    from hdpccg.lambeq import HdpccgParser

    folder: Path = ud_run("English").folder
    words = [sentence.words for sentence in _test("English")]
    parser = HdpccgParser(folder)
    complete = [parse.complete for parse in parser.parser.parse(words)]
    made = [each is not None for each in parser.sentences2diagrams(words, tokenised=True, suppress_exceptions=True)]
    outcomes = Counter(zip(complete, made, strict=True))
    print(
        f"{sum(complete):,} of {len(words):,} parses are complete, and {outcomes[True, True]:,} of those are diagrams."
    )
    print(parser.sentence2tree("Dogs chase cats").deriv())


TABLES = english, languages, more_text, without_grammar, pmb, redwoods, speed, diagrams
