"""Projective dependency trees on the chart: Eisner's (1996) algorithm, written as a grammar.

The chart knows spans and not head words. But in Eisner's algorithm every item has its head at one of its ends, so an
arc's score is a span's score. The "words" of this grammar are the gaps between the tokens, where a token 0 stands for
the root. A span of gaps thus has a token at each end.

    arc        the two end tokens are joined. Between them are the left one's right half, a gap, and the right
               one's left half; either half may be empty.
    half       a token with its dependents on one side: the arc to the last of them, and that one's half on that side

The chart has no unary or empty rules, so each rule is spelled out for a half that is empty, a bare arc, or more.
Every tree has exactly one derivation, so all back ends give the best tree, the n best and the marginals unchanged.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from math import inf
from typing import NamedTuple, TypeAlias

import torch
from jaxtyping import Float, Int
from torch import Tensor
from torch.nn.functional import pad

from hdpccg.chart.backend import Backend
from hdpccg.chart.grammar import Grammar
from hdpccg.chart.scores import Parts, Trees
from hdpccg.grammar.categories import Atom
from hdpccg.grammar.combinators import Combinator, Rule

ArcScores: TypeAlias = Float[Tensor, "batch dependent head"]
"""Heads count from 1, with 0 for the root, so the last axis is one longer than the middle one."""
Lengths: TypeAlias = Int[Tensor, " batch"]

_GAP = Atom("gap")
_RIGHT_ARC = Atom("right arc")
_LEFT_ARC = Atom("left arc")
_FIRST_GAP = Atom("first gap")
_ROOT_ARC = Atom("root arc")
_RIGHT_HALF = Atom("right half")
_LEFT_HALF = Atom("left half")
_GAP_AND_LEFT_HALF = Atom("gap and left half")
_SENTENCE = Atom("sentence")
_INNER_LEAVES = (_GAP, _RIGHT_ARC, _LEFT_ARC)
_FIRST_LEAVES = (_FIRST_GAP, _ROOT_ARC)  # having its own symbols gives the root exactly one dependent

_NO_ARC, _POINTS_RIGHT, _POINTS_LEFT = range(3)
_SPAN_LABELS = {_RIGHT_ARC: _POINTS_RIGHT, _ROOT_ARC: _POINTS_RIGHT, _LEFT_ARC: _POINTS_LEFT}


class DependencyTrees(NamedTuple):
    """The best trees of a batch, in order."""

    score: Float[Tensor, "rank batch"]
    """-inf where a sentence has too few trees."""
    heads: Int[Tensor, "rank batch word"]


class ArcGrammar(Grammar):
    """The grammar that `arc_grammar` returns. Its symbols share three scores for each span."""

    _span_label_count = 3

    def _span_labels(self) -> list[int]:
        return [_SPAN_LABELS.get(symbol, _NO_ARC) for symbol in self.categories if isinstance(symbol, Atom)]


def _productions() -> Iterator[tuple[Atom, Atom, Atom]]:
    for right_half in (_RIGHT_ARC, _RIGHT_HALF):
        yield _RIGHT_HALF, _RIGHT_ARC, right_half
        yield _SENTENCE, _ROOT_ARC, right_half
        for arc in (_RIGHT_ARC, _LEFT_ARC):
            yield arc, right_half, _GAP
            yield arc, right_half, _GAP_AND_LEFT_HALF
    for left_half in (_LEFT_ARC, _LEFT_HALF):
        yield _LEFT_HALF, left_half, _LEFT_ARC
        yield _ROOT_ARC, _FIRST_GAP, left_half
        for parent in (_RIGHT_ARC, _LEFT_ARC, _GAP_AND_LEFT_HALF):
            yield parent, _GAP, left_half


@cache
def arc_grammar() -> ArcGrammar:
    """The one grammar of all projective trees with a single root. `Engine.map` sizes its batches by it."""
    rules = [Rule(*production, Combinator.GLUE) for production in _productions()]
    return ArcGrammar(_INNER_LEAVES + _FIRST_LEAVES, rules, (_SENTENCE, _ROOT_ARC))


def best_dependency_trees(backend: Backend, arcs: ArcScores, lengths: Lengths, nbest: int = 1) -> DependencyTrees:
    """The projective trees with the highest sums of arc scores.

    >>> from hdpccg.chart.torch_backend import TorchBackend
    >>> arcs = torch.tensor([[[0.0, 0.0, 2.0], [1.0, 0.0, 0.0]]])  # the first word likes the second as its head
    >>> best_dependency_trees(TorchBackend(), arcs, torch.tensor([2]), nbest=2).heads[:, 0].tolist()
    [[2, 0], [0, 1]]
    """
    trees = backend.top(arc_grammar(), _as_parts(arcs), lengths, nbest)
    return DependencyTrees(trees.score, _heads(trees, words=arcs.shape[1]))


def arc_marginals(backend: Backend, arcs: ArcScores, lengths: Lengths) -> tuple[Float[Tensor, " batch"], ArcScores]:
    """The log partition over projective trees, and the probability of each arc.

    >>> from hdpccg.chart.torch_backend import TorchBackend
    >>> log_partition, marginals = arc_marginals(TorchBackend(), torch.zeros(1, 3, 4), torch.tensor([3]))
    >>> round(log_partition.exp().item())
    7
    """
    expectations = backend.expectations(arc_grammar(), _as_parts(arcs), lengths)
    spans = expectations.counts.span
    assert spans is not None
    from_the_left = pad(spans[..., _POINTS_RIGHT].mT, (0, 1))
    from_the_right = pad(spans[:, 1:, :, _POINTS_LEFT], (1, 0, 0, 1))
    return expectations.log_partition, from_the_left + from_the_right


def _as_parts(arcs: ArcScores) -> Parts:
    """The span from gap `first` to gap `last` has the tokens `first` and `last + 1` at its ends."""
    batch, words, _ = arcs.shape
    grammar = arc_grammar()
    span = arcs.new_zeros((batch, words, words, 3))
    span[..., _POINTS_RIGHT] = arcs[:, :, :-1].mT
    span[:, 1:, :, _POINTS_LEFT] = arcs[:, :-1, 1:]
    lexical = arcs.new_full((batch, words, len(grammar.lexical_categories)), -inf)
    lexical[:, 1:, : len(_INNER_LEAVES)] = 0
    lexical[:, 0, len(_INNER_LEAVES) :] = 0
    return Parts(lexical, arcs.new_zeros((1, len(grammar.rules))), arcs.new_zeros((1, len(grammar.roots))), span)


def _heads(trees: Trees, words: int) -> Int[Tensor, "rank batch word"]:
    grammar = arc_grammar()
    symbols = *grammar.lexical_categories, *(rule.parent for rule in grammar.rules)
    directions = [_SPAN_LABELS.get(symbol, _NO_ARC) for symbol in symbols if isinstance(symbol, Atom)]
    is_leaf = trees.widths == 1
    symbol = trees.labels.long() + len(grammar.lexical_categories) * ~is_leaf
    direction = torch.tensor(directions, device=symbol.device)[symbol * (trees.widths > 0)]
    left_end = is_leaf.cumsum(-1) - is_leaf.long()
    right_end = left_end + trees.widths
    # A node that is no arc writes to the root's place, which is then cut off.
    dependent = right_end * (direction == _POINTS_RIGHT) + left_end * (direction == _POINTS_LEFT)
    head = torch.where(direction == _POINTS_RIGHT, left_end, right_end)
    return head.new_zeros((*head.shape[:-1], words + 1)).scatter_(-1, dependent, head)[..., 1:]
