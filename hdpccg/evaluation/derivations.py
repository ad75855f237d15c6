"""Scores parses against a treebank of derivations, categories or predicate-argument dependencies.

Every measure is an overlap of two multisets, which `parts.py` reads off the gold sentence and the parse. So three
counts for each sentence and measure are all that precision, recall, F1 and the significance test need.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hdpccg.arrays import Bools, Ints
from hdpccg.corpus.reconstructed import with_derivations
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.shapes import is_punctuation_mark
from hdpccg.errors import InputError
from hdpccg.evaluation.alignment import aligned
from hdpccg.evaluation.parts import MEASURE_NAMES, parts_of, simplified, simplified_categories
from hdpccg.evaluation.tokenisations import precision_recall_f1

_MATCHED, _GOLD, _PREDICTED = range(3)
_BAND_WIDTH = 10  # in words
_SHUFFLES = 10_000
_ROUNDING = 1e-9  # a shuffle that changes nothing must count as moving F1 just as far


@dataclass
class Comparison:
    """One set of parses, compared with the gold sentences."""

    lengths: Ints
    complete: Bools
    counts: dict[str, Ints]
    """By measure, [sentence, 3]: the parts that match, the gold ones and the predicted ones."""
    reconstructed: int
    """How many of the gold trees were built from their categories."""

    @classmethod
    def of(
        cls, gold: Iterable[Sentence], predicted: Iterable[Sentence], max_length: int | None, punctuation: bool
    ) -> Comparison:
        """Compare the sentences of at most `max_length` tokens, on every measure that all of them allow."""
        lengths = []
        complete = []
        counts = []
        reconstructed = 0
        for expected, found in aligned(with_derivations(gold), predicted):
            length = len((found or expected).words)
            if max_length is None or length <= max_length:
                lengths.append(length)
                complete.append(found is not None and found.complete is not False)
                counts.append(_counts_by_measure(expected, found, punctuation))
                reconstructed += expected.reconstructed
        if not lengths:
            raise InputError("there is no sentence to score" + (f" at max_length={max_length}" if max_length else ""))
        measured = [key for key in MEASURE_NAMES if all(key in each for each in counts)]
        tables = {key: np.array([each[key] for each in counts]) for key in measured}
        return cls(np.array(lengths), np.array(complete), tables, reconstructed)

    def report(self) -> dict[str, Any]:
        """Percentages over all sentences, parsed or not, and again for each band of lengths."""
        bands = (self.lengths - 1) // _BAND_WIDTH
        by_length = [
            {"min_length": band * _BAND_WIDTH + 1, "max_length": (band + 1) * _BAND_WIDTH}
            | self._figures(bands == band)
            for band in np.unique(bands).tolist()
        ]
        overall = self._figures(np.ones(len(bands), bool))
        return overall | {"reconstructed": self.reconstructed, "by_length": by_length}

    def _figures(self, chosen: Bools) -> dict[str, Any]:
        figures: dict[str, Any] = {
            "sentences": int(chosen.sum()),
            "words": int(self.lengths[chosen].sum()),
            "coverage": 100 * float(self.complete[chosen].mean()),
        }
        for key, counts in self.counts.items():
            matched, gold, predicted = counts[chosen].sum(0).tolist()
            if key in ("categories", "simplified_categories"):
                figures[key] = 100 * matched / max(1, gold)
            elif gold or predicted:
                figures[key] = precision_recall_f1(matched, gold, predicted)
            if key == "unlabelled":
                is_exact = (counts[:, _MATCHED] == counts[:, _GOLD]) & (counts[:, _MATCHED] == counts[:, _PREDICTED])
                figures["complete_match"] = 100 * float(is_exact[chosen].mean())
        return figures

    def significance(self, other: Comparison) -> dict[str, dict[str, float]]:
        """For each measure, our F1 less the other's, and the two-sided p of that difference."""
        return {
            key: _stratified_shuffling(ours, other.counts[key])
            for key, ours in self.counts.items()
            if key in other.counts and ours.any() and other.counts[key].any()
        }


def _counts_by_measure(
    expected: Sentence, found: Sentence | None, punctuation: bool
) -> dict[str, tuple[int, int, int]]:
    is_scored = [punctuation or not is_punctuation_mark(word) for word in (found or expected).words]
    gold = parts_of(expected, is_scored, expected.formalism)
    if found is None:
        if expected.formalism == "ccg" and expected.categories:
            gold["simplified_categories"] = simplified_categories(expected.categories, is_scored)
        return {key: (0, parts.total(), 0) for key, parts in gold.items()}
    predicted = parts_of(found, is_scored, expected.formalism)
    if expected.formalism == "ccg" and expected.categories and found.categories and _are_simple(found.categories):
        gold["simplified_categories"] = simplified_categories(expected.categories, is_scored)
        predicted["simplified_categories"] = simplified_categories(found.categories, is_scored)
    shared = gold.keys() & predicted.keys()
    if not shared:
        cause = f"there is nothing here to compare with the gold sentence ({expected.place})"
        raise found.error(0, f"{cause}; parse with format=jsonl, which keeps the derivations")
    return {key: ((gold[key] & predicted[key]).total(), gold[key].total(), predicted[key].total()) for key in shared}


def _are_simple(categories: list[str]) -> bool:
    """An induced parser's are. For any other, the gold categories are a fair test as they stand."""
    return all(simplified(category) == category for category in categories)


def _stratified_shuffling(ours: Ints, theirs: Ints) -> dict[str, float]:
    """How often swapping the two parses of random sentences moves F1 as far as it is apart (Cohen 1995).

    A swap adds the sentence's difference in counts to our totals and takes it from theirs. Sentences with the same
    difference are interchangeable, so a shuffle only draws how many of each kind are swapped.
    """
    our_totals = ours.sum(0)
    their_totals = theirs.sum(0)
    observed = float(_f1(our_totals) - _f1(their_totals))
    differences, frequencies = np.unique(theirs - ours, axis=0, return_counts=True)
    swapped = np.random.default_rng(0).binomial(frequencies, 0.5, (_SHUFFLES, len(frequencies)))
    moved = swapped @ differences
    shuffled = _f1(our_totals + moved) - _f1(their_totals - moved)
    as_far = int((abs(shuffled) >= abs(observed) - _ROUNDING).sum())
    return {"difference": observed, "p": (as_far + 1) / (_SHUFFLES + 1)}


def _f1(counts: Ints) -> Any:
    return 200 * counts[..., _MATCHED] / (counts[..., _GOLD] + counts[..., _PREDICTED]).clip(min=1)


def headline(figure: float | dict[str, float]) -> float:
    """One number for a measure of a report: its F1, or its share."""
    return figure["f1"] if isinstance(figure, dict) else figure
