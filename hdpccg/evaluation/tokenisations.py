"""Compares two analyses of one text whose sentences and tokens may differ, as the CoNLL 2018 shared task did.

Without its spaces, the text is the same on both sides, so a token or a sentence is known by its characters' span. Words
are aligned if their spans are the same. Those of a multiword token have none of their own, and are aligned by the
longest common subsequence of their forms (Zeman et al. 2018).
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from hdpccg.corpus.sentence import BLANK, Sentence
from hdpccg.corpus.surface import Span
from hdpccg.corpus.written_tokens import token_forms

SHARED_TASK_MEASURES = {
    "sentences": "sentences",
    "tokens": "tokens",
    "words": "words",
    "tags": "tags",
    "uas": "UAS",
    "las": "LAS",
}
ROOT = -1
NO_HEAD = -2


class Text(NamedTuple):
    """One side of a passage. Words are numbered through all its sentences."""

    characters: str
    sentences: list[Span]
    tokens: list[Span]
    token_words: list[range]
    words: list[str]
    heads: list[int]
    """A word's number, or ROOT, or NO_HEAD."""
    labels: list[str]
    """As in that task, `nmod:poss` counts as `nmod`."""

    @classmethod
    def of(cls, sentences: Sequence[Sentence]) -> Text:
        """The passage that these sentences make."""
        text = cls("", [], [], [], [], [], [])
        pieces = []
        size = 0
        for sentence in sentences:
            sentence_start = size
            first = word = len(text.words)
            for form, word_count in token_forms(sentence):
                pieces.append("".join(form.split()))
                text.tokens.append((size, size + len(pieces[-1])))
                text.token_words.append(range(word, word + word_count))
                size += len(pieces[-1])
                word += word_count
            text.sentences.append((sentence_start, size))
            text.words.extend(sentence.words)
            tree = sentence.tree()
            heads = [first + head - 1 if head else ROOT for head in tree] if tree else [NO_HEAD] * len(sentence.words)
            text.heads.extend(heads)
            text.labels.extend(label.partition(":")[0].lower() for label in sentence.labels or [BLANK] * len(heads))
        return text._replace(characters="".join(pieces))


def characters_of(sentence: Sentence) -> str:
    """The sentence's text without its spaces."""
    return "".join("".join(form for form, _ in token_forms(sentence)).split())


def word_alignment(gold: Text, predicted: Text) -> dict[int, int]:
    """The predicted word of each gold word that has one."""
    if gold.words == predicted.words and (gold.tokens == predicted.tokens or gold.characters != predicted.characters):
        return {word: word for word in range(len(gold.words))}
    ours = _placed_words(gold)
    theirs = _placed_words(predicted)
    alignment: dict[int, int] = {}
    while ours and theirs:
        if ours[0].is_in_multiword or theirs[0].is_in_multiword:
            first, second = _take_multiword_stretch(ours, theirs)
            pairs = _longest_common_subsequence([word.form for word in first], [word.form for word in second])
            alignment.update((first[one].number, second[other].number) for one, other in pairs)
        elif (ours[0].start, ours[0].stop) == (theirs[0].start, theirs[0].stop):
            partner = theirs.popleft()
            alignment[ours.popleft().number] = partner.number
        else:
            (ours if ours[0].start <= theirs[0].start else theirs).popleft()
    return alignment


class _PlacedWord(NamedTuple):
    number: int
    form: str
    start: int
    stop: int
    """Of its token."""
    is_in_multiword: bool


def _placed_words(text: Text) -> deque[_PlacedWord]:
    tokens = zip(text.tokens, text.token_words, strict=True)
    return deque(
        _PlacedWord(word, text.words[word].lower(), *span, len(words) > 1) for span, words in tokens for word in words
    )


