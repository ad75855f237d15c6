"""The whole M-step: the Argument Model over tags, words backed off to their tags, and the fixed prior."""

from __future__ import annotations

import torch
from jaxtyping import Float
from torch import Tensor

from hdpccg.chart.scores import sum_into
from hdpccg.corpus.vocabulary import Vocabulary
from hdpccg.induction.argument_model import ArgumentModel
from hdpccg.induction.events import Events
from hdpccg.induction.settings import ModelSettings
from hdpccg.induction.survey import Candidate


class MStep:
    def __init__(self, candidate: Candidate, vocabulary: Vocabulary, survey: Events, settings: ModelSettings) -> None:
        self._prior, self._survey, self._tags = candidate.prior, survey, len(vocabulary.tags)
        self._tag_of = torch.from_numpy(vocabulary.tag_of).to(survey.rule.device)
        self._concentration = settings.word_concentration
        self._by_tag = ArgumentModel(candidate.grammar, survey._replace(lexical=self._summed(survey.lexical)), settings)

    def _summed(self, by_type: Tensor) -> Tensor:
        return sum_into(self._tags, self._tag_of, by_type)

    def initial_weights(self) -> Events:
        """At first a word says nothing about its category that its tag does not."""
        return self._combined(self._by_tag.initial_weights(), self._word_base(self._survey.lexical).log())

    def weights(self, counts: Events) -> Events:
        """p(word | tag, category) is the posterior mean of a DP whose base is p(word | tag)."""
        by_tag = self._summed(counts.lexical)
        posterior = counts.lexical + self._concentration * self._word_base(counts.lexical)
        words = posterior / (by_tag[self._tag_of] + self._concentration)
        return self._combined(self._by_tag.weights(counts._replace(lexical=by_tag)), words.log())

    def _word_base(self, counts: Float[Tensor, "type category"]) -> Float[Tensor, "type 1"]:
        """One more of each type leaves room for unseen words."""
        totals = counts.sum(1, keepdim=True) + 1
        return totals / self._summed(totals)[self._tag_of]

    def _combined(self, by_tag: Events, words: Tensor) -> Events:
        prior = self._prior
        return Events(
            by_tag.lexical[self._tag_of] + words + prior.lexical, by_tag.rule + prior.rule, by_tag.root + prior.root
        )
