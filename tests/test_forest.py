"""The forest engine against a list of every derivation, on random grammars."""

import itertools
import math
from collections import Counter
from functools import cache

import numpy as np
import pytest
import torch

from hdpccg.corpus.sentence import MAX_WORDS
from hdpccg.forest import inference
from hdpccg.forest.arcs import Arcs
from hdpccg.forest.beam import Beam
from hdpccg.forest.builder import build_forest
from hdpccg.forest.forest import ENTRY, HEAD, NOTHING, PARENT, PRODUCTION, START, STOP
from hdpccg.forest.inference import Graph
from hdpccg.forest.productions import Kind, Lattice, Productions
from hdpccg.forest.tuples import TupleIndex, distinct

pytestmark = pytest.mark.xdist_group("forests")

SYMBOLS, ENTRIES = range(1, 4), range(3)
DEVICES = ["cpu", pytest.param("cuda", marks=pytest.mark.skipif(not torch.cuda.is_available(), reason="needs CUDA"))]


def random_problem(seed, lengths=(3, 1, 0, 4, 2)):
    draw = np.random.default_rng(seed)
    rows = [(Kind.GLUE, 0, 0, 0, 0)]
    rows += [
        (Kind.LEXICAL, parent, entry, 0, 0) for entry in ENTRIES for parent in SYMBOLS if parent in (entry + 1, seed)
    ]
    triples = itertools.product(SYMBOLS, repeat=3)
    rows += [(Kind.BINARY, a, b, c, draw.integers(2)) for b, c, a in triples if draw.random() < 0.25]
    rows += [
        (Kind.CHAIN, a, b, 0, 0) for b in SYMBOLS for a in SYMBOLS if a == b or (a, b) in ((1, 2), (2, 1))[: seed % 3]
    ]
    rows += [(Kind.ROOT, 0, symbol, 0, 0) for symbol in SYMBOLS[:2]]
    scores = np.append(0, draw.normal(size=len(rows) - 1))
    grammar = Productions.of(np.array(rows), scores, draw.normal(size=(2, 4)), len(ENTRIES))
    lexical = draw.normal(size=(sum(lengths), len(ENTRIES))).astype(np.float32)
    allowed = (lexical > 0.7) | (lexical == lexical.max(1, keepdims=True))
    return grammar, Lattice.where(allowed, lexical, np.cumsum([0, *lengths]))


def derivations(grammar, lattice, sentence):
    """Each as its score and its parts, which are (production, start, stop, head token, head entry)."""
    rules = list(enumerate(zip(grammar.kind, grammar.parent, grammar.left, grammar.right, grammar.head, strict=True)))

    @cache
    def made(kinds, symbol, start, stop):
        found = []
        for rule, (kind, parent, left, right, side) in rules:
            if kind not in kinds or parent != symbol:
                continue
            if kind == Kind.LEXICAL:
                candidates = range(lattice.first[start], lattice.first[stop]) if stop == start + 1 else ()
                below = [(lattice.scores[c], (), (start, left)) for c in candidates if lattice.entries[c] == left]
            elif kind == Kind.BINARY:
                below = [
                    (a[0] + b[0], a[1] + b[1], (a, b)[side][2])
                    for split in range(start + 1, stop)
                    for a in made((Kind.CHAIN,), left, start, split)
                    for b in made((Kind.CHAIN,), right, split, stop)
                ]
            else:
                below = made((Kind.CHAIN,) if kind == Kind.ROOT else (Kind.LEXICAL, Kind.BINARY), left, start, stop)
            for score, parts, head in below:
                head = (-1, -1) if kind == Kind.ROOT else head
                found.append((score + grammar.scores[rule], (*parts, (rule, start, stop, *head)), head))
        return found

    every = made((Kind.ROOT,), 0, *lattice.bounds[sentence : sentence + 2])
    return sorted(((score, parts) for score, parts, _ in every), reverse=True)


def edge_parts(forest):
    columns = forest.at(PARENT)[:, [START, STOP, HEAD, ENTRY]]
    return list(map(tuple, np.column_stack((forest.edges[:, PRODUCTION], columns)).tolist()))


