"""The whole M-step: the Argument Model over tags, words backed off to their tags, and the fixed prior.

A leaf's weight is a product of three things:

    p(leaf, tag | category)      from the Argument Model, which sees only tags
    p(word | tag, category)      for the words that have a type of their own; otherwise 1
    the prior's potential        of the category, for the tag or word
"""

from __future__ import annotations

import torch
from jaxtyping import Float
from torch import Tensor

from hdpccg.chart.scores import sum_into
from hdpccg.corpus.vocabulary import Vocabulary
from hdpccg.models.induction.argument_model import ArgumentModel
from hdpccg.models.induction.events import Events
from hdpccg.models.induction.initial_grammar import InitialGrammar
from hdpccg.models.induction.settings import ModelSettings


class MStep:
    """Turns expected counts by token type into log weights by token type.

    Args:
        initial: the grammar and its prior.
        vocabulary: which says each type's tag.
        initial_counts: the expected counts under the prior alone.
        settings: `model.*`.
    """

    def __init__(
        self, initial: InitialGrammar, vocabulary: Vocabulary, initial_counts: Events, settings: ModelSettings
    ) -> None:
        self._prior = initial.prior
        self._initial_counts = initial_counts
        self._tag_count = len(vocabulary.tags)
        self._tag_of = torch.from_numpy(vocabulary.tag_of).to(initial_counts.rule.device)
        self._concentration = settings.word_concentration
        by_tag = initial_counts._replace(lexical=self._summed_by_tag(initial_counts.lexical))
        self._argument_model = ArgumentModel(initial.grammar, by_tag, settings)

    def initial_weights(self) -> Events:
        """At first a word says nothing about its category that its tag does not."""
        words = self._word_given_tag(self._initial_counts.lexical)
        return self._combined(self._argument_model.initial_weights(), words.log())

    def weights(self, counts: Events) -> Events:
        """The next weights. p(word | tag, category) is the posterior mean of a DP whose base is p(word | tag)."""
        by_tag = self._summed_by_tag(counts.lexical)
        posterior = counts.lexical + self._concentration * self._word_given_tag(counts.lexical)
        words = posterior / (by_tag[self._tag_of] + self._concentration)
        return self._combined(self._argument_model.weights(counts._replace(lexical=by_tag)), words.log())

    def _summed_by_tag(self, by_type: Tensor) -> Tensor:
        return sum_into(self._tag_count, self._tag_of, by_type)

    def _word_given_tag(self, counts: Float[Tensor, "type category"]) -> Float[Tensor, "type 1"]:
        """One more of each type leaves room for unseen words."""
        totals = counts.sum(1, keepdim=True) + 1
        return totals / self._summed_by_tag(totals)[self._tag_of]

    def _combined(self, by_tag: Events, log_words: Tensor) -> Events:
        return Events(
            lexical=by_tag.lexical[self._tag_of] + log_words + self._prior.lexical,
            rule=by_tag.rule + self._prior.rule,
            root=by_tag.root + self._prior.root,
        )
