"""How well a trained model parses the trees that came with its corpus."""

from __future__ import annotations

from typing import Any

import numpy as np

from hdpccg.corpus.packed import PackedCorpus
from hdpccg.corpus.sentence import without_punctuation
from hdpccg.corpus.vocabulary import TYPE_BITS
from hdpccg.evaluation.attachment import Attachment
from hdpccg.induction.decoding import Decoder
from hdpccg.induction.expectation import recoded

_CHUNK = 1 << 15


def corpus_accuracy(decoder: Decoder, corpus: PackedCorpus) -> dict[str, Any]:
    """`Attachment.report` over the sentences that have a tree."""
    sequences, attachment, done = corpus.sequences, Attachment(), 0
    vocabulary, all_codes = sequences.vocabulary, recoded(sequences, decoder.model.vocabulary)
    for first in range(0, len(corpus.gold.sequence), _CHUNK):
        rows = corpus.gold.sequence[first : first + _CHUNK]
        lengths = sequences.lengths[rows].astype(np.int64)
        starts = np.cumsum(lengths) - lengths
        tokens = np.repeat(sequences.starts[rows] - starts, lengths) + np.arange(lengths.sum())
        predicted, types = decoder.decode(all_codes[tokens], lengths)[0].all_heads, sequences.codes[tokens] & TYPE_BITS
        if vocabulary.keeps_punctuation:
            is_word = vocabulary.is_word[types]
            sentences = zip(np.split(predicted, starts[1:]), np.split(is_word, starts[1:]), strict=True)
            predicted = np.concatenate(
                [without_punctuation(heads.tolist(), keep.tolist()) for heads, keep in sentences]
            )
            types, lengths = types[is_word], np.add.reduceat(is_word, starts, dtype=np.int64)
        attachment.add(
            corpus.gold.heads[done : done + len(types)], predicted, lengths, vocabulary.tag_of[types], vocabulary.tags
        )
        done += len(types)
    return attachment.report()
