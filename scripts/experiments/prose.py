"""How well the default preset's front end splits and tags plain text, and what that costs its parses."""

from __future__ import annotations

from benchmarks.prose import plain_text

import hdpccg
from experiments.common import DATA, header, row
from hdpccg.corpus.prose.rules import RuleSegmenter
from hdpccg.corpus.prose.segmentation import sentences_of_prose
from hdpccg.corpus.sentence import Sentence

TREEBANKS = ("English-EWT", "Portuguese-Bosque", "Welsh-CCG", "Vietnamese-VTB", "Chinese-GSD")
NOT_TUNED_ON = ("Wolof-WTB", "Uyghur-UDT", "Tamil-TTB", "Latin-Perseus")


def _split(treebank: str, *names: str) -> list[Sentence]:
    """The first of these splits that the treebank has."""
    return list(hdpccg.read(next(path for name in names for path in DATA.glob(f"ud*/{treebank}/*-{name}.conllu.gz"))))


def languages() -> None:
    measures = "sentences", "tokens", "words", "tags"
    header("treebank", "training words", *measures, "tokens by rule", "attachment", "gold tokens", "gold tags too")
    for treebank in (*TREEBANKS, *NOT_TUNED_ON):
        train = _split(treebank, "train", "dev")
        test = _split(treebank, "test")
        parser = hdpccg.train(train)
        text = plain_text(test)
        from_prose = hdpccg.evaluate(test, parser.parse_text(text))
        by_rule = hdpccg.evaluate(test, parser.parse(_by_rule(text)))["conll18"]["tokens"]["f1"]
        given = [sentence.words for sentence in test], test
        others = [hdpccg.evaluate(test, parser.parse(each))["directed"] for each in given]
        figures = [from_prose["conll18"][measure]["f1"] for measure in measures]
        size = sum(len(sentence.words) for sentence in train)
        row(treebank, f"{size:,}", *figures, by_rule, from_prose["directed"], *others)


def _by_rule(text: str) -> list[Sentence]:
    """The control. Clitics stay on their tokens, as they do in UD."""
    return list(sentences_of_prose(text.splitlines(keepends=True), "<text>", RuleSegmenter(clitics=())))


TABLES = (languages,)
