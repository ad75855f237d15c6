"""Finds out which tagset a corpus uses, and in which of its tag columns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import NamedTuple

from hdpccg.corpus.readers.detect import TAGGER_NEEDED
from hdpccg.corpus.sentence import BLANK, Sentence, Tokens, TokensWithFeatures
from hdpccg.corpus.settings import TagColumn
from hdpccg.corpus.tagsets import BUILT_IN, Tagset
from hdpccg.errors import InputError

SAMPLE_SIZE = 1000
# The share of tokens that a tagset must know: when we guess it, and when the user named it.
_GUESSED = 0.9
_NAMED = 0.5


class UnknownTagset(InputError):
    """Too few of a corpus's tags are in any tagset that was tried."""


class Tagging(NamedTuple):
    """A corpus's tagset, and whether its tags are in the column of fine ones."""

    tagset: Tagset
    fine: bool

    def tags(self, sentence: Sentence) -> list[str]:
        """The sentence's tags from that column."""
        return sentence.fine_tags if self.fine and sentence.fine_tags else sentence.tags

    def tokens(self, sentence: Sentence) -> list[tuple[str, str]]:
        """Its words with those tags."""
        return list(zip(sentence.words, self.tags(sentence), strict=True))

    def tokens_with_features(self, sentence: Sentence) -> TokensWithFeatures:
        """Likewise, for a corpus with a FEATS column. A sentence may still have nothing in it."""
        pairs = zip(sentence.words, self.tags(sentence), strict=True)
        return TokensWithFeatures(pairs, sentence.features or [BLANK] * len(sentence.words))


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
        best = _best_fit(candidates, counts)
        coverage = _coverage(best, counts)
        fits.append((coverage, Tagging(best, fine), counts))
        if coverage >= _GUESSED:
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


def is_mostly_known(tagset: Tagset, counts: Counter[str]) -> bool:
    """Whether tags with these counts can pass for the tagset's."""
    return _coverage(tagset, counts) >= _NAMED


def built_in_tagset_of(counts: Counter[str]) -> Tagset | None:
    """The built-in tagset that tags with these counts belong to, if any."""
    best = _best_fit(list(BUILT_IN.values()), counts)
    return best if counts and _coverage(best, counts) >= _GUESSED else None


def with_tags_replaced(replacements: Mapping[str, str], tokens: Tokens) -> Tokens:
    """The same tokens, with any features, in other tags."""
    replaced = [(word, replacements.get(tag.upper(), tag)) for word, tag in tokens]
    return TokensWithFeatures(replaced, tokens.features) if isinstance(tokens, TokensWithFeatures) else replaced


def _best_fit(candidates: Sequence[Tagset], counts: Counter[str]) -> Tagset:
    """UD's two versions cover the same tokens, so the spelling of their tags decides between them."""
    return max(candidates, key=lambda each: (_coverage(each, counts), _spelt_alike(each, counts)))


def _coverage(tagset: Tagset, counts: Counter[str]) -> float:
    return sum(count for tag, count in counts.items() if tag in tagset) / max(1, counts.total())


def _spelt_alike(tagset: Tagset, counts: Counter[str]) -> int:
    return sum(tag.upper() in tagset.tags for tag in counts)
