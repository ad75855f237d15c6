import re
import runpy
from collections import Counter
from itertools import product
from math import inf

import pytest
import torch
import torch_struct
from enumeration import enumerate_sentence, problems, random_problem
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT
from torch.testing import assert_close

from hdpccg import CCGDistribution, InputError, Parts, compile_grammar
from hdpccg.chart import distribution as module
from hdpccg.chart.inputs import crossing

TINY = ["S", "N", "S/S", r"S\N", "N/N"]


@pytest.fixture
def build(engine):
    def distribution(grammar, scores, lengths, **constraints):
        scores = scores.map(lambda part: part.to(engine.device))
        constraints = {name: mask.to(engine.device) for name, mask in constraints.items()}
        span = scores.span if scores.span is None or scores.span.shape[-1] > 1 else scores.span[..., 0]
        made = CCGDistribution(
            grammar,
            scores.lexical,
            scores.rule,
            lengths,
            root_scores=scores.root,
            span_scores=span,
            backend="torch",
            **constraints,
        )
        made._backend = engine.backend
        return made

    return distribution


def close(found, expected, tolerance=1e-8):
    expected = torch.as_tensor(expected, dtype=torch.float64).cpu()
    assert_close(found.detach().double().cpu(), expected.expand(found.shape), rtol=tolerance, atol=tolerance)


def leaves(scores):
    return scores.map(lambda part: part.clone().requires_grad_())


@pytest.mark.parametrize(
    ("dtype", "tolerance"), [(torch.float64, 1e-7), (torch.float32, 2e-4)], ids=["float64", "float32"]
)
def test_every_query_matches_enumeration(build, engine, dtype, tolerance):
    @settings(max_examples=2 if engine.backend.name == "triton" else 20)
    @given(problems(longest=4))
    def check(problem):
        found = build(*problem.on("cpu", dtype))
        marginals, top, best = found.marginals, found.topk(3), found.argmax
        entropy, count, log_probs, kmax = found.entropy, found.count, found.log_prob(top), found.kmax(3)
        ranked = [found.derivations(top.map(lambda part, rank=rank: part[rank])) for rank in range(3)]
        assert found.partition.dtype == marginals.lexical.dtype == dtype
        for row, expected in enumerate(problem.enumerated()):
            close(found.partition[row], expected.log_partition, tolerance)
            assert count[row] == len(expected.trees)
            close(entropy[row], -(expected.scores.softmax(0) * expected.scores.log_softmax(0)).sum(), tolerance)
            for name in Parts._fields:
                close(getattr(marginals, name)[row], expected.expected(name), tolerance)
                close(getattr(best, name)[row], getattr(expected.counts[0], name) if expected.trees else 0)
            assert [each[row] for each in ranked] == [*expected.trees, None, None, None][:3]
            close(log_probs[:, row], [*expected.scores.log_softmax(0), -inf, -inf, -inf][:3], tolerance)
            close(kmax[:, row], [*expected.scores, -inf, -inf, -inf][:3], tolerance)

    check()


def test_tied_derivations_are_ranked_once_each(build, engine):
    words = 4 if engine.backend.name == "triton" else 5
    grammar, scores, lengths = random_problem(TINY, [words], seed=0, scale=0, barred=0)
    found, expected = build(grammar, scores, lengths), enumerate_sentence(grammar, scores, lengths, 0)
    top = found.topk(len(expected.trees) + 2)
    ranked = [found.derivations(top.map(lambda part, rank=rank: part[rank]))[0] for rank in range(len(top.root))]
    assert ranked == [*expected.trees, None, None]


@pytest.mark.parametrize("offset", [0, 2000], ids=["plain", "beyond the scaled range"])
def test_samples_follow_the_distribution(build, engine, offset):
    problem = random_problem(TINY, [4, 3], seed=5, spans="labelled", barred=0.1)
    if offset:  # a category that no derivation can use dwarfs all the others
        problem.scores.lexical[:, 0, TINY.index(r"S\N")] = offset
    found = build(*problem)
    drawn = found.sample((2, 2000), torch.Generator(engine.device).manual_seed(0))
    assert drawn.lexical.shape[:3] == found.log_prob(drawn).shape == (2, 2000, 2)
    for row, expected in enumerate(problem.enumerated()):
        seen = Counter(tuple(spans.nonzero().flatten().tolist()) for spans in drawn.span[:, :, row].flatten(0, 1))
        shares = [seen.pop(tuple(counts.span.nonzero().flatten().tolist()), 0) / 4000 for counts in expected.counts]
        assert len(shares) > 2 and not seen
        close(torch.tensor(shares), expected.scores.softmax(0), 0.02)


@pytest.mark.parametrize("query", ["partition", "marginals", "entropy", "log_prob"])
def test_gradcheck(build, engine, query):
    grammar, scores, lengths = random_problem(TINY, [3, 2], seed=2, spans="plain", barred=0)
    best = build(grammar, scores, lengths).argmax

    def function(*parts):
        found = build(grammar, Parts(*parts), lengths)
        return found.log_prob(best) if query == "log_prob" else getattr(found, query)

    options = {"fast_mode": engine.backend.name != "numba" or query != "partition"}
    assert torch.autograd.gradcheck(function, tuple(leaves(scores)), **options)
    if query == "partition" and engine.backend.name != "triton":
        assert torch.autograd.gradgradcheck(function, tuple(leaves(scores)), fast_mode=True)


