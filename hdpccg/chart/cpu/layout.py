"""Where things lie in memory while a thread works on a block of sentences.

An *item* is one slot of one span. The chart is a square of vectors, indexed [start, end, slot], and inside values fill
its upper triangle. An item's gradient lies as far from the chart's end as its value does from the start, which puts
the gradients in the lower triangle and wastes no memory.

Bit sets record which items are *live*, that is, have a derivation in some lane. Dead ones are neither written nor read.
For a rule over a span, one set has the ends of the live left children, and another the starts of the live right
children, so the splits at which the rule applies are their AND. A set with more than 64 members is stored in *chunks*.

Rules that differ only in their parent share a *pair* of children, and the loop over splits runs once for each pair.
"""

from __future__ import annotations

import threading
from functools import lru_cache
from itertools import islice, pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hdpccg.chart.cpu.instructions import peek
from hdpccg.chart.cpu.lanes import Semiring
from hdpccg.chart.grammar import NONE, Grammar, index_arrays
from hdpccg.compiled import inlined

Floats: TypeAlias = NDArray[Any]
Integers: TypeAlias = NDArray[np.int64]

# The two kinds of bit set: the live ends of the spans with one start, and the reverse.
ENDS, STARTS = range(2)
# What the kernels find out about each sentence, beside its counts.
PARTITION, ERROR_BOUND = range(2)
CHUNK_BITS = 6
CHUNK = 1 << CHUNK_BITS  # the members of a bit set that one integer holds
_CACHE_LINE = 64  # bytes
_SMALLEST_BUFFER = 8 << 20  # NumPy asks for huge pages for large arrays, which spares the TLB
_LARGEST_KEPT_BUFFER = 64 << 20


class Tables(NamedTuple):
    """The grammar's `Indices`, after some tables of bit sets."""

    pairs_by_child: Integers
    """[slot, left or right, chunk], flat: the pairs that have the slot as that child, as a bit set."""
    pairs_at_edge: Integers
    """[left or right, chunk], flat: the pairs that a derivation can use at that edge of the sentence."""
    pair_chunks: int
    pair_left: Integers
    pair_right: Integers
    pair_bounds: Integers
    """Where each pair's rules begin in `pair_rules`, and where the last one's end."""
    pair_rules: Integers
    slot_label: Integers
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
    """The grammar as the kernels read it."""
    index = index_arrays(grammar)
    slot_count = len(index.slot_base)
    pairs, pair_of_rule = np.unique(index.rule_left * slot_count + index.rule_right, return_inverse=True)
    pair_left, pair_right = np.divmod(pairs, slot_count)
    pair_rules = np.argsort(pair_of_rule, kind="stable")
    pair_bounds = np.searchsorted(pair_of_rule[pair_rules], np.arange(len(pairs) + 1))
    chunks = len(pairs) // CHUNK + 1
    takes_child = np.zeros((slot_count, 2, CHUNK * chunks), bool)
    at_edge = np.zeros((2, CHUNK * chunks), bool)
    for side, children in enumerate((index.rule_left, index.rule_right)):
        takes_child[children, side, pair_of_rule] = True
        # Walk down this edge of the sentence from the roots, until no new rule turns up.
        slots = index.root_slot
        is_reached = np.zeros(len(children), bool)
        while True:
            rules = index.slot_rules[slots].ravel()
            rules = rules[rules != NONE]
            if is_reached[rules].all():
                break
            is_reached[rules] = True
            slots = np.unique(children[rules])
        at_edge[side, pair_of_rule[is_reached]] = True
    shared = {name: getattr(index, name) for name in Tables._fields if name in index._fields}
    return Tables(
        _as_bit_sets(takes_child),
        _as_bit_sets(at_edge),
        chunks,
        pair_left,
        pair_right,
        pair_bounds,
        pair_rules,
        **shared,
    )


def _as_bit_sets(members: NDArray[np.bool_]) -> Integers:
    return np.packbits(members, bitorder="little").view("<i8")


class Arrays(NamedTuple):
    """`Parts` with each sentence's numbers in one row. `span` has no columns when it is absent."""

    lexical: Floats
    rule: Floats
    root: Floats
    span: Floats


class Shape(NamedTuple):
    """The sizes of a block's chart and scores."""

    words: int
    """The longest sentence of the block."""
    slots: int
    lexical_categories: int
    span_labels: int
    padded_words: int
    """The length of the batch's word axis."""


class Workspace(NamedTuple):
    """One thread's memory. Its arrays of floats hold vectors: element i of lane l is at `i * lanes + l`."""

    chart: Floats
    weights: Arrays
    counts: Arrays
    cell: Floats
    """A vector for each slot of the span in hand."""
    shifts: Floats
    """What was subtracted from the scores of each word, of the rules and of the roots."""
    word_scales: Floats
    """What each word's weights were multiplied by."""
    lengths: Floats
    totals: Floats
    """At PARTITION and ERROR_BOUND."""
    live: Integers
    """The bit sets of live items; see `bit_sets`."""
    candidates: Integers
    """[position, ENDS or STARTS, chunk], flat: the pairs whose left child starts there, or right child ends."""
    in_cell: Integers
    """Whether each vector of `cell` holds anything."""


_buffers = threading.local()


