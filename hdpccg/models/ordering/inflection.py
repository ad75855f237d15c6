"""The candidate forms of a lemma. The search then picks among them.

They are the forms that the treebank has for the lemma under the closest analysis. For a lemma that it lacks, the form
comes from a suffix rule: what most lemmas with the same ending and analysis cut off and add.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from hdpccg.models.ordering.bags import Word

T = TypeVar("T")

_MOST_FORMS = 3
_LEAST_SHARE = 0.04  # of the commonest form's count
_LONGEST_ENDING = 4
_LEAST_LEMMAS = 2  # that must follow a rule, so that an irregular one makes none
# An analysis of so many tokens, of which nearly all are one form, gives that form whatever the lemma.
_CLOSED_CLASS, _NEARLY_ALL = 20, 0.8


class Analysis(NamedTuple):
    """What is known of a word's morphology. Whatever is not is empty."""

    tag: str
    fine_tag: str
    features: str

    @classmethod
    def of(cls, word: Word) -> Analysis:
        """What a word's constraints say."""
        return cls(word.tag or "", word.fine_tag or "", word.features or "")


class _SuffixRule(NamedTuple):
    cut: str
    added: str


def likeliest(counts: Counter[T], most: int, share: float) -> list[T]:
    """At most so many of the commonest items, and none with less than this share of the first one's count.

    >>> likeliest(Counter(a=100, b=10, c=1), most=3, share=0.05)
    ['a', 'b']
    """
    ranked = counts.most_common(most)
    return [item for item, count in ranked if count >= share * ranked[0][1]]


class Inflector:
    """`counts` has rows of lemma, the three parts of an analysis, form and count. Lemma and form are in lower case.

    >>> seen = [Word(f"{lemma}ed", "VERB", lemma=lemma, features="Tense=Past") for lemma in ("walk", "talk")]
    >>> Inflector.of(seen).forms(Word(lemma="bark", tag="VERB", features="Tense=Past"))
    ['barked']
    """

    def __init__(self, counts: Iterable[tuple[str, str, str, str, str, int]]) -> None:
        self.counts = list(counts)
        self._forms: defaultdict[str, defaultdict[Analysis, Counter[str]]] = defaultdict(lambda: defaultdict(Counter))
        self._forms_of_any_lemma: defaultdict[Analysis, Counter[str]] = defaultdict(Counter)
        for lemma, tag, fine_tag, features, form, count in self.counts:
            analysis = Analysis(tag, fine_tag, features)
            self._forms[lemma][analysis][form] += count
            self._forms_of_any_lemma[analysis][form] += count
        self._memo_by_analysis: dict[Analysis, Counter[str]] = {}
        self._memo: dict[tuple[str, Analysis], list[str]] = {}

    @classmethod
    def of(cls, words: Iterable[Word]) -> Inflector:
        """Learn from the training words that have a lemma."""
        counts = Counter((word.lemma.lower(), *Analysis.of(word), word.text.lower()) for word in words if word.lemma)
        return cls((*key, count) for key, count in sorted(counts.items()))

    def to_json(self) -> list[Any]:
        """The constructor's rows."""
        return list(map(list, self.counts))

    def forms(self, word: Word) -> list[str]:
        """The forms that the word's lemma may take, likeliest first. They keep the lemma's capitals."""
        lemma = word.lemma or ""
        lower = lemma.lower()
        analysis = Analysis.of(word)
        if (lower, analysis) not in self._memo:
            seen = _closest(self._forms.get(lower, {}), analysis)
            self._memo[lower, analysis] = likeliest(seen, _MOST_FORMS, _LEAST_SHARE) or [self._unseen(lower, analysis)]
        forms = self._memo[lower, analysis]
        if len(lower) != len(lemma):  # as with the Turkish İ, so positions in the one say nothing of the other
            return list(forms)
        stems = (_shared_start(lower, form) for form in forms)
        return [lemma[:stem] + form[stem:] for stem, form in zip(stems, forms, strict=True)]

    def would_change(self, word: Word) -> bool:
        """Whether the word, as written, is a known lemma that does not look like this with its tags."""
        seen = _closest(self._forms.get(word.text.lower(), {}), Analysis.of(word))
        return bool(seen) and word.text.lower() not in seen

    @cached_property
    def _rules(self) -> dict[str, dict[Analysis, Counter[_SuffixRule]]]:
        """By the end of a lemma, which must hold all that is cut: how many lemmas follow each rule."""
        rules: defaultdict[str, defaultdict[Analysis, Counter[Any]]] = defaultdict(lambda: defaultdict(Counter))
        for lemma, tag, fine_tag, features, form, _ in self.counts:
            stem = _shared_start(lemma, form)
            if stem:
                rule = _SuffixRule(lemma[stem:], form[stem:])
                for size in range(len(rule.cut), min(_LONGEST_ENDING, len(lemma)) + 1):
                    rules[_ending(lemma, size)][Analysis(tag, fine_tag, features)][rule] += 1
        return dict(rules)

    def _unseen(self, lemma: str, analysis: Analysis) -> str:
        """Treebanks differ over lemmas: that of "your" may be "you" or "your", and that of "better" may be itself."""
        if analysis not in self._memo_by_analysis:
            self._memo_by_analysis[analysis] = _closest(self._forms_of_any_lemma, analysis)
        alike = self._memo_by_analysis[analysis]
        if lemma in alike:
            return lemma
        if analysis.features and lemma in self._forms and alike.total() >= _CLOSED_CLASS:
            ((form, count),) = alike.most_common(1)
            if count >= _NEARLY_ALL * alike.total():
                return form
        for size in range(min(_LONGEST_ENDING, len(lemma) - 1), -1, -1):
            rules = _closest(self._rules.get(_ending(lemma, size), {}), analysis)
            for rule, lemmas in rules.most_common(1):
                if lemmas >= _LEAST_LEMMAS:
                    return lemma.removesuffix(rule.cut) + rule.added
        return lemma


def _ending(lemma: str, size: int) -> str:
    """Unlike `lemma[-size:]`, it is empty for a size of 0."""
    return lemma[len(lemma) - size :]


def _shared_start(lemma: str, form: str) -> int:
    """How many letters the two have in common at their start."""
    differences = (place for place, (ours, theirs) in enumerate(zip(lemma, form, strict=False)) if ours != theirs)
    return next(differences, min(len(lemma), len(form)))


def _closest(options: Mapping[Analysis, Counter[T]], wanted: Analysis) -> Counter[T]:
    """The summed counts of the analyses that agree in their finest tag, and contradict least otherwise."""
    wanted_features = _features(wanted)
    by_distance: defaultdict[int, Counter[T]] = defaultdict(Counter)
    for analysis, counts in options.items():
        have_fine_tags = bool(analysis.fine_tag and wanted.fine_tag)
        if have_fine_tags:
            agrees = analysis.fine_tag == wanted.fine_tag
        else:
            agrees = not analysis.tag or wanted.tag in ("", analysis.tag, analysis.fine_tag)
        if not agrees:
            continue
        distance = sum(wanted_features.get(name, value) != value for name, value in _features(analysis).items())
        if wanted.features and not have_fine_tags:  # then only the features tell a participle from a finite form
            distance += sum(name not in analysis.features for name in wanted_features)
        distance += wanted.tag not in ("", analysis.tag)
        distance += "Typo" in analysis.features  # UD's mark on a misspelt form
        by_distance[distance].update(counts)
    return by_distance[min(by_distance, default=0)]


def _features(analysis: Analysis) -> dict[str, str]:
    return {name: value for name, _, value in (pair.partition("=") for pair in analysis.features.split("|"))}
