"""Puts a treebank's sentences together again as running text, for a segmenter to learn from."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import regex

from hdpccg.corpus.text_sample import WrittenSentence
from hdpccg.front_end.atoms import UNSPACED

_UNSPACED = regex.compile(rf"[{UNSPACED}\u3000-\u303f\uff00-\uffef]")  # with their punctuation
_LEAST_SHARE = 0.01


class GoldToken(NamedTuple):
    """A token, and where it ends in its paragraph."""

    form: str
    words: tuple[str, ...]
    stop: int
    is_multiword: bool = True
    """False where the words are tokens of their own, which the segmenter cannot part, such as `do` and `n't`."""


class GoldParagraph(NamedTuple):
    """A text with its right segmentation."""

    text: str
    tokens: list[GoldToken]
    sentence_stops: list[int]

    def cut_at(self, possible_stops: Collection[int]) -> list[GoldToken]:
        """The tokens, with those joined that cannot be parted at these places."""
        tokens = []
        pending: list[GoldToken] = []
        for token in self.tokens:
            pending.append(token)
            if token.stop in possible_stops:
                form = "".join(each.form for each in pending)
                words = tuple(word for each in pending for word in each.words)
                is_multiword = len(pending) == 1 or "".join(words) != form
                tokens.append(GoldToken(form, words, token.stop, is_multiword))
                pending = []
        return tokens


def gold_paragraphs(sentences: Sequence[WrittenSentence]) -> list[GoldParagraph]:
    """The text of the sentences. It is empty if spaces and word boundaries are all the same."""
    tokens = [token for sentence in sentences for token in sentence.tokens]
    without_space = sum(not token.has_space_after for token in tokens)
    is_unspaced = sum(_UNSPACED.match(token.form) is not None for token in tokens) > len(tokens) / 2
    knows_spacing = without_space >= _LEAST_SHARE * len(tokens)
    has_spaces_in_words = sum(" " in token.form for token in tokens) >= _LEAST_SHARE * len(tokens)  # as Vietnamese does
    if not (knows_spacing or is_unspaced or has_spaces_in_words):
        return []
    return [paragraph for group in _by_paragraph(sentences) if (paragraph := _joined(group, knows_spacing)).tokens]


def _by_paragraph(sentences: Sequence[WrittenSentence]) -> Iterator[list[WrittenSentence]]:
    group: list[WrittenSentence] = []
    for sentence in sentences:
        if group and sentence.starts_paragraph:
            yield group
            group = []
        group.append(sentence)
    yield group


def _joined(sentences: Sequence[WrittenSentence], knows_spacing: bool) -> GoldParagraph:
    pieces = []
    tokens = []
    sentence_stops = []
    size = 0
    awaits_space = False
    is_after_unspaced = False
    for sentence in sentences:
        for position, (form, words, has_space_after) in enumerate(sentence.tokens):
            if not (form := form.strip()):
                continue
            # Files seldom say that no space stood between two sentences, but in these scripts none does.
            is_guessed = position == 0 or not knows_spacing
            if awaits_space and not (is_guessed and (is_after_unspaced or _UNSPACED.match(form))):
                pieces.append(" ")
                size += 1
            pieces.append(form)
            size += len(form)
            tokens.append(GoldToken(form, words, size))
            awaits_space = has_space_after
            is_after_unspaced = not form.isascii() and _UNSPACED.match(form[-1]) is not None
        sentence_stops.append(size)
    return GoldParagraph("".join(pieces), tokens, sentence_stops)
