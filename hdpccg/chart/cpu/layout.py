"""Where things lie in memory while a thread works on a block of sentences.

Each slot has a square of vectors: inside values at [start, end] and their gradients at [end, start].
Bit sets record which items are live in any lane. Dead ones are neither written nor read, and the
splits worth visiting are the AND of two sets.
"""

from __future__ import annotations

import threading
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hdpccg.chart.cpu.arithmetic import plus, times, zero
from hdpccg.chart.cpu.lanes import Lanes, Ring, load
from hdpccg.chart.cpu.machine import inlined, lowest_bit, peek
from hdpccg.chart.grammar import Grammar, index_arrays

Floats: TypeAlias = NDArray[Any]
Integers: TypeAlias = NDArray[np.int64]

# The kinds of bit set: given one end of a span, the other ends that are live.
ENDS, STARTS, GRADIENT_ENDS, GRADIENT_STARTS = range(4)
_LARGEST_KEPT_BUFFER = 64 << 20


class RuleList(NamedTuple):
    """Rules grouped by the slot in one role; entries `first[slot]:first[slot + 1]` are that slot's."""

    first: Integers
    entries: Integers
    """Triples of the rule and the slots in its two other roles."""


class Tables(NamedTuple):
    by_parent: RuleList  # with left, right
    by_left: RuleList  # with parent, right
    by_right: RuleList  # with parent, left
    slot_base: Integers
    slot_leaf: Integers
    slot_category: Integers
    slot_rules: Integers
    root_slot: Integers
    rule_left: Integers
    rule_right: Integers
    rule_head_is_left: Integers


def tables(grammar: Grammar) -> Tables:
    index = index_arrays(grammar)

    def grouped(key: Integers, *others: Integers) -> RuleList:
        order = np.argsort(key, kind="stable")
        first = np.searchsorted(key[order], np.arange(len(index.slot_base) + 1))
        return RuleList(first, np.stack((order, *(other[order] for other in others)), 1).ravel())

    parent, left, right = index.rule_parent, index.rule_left, index.rule_right
    return Tables(
        grouped(parent, left, right),
        grouped(left, parent, right),
        grouped(right, parent, left),
        *(getattr(index, name) for name in Tables._fields[3:]),
    )


class Arrays(NamedTuple):
    """`Parts` with each sentence's numbers in one row. `span` has no columns when it is absent."""

    lexical: Floats
    rule: Floats
    root: Floats
    span: Floats


class Shape(NamedTuple):
    words: int
    """The longest sentence of the block."""
    slots: int
    set_size: int
    """Integers in each bit set."""
    lexical_categories: int
    span_labels: int
    padded_words: int
    """The length of the batch's word axis."""


class Workspace(NamedTuple):
    chart: Floats
    weights: Arrays
    counts: Arrays
    shifts: Floats
    """What was subtracted from the scores of each word, of the rules and of the roots."""
    gauges: Floats
    """What each word's weights were multiplied by."""
    lengths: Floats
    totals: Floats
    """The partition and the doubt."""
    live: Integers
    nodes: Integers


_buffers = threading.local()


def workspace_items(scores: Arrays, shape: Shape) -> list[int]:
    """The number of vectors in each float array of a workspace."""
    parts = [part.shape[1] for part in scores]
    return [shape.slots * (shape.words + 1) ** 2, *parts, *parts, shape.words + 2, shape.words, 1, 2]


def workspace(ring: Ring, scores: Arrays, shape: Shape) -> Workspace:
    """This thread's scratch memory, kept between calls since fresh pages cost more than a block."""
    sizes = np.cumsum([0, *workspace_items(scores, shape)]) * ring.lanes * (ring.bits // 8)
    buffer = getattr(_buffers, "kept", None)
    if buffer is None or len(buffer) < sizes[-1] + 64:
        buffer = np.empty(sizes[-1] + 64, np.uint8)
        if len(buffer) <= _LARGEST_KEPT_BUFFER:
            _buffers.kept = buffer
    edges = (sizes + -buffer.ctypes.data % 64).tolist()  # vectors must not straddle cache lines
    chart, *rest = (buffer[a:b].view(f"f{ring.bits // 8}") for a, b in pairwise(edges))
    live = np.empty(4 * (shape.words + 1) * shape.slots * shape.set_size, np.int64)
    nodes = np.empty(4 * shape.words, np.int64)
    return Workspace(chart, Arrays(*rest[:4]), Arrays(*rest[4:8]), *rest[8:], live, nodes)  # type: ignore[call-arg]


@inlined
def item(shape: Shape, slot: int, row: int, column: int) -> int:
    return (slot * (shape.words + 1) + row) * (shape.words + 1) + column


@inlined
def bit_set(shape: Shape, kind: int, position: int, slot: int) -> int:
    return ((kind * (shape.words + 1) + position) * shape.slots + slot) * shape.set_size


@inlined
def mark_live(live: Integers, shape: Shape, kind: int, slot: int, start: int, end: int) -> None:
    """Record a span under `kind` (ENDS or GRADIENT_ENDS) and under its mirror image."""
    live[np.uint64(bit_set(shape, kind, start, slot) + (end >> 6))] |= 1 << (end & 63)
    live[np.uint64(bit_set(shape, kind + 1, end, slot) + (start >> 6))] |= 1 << (start & 63)


@inlined
def is_live(live: Integers, shape: Shape, slot: int, start: int, end: int) -> bool:
    return bool(peek(live, bit_set(shape, ENDS, start, slot) + (end >> 6)) >> (end & 63) & 1)


@inlined
def span_item(shape: Shape, category: int, start: int, end: int) -> int:
    return (start * shape.padded_words + end - 1) * shape.span_labels + min(category, shape.span_labels - 1)


@inlined
def dot(
    ring: Ring, work: Workspace, shape: Shape, sets: tuple[int, int], first: tuple[int, int], second: tuple[int, int]
) -> tuple[Lanes, bool]:
    """The inner loop of every pass: sum two lines of the chart, multiplied, over the positions in both sets.

    A line is its first item and its stride. Also says whether there was any such position.
    """
    total, found = zero(ring), False
    for part in range(shape.set_size):
        positions = peek(work.live, sets[0] + part) & peek(work.live, sets[1] + part)
        while positions:
            k = 64 * part + lowest_bit(positions)
            positions &= positions - 1
            a = load(ring, work.chart, first[0] + k * first[1])
            b = load(ring, work.chart, second[0] + k * second[1])
            total, found = plus(ring, total, times(ring, a, b)), True
    return total, found


@inlined
def row(shape: Shape, slot: int, position: int) -> tuple[int, int]:
    return item(shape, slot, position, 0), 1


@inlined
def column(shape: Shape, slot: int, position: int) -> tuple[int, int]:
    return item(shape, slot, 0, position), shape.words + 1


@inlined
def entry(rules: RuleList, position: int) -> tuple[int, int, int]:
    entries = rules.entries
    return peek(entries, 3 * position), peek(entries, 3 * position + 1), peek(entries, 3 * position + 2)
