"""Attachment accuracy by sentence length, beside the neighbour baselines.

directed          the word has its gold head
labelled          that, and its gold relation, less any subtype (LAS); only where both sides have relations
undirected        the word has its gold head, or the gold tree has the same arc the other way round
left_neighbour    what attaching every word to the one before it would score
right_neighbour   likewise, to the one after it
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any, Final

import numpy as np

from hdpccg.arrays import Bools, Ints, positions_in_runs, starts_of

MEASURES: Final = ("directed", "undirected", "left_neighbour", "right_neighbour")
_WORDS, _DIRECTED = 0, 1  # the first two columns of a sentence's counts; the other measures follow
_LABELLED = -1  # and the last
_RESAMPLES = 2000
_LENGTH_LIMITS = (10, 15, 20, 40)  # those that the literature on induction reports


class Attachment:
    """Collects sentences, and reports percentages of words.

    >>> attachment = Attachment()
    >>> attachment.add(np.array([2, 0]), np.array([0, 1]), np.array([2]), np.array([0, 1]), ["NOUN", "VERB"])
    >>> attachment.report()["directed"], attachment.report()["undirected"]
    (0.0, 50.0)
    """

    def __init__(self) -> None:
        self._counts = [np.empty((0, 2 + len(MEASURES)), np.int32)]
        self._words_by_tag: Counter[str] = Counter()
        self._hits_by_tag: Counter[str] = Counter()

    def add(
        self,
        gold: Ints,
        predicted: Ints,
        lengths: Ints,
        tags: Ints,
        tag_names: Sequence[str],
        labels_agree: Bools | bool = False,
    ) -> None:
        """Count sentences of one word or more, laid end to end.

        Args:
            gold: each word's head. Heads count from 1 in each sentence, with 0 for the root.
            predicted: likewise.
            lengths: of the sentences.
            tags: each word's position in `tag_names`.
            tag_names: for the figures by tag.
            labels_agree: whether each word has its gold relation.
        """
        starts = starts_of(lengths)
        own_number = positions_in_runs(lengths) + 1
        is_right = predicted == gold
        gold_head_of_predicted = gold[np.repeat(starts, lengths) + predicted - 1]
        is_reversed = (predicted > 0) & (gold_head_of_predicted == own_number)
        is_last = own_number == np.repeat(lengths, lengths)
        next_number = np.where(is_last, 0, own_number + 1)
        columns = (
            np.ones_like(is_right),
            is_right,
            is_right | is_reversed,
            gold == own_number - 1,
            gold == next_number,
            is_right & labels_agree,
        )
        self._counts.append(np.add.reduceat(np.stack(columns, 1), starts, dtype=np.int32))
        self._words_by_tag.update(dict(zip(tag_names, np.bincount(tags).tolist(), strict=False)))
        self._hits_by_tag.update(dict(zip(tag_names, np.bincount(tags[is_right]).tolist(), strict=False)))

    def report(self, labelled: bool = False) -> dict[str, Any]:
        """The figures of all sentences, then `by_length` (up to each limit) and `by_tag`. Empty if there are none."""
        counts = np.concatenate(self._counts)
        if not len(counts):
            return {}
        lengths = counts[:, _WORDS]
        longest = int(lengths.max())
        limits = [limit for limit in _LENGTH_LIMITS if lengths.min() <= limit < longest] + [longest]
        return {
            **_figures(counts, labelled),
            "by_length": [{"max_length": limit, **_figures(counts[lengths <= limit], labelled)} for limit in limits],
            "by_tag": {
                tag: {"words": words, "directed": 100 * self._hits_by_tag[tag] / words}
                for tag, words in self._words_by_tag.most_common()
                if words
            },
        }


def _figures(counts: Ints, labelled: bool) -> dict[str, Any]:
    words, *hits = counts.sum(0, dtype=np.int64).tolist()
    shares = {name: 100 * count / words for name, count in zip(MEASURES, hits[:_LABELLED], strict=True)}
    if labelled:
        shares["labelled"] = 100 * hits[_LABELLED] / words
    interval = _bootstrap_interval(counts[:, [_WORDS, _DIRECTED]])
    return {"sentences": len(counts), "words": words, **shares, "directed_interval": interval}


def _distinct_pairs(pairs: Ints) -> tuple[Ints, Ints]:
    """In ascending order, with how often each occurs. NumPy sorts numbers far quicker than rows."""
    shape = tuple(pairs.max(0) + 1)
    numbers, frequencies = np.unique(np.ravel_multi_index(tuple(pairs.T), shape), return_counts=True)
    return np.stack(np.unravel_index(numbers, shape), 1), frequencies


def _bootstrap_interval(words_and_hits: Ints) -> list[float]:
    """The central 95% over resamples of whole sentences.

    Many sentences have the same two counts. Drawing how often each distinct pair occurs is the same as drawing
    sentences, and takes no longer for a million of them.
    """
    distinct, frequencies = _distinct_pairs(words_and_hits)
    sentences = frequencies.sum()
    draws = np.random.default_rng(0).multinomial(sentences, frequencies / sentences, _RESAMPLES)
    words, hits = (draws @ distinct).T
    return [float(bound) for bound in np.percentile(100 * hits / words, (2.5, 97.5))]
