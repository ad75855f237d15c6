"""The log-linear model against enumeration and finite differences, and through the commands."""

import json
import subprocess
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import torch
import treebank
import yaml
from all_derivations import all_derivations
from slow_features import feature_counter
from support import LOOPBACK, ROOT, iterated, metrics, on_cpu, results, torchrun
from torch._subclasses.fake_tensor import FakeTensorMode

from hdpccg import Parser
from hdpccg.disk_cache import DiskCache
from hdpccg.forest.beam import Beam
from hdpccg.forest.productions import Kind
from hdpccg.models.loglinear.candidates import SupertagFilter
from hdpccg.models.loglinear.features import ForestWithTokens
from hdpccg.models.loglinear.lbfgs import Point, descend
from hdpccg.models.loglinear.learner import LogLinearLearner
from hdpccg.models.loglinear.objective import Term, likelihood
from hdpccg.models.loglinear.preparation import prepare
from hdpccg.models.loglinear.settings import LogLinearSettings, ModelSettings, Preliminary, SupertaggerSettings
from hdpccg.models.loglinear.sparse import SparseBinaryMatrix
from hdpccg.models.loglinear.templates import declared
from hdpccg.runs.model_files import read_model
from hdpccg.supervised.decoding import ForestDecoder
from hdpccg.supervised.settings import Attempt

pytestmark = pytest.mark.xdist_group("forests")

CPU = torch.device("cpu")
PRESET = yaml.safe_load((ROOT / "hdpccg/conf/experiment/loglinear.yaml").read_text())["model"]
AMBIGUOUS = [
    tuple(each.split("/")) for each in "Kim/NNP saw/VBD a/DT duck/NN with/IN Lee/NNP with/IN Robin/NNP ./.".split()
]
TRAIN = "train", "experiment=loglinear", "device=cpu"


@cache
def learner_of(**changes):
    settings = LogLinearSettings(SupertaggerSettings(epochs=1), ModelSettings(**PRESET | changes))
    return LogLinearLearner(prepare(treebank.sentences(60), True, settings, DiskCache(None)), settings, on_cpu())


def random_weights(learner, seed=0):
    return torch.from_numpy(np.random.default_rng(seed).normal(0, 0.3, len(learner.initial_state().point.position)))


@cache
def enumerated():
    """A model with random weights, and each derivation of AMBIGUOUS with its features and its score."""
    learner = learner_of()
    model = replace(learner.model(learner.initial_state()), weights=random_weights(learner).numpy())
    text, count = model.extractor.extract([AMBIGUOUS]), feature_counter(model)
    tagged, grammar, rows = model.supertagger.log_probabilities(text), model.grammar, []
    entries = [{grammar.entries[each] for each in np.flatnonzero(row)} for row in model.filter.allowed(tagged, 1)]
    for tree, productions in all_derivations(grammar, AMBIGUOUS, entries):
        chosen = [grammar.entry_numbers[each.left] for each in productions if each.kind is Kind.LEXICAL]
        features = np.append(count(productions, AMBIGUOUS, text), tagged[range(len(chosen)), chosen].sum())
        fixed = sum(model.rule_scores[grammar.production_numbers[each]] for each in productions)
        rows.append((tree, features, features @ model.weights + fixed))
    return model, text, *zip(*rows, strict=True)


def test_the_partition_and_the_expected_features_are_those_of_enumeration():
    model, text, trees, features, scores = enumerated()
    assert len(trees) > 3 and np.count_nonzero(features[0]) > 100
    forest = model.candidates(text, Attempt(Beam(), 1, False))
    fixed = model.rule_scores[forest.edges[:, -1]]
    term = Term.of(-1, ForestWithTokens(forest, text, model.rules), model.features, fixed)
    totals, partition = -likelihood([term], torch.from_numpy(model.weights)).numpy(), np.logaddexp.reduce(scores)
    assert totals[-1] == pytest.approx(partition, abs=1e-4)
    np.testing.assert_allclose(totals[:-1], np.exp(np.array(scores) - partition) @ np.array(features), atol=1e-4)


