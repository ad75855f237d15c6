"""A training corpus as flat integer arrays: read once, with each distinct tag sequence stored once."""

from __future__ import annotations

import hashlib
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from hdpccg.corpus.sentence import Sentence, without_punctuation
from hdpccg.corpus.tagging import Tagging
from hdpccg.corpus.tagsets import Tagset
from hdpccg.errors import InputError

MAX_WORDS: Final = 256
"""The longest sentence, without punctuation, that is trained on or parsed."""
PUNCTUATION_ID: Final = -1
_MOST_NOTICES = 20
_EXAMPLE_LENGTHS = range(3, 10)


@dataclass(frozen=True)
class Sequences:
    """Distinct tag sequences without punctuation, shortest first. This is all that a learner sees."""

    tagset: Tagset
    tags: list[str]
    tokens: NDArray[np.int32]
    lengths: NDArray[np.int32]
    weights: NDArray[np.int64]
    """How often each occurs."""

    @cached_property
    def starts(self) -> NDArray[np.int64]:
        return np.cumsum(self.lengths, dtype=np.int64) - self.lengths

    def digest(self) -> str:
        digest = hashlib.sha256(repr([(tag, *self.tagset[tag]) for tag in self.tags]).encode())
        for values in (self.tokens, self.lengths, self.weights):
            digest.update(np.ascontiguousarray(values).data)
        return digest.hexdigest()


@dataclass(frozen=True)
class GoldTrees:
    """The trees that came with the text, for evaluation only."""

    sequence: NDArray[np.int32]
    """Which of the `Sequences` each tree is over."""
    heads: NDArray[np.int16]


@dataclass
class Summary:
    """What became of the sentences read."""

    read: int = 0
    too_long: int = 0
    only_punctuation: int = 0
    warnings: list[str] = field(default_factory=list)
    examples: list[list[tuple[str, str]]] = field(default_factory=list)
    """A few early sentences of different lengths, for the report."""


@dataclass(frozen=True)
class PackedCorpus:
    sequences: Sequences
    gold: GoldTrees
    summary: Summary


class TagIds(dict[str, int]):
    """Numbers tags as they come, with PUNCTUATION_ID for all punctuation."""

    def __init__(self, tagset: Tagset) -> None:
        self.tagset = tagset
        self.names: list[str] = []

    def __missing__(self, tag: str) -> int:
        name = self.tagset.canonical(tag)
        if name != tag:
            self[tag] = self[name]
        elif self.tagset.is_punctuation(tag):
            self[tag] = PUNCTUATION_ID
        else:
            self[tag] = len(self.names)
            self.names.append(tag)
        return self[tag]


class _SameLength:
    def __init__(self) -> None:
        self.tokens, self.heads, self.with_tree = array("i"), array("h"), array("b")


def pack(sentences: Iterable[Sentence], tagging: Tagging, max_length: int) -> PackedCorpus:
    ids, summary = TagIds(tagging.tagset), Summary()
    groups: defaultdict[int, _SameLength] = defaultdict(_SameLength)
    notices: Counter[str] = Counter()

    def warn(kind: str, message: str) -> None:
        notices[kind] += 1
        if notices[kind] <= _MOST_NOTICES:
            summary.warnings.append(message)

    for sentence in sentences:
        summary.read += 1
        tokens = [ids[tag] for tag in tagging.tags(sentence)]
        words = [token for token in tokens if token != PUNCTUATION_ID]
        summary.only_punctuation += not words
        summary.too_long += len(words) > max_length
        if len(words) > MAX_WORDS:
            warn(
                "overlong sentences",
                f"{sentence.place}: skipped a sentence of {len(words):,} words; the limit is {MAX_WORDS}",
            )
        if not 0 < len(words) <= max_length:
            continue
        try:
            tree = sentence.tree()
        except InputError as error:
            tree = None
            warn("broken trees", f"{error}; the sentence is trained on, but left out of the accuracy")
        if len(words) in _EXAMPLE_LENGTHS and len(words) not in groups and len(tokens) < 2 * len(words):
            summary.examples.append(list(zip(sentence.words, tagging.tags(sentence), strict=True)))
        group = groups[len(words)]
        group.tokens.extend(words)
        group.with_tree.append(tree is not None)
        if tree is not None:
            group.heads.extend(without_punctuation(tree, [token != PUNCTUATION_ID for token in tokens]))

    summary.warnings += [
        f"and {count - _MOST_NOTICES:,} more {kind}" for kind, count in notices.items() if count > _MOST_NOTICES
    ]
    if unknown := [tag for tag in ids.names if tag not in tagging.tagset]:
        summary.warnings.append(
            f"tags that the tagset '{tagging.tagset.name}' lacks get no seed category: {' '.join(unknown[:30])}"
        )
    return PackedCorpus(*_deduplicate(groups, ids), summary)


def _deduplicate(groups: dict[int, _SameLength], ids: TagIds) -> tuple[Sequences, GoldTrees]:
    used = set().union(*(np.flatnonzero(np.bincount(group.tokens)).tolist() for group in groups.values()))
    tags = sorted(ids.names[number] for number in used)
    renumber = np.zeros(len(ids.names), np.int32)
    renumber[[ids[tag] for tag in tags]] = np.arange(len(tags))
    is_conjunction = np.array([ids.tagset[tag].seed == "conj" for tag in tags])

    tokens, lengths, weights, sequence, heads = [], [], [], [], []
    stored = 0
    for length in sorted(groups):
        group = groups.pop(length)
        rows = renumber[np.frombuffer(group.tokens, np.int32)].reshape(-1, length)
        # Neighbours with conjunctions in the same places leave the same chart items dead.
        keys = np.hstack((np.packbits(is_conjunction[rows], 1), rows.astype(">i4").view(np.uint8)))
        _, first, inverse, counts = np.unique(keys.view(f"V{keys.shape[1]}").ravel(), True, True, True)
        tokens.append(rows[first].ravel())
        lengths.append(np.full(len(first), length))
        weights.append(counts)
        sequence.append(stored + inverse[np.frombuffer(group.with_tree, np.bool_)])
        heads.append(np.frombuffer(group.heads, np.int16))
        stored += len(first)

    def joined(pieces: list[NDArray[Any]], dtype: type) -> NDArray[Any]:
        return np.concatenate([np.empty(0, dtype), *pieces], dtype=dtype)

    return (
        Sequences(ids.tagset, tags, joined(tokens, np.int32), joined(lengths, np.int32), joined(weights, np.int64)),
        GoldTrees(joined(sequence, np.int32), joined(heads, np.int16)),
    )