def coarse_scores(grammar, forest):
    return torch.from_numpy(grammar.scores[forest.edges[:, PRODUCTION]] + forest.leaf_scores)


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("seed", range(6))
def test_partition_marginals_and_n_best_match_enumeration(seed, device):
    grammar, lattice = random_problem(seed)
    forest = build_forest(grammar, lattice, Beam(), True, False)
    graph, scores, parts = Graph.of(forest, device), coarse_scores(grammar, forest).to(device), edge_parts(forest)
    partitions, shares = inference.inside(graph, scores)
    found, expected = Counter(), Counter()
    for part, marginal in zip(parts, inference.marginals(graph, shares).tolist(), strict=True):
        found[part] += marginal
    lists = {count: inference.best(graph, scores, count) for count in (1, 7)}
    for sentence in range(len(forest.goals)):
        every = derivations(grammar, lattice, sentence)
        total = np.logaddexp.reduce([score for score, _ in every])
        assert partitions[sentence].item() == pytest.approx(total)
        for score, own in every:
            expected.update(dict.fromkeys(own, math.exp(score - total)))
        for count, best in lists.items():
            wanted = [score for score, _ in every[:count]]
            assert best.scores[sentence].tolist() == pytest.approx(wanted + [-math.inf] * (count - len(wanted)))
            by_parts = {frozenset(own): score for score, own in every}
            trees = [best.edges[best.owners == sentence * count + rank].tolist() for rank in range(len(wanted))]
            assert [by_parts[frozenset(parts[edge] for edge in tree)] for tree in trees] == pytest.approx(wanted)
            assert len(set(map(frozenset, trees))) == len(trees)
    assert expected and dict(found) == pytest.approx(dict(expected))


