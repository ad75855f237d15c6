"""Chooses the training trees from what the user gave."""

from __future__ import annotations

import logging
import random
from collections import Counter
from collections.abc import Iterable, Sequence

from hdpccg.corpus.reconstructed import with_derivations
from hdpccg.corpus.sentence import Sentence
from hdpccg.errors import InputError
from hdpccg.grammar.categories import FRAGMENTS

_MOSTLY = 0.9

log = logging.getLogger(__name__)


def training_trees(
    given: Iterable[Sentence], held_out: Iterable[Sentence], max_length: int, most: int | None, seed: int
) -> list[Sentence]:
    """Sentences with whole derivations, none from a held-out document, and a random `most` of them at most."""
    sentences = [sentence for sentence in given if sentence.rank in (None, 1)]
    for sentence in sentences:
        if sentence.categories is None and sentence.derivation is None:
            raise sentence.error(
                0,
                "this model learns from derivations or lexical categories, and this sentence has neither; to learn "
                "from tagged text, use experiment=universal",
            )
        if sentence.formalism != sentences[0].formalism:
            cause = f"this tree is {sentence.formalism}, and that at {sentences[0].place} is {sentences[0].formalism}"
            raise sentence.error(0, f"{cause}; a model learns one formalism")
    total, dropped = len(sentences), Counter[str]()

    def keep(kept: list[Sentence], reason: str) -> list[Sentence]:
        dropped[reason] += len(sentences) - len(kept)
        return kept

    documents = {sentence.document for sentence in held_out} - {None}
    sentences = keep([each for each in sentences if each.document not in documents], "from held-out documents")
    sentences = keep(_without_repeats(sentences), "that another file has too")
    sentences = keep([each for each in sentences if len(each.words) <= max_length], "longer than data.max_length")
    sentences = keep(drawn(sentences, most, seed), "beyond data.max_sentences")
    trees = [sentence.derivation for sentence in sentences if sentence.derivation is not None]
    if len(trees) < len(sentences):
        sentences = list(with_derivations(sentences, (tree for tree in trees if tree.category != FRAGMENTS)))
    whole = [each for each in sentences if each.derivation is not None and each.derivation.category != FRAGMENTS]
    sentences = keep(whole, "with no whole derivation")
    skipped = ", ".join(f"{count:,} {reason}" for reason, count in dropped.items() if count) or "none"
    if not sentences:
        raise InputError(f"none of the {total:,} training sentences can be used: {skipped}")
    rebuilt = sum(sentence.reconstructed for sentence in sentences)
    log.info(
        f"Training data: {len(sentences):,} trees"
        + (f", {rebuilt:,} of them reconstructed from their categories" if rebuilt else "")
        + f". Left out: {skipped}."
    )
    return sentences


def drawn(sentences: list[Sentence], most: int | None, seed: int) -> list[Sentence]:
    if most is None or most >= len(sentences):
        return sentences
    return [sentences[number] for number in sorted(random.Random(seed).sample(range(len(sentences)), most))]


def _without_repeats(sentences: Sequence[Sentence]) -> list[Sentence]:
    """A sentence of a document counts once, from the first file that has its derivation if any does."""
    sources: dict[tuple[str | None, str], str] = {}
    for sentence in sorted(sentences, key=lambda each: each.derivation is None):
        sources.setdefault((sentence.document, " ".join(sentence.words)), sentence.source)
    return [
        each for each in sentences if not each.document or sources[each.document, " ".join(each.words)] == each.source
    ]


def mostly_tagged(sentences: Sequence[Sentence]) -> bool:
    return sum(sentence.is_tagged for sentence in sentences) >= _MOSTLY * len(sentences)
