"""What can be shown of the CUDA path with or without a GPU."""

import json
import os
import subprocess
import sys

import pytest
import torch
from enumeration import random_problem
from fake_cuda import WithoutDeviceGuards
from support import ROOT, metrics
from torch._subclasses.fake_tensor import FakeTensorMode
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from hdpccg import Parser
from hdpccg.chart.devices import choose_device
from hdpccg.chart.engine import Engine
from hdpccg.chart.torch_backend import TorchBackend
from hdpccg.corpus.tagsets import BUILT_IN
from hdpccg.corpus.vocabulary import Vocabulary
from hdpccg.models.induction.events import Events, Scorer, only_root, padded
from hdpccg.models.induction.initial_grammar import InitialGrammar
from hdpccg.models.induction.lexical_counts import sum_by_type
from hdpccg.models.induction.m_step import MStep
from hdpccg.models.induction.settings import Conventions, ModelSettings
from hdpccg.models.neural.network import ParserNetwork
from hdpccg.models.refined.joint import JointScorer
from hdpccg.models.refined.labels import LabelSet
from hdpccg.models.refined.objective import given_targets, log_likelihoods, revised_targets
from hdpccg.neural.attributes import COLUMNS, DETAILED_COLUMNS
from hdpccg.neural.batches import Batch
from hdpccg.neural.dependency_scorer import DependencyScorer
from hdpccg.neural.encoder import EncoderShape, without_tags

NAMES = ["S", "N", "conj", "S/S", r"S\N"]


def test_kernels_compile_for_sm_80_and_sm_90_without_spills(tmp_path):
    pytest.importorskip("triton")
    program = "import json; from benchmarks.gpu_report import resources; print(json.dumps(list(resources())))"
    environment = os.environ | {
        "TRITON_INTERPRET": "0",
        "TRITON_CACHE_DIR": str(tmp_path),
        "PYTHONPATH": str(ROOT / "scripts"),
    }
    compiled = json.loads(
        subprocess.run([sys.executable, "-c", program], env=environment, stdout=subprocess.PIPE, check=True).stdout
    )
    assert len(compiled) == 26
    for name, architecture, registers, spilled, size in compiled:
        assert architecture in (80, 90) and size > 0 and registers <= 128 and spilled == 0, name


def test_small_tiles_give_the_same_as_the_torch_back_end():
    """The interpreter usually gets one large tile, which would hide mistakes at a tile's edge."""
    backend = pytest.importorskip("hdpccg.chart.gpu.backend").TritonBackend(splits=2, lanes=4)
    problem = random_problem(NAMES[:2] + NAMES[3:], [6, 2, 5, 6, 1], seed=1, spans="labelled", tied=True, barred=0.05)
    on_device = problem.on(choose_device("auto"))
    for query in ("expectations", "best"):
        found, expected = getattr(backend, query)(*on_device), getattr(TorchBackend(), query)(*problem)
        torch.testing.assert_close(tree_leaves(found), tree_leaves(expected), check_device=False)
    ours, theirs = backend.top(*on_device, 4), Engine.choose("cpu").backend.top(*problem, 4)
    torch.testing.assert_close(tuple(ours), tuple(theirs), check_device=False)


def test_training_through_triton_matches_numba(hdpccg, tmp_path):
    pytest.importorskip("triton")
    (tmp_path / "text").write_text("NOUN VERB\nNOUN VERB NOUN\nVERB NOUN\nNOUN VERB\n")
    outputs = []
    for backend, device in (("triton", "auto"), ("numba", "cpu")):
        machine = f"backend={backend}", f"device={device}"
        outcome = hdpccg.ok(
            "train",
            "experiment=paper",
            f"data.train={tmp_path}/text",
            f"run_dir={tmp_path / backend}",
            "training.max_iterations=3",
            *machine,
        )
        assert f"the {backend} back end" in outcome.err and "warning" not in outcome.err
        outputs.append(
            outcome.out
            + hdpccg.ok(
                "parse", f"checkpoint={tmp_path / backend}", f"input={tmp_path}/text", "format=penn", *machine
            ).out
        )
    assert outputs[0] == outputs[1]
    found, expected = ([line["log_likelihood"] for line in metrics(tmp_path / name)] for name in ("triton", "numba"))
    assert found == pytest.approx(expected, rel=1e-5) and len(found) == 3


class StaysOnDevice(TorchDispatchMode):
    """Fails on any operation that reads a value back to the host, or that touches a CPU array."""

    READS_BACK = (
        "_local_scalar_dense",
        "item",
        "nonzero",
        "masked_select",
        "unique",
        "equal",
        "is_nonzero",
        "bincount",
    )

    def __init__(self):
        super().__init__()
        self.operations = 0

    def __torch_dispatch__(self, function, types, arguments=(), options=None):
        assert function.__name__.split(".")[0] not in self.READS_BACK, function
        result = function(*arguments, **(options or {}))
        tensors = [each for each in tree_leaves((arguments, options, result)) if isinstance(each, torch.Tensor)]
        assert all(each.device.type != "cpu" or each.ndim == 0 for each in tensors), function
        self.operations += 1
        return result


@pytest.fixture(params=["meta", "fake cuda"])
def valueless(request):
    """A device whose tensors hold no values, so that any dependence of the host on them fails."""
    if request.param == "meta":
        yield torch.device("meta")
    elif torch.version.cuda and not torch.cuda.is_available():
        pytest.skip("a CUDA build of torch may look for the driver even for fake tensors")
    else:
        with FakeTensorMode(allow_non_fake_inputs=True), WithoutDeviceGuards():
            yield torch.device("cuda", 0)


