"""Where things lie in memory while a thread works on a block of sentences.

The chart is a square of vectors, indexed [start, end, slot]. Inside values fill the upper triangle.
An item's gradient lies as far from the chart's end as its value from the start: in the lower one.

Bit sets record which items are live in any lane. Dead ones are neither written nor read, and the
splits at which a rule applies are the AND of two sets.
"""

from __future__ import annotations

import threading
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hdpccg.chart.cpu.instructions import peek
from hdpccg.chart.cpu.lanes import Ring
from hdpccg.chart.grammar import NONE, Grammar, index_arrays
from hdpccg.compiled import inlined

Floats: TypeAlias = NDArray[Any]
Integers: TypeAlias = NDArray[np.int64]

# The two kinds of bit set: the live ends of the spans with one start, and the reverse.
ENDS, STARTS = 0, 1
_SMALLEST_BUFFER = 8 << 20  # NumPy asks for huge pages for large arrays, which spares the TLB
_LARGEST_KEPT_BUFFER = 64 << 20


class Tables(NamedTuple):
    """The grammar's `Indices`, after some tables of bit sets."""

    rules_by_child: Integers
    """[slot, left or right, part], flat: the rules that take the slot as that child, as a bit set."""
    rules_at_edge: Integers
    """[left or right, part], flat: the rules that a derivation can use at that edge of the sentence."""
    rule_parts: int
    slot_category: Integers
    slot_base: Integers
    slot_leaf: Integers
    slot_rules: Integers
    rule_parent: Integers
    rule_left: Integers
    rule_right: Integers
    rule_head_is_left: Integers
    root_slot: Integers


@lru_cache(maxsize=16)
def tables(grammar: Grammar) -> Tables:
    index, parts = index_arrays(grammar), len(grammar.rules) // 64 + 1
    takes = np.zeros((len(index.slot_base), 2, 64 * parts), bool)
    at_edge = np.zeros((2, 64 * parts), bool)
    for edge, children in enumerate((index.rule_left, index.rule_right)):
        takes[children, edge, np.arange(len(children))] = True
        feeders = index.slot_rules[index.root_slot]
        while not at_edge[edge, (rules := feeders[feeders != NONE])].all():
            at_edge[edge, rules] = True
            feeders = index.slot_rules[np.unique(children[rules])]
    bit_sets = (np.packbits(members, bitorder="little").view("<i8") for members in (takes, at_edge))
    return Tables._make((*bit_sets, parts, *(getattr(index, name) for name in Tables._fields[3:])))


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
    lexical_categories: int
    span_labels: int
    padded_words: int
    """The length of the batch's word axis."""


class Workspace(NamedTuple):
    chart: Floats
    weights: Arrays
    counts: Arrays
    cell: Floats
    """A vector for each slot of the span in hand."""
    shifts: Floats
    """What was subtracted from the scores of each word, of the rules and of the roots."""
    gauges: Floats
    """What each word's weights were multiplied by."""
    lengths: Floats
    totals: Floats
    """The partition and the doubt."""
    live: Integers
    candidates: Integers
    """[position, ENDS or STARTS, part], flat: the rules whose left child starts there, or right child ends."""
    in_cell: Integers
    """Whether each vector of `cell` holds anything."""
    nodes: Integers


_buffers = threading.local()


def workspace(ring: Ring, tables: Tables, scores: Arrays, shape: Shape) -> Workspace:
    """This thread's scratch memory, kept between calls since fresh pages cost more than a block."""
    parts = [part.shape[1] for part in scores]
    items = [
        (shape.slots | 1) * (shape.words + 2) ** 2,
        *parts,
        *parts,
        shape.slots,
        shape.words + 2,
        shape.words,
        1,
        2,
    ]
    sizes = np.cumsum([0, *items]) * ring.lanes * (ring.bits // 8)
    buffer = getattr(_buffers, "kept", None)
    if buffer is None or len(buffer) < sizes[-1] + 64:
        buffer = np.empty(max(sizes[-1] + 64, _SMALLEST_BUFFER), np.uint8)
        if len(buffer) <= _LARGEST_KEPT_BUFFER:
            _buffers.kept = buffer
    edges = (sizes + -buffer.ctypes.data % 64).tolist()  # vectors must not straddle cache lines
    chart, *rest = (buffer[start:stop].view(f"f{ring.bits // 8}") for start, stop in pairwise(edges))
    sets = 2 * (shape.words + 1) * (shape.words // 64 + 1) * shape.slots
    integers = (
        np.zeros(size, np.int64)
        for size in (sets, 2 * (shape.words + 1) * tables.rule_parts, shape.slots, 4 * shape.words)
    )
    return Workspace._make((chart, Arrays(*rest[:4]), Arrays(*rest[4:8]), *rest[8:], *integers))


@inlined
def side(shape: Shape) -> int:
    """Odd, like the other stride, so that neighbouring items fall into different cache sets."""
    return (shape.words + 1) | 1


@inlined
def item(shape: Shape, slot: int, start: int, end: int) -> int:
    return (start * side(shape) + end) * (shape.slots | 1) + slot


@inlined
def gradient_item(shape: Shape, value_item: int) -> int:
    return item(shape, 0, side(shape), 0) - 1 - value_item


@inlined
def span_item(shape: Shape, category: int, start: int, end: int) -> int:
    return (start * shape.padded_words + end - 1) * shape.span_labels + min(category, shape.span_labels - 1)


@inlined
def bit_sets(shape: Shape, kind: int, position: int, part: int) -> int:
    """Where all slots' sets begin. Part p covers the positions from 64p on."""
    return ((part * 2 + kind) * (shape.words + 1) + position) * shape.slots


@inlined
def mark_live(tables: Tables, work: Workspace, shape: Shape, slot: int, start: int, end: int) -> None:
    _add_to_set(tables, work, shape, slot, ENDS, start, end)
    _add_to_set(tables, work, shape, slot, STARTS, end, start)


@inlined
def _add_to_set(
    tables: Tables, work: Workspace, shape: Shape, slot: int, kind: int, position: int, member: int
) -> None:
    place = np.uint64(bit_sets(shape, kind, position, member >> 6) + slot)
    if not work.live[place]:
        for part in range(tables.rule_parts):
            rules = peek(tables.rules_by_child, (2 * slot + kind) * tables.rule_parts + part)
            work.candidates[np.uint64((2 * position + kind) * tables.rule_parts + part)] |= rules
    work.live[place] |= 1 << (member & 63)


@inlined
def candidate_rules(tables: Tables, work: Workspace, shape: Shape, start: int, end: int, part: int) -> int:
    """The rules, from 64 x `part` on, that have a live left child at `start` and a live right child at `end`."""
    rules = peek(work.candidates, (2 * start + ENDS) * tables.rule_parts + part)
    rules &= peek(work.candidates, (2 * end + STARTS) * tables.rule_parts + part)
    if start == 0:
        rules &= peek(tables.rules_at_edge, part)
    if end == shape.words:
        rules &= peek(tables.rules_at_edge, tables.rule_parts + part)
    return rules


@inlined
def is_live(live: Integers, shape: Shape, slot: int, start: int, end: int) -> bool:
    return peek(live, bit_sets(shape, ENDS, start, end >> 6) + slot) & (1 << (end & 63)) != 0


@inlined
def live_splits(live: Integers, shape: Shape, left: int, right: int, start: int, end: int, part: int) -> int:
    return peek(live, bit_sets(shape, ENDS, start, part) + left) & peek(
        live, bit_sets(shape, STARTS, end, part) + right
    )
