"""The candidate forms of a lemma: those that the treebank has, or else those that lemmas like it take."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import Any, TypeAlias, TypeVar

from hdpccg.ordering.bags import Word

T = TypeVar("T")
Analysis: TypeAlias = tuple[str, str, str]
"""A tag, a fine tag and features, any of which may be empty."""
_MOST_FORMS, _LEAST_SHARE, _LONGEST_SUFFIX, _LEAST_LEMMAS = 3, 0.04, 4, 2
_CLOSED_CLASS, _NEARLY_ALL = 20, 0.8  # an analysis of so many tokens that are mostly one form needs no lemma


def likeliest(counts: Counter[T], most: int, share: float) -> list[T]:
    ranked = counts.most_common(most)
    return [item for item, count in ranked if count >= share * ranked[0][1]]


class Inflector:
    def __init__(self, counts: Iterable[tuple[str, str, str, str, str, int]]) -> None:
        """Rows of lemma, the three parts of an analysis, form and count, all but the analysis in lower case."""
        self.counts = list(counts)
        self._forms: defaultdict[str, defaultdict[Analysis, Counter[str]]] = defaultdict(lambda: defaultdict(Counter))
        self._by_analysis: defaultdict[Analysis, Counter[str]] = defaultdict(Counter)
        for lemma, tag, fine_tag, features, form, count in self.counts:
            self._forms[lemma][tag, fine_tag, features][form] += count
            self._by_analysis[tag, fine_tag, features][form] += count
        self._alike: dict[Analysis, Counter[str]] = {}
        self._known: dict[tuple[str, Analysis], list[str]] = {}

    @classmethod
    def of(cls, words: Iterable[Word]) -> Inflector:
        counts = Counter((word.lemma.lower(), *_analysis(word), word.text.lower()) for word in words if word.lemma)
        return cls((*key, count) for key, count in sorted(counts.items()))

    def to_json(self) -> list[Any]:
        return list(map(list, self.counts))

    @cached_property
    def _rules(self) -> dict[str, dict[Analysis, Counter[tuple[str, str]]]]:
        """By the end of a lemma: what to cut from it and what to add, with how many lemmas do so."""
        rules: defaultdict[str, defaultdict[Analysis, Counter[Any]]] = defaultdict(lambda: defaultdict(Counter))
        for lemma, tag, fine_tag, features, form, _ in self.counts:
            stem = _shared(lemma, form)
            for size in range(len(lemma) - stem, min(_LONGEST_SUFFIX, len(lemma)) + 1) if stem else ():
                rules[lemma[len(lemma) - size :]][tag, fine_tag, features][lemma[stem:], form[stem:]] += 1
        return dict(rules)

    def forms(self, word: Word) -> list[str]:
        """The likeliest first. They keep the lemma's capitals."""
        lemma, lower = word.lemma or "", (word.lemma or "").lower()
        key = lower, _analysis(word)
        if key not in self._known:
            seen = _fitting(self._forms.get(lower, {}), key[1])
            self._known[key] = likeliest(seen, _MOST_FORMS, _LEAST_SHARE) or [self._unseen(*key)]
        stems = (_shared(lower, form) * (len(lower) == len(lemma)) for form in self._known[key])
        return [lemma[:stem] + form[stem:] for stem, form in zip(stems, self._known[key], strict=True)]

    def _unseen(self, lemma: str, analysis: Analysis) -> str:
        """Treebanks differ over lemmas: that of "your" may be "you" or "your", and that of "better" may be itself."""
        if analysis not in self._alike:
            self._alike[analysis] = _fitting(self._by_analysis, analysis)
        alike = self._alike[analysis]
        if lemma in alike:
            return lemma
        if analysis[2] and lemma in self._forms and alike.total() >= _CLOSED_CLASS:
            form, count = max(alike.items(), key=lambda pair: pair[1])
            if count >= _NEARLY_ALL * alike.total():
                return form
        for size in range(min(_LONGEST_SUFFIX, len(lemma) - 1), -1, -1):
            rules = _fitting(self._rules.get(lemma[len(lemma) - size :], {}), analysis)
            for (cut, added), count in rules.most_common(1):
                if count >= _LEAST_LEMMAS:
                    return lemma.removesuffix(cut) + added
        return lemma

    def would_change(self, word: Word) -> bool:
        """Whether the word, as written, is a known lemma that does not look like this with its tags."""
        seen = _fitting(self._forms.get(word.text.lower(), {}), _analysis(word))
        return bool(seen) and word.text.lower() not in seen


def _shared(lemma: str, form: str) -> int:
    """The length of their common start."""
    differences = (at for at, (one, other) in enumerate(zip(lemma, form, strict=False)) if one != other)
    return next(differences, min(len(lemma), len(form)))


def _analysis(word: Word) -> Analysis:
    return word.tag or "", word.fine_tag or "", word.features or ""


def _fitting(options: dict[Analysis, Counter[T]], wanted: Analysis) -> Counter[T]:
    """The summed counts of the analyses that agree in their finest tag, and contradict least otherwise."""
    features = dict(pair.partition("=")[::2] for pair in wanted[2].split("|"))
    by_distance: defaultdict[int, Counter[T]] = defaultdict(Counter)
    for (tag, fine_tag, own), counts in options.items():
        if (fine_tag == wanted[1]) if fine_tag and wanted[1] else (wanted[0] in ("", tag, fine_tag) or not tag):
            pairs = (pair.partition("=") for pair in own.split("|"))
            clashes = sum(features.get(name, value) != value for name, _, value in pairs)
            # Without a fine tag, only the features tell a participle from a finite form.
            lacking = 0 if (fine_tag and wanted[1]) or not wanted[2] else sum(name not in own for name in features)
            by_distance[clashes + lacking + (wanted[0] not in ("", tag)) + ("Typo" in own)].update(counts)
    return by_distance[min(by_distance, default=0)]
