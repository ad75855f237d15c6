"""The tables of docs/ordering.md."""

from __future__ import annotations

import random
import re
import time
from collections.abc import Sequence
from pathlib import Path

import torch
from benchmarks.common import command

from experiments.common import DATA, PMB, PMB_GOLD, PMB_SPLIT, RUNS, Run, header, row, trained
from experiments.trigram import Trigrams
from hdpccg import Orderer, Word
from hdpccg.corpus.readers import read_sentences
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.settings import Reading
from hdpccg.evaluation.bleu import bleu, read_references
from hdpccg.models.ordering.bags import bag_of, loosened
from hdpccg.models.ordering.settings import Constraints
from hdpccg.training.presets import compose

_EWT = {split: DATA / f"ud/English-EWT/en_ewt-ud-{split}.conllu.gz" for split in ("train", "dev", "test")}
_SR_INPUT, _SR_REFERENCES = DATA / "sr/sr18/en-test.input.conll.gz", DATA / "sr/sr18/en-test.ref.txt.gz"
_BEAM, _SHORT = 512, 15


def _read(path: Path, longest: int = 1000) -> list[Sentence]:
    return [sentence for sentence in read_sentences(path) if len(sentence.words) <= longest]


def _texts(sentences: Sequence[Sentence]) -> list[str]:
    return [" ".join(sentence.words) for sentence in sentences]


def _ordered(run: Run, bags: list[list[Word]]) -> tuple[list[str], str]:
    """The sentences, and how many a second."""
    orderer = Orderer.load(run.folder)
    orderer.order(bags[:3], expansions=0)
    started = time.perf_counter()
    return list(map(str, orderer.order(bags))), f"{len(bags) / (time.perf_counter() - started):.0f}"


def _score(run: Run, sentences: list[Sentence], constraints: Constraints = Constraints.none) -> tuple[float, str]:
    texts, rate = _ordered(run, [bag_of(sentence, constraints, False) for sentence in sentences])
    return bleu(texts, _texts(sentences))["bleu"], rate


def _training_text(settings: dict[str, object]) -> list[Sentence]:
    """The very sentences that an orderer with these settings learns from."""
    family, checked = compose("ordering", settings)
    return family.read(checked).train


def _trigram_score(train: list[Sentence], test: list[Sentence]) -> float:
    model = Trigrams([sentence.words for sentence in train])
    return bleu([" ".join(model.order(sentence.words, _BEAM)) for sentence in test], _texts(test))["bleu"]


def baselines() -> None:
    """The trigram rows of the other tables."""
    header("trigram baseline", "BLEU")
    row("EWT test", _trigram_score(_training_text({"data.train": _EWT["train"]}), _read(_EWT["test"])))
    train = _training_text({"data.train": [PMB["train"], PMB_GOLD], "data.dev": PMB["dev"], "data.test": PMB["test"]})
    for split in "dev", "test":
        row(f"Meaning Bank {split}", _trigram_score(train, _read(PMB[split])))
    train = _training_text({"data.train": _EWT["train"], "data.max_length": _SHORT})
    row(f"EWT test, at most {_SHORT} words", _trigram_score(train, _read(_EWT["test"], _SHORT)))


def _english_model() -> Run:
    return trained("ordering", f"data.train={_EWT['train']}")


def english() -> None:
    run, test = _english_model(), _read(_EWT["test"])
    header("input", "BLEU", "sentences a second")
    row("labelled tree and tags", *_score(run, test, Constraints.tree))
    texts, rate = _ordered(run, [bag_of(sentence, Constraints.tree, True) for sentence in read_sentences(_SR_INPUT)])
    # The task's references are not tokenised, but its sentences are the treebank's.
    untokenised = read_references(_SR_REFERENCES, Reading())[0]
    tokens = {re.sub(r"\W", "", text): text for text in _texts(test)}
    tokens |= {
        line[9:]: " ".join(each.words) for each in test for _, line in each.other_lines if line[:9] == "# text = "
    }
    references = [tokens.get(text) or tokens.get(re.sub(r"\W", "", text), text) for text in untokenised]
    row("SR'18, tokenised references", bleu(texts, references, lowercase=True)["bleu"], rate)
    row("SR'18, the task's own references", bleu(texts, untokenised, lowercase=True, tokenised=False)["bleu"], "")
    row("bag of words", *_score(run, test))

    print(f"\n{run.cost()} Threads: {torch.get_num_threads()}.")


def unguided() -> None:
    """The control for the guide, on the English bags."""
    run = trained("ordering", f"data.train={_EWT['train']}", "search.guide=0")
    score, _ = _score(run, _read(_EWT["test"]))
    header("input", "BLEU")
    row("bag of words, `search.guide=0`", score)


def grid() -> None:
    run, dev, shares = _english_model(), _read(_EWT["dev"])[::4], (0, 0.5, 1)

    def score(tags: float, heads: float) -> float:
        draw, bags = random.Random(0), (bag_of(sentence, Constraints.tree, False) for sentence in dev)
        kept = [
            loosened(bag, lambda: draw.random() < tags, lambda: draw.random() < heads, keeps_labels=False)
            for bag in bags
        ]
        return bleu(_ordered(run, kept)[0], _texts(dev))["bleu"]

    header("heads given", *(f"{share:.0%} of the tags" for share in shares))
    for heads in shares:
        row(f"{heads:.0%}", *(score(tags, heads) for tags in shares))


def ccg() -> None:
    header("CCG orderer", "dev", "test")

    for change in (
        "",
        "search.guide=0",
        "search.guide=0 training.expand_negatives=false",
        "search.guide=0 training.update=perceptron",
        "search.guide=0 model.scaled=false",
        "search.guide=0 model.scaled=false training.expand_negatives=false",
    ):
        run = trained("ordering", *PMB_SPLIT, "training.trees=false", *change.split())
        row(
            f"`{change}`" if change else "the preset", *run.scores("dev", "bleu_none"), *run.scores("test", "bleu_none")
        )


def induced() -> None:
    inducer, parses = trained("universal", f"data.train={_EWT['train']}"), RUNS / "ewt-induced.jsonl"
    command("parse", f"checkpoint={inducer.folder}", f"input={_EWT['train']}", f"output={parses}", "format=jsonl")
    test, settings = _read(_EWT["test"], _SHORT), (f"data.max_length={_SHORT}", "training.trees=false")
    header(f"sentences of at most {_SHORT} words", "BLEU")

    for title, path in ("the induced CCG's derivations", parses), ("the treebank's dependencies", _EWT["train"]):
        row(title, _score(trained("ordering", f"data.train={path}", *settings), test)[0])


TABLES = english, unguided, grid, ccg, induced, baselines
