"""The network parses coarse sentences in the target formalism, under their own brackets, and learns from those parses.

The brackets mend many of its mistakes, so it has something to learn from itself. They are a price and not a bar, since
the two treebanks often bracket differently. This is not in the paper.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import torch

from hdpccg.arrays import Bools
from hdpccg.corpus.batching import chunks
from hdpccg.corpus.sentence import Sentence
from hdpccg.corpus.shapes import is_punctuation_mark
from hdpccg.forest.forest import PARENT, START, STOP, Forest
from hdpccg.models.neural.model import NeuralModel
from hdpccg.models.transfer.proposals import Proposer
from hdpccg.supervised.analyses import ForestAnalyses
from hdpccg.supervised.best import best_derivations

_CROSSING_PRICE = 2.0  # for each edge over a span that crosses a bracket
_EDGES_PER_WORD = 60
_TOKENS_AT_ONCE = 1000


def parsed_under_brackets(model: NeuralModel, coarse: Sequence[Sentence]) -> Iterator[Sentence]:
    """The sentences for which the first attempt finds a derivation, each with that in place of its own tree."""
    proposer = Proposer(model)
    attempt = next(model.search.schedule())
    attempt = attempt._replace(beam=attempt.beam._replace(edges_per_word=_EDGES_PER_WORD), is_last=False)
    for batch in chunks(iter(sorted(coarse, key=lambda sentence: len(sentence.words))), _TOKENS_AT_ONCE):
        text = [sentence.tokens for sentence in batch]
        scored = proposer.scored_forest(text, attempt)
        scored = scored._replace(scores=scored.scores - _CROSSING_PRICE * crossing_edges(scored.forest, batch))
        analyses = ForestAnalyses(model, text, with_confidences=False)
        for found in best_derivations(
            scored, model.grammar.table, torch.device("cpu"), nbest=1, normalise=False, confidences=False
        ):
            analyses.record(found.row, found)
            source = batch[found.row]
            derivation = analyses.build_derivation(found.row)
            yield Sentence.of_derivation(derivation, source.source, source.lines[0], model.summary.formalism)


def crossing_edges(forest: Forest, sentences: Sequence[Sentence]) -> Bools:
    """Which edges span words that cross a phrase. Treebanks differ too much over punctuation for it to count."""
    size = max(len(sentence.words) for sentence in sentences) + 1
    crosses = np.zeros((len(sentences), size, size), bool)
    for table, sentence in zip(crosses, sentences, strict=True):
        words_before = np.cumsum([0, *(not is_punctuation_mark(word) for word in sentence.words)])
        starts = words_before[:, None]
        stops = words_before[None, :]
        own = table[: len(words_before), : len(words_before)]
        for start, stop, _ in sentence.phrases:
            first, end = words_before[[start, stop]]
            own |= (starts < first) & (first < stops) & (stops < end)
            own |= (first < starts) & (starts < end) & (end < stops)
    parents = forest.at(PARENT)
    rows = forest.sentence_of(parents[:, START])
    is_crossing: Bools = crosses[rows, parents[:, START] - forest.bounds[rows], parents[:, STOP] - forest.bounds[rows]]
    return is_crossing
