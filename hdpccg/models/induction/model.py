"""A learned grammar with its weights."""

from __future__ import annotations

from dataclasses import dataclass

import torch

from hdpccg.chart.grammar import Grammar
from hdpccg.chart.scores import sum_into
from hdpccg.corpus.vocabulary import Vocabulary
from hdpccg.models.induction.events import Events
from hdpccg.models.induction.settings import Conventions


@dataclass(frozen=True)
class InducedModel:
    """All that parsing needs, and all that training needs to go on."""

    vocabulary: Vocabulary
    grammar: Grammar
    conventions: Conventions
    weights: Events
    """In logs, with the prior included."""
    counts: Events
    """The expected counts that the weights were estimated from."""

    def category_counts(self) -> dict[str, dict[str, float]]:
        """The expected tokens of each category, by tag; commonest tags and categories first."""
        names = [str(category) for category in self.grammar.lexical_categories]
        tags = self.vocabulary.tags
        by_tag = sum_into(len(tags), torch.from_numpy(self.vocabulary.tag_of), self.counts.lexical.cpu())
        counts = {}
        for tag, row in sorted(zip(tags, by_tag.tolist(), strict=True), key=lambda pair: -sum(pair[1])):
            commonest_first = sorted(zip(row, names, strict=True), reverse=True)
            counts[tag] = {name: count for count, name in commonest_first if count}
        return counts

    def lexicon(self) -> dict[str, list[tuple[str, float]]]:
        """Each tag's categories with their shares of its tokens, commonest first."""
        return {
            tag: [(name, count / sum(counts.values())) for name, count in counts.items()]
            for tag, counts in self.category_counts().items()
        }
