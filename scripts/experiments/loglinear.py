"""The tables of docs/loglinear.md."""

from __future__ import annotations

import torch
from benchmarks.common import seconds

from experiments.common import (
    MAX_WORDS,
    PMB_GOLD_HELD_OUT,
    PMB_SPLIT,
    REDWOODS_DEV,
    REDWOODS_TEST,
    REDWOODS_TRAIN,
    RUNS,
    Run,
    converted_ewt,
    header,
    listed,
    redwoods_draw,
    row,
    trained,
)
from hdpccg import Parser
from hdpccg.corpus.readers import read_sentences

_SHORT = f"data.max_length={MAX_WORDS}"
_MEASURES = {"labelled": "labelled F", "unlabelled": "unlabelled F", "categories": "entries", "coverage": "coverage"}
_SMALL_TREEBANK = 1500
_PLAIN = "model.margin=0", "model.pcfg=0"
_FOR_SHORT_SENTENCES = "model.l2=20", "search.margin=12", "search.width=12", "search.beta=1e-4", "supertagger.n=20"


def redwoods() -> None:
    data = f"data.train={listed(REDWOODS_TRAIN)}", f"data.dev={REDWOODS_DEV}", f"data.test={listed(REDWOODS_TEST)}"
    run = trained("loglinear", *data, _SHORT, "data.max_sentences=10000")
    header("", *_MEASURES.values())
    for split in "dev", "test":
        row(split, *run.scores(split, *_MEASURES))
    sentences = [list(zip(each.words, each.tags, strict=True)) for each in read_sentences(REDWOODS_TEST)]
    sentences, parser = [each for each in sentences if len(each) <= MAX_WORDS], Parser.load(run.folder, device="cpu")
    parser.parse(sentences[:10])
    rate = len(sentences) / seconds(lambda: [parse.heads for parse in parser.parse(sentences)])
    print(f"\n{run.cost()} It parses {rate:.0f} test sentences a second on {torch.get_num_threads()} threads.")


def pmb() -> None:
    measures = "categories", "coverage", "labelled", "unlabelled", "predicate_argument"
    header("", "categories", "coverage", "⟨P,H,S⟩", "⟨⟩", "predicate-argument")
    for title, data, split in ("test", PMB_SPLIT, "test"), ("gold derivations", PMB_GOLD_HELD_OUT, "dev"):
        for experiment, settings in ("generative", ["model.name=HWDep"]), ("loglinear", _FOR_SHORT_SENTENCES):
            row(f"{title}, `{experiment}`", *trained(experiment, *data, *settings).scores(split, *measures))


def _small(*settings: str) -> Run:
    data = f"data.train={redwoods_draw(_SMALL_TREEBANK)}", f"data.dev={REDWOODS_DEV}", f"data.cache_dir={RUNS}/forests"
    return trained("loglinear", *data, _SHORT, *settings)


def methods() -> None:
    header("`model.preliminary`", *_MEASURES.values())
    for method in "filter", "product", "reference", "feature":
        row(f"`{method}`", *_small(*_PLAIN, f"model.preliminary={method}").scores("dev", *_MEASURES))
    row("`reference`, with the preset's margin and PCFG", *_small().scores("dev", *_MEASURES))


def filters() -> None:
    header("supertagger, n, ε", *_MEASURES.values(), "edges, millions")
    choices = [("context", 2, 0.8), ("context", 5, 0.9), ("context", 10, 0.95), ("unigram", 10, 0.95)]
    runs = {"context, 6, 0.999 (the preset)": []} | {
        f"{model}, {n}, {epsilon}": [
            f"supertagger.model={model}",
            f"supertagger.n={n}",
            f"supertagger.epsilon={epsilon}",
        ]
        for model, n, epsilon in choices
    }
    for title, settings in runs.items():
        run = _small(*settings)
        row(title, *run.scores("dev", *_MEASURES), run.results["edges"] / 1e6)


def features() -> None:
    header("`model.without`", *_MEASURES.values())
    row("nothing", *_small().scores("dev", *_MEASURES))
    for atoms in "RULE", "DIST,COMMA", "SPAN", "SYM", "WORD", "POS", "LE", "WORD,POS,LE":
        row(f"`[{atoms}]`", *_small(f"model.without=[{atoms}]").scores("dev", *_MEASURES))


def long_sentences() -> None:
    header("", *_MEASURES.values())
    run = trained("loglinear", f"data.train={converted_ewt('train')}", f"data.test={converted_ewt('test')}")
    row("all of EWT", *run.scores("test", *_MEASURES))
    print(f"\n{run.cost()}")


def comparisons_on_ewt() -> None:
    train = converted_ewt("train", _SMALL_TREEBANK)
    data = f"data.train={train}", f"data.dev={converted_ewt('dev', 1000)}", f"data.cache_dir={RUNS}/forests"
    header("", *_MEASURES.values())
    for settings in (
        (),
        *((*_PLAIN, f"model.preliminary={method}") for method in ("filter", "product", "reference", "feature")),
        ("supertagger.n=2", "supertagger.epsilon=0.8"),
        *((f"model.without=[{atoms}]",) for atoms in ("RULE", "DIST,COMMA", "SPAN", "WORD", "POS", "WORD,POS,LE")),
    ):
        row(" ".join(settings) or "the preset", *trained("loglinear", *data, *settings).scores("dev", *_MEASURES))


TABLES = redwoods, pmb, methods, filters, features, long_sentences, comparisons_on_ewt