def test_the_parser_ranks_derivations_as_enumeration_does():
    model, _, trees, _, scores = enumerated()
    wide = replace(model.search, width=1e9, margin=1e9, items=1 << 20, edges_per_word=1 << 20)
    (parse,) = Parser(ForestDecoder(replace(model, search=wide), CPU)).parse([AMBIGUOUS], nbest=3)
    ranked = np.argsort(scores)[::-1][:3]
    assert [each.derivation for each in parse.nbest] == [trees[number] for number in ranked]
    expected = np.array(scores)[ranked] - np.logaddexp.reduce(scores)
    assert [each.log_prob for each in parse.nbest] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("changes", [{"preliminary": Preliminary.feature}, {"margin": 0, "pcfg": 0}])
def test_the_gradient_agrees_with_finite_differences(changes):
    learner = learner_of(**changes)
    weights = random_weights(learner)
    gradient = learner.loss(weights)[1]
    for seed in range(1, 4):
        step = 1e-4 * random_weights(learner, seed)
        step[-1] *= "preliminary" in changes
        slope = (learner.loss(weights + step)[0] - learner.loss(weights - step)[0]) / 2
        assert slope == pytest.approx(float(gradient @ step), rel=1e-4)


def test_the_four_uses_of_the_supertagger():
    states = {}
    for method in Preliminary:
        learner = learner_of(preliminary=method)
        states[method] = learner.model(iterated(learner, 2)).weights
    assert [states[method][-1] for method in ("filter", "product", "reference")] == [0, 1, 1]
    assert 0 < abs(states["feature"][-1] - 1) < 1
    np.testing.assert_array_equal(states["filter"][:-1], states["product"][:-1])
    assert not np.allclose(states["filter"][:-1], states["reference"][:-1])


def test_the_filter_keeps_what_a_loop_does():
    draw = np.random.default_rng(0)
    for n, epsilon, beta in (3, 0.95, 0), (10, 0.7, 0), (10, 1, 0.2), (1, 0, 1):
        probabilities = draw.dirichlet(np.full(8, 0.4), 30)
        allowed = SupertagFilter(n, epsilon, beta).allowed(np.log(probabilities), 1)
        for row, kept in zip(probabilities, allowed, strict=True):
            best, *others = np.argsort(-row)
            expected = [best]
            for entry in others:
                if len(expected) < n and row[expected].sum() < epsilon and row[entry] >= beta * row[best]:
                    expected.append(entry)
            assert set(np.flatnonzero(kept)) == set(expected)


def test_the_tagger_gives_distributions_and_learns_from_context():
    settings = LogLinearSettings(SupertaggerSettings(folds=1), ModelSettings(**PRESET))
    model = prepare(treebank.sentences(), False, settings, DiskCache(None))[0]
    scores = model.supertagger.log_probabilities(
        model.extractor.extract([[(w, "_") for w in "Kim saw a saw .".split()]])
    )
    np.testing.assert_allclose(np.exp(scores).sum(1), 1, atol=1e-3)
    assert [model.grammar.entries[each] for each in scores.argmax(1)[[1, 3]]] == [r"(S[dcl]\NP)/NP", "N"]


class NotOnTheCpu(torch.Tensor):
    is_cpu = False


def test_sparse_products_agree_on_both_paths_and_need_no_values_on_a_gpu():
    draw = np.random.default_rng(0)
    table = draw.integers(-1, 6, (9, 4)).astype(np.int32)
    matrix, dense = (
        SparseBinaryMatrix.of([table[:5], table[5:]]),
        torch.tensor((table[..., None] == range(6)).sum(1)).double(),
    )
    columns, rows = torch.tensor(draw.normal(size=6)), torch.tensor(draw.normal(size=9))
    for kind in torch.Tensor, NotOnTheCpu:
        assert torch.allclose(matrix.times(columns.as_subclass(kind)), dense @ columns)
        assert torch.allclose(matrix.add_transposed(rows.as_subclass(kind), torch.zeros(6).double()), rows @ dense)
    with FakeTensorMode():
        fake = SparseBinaryMatrix(*(torch.empty(len(part), dtype=part.dtype, device="cuda") for part in matrix))
        assert fake.add_transposed(fake.times(torch.empty(6, device="cuda")), torch.empty(6, device="cuda")).is_cuda


def test_lbfgs_finds_the_bottom_of_a_narrow_valley():
    def rosenbrock(position):
        x, y = position = position.clone().requires_grad_()
        value = (1 - x) ** 2 + 100 * (y - x**2) ** 2
        return value.item(), torch.autograd.grad(value, position)[0]

    point = Point(start := torch.tensor([0.0, 0.0], dtype=torch.float64), *rosenbrock(start))
    for _ in range(80):
        point = descend(rosenbrock, point, torch.full((2,), 0.01, dtype=torch.float64))
    assert point.position.tolist() == pytest.approx([1, 1], abs=1e-4)


