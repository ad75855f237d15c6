"""One analysis of each sentence of a batch.

Building a tree of Python objects takes several times as long as finding it, and many callers want only the heads. So
a decoder leaves its results in whatever flat form its engine has, in a subclass of `Analyses`, and a `Parse` asks for
one sentence's heads, categories or derivation when its user does.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import inf

import numpy as np

from hdpccg.corpus.sentence import Phrase, Tokens, bare_label
from hdpccg.grammar.categories import UNKNOWN
from hdpccg.grammar.derivations import Derivation, glue


class Analyses:
    """The best parse of each sentence, or each one's second best, and so on. Sentences are known by their position.

    A simple decoder uses this class as it is, and calls `set_derivation` for the sentences that it can parse. The
    others get a flat tree and count as incomplete. A fast one overrides `build_derivation`, and whichever of the other
    queries it can answer without a tree.

    >>> analyses = Analyses([[("Dogs", "NOUN"), ("bark", "VERB")]])
    >>> analyses.heads(0), analyses.categories(0), analyses.log_probs.tolist()
    ([0, 1], ['X', 'X'], [-inf])
    """

    def __init__(self, sentences: Sequence[Tokens], formalism: str = "ccg") -> None:
        self.sentences = sentences
        self.formalism = formalism
        self.log_probs = np.full(len(sentences), -inf)
        """The model's score for each analysis; -inf where it is not a whole derivation."""
        self._derivations: dict[int, Derivation] = {}

    def set_derivation(self, sentence: int, derivation: Derivation, log_prob: float) -> None:
        """Record a sentence's derivation, whose leaves have its words and tags."""
        self._derivations[sentence] = derivation
        self.log_probs[sentence] = log_prob

    def derivation(self, sentence: int) -> Derivation | None:
        """The sentence's tree, which is built once. It is None only for a sentence with no tokens."""
        if sentence not in self._derivations and self.sentences[sentence]:
            self._derivations[sentence] = self.build_derivation(sentence)
        return self._derivations.get(sentence)

    def build_derivation(self, sentence: int) -> Derivation:
        """Make the tree of a sentence that has none yet. Here it is the last resort: all words under the first."""
        leaves = [Derivation(UNKNOWN, word=word, tag=tag) for word, tag in self.sentences[sentence]]
        return glue(leaves, head=0)

    def own_tags(self, sentence: int) -> list[tuple[str, str]] | None:
        """Each token's tag and features, if the sentence came without tags and the model has given it some."""
        return None

    def tags(self, sentence: int) -> list[str]:
        """Each token's tag, as it was given or else as the model gave it."""
        own = self.own_tags(sentence)
        return [tag for _, tag in self.sentences[sentence]] if own is None else [tag for tag, _ in own]

    def heads(self, sentence: int) -> list[int]:
        """Each token's head, from 1, with 0 for the root."""
        tree = self.derivation(sentence)
        return [] if tree is None else tree.heads()

    def labels(self, sentence: int) -> list[str]:
        """Each token's relation to its head. Here, all that is told apart is the root and punctuation."""
        return list(map(bare_label, self.heads(sentence), self.categories(sentence)))

    def categories(self, sentence: int) -> list[str]:
        """Each token's lexical category."""
        tree = self.derivation(sentence)
        return [] if tree is None else [str(leaf.category) for leaf in tree.leaves()]

    def confidences(self, sentence: int) -> list[float] | None:
        """The marginal probability of each token's category, or None if these were not computed."""
        return None

    def phrases(self, sentence: int) -> list[Phrase] | None:
        """A Penn-style tree over the same words, or None if the model predicts none."""
        return None
