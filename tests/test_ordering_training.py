"""The orderer's updates, and what each option of the ablation does to them."""

import random

import numpy as np
import pytest
import treebank
from support import on_cpu

import hdpccg
from hdpccg.models.ordering import learner as learner_module
from hdpccg.models.ordering import tables
from hdpccg.models.ordering.learner import OrderingLearner
from hdpccg.models.ordering.search import search
from hdpccg.models.ordering.updates import UPDATES, mix
from hdpccg.training.presets import compose

pytestmark = pytest.mark.xdist_group("ordering")

UNGUIDED = {"model.bits": 18, "search.guide": 0, "training.trees": False}
OPTIONS = [{}, {"model.scaled": False}, {"training.update": "perceptron"}, {"training.expand_negatives": False}]


def watch_training(monkeypatch, settings, watcher):
    """Run one pass, with `watcher` in place of the search."""
    monkeypatch.setattr(learner_module, "search", watcher)
    _, checked = compose("ordering", UNGUIDED | {"training.shards": 1} | settings)
    learner = OrderingLearner(treebank.sentences(20), True, checked, on_cpu())
    learner.iterate(learner.initial_state())


def feature_vector(chart, edge, size):
    """The counts of the features of an edge and of all the edges below it."""
    row = chart.edges[edge]
    own = np.bincount(chart.features[edge, : row[tables.FEATURES]], minlength=size)
    return own + sum(feature_vector(chart, child, size) for child in (row[tables.LEFT], row[tables.RIGHT]) if child)


@pytest.mark.parametrize("update", ["margin", "perceptron"])
@pytest.mark.parametrize("scaled", [True, False])
def test_an_update_is_the_papers_formula(monkeypatch, scaled, update):
    checked = []

    def one_expansion_at_a_time(model, problem, chart, learning, beam, budget):
        def features(edge):
            return feature_vector(chart, edge, len(model.weights)) / (chart.edges[edge, tables.SIZE] if scaled else 1)

        for until in range(1, budget + 1):
            before = model.weights.astype(float)
            updates = learning.totals[UPDATES]
            waiting = chart.golds[: chart.sizes[tables.GOLDS]].tolist()
            newest = chart.sizes[tables.EDGES]
            goal = search(model, problem, chart, learning, beam, until)
            # A wrong phrase was popped and built, and set below the worst gold edge that was waiting.
            is_new = until > 1 and chart.sizes[tables.EDGES] > newest and not chart.edges[newest, tables.GOLD]
            if is_new and learning.totals[UPDATES] == updates + 1 and len(waiting) == 1:
                difference = features(waiting[0]) - features(newest)
                step = 1 if update == "perceptron" else (1 - before @ difference) / (difference @ difference)
                assert abs(model.weights - before - step * difference).max() < 1e-4
                checked.append(step)
            if goal >= 0:
                break
        return goal

    watch_training(monkeypatch, {"model.scaled": scaled, "training.update": update}, one_expansion_at_a_time)
    assert len(checked) > 5


@pytest.mark.parametrize("expands", [True, False])
def test_wrong_edges_enter_the_chart_only_if_negatives_are_expanded(monkeypatch, expands):
    wrong = []

    def count_wrong_edges(model, problem, chart, *rest):
        goal = search(model, problem, chart, *rest)
        accepted = chart.accepted[: chart.sizes[tables.ACCEPTED]]
        wrong.append((chart.edges[accepted, tables.GOLD] == 0).sum())
        return goal

    watch_training(monkeypatch, {"training.expand_negatives": expands}, count_wrong_edges)
    assert len(wrong) == 20 and (sum(wrong) > 0) == expands


def test_every_variant_learns_to_order_new_sentences_and_keeps_its_option_when_stored(tmp_path):
    gold = [sentence.words for sentence in treebank.sentences(40, seed=1)]
    bags = [random.Random(0).sample(words, len(words)) for words in gold]
    by_chance = hdpccg.evaluate(gold, bags)["bleu"]
    scores = set()
    for option in OPTIONS:
        orderer = hdpccg.train(treebank.sentences(100), "ordering", UNGUIDED | option)
        orderings = orderer.order(bags)
        assert hdpccg.evaluate(gold, orderings)["bleu"] > by_chance + 20
        orderer.save(tmp_path, overwrite=True)
        assert list(map(str, hdpccg.Orderer.load(tmp_path).order(bags))) == list(map(str, orderings))
        scores.add(orderings[0].score)
    assert len(scores) == len(OPTIONS)


def test_mixing_takes_the_mean_over_the_shards_that_changed_a_weight():
    weights = np.array([1, 1, 1], np.float32)
    average = np.array([0, 0, 0], np.float32)
    mix(weights, average, np.array([[1, 5, 2], [1, 1, 4]], np.float32), 0.5)
    assert weights.tolist() == [1, 5, 3] and average.tolist() == [0.5, 2.5, 1.5]


@pytest.mark.parametrize("form", ["auto", "text", "conllu", "jsonl"])
def test_an_ordering_is_written_with_its_derivation(tmp_path, form):
    orderer = hdpccg.train(treebank.sentences(30), "ordering", UNGUIDED)
    hdpccg.write(orderer.order([["slept", ".", "Kim"]]), tmp_path / "out", form)
    assert r"S[dcl]\NP" in (tmp_path / "out").read_text().replace("\\\\", "\\")
