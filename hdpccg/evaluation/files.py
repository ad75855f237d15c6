"""Scores a predicted dependency treebank against a gold one."""

from __future__ import annotations

import logging
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from hdpccg.corpus.sentence import Sentence, without_punctuation
from hdpccg.corpus.settings import TagColumn
from hdpccg.corpus.tagging import UnknownTagset, detect_tagging, sampled
from hdpccg.corpus.tagsets import Tagset
from hdpccg.errors import InputError
from hdpccg.evaluation.alignment import aligned
from hdpccg.evaluation.attachment import Attachment

_CHUNK = 4096

log = logging.getLogger(__name__)


def evaluate(
    gold: Iterator[Sentence],
    predicted: Iterator[Sentence],
    tagset: Tagset | None,
    column: TagColumn,
    max_length: int | None,
    punctuation: bool,
) -> dict[str, Any]:
    """Score the first parse of each sentence. Its length never counts punctuation marks unless they are scored."""
    sample, gold = sampled(gold)
    is_word = (lambda sentence: [True] * len(sentence.words)) if punctuation else _word_test(sample, tagset, column)
    incomplete = 0

    def scored_sentences() -> Iterator[tuple[list[int], list[int], list[str]]]:
        nonlocal incomplete
        for expected, found in aligned(gold, predicted):
            keep, trees = is_word(expected), (_tree(expected, "gold"), _tree(found, "predicted"))
            if 0 < sum(keep) <= (max_length or len(keep)):
                incomplete += found.complete is False
                tags = [tag for tag, kept in zip(expected.tags, keep, strict=True) if kept]
                yield without_punctuation(trees[0], keep), without_punctuation(trees[1], keep), tags

    attachment, scored = Attachment(), scored_sentences()
    while chunk := list(islice(scored, _CHUNK)):
        gold_heads, predicted_heads, tags = (np.concatenate(part) for part in zip(*chunk, strict=True))
        names, tag_numbers = np.unique(tags, return_inverse=True)
        attachment.add(
            gold_heads, predicted_heads, np.array([len(heads) for heads, _, _ in chunk]), tag_numbers, names.tolist()
        )
    if not (report := attachment.report()):
        raise InputError(
            f"{sample[0].source} has no sentence to score" + (f" at max_length={max_length}" if max_length else "")
        )
    return report | {"incomplete": incomplete}


def _word_test(
    sample: Sequence[Sentence], tagset: Tagset | None, column: TagColumn
) -> Callable[[Sentence], list[bool]]:
    try:
        tagging = detect_tagging(sample, tagset, column)
    except UnknownTagset:
        if tagset is not None:
            raise
        log.warning(
            "%s: unknown tagset, so punctuation is told by its characters; data.tagset= names a map file",
            sample[0].source,
        )
        return lambda sentence: [
            any(unicodedata.category(letter)[0] != "P" for letter in word) for word in sentence.words
        ]
    return lambda sentence: [not tagging.tagset.is_punctuation(tag) for tag in tagging.tags(sentence)]


def _tree(sentence: Sentence, role: str) -> list[int]:
    tree = sentence.tree()
    if tree is None:
        raise sentence.error(0, f"the {role} sentence has no dependency heads")
    return tree
