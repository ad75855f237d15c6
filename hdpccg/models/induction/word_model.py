"""p(type | tag, category): what a word's form, ending and spelling say about its category.

The types below a tag make a tree (`corpus/vocabulary.py`). A token starts at its tag, and at each node either stops or
goes on to a child. Each such choice is the posterior mean of a Dirichlet process, whose base is the same choice without
regard to the category. So a rare word behaves like its ending, and a rare ending like its form.
"""

from __future__ import annotations

import numpy as np
import torch
from jaxtyping import Float
from torch import Tensor

from hdpccg.chart.scores import sum_into
from hdpccg.corpus.vocabulary import Vocabulary

ByType = Float[Tensor, "type #category"]


class WordModel:
    """Turns expected counts by type into log probabilities, on one device."""

    def __init__(self, vocabulary: Vocabulary, concentration: float, device: torch.device) -> None:
        self._concentration = concentration
        parents = vocabulary.parents
        self._parents = torch.from_numpy(parents).to(device)
        self._tag_of = torch.from_numpy(vocabulary.tag_of).to(device)
        is_tag = parents < 0
        self._levels: list[Tensor] = []
        """The types that lie one, two and more steps below their tags."""
        level = np.flatnonzero(is_tag[parents] & ~is_tag)
        while len(level):
            self._levels.append(torch.from_numpy(level).to(device))
            level = np.flatnonzero(np.isin(parents, level))

    def log_probabilities(self, counts: ByType) -> ByType:
        """For each type and category. With no counts in a category, a type says nothing that its tag does not."""
        base = counts.sum(1, keepdim=True) + 1  # one more of each type leaves room for unseen words
        counts_below = self._with_descendants(counts)
        base_below = self._with_descendants(base)
        total = counts_below + self._concentration
        to_reach = torch.zeros_like(counts)
        for level in self._levels:
            parents = self._parents[level]
            share = base_below[level] / base_below[parents]
            step = (counts_below[level] + self._concentration * share) / total[parents]
            to_reach[level] = to_reach[parents] + step.log()
        to_stop = (counts + self._concentration * base / base_below) / total
        return to_reach + to_stop.log()

    def log_base(self, counts: ByType) -> ByType:
        """p(type | tag), as one column for all categories."""
        base = counts.sum(1, keepdim=True) + 1
        return (base / self._with_descendants(base)[self._tag_of]).log()

    def _with_descendants(self, own: ByType) -> ByType:
        total = own.clone()
        for level in reversed(self._levels):
            total += sum_into(len(own), self._parents[level], total[level])
        return total