def _take_multiword_stretch(
    ours: deque[_PlacedWord], theirs: deque[_PlacedWord]
) -> tuple[list[_PlacedWord], list[_PlacedWord]]:
    """Remove each side's words up to the end of the multiword token that is next, and of any that overlap it."""
    opening, opposite = (ours[0], theirs) if ours[0].is_in_multiword else (theirs[0], ours)
    if not opposite[0].is_in_multiword and opposite[0].start < opening.start:
        opposite.popleft()
    stop = opening.stop
    taken: tuple[list[_PlacedWord], list[_PlacedWord]] = [], []
    while any(
        side and (side[0].start < stop if side[0].is_in_multiword else side[0].stop <= stop) for side in (ours, theirs)
    ):
        is_ours = bool(ours) and (not theirs or ours[0].start <= theirs[0].start)
        word = (ours if is_ours else theirs).popleft()
        taken[not is_ours].append(word)
        stop = max(stop, word.stop) if word.is_in_multiword else stop
    return taken


def _longest_common_subsequence(first: Sequence[str], second: Sequence[str]) -> Iterator[tuple[int, int]]:
    longest = np.zeros((len(first) + 1, len(second) + 1), np.int32)  # of the two suffixes that start here
    for one in reversed(range(len(first))):
        for other in reversed(range(len(second))):
            by_match = longest[one + 1, other + 1] + (first[one] == second[other])
            longest[one, other] = max(by_match, longest[one + 1, other], longest[one, other + 1])
    one = other = 0
    while one < len(first) and other < len(second):
        if first[one] == second[other]:
            yield one, other
            one += 1
            other += 1
        elif longest[one, other] == longest[one + 1, other]:
            one += 1
        else:
            other += 1


class SharedTaskScores:
    """Adds up that task's measures over passages. Punctuation counts, and a word without a partner is wrong."""

    def __init__(self) -> None:
        self._counts = {key: [0, 0, 0] for key in SHARED_TASK_MEASURES}  # matched, gold and predicted

    def add(
        self, gold: Text, predicted: Text, alignment: dict[int, int], tags_agree: Callable[[int, int], bool]
    ) -> None:
        """Count a passage. `tags_agree` compares the tags of a gold word and a predicted one."""
        partner = alignment | {ROOT: ROOT}
        attached = [
            ours for ours, theirs in alignment.items() if partner.get(gold.heads[ours]) == predicted.heads[theirs]
        ]
        is_same_text = gold.characters == predicted.characters
        for key, ours, theirs in (
            ("sentences", gold.sentences, predicted.sentences),
            ("tokens", gold.tokens, predicted.tokens),
        ):
            # Where only one side records multiword tokens, the words are all that there is to go by.
            theirs = theirs if is_same_text or not alignment else ours
            self._add(key, len(set(ours) & set(theirs)), len(ours), len(theirs))
        matched = {
            "words": len(alignment),
            "tags": sum(tags_agree(ours, theirs) for ours, theirs in alignment.items()),
            "uas": len(attached),
            "las": sum(gold.labels[word] == predicted.labels[alignment[word]] for word in attached),
        }
        for key, count in matched.items():
            self._add(key, count, len(gold.words), len(predicted.words))

    def _add(self, key: str, *counts: int) -> None:
        self._counts[key] = [total + count for total, count in zip(self._counts[key], counts, strict=True)]

    def report(self, labelled: bool) -> dict[str, Any]:
        """The precision, recall and F1 of each measure, in percent."""
        return {key: precision_recall_f1(*counts) for key, counts in self._counts.items() if labelled or key != "las"}


def precision_recall_f1(matched: int, gold: int, predicted: int) -> dict[str, float]:
    """In percent.

    >>> precision_recall_f1(1, 4, 1)
    {'precision': 100.0, 'recall': 25.0, 'f1': 40.0}
    """
    return {
        "precision": 100 * (matched / max(1, predicted)),
        "recall": 100 * (matched / max(1, gold)),
        "f1": 100 * (2 * matched / max(1, gold + predicted)),
    }
