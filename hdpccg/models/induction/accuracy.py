"""How well a trained model parses the trees that came with its corpus. It works on the packed arrays, for speed."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from hdpccg.arrays import Ints, counts_in_runs, items_of_runs
from hdpccg.corpus.flat_trees import heads_over_words
from hdpccg.corpus.packed import PackedCorpus, Sequences
from hdpccg.corpus.vocabulary import TYPE_BITS
from hdpccg.evaluation.attachment import Attachment
from hdpccg.models.induction.decoding import InducedDecoder
from hdpccg.models.induction.expectation import recoded

_SENTENCES_AT_ONCE = 1 << 15


def corpus_accuracy(decoder: InducedDecoder, corpus: PackedCorpus) -> dict[str, Any]:
    """`Attachment.report` over the sentences that have a tree."""
    sequences = corpus.sequences
    vocabulary = sequences.vocabulary
    all_predicted = _predicted_heads(decoder, sequences, np.unique(corpus.gold.sequence))
    attachment = Attachment()
    words_done = 0
    for tokens, lengths in _batches(sequences, corpus.gold.sequence):
        predicted: Ints = all_predicted[tokens].astype(np.int64)
        types = sequences.codes[tokens] & TYPE_BITS
        if vocabulary.keeps_punctuation:  # the gold trees never do
            is_word = vocabulary.is_word[types]
            predicted = heads_over_words(predicted, is_word, lengths)
            lengths = counts_in_runs(is_word, lengths)
            types = types[is_word]
        gold = corpus.gold.heads[words_done : words_done + len(types)]
        attachment.add(gold, predicted, lengths, vocabulary.tag_of[types], vocabulary.tags)
        words_done += len(types)
    return attachment.report()


def _predicted_heads(decoder: InducedDecoder, sequences: Sequences, rows: Ints) -> Ints:
    """A head for each code, in these rows. So a sequence that has many trees is parsed only once."""
    codes = recoded(sequences, decoder.model.vocabulary)
    heads = np.zeros(len(codes), np.int16)
    for tokens, lengths in _batches(sequences, rows):
        heads[tokens] = decoder.analyse_codes(codes[tokens], lengths)[0].all_heads
    return heads


def _batches(sequences: Sequences, rows: Ints) -> Iterator[tuple[Ints, Ints]]:
    """The positions of the codes of some of these rows at a time, and the rows' lengths."""
    for first in range(0, len(rows), _SENTENCES_AT_ONCE):
        batch = rows[first : first + _SENTENCES_AT_ONCE]
        lengths = sequences.lengths[batch].astype(np.int64)
        yield items_of_runs(sequences.starts[batch], lengths), lengths
