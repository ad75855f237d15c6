"""A treebank model's parses, kept as the numbers of their productions until someone asks for a tree."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hdpccg.arrays import Floats, Ints
from hdpccg.corpus.sentence import Phrase, Tokens
from hdpccg.decoding.analyses import Analyses
from hdpccg.grammar.derivations import Derivation
from hdpccg.supervised.best import Found
from hdpccg.supervised.model import TreebankModel

_NO_SPANS = np.empty((0, 3), int)


class ForestAnalyses(Analyses):
    """The decoder fills the three dictionaries, by sentence.

    One that is not in them gets the base class's flat tree.
    """

    def __init__(self, model: TreebankModel, sentences: Sequence[Tokens], with_confidences: bool) -> None:
        super().__init__(sentences, model.summary.formalism)
        self._model = model
        self.productions: dict[int, Ints] = {}
        """In postorder, for the sentences that have a derivation or fragments."""
        self.labelled_spans: dict[int, Ints] = {}
        """[span, 3]: the start, stop and latent label of each, in postorder, if the model has labels."""
        self.entry_probabilities: dict[int, Floats] | None = {} if with_confidences else None
        """Of each token's lexical entry, for the sentences that have a whole derivation."""

    def record(self, sentence: int, found: Found) -> None:
        """Keep what the search found for a sentence."""
        self.productions[sentence] = found.productions
        self.log_probs[sentence] = found.log_prob
        if self.entry_probabilities is not None and found.entry_probabilities is not None:
            self.entry_probabilities[sentence] = found.entry_probabilities

    def categories(self, sentence: int) -> list[str]:
        if sentence not in self.productions:
            return super().categories(sentence)
        entries = map(self._model.grammar.entry_of_production.__getitem__, self.productions[sentence].tolist())
        return list(filter(None, entries))

    def build_derivation(self, sentence: int) -> Derivation:
        if sentence not in self.productions:
            return super().build_derivation(sentence)
        words = (word for word, _ in self.sentences[sentence])
        leaves = map(self._model.summary.leaf, self.categories(sentence), words, self.tags(sentence))
        return self._model.grammar.derivation(self.productions[sentence].tolist(), leaves)

    def phrases(self, sentence: int) -> list[Phrase] | None:
        return self._model.phrases(self.labelled_spans.get(sentence, _NO_SPANS), self.sentences[sentence])

    def confidences(self, sentence: int) -> list[float] | None:
        if self.entry_probabilities is None:
            return None
        if sentence not in self.entry_probabilities:
            return [0.0] * len(self.sentences[sentence])
        return [min(1.0, probability) for probability in self.entry_probabilities[sentence].tolist()]
