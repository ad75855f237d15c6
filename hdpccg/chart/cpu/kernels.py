"""What a thread runs: take the next block of sentences until none is left.

Threads share nothing but a counter of the blocks taken. The longest sentences go first, so that the last blocks are
short and no thread waits long for another.
"""

from __future__ import annotations

from typing import NamedTuple

from hdpccg.chart.cpu.blocks import block_shape, load_block, store_block
from hdpccg.chart.cpu.inside import inside
from hdpccg.chart.cpu.instructions import FLUSH_DENORMALS, change_float_mode, take_ticket
from hdpccg.chart.cpu.lanes import Semiring
from hdpccg.chart.cpu.layout import Arrays, Floats, Integers, Shape, Tables, Workspace
from hdpccg.chart.cpu.outside import outside
from hdpccg.chart.cpu.viterbi import trace_back
from hdpccg.compiled import kernel


class Batch(NamedTuple):
    """The input that all threads share."""

    scores: Arrays
    lengths: Integers
    order: Integers
    """The sentences to do, longest first."""
    blocks_taken: Integers
    shape: Shape


@kernel
def expectations(
    semiring: Semiring, tables: Tables, batch: Batch, work: Workspace, counts: Arrays, totals: Floats
) -> None:
    """Inside and outside. Fills each sentence's row of `counts`, and its PARTITION and ERROR_BOUND in `totals`."""
    callers_mode = change_float_mode(-1, FLUSH_DENORMALS)
    while True:
        sentences = batch.order[take_ticket(batch.blocks_taken) * semiring.lanes :][: semiring.lanes]
        if not len(sentences):
            break
        shape = block_shape(batch.shape, batch.lengths[sentences[0]])
        load_block(semiring, batch.scores, batch.lengths, sentences, work, shape)
        inside(semiring, tables, work, shape)
        outside(semiring, tables, work, shape)
        store_block(semiring, work, shape, sentences, counts, totals)
    change_float_mode(0, callers_mode)


@kernel
def best(
    semiring: Semiring, tables: Tables, batch: Batch, work: Workspace, score: Floats, labels: Integers, widths: Integers
) -> None:
    """Viterbi. Fills each sentence's row of the three arrays of a `Trees`."""
    while True:
        sentences = batch.order[take_ticket(batch.blocks_taken) * semiring.lanes :][: semiring.lanes]
        if not len(sentences):
            break
        shape = block_shape(batch.shape, batch.lengths[sentences[0]])
        load_block(semiring, batch.scores, batch.lengths, sentences, work, shape)
        inside(semiring, tables, work, shape)
        for lane, sentence in enumerate(sentences):
            score[sentence] = trace_back(semiring, tables, work, shape, lane, labels[sentence], widths[sentence])
