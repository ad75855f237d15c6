"""Reads a corpus once, streaming, into its packed form.

The inducer sees tags, and only the commonest words. So a token becomes one integer (see `vocabulary.py`), many short
sentences become the same sequence of them, and each distinct sequence is kept once, with its count as a weight. Gold
trees go into an object of their own, which no learner is given.
"""

from __future__ import annotations

from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdpccg.arrays import Bools, Ints, counts_in_runs, items_of_runs, starts_of
from hdpccg.corpus.batching import chunks
from hdpccg.corpus.flat_trees import checked_trees, heads_over_words, written_heads
from hdpccg.corpus.packed import GoldTrees, PackedCorpus, Packing, Sequences, Summary
from hdpccg.corpus.readers.conll_scan import ScannedBlock
from hdpccg.corpus.sentence import BLANK, FEATS, FORM, MAX_WORDS, UPOS, XPOS, Sentence
from hdpccg.corpus.tagging import Tagging
from hdpccg.corpus.text_sample import TextSample
from hdpccg.corpus.type_numbering import TypeNumbering
from hdpccg.corpus.vocabulary import TYPE_BITS, Vocabulary, codes_of_kept_tokens, encoded
from hdpccg.errors import InputError
from hdpccg.memo import Memo

_TOKENS_AT_ONCE = 10_000  # more would fall out of the CPU's cache
_MOST_NOTICES = 20
_EXAMPLE_LENGTHS = range(3, 10)


class _SameLength:
    """The sentences of one length so far, end to end. These arrays grow cheaply, and NumPy reads them in place."""

    def __init__(self) -> None:
        self.codes = array("q")
        self.heads = array("h")
        self.with_tree = array("b")


class _Chunk(NamedTuple):
    """Sentences laid end to end."""

    sentence_at: Callable[[int], Sentence]
    """It may be slow, and serves only brackets, examples and messages."""
    sizes: Ints
    types: Ints
    written_heads: Ints

    def keeping(self, is_kept: Bools) -> _Chunk:
        kept = np.flatnonzero(is_kept)
        tokens = np.repeat(is_kept, self.sizes)
        return _Chunk(
            lambda position: self.sentence_at(kept[position]),
            self.sizes[kept],
            self.types[tokens],
            self.written_heads[tokens],
        )


def pack(sentences: Iterable[Sentence], tagging: Tagging, packing: Packing) -> PackedCorpus:
    """Encode the sentences that `packing` allows. What is left out is counted, with warnings, in the summary."""
    packer = _Packer(tagging, packing)
    for chunk in chunks(iter(sentences), _TOKENS_AT_ONCE):
        sizes = np.array([len(sentence.words) for sentence in chunk], np.int64)
        packer.add(chunk, sizes, packer.numbering.of(chunk, map(tagging.tags, chunk)), written_heads(chunk))
    return packer.finished()


def pack_scanned(blocks: Iterable[ScannedBlock], tagging: Tagging, packing: Packing) -> PackedCorpus:
    """`pack` for what `conll_scan.scan` gives. Like that, it may raise `Irregular`."""
    packer = _Packer(tagging, packing)
    tag_column = XPOS if tagging.fine else UPOS

    def number_of(form_to_features: bytes) -> int:
        row = [BLANK, *form_to_features.decode().split("\t")]
        return packer.numbering.number((row[FORM], row[tag_column], row[FEATS]))

    numbers = Memo(number_of)
    for block in blocks:
        block.check_tagged(tag_column)
        distinct, inverse = block.distinct_words()
        types = np.fromiter(map(numbers.__getitem__, distinct), np.int64)[inverse]
        packer.add(block, block.sizes, types, block.heads())
    return packer.finished()


