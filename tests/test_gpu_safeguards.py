"""What happens when a card, its compiler or its memory fails, by injected faults."""

import weakref
from math import nan

import numpy as np
import pytest
import torch
import treebank
from enumeration import random_problem
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

import hdpccg as api
from hdpccg import CCGDistribution, InputError
from hdpccg.chart import devices, distribution
from hdpccg.chart.devices import choose_device
from hdpccg.chart.engine import Engine, choose_backend
from hdpccg.chart.guard import GuardedBackend
from hdpccg.chart.torch_backend import TorchBackend
from hdpccg.models.induction import lexical_counts
from hdpccg.models.induction.lexical_counts import sum_in_two_levels
from hdpccg.models.loglinear import objective
from hdpccg.models.registry import FAMILIES, family_named
from hdpccg.supervised import decoding

NAMES = ["S", "N", "conj", "S/S", r"S\N"]


PROBLEMS = [random_problem(NAMES, [4, 2], seed=1, spans=spans) for spans in (None, "labelled")]


class Faulty(TorchBackend):
    name = "faulty"

    def __init__(self, fault):
        self.fault, self.calls = fault, 0

    def expectations(self, *problem):
        self.calls += 1
        result = super().expectations(*problem)
        self.fault(result)
        return result


@pytest.mark.parametrize(
    ("fault", "warning"),
    [
        (lambda _: None, ""),
        (lambda result: result.counts.rule.add_(0.1), "disagrees"),
        (lambda _: 1 / 0, "failed (ZeroDivisionError"),
    ],
)
def test_a_faulty_back_end_is_replaced_with_a_warning(caplog, fault, warning):
    fast = Faulty(fault)
    guarded = GuardedBackend(fast)
    for _ in range(2):
        torch.testing.assert_close(
            guarded.expectations(*PROBLEMS[0]).counts.rule, TorchBackend().expectations(*PROBLEMS[0]).counts.rule
        )
    assert (guarded.name, fast.calls, len(caplog.records)) == (("torch", 1, 1) if warning else ("faulty", 2, 0))
    assert warning in caplog.text


def test_out_of_memory_halves_the_batch_and_goes_on(caplog):
    def work(rows, fitting=10):
        if rows.stop - rows.start > fitting:
            raise torch.OutOfMemoryError
        return range(rows.start, rows.stop)

    engine, grammar, lengths = Engine.choose("cpu", "torch"), PROBLEMS[0].grammar, np.full(100, 5)
    assert sorted(row for _, rows in engine.map(work, grammar, lengths) for row in rows) == list(range(100))
    assert 1 <= caplog.text.count("out of memory") <= 4
    with pytest.raises(InputError, match="one sentence of 5 words does not fit"):
        list(engine.map(lambda rows: work(rows, 0), grammar, lengths))


def test_a_nan_does_not_count_against_a_back_end(caplog):
    grammar, scores, lengths = random_problem(NAMES, [4, 4, 3], seed=1, barred=0)
    scores.lexical[0, 1] = nan
    guarded = GuardedBackend(Faulty(lambda result: result.counts.rule[0].fill_(7)))
    guarded.expectations(grammar, scores, lengths)
    assert guarded.name == "faulty" and not caplog.records


@pytest.mark.parametrize("first", [[1, 1], [2, 3]])
def test_short_sentences_earn_no_trust_for_long_ones(first):
    def spoil_long_ones(result):
        result.counts.rule.add_(0.1 * (result.counts.lexical.shape[1] > 5))

    guarded = GuardedBackend(Faulty(spoil_long_ones))
    guarded.expectations(*random_problem(NAMES, first, seed=1, barred=0))
    assert guarded.name == "faulty"
    guarded.expectations(*random_problem(NAMES, [9, 3], seed=1, barred=0))
    assert guarded.name == "torch"


def test_the_fallback_takes_the_batch_in_pieces_of_its_own_size(monkeypatch):
    fast = Faulty(lambda _: 1 / 0)
    fast.batch_size = lambda *sizes: 3 * TorchBackend().batch_size(*sizes)
    guarded = GuardedBackend(fast)
    sizes = []
    guarded._reference = Faulty(lambda result: sizes.append(len(result.log_partition)))
    problem = random_problem(NAMES, [4] * 12, seed=1)
    torch.testing.assert_close(tuple(guarded.expectations(*problem)), tuple(TorchBackend().expectations(*problem)))
    assert sizes == [4, 4, 4]


@pytest.mark.parametrize("query", ["top", "sample", "count_derivatives"])
@pytest.mark.parametrize("is_broken", [False, True])
def test_every_query_is_guarded(query, is_broken):
    problem = random_problem(NAMES, [4, 3], seed=1, barred=0)
    fast = TorchBackend()
    fast.name = "fast"
    if is_broken:
        shorter = problem._replace(lengths=problem.lengths - 1)
        setattr(fast, query, lambda *given: getattr(TorchBackend(), query)(*shorter, *given[3:]))
    guarded = GuardedBackend(fast)
    getattr(guarded, query)(*problem, problem.scores if query == "count_derivatives" else 3)
    assert guarded.name == ("torch" if is_broken else "fast")


@pytest.fixture
def two_cards(monkeypatch):
    """Torch lists them, and this thread's is the second."""
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)
    monkeypatch.setattr(torch.cuda, "current_device", lambda: 1)
    monkeypatch.setattr(devices, "_probed", lambda card: card)
    choose_backend.cache_clear()
    yield
    choose_backend.cache_clear()


