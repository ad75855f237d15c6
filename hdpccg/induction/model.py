"""A learned grammar with its weights."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

from torch.nn.functional import pad

from hdpccg.chart.grammar import Grammar
from hdpccg.corpus.tagsets import Tagset
from hdpccg.induction.events import Events


@dataclass(frozen=True)
class InducedModel:
    tagset: Tagset
    tags: list[str]
    grammar: Grammar
    weights: Events
    counts: Events
    """The expected counts that the weights were estimated from."""
    coordination: str

    def weights_for(self, tags: Sequence[str]) -> Events:
        """The weights with one lexical row for each of `tags`; a tag not seen in training has no category."""
        row_of = {tag: row for row, tag in enumerate(self.tags)}
        rows = [row_of.get(self.tagset.canonical(tag), -1) for tag in tags]
        return self.weights._replace(lexical=pad(self.weights.lexical, (0, 0, 0, 1), value=-inf)[rows])

    def category_counts(self) -> dict[str, dict[str, float]]:
        """The expected tokens of each category, by tag; commonest tags and categories first."""
        names = [str(category) for category in self.grammar.lexical_categories]
        rows = sorted(zip(self.tags, self.counts.lexical.tolist(), strict=True), key=lambda row: -sum(row[1]))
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