@pytest.mark.parametrize("with_heads", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_the_margin_keeps_just_the_parts_of_the_derivations_within_it(seed, with_heads):
    grammar, lattice = random_problem(seed)
    width = 5 if with_heads else 3
    expected = set()
    for sentence in range(len(lattice.bounds) - 1):
        every = derivations(grammar, lattice, sentence)
        expected.update(part[:width] for score, parts in every if score >= every[0][0] - 1.5 for part in parts)
    forest = build_forest(grammar, lattice, Beam(margin=1.5), with_heads, False)
    assert {part[:width] for part in edge_parts(forest)} == expected


def arc_score(arcs, grammar, sentence, first_token, parts):
    """What a derivation's arcs add to its score, from its parts in postorder."""
    total = 0.0
    heads = []
    for rule, _, _, head, _ in parts:
        if grammar.kind[rule] == Kind.LEXICAL:
            heads.append(head)
        elif grammar.kind[rule] != Kind.CHAIN:
            dependent = heads.pop(-2 if grammar.head[rule] else -1) - first_token
            arc = sentence, dependent, 0 if grammar.kind[rule] == Kind.ROOT else head - first_token + 1
            total += arcs.scores[arc] + arcs.label_scores[arcs.label_rows[arc], arcs.labels[rule]]
    return total


@pytest.mark.parametrize("margin", [0, 1.5, math.inf])
@pytest.mark.parametrize("seed", range(6))
def test_with_arcs_the_forest_has_just_the_derivations_within_the_margin(seed, margin):
    grammar, lattice = random_problem(seed, lengths=(3, 1, 4, 2, 4))
    draw = np.random.default_rng(seed)
    scores = draw.normal(size=(5, 4, 5))
    scores[draw.random(scores.shape) < 0.2] = -np.inf
    scores[np.arange(5) > np.diff(lattice.bounds)[:, None, None].repeat(4, 1)] = -np.inf
    arcs = Arcs.of(scores, draw.integers(3, size=len(grammar.kind)), draw.normal(size=((scores > -np.inf).sum(), 3)))
    forest = build_forest(grammar, lattice, Beam(margin=margin), True, False, arcs)
    edge_scores = coarse_scores(grammar, forest) + torch.from_numpy(arcs.edge_scores(forest, grammar))
    best = inference.best(Graph.of(forest), edge_scores).scores[:, 0].tolist()
    partitions = inference.inside(Graph.of(forest), edge_scores).log_partitions.tolist()
    expected = set()
    for sentence, first_token in enumerate(lattice.bounds[:-1]):
        every = [
            (score + arc_score(arcs, grammar, sentence, first_token, parts), parts)
            for score, parts in derivations(grammar, lattice, sentence)
        ]
        peak = max((score for score, _ in every), default=-math.inf)
        assert best[sentence] == pytest.approx(peak, abs=1e-5)
        if margin == math.inf:
            assert partitions[sentence] == pytest.approx(np.logaddexp.reduce([score for score, _ in every]), abs=1e-5)
        within = (parts for score, parts in every if score >= peak - margin - 1e-9 and score > -math.inf)
        expected.update(itertools.chain.from_iterable(within))
    found = set(edge_parts(forest))
    assert expected and (found <= expected if margin == 0 else found == expected)  # the best may tie


def test_limits_shrink_the_forest_and_keep_the_best_derivation():
    grammar, lattice = random_problem(2, lengths=(14,))
    whole, capped, narrow = (
        build_forest(grammar, lattice, beam, True, False) for beam in (Beam(), Beam(edges_per_word=20), Beam(items=1))
    )
    assert len(capped.edges) <= 20 * 14 < len(whole.edges)
    assert inference.best(Graph.of(capped), coarse_scores(grammar, capped)).scores.item() == pytest.approx(
        inference.best(Graph.of(whole), coarse_scores(grammar, whole)).scores.item()
    )
    inner = narrow.nodes[1:][narrow.nodes[1:, STOP] - narrow.nodes[1:, START] < 14]
    assert len({tuple(row) for row in inner[:, :3]}) == len({tuple(row) for row in inner[:, :4]})


def test_impossible_edges_give_no_nan():
    grammar, lattice = random_problem(1)
    forest = build_forest(grammar, lattice, Beam(), True, False)
    scores, graph = coarse_scores(grammar, forest), Graph.of(forest)
    scores[forest.at(PARENT)[:, START] == 0] = -math.inf
    partitions, shares = inference.inside(graph, scores)
    assert partitions[0] == inference.best(graph, scores).scores[0, 0] == -math.inf
    assert inference.marginals(graph, shares).isfinite().all()


@pytest.mark.parametrize("size", [5, MAX_WORDS + 1])
def test_without_a_derivation_the_fewest_fragments_are_glued(size):
    rows = [(Kind.GLUE, 0, 0, 0, 0), (Kind.LEXICAL, 1, 0, 0, 0), (Kind.BINARY, 2, 1, 1, 0)]
    rows += [(Kind.CHAIN, 1, 1, 0, 0), (Kind.CHAIN, 2, 2, 0, 0), (Kind.ROOT, 0, 2, 0, 0)]
    grammar = Productions.of(np.array(rows), np.zeros(6), np.zeros((2, 3)), 1)
    lattice = Lattice.where(np.ones((size, 1), bool), np.zeros((size, 1)), np.array([0, size]))
    assert build_forest(grammar, lattice, Beam(), True, False).goals[0] == NOTHING
    forest = build_forest(grammar, lattice, Beam(), True, True)
    tree = inference.best(Graph.of(forest), coarse_scores(grammar, forest)).edges
    kinds = Counter(grammar.kind[forest.edges[tree, PRODUCTION]].tolist())
    assert (kinds[Kind.GLUE], kinds[Kind.LEXICAL], kinds[Kind.ROOT]) == (size // 2 + 1, size, 0)


def test_keeping_and_including():
    grammar, lattice = random_problem(2)
    whole, narrow = (build_forest(grammar, lattice, beam, True, False) for beam in (Beam(), Beam(margin=1)))
    banned = Counter(whole.edges[grammar.kind[whole.edges[:, PRODUCTION]] == Kind.BINARY, PRODUCTION]).most_common()[0][
        0
    ]
    kept = whole.keeping(whole.edges[:, PRODUCTION] != banned)
    every = [parts for sentence in range(5) for _, parts in derivations(grammar, lattice, sentence)]
    allowed = {part for parts in every if all(part[0] != banned for part in parts) for part in parts}
    assert set(edge_parts(kept)) == allowed != set(edge_parts(whole))
    assert set(edge_parts(kept.including(narrow))) == allowed | set(edge_parts(narrow)) != allowed
    assert Counter(edge_parts(whole.including(narrow))) == Counter(edge_parts(whole))


def test_tuples_are_found_as_a_dictionary_finds_them():
    values = np.random.default_rng(0).integers(-1, 6, (500, 4)).astype(np.int32)
    templates = [(0, 1), (2, 3), (3, 1, 0), ()]
    tuples = [distinct(values[:30, list(columns)])[0] for columns in templates]
    known = [(template, tuple(row)) for template, rows in enumerate(tuples) for row in rows.tolist()]
    numbers = {key: number for number, key in enumerate(known)}
    expected = [
        [
            numbers.get((template, tuple(row[column] for column in columns)), -1)
            for template, columns in enumerate(templates)
        ]
        for row in values.tolist()
    ]
    assert len(numbers) == len(known) and TupleIndex(templates, tuples).find(values).tolist() == expected
