"""A neural model's parses. Heads, labels and tags are in flat arrays, and a derivation is built when someone asks."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hdpccg.arrays import Floats, Ints, bounds_of
from hdpccg.corpus.converted import with_derivation
from hdpccg.corpus.sentence import BLANK, Sentence, Tokens
from hdpccg.grammar.derivations import Derivation
from hdpccg.grammar.projectivity import Label, with_moves_undone
from hdpccg.models.neural.model import NeuralModel
from hdpccg.models.neural.targets import FEATURES, LABEL, TAG
from hdpccg.neural.batches import NOT_GIVEN
from hdpccg.supervised.analyses import ForestAnalyses


class NeuralAnalyses(ForestAnalyses):
    """The decoder fills its arrays. A sentence with a score and no `productions` has its tree converted instead."""

    def __init__(self, model: NeuralModel, sentences: Sequence[Tokens], with_confidences: bool) -> None:
        super().__init__(model, sentences, with_confidences)
        self._classes = model.classes
        self.bounds = bounds_of(sentences)
        self.all_heads = np.zeros(self.bounds[-1], np.int64)
        """The derivation's, in the sentences that have a whole one."""
        self.all_classes = np.full((self.bounds[-1], LABEL + 1), NOT_GIVEN)
        """[token, column], as in `targets.py`. The entries are not kept here."""
        self.entry_distributions: dict[int, Floats] = {}
        """[word, entry]: the network's probabilities, for the sentences to be converted, if confidences are wanted."""

    def heads(self, sentence: int) -> list[int]:
        if not self._is_complete(sentence):
            return super().heads(sentence)
        heads: list[int] = self._of(sentence, self.all_heads).tolist()
        return with_moves_undone(heads, self._labels(sentence)) if self._classes.has_relations else heads

    def labels(self, sentence: int) -> list[str]:
        if not (self._classes.has_relations and self._is_complete(sentence)):
            return super().labels(sentence)
        return [label.relation for label in self._labels(sentence)]

    def own_tags(self, sentence: int) -> list[tuple[str, str]] | None:
        is_tagged = any(tag != BLANK for _, tag in self.sentences[sentence])
        return None if is_tagged or self._classes.tags == [BLANK] else self._predicted_tags(sentence) or None

    def confidences(self, sentence: int) -> list[float] | None:
        if sentence not in self.entry_distributions:
            return super().confidences(sentence)
        entries = map(self._model.grammar.entry_numbers.get, self.categories(sentence))
        pairs = zip(self.entry_distributions[sentence], entries, strict=True)
        return [0.0 if entry is None else float(distribution[entry]) for distribution, entry in pairs]

    def build_derivation(self, sentence: int) -> Derivation:
        if sentence in self.productions or not self._is_complete(sentence):
            return super().build_derivation(sentence)
        # The conversion goes by the network's tags, since those that were given may be of any tagset.
        tags, features = map(list, zip(*self._predicted_tags(sentence), strict=True))
        tree = Sentence(
            [word for word, _ in self.sentences[sentence]],
            tags,
            written_heads=list(map(str, self.heads(sentence))),
            own_labels=self.labels(sentence),
            own_features=features,
        )
        derivation = with_derivation(tree, leaf_tags=self.tags(sentence)).derivation
        assert derivation is not None
        return derivation

    def _predicted_tags(self, sentence: int) -> list[tuple[str, str]]:
        """Empty if the network has not seen the sentence."""
        classes = self._classes
        rows = self._of(sentence, self.all_classes)[:, [TAG, FEATURES]].tolist()
        return [(classes.tags[tag], classes.features[features]) for tag, features in rows if tag != NOT_GIVEN]

    def _labels(self, sentence: int) -> list[Label]:
        return [self._classes.labels[label] for label in self._of(sentence, self.all_classes)[:, LABEL].tolist()]

    def _is_complete(self, sentence: int) -> bool:
        return bool(self.log_probs[sentence] > -np.inf)

    def _of(self, sentence: int, by_token: Ints) -> Ints:
        return by_token[self.bounds[sentence] : self.bounds[sentence + 1]]