def test_templates_that_coincide_without_an_atom_count_once():
    templates = declared({"binary": ["RULE WORD POS", "RULE POS", "WORD"]}, ["WORD"])
    assert list(map(str, templates)) == ["RULE POS.h POS.d"]


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("loglinear")
    train, dev = treebank.write(folder / "train", treebank.sentences(120)), folder / "dev"
    return f"data.train={train}", f"data.dev={treebank.write(dev, treebank.sentences(40, 1))}", "training.tolerance=0"


@pytest.fixture(scope="module")
def run(hdpccg, data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    hdpccg.ok(*TRAIN, *data, "training.max_iterations=6", f"run_dir={folder}")
    return folder


def test_training_climbs_and_the_commands_take_the_model(hdpccg, data, run, tmp_path):
    objective = [line["objective"] for line in metrics(run)]
    assert objective == sorted(objective) and len(objective) == 6 and not list(run.glob(".*"))
    scores, dev = results(run)["scores"]["dev"], data[1].partition("=")[2]
    assert scores["categories"] > 90 and scores["coverage"] == 100
    hdpccg.ok("parse", f"checkpoint={run}", f"input={dev}", "format=jsonl", f"output={tmp_path}/out")
    files = f"gold={dev}", f"predicted={tmp_path}/out", "format=json"
    report = json.loads(hdpccg.ok("evaluate", *files, f"baseline={tmp_path}/out").out)
    assert report["labelled"] == scores["labelled"]
    assert report["against_baseline"]["labelled"] == {"difference": 0, "p": 1}
    assert "Heaviest features" in hdpccg.ok("report", f"checkpoint={run}", "output=-").out
    empty, nonsense = Parser.load(run).parse([[], [("the", "DT")] * 3])
    assert empty.heads == [] and nonsense.heads.count(0) == 1


def test_a_resumed_run_with_cached_forests_is_the_unbroken_one(hdpccg, data, run, tmp_path):
    settings = *TRAIN, *data, f"run_dir={tmp_path}/run", "resume=true", f"data.cache_dir={tmp_path}/cache"
    hdpccg.ok(*settings, "training.max_iterations=3")
    cached = {path: path.stat().st_mtime_ns for path in tmp_path.glob("cache/*/*")}
    hdpccg.ok(*settings, "training.max_iterations=6")
    assert cached and cached == {path: path.stat().st_mtime_ns for path in tmp_path.glob("cache/*/*")}
    assert (tmp_path / "run/model.safetensors").read_bytes() == (run / "model.safetensors").read_bytes()
    assert "model.l2 was 10.0 and is now 1.0" in hdpccg.error(*settings, "model.l2=1")


def test_two_processes_learn_what_one_does(hdpccg, tmp_path):
    # With room for so many edges, these make several batches to share.
    train = treebank.write(tmp_path / "train", treebank.sentences(200))
    settings = *TRAIN, f"data.train={train}", "search.edges_per_word=100000", "training.max_iterations=3"
    hdpccg.ok(*settings, f"run_dir={tmp_path}/one", f"data.cache_dir={tmp_path}/cache")
    assert len(list(tmp_path.glob("cache/*/all-*"))) > 1
    done = subprocess.run([*torchrun(), *settings, f"run_dir={tmp_path}/two"], env=LOOPBACK, capture_output=True)
    assert done.returncode == 0, done.stderr
    one, two = (read_model(tmp_path / name).tensors["weights"] for name in ("one", "two"))
    np.testing.assert_allclose(one, two, atol=1e-4)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("model.binary=['RULE LEMMA']", "the binary template 'RULE LEMMA': LEMMA is not one of RULE"),
        ("model.unary=[DIST]", "DIST needs two daughters"),
        ("model.root=[WORD.d]", "WORD.d is not one of WORD.h"),
        ("model.without=[word]", "model.without has word"),
        ("supertagger.epsilon=2", "supertagger.epsilon=2.0 must be between 0 and 1"),
        ("data.coarse=x", "data.coarse goes with experiment=transfer"),
    ],
)
def test_mistakes(hdpccg, data, tmp_path, setting, message):
    assert message in hdpccg.error(*TRAIN, *data, setting, f"run_dir={tmp_path}")
