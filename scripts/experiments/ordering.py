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
from experiments.search_errors import OUTCOMES, outcomes
from experiments.trigram import Trigrams
from hdpccg import Orderer, Word
from hdpccg.corpus.readers import read_sentences
from hdpccg.corpus.reconstructed import with_derivations
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.settings import Reading
from hdpccg.evaluation.bleu import bleu, read_references
from hdpccg.models.ordering.bags import bag_of, loosened
from hdpccg.models.ordering.settings import Constraints
from hdpccg.training.presets import compose

_EWT = {split: DATA / f"ud/English-EWT/en_ewt-ud-{split}.conllu.gz" for split in ("train", "dev", "test")}
_SR_INPUT, _SR_REFERENCES = DATA / "sr/sr18/en-test.input.conll.gz", DATA / "sr/sr18/en-test.ref.txt.gz"
_NOVELS = DATA / "raw/eltec-eng"
_BEAM, _SHORT = 512, 15
_PAPERS_SEARCH = "training.trees=false", "search.guide=0", "training.bag_words=null"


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


def _training_text(settings: dict[str, object]) -> list[list[str]]:
    """The very sentences that an orderer with these settings learns from, with any prose."""
    family, checked = compose("ordering", settings)
    data = family.read(checked)
    return [sentence.words for sentence in data.train] if data.prose is None else list(data.prose.sentences())


def _trigram_score(train: Sequence[list[str]], test: list[Sentence]) -> float:
    model = Trigrams(train)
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


def _english_model(*settings: str) -> Run:
    return trained("ordering", f"data.train={_EWT['train']}", *settings)


def _unlabelled_score(run: Run, sentences: list[Sentence]) -> tuple[float, str]:
    trees = (bag_of(sentence, Constraints.tree, False) for sentence in sentences)
    texts, rate = _ordered(run, [loosened(tree, lambda: True, lambda: True, keeps_labels=False) for tree in trees])
    return bleu(texts, _texts(sentences))["bleu"], rate


def english() -> None:
    run, test = _english_model(), _read(_EWT["test"])
    header("input", "BLEU", "sentences a second")
    row("labelled tree and tags", *_score(run, test, Constraints.tree))
    row("unlabelled tree and tags", *_unlabelled_score(run, test))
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


def controls() -> None:
    """Without the guesses, and with every sentence as a bag."""
    test = _read(_EWT["test"])
    run = _english_model("model.guesses=false", "training.bag_words=null")
    header("input", "BLEU", "sentences a second")
    row("labelled tree and tags", *_score(run, test, Constraints.tree))
    row("unlabelled tree and tags", *_unlabelled_score(run, test))
    row("bag of words", *_score(run, test))
    print(f"\n{run.cost()}")


def prose() -> None:
    test = _read(_EWT["test"])
    run = _english_model(f"data.raw={_NOVELS}", "training.trees=false")
    header("with the novels", "BLEU", "sentences a second")
    row("bag of words", *_score(run, test))
    print(f"\n{run.cost()}", flush=True)
    row(
        "trigram baseline", _trigram_score(_training_text({"data.train": _EWT["train"], "data.raw": _NOVELS}), test), ""
    )


def long_sentences() -> None:
    """The paper's search on English bags, with its scaling and without."""
    dev = _read(_EWT["dev"])[::2]
    bands = {"up to 10 words": range(11), "11 to 20": range(11, 21), "longer": range(21, 1000)}
    header("", *bands, "all")
    for scaled in "true", "false":
        run = _english_model(*_PAPERS_SEARCH[:2], "training.bag_words=60000", f"model.scaled={scaled}")
        texts, _ = _ordered(run, [bag_of(sentence, Constraints.none, False) for sentence in dev])
        pairs = list(zip(texts, _texts(dev), strict=True))
        parts = [[pair for pair in pairs if len(pair[1].split()) in band] for band in bands.values()]
        row(
            f"`model.scaled={scaled}`", *(bleu(*map(list, zip(*part, strict=True)))["bleu"] for part in (*parts, pairs))
        )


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
    dev = list(with_derivations(read_sentences(PMB["dev"])))
    header("CCG orderer", "dev", "test", "dev, ten times the budget", *OUTCOMES)
    run = trained("ordering", *PMB_SPLIT, "training.trees=false")
    row("the preset", *run.scores("dev", "bleu_none"), *run.scores("test", "bleu_none"), *[""] * 4)
    for change in (
        "",
        "training.expand_negatives=false",
        "training.update=perceptron",
        "model.scaled=false",
        "training.max_iterations=10",
        "training.max_iterations=10 model.scaled=false",
    ):
        run = trained("ordering", *PMB_SPLIT, *_PAPERS_SEARCH, *change.split())
        orderer = Orderer.load(run.folder)
        bags = [sentence.words for sentence in dev]
        with_more_time = bleu(list(map(str, orderer.order(bags, expansions=150))), _texts(dev))["bleu"]
        counts = outcomes(orderer._decoder.model, dev, orderer.order(bags))
        scores = *run.scores("dev", "bleu_none"), *run.scores("test", "bleu_none"), with_more_time
        row(f"`{change}`" if change else "the paper's search", *scores, *(counts[name] for name in OUTCOMES))


def induced() -> None:
    inducer, parses = trained("universal", f"data.train={_EWT['train']}"), RUNS / "ewt-induced.jsonl"
    command("parse", f"checkpoint={inducer.folder}", f"input={_EWT['train']}", f"output={parses}", "format=jsonl")
    test, settings = _read(_EWT["test"], _SHORT), (f"data.max_length={_SHORT}", "training.trees=false")
    header(f"sentences of at most {_SHORT} words", "BLEU")

    for title, path in ("the induced CCG's derivations", parses), ("the treebank's dependencies", _EWT["train"]):
        row(title, _score(trained("ordering", f"data.train={path}", *settings), test)[0])


TABLES = english, controls, prose, ccg, long_sentences, grid, induced, baselines
