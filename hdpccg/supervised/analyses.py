"""One parse of each sentence, kept as numbers until someone asks for its tree."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf

import numpy as np

from hdpccg.corpus.documents import Tokens
from hdpccg.corpus.sentence import Phrase
from hdpccg.forest.compiled import Floats, Ints
from hdpccg.forest.productions import Kind
from hdpccg.grammar.categories import UNKNOWN
from hdpccg.grammar.derivations import Derivation, glue
from hdpccg.supervised.model import TreebankModel


class ForestAnalyses:
    def __init__(self, model: TreebankModel, sentences: Sequence[Tokens]) -> None:
        self._model, self._sentences = model, sentences
        self.log_probs = np.full(len(sentences), -inf)
        self.productions: dict[int, Ints] = {}
        """In postorder, for the sentences that have a derivation or fragments."""
        self.spans: dict[int, Ints] = {}
        """The start, stop and latent label of each, in postorder."""
        self.entry_probabilities: dict[int, Floats] | None = None
        self._trees: dict[int, Derivation] = {}

    def categories(self, sentence: int) -> list[str]:
        if sentence not in self.productions:
            return [str(UNKNOWN)] * len(self._sentences[sentence])
        grammar, numbers = self._model.grammar, self.productions[sentence]
        lexical = numbers[grammar.table.kind[numbers] == Kind.LEXICAL]
        return [grammar.productions[number].left for number in lexical.tolist()]

    def derivation(self, sentence: int, tokens: Tokens) -> Derivation | None:
        if tokens and sentence not in self._trees:
            leaf, entries = self._model.profile.leaf, self.categories(sentence)
            leaves = [leaf(entry, *token) for entry, token in zip(entries, tokens, strict=True)]
            self._trees[sentence] = (
                self._model.grammar.derivation(self.productions[sentence].tolist(), iter(leaves))
                if sentence in self.productions
                else glue(leaves, 0)
            )
        return self._trees.get(sentence)

    def phrases(self, sentence: int) -> list[Phrase] | None:
        return self._model.phrases(self.spans.get(sentence, np.empty((0, 3), int)), self._sentences[sentence])

    def heads(self, sentence: int) -> list[int]:
        tree = self.derivation(sentence, self._sentences[sentence])
        return [] if tree is None else tree.heads()

    def confidences(self, sentence: int) -> list[float] | None:
        if self.entry_probabilities is None:
            return None
        found = self.entry_probabilities.get(sentence, np.zeros(len(self._sentences[sentence])))
        return [min(1.0, probability) for probability in found.tolist()]
