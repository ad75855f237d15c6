"""Lines up a gold and a predicted treebank and scores one against the other."""

from __future__ import annotations

import logging
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from itertools import islice, zip_longest
from typing import Any

import numpy as np

from hdpccg.corpus.brackets import penn_word
from hdpccg.corpus.sentence import Sentence, without_punctuation
from hdpccg.corpus.settings import TagColumn
from hdpccg.corpus.tagging import UnknownTagset, detect_tagging, sampled
from hdpccg.corpus.tagsets import Tagset
from hdpccg.errors import InputError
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
        for expected, found in _aligned(gold, predicted):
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


def _as_penn_reads(sentence: Sentence) -> list[str]:
    """One copy of a treebank may have -LRB- where another has the bracket."""
    return list(map(penn_word, sentence.words))


def _aligned(gold: Iterator[Sentence], predicted: Iterator[Sentence]) -> Iterator[tuple[Sentence, Sentence]]:
    best_only = [(sentence for sentence in side if sentence.rank in (None, 1)) for side in (gold, predicted)]
    for number, (expected, found) in enumerate(zip_longest(*best_only), 1):
        if expected is None or found is None:
            extra, other = (found, "gold") if expected is None else (expected, "predicted")
            raise extra.error(
                0, f"the files do not line up: this is sentence {number}, and the {other} file has only {number - 1}"
            )
        if expected.words != found.words and _as_penn_reads(expected) != _as_penn_reads(found):
            word, pair = next(
                (word, pair) for word, pair in enumerate(zip_longest(expected.words, found.words)) if pair[0] != pair[1]
            )
            wanted, got = ("the end of the sentence" if text is None else f"'{text}'" for text in pair)
            raise found.error(
                word,
                f"the files do not line up: sentence {number} has {got} where the gold one ({expected.place}) has "
                f"{wanted}",
            )
        yield expected, found
