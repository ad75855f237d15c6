"""The baseline for word ordering: beam search under a Kneser-Ney trigram model, with unigram future costs."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import chain, product

import numpy as np

from hdpccg.corpus.shapes import shape

_START, _END, _DISCOUNT = "\tstart", "\tend", 0.8


class Trigrams:
    def __init__(self, sentences: Sequence[Sequence[str]]) -> None:
        self._common = {word for word, count in Counter(chain(*sentences)).items() if count > 1}
        self._unigrams: Counter[str] = Counter()
        self._after: defaultdict[tuple[str, ...], Counter[str]] = defaultdict(Counter)
        for words in sentences:
            names = [_START, _START, *map(self._name, words), _END]
            self._unigrams.update(names[2:])
            for first, second, third in zip(names, names[1:], names[2:], strict=False):
                # A lower order counts the contexts that a word continues, and not its occurrences.
                for context in (first, second), (second,), ():
                    self._after[context][third] += 1
                    if self._after[context][third] > 1 and second != _START:
                        break
        self._totals = {context: counts.total() for context, counts in self._after.items()}

    def _name(self, word: str) -> str:
        return word if word in self._common else f"\t{shape(word)[:2]} {word[-2:] * word.islower()}"

    def _interpolated(self, context: tuple[str, ...], names: list[str], lower: np.ndarray) -> np.ndarray:
        if context not in self._totals:
            return lower
        counts = self._after[context]
        seen = (np.array([counts[name] for name in names]) - _DISCOUNT).clip(min=0)
        return (seen + _DISCOUNT * len(counts) * lower) / self._totals[context]

    def _log_probabilities(self, names: list[str]) -> np.ndarray:
        """[first, second, third]."""
        unigram = self._interpolated((), names, np.full(len(names), 1 / len(self._unigrams)))
        bigrams = [self._interpolated((second,), names, unigram) for second in names]
        pairs = product(names, zip(names, bigrams, strict=True))
        rows = [self._interpolated((first, second), names, lower) for first, (second, lower) in pairs]
        return np.log(rows).reshape((len(names),) * 3)

    def order(self, bag: Sequence[str], beam: int) -> list[str]:
        words, copies = np.unique(bag, return_counts=True)
        names, size = list(map(self._name, words.tolist())), len(words)
        table = self._log_probabilities([*names, _START, _END])
        # Each word earns back its unigram cost, or the search would put off the rare ones.
        table[..., :size] -= np.log([self._unigrams[name] + 1 for name in names])
        codes = np.random.default_rng(0).integers(0, 1 << 40, size)
        paths, left, scores = np.full((1, 2), size), copies[None], np.zeros(1)
        for _ in bag:
            rows, added = np.nonzero(left)
            totals = scores[rows] + table[paths[rows, -2], paths[rows, -1], added]
            states = (((left @ codes)[rows] - codes[added]) * 257 + paths[rows, -1]) * 257 + added
            ranked = np.argsort(-totals, kind="stable")[: 2 * beam]
            kept = ranked[np.sort(np.unique(states[ranked], return_index=True)[1])[:beam]]
            paths, left, scores = np.column_stack((paths[rows[kept]], added[kept])), left[rows[kept]], totals[kept]
            left[np.arange(len(kept)), added[kept]] -= 1
        return words[paths[(scores + table[paths[:, -2], paths[:, -1], -1]).argmax(), 2:]].tolist()
