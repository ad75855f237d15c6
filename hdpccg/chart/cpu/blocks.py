"""Moves a block of sentences between the batch's rows and the workspace's lanes."""

from __future__ import annotations

from math import inf, log

import numpy as np

from hdpccg.chart.cpu.arithmetic import typical, weight
from hdpccg.chart.cpu.lanes import Ring, fill, load, maximum, store, where
from hdpccg.chart.cpu.layout import Arrays, Floats, Integers, Shape, Workspace
from hdpccg.chart.cpu.transpose import to_lanes, to_rows
from hdpccg.compiled import helper, inlined


@inlined
def block_shape(batch: Shape, words: int) -> Shape:
    return Shape(words, batch.slots, batch.lexical_categories, batch.span_labels, batch.padded_words)


@helper
def _weigh(ring: Ring, values: Floats, first: int, stop: int, factor: float, shifts: Floats, position: int) -> None:
    """Turn scores into weights, relative to the greatest of them, which goes to `shifts`."""
    peak = fill(ring, -inf)
    if not ring.maximises:
        for each in range(first, stop):
            peak = maximum(peak, load(ring, values, each))
    peak = where(peak > -inf, peak, 0.0)
    store(shifts, position, peak)
    for each in range(first, stop):
        store(values, each, weight(ring, load(ring, values, each) - peak, factor))


@helper
def load_block(
    ring: Ring, scores: Arrays, lengths: Integers, sentences: Integers, work: Workspace, shape: Shape
) -> None:
    weights, categories = work.weights, shape.lexical_categories
    for lane in range(ring.lanes):
        work.lengths[lane] = lengths[sentences[lane]] if lane < len(sentences) else 0

    to_lanes(ring, scores.lexical, sentences, weights.lexical, shape.words * categories)
    for word in range(shape.words):
        present = load(ring, work.lengths, 0) > word
        for each in range(word * categories, (word + 1) * categories):
            store(weights.lexical, each, where(present, load(ring, weights.lexical, each), -inf))
        _weigh(ring, weights.lexical, word * categories, (word + 1) * categories, 1.0, work.shifts, word)

    rules, roots, spans = scores.rule.shape[1], scores.root.shape[1], scores.span.shape[1]
    to_lanes(ring, scores.rule, sentences, weights.rule, rules)
    _weigh(ring, weights.rule, 0, rules, 1 / typical(ring), work.shifts, shape.words)
    to_lanes(ring, scores.root, sentences, weights.root, roots)
    _weigh(ring, weights.root, 0, roots, 1.0, work.shifts, shape.words + 1)
    to_lanes(ring, scores.span, sentences, weights.span, spans)
    for each in range(spans):
        present = load(ring, work.lengths, 0) > each // shape.span_labels % shape.padded_words
        store(weights.span, each, weight(ring, where(present, load(ring, weights.span, each), -inf), 1.0))


@helper
def store_block(ring: Ring, work: Workspace, shape: Shape, sentences: Integers, counts: Arrays, totals: Floats) -> None:
    """Write out the counts, and in `totals` the log partition, with all scaling undone, and the doubt."""
    to_rows(ring, work.counts.lexical, sentences, counts.lexical, shape.words * shape.lexical_categories)
    to_rows(ring, work.counts.rule, sentences, counts.rule, counts.rule.shape[1])
    to_rows(ring, work.counts.root, sentences, counts.root, counts.root.shape[1])
    to_rows(ring, work.counts.span, sentences, counts.span, counts.span.shape[1])
    for lane in range(len(sentences)):
        words = int(work.lengths[lane])
        total: float = np.float64(work.totals[lane])
        if ring.scaled:
            total = log(total) - log(typical(ring))
        for word in range(words):
            total += work.shifts[word * ring.lanes + lane]
            if ring.scaled:
                total -= log(work.gauges[word * ring.lanes + lane] / typical(ring))
        total += (words - 1) * np.float64(work.shifts[shape.words * ring.lanes + lane])
        totals[sentences[lane], 0] = total + work.shifts[(shape.words + 1) * ring.lanes + lane]
        totals[sentences[lane], 1] = work.totals[ring.lanes + lane]
