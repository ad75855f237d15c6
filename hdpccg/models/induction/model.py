"""A learned grammar with its weights."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import torch

from hdpccg.arrays import Bools
from hdpccg.chart.grammar import Grammar
from hdpccg.chart.scores import sum_into
from hdpccg.corpus.vocabulary import Vocabulary
from hdpccg.grammar.categories import Category
from hdpccg.models.induction.events import Events
from hdpccg.models.induction.roles.rules import RoleGrammar
from hdpccg.models.induction.roles.symbols import plain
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

    @property
    def has_roles(self) -> bool:
        """Whether the grammar's categories are the symbols of `roles/`."""
        return isinstance(self.grammar, RoleGrammar)

    @property
    def has_relations(self) -> bool:
        """Whether UD's relations fit the model's arcs. Those of the 2013 model do not."""
        return self.has_roles or self.conventions.content_heads

    @cached_property
    def leaf_categories(self) -> list[Category]:
        """The CCG category of each of the grammar's leaves. With roles, several leaves have the same."""
        return list(map(plain, self.grammar.lexical_categories))

    @cached_property
    def is_same_category(self) -> Bools:
        """[leaf, leaf]"""
        names = np.array(list(map(str, self.leaf_categories)))
        is_same: Bools = names[:, None] == names
        return is_same

    def category_counts(self) -> dict[str, dict[str, float]]:
        """The expected tokens of each category, by tag; commonest tags and categories first."""
        tags = self.vocabulary.tags
        by_tag = sum_into(len(tags), torch.from_numpy(self.vocabulary.tag_of), self.counts.lexical.cpu())
        counts = {}
        for tag, row in sorted(zip(tags, by_tag.tolist(), strict=True), key=lambda pair: -sum(pair[1])):
            by_name: defaultdict[str, float] = defaultdict(float)
            for category, count in zip(self.leaf_categories, row, strict=True):
                by_name[str(category)] += count
            commonest_first = sorted(((count, name) for name, count in by_name.items()), reverse=True)
            counts[tag] = {name: count for count, name in commonest_first if count}
        return counts

    def lexicon(self) -> dict[str, list[tuple[str, float]]]:
        """Each tag's categories with their shares of its tokens, commonest first."""
        return lexicon_of(self.category_counts())


def lexicon_of(category_counts: Mapping[str, Mapping[str, float]]) -> dict[str, list[tuple[str, float]]]:
    """The counts of each tag's categories as shares, in the same order."""
    return {
        tag: [(name, count / sum(counts.values())) for name, count in counts.items()]
        for tag, counts in category_counts.items()
    }
