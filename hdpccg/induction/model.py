"""A learned grammar with its weights."""

from __future__ import annotations

from dataclasses import dataclass

import torch

from hdpccg.chart.grammar import Grammar
from hdpccg.chart.scores import sum_into
from hdpccg.corpus.vocabulary import Vocabulary
from hdpccg.induction.events import Events
from hdpccg.induction.settings import Conventions


@dataclass(frozen=True)
class InducedModel:
    vocabulary: Vocabulary
    grammar: Grammar
    conventions: Conventions
    weights: Events
    counts: Events
    """The expected counts that the weights were estimated from."""

    def category_counts(self) -> dict[str, dict[str, float]]:
        """The expected tokens of each category, by tag; commonest tags and categories first."""
        names = [str(category) for category in self.grammar.lexical_categories]
        tags = self.vocabulary.tags
        by_tag = sum_into(len(tags), torch.from_numpy(self.vocabulary.tag_of), self.counts.lexical.cpu())
        rows = sorted(zip(tags, by_tag.tolist(), strict=True), key=lambda row: -sum(row[1]))
        return {
            tag: {name: count for count, name in sorted(zip(row, names, strict=True), reverse=True) if count}
            for tag, row in rows
        }

    def lexicon(self) -> dict[str, list[tuple[str, float]]]:
        """The same as shares of each tag's tokens."""
        return {
            tag: [(name, count / sum(counts.values())) for name, count in counts.items()]
            for tag, counts in self.category_counts().items()
        }