@pytest.mark.parametrize(
    ("dtype", "scale", "tolerance"),
    [(torch.float64, 1, 1e-9), (torch.float32, 1, 1e-4), (torch.float64, 400, 1e-6)],
    ids=str,
)
def test_the_counts_derivatives_are_their_covariances_with_the_direction(engine, dtype, scale, tolerance):
    @settings(max_examples=1 if engine.backend.name == "triton" else 10)
    @given(problems(longest=4, scale=st.just(scale)), st.sampled_from([1, 1e-25, 1e25]))
    def check(problem, size):
        batch = len(problem.lengths)
        generator = torch.Generator().manual_seed(0)
        direction = problem.scores.map(lambda part: torch.randn((batch, *part.shape[1:]), generator=generator).double())
        along = direction.map(lambda part: (part * size).to(engine.device, dtype))
        found = engine.backend.count_derivatives(*problem.on(engine.device, dtype), along)
        for row, expected in enumerate(problem.enumerated()):
            shares = expected.scores.softmax(0)
            moves = [
                sum((c * d[row]).sum() for c, d in zip(counts, direction.given(), strict=False))
                for counts in expected.counts
            ]
            weights = shares * (torch.tensor(moves) - shares @ torch.tensor(moves).double())
            for number, part in enumerate(found.given()):
                wanted = sum(
                    (w * counts[number] for w, counts in zip(weights, expected.counts, strict=True)), torch.zeros(1)
                )
                close(part[row] / size, wanted.sum(-1, keepdim=True) if part.shape[-1] == 1 else wanted, tolerance)

    check()


def test_the_gradient_of_a_tiny_marginals_log_does_not_swamp_the_others(build):
    grammar, scores, lengths = random_problem(TINY, [4], seed=1, barred=0)
    scores.lexical[0, 1, 1] -= 60

    def gradient(dtype, distribution):
        own = leaves(scores.map(lambda part: part.to(dtype)))
        marginals = distribution(own).lexical_marginals
        return torch.autograd.grad(marginals[0, 1, 1].log() + marginals[0, 0, 4], own.lexical)[0]

    def by_torch(own):
        return CCGDistribution(grammar, own.lexical, own.rule, root_scores=own.root, backend="torch")

    close(gradient(torch.float32, lambda own: build(grammar, own, lengths)), gradient(torch.float64, by_torch), 1e-3)


def test_an_unparsable_sentence_does_no_harm(build):
    grammar, scores, lengths = random_problem(TINY, [3, 3], seed=1, barred=0)
    scores.lexical[0, 1] = -inf
    scores = leaves(scores)
    found = build(grammar, scores, lengths)
    assert found.partition[0] == -inf and found.partition[1].isfinite()
    assert found.entropy[0] == 0 and found.count[0] == 0
    assert found.derivations(found.sample())[0] is None
    for loss in (
        found.partition.sum(),
        found.partition.square().sum(),
        found.entropy.sum(),
        found.lexical_marginals.square().sum(),
    ):
        gradients = torch.autograd.grad(loss, scores[:3], retain_graph=True)
        assert all(each.isfinite().all() and not each[0].any() and each[1].any() for each in gradients)


@pytest.mark.parametrize("part", ["lexical", "rule", "root", "span"])
def test_one_huge_score_leaves_marginals_in_range(build, part):
    problem = random_problem(TINY, [4], seed=1, spans="plain", barred=0).on("cpu", torch.float32)
    getattr(problem.scores, part).view(-1)[1] = 8e5
    marginals, expected = build(*problem).marginals, problem.enumerated()[0]
    assert all(((each >= 0) & (each <= 1)).all() for each in (marginals.lexical, marginals.span, marginals.root))
    close(marginals.lexical[0], expected.expected("lexical"), 0.1)


@pytest.mark.parametrize("dtype", [torch.bfloat16, torch.float16], ids=str)
def test_autocast_changes_nothing(build, engine, dtype):
    grammar, scores, lengths = random_problem(TINY, [4, 2], seed=1, barred=0).on("cpu", dtype)
    expected, scores = build(grammar, scores.map(torch.Tensor.float), lengths), leaves(scores)
    with torch.autocast(engine.device.type, dtype):
        found = build(grammar, scores, lengths)
        close(found.partition, expected.partition, 1e-6)
        close(found.entropy, expected.entropy, 1e-6)
        assert torch.equal(found.argmax.span, expected.argmax.span)
    found.partition.sum().backward()
    close(scores.lexical.grad, expected.lexical_marginals, 0.01)


