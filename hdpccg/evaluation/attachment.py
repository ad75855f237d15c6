"""Attachment accuracy by sentence length, beside the neighbour baselines."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

MEASURES: Final = ("directed", "undirected", "left_neighbour", "right_neighbour")
_RESAMPLES = 2000
_LENGTH_LIMITS = (10, 15, 20, 40)


class Attachment:
    """Collects sentences, and reports percentages of words."""

    def __init__(self) -> None:
        self._sentences = [np.empty((0, 1 + len(MEASURES)), np.int32)]  # words, then hits by measure
        self._words_by_tag: Counter[str] = Counter()
        self._hits_by_tag: Counter[str] = Counter()

    def add(
        self,
        gold: NDArray[Any],
        predicted: NDArray[Any],
        lengths: NDArray[Any],
        tags: NDArray[Any],
        tag_names: Sequence[str],
    ) -> None:
        """Sentences of one word or more, end to end. Heads count from 1 in each, with 0 for the root."""
        starts = np.cumsum(lengths) - lengths
        start = np.repeat(starts, lengths)
        number = np.arange(len(gold)) - start + 1
        directed = predicted == gold
        reversed_arc = (predicted > 0) & (gold[start + predicted - 1] == number)
        following = (number + 1) * (number < np.repeat(lengths, lengths))
        columns = np.ones_like(directed), directed, directed | reversed_arc, gold == number - 1, gold == following
        self._sentences.append(np.add.reduceat(np.stack(columns, 1), starts, dtype=np.int32))
        self._words_by_tag.update(dict(zip(tag_names, np.bincount(tags).tolist(), strict=False)))
        self._hits_by_tag.update(dict(zip(tag_names, np.bincount(tags[directed]).tolist(), strict=False)))

    def report(self) -> dict[str, Any]:
        """The figures of all sentences, then `by_length` (up to each limit) and `by_tag`. Empty if there are none."""
        table = np.concatenate(self._sentences)
        if not len(table):
            return {}
        lengths = table[:, 0]
        limits = [limit for limit in _LENGTH_LIMITS if lengths.min() <= limit < lengths.max()] + [int(lengths.max())]
        return {
            **_figures(table),
            "by_length": [{"max_length": limit, **_figures(table[lengths <= limit])} for limit in limits],
            "by_tag": {
                tag: {"words": words, "directed": 100 * self._hits_by_tag[tag] / words}
                for tag, words in self._words_by_tag.most_common()
                if words
            },
        }


def _figures(table: NDArray[np.int32]) -> dict[str, Any]:
    words, *hits = table.sum(0, dtype=np.int64).tolist()
    shares = {name: 100 * count / words for name, count in zip(MEASURES, hits, strict=True)}
    return {"sentences": len(table), "words": words, **shares, "directed_interval": _bootstrap_interval(table[:, :2])}


def _bootstrap_interval(words_and_hits: NDArray[np.int32]) -> list[float]:
    """The central 95% over resamples of whole sentences. Drawing counts of the distinct rows is the same, and quick."""
    kinds, counts = np.unique(words_and_hits, axis=0, return_counts=True)
    words, hits = (np.random.default_rng(0).multinomial(counts.sum(), counts / counts.sum(), _RESAMPLES) @ kinds).T
    return [float(bound) for bound in np.percentile(100 * hits / words, (2.5, 97.5))]
