"""One body of tests for every back end."""

from dataclasses import replace
from math import inf

import pytest
import torch
from enumeration import Problem, problems, random_problem
from hypothesis import given, settings
from hypothesis import strategies as st
from sent_cfg import sent_cfg

from hdpccg import Parts, compile_grammar
from hdpccg.chart.scores import select_sentences
from hdpccg.chart.torch_backend import TorchBackend
from hdpccg.chart.trees import to_derivation

SMALL = ["S", "N", "conj", "S/S", r"S\N", r"N\N"]
TOLERANCE = {torch.float32: 2e-4, torch.float64: 1e-9}


def examples(engine):
    """The interpreter is slow, so it gets fewer."""
    return settings(max_examples=6 if engine.backend.name == "triton" else 25)


def assert_close(found, expected, tolerance):
    torch.testing.assert_close(
        found.double().cpu(),
        torch.as_tensor(expected, dtype=torch.float64).cpu().expand(found.shape),
        rtol=tolerance,
        atol=tolerance,
    )


def assert_same_expectations(found, expected, tolerance):
    assert_close(found.log_partition, expected.log_partition, tolerance)
    for part, reference in zip(found.counts, expected.counts, strict=True):
        if reference is not None:
            assert_close(part, reference, tolerance)


@pytest.mark.parametrize("dtype", TOLERANCE, ids=str)
def test_partition_and_counts_match_enumeration(engine, dtype):
    @examples(engine)
    @given(problems())
    def check(problem):
        log_partition, counts = engine.backend.expectations(*problem.on(engine.device, dtype))
        for sentence, expected in enumerate(problem.enumerated()):
            assert_close(log_partition[sentence], expected.log_partition, TOLERANCE[dtype])
            for name, found in counts._asdict().items():
                if found is not None:
                    wanted = expected.expected(name)
                    if name == "span" and found.shape[-1] == 1 and expected.trees:
                        wanted = wanted.sum(-1, keepdim=True)
                    assert_close(found[sentence], wanted, TOLERANCE[dtype])

    check()


@pytest.mark.parametrize("tied", [False, True])
def test_best_derivation_and_tie_rule_match_enumeration(engine, tied):
    @examples(engine)
    @given(problems(tied=st.just(tied)))
    def check(problem):
        trees = engine.backend.best(*problem.on(engine.device))
        for score, labels, widths, expected in zip(
            *(field.tolist() for field in trees), problem.enumerated(), strict=True
        ):
            if expected.trees:
                assert to_derivation(problem.grammar, labels, widths) == expected.trees[0]
                assert score == pytest.approx(float(expected.scores[0]), abs=1e-6)
            else:
                assert (score, any(labels), any(widths)) == (-inf, False, False)

    check()


def test_partition_matches_sent_cfg(engine):
    @settings(max_examples=3)
    @given(problems(spans=st.none(), lengths=st.just([5, 2, 4]), barred=st.just(0)))
    def check(problem):
        found = engine.backend.expectations(*problem.on(engine.device)).log_partition.cpu()
        expected = sent_cfg(*problem).partition.detach()
        assert_close(found, expected.masked_fill(expected < -1e4, -inf), 1e-6)

    check()


def test_a_sentence_scores_the_same_alone_and_in_a_mixed_batch(engine):
    grammar, scores, lengths = random_problem(SMALL, [11, 5, 1], seed=1, spans="plain", barred=0).on(
        engine.device, torch.float32
    )
    for sentence, length in enumerate(lengths):  # padding is never read
        scores.lexical[sentence, length:] = scores.span[sentence, :, length:] = float("nan")
    together, best = (
        engine.backend.expectations(grammar, scores, lengths),
        engine.backend.best(grammar, scores, lengths),
    )
    assert together.log_partition.isfinite().all()
    for sentence, length in enumerate(lengths.tolist()):
        rows = slice(sentence, sentence + 1)
        own = select_sentences(scores, rows)
        own = own._replace(lexical=own.lexical[:, :length], span=own.span[:, :length, :length])
        alone = engine.backend.expectations(grammar, own, lengths[rows])
        assert_close(together.log_partition[rows], alone.log_partition, 1e-5)
        assert_close(together.counts.lexical[rows, :length], alone.counts.lexical, 1e-5)
        assert_close(together.counts.rule[rows], alone.counts.rule, 1e-5)
        assert not together.counts.lexical[rows, length:].any()
        assert torch.equal(best.labels[rows, : 2 * length - 1], engine.backend.best(grammar, own, lengths[rows]).labels)


def test_many_sentences_of_many_lengths_match_the_torch_back_end(engine):
    problem = random_problem(SMALL, [1 + 5 * number % 7 for number in range(150)], seed=3)
    found = engine.backend.expectations(*problem.on(engine.device, torch.float32))
    assert_same_expectations(found, TorchBackend().expectations(*problem), 1e-4)
    assert torch.equal(
        engine.backend.best(*problem.on(engine.device)).labels.cpu(), TorchBackend().best(*problem).labels
    )


@pytest.mark.parametrize("scale", [1, 25, 400], ids=["flat", "peaked", "sharply peaked"])
def test_150_words_neither_underflow_nor_drift(engine, scale):
    backend = engine.backend
    is_interpreted = backend.name == "triton" and engine.device.type == "cpu"
    if is_interpreted:
        if scale != 400:
            pytest.skip("the interpreter needs a quarter of a minute for each scale")
        backend = replace(backend, splits=256, lanes=256)
    problem = random_problem(["N", "N/N"] if is_interpreted else SMALL, [150], seed=2, scale=scale, barred=0)
    found = backend.expectations(*problem.on(engine.device, torch.float32))
    expected = TorchBackend().expectations(*problem)
    assert expected.log_partition.isfinite().all()
    assert_close(found.log_partition, expected.log_partition, 1e-5)
    assert_close(found.counts.lexical, expected.counts.lexical, 1e-3 if backend.name == "numba" or scale == 1 else 0.05)


@pytest.mark.parametrize("penalty", [60.0, 200.0, 5000.0])
def test_a_derivation_through_very_improbable_parts_is_still_found(engine, penalty):
    grammar = compile_grammar(["N", r"S\N", "N/N"])
    lexical = torch.tensor([[[-penalty, -inf, 0.0], [0.0, -penalty, 0.0]]])
    scores = Parts(lexical, torch.tensor([[0.0, -penalty]]), torch.zeros(1, 1))
    log_partition, counts = engine.backend.expectations(
        *Problem(grammar, scores, torch.tensor([2])).on(engine.device, torch.float32)
    )
    assert_close(log_partition, -3 * penalty, 1e-6)
    assert_close(counts.lexical[0], [[1, 0, 0], [0, 1, 0]], 1e-5)


def test_a_grammar_without_rules_parses_one_word(engine):
    problem = random_problem(["S", "N"], [1, 2], seed=0, barred=0)
    expected = problem.enumerated()[0]
    assert_close(
        engine.backend.expectations(*problem.on(engine.device)).log_partition, [expected.log_partition, -inf], 1e-9
    )
    assert engine.backend.best(*problem.on(engine.device)).widths.tolist() == [[1, 0, 0], [0, 0, 0]]
