"""A refined model's parses. They are heads and labels, until someone asks for categories or a derivation."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf

import numpy as np

from hdpccg.arrays import bounds_of
from hdpccg.corpus.sentence import Tokens, with_features
from hdpccg.corpus.tagsets import Tagset
from hdpccg.decoding.analyses import Analyses
from hdpccg.grammar.conversion.attachment import DependencyTree, Word
from hdpccg.grammar.conversion.spines import Spines
from hdpccg.grammar.derivations import Derivation
from hdpccg.models.refined.labels import LabelSet


class ArcAnalyses(Analyses):
    """The decoder fills its flat arrays. A sentence that it leaves out has a flat tree, as in the base class."""

    def __init__(self, sentences: Sequence[Tokens], labels: LabelSet, tagset: Tagset, confidences: bool) -> None:
        super().__init__(sentences)
        self._labels = labels
        self._tagset = tagset
        self.bounds = bounds_of(sentences)
        self.all_heads = np.zeros(self.bounds[-1], np.int64)
        self.all_labels = np.zeros_like(self.all_heads)
        self.all_confidences = np.zeros(self.bounds[-1]) if confidences else None

    def heads(self, sentence: int) -> list[int]:
        if not self._is_parsed(sentence):
            return super().heads(sentence)
        heads: list[int] = self.all_heads[self._tokens(sentence)].tolist()
        return heads

    def labels(self, sentence: int) -> list[str]:
        if not self._is_parsed(sentence):
            return super().labels(sentence)
        return [self._labels.names[label] for label in self.all_labels[self._tokens(sentence)].tolist()]

    def categories(self, sentence: int) -> list[str]:
        if not self._is_parsed(sentence) or sentence in self._derivations:
            return super().categories(sentence)
        return list(map(str, self._spines(sentence).categories))

    def confidences(self, sentence: int) -> list[float] | None:
        return None if self.all_confidences is None else self.all_confidences[self._tokens(sentence)].tolist()

    def build_derivation(self, sentence: int) -> Derivation:
        if not self._is_parsed(sentence):
            return super().build_derivation(sentence)
        return self._spines(sentence).derivation([tag for _, tag in self.sentences[sentence]])

    def _spines(self, sentence: int) -> Spines:
        relations = [self._labels.relations[label] for label in self.all_labels[self._tokens(sentence)].tolist()]
        words = [
            Word(word, self._tagset[tag].word_class, relation, *features)
            for (word, tag, *features), relation in zip(with_features(self.sentences[sentence]), relations, strict=True)
        ]
        return Spines(DependencyTree(self.heads(sentence), words), is_plain=True)

    def _is_parsed(self, sentence: int) -> bool:
        return bool(self.log_probs[sentence] > -inf)

    def _tokens(self, sentence: int) -> slice:
        return slice(self.bounds[sentence], self.bounds[sentence + 1])
