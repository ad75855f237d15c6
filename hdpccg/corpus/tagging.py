"""Finds out which tagset a corpus uses, and in which of its tag columns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

from hdpccg.corpus.readers.detect import TAGGER_NEEDED
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.settings import TagColumn
from hdpccg.corpus.tagsets import BUILT_IN, Tagset
from hdpccg.errors import InputError

SAMPLE_SIZE = 1000
# The share of tokens that a tagset must know: when we guess it, and when the user named it.
_GUESSED, _NAMED = 0.9, 0.5


class UnknownTagset(InputError):
    pass


class Tagging(NamedTuple):
    tagset: Tagset
    fine: bool

    def tags(self, sentence: Sentence) -> list[str]:
        return sentence.fine_tags if self.fine and sentence.fine_tags else sentence.tags

    def tokens(self, sentence: Sentence) -> list[tuple[str, str]]:
        return list(zip(sentence.words, self.tags(sentence), strict=True))


def sampled(sentences: Iterator[Sentence]) -> tuple[list[Sentence], Iterator[Sentence]]:
    """The first sentences, and the whole stream again."""
    sample = list(islice(sentences, SAMPLE_SIZE))
    return sample, chain(sample, sentences)


def detect_tagging(sample: Sequence[Sentence], tagset: Tagset | None, column: TagColumn) -> Tagging:
    """The column and tagset that fit best. The coarse column wins unless it fits too badly."""
    if not any(sentence.is_tagged for sentence in sample):
        raise sample[0].error(0, TAGGER_NEEDED)
    candidates = list(BUILT_IN.values()) if tagset is None else [tagset]
    columns = {TagColumn.auto: (False, True), TagColumn.upos: (False,), TagColumn.xpos: (True,)}[column]
    fits = []
    for fine in columns:
        counts = Counter(tag for sentence in sample for tag in Tagging(candidates[0], fine).tags(sentence))
        best = max(
            candidates, key=lambda each: (_coverage(each, counts), sum(tag.upper() in each.tags for tag in counts))
        )
        fits.append((_coverage(best, counts), Tagging(best, fine), counts))
        if fits[-1][0] >= _GUESSED:
            break
    coverage, tagging, counts = max(fits, key=lambda fit: fit[0])
    if coverage >= (_GUESSED if tagset is None else _NAMED):
        return tagging
    commonest = ", ".join(f"{tag} ({count})" for tag, count in counts.most_common(10))
    if tagset is not None:
        raise UnknownTagset(
            f"{sample[0].place}: the tagset '{tagset.name}' knows only {coverage:.0%} of these tags. The commonest "
            f"are {commonest}"
        )
    raise UnknownTagset(
        f"{sample[0].place}: unknown tagset; its commonest tags are {commonest}. Write a map file with a tag and "
        f"its universal tag on each line, such as '{counts.most_common(1)[0][0]} NOUN', and pass it as data.tagset=FILE"
    )


def _coverage(tagset: Tagset, counts: Counter[str]) -> float:
    return sum(count for tag, count in counts.items() if tag in tagset) / counts.total()