PROBLEMS = [random_problem(NAMES, [4, 2], seed=1, spans=spans) for spans in (None, "labelled")]


@pytest.mark.parametrize("problem", PROBLEMS, ids=["plain", "spans"])
def test_the_torch_back_end_neither_strays_nor_synchronises(valueless, problem):
    problem = problem.on(valueless, torch.float32)
    TorchBackend().expectations(*problem)  # copies the grammar to the device, once
    with StaysOnDevice() as watch:
        results = TorchBackend().expectations(*problem), TorchBackend().best(*problem)
    assert watch.operations > 100
    assert {each.device for each in tree_leaves(results) if each is not None} == {valueless}


def test_a_networks_step_neither_strays_nor_synchronises():
    device = torch.device("meta")
    labels = LabelSet.of([])
    network = DependencyScorer(EncoderShape(9, 2, 5, 3, 6, 4, 2), len(labels.names), dropout=0.3).to(device)
    members = torch.tensor(labels.members).to(device)
    scorer = JointScorer(network, 1.0, labels, 1.0)
    batch = Batch(*(torch.ones(shape, dtype=torch.long) for shape in ((2, 4, COLUMNS), (2, 4), (2, 4), 2))).to(device)
    revised_targets(scorer, TorchBackend(), 1.0, batch)  # copies the grammar to the device, once
    with StaysOnDevice() as watch:
        for targets in given_targets(batch), revised_targets(scorer, TorchBackend(), 1.0, batch):
            sum(log_likelihoods(network, batch, targets, members)).backward()
    assert watch.operations > 100 and all(each.grad is not None for each in network.parameters())


def test_a_parser_networks_step_neither_strays_nor_synchronises():
    device = torch.device("meta")
    network = ParserNetwork(EncoderShape(9, 0, 5, 3, 6, 4, 2), (5, 4, 3, 2), dropout=0.3).to(device)
    shapes = (2, 4, DETAILED_COLUMNS), (2, 4), (2, 4, 4), 2
    batch = Batch(*(torch.ones(shape, dtype=torch.long) for shape in shapes)).to(device)
    with StaysOnDevice() as watch:
        network.log_likelihood(batch._replace(attributes=without_tags(batch.attributes, batch.lengths > 0))).backward()
    assert watch.operations > 100 and all(each.grad is not None for each in network.parameters())


def test_counts_and_the_m_step_stay_on_the_device(valueless):
    grammar = PROBLEMS[0].grammar
    counts = Events(*(torch.ones(shape, device=valueless) for shape in ((3, len(NAMES)), len(grammar.rules), 2)))
    vocabulary = Vocabulary(BUILT_IN["ud"], ["CCONJ", "NOUN"], [("and", "CCONJ")])
    model = MStep(InitialGrammar(grammar, counts), vocabulary, counts, ModelSettings())
    scorer = Scorer(grammar, vocabulary, Conventions("ud", True, True, True, 2.0), counts, brackets=True)
    tags, marginals = (
        torch.zeros((2, 4), dtype=torch.long, device=valueless),
        torch.ones((2, 4, len(NAMES)), device=valueless),
    )
    with StaysOnDevice():
        lengths = tags.sum(1)
        scores = only_root(scorer(padded(tags.flatten(), lengths, lengths, 4), lengths), lengths)
        weights = model.weights(counts._replace(lexical=sum_by_type(3, tags, marginals, marginals.new_ones(2))))
    assert {part.device for part in (*weights, *scores)} == {valueless}


@pytest.fixture(scope="module")
def role_model(sample_run):
    return Parser.load(sample_run, "cpu")._decoder.model


def test_a_role_grammar_stays_on_the_device(role_model, valueless):
    model = role_model
    counts = model.counts.map(lambda part: torch.ones(part.shape, device=valueless))
    m_step = MStep(InitialGrammar(model.grammar, counts), model.vocabulary, counts, ModelSettings())
    assert model.conventions.name_preference and model.conventions.distance_penalty
    scorer = Scorer(model.grammar, model.vocabulary, model.conventions, counts)
    codes = torch.zeros((2, 4), dtype=torch.long, device=valueless)
    with StaysOnDevice():
        results = *scorer(codes, codes.sum(1)), *m_step.weights(counts)
    assert {part.device for part in results} == {valueless}


def test_the_triton_back_end_launches_once_a_width_and_never_synchronises(valueless, monkeypatch):
    module, launches = pytest.importorskip("hdpccg.chart.gpu.backend"), []

    class Counter:
        def __getitem__(self, grid):
            return lambda *_, **__: launches.append(grid)

    for owner, name in (module.kernels, "inside"), (module.kernels, "outside"), (module.walks, "walk"):
        monkeypatch.setattr(owner, name, Counter())
    monkeypatch.setattr(module, "_on", lambda _: module.nullcontext())
    problem = PROBLEMS[1].on(valueless, torch.float32)
    module.TritonBackend().expectations(*problem)
    assert len(launches) == 2 * 4 - 1
    with StaysOnDevice():
        module.TritonBackend().expectations(*problem)
        module.TritonBackend().best(*problem)
    assert len(launches) == 2 * (2 * 4 - 1) + 4 + 1
    launches.clear()
    with StaysOnDevice():
        module.TritonBackend().count_derivatives(
            *problem, problem.scores.map(lambda part: part.expand(2, *part.shape[1:]))
        )
        module.TritonBackend().top(*problem, 3)
        module.TritonBackend().sample(*problem, 3)
    assert len(launches) == (2 * 4 - 1) + (4 + 3) + (4 + 1)
