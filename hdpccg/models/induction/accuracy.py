"""How well a trained model parses the trees that came with its corpus. It works on the packed arrays, for speed."""

from __future__ import annotations

from typing import Any

import numpy as np

from hdpccg.arrays import Bools, Ints, positions_in_runs, starts_of
from hdpccg.corpus.packed import PackedCorpus
from hdpccg.corpus.sentence import without_punctuation
from hdpccg.corpus.vocabulary import TYPE_BITS
from hdpccg.evaluation.attachment import Attachment
from hdpccg.models.induction.decoding import InducedDecoder
from hdpccg.models.induction.expectation import recoded

_SENTENCES_AT_ONCE = 1 << 15


def corpus_accuracy(decoder: InducedDecoder, corpus: PackedCorpus) -> dict[str, Any]:
    """`Attachment.report` over the sentences that have a tree."""
    sequences = corpus.sequences
    vocabulary = sequences.vocabulary
    codes = recoded(sequences, decoder.model.vocabulary)
    attachment = Attachment()
    words_done = 0
    for first in range(0, len(corpus.gold.sequence), _SENTENCES_AT_ONCE):
        rows = corpus.gold.sequence[first : first + _SENTENCES_AT_ONCE]
        lengths = sequences.lengths[rows].astype(np.int64)
        tokens = np.repeat(sequences.starts[rows], lengths) + positions_in_runs(lengths)
        predicted = decoder.analyse_codes(codes[tokens], lengths)[0].all_heads
        types = sequences.codes[tokens] & TYPE_BITS
        if vocabulary.keeps_punctuation:  # the gold trees never do
            is_word = vocabulary.is_word[types]
            predicted = _heads_of_words(predicted, is_word, lengths)
            lengths = np.add.reduceat(is_word, starts_of(lengths), dtype=np.int64)
            types = types[is_word]
        gold = corpus.gold.heads[words_done : words_done + len(types)]
        attachment.add(gold, predicted, lengths, vocabulary.tag_of[types], vocabulary.tags)
        words_done += len(types)
    return attachment.report()


def _heads_of_words(heads: Ints, is_word: Bools, lengths: Ints) -> Ints:
    cuts = starts_of(lengths)[1:]
    sentences = zip(np.split(heads, cuts), np.split(is_word, cuts), strict=True)
    return np.concatenate([without_punctuation(own.tolist(), keep.tolist()) for own, keep in sentences])
