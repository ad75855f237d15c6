"""Chooses the training trees from what the user gave, and says what was left out and why."""

from __future__ import annotations

import logging
import random
from collections import Counter
from collections.abc import Iterable, Sequence

from hdpccg.corpus.reconstructed import with_derivations
from hdpccg.corpus.sentence import Sentence
from hdpccg.errors import InputError
from hdpccg.grammar.categories import FRAGMENTS

log = logging.getLogger(__name__)


def training_trees(
    given: Iterable[Sentence], held_out: Iterable[Sentence], max_length: int, most: int | None, seed: int
) -> list[Sentence]:
    """The sentences to train on, each with a whole derivation.

    Args:
        given: sentences with derivations, or with CCG categories from which a derivation can be built.
        held_out: sentences whose documents must not be trained on.
        max_length: in tokens.
        most: the size of a random sample, or None for all.
        seed: of that sample.
    """
    sentences = [sentence for sentence in given if sentence.is_first_parse]
    _check_annotation(sentences)
    total = len(sentences)
    dropped: Counter[str] = Counter()

    def keep(kept: list[Sentence], reason: str) -> list[Sentence]:
        dropped[reason] += len(sentences) - len(kept)
        return kept

    documents = {sentence.document for sentence in held_out} - {None}
    sentences = keep([each for each in sentences if each.document not in documents], "from held-out documents")
    sentences = keep(_without_repeats(sentences), "that another file has too")
    sentences = keep([each for each in sentences if len(each.words) <= max_length], "longer than data.max_length")
    sentences = keep(random_sample(sentences, most, seed), "beyond data.max_sentences")
    if any(sentence.derivation is None for sentence in sentences):
        # The real trees show which type-changing rules the reconstructed ones may use.
        real_trees = [each.derivation for each in sentences if each.derivation and _is_whole(each)]
        sentences = list(with_derivations(sentences, real_trees))
    sentences = keep(list(filter(_is_whole, sentences)), "with no whole derivation")

    reasons = ", ".join(f"{count:,} {reason}" for reason, count in dropped.items() if count) or "none"
    if not sentences:
        raise InputError(f"none of the {total:,} training sentences can be used: {reasons}")
    reconstructed = sum(sentence.reconstructed for sentence in sentences)
    note = f", {reconstructed:,} of them reconstructed from their categories" if reconstructed else ""
    log.info(f"Training data: {len(sentences):,} trees{note}. Left out: {reasons}.")
    return sentences


def _check_annotation(sentences: Sequence[Sentence]) -> None:
    for sentence in sentences:
        if sentence.categories is None and sentence.derivation is None:
            raise sentence.error(
                0,
                "this model learns from derivations or lexical categories, or from labelled dependency trees, and this "
                "sentence has neither; to learn from tagged text, use experiment=universal",
            )
        first = sentences[0]
        if sentence.formalism != first.formalism:
            cause = f"this tree is {sentence.formalism}, and that at {first.place} is {first.formalism}"
            raise sentence.error(0, f"{cause}; a model learns one formalism")


def _is_whole(sentence: Sentence) -> bool:
    return sentence.derivation is not None and sentence.derivation.category != FRAGMENTS


def random_sample(sentences: list[Sentence], most: int | None, seed: int) -> list[Sentence]:
    """At most so many of the sentences, in their own order."""
    if most is None or most >= len(sentences):
        return sentences
    chosen = random.Random(seed).sample(range(len(sentences)), most)
    return [sentences[position] for position in sorted(chosen)]


def _without_repeats(sentences: Sequence[Sentence]) -> list[Sentence]:
    """A sentence of a document counts once, from the first file that has its derivation if any does."""

    def key(sentence: Sentence) -> tuple[str | None, str]:
        return sentence.document, " ".join(sentence.words)

    chosen_files: dict[tuple[str | None, str], str] = {}
    for sentence in sorted(sentences, key=lambda each: each.derivation is None):
        chosen_files.setdefault(key(sentence), sentence.source)
    return [each for each in sentences if not each.document or chosen_files[key(each)] == each.source]
