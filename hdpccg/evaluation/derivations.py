"""Scores parses against a treebank of derivations, categories or predicate-argument dependencies."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdpccg.corpus.reconstructed import with_derivations
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.shapes import is_mark
from hdpccg.errors import InputError
from hdpccg.evaluation.alignment import aligned
from hdpccg.evaluation.parts import MEASURE_NAMES, parts_of

_BAND = 10
_SHUFFLES = 10_000


@dataclass
class Comparison:
    lengths: NDArray[np.int64]
    complete: NDArray[np.bool_]
    counts: dict[str, NDArray[np.int64]]
    """By measure, [sentence, 3]: the parts that match, the gold ones and the predicted ones."""
    reconstructed: int

    @classmethod
    def of(
        cls, gold: Iterable[Sentence], predicted: Iterable[Sentence], max_length: int | None, punctuation: bool
    ) -> Comparison:
        rows, counts, reconstructed = [], [], 0
        for expected, found in aligned(with_derivations(gold), predicted):
            if len(found.words) <= (max_length or len(found.words)):
                is_scored = [punctuation or not is_mark(word) for word in found.words]
                wanted, got = (parts_of(each, is_scored, expected.formalism) for each in (expected, found))
                if not (shared := wanted.keys() & got.keys()):
                    cause = f"there is nothing here to compare with the gold sentence ({expected.place})"
                    raise found.error(0, f"{cause}; parse with format=jsonl, which keeps the derivations")
                counts.append(
                    {key: ((wanted[key] & got[key]).total(), wanted[key].total(), got[key].total()) for key in shared}
                )
                rows.append((len(found.words), found.complete is not False))
                reconstructed += expected.reconstructed
        if not rows:
            raise InputError("there is no sentence to score" + (f" at max_length={max_length}" if max_length else ""))
        measured = [key for key in MEASURE_NAMES if all(key in each for each in counts)]
        lengths, complete = np.array(rows).T
        tables = {key: np.array([each[key] for each in counts]) for key in measured}
        return cls(lengths, complete.astype(bool), tables, reconstructed)

    def report(self) -> dict[str, Any]:
        """Percentages over all sentences, parsed or not, and again for each band of lengths."""
        bands = (self.lengths - 1) // _BAND
        by_length = [
            {"min_length": band * _BAND + 1, "max_length": (band + 1) * _BAND, **self._figures(bands == band)}
            for band in np.unique(bands).tolist()
        ]
        return self._figures(bands >= 0) | {"reconstructed": self.reconstructed, "by_length": by_length}

    def _figures(self, chosen: NDArray[np.bool_]) -> dict[str, Any]:
        figures: dict[str, Any] = {
            "sentences": int(chosen.sum()),
            "words": int(self.lengths[chosen].sum()),
            "coverage": 100 * float(self.complete[chosen].mean()),
        }
        for key, table in self.counts.items():
            hits, gold, predicted = table[chosen].sum(0).tolist()
            if key == "categories":
                figures[key] = 100 * hits / gold
            elif gold or predicted:
                shares = hits / max(1, predicted), hits / max(1, gold), 2 * hits / (gold + predicted)
                figures[key] = {
                    name: 100 * share for name, share in zip(("precision", "recall", "f1"), shares, strict=True)
                }
            if key == "unlabelled":
                figures["complete_match"] = 100 * float((table[chosen] == table[chosen, :1]).all(1).mean())
        return figures

    def significance(self, other: Comparison) -> dict[str, dict[str, float]]:
        """Stratified shuffling (Cohen 1995): how often swapping the two parses of random sentences moves F1 as far."""
        tests = {}
        for key in filter(other.counts.__contains__, self.counts):
            ours, theirs = self.counts[key], other.counts[key]
            if ours.any() and theirs.any():
                kinds, sizes = np.unique(theirs - ours, axis=0, return_counts=True)  # alike sentences are drawn at once
                moved = np.random.default_rng(0).binomial(sizes, 0.5, (_SHUFFLES, len(sizes))) @ kinds
                observed = float(_f1(ours.sum(0)) - _f1(theirs.sum(0)))
                shuffled = _f1(ours.sum(0) + moved) - _f1(theirs.sum(0) - moved)
                as_far = int((abs(shuffled) >= abs(observed) - 1e-9).sum())
                tests[key] = {"difference": observed, "p": (as_far + 1) / (_SHUFFLES + 1)}
        return tests


def headline(figure: float | dict[str, float]) -> float:
    """One number for a measure of a report."""
    return figure["f1"] if isinstance(figure, dict) else figure


def _f1(counts: NDArray[np.int64]) -> Any:
    return 200 * counts[..., 0] / (counts[..., 1] + counts[..., 2]).clip(min=1)