def test_auto_takes_a_card_that_works_by_its_index(two_cards, monkeypatch):
    pytest.importorskip("triton")
    monkeypatch.setenv("CC", "cc")
    engine = Engine.choose()
    assert (str(engine.device), engine.backend.name, type(engine.backend)) == ("cuda:1", "triton", GuardedBackend)
    assert (str(choose_device("cuda")), str(choose_device("cuda", own_card=0))) == ("cuda:1", "cuda:0")
    on_the_cpu = {name for name in FAMILIES if family_named(name).device_for("auto", "auto") == "cpu"}
    assert on_the_cpu == {"generative", "loglinear", "transfer", "ordering"}
    assert family_named("loglinear").device_for("cuda", "auto") == "cuda"


def test_a_card_without_kernels_is_passed_over_with_a_message(two_cards, monkeypatch, caplog):
    def launch(card):
        raise RuntimeError("CUDA error: no kernel image is available\nand so on")

    monkeypatch.setattr(devices, "_probed", launch)
    assert Engine.choose().backend.name == "numba" and "no kernel image is available)" in caplog.text
    with pytest.raises(InputError, match=r"cannot use the GPU.*device=cpu"):
        choose_device("cuda")


@pytest.mark.parametrize("missing", ["C compiler", "Python.h"])
def test_what_triton_needs_to_build_is_named(two_cards, monkeypatch, caplog, tmp_path, missing):
    pytest.importorskip("triton")
    monkeypatch.setenv("CC", "" if missing == "C compiler" else "cc")
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(devices.sysconfig, "get_path", lambda *_: str(tmp_path))
    assert Engine.choose().backend.name == "torch" and missing in caplog.text
    with pytest.raises(InputError, match=missing):
        Engine.choose(backend="triton")


def test_the_tally_gives_no_warp_a_long_run(monkeypatch):
    generator = torch.Generator().manual_seed(0)
    index = (torch.rand(20_000, generator=generator) ** 8 * 500).long() * 2
    values = torch.rand((len(index), 3), generator=generator, dtype=torch.float64)
    runs = []
    sum_into = lexical_counts.sum_into
    monkeypatch.setattr(
        lexical_counts, "sum_into", lambda *given: runs.append(given[1].bincount().max()) or sum_into(*given)
    )
    torch.testing.assert_close(sum_in_two_levels(1000, index, values), sum_into(1000, index, values))
    assert index.bincount().max() > 8000 and len(runs) == 2 and max(runs) <= 128


class PeakMemory(TorchDispatchMode):
    """The most bytes that the tensors which are made under it hold at once."""

    def __init__(self):
        super().__init__()
        self.peak = 0
        self._alive = weakref.WeakSet()

    def __torch_dispatch__(self, function, types, arguments=(), options=None):
        result = function(*arguments, **(options or {}))
        given = {each.untyped_storage() for each in tree_leaves(arguments) if isinstance(each, torch.Tensor)}
        self._alive |= {
            each.untyped_storage() for each in tree_leaves(result) if isinstance(each, torch.Tensor)
        } - given
        self.peak = max(self.peak, sum(storage.nbytes() for storage in self._alive))
        return result


@pytest.mark.parametrize("with_spans", [False, True])
@pytest.mark.parametrize("dtype", [torch.float32, torch.float64], ids=str)
def test_a_distributions_pieces_keep_to_the_budget(monkeypatch, dtype, with_spans):
    module = pytest.importorskip("hdpccg.chart.gpu.backend")
    monkeypatch.setattr(module._InsideChart, "launch", lambda *_, **__: None)
    found = CCGDistribution(PROBLEMS[0].grammar, torch.zeros((200_000, 30, 5), dtype=dtype, device="meta"))
    found._backend = module.TritonBackend()
    peaks = []

    def measured(*problem):
        with PeakMemory() as watch:
            result = module.TritonBackend.expectations(found._backend, *problem)
        peaks.append(watch.peak)
        return result

    found._backend.expectations = measured
    found._expectations(with_spans)
    assert len(peaks) > 1 and 0.5 < max(peaks) / distribution._BUDGET < 1.05


def test_treebank_parsing_goes_on_with_the_cpu_when_the_card_is_full(monkeypatch, caplog):
    parser = api.train(treebank.sentences(40), "generative", {"front_end": False})
    expected = [parse.derivation for parse in parser.parse(treebank.sentences(9, seed=1))]
    best_derivations = decoding.best_derivations

    def on_a_full_card(scored, grammar, device, *options):
        if device.type == "cuda":
            raise torch.OutOfMemoryError
        return best_derivations(scored, grammar, device, *options)

    monkeypatch.setattr(decoding, "best_derivations", on_a_full_card)
    parser._decoder.device = torch.device("cuda", 0)
    assert [parse.derivation for parse in parser.parse(treebank.sentences(9, seed=1))] == expected
    assert "out of memory on cuda:0" in caplog.text


@pytest.mark.parametrize("fault", [None, "moving", "computing"])
def test_training_keeps_on_the_card_only_the_forests_that_fit(monkeypatch, caplog, fault):
    class Term:
        """Its value is 1, and it takes 10 bytes."""

        size = 10
        graph = objective.Graph(*[torch.zeros(1)] * 4, [], [])

        def __init__(self, is_on_card=False):
            self.is_on_card = is_on_card

        def to(self, device):
            if fault == "moving" and device.type == "cuda":
                raise torch.OutOfMemoryError
            return Term(device.type == "cuda")

        def add_to(self, totals, weights):
            totals[0] += self.is_on_card
            totals[-1] += 1
            if fault == "computing" and self.is_on_card:
                raise torch.OutOfMemoryError

    summed = objective.Objective([Term() for _ in range(9)], torch.device("cuda", 0), budget=75)
    assert summed(torch.zeros(1), lambda: False).tolist() == [0 if fault else 3, 9]
    assert ("out of memory" in caplog.text) == bool(fault)
