"""Tells the orderer's search errors from its model's, by scoring the right sentence beside the one that it found."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from hdpccg.corpus.sentence import Sentence
from hdpccg.models.ordering import tables as t
from hdpccg.models.ordering.bags import Word
from hdpccg.models.ordering.model import OrderingModel
from hdpccg.models.ordering.problems import GoldSentence
from hdpccg.models.ordering.search import search
from hdpccg.models.ordering.updates import Learning
from hdpccg.supervised.adapter import Formalism
from hdpccg.supervised.grammar import productions_of

OUTCOMES = "right", "search error", "model error"
_NO_LIMIT = 10_000


def _score_of_gold(model: OrderingModel, sentence: Sentence) -> float | None:
    """Of the treebank's CCG derivation. None if the grammar lacks one of its categories or rules."""
    productions = productions_of(sentence.derivation, Formalism())
    numbers = {entry.category: number for number, entry in enumerate(model.lexicon.entries)}
    try:
        leaves = [(leaf.word, numbers[str(leaf.category)]) for leaf in sentence.derivation.leaves()]
        gold = GoldSentence(leaves, lambda own, make: model.grammar.gold(productions, own, make))
        bag = model.encoder.encode([Word(word) for word in sentence.words], gold)
    except KeyError:
        return None
    # Training's search builds the gold edges. It learns on a copy, and the true weights then score their features.
    weights = model.weights[0].copy()
    learning = Learning(True, False, False, np.zeros_like(weights), np.empty(_NO_LIMIT, np.int64), np.zeros(3))
    chart = model.empty_chart(bag.problem, _NO_LIMIT, is_learning=True)
    goal = search(model.compiled(weights[None], bag), bag.problem, chart, learning, _NO_LIMIT, _NO_LIMIT)
    if goal <= 0:
        return None
    total = 0.0
    pending = [goal]
    while pending:
        edge = pending.pop()
        row = chart.edges[edge]
        total += model.weights[0][chart.features[edge, : row[t.FEATURES]]].sum()
        pending += [child for child in (row[t.LEFT], row[t.RIGHT]) if child]
    return total


def outcomes(model: OrderingModel, sentences: Sequence[Sentence], found: Sequence) -> Counter[str]:
    """A wrong order is the search's fault if the right one scores more. `model` must have no guide."""
    counts = Counter[str]()
    for sentence, ordering in zip(sentences, found, strict=True):
        if ordering.words == sentence.words:
            counts["right"] += 1
        elif sentence.derivation and (gold := _score_of_gold(model, sentence)) is not None:
            counts["search error" if gold > ordering.score else "model error"] += 1
    return counts
