"""The dependency trees that a user gives to learn from."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from typing import NamedTuple

from hdpccg.corpus.sentence import BLANK, MAX_WORDS, Sentence, Tokens, word_in_cycle
from hdpccg.errors import InputError

log = logging.getLogger(__name__)


class AnnotatedTree(NamedTuple):
    """A sentence with as much of its tree as is known."""

    tokens: Tokens
    heads: list[int | None]
    labels: list[str]
    """`BLANK` where none is given."""


def annotated_sentences(sentences: Iterable[Sentence], name: str) -> list[Sentence]:
    """Those with at least one head. A tree that no sentence could have is an error, since it would be learned."""
    kept = []
    without_heads = 0
    for sentence in sentences:
        if sentence.heads is None or not sentence.is_first_parse:
            without_heads += sentence.is_first_parse
        elif len(sentence.words) > MAX_WORDS:
            log.warning(
                "%s: skipped a tree of %d words; the limit is %d", sentence.place, len(sentence.words), MAX_WORDS
            )
        else:
            _check_heads(sentence, sentence.heads)
            kept.append(sentence)
    if not kept:
        raise InputError(f"data.trees={name} has no sentence with dependency heads")
    if without_heads:
        log.info(f"{without_heads:,} sentences of data.trees have no heads yet, and are passed over.")
    return kept


def annotated_tree(sentence: Sentence, tokens: Tokens) -> AnnotatedTree:
    """The sentence's annotation, over its tokens as the model sees them."""
    assert sentence.heads is not None
    return AnnotatedTree(tokens, sentence.heads, sentence.labels or [BLANK] * len(tokens))


def _check_heads(sentence: Sentence, heads: list[int | None]) -> None:
    for word, head in enumerate(heads):
        if head is not None and head > len(heads):
            raise sentence.error(word, f"head {head} is out of range in a sentence of {len(heads)} words")
    if (looping := word_in_cycle(heads)) is not None:
        raise sentence.error(looping, f"the heads form a cycle through word {looping + 1}, '{sentence.words[looping]}'")
