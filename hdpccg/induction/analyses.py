"""One tree for each of many sentences, kept in flat arrays until someone asks for objects."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdpccg.chart.trees import to_derivation
from hdpccg.grammar.categories import PUNCTUATION, UNKNOWN
from hdpccg.grammar.dependencies import dependency_heads
from hdpccg.grammar.derivations import Derivation, glue
from hdpccg.grammar.punctuation import with_punctuation
from hdpccg.induction.heads import HeadRules, Integers, Text, read_heads
from hdpccg.induction.model import InducedModel


class Analyses:
    def __init__(self, model: InducedModel, text: Text) -> None:
        self._grammar, self._coordination, self._text = model.grammar, model.conventions.coordination, text
        self._categories = (*model.grammar.lexical_categories, UNKNOWN, PUNCTUATION)
        self._names = list(map(str, self._categories))
        self.log_probs = np.full(len(text.token_starts) - 1, -inf)
        self.all_heads = np.zeros(text.token_starts[-1], np.int64)
        self._leaves = np.full(text.token_starts[-1], len(self._categories) - 1)
        self._confidences: NDArray[np.float32] | None = None
        # The labels and widths of a sentence's nodes start at twice its first word.
        self._nodes = np.zeros((2, 2 * text.word_starts[-1]), np.int32)
        self._incomplete: dict[int, Derivation] = {}

    def set_trees(
        self, rules: HeadRules, sentences: Integers, scores: NDArray[Any], labels: Integers, widths: Integers
    ) -> None:
        self.log_probs[sentences] = scores
        read_heads(rules, self._text, sentences, labels, widths, self.all_heads, self._leaves)
        rows, nodes = np.nonzero(widths)
        self._nodes[:, 2 * self._text.word_starts[sentences[rows]] + nodes] = labels[rows, nodes], widths[rows, nodes]

    def set_incomplete(self, sentence: int, over_words: Derivation | None) -> None:
        """`over_words` is None where the sentence has nothing but punctuation."""
        tokens = self._tokens(sentence)
        marks = [Derivation(PUNCTUATION)] * (tokens.stop - tokens.start)
        if marks:
            tree = glue(marks, 0) if over_words is None else self._punctuated(sentence, over_words, marks)
            self._incomplete[sentence] = tree
            self.all_heads[tokens] = dependency_heads(tree, self._coordination, self._text.ranks[tokens].tolist())
            self._leaves[tokens] = [self._categories.index(leaf.category) for leaf in tree.leaves()]

    def reset_confidences(self) -> None:
        """1 for punctuation, which has no choice, and 0 for words until `set_confidences`."""
        text = self._text
        self._confidences = np.ones(len(self._leaves), np.float32)
        self._confidences[text.word_positions + np.repeat(text.token_starts[:-1], np.diff(text.word_starts))] = 0

    def set_confidences(self, sentences: Integers, marginals: NDArray[np.float32]) -> None:
        assert self._confidences is not None
        starts, stops = self._text.word_starts[sentences], self._text.word_starts[sentences + 1]
        lengths = (stops - starts) * (self.log_probs[sentences] > -inf)
        rows, words = np.nonzero(np.arange(marginals.shape[1]) < lengths[:, None])
        tokens = self._text.token_starts[sentences[rows]] + self._text.word_positions[starts[rows] + words]
        self._confidences[tokens] = marginals[rows, words, self._leaves[tokens]]

    def heads(self, sentence: int) -> list[int]:
        heads: list[int] = self.all_heads[self._tokens(sentence)].tolist()
        return heads

    def categories(self, sentence: int) -> list[str]:
        return [self._names[leaf] for leaf in self._leaves[self._tokens(sentence)].tolist()]

    def confidences(self, sentence: int) -> list[float] | None:
        return None if self._confidences is None else self._confidences[self._tokens(sentence)].tolist()

    def derivation(self, sentence: int, tokens: Sequence[tuple[str, str]]) -> Derivation | None:
        if not tokens:
            return None
        if sentence in self._incomplete:
            return self._incomplete[sentence].fold(
                lambda leaf, position: replace(leaf, word=tokens[position][0], tag=tokens[position][1]),
                lambda node, children: replace(node, children=tuple(children)),
            )
        start, stop = self._text.word_starts[sentence : sentence + 2]
        labels, widths = self._nodes[:, 2 * start : 2 * stop].tolist()
        tree = to_derivation(
            self._grammar, labels, widths, [tokens[position] for position in self._positions(sentence)]
        )
        return self._punctuated(sentence, tree, [Derivation(PUNCTUATION, word=word, tag=tag) for word, tag in tokens])

    def _tokens(self, sentence: int) -> slice:
        return slice(self._text.token_starts[sentence], self._text.token_starts[sentence + 1])

    def _positions(self, sentence: int) -> list[int]:
        starts = self._text.word_starts
        positions: list[int] = self._text.word_positions[starts[sentence] : starts[sentence + 1]].tolist()
        return positions

    def _punctuated(self, sentence: int, tree: Derivation, as_marks: list[Derivation]) -> Derivation:
        edges = [-1, *self._positions(sentence), len(as_marks)]
        return with_punctuation(tree, [as_marks[before + 1 : after] for before, after in pairwise(edges)])
