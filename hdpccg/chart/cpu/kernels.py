"""What a thread runs: take the next block of sentences until none is left.

Threads share nothing but a counter of the blocks taken. The longest sentences go first, so that the last blocks are
short and no thread waits long for another.
"""

from __future__ import annotations

from math import inf
from typing import NamedTuple

from hdpccg.chart.cpu.blocks import block_shape, load_block, store_block
from hdpccg.chart.cpu.inside import inside
from hdpccg.chart.cpu.instructions import FLUSH_DENORMALS, change_float_mode, take_ticket
from hdpccg.chart.cpu.lanes import Semiring
from hdpccg.chart.cpu.layout import ERROR_BOUND, PARTITION, Arrays, Floats, Integers, Shape, Tables, Workspace
from hdpccg.chart.cpu.outside import outside
from hdpccg.chart.cpu.sampling import draw_tree
from hdpccg.chart.cpu.viterbi import Ranking, trace_back
from hdpccg.chart.cpu.ways import Tree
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
    semiring: Semiring,
    tables: Tables,
    batch: Batch,
    work: Workspace,
    ranking: Ranking,
    scores: Floats,
    labels: Integers,
    widths: Integers,
) -> None:
    """Viterbi. Fills each sentence's row of the three arrays of a `Trees`, whose second axis is the rank."""
    while True:
        sentences = batch.order[take_ticket(batch.blocks_taken) * semiring.lanes :][: semiring.lanes]
        if not len(sentences):
            break
        shape = block_shape(batch.shape, batch.lengths[sentences[0]])
        load_block(semiring, batch.scores, batch.lengths, sentences, work, shape)
        inside(semiring, tables, work, shape)
        for lane, row in enumerate(sentences):
            trace_back(semiring, tables, work, shape, lane, ranking, scores[row], labels[row], widths[row])


@kernel
def sample(
    semiring: Semiring,
    tables: Tables,
    batch: Batch,
    work: Workspace,
    sums: Floats,
    scratch: Integers,
    uniforms: Floats,
    labels: Integers,
    widths: Integers,
    is_exact: Integers,
) -> None:
    """Draw trees [sentence, draw, node], and say of each sentence whether they can be trusted.

    `sums` and the three rows of `scratch` have room for any item's ways, and for any tree's nodes.
    """
    while True:
        sentences = batch.order[take_ticket(batch.blocks_taken) * semiring.lanes :][: semiring.lanes]
        if not len(sentences):
            break
        shape = block_shape(batch.shape, batch.lengths[sentences[0]])
        load_block(semiring, batch.scores, batch.lengths, sentences, work, shape)
        inside(semiring, tables, work, shape)
        for lane, row in enumerate(sentences):
            is_exact[row] = work.totals[ERROR_BOUND * semiring.lanes + lane] == 0
            has_tree = work.totals[PARTITION * semiring.lanes + lane] > (0 if semiring.scaled else -inf)
            for draw in range(uniforms.shape[1] if has_tree else 0):
                tree = Tree(labels[row, draw], widths[row, draw], scratch[0], scratch[1])
                is_exact[row] &= draw_tree(
                    semiring, tables, work, shape, lane, uniforms[row, draw], tree, sums, scratch[2]
                )