class _Packer:
    """Takes many sentences at a time, so that NumPy can do whatever is done for each token."""

    def __init__(self, tagging: Tagging, packing: Packing) -> None:
        self.numbering = TypeNumbering(tagging.tagset, packing)
        self._tagging = tagging
        self._packing = packing
        self._summary = Summary()
        self._sample = TextSample()
        self._groups: defaultdict[int, _SameLength] = defaultdict(_SameLength)
        self._notices: Counter[str] = Counter()

    def add(self, sentences: Sequence[Sentence], sizes: Ints, types: Ints, heads: Ints) -> None:
        if self._packing.keeps_text:
            self._sample.add_all(sentences, self._tagging.tags)
        words = counts_in_runs(self.numbering.are_words(types), sizes)
        lengths = sizes if self._packing.punctuation else words
        is_kept = (words > 0) & (words <= self._packing.max_length) & (lengths <= MAX_WORDS)
        self._summary.read += len(sizes)
        self._summary.only_punctuation += int((words == 0).sum())
        self._summary.too_long += int(((words > 0) & ~is_kept).sum())
        for position in np.flatnonzero(lengths > MAX_WORDS).tolist():
            cause = f"skipped a sentence of {lengths[position]:,} words; the limit is {MAX_WORDS}"
            self._warn("overlong sentences", f"{sentences[position].place}: {cause}")
        self._keep(_Chunk(sentences.__getitem__, sizes, types, heads).keeping(is_kept))

    def _keep(self, chunk: _Chunk) -> None:
        """Add each sentence to the group of its length."""
        sizes = chunk.sizes
        codes = self._codes(chunk)
        lengths = counts_in_runs(chunk.types >= 0, sizes)
        is_word = self.numbering.are_words(chunk.types)
        words = counts_in_runs(is_word, sizes)
        heads, has_tree = checked_trees(chunk.written_heads, sizes, chunk.sentence_at, self._warn_of_broken_tree)
        heads = heads_over_words(heads, is_word, sizes).astype(np.int16)
        code_starts = starts_of(lengths)
        head_starts = starts_of(words)
        for length in dict.fromkeys(lengths.tolist()):
            rows = np.flatnonzero(lengths == length)
            first = rows[0]
            if length in _EXAMPLE_LENGTHS and length not in self._groups and sizes[first] < 2 * words[first]:
                self._summary.examples.append(self._tagging.tokens(chunk.sentence_at(first)))
            group = self._groups[length]
            group.codes.frombytes(codes[code_starts[rows, None] + np.arange(length)].tobytes())
            group.with_tree.frombytes(has_tree[rows].tobytes())
            with_tree = rows[has_tree[rows]]
            group.heads.frombytes(heads[items_of_runs(head_starts[with_tree], words[with_tree])].tobytes())

    def _codes(self, chunk: _Chunk) -> Ints:
        marks = self._packing.marks
        if not self._packing.brackets:
            return codes_of_kept_tokens(chunk.types, chunk.sizes, marks)
        codes = []
        for position, (start, size) in enumerate(zip(starts_of(chunk.sizes), chunk.sizes, strict=True)):
            codes += encoded(chunk.types[start : start + size].tolist(), marks, chunk.sentence_at(position).brackets)
        return np.array(codes, np.int64)

    def _warn_of_broken_tree(self, error: InputError) -> None:
        self._warn("broken trees", f"{error}; the sentence is trained on, but left out of the accuracy")

    def _warn(self, kind: str, message: str) -> None:
        self._notices[kind] += 1
        if self._notices[kind] <= _MOST_NOTICES:
            self._summary.warnings.append(message)

    def finished(self) -> PackedCorpus:
        groups = self._groups
        vocabulary, final_type = self.numbering.settle(np.frombuffer(each.codes, np.int64) for each in groups.values())
        warnings = self._summary.warnings
        for kind, count in self._notices.items():
            if count > _MOST_NOTICES:
                warnings.append(f"and {count - _MOST_NOTICES:,} more {kind}")
        tagset = self._tagging.tagset
        if unknown := [tag for tag in vocabulary.tags if tag not in tagset]:
            warnings.append(f"tags that the tagset '{tagset.name}' lacks get no word class: {' '.join(unknown[:30])}")
        return PackedCorpus(*_deduplicate(groups, vocabulary, final_type), self._summary, self._sample.packed())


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
