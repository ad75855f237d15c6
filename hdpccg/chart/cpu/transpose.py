"""Turns rows of sentences into vectors of lanes and back, a tile at a time, in registers."""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from hdpccg.chart.cpu.lanes import Semiring, fill, store
from hdpccg.chart.cpu.layout import Floats, Integers
from hdpccg.compiled import helper, intrinsic

TILE = 8


def _tile_mover(into_lanes: bool) -> Any:
    @intrinsic
    def move(_: Any, rows: Any, sentences: Any, vectors: Any, lanes: Any, lane: Any, column: Any) -> Any:
        """Transpose TILE columns of the TILE sentences from `lane` on."""

        def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
            table, numbers, flat = (
                context.make_array(kind)(context, builder, value)
                for kind, value in zip((rows, sentences, vectors), values, strict=False)
            )
            width, first_lane, first_column = values[3:]

            def run(array: Any, major: Any, stride: Any, minor: Any) -> Any:
                start = builder.gep(array.data, [builder.add(builder.mul(major, stride), minor)])
                return builder.bitcast(start, ir.VectorType(array.data.type.pointee, TILE).as_pointer())

            steps = [width.type(step) for step in range(TILE)]
            chosen = [builder.load(builder.gep(numbers.data, [builder.add(first_lane, step)])) for step in steps]
            in_rows = [run(table, number, builder.extract_value(table.shape, 1), first_column) for number in chosen]
            in_lanes = [run(flat, builder.add(first_column, step), width, first_lane) for step in steps]
            _transpose(builder, *((in_rows, in_lanes) if into_lanes else (in_lanes, in_rows)))

        return types.void(rows, sentences, vectors, types.intp, types.intp, types.intp), emit

    return move


def _transpose(builder: Any, sources: list[Any], targets: list[Any]) -> None:
    runs = [builder.load(source, align=4) for source in sources]
    zipped = [place for i in range(TILE) for place in (i, TILE + i)]
    halves = [ir.VectorType(ir.IntType(32), TILE)(half) for half in (zipped[:TILE], zipped[TILE:])]
    for _ in range(TILE.bit_length() - 1):  # log2(TILE) perfect shuffles make a transpose
        runs = [builder.shuffle_vector(runs[i], runs[i + TILE // 2], half) for i in range(TILE // 2) for half in halves]
    for run, target in zip(runs, targets, strict=True):
        wanted = target.type.pointee
        if run.type != wanted:
            run = (builder.fpext if wanted.element == ir.DoubleType() else builder.fptrunc)(run, wanted)
        builder.store(run, target, align=4)


_tile_to_lanes = _tile_mover(into_lanes=True)
_tile_to_rows = _tile_mover(into_lanes=False)


@helper
def to_lanes(semiring: Semiring, rows: Floats, sentences: Integers, vectors: Floats, columns: int) -> None:
    """Copy the first columns of these sentences' rows into `vectors` [column, lane].

    A single row is shared by all sentences. Spare lanes repeat the last sentence.
    """
    if len(rows) == 1:
        for column in range(columns):
            store(vectors, column, fill(semiring, rows[0, column]))
        return
    tiled_lanes = len(sentences) // TILE * TILE
    tiled_columns = columns // TILE * TILE
    for lane in range(0, tiled_lanes, TILE):
        for column in range(0, tiled_columns, TILE):
            _tile_to_lanes(rows, sentences, vectors, semiring.lanes, lane, column)
    for lane in range(semiring.lanes):
        for column in range(tiled_columns if lane < tiled_lanes else 0, columns):
            vectors[column * semiring.lanes + lane] = rows[sentences[min(lane, len(sentences) - 1)], column]


@helper
def to_rows(semiring: Semiring, vectors: Floats, sentences: Integers, rows: Floats, columns: int) -> None:
    """The inverse of `to_lanes`. The rest of each row becomes zero."""
    tiled_lanes = len(sentences) // TILE * TILE
    tiled_columns = columns // TILE * TILE
    for lane in range(0, tiled_lanes, TILE):
        for column in range(0, tiled_columns, TILE):
            _tile_to_rows(rows, sentences, vectors, semiring.lanes, lane, column)
    for lane, sentence in enumerate(sentences):
        for column in range(tiled_columns if lane < tiled_lanes else 0, columns):
            rows[sentence, column] = vectors[column * semiring.lanes + lane]
        for column in range(columns, rows.shape[1]):
            rows[sentence, np.uint64(column)] = 0
