"""What a thread runs: take the next block of sentences until none is left."""

from __future__ import annotations

from typing import NamedTuple

from hdpccg.chart.cpu.blocks import block_shape, load_block, store_block
from hdpccg.chart.cpu.inside import inside
from hdpccg.chart.cpu.instructions import FLUSH_DENORMALS, change_float_mode, take_ticket
from hdpccg.chart.cpu.lanes import Ring
from hdpccg.chart.cpu.layout import Arrays, Floats, Integers, Shape, Tables, Workspace
from hdpccg.chart.cpu.outside import outside
from hdpccg.chart.cpu.viterbi import trace_back
from hdpccg.compiled import kernel


class Job(NamedTuple):
    scores: Arrays
    lengths: Integers
    order: Integers
    """The sentences to do, longest first."""
    blocks_taken: Integers
    shape: Shape


@kernel
def expectations(ring: Ring, tables: Tables, job: Job, work: Workspace, counts: Arrays, totals: Floats) -> None:
    callers_mode = change_float_mode(-1, FLUSH_DENORMALS)
    while True:
        sentences = job.order[take_ticket(job.blocks_taken) * ring.lanes :][: ring.lanes]
        if not len(sentences):
            break
        shape = block_shape(job.shape, job.lengths[sentences[0]])
        load_block(ring, job.scores, job.lengths, sentences, work, shape)
        inside(ring, tables, work, shape)
        outside(ring, tables, work, shape)
        store_block(ring, work, shape, sentences, counts, totals)
    change_float_mode(0, callers_mode)


@kernel
def best(
    ring: Ring, tables: Tables, job: Job, work: Workspace, score: Floats, labels: Integers, widths: Integers
) -> None:
    while True:
        sentences = job.order[take_ticket(job.blocks_taken) * ring.lanes :][: ring.lanes]
        if not len(sentences):
            break
        shape = block_shape(job.shape, job.lengths[sentences[0]])
        load_block(ring, job.scores, job.lengths, sentences, work, shape)
        inside(ring, tables, work, shape)
        for lane, sentence in enumerate(sentences):
            score[sentence] = trace_back(ring, tables, work, shape, lane, labels[sentence], widths[sentence])
