"""Eisner's algorithm on the chart, against a list of all projective trees."""

from itertools import product
from math import inf

import pytest
import torch

from hdpccg.chart.arcs import arc_marginals, best_dependency_trees
from hdpccg.corpus.sentence import word_in_cycle

LENGTHS = [5, 1, 4, 2, 3]


def projective_trees(words):
    for heads in product(range(words + 1), repeat=words):
        arcs = [sorted(arc) for arc in enumerate(heads, 1)]
        crosses = any(a < c < b < d for (a, b), (c, d) in product(arcs, repeat=2))
        if heads.count(0) == 1 and word_in_cycle(heads) is None and not crosses:
            yield list(heads)


@pytest.fixture
def arcs(engine):
    shape = len(LENGTHS), max(LENGTHS), max(LENGTHS) + 1
    return (2 * torch.randn(shape, generator=torch.Generator().manual_seed(0))).to(engine.device)


def scored_trees(arcs, words):
    scored = [
        (sum(arcs[word, head].item() for word, head in enumerate(tree)), tree) for tree in projective_trees(words)
    ]
    return sorted(scored, reverse=True)


@pytest.mark.parametrize("nbest", [1, 9])
def test_the_best_trees_are_those_of_the_list(engine, arcs, nbest):
    found = best_dependency_trees(engine.backend, arcs, torch.tensor(LENGTHS).to(engine.device), nbest)
    for row, words in enumerate(LENGTHS):
        expected = scored_trees(arcs[row], words)[:nbest]
        missing = [-inf] * (nbest - len(expected))
        assert found.score[:, row].tolist() == pytest.approx([score for score, _ in expected] + missing, abs=1e-4)
        assert found.heads[: len(expected), row, :words].tolist() == [tree for _, tree in expected]


def test_the_marginals_are_those_of_the_list(engine, arcs):
    log_partition, marginals = arc_marginals(engine.backend, arcs, torch.tensor(LENGTHS).to(engine.device))
    for row, words in enumerate(LENGTHS):
        scores, trees = zip(*scored_trees(arcs[row], words), strict=True)
        expected = torch.zeros(arcs.shape[1:])
        for probability, tree in zip(torch.tensor(scores).softmax(0), trees, strict=True):
            expected[range(words), tree] += probability
        assert log_partition[row].item() == pytest.approx(torch.tensor(scores).logsumexp(0).item(), abs=1e-4)
        torch.testing.assert_close(marginals[row].cpu(), expected, atol=1e-4, rtol=0)
