"""Scores a predicted dependency treebank against a gold one."""

from __future__ import annotations

import logging
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from itertools import compress, islice
from operator import eq
from typing import Any, NamedTuple

import numpy as np

from hdpccg.corpus.sentence import BARE_LABELS, BLANK, Sentence, without_punctuation
from hdpccg.corpus.settings import TagColumn
from hdpccg.corpus.tagging import UnknownTagset, detect_tagging, sampled
from hdpccg.corpus.tagsets import Tagset
from hdpccg.errors import InputError
from hdpccg.evaluation.alignment import aligned
from hdpccg.evaluation.attachment import Attachment

_SENTENCES_AT_ONCE = 4096

log = logging.getLogger(__name__)


class _ScoredSentence(NamedTuple):
    gold_heads: list[int]
    predicted_heads: list[int]
    tags: list[str]
    is_incomplete: bool
    labels_agree: list[bool]
    has_relations: bool
    """Whether both sides name a relation, beyond telling the root and punctuation from the rest."""


def score_dependency_trees(
    gold: Iterator[Sentence],
    predicted: Iterator[Sentence],
    tagset: Tagset | None,
    column: TagColumn,
    max_length: int | None,
    punctuation: bool,
) -> dict[str, Any]:
    """`Attachment.report` for the first parse of each sentence, with the number of `incomplete` ones. It streams.

    Args:
        gold: the treebank.
        predicted: the parses.
        tagset: says which gold tags are punctuation. It is detected if None.
        column: that holds those tags.
        max_length: the most scored words that a sentence may have.
        punctuation: whether punctuation marks are scored.
    """
    sample, gold = sampled(gold)
    is_scored = _all_tokens if punctuation else _word_test(sample, tagset, column)
    sentences = _scored_sentences(gold, predicted, is_scored, max_length)
    attachment = Attachment()
    incomplete = 0
    has_relations = False
    while chunk := list(islice(sentences, _SENTENCES_AT_ONCE)):
        tag_names, tags = np.unique(np.concatenate([each.tags for each in chunk]), return_inverse=True)
        attachment.add(
            gold=np.concatenate([each.gold_heads for each in chunk]),
            predicted=np.concatenate([each.predicted_heads for each in chunk]),
            lengths=np.array([len(each.tags) for each in chunk]),
            tags=tags,
            tag_names=tag_names.tolist(),
            labels_agree=np.concatenate([each.labels_agree for each in chunk]),
        )
        has_relations |= any(each.has_relations for each in chunk)
        incomplete += sum(each.is_incomplete for each in chunk)
    report = attachment.report(labelled=has_relations)
    if not report:
        limit = f" at max_length={max_length}" if max_length else ""
        raise InputError(f"{sample[0].source} has no sentence to score{limit}")
    return report | {"incomplete": incomplete}


def _scored_sentences(
    gold: Iterator[Sentence],
    predicted: Iterator[Sentence],
    is_scored: Callable[[Sentence], list[bool]],
    max_length: int | None,
) -> Iterator[_ScoredSentence]:
    first_without_heads = None
    any_has_heads = False
    for expected, found in aligned(gold, predicted):
        gold_tree = _tree(expected, "gold")
        predicted_tree = None if found is None else found.tree()
        any_has_heads |= predicted_tree is not None
        first_without_heads = first_without_heads or (found if predicted_tree is None else None)
        keep = is_scored(expected)
        if not 0 < sum(keep) <= (max_length or len(keep)):
            continue
        gold_heads = without_punctuation(gold_tree, keep)
        tags = list(compress(expected.tags, keep))
        if found is None or predicted_tree is None:
            own_numbers = list(range(1, len(tags) + 1))  # as heads, these are all wrong
            yield _ScoredSentence(gold_heads, own_numbers, tags, True, [False] * len(tags), False)
            continue
        gold_labels = _main_relations(expected)
        predicted_labels = _main_relations(found)
        yield _ScoredSentence(
            gold_heads,
            without_punctuation(predicted_tree, keep),
            tags,
            found.complete is False,
            list(compress(map(eq, gold_labels, predicted_labels), keep)),
            all(set(labels) - BARE_LABELS - {BLANK} for labels in (gold_labels, predicted_labels)),
        )
    if first_without_heads is not None:
        if not any_has_heads:
            _tree(first_without_heads, "predicted")
        log.warning("%s: this sentence, and any other without heads, counts as wrong", first_without_heads.place)


def _main_relations(sentence: Sentence) -> list[str]:
    """As in the CoNLL 2018 shared task, `nmod:poss` counts as `nmod`."""
    return [label.partition(":")[0].lower() for label in sentence.labels or [BLANK] * len(sentence.words)]


def _all_tokens(sentence: Sentence) -> list[bool]:
    return [True] * len(sentence.words)


def _word_test(
    sample: Sequence[Sentence], tagset: Tagset | None, column: TagColumn
) -> Callable[[Sentence], list[bool]]:
    """A function that says which of a sentence's tokens are not punctuation."""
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