def workspace(semiring: Semiring, tables: Tables, scores: Arrays, shape: Shape) -> Workspace:
    """This thread's scratch memory for blocks of at most this shape."""
    score_counts = [part.shape[1] for part in scores]
    vector_counts = {
        "chart": (shape.slots | 1) * (shape.words + 2) ** 2,
        "cell": shape.slots,
        "shifts": shape.words + 2,
        "word_scales": shape.words,
        "lengths": 1,
        "totals": 2,
    }
    arrays = iter(_vector_arrays(semiring, [*vector_counts.values(), *score_counts, *score_counts]))
    positions = shape.words + 1
    return Workspace(
        **{name: next(arrays) for name in vector_counts},
        weights=Arrays(*islice(arrays, len(scores))),
        counts=Arrays(*arrays),
        live=np.zeros(2 * positions * (shape.words // CHUNK + 1) * shape.slots, np.int64),
        candidates=np.zeros(2 * positions * tables.pair_chunks, np.int64),
        in_cell=np.zeros(shape.slots, np.int64),
    )


def _vector_arrays(semiring: Semiring, vector_counts: list[int]) -> list[Floats]:
    """Uninitialised arrays, cut from a buffer that the thread keeps, since fresh pages cost more than a block does."""
    float_bytes = semiring.bits // 8
    offsets = np.cumsum([0, *vector_counts]) * semiring.lanes * float_bytes
    needed = offsets[-1] + _CACHE_LINE
    buffer = getattr(_buffers, "kept", None)
    if buffer is None or len(buffer) < needed:
        buffer = np.empty(max(needed, _SMALLEST_BUFFER), np.uint8)
        if len(buffer) <= _LARGEST_KEPT_BUFFER:
            _buffers.kept = buffer
    offsets += -buffer.ctypes.data % _CACHE_LINE  # vectors must not straddle cache lines
    return [buffer[start:stop].view(f"f{float_bytes}") for start, stop in pairwise(offsets.tolist())]


@inlined
def side(shape: Shape) -> int:
    """Odd, like the other stride, so that neighbouring items fall into different cache sets."""
    return (shape.words + 1) | 1


@inlined
def item(shape: Shape, slot: int, start: int, end: int) -> int:
    """Where an item's inside value is in the chart."""
    return (start * side(shape) + end) * (shape.slots | 1) + slot


@inlined
def gradient_item(shape: Shape, value_item: int) -> int:
    """Where the gradient is of the value at `value_item`."""
    return item(shape, 0, side(shape), 0) - 1 - value_item


@inlined
def span_item(shape: Shape, label: int, start: int, end: int) -> int:
    """Where a span's weight or count is. With a single label, all categories share it."""
    return (start * shape.padded_words + end - 1) * shape.span_labels + min(label, shape.span_labels - 1)


@inlined
def bit_sets(shape: Shape, kind: int, position: int, chunk: int) -> int:
    """Where all slots' sets begin. Chunk c covers the positions from c x CHUNK on."""
    return ((chunk * 2 + kind) * (shape.words + 1) + position) * shape.slots


@inlined
def mark_live(tables: Tables, work: Workspace, shape: Shape, slot: int, start: int, end: int) -> None:
    """Record that an item has a derivation, and that the pairs which have it as a child may now apply."""
    _add_to_set(tables, work, shape, slot, ENDS, start, end)
    _add_to_set(tables, work, shape, slot, STARTS, end, start)


@inlined
def _add_to_set(
    tables: Tables, work: Workspace, shape: Shape, slot: int, kind: int, position: int, member: int
) -> None:
    place = np.uint64(bit_sets(shape, kind, position, member >> CHUNK_BITS) + slot)
    if not work.live[place]:
        for chunk in range(tables.pair_chunks):
            pairs = peek(tables.pairs_by_child, (2 * slot + kind) * tables.pair_chunks + chunk)
            work.candidates[np.uint64((2 * position + kind) * tables.pair_chunks + chunk)] |= pairs
    work.live[place] |= 1 << (member & (CHUNK - 1))


@inlined
def candidate_pairs(tables: Tables, work: Workspace, shape: Shape, start: int, end: int, chunk: int) -> int:
    """The pairs, from `chunk` x CHUNK on, that have a live left child at `start` and a live right child at `end`."""
    pairs = peek(work.candidates, (2 * start + ENDS) * tables.pair_chunks + chunk)
    pairs &= peek(work.candidates, (2 * end + STARTS) * tables.pair_chunks + chunk)
    if start == 0:
        pairs &= peek(tables.pairs_at_edge, chunk)
    if end == shape.words:
        pairs &= peek(tables.pairs_at_edge, tables.pair_chunks + chunk)
    return pairs


@inlined
def rules_of(tables: Tables, pair: int) -> range:
    """The places in `pair_rules` of the rules that have this pair of children."""
    return range(peek(tables.pair_bounds, pair), peek(tables.pair_bounds, pair + 1))


@inlined
def is_live(live: Integers, shape: Shape, slot: int, start: int, end: int) -> bool:
    """Whether the item has a derivation in some lane."""
    return peek(live, bit_sets(shape, ENDS, start, end >> CHUNK_BITS) + slot) & (1 << (end & (CHUNK - 1))) != 0


@inlined
def live_splits(live: Integers, shape: Shape, left: int, right: int, start: int, end: int, chunk: int) -> int:
    """One chunk of the set of positions at which a live item in slot `left` meets one in slot `right`."""
    left_ends = peek(live, bit_sets(shape, ENDS, start, chunk) + left)
    right_starts = peek(live, bit_sets(shape, STARTS, end, chunk) + right)
    return left_ends & right_starts
