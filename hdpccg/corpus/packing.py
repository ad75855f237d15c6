"""Reads a corpus once, streaming, into its packed form.

The inducer sees tags, and only the commonest words. So a token becomes one integer (see `vocabulary.py`), many short
sentences become the same sequence of them, and each distinct sequence is kept once, with its count as a weight. Gold
trees go into an object of their own, which no learner is given.
"""

from __future__ import annotations

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdpccg.corpus.packed import GoldTrees, PackedCorpus, Packing, Sequences, Summary
from hdpccg.corpus.sentence import MAX_WORDS, Sentence, without_punctuation
from hdpccg.corpus.tagging import Tagging
from hdpccg.corpus.text_sample import TextSample
from hdpccg.corpus.type_numbering import TypeNumbering
from hdpccg.corpus.vocabulary import TYPE_BITS, Vocabulary, encoded
from hdpccg.errors import InputError

_MOST_NOTICES = 20
_EXAMPLE_LENGTHS = range(3, 10)


class _SameLength:
    """The sentences of one length so far, end to end. These arrays grow cheaply, and NumPy reads them in place."""

    def __init__(self) -> None:
        self.codes = array("q")
        self.heads = array("h")
        self.with_tree = array("b")


def pack(sentences: Iterable[Sentence], tagging: Tagging, packing: Packing) -> PackedCorpus:
    """Encode the sentences that `packing` allows. What is left out is counted, with warnings, in the summary."""
    numbering = TypeNumbering(tagging.tagset, packing)
    summary = Summary()
    sample = TextSample()
    groups: defaultdict[int, _SameLength] = defaultdict(_SameLength)
    notices: Counter[str] = Counter()

    def warn(kind: str, message: str) -> None:
        notices[kind] += 1
        if notices[kind] <= _MOST_NOTICES:
            summary.warnings.append(message)

    for sentence in sentences:
        tags = tagging.tags(sentence)
        if packing.keeps_text:
            sample.add(sentence, tags)
        types, is_word = numbering.of(sentence, tags)
        words = sum(is_word)
        length = len(types) if packing.punctuation else words
        summary.read += 1
        summary.only_punctuation += not words
        summary.too_long += words > packing.max_length or (words > 0 and length > MAX_WORDS)
        if length > MAX_WORDS:
            warn(
                "overlong sentences",
                f"{sentence.place}: skipped a sentence of {length:,} words; the limit is {MAX_WORDS}",
            )
        if not 0 < words <= packing.max_length or length > MAX_WORDS:
            continue
        try:
            tree = sentence.tree()
        except InputError as error:
            tree = None
            warn("broken trees", f"{error}; the sentence is trained on, but left out of the accuracy")
        if length in _EXAMPLE_LENGTHS and length not in groups and len(types) < 2 * words:
            summary.examples.append(tagging.tokens(sentence))
        group = groups[length]
        group.codes.extend(encoded(types, packing.marks, sentence.brackets if packing.brackets else ()))
        group.with_tree.append(tree is not None)
        if tree is not None:
            group.heads.extend(without_punctuation(tree, is_word))

    vocabulary, final_type = numbering.settle(np.frombuffer(group.codes, np.int64) for group in groups.values())
    summary.warnings += [
        f"and {count - _MOST_NOTICES:,} more {kind}" for kind, count in notices.items() if count > _MOST_NOTICES
    ]
    if unknown := [tag for tag in vocabulary.tags if tag not in tagging.tagset]:
        summary.warnings.append(
            f"tags that the tagset '{tagging.tagset.name}' lacks get no word class: {' '.join(unknown[:30])}"
        )
    return PackedCorpus(*_deduplicate(groups, vocabulary, final_type), summary, sample.packed())


def _deduplicate(
    groups: dict[int, _SameLength], vocabulary: Vocabulary, final_type: NDArray[np.int64]
) -> tuple[Sequences, GoldTrees]:
    """Keep each distinct sequence once, by ascending length. Each group is freed as soon as it is done."""
    codes = []
    lengths = []
    weights = []
    sequence = []  # of each gold tree
    heads = []
    stored = 0
    for length in sorted(groups):
        group = groups.pop(length)
        rows = np.frombuffer(group.codes, np.int64).reshape(-1, length)
        types = final_type[rows & TYPE_BITS]
        rows = rows & ~TYPE_BITS | types
        # Neighbours with conjunctions in the same places leave the same chart items dead.
        keys = np.hstack((np.packbits(vocabulary.is_conjunction[types], 1), rows.astype(">i8").view(np.uint8)))
        as_bytes = keys.view(f"V{keys.shape[1]}").ravel()  # far quicker to sort than rows
        _, first, inverse, counts = np.unique(as_bytes, return_index=True, return_inverse=True, return_counts=True)
        codes.append(rows[first].ravel())
        lengths.append(np.full(len(first), length))
        weights.append(counts)
        sequence.append(stored + inverse[np.frombuffer(group.with_tree, np.bool_)])
        heads.append(np.frombuffer(group.heads, np.int16))
        stored += len(first)

    def joined(pieces: list[NDArray[Any]], dtype: type) -> NDArray[Any]:
        return np.concatenate([np.empty(0, dtype), *pieces], dtype=dtype)

    return (
        Sequences(vocabulary, joined(codes, np.int64), joined(lengths, np.int32), joined(weights, np.int64)),
        GoldTrees(joined(sequence, np.int32), joined(heads, np.int16)),
    )
