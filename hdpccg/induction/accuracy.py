"""How well a trained model parses the trees that came with its corpus."""

from __future__ import annotations

from typing import Any

import numpy as np

from hdpccg.corpus.packed import PackedCorpus
from hdpccg.evaluation.attachment import Attachment
from hdpccg.induction.decoding import Decoder

_CHUNK = 1 << 15


def corpus_accuracy(decoder: Decoder, corpus: PackedCorpus) -> dict[str, Any]:
    """`Attachment.report` over the sentences that have a tree."""
    sequences, attachment, done = corpus.sequences, Attachment(), 0
    model_row = np.array([decoder.lookup[tag] for tag in sequences.tags])
    for first in range(0, len(corpus.gold.sequence), _CHUNK):
        rows = corpus.gold.sequence[first : first + _CHUNK]
        lengths = sequences.lengths[rows].astype(np.int64)
        shifts = sequences.starts[rows] - (np.cumsum(lengths) - lengths)
        tags = sequences.tokens[np.repeat(shifts, lengths) + np.arange(lengths.sum())]
        predicted = decoder.decode(model_row[tags], lengths)[0].all_heads
        attachment.add(corpus.gold.heads[done : done + len(tags)], predicted, lengths, tags, sequences.tags)
        done += len(tags)
    return attachment.report()
