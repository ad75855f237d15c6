"""Moves a block of sentences between the batch's rows and the workspace's lanes.

On the way in, log scores become the semiring's weights. Every derivation of a sentence has one category for each word,
one root, and one rule less than it has words. So the greatest score of each such group can be subtracted, which keeps
the weights at or below 1 and changes the partition by a known factor. `store_block` takes those *shifts* back.
"""

from __future__ import annotations

from math import inf, log

import numpy as np

from hdpccg.chart.cpu.arithmetic import typical, weight
from hdpccg.chart.cpu.lanes import Semiring, fill, held_constant, load, maximum, store, where
from hdpccg.chart.cpu.layout import ERROR_BOUND, PARTITION, Arrays, Floats, Integers, Shape, Workspace
from hdpccg.chart.cpu.transpose import to_lanes, to_rows
from hdpccg.compiled import helper, inlined


@inlined
def block_shape(batch: Shape, words: int) -> Shape:
    """The batch's shape, for a block whose longest sentence has this many words."""
    return Shape(words, batch.slots, batch.lexical_categories, batch.span_labels, batch.padded_words)


@helper
def _weigh(
    semiring: Semiring, values: Floats, first: int, stop: int, factor: float, shifts: Floats, position: int
) -> None:
    """Turn scores into weights, relative to the greatest of them, which goes to `shifts`."""
    peak = fill(semiring, -inf)
    if not semiring.maximises:
        for each in range(first, stop):
            peak = maximum(peak, load(semiring, values, each))
    peak = held_constant(where(peak > -inf, peak, 0.0))
    store(shifts, position, peak)
    for each in range(first, stop):
        store(values, each, weight(semiring, load(semiring, values, each) - peak, factor))


@helper
def load_block(
    semiring: Semiring, scores: Arrays, lengths: Integers, sentences: Integers, work: Workspace, shape: Shape
) -> None:
    """Fill `work.weights`, `work.shifts` and `work.lengths` from these rows of the batch. Padding gets zero weight."""
    weights = work.weights
    categories = shape.lexical_categories
    for lane in range(semiring.lanes):
        work.lengths[lane] = lengths[sentences[lane]] if lane < len(sentences) else 0

    to_lanes(semiring, scores.lexical, sentences, weights.lexical, shape.words * categories)
    for word in range(shape.words):
        present = load(semiring, work.lengths, 0) > word
        for each in range(word * categories, (word + 1) * categories):
            store(weights.lexical, each, where(present, load(semiring, weights.lexical, each), -inf))
        _weigh(semiring, weights.lexical, word * categories, (word + 1) * categories, 1.0, work.shifts, word)

    # Two typical items multiply to the square of one, so each rule divides by that once.
    rules = scores.rule.shape[1]
    to_lanes(semiring, scores.rule, sentences, weights.rule, rules)
    _weigh(semiring, weights.rule, 0, rules, 1 / typical(semiring), work.shifts, shape.words)

    roots = scores.root.shape[1]
    to_lanes(semiring, scores.root, sentences, weights.root, roots)
    _weigh(semiring, weights.root, 0, roots, 1.0, work.shifts, shape.words + 1)

    spans = scores.span.shape[1]
    to_lanes(semiring, scores.span, sentences, weights.span, spans)
    for each in range(spans):
        last_word = each // shape.span_labels % shape.padded_words
        present = load(semiring, work.lengths, 0) > last_word
        store(weights.span, each, weight(semiring, where(present, load(semiring, weights.span, each), -inf), 1.0))


@helper
def store_block(
    semiring: Semiring, work: Workspace, shape: Shape, sentences: Integers, counts: Arrays, totals: Floats
) -> None:
    """Write out the counts, and in `totals` the log partition, with all scaling undone, and the error bound."""
    to_rows(semiring, work.counts.lexical, sentences, counts.lexical, shape.words * shape.lexical_categories)
    to_rows(semiring, work.counts.rule, sentences, counts.rule, counts.rule.shape[1])
    to_rows(semiring, work.counts.root, sentences, counts.root, counts.root.shape[1])
    to_rows(semiring, work.counts.span, sentences, counts.span, counts.span.shape[1])
    for lane in range(len(sentences)):
        words = int(work.lengths[lane])
        total: float = np.float64(work.totals[PARTITION * semiring.lanes + lane])
        if semiring.scaled:
            total = log(total) - log(typical(semiring))
        for word in range(words):
            total += work.shifts[word * semiring.lanes + lane]
            if semiring.scaled:
                total -= log(work.word_scales[word * semiring.lanes + lane] / typical(semiring))
        rule_shift = np.float64(work.shifts[shape.words * semiring.lanes + lane])
        root_shift = work.shifts[(shape.words + 1) * semiring.lanes + lane]
        total += (words - 1) * rule_shift
        totals[sentences[lane], PARTITION] = total + root_shift
        totals[sentences[lane], ERROR_BOUND] = work.totals[ERROR_BOUND * semiring.lanes + lane]
