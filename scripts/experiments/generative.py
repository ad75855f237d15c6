"""The tables of docs/supervised.md."""

from __future__ import annotations

from experiments.common import PMB_GOLD_HELD_OUT, converted_ewt, header, row, trained
from hdpccg.models.generative.declarations import MODELS

_ON_GOLD = {
    "labelled_brackets": "Parseval",
    "brackets": "bracketed",
    "labelled": "⟨P,H,S⟩",
    "sister": "⟨S⟩",
    "unlabelled": "⟨⟩",
    "complete_match": "complete",
    "predicate_argument": "predicate-argument",
}


def models() -> None:
    header("`model.name`", "categories", "coverage", *_ON_GOLD.values())
    for name in MODELS:
        run = trained("generative", *PMB_GOLD_HELD_OUT, f"model.name={name}")
        row(name, *run.scores("test", "categories", "coverage"), *run.scores("dev", *_ON_GOLD))


def long_sentences() -> None:
    header("`model.name`", "categories", "coverage", *_ON_GOLD.values())
    data = f"data.train={converted_ewt('train')}", f"data.test={converted_ewt('test')}"
    for name in MODELS:
        row(
            name,
            *trained("generative", *data, f"model.name={name}").scores("test", "categories", "coverage", *_ON_GOLD),
        )


TABLES = models, long_sentences
