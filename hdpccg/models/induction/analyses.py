"""An induced model's parses, kept in flat arrays until someone asks for a tree.

The chart saw only the *words*. Punctuation that was left out goes back in here: `heads.py` attaches it in the flat
heads, and `with_punctuation` in the derivation.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from math import inf

import numpy as np

from hdpccg.arrays import Floats, Ints
from hdpccg.chart.trees import to_derivation
from hdpccg.corpus.sentence import Tokens
from hdpccg.decoding.analyses import Analyses
from hdpccg.grammar.categories import PUNCTUATION, UNKNOWN
from hdpccg.grammar.dependencies import Link, dependency_arcs
from hdpccg.grammar.derivations import Derivation, glue
from hdpccg.grammar.punctuation import with_punctuation
from hdpccg.models.induction.heads import HeadRules, TokenLayout, TokenResults, read_heads
from hdpccg.models.induction.labels import relation_labels
from hdpccg.models.induction.model import InducedModel
from hdpccg.models.induction.roles.symbols import plain_derivation


class ChartAnalyses(Analyses):
    """The decoder fills it with the four `set_` methods. Heads and categories then need no tree.

    Args:
        model: that parsed.
        layout: where each sentence's tokens and words are.
        sentences: their words and tags, which only the derivations need.
    """

    def __init__(self, model: InducedModel, layout: TokenLayout, sentences: Sequence[Tokens]) -> None:
        super().__init__(sentences)
        self._model = model
        self._grammar = model.grammar
        self._coordination = model.conventions.coordination
        self._layout = layout
        self._categories = (*model.leaf_categories, UNKNOWN, PUNCTUATION)
        self._token_starts: list[int] = layout.token_starts.tolist()
        tokens = layout.token_starts[-1]
        self.all_heads = np.zeros(tokens, np.int64)
        """Of every token of the batch."""
        self._token_categories = np.full(tokens, self._categories.index(PUNCTUATION))
        self._results = TokenResults(self.all_heads, np.full(tokens, int(Link.MARK)), self._token_categories)
        self._confidences: Floats | None = None
        # The chart's `Trees`, without their padding. A sentence's nodes start at twice its first word.
        self._labels = np.zeros(2 * layout.word_starts[-1], np.int32)
        self._widths = np.zeros_like(self._labels)
        self._incomplete: dict[int, Derivation] = {}

    def set_trees(self, rules: HeadRules, sentences: Ints, scores: Floats, labels: Ints, widths: Ints) -> None:
        """Record the chart's `Trees` for these sentences. One that has none has all its widths 0."""
        self.log_probs[sentences] = scores
        read_heads(rules, self._layout, sentences, labels, widths, self._results)
        rows, nodes = np.nonzero(widths)
        places = 2 * self._layout.word_starts[sentences[rows]] + nodes
        self._labels[places] = labels[rows, nodes]
        self._widths[places] = widths[rows, nodes]

    def set_incomplete(self, sentence: int, over_words: Derivation | None) -> None:
        """Record a tree of glued fragments. It is None where the sentence has nothing but punctuation."""
        tokens = self._tokens(sentence)
        marks = [Derivation(PUNCTUATION)] * (tokens.stop - tokens.start)
        if not marks:
            return
        tree = glue(marks, 0) if over_words is None else self._punctuated(sentence, over_words, marks)
        self._incomplete[sentence] = tree
        arcs = dependency_arcs(tree, self._coordination, self._layout.ranks[tokens].tolist())
        self.all_heads[tokens] = arcs.heads
        self._results.links[tokens] = arcs.links
        self._token_categories[tokens] = [self._categories.index(leaf.category) for leaf in tree.leaves()]

    def set_default_confidences(self) -> None:
        """1 for punctuation, which has no choice, and 0 for words until `set_confidences`."""
        layout = self._layout
        self._confidences = np.ones(len(self._token_categories), np.float32)
        first_tokens = np.repeat(layout.token_starts[:-1], np.diff(layout.word_starts))
        self._confidences[first_tokens + layout.word_positions] = 0

    def set_confidences(self, sentences: Ints, marginals: Floats) -> None:
        """Take each word's confidence in its category from the marginals [sentence, word, leaf]."""
        assert self._confidences is not None
        layout = self._layout
        first_words = layout.word_starts[sentences]
        is_complete = self.log_probs[sentences] > -inf
        lengths = (layout.word_starts[sentences + 1] - first_words) * is_complete
        rows, words = np.nonzero(np.arange(marginals.shape[1]) < lengths[:, None])
        tokens = layout.token_starts[sentences[rows]] + layout.word_positions[first_words[rows] + words]
        is_same_category = self._model.is_same_category[self._token_categories[tokens]]
        self._confidences[tokens] = (marginals[rows, words] * is_same_category).sum(1).clip(max=1)

    def heads(self, sentence: int) -> list[int]:
        heads: list[int] = self.all_heads[self._tokens(sentence)].tolist()
        return heads

    def labels(self, sentence: int) -> list[str]:
        if not self._model.has_relations:
            return super().labels(sentence)
        return self._all_labels[self._tokens(sentence)]

    @cached_property
    def _all_labels(self) -> list[str]:
        return relation_labels(self._model.vocabulary, self._categories, self._layout, self._results)

    def categories(self, sentence: int) -> list[str]:
        return self._all_categories[self._tokens(sentence)]

    @cached_property
    def _all_categories(self) -> list[str]:
        names: list[str] = np.array(list(map(str, self._categories)), object)[self._token_categories].tolist()
        return names

    def confidences(self, sentence: int) -> list[float] | None:
        return None if self._confidences is None else self._confidences[self._tokens(sentence)].tolist()

    def build_derivation(self, sentence: int) -> Derivation:
        tokens = self.sentences[sentence]
        if sentence in self._incomplete:
            return self._incomplete[sentence].fold(
                lambda leaf, position: replace(leaf, word=tokens[position][0], tag=tokens[position][1]),
                lambda node, children: replace(node, children=tuple(children)),
            )
        first_word, end = self._layout.word_starts[sentence : sentence + 2]
        nodes = slice(2 * first_word, 2 * end)
        words = [tokens[position] for position in self._word_positions(sentence)]
        tree = to_derivation(self._grammar, self._labels[nodes].tolist(), self._widths[nodes].tolist(), words)
        if self._model.has_roles:
            tree = plain_derivation(tree)
        if len(words) == len(tokens):
            return tree
        return self._punctuated(sentence, tree, [Derivation(PUNCTUATION, word=word, tag=tag) for word, tag in tokens])

    def _tokens(self, sentence: int) -> slice:
        return slice(self._token_starts[sentence], self._token_starts[sentence + 1])

    def _word_positions(self, sentence: int) -> list[int]:
        starts = self._layout.word_starts
        positions: list[int] = self._layout.word_positions[starts[sentence] : starts[sentence + 1]].tolist()
        return positions

    def _punctuated(self, sentence: int, tree: Derivation, marks: list[Derivation]) -> Derivation:
        """`marks` has a leaf for every token. Those in the gaps between the words are used."""
        words = [-1, *self._word_positions(sentence), len(marks)]
        return with_punctuation(tree, [marks[before + 1 : after] for before, after in pairwise(words)])
