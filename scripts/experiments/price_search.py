"""Finds the role grammar's prices from the development trees of some treebanks, so that others can be left out.

Prices are drawn at random from wide ranges, and each draw is scored once on every treebank. For any set of treebanks,
a quadratic in the prices is then fitted to their mean score, and its top is taken. No draw depends on any score, so a
treebank that is left out of the fit has had no say in the result.
"""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import torch

import hdpccg
from experiments.common import RUNS
from experiments.treebanks import FAMILIES, FIRST, FURTHER, development
from hdpccg.chart.engine import Engine
from hdpccg.corpus.packed import PackedCorpus
from hdpccg.corpus.packing import pack
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.settings import TagColumn
from hdpccg.corpus.tagging import SAMPLE_SIZE, detect_tagging
from hdpccg.models.family import Job
from hdpccg.models.induction.accuracy import corpus_accuracy
from hdpccg.models.induction.decoding import InducedDecoder
from hdpccg.models.induction.learner import InductionLearner
from hdpccg.models.induction.roles.prices import Prices
from hdpccg.models.induction.settings import InductionSettings
from hdpccg.training.presets import compose

HIGHEST = {
    **dict.fromkeys(("noun_on_noun", "noun_on_clause", "clause_on_noun", "clause_on_clause"), 4.0),
    **dict.fromkeys(("wrong_side", "misfit"), 5.0),
    **dict.fromkeys(("argument", "second_choice"), 2.0),
    "distance": 1.0,
}
"""The prices that are searched, each from 0 to this."""
DRAWS = 160
MAX_LENGTH = 15
_SENTENCES = 300  # of each treebank, and
_ITERATIONS = 4  # so few, since the search trains thousands of models
_CANDIDATES = 200_000
_BEST_CANDIDATES = 100
_SCORES_FILE = RUNS / "price-draws.jsonl"


def packed(sentences: Sequence[Sentence], **changes: object) -> PackedCorpus:
    _, settings = compose("universal", {f"model.{key}": value for key, value in changes.items()})
    return pack(sentences, detect_tagging(sentences[:SAMPLE_SIZE], None, TagColumn.auto), settings.packing(MAX_LENGTH))


@cache
def _settings(iterations: int) -> InductionSettings:
    return compose("universal", {"training.max_iterations": iterations})[1]


def trained(corpus: PackedCorpus, prices: Prices, iterations: int = 200) -> InducedDecoder:
    """`experiment=universal` with other prices, which no setting can give it."""
    engine = Engine.choose("cpu")
    learner = InductionLearner(corpus.sequences, _settings(iterations), Job(engine), prices=prices)
    state = learner.initial_state()
    while not learner.is_finished(state):
        state, _ = learner.iterate(state)
    return InducedDecoder(state.model, engine)


@cache
def _sample(treebank: Path) -> PackedCorpus:
    short = [
        each for each in hdpccg.read(development(treebank)) if len(each.tags) - each.tags.count("PUNCT") <= MAX_LENGTH
    ]
    chosen = np.random.default_rng(0).permutation(len(short))[:_SENTENCES]
    return packed([short[number] for number in chosen])


def _scores_of(prices: Prices) -> dict[str, float]:
    samples = {treebank.name: _sample(treebank) for treebank in FIRST + FURTHER}
    return {name: corpus_accuracy(trained(own, prices, _ITERATIONS), own)["directed"] for name, own in samples.items()}


def _as_prices(shares: Iterable[float]) -> Prices:
    return Prices(
        **{name: float(share * highest) for (name, highest), share in zip(HIGHEST.items(), shares, strict=True)}
    )


@cache
def _scored_draws() -> tuple[np.ndarray, list[dict[str, float]]]:
    """The draws, as shares of each range, and each one's scores by treebank. Scores are kept on disk."""
    draws = np.random.default_rng(0).random((DRAWS, len(HIGHEST)))
    _SCORES_FILE.parent.mkdir(parents=True, exist_ok=True)
    _SCORES_FILE.touch()
    scores = list(map(json.loads, _SCORES_FILE.read_text().splitlines()))
    with ProcessPoolExecutor(mp_context=get_context("spawn"), initializer=torch.set_num_threads, initargs=(1,)) as pool:
        for score in pool.map(_scores_of, map(_as_prices, draws[len(scores) :])):
            scores.append(score)
            with _SCORES_FILE.open("a") as stream:
                print(json.dumps(score), file=stream)
    return draws, scores[:DRAWS]


def best_prices(left_out: str | None = None) -> Prices:
    """The prices that suit all families but one. A family weighs as the square root of its number of treebanks."""
    draws, scores = _scored_draws()
    weights = {
        treebank.name: len(treebanks) ** -0.5
        for family, treebanks in FAMILIES.items()
        if family != left_out
        for treebank in treebanks
    }
    means = [np.average([score[name] for name in weights], weights=list(weights.values())) for score in scores]
    coefficients = np.linalg.lstsq(_quadratic_terms(draws), means)[0]
    # The ends of a range are left out, since a fit is least sure there.
    candidates = np.random.default_rng(0).uniform(0.1, 0.9, (_CANDIDATES, len(HIGHEST)))
    best = np.argsort(_quadratic_terms(candidates) @ coefficients)[-_BEST_CANDIDATES:]
    return _as_prices(candidates[best].mean(0))


def _quadratic_terms(points: np.ndarray) -> np.ndarray:
    with_one = np.hstack((points, np.ones((len(points), 1))))
    first, second = np.triu_indices(with_one.shape[1])
    return with_one[:, first] * with_one[:, second]
