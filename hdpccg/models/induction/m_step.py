"""The whole M-step: the Argument Model over tags, words backed off to their tags, and the fixed prior.

A leaf's weight is a product of three things:

    p(leaf, tag | category)      from the Argument Model, which sees only tags
    p(type | tag, category)      from the word model; 1 if a tag has no types below it
    the prior's potential        of the category, for the tag or word
"""

from __future__ import annotations

import torch
from torch import Tensor

from hdpccg.chart.scores import sum_into
from hdpccg.corpus.vocabulary import Vocabulary
from hdpccg.models.induction.argument_model import ArgumentModel
from hdpccg.models.induction.events import Events
from hdpccg.models.induction.initial_grammar import InitialGrammar
from hdpccg.models.induction.settings import ModelSettings
from hdpccg.models.induction.word_model import WordModel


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
        self._word_model = WordModel(vocabulary, settings.word_concentration, self._tag_of.device)
        by_tag = initial_counts._replace(lexical=self._summed_by_tag(initial_counts.lexical))
        self._argument_model = ArgumentModel(initial.grammar, by_tag, settings)

    def initial_weights(self) -> Events:
        """At first a word says nothing about its category that its tag does not."""
        words = self._word_model.log_base(self._initial_counts.lexical)
        return self._combined(self._argument_model.initial_weights(), words)

    def weights(self, counts: Events) -> Events:
        """The next weights."""
        by_tag = counts._replace(lexical=self._summed_by_tag(counts.lexical))
        return self._combined(self._argument_model.weights(by_tag), self._word_model.log_probabilities(counts.lexical))

    def _summed_by_tag(self, by_type: Tensor) -> Tensor:
        return sum_into(self._tag_count, self._tag_of, by_type)

    def _combined(self, by_tag: Events, log_words: Tensor) -> Events:
        return Events(
            lexical=by_tag.lexical[self._tag_of] + log_words + self._prior.lexical,
            rule=by_tag.rule + self._prior.rule,
            root=by_tag.root + self._prior.root,
        )