def test_strided_input_works_and_is_never_changed(build):
    grammar, scores, lengths = random_problem(TINY, [4, 2], seed=1, spans="labelled", barred=0.1)
    strided = scores.map(lambda part: part.repeat_interleave(2, -1)[..., ::2])
    assert not strided.lexical.is_contiguous()
    found, expected = build(grammar, strided, lengths), build(grammar, scores.map(torch.clone), lengths)
    close(found.marginals.span, expected.marginals.span)
    assert torch.equal(found.argmax.span, expected.topk(2).span[0])
    assert (found.log_prob(found.sample((2,))) <= 0).all()
    assert all(map(torch.equal, strided, scores)) and lengths.tolist() == [4, 2]


@pytest.mark.parametrize("words", [0, 3])
def test_an_empty_batch(build, words):
    grammar = compile_grammar(TINY)
    scores = Parts(torch.zeros(0, words, 5, requires_grad=True), torch.zeros(len(grammar.rules)), torch.zeros(1))
    found = build(grammar, scores, [])
    assert (
        found.partition.shape == found.entropy.shape == found.count.shape == found.log_prob(found.argmax).shape == (0,)
    )
    assert found.topk(2).root.shape == found.sample((2,)).root.shape == (2, 0, 1)
    assert len(found.marginals.span) == 0


def test_constraints_keep_exactly_the_derivations_that_obey_them(build):
    grammar, scores, lengths = random_problem(TINY, [5], seed=1, barred=0)
    allowed, required, forbidden = torch.ones(1, 5, 5, dtype=torch.bool), *torch.zeros(2, 1, 5, 5, dtype=torch.bool)
    allowed[0, 0, 4], required[0, 1, 3], forbidden[0, 1, 2] = False, True, True
    everything = enumerate_sentence(grammar, scores, lengths, 0)
    obeys = [bool(c.span[1, 3].any() and not c.span[1, 2].any() and not c.lexical[0, 4]) for c in everything.counts]
    found = build(
        grammar, scores, lengths, allowed_categories=allowed, required_brackets=required, forbidden_brackets=forbidden
    )
    assert 0 < found.count.item() == sum(obeys) < len(obeys)
    close(found.partition, everything.scores[obeys].logsumexp(0))


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)), max_size=4))
def test_crossing_matches_its_definition(pairs):
    brackets = torch.zeros(1, 6, 6, dtype=torch.bool)
    for first, last in pairs:
        brackets[0, first, last] = True
    for i, j in product(range(6), repeat=2):
        assert i > j or crossing(brackets)[0, i, j] == any(i < a <= j < b or a < i <= b < j for a, b in pairs)


def test_kl_and_batches_beyond_the_budget(monkeypatch):
    first, second = (random_problem(TINY, [4, 3, 2], seed=seed, barred=0) for seed in (1, 5))
    monkeypatch.setattr(module, "_BUDGET", 1)
    p, q = (
        CCGDistribution(first.grammar, s.lexical, s.rule, first.lengths, root_scores=s.root, backend="torch")
        for s in (first.scores, second.scores)
    )
    for row, (own, other) in enumerate(zip(first.enumerated(), second.enumerated(), strict=True)):
        log_q = other.scores.log_softmax(0)[[other.trees.index(tree) for tree in own.trees]]
        close(p.kl(q)[row], (own.scores.softmax(0) * (own.scores.log_softmax(0) - log_q)).sum())
        assert p.derivations(p.argmax)[row] == own.trees[0]


def test_a_look_without_gradients_does_not_spoil_training():
    lexical = torch.zeros(1, 3, 5, requires_grad=True)
    found = CCGDistribution(compile_grammar(TINY), lexical)
    assert isinstance(found, torch_struct.StructDistribution)
    with torch.inference_mode():
        marginals = found.lexical_marginals
    found.partition.sum().backward()
    close(lexical.grad, marginals, 1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"lexical_scores": torch.zeros(2, 3, 4)}, "expected shape [batch=2, words=3, categories=5], got [2, 3, 4]"),
        ({"lexical_scores": torch.zeros(3, 5)}, "got [3, 5]"),
        ({"lexical_scores": torch.zeros(2, 3, 5).long()}, "got torch.int64"),
        ({"rule_scores": torch.zeros(99)}, "got [99]"),
        ({"span_scores": torch.zeros(2, 4, 4)}, "[batch=2, words=3, words=3]"),
        ({"lengths": [3]}, "expected shape [batch=2], got [1]"),
        ({"lengths": [3, 4]}, "from 1 to 3, got 3 to 4"),
        ({"required_brackets": torch.zeros(2, 3, 3)}, "torch.bool"),
        ({"backend": "cuda"}, "auto, torch, numba, triton"),
    ],
)
def test_mistakes_are_explained(arguments, message):
    with pytest.raises(InputError, match=re.escape(message)):
        CCGDistribution(compile_grammar(TINY), **{"lexical_scores": torch.zeros(2, 3, 5)} | arguments)


def test_the_example_raises_its_held_out_likelihood(capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", ["example"])
    runpy.run_path(str(ROOT / "examples/train_supertagger.py"), run_name="__main__")
    figures = [float(line.split()[-1]) for line in capsys.readouterr().out.splitlines()]
    assert figures[-1] > figures[0] + 0.5
