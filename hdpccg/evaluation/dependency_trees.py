"""Scores a predicted dependency treebank against a gold one."""

from __future__ import annotations

import logging
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from itertools import compress, islice
from typing import Any, NamedTuple

import numpy as np

from hdpccg.corpus.sentence import BARE_LABELS, BLANK, Sentence, without_punctuation
from hdpccg.corpus.settings import TagColumn
from hdpccg.corpus.shapes import is_punctuation_mark
from hdpccg.corpus.tagging import UnknownTagset, detect_tagging, sampled
from hdpccg.corpus.tagsets import Tagset
from hdpccg.errors import InputError
from hdpccg.evaluation.alignment import Passage, passages
from hdpccg.evaluation.attachment import Attachment
from hdpccg.evaluation.tokenisations import NO_HEAD, ROOT, SharedTaskScores, Text, word_alignment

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
    """`Attachment.report` for the first parse of each sentence, streaming.

    It also has the number of `incomplete` parses, and under `conll18` the `SharedTaskScores`.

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
    shared_task = SharedTaskScores()
    sentences = _scored_sentences(
        passages(gold, predicted, allows_other_tokens=True), is_scored, max_length, shared_task
    )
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
    return report | {"incomplete": incomplete, "conll18": shared_task.report(has_relations)}


def _scored_sentences(
    lined_up: Iterator[Passage],
    is_scored: Callable[[Sentence], list[bool]],
    max_length: int | None,
    shared_task: SharedTaskScores,
) -> Iterator[_ScoredSentence]:
    first_without_heads = None
    any_has_heads = False
    for passage in lined_up:
        gold = Text.of(passage.gold)
        predicted = Text.of(passage.predicted)
        if NO_HEAD in gold.heads:
            raise _without_heads(next(each for each in passage.gold if each.tree() is None), "gold")
        if NO_HEAD in predicted.heads:
            first_without_heads = first_without_heads or next(each for each in passage.predicted if each.tree() is None)
        any_has_heads |= ROOT in predicted.heads
        is_same_words = [len(each.words) for each in passage.gold] == [len(each.words) for each in passage.predicted]
        if is_same_words and gold.characters != predicted.characters:  # as where one side has -LRB-
            predicted = predicted._replace(words=gold.words)
        alignment = word_alignment(gold, predicted)
        keep = [is_scored(sentence) for sentence in passage.gold]
        sentences = [
            sentence
            for sentence in _by_gold_sentence(passage, gold, predicted, alignment, keep)
            if 0 < len(sentence.tags) <= (max_length or len(sentence.tags))
        ]
        if sentences or max_length is None:
            shared_task.add(gold, predicted, alignment, _tag_comparison(passage))
        yield from sentences
    if first_without_heads is not None:
        if not any_has_heads:
            raise _without_heads(first_without_heads, "predicted")
        log.warning("%s: this sentence, and any other without heads, counts as wrong", first_without_heads.place)


def _by_gold_sentence(
    passage: Passage, gold: Text, predicted: Text, alignment: dict[int, int], keep: list[list[bool]]
) -> Iterator[_ScoredSentence]:
    """A word without a partner, or whose head has none in its sentence, is its own head, which is always wrong."""
    gold_of = {theirs: ours for ours, theirs in alignment.items()}
    is_word = [each for sentence in keep for each in sentence]
    is_incomplete = not passage.predicted or NO_HEAD in predicted.heads
    is_incomplete |= any(sentence.complete is False for sentence in passage.predicted)
    has_relations = all(set(text.labels) - BARE_LABELS - {BLANK} for text in (gold, predicted))

    def predicted_head(word: int) -> int | None:
        """As a gold word or ROOT. A word under punctuation moves up to its nearest other ancestor."""
        head = predicted.heads[alignment[word]] if word in alignment else NO_HEAD
        while head >= 0 and not (
            is_word[gold_of[head]] if head in gold_of else not is_punctuation_mark(predicted.words[head])
        ):
            head = predicted.heads[head]
        return ROOT if head == ROOT else gold_of.get(head)

    first = 0
    for sentence, own_keep in zip(passage.gold, keep, strict=True):
        words = list(compress(range(first, first + len(own_keep)), own_keep))
        first += len(own_keep)
        numbers: dict[int | None, int] = {word: number for number, word in enumerate((ROOT, *words))}
        yield _ScoredSentence(
            without_punctuation(sentence.tree() or [], own_keep),
            [numbers.get(predicted_head(word), numbers[word]) for word in words],
            list(compress(sentence.tags, own_keep)),
            is_incomplete,
            [word in alignment and gold.labels[word] == predicted.labels[alignment[word]] for word in words],
            has_relations,
        )


def _tag_comparison(passage: Passage) -> Callable[[int, int], bool]:
    """A treebank with one column of tags, such as Penn's, is compared with either column of the parses."""
    sides = passage.gold, passage.predicted
    coarse = [[tag for each in side for tag in each.tags] for side in sides]
    fine = [[tag for each in side for tag in each.fine_tags or each.tags] for side in sides]
    gold_has_one_column = all(sentence.fine_tags in (None, sentence.tags) for sentence in passage.gold)
    return lambda ours, theirs: (
        coarse[0][ours] == coarse[1][theirs] or (gold_has_one_column and fine[0][ours] == fine[1][theirs])
    )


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


def _without_heads(sentence: Sentence, role: str) -> InputError:
    return sentence.error(0, f"the {role} sentence has no dependency heads")
