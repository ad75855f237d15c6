"""The Triton kernels. One launch fills one span width.

A chart is [slot, width, start, sentence], so for one width the pairs (start, sentence) are a run of
consecutive addresses: these are the *lanes*. A program owns one slot of a block of lanes, sums over
edges and splits in registers, and is the only writer of its addresses.

They work in log space. A term costs two loads, behind which its exponential hides, and unlike scaled
probabilities this needs no second opinion from the host on whether anything underflowed.
"""

import triton
import triton.language as tl

NEVER = tl.constexpr(float("-inf"))
# The columns of an edge table, and of a slot table.
RULE, PARENT, LEFT, RIGHT, HEAD_IS_LEFT, EDGE_COLUMNS = map(tl.constexpr, range(6))
AS_PARENT, AS_LEFT, AS_RIGHT, LEAF, LABEL, WIDEST, SLOT_COLUMNS = map(tl.constexpr, range(7))


@triton.jit
def _item(slot: tl.tensor, width: tl.tensor, words: int, batch: int) -> tl.tensor:
    """Where the lanes of one slot and width begin in a chart."""
    return (slot * (words + 1) + width) * words * batch


@triton.jit
def _finite(peak: tl.tensor) -> tl.tensor:
    return tl.where(peak == NEVER, 0.0, peak)


@triton.jit
def _span_score(
    span: tl.tensor,
    slots: tl.tensor,
    slot: tl.tensor,
    width: int,
    lanes: tl.tensor,
    live: tl.tensor,
    words: int,
    batch: int,
    labels: int,
) -> tl.tensor:
    """`span` is laid out like a chart, with labels in place of slots."""
    label = tl.minimum(tl.load(slots + slot * SLOT_COLUMNS + LABEL), labels - 1)
    return tl.load(span + _item(label, width, words, batch) + lanes, live & (labels > 0), 0.0)


@triton.jit(do_not_specialize=["width", "words", "batch", "labels"])
def inside(
    chart: tl.tensor,
    lexical: tl.tensor,
    rule: tl.tensor,
    span: tl.tensor,
    lengths: tl.tensor,
    slots: tl.tensor,
    edges: tl.tensor,
    width: int,
    words: int,
    batch: int,
    labels: int,
    MAXIMISE: tl.constexpr,
    SPLITS: tl.constexpr,
    LANES: tl.constexpr,
) -> None:
    """Inside scores or, with MAXIMISE, Viterbi scores."""
    slot = tl.program_id(0)
    lanes = tl.program_id(1) * LANES + tl.arange(0, LANES)
    in_row = lanes < (words - width + 1) * batch
    sentence = lanes % batch
    live = in_row & (lanes // batch + width <= tl.load(lengths + sentence))

    # A running log-sum-exp: the sum is relative to the greatest term so far.
    peak = tl.full((SPLITS, LANES), NEVER, chart.dtype.element_ty)
    total = tl.zeros((SPLITS, LANES), chart.dtype.element_ty)
    first = tl.load(slots + slot * SLOT_COLUMNS + AS_PARENT)
    for edge in range(first, tl.load(slots + (slot + 1) * SLOT_COLUMNS + AS_PARENT)):
        left = tl.load(edges + edge * EDGE_COLUMNS + LEFT)
        right = tl.load(edges + edge * EDGE_COLUMNS + RIGHT)
        score = tl.load(rule + tl.load(edges + edge * EDGE_COLUMNS + RULE) * batch + sentence)
        stop = tl.minimum(width, tl.load(slots + left * SLOT_COLUMNS + WIDEST) + 1)
        for tile in range(1, stop, SPLITS):
            split = tile + tl.arange(0, SPLITS)[:, None]
            wanted = (split < stop) & live[None, :]
            term = tl.load(chart + _item(left, split, words, batch) + lanes[None, :], wanted, NEVER)
            wanted &= term > NEVER  # a dead left child saves the second load
            term += tl.load(
                chart + _item(right, width - split, words, batch) + split * batch + lanes[None, :], wanted, NEVER
            )
            term += score[None, :]
            higher = tl.maximum(peak, term, propagate_nan=tl.PropagateNan.ALL)
            if not MAXIMISE:
                lower = tl.exp(tl.minimum(peak, term) - _finite(higher))
                total = tl.where(term > peak, total * lower + 1, total + lower)
            peak = higher

    value = tl.max(peak, 0)
    if not MAXIMISE:
        summed = tl.sum(total * tl.exp(peak - _finite(value)[None, :]), 0)
        value += tl.log(tl.where(summed == 0, 1.0, summed))
    leaf = tl.load(slots + slot * SLOT_COLUMNS + LEAF)
    if (width == 1) & (leaf >= 0):
        value = tl.load(lexical + leaf * words * batch + lanes, live, NEVER)
    value += _span_score(span, slots, slot, width, lanes, live, words, batch, labels)
    tl.store(chart + _item(slot, width, words, batch) + lanes, value, in_row)


@triton.jit
def _flow(
    chart: tl.tensor,
    posterior: tl.tensor,
    span: tl.tensor,
    slots: tl.tensor,
    parent: tl.tensor,
    parent_width: tl.tensor,
    parent_lanes: tl.tensor,
    sibling: tl.tensor,
    term: tl.tensor,
    wanted: tl.tensor,
    words: int,
    batch: int,
    labels: int,
) -> tl.tensor:
    """The probability of one use of an edge: its share of the parent's inside score, times the parent's."""
    place = _item(parent, parent_width, words, batch) + parent_lanes
    weight = tl.load(posterior + place, wanted, 0.0)
    wanted &= weight > 0
    term = term + tl.load(chart + sibling, wanted, NEVER)
    term += _span_score(span, slots, parent, parent_width, parent_lanes, wanted, words, batch, labels)
    return tl.sum(weight * tl.exp(tl.minimum(term - tl.load(chart + place, wanted, 0.0), 0.0)), 0)


@triton.jit(do_not_specialize=["width", "words", "batch", "labels"])
def outside(
    chart: tl.tensor,
    posterior: tl.tensor,
    edge_counts: tl.tensor,
    rule: tl.tensor,
    span: tl.tensor,
    slots: tl.tensor,
    edges: tl.tensor,
    width: int,
    words: int,
    batch: int,
    labels: int,
    SPLITS: tl.constexpr,
    LANES: tl.constexpr,
) -> None:
    """Each item pulls its probability from its parents. Edges are counted at their left child."""
    slot = tl.program_id(0)
    lanes = tl.program_id(1) * LANES + tl.arange(0, LANES)
    in_row = lanes < (words - width + 1) * batch
    sentence = lanes % batch
    start = lanes // batch
    own = _item(slot, width, words, batch) + lanes
    value = tl.load(chart + own, in_row, NEVER)
    live = value > NEVER
    if tl.max(live.to(tl.int32), 0) == 0:
        return
    total = tl.load(posterior + own, live, 0.0)  # a root's share is there already
    first_start = tl.program_id(1) * LANES // batch
    last_start = tl.minimum((tl.program_id(1) * LANES + LANES - 1) // batch, words - width)

    # As a left child, whose sibling is `extra` words wide.
    first = tl.load(slots + slot * SLOT_COLUMNS + AS_LEFT)
    for edge in range(first, tl.load(slots + (slot + 1) * SLOT_COLUMNS + AS_LEFT)):
        parent = tl.load(edges + edge * EDGE_COLUMNS + PARENT)
        right = tl.load(edges + edge * EDGE_COLUMNS + RIGHT)
        term = value + tl.load(rule + tl.load(edges + edge * EDGE_COLUMNS + RULE) * batch + sentence)
        uses = tl.zeros_like(total)
        for tile in range(1, words - width - first_start + 1, SPLITS):
            extra = tile + tl.arange(0, SPLITS)[:, None]
            wanted = live[None, :] & (start[None, :] + width + extra <= words)
            sibling = _item(right, extra, words, batch) + width * batch + lanes[None, :]
            uses += _flow(
                chart,
                posterior,
                span,
                slots,
                parent,
                width + extra,
                lanes[None, :],
                sibling,
                term[None, :],
                wanted,
                words,
                batch,
                labels,
            )
        total += uses
        count = edge_counts + (edge - tl.load(slots + AS_LEFT)) * words * batch + lanes
        tl.store(count, tl.load(count, live, 0.0) + uses, live)

    # As a right child, whose parent starts `extra` words earlier.
    first = tl.load(slots + slot * SLOT_COLUMNS + AS_RIGHT)
    for edge in range(first, tl.load(slots + (slot + 1) * SLOT_COLUMNS + AS_RIGHT)):
        parent = tl.load(edges + edge * EDGE_COLUMNS + PARENT)
        left = tl.load(edges + edge * EDGE_COLUMNS + LEFT)
        term = value + tl.load(rule + tl.load(edges + edge * EDGE_COLUMNS + RULE) * batch + sentence)
        for tile in range(1, tl.minimum(last_start, tl.load(slots + left * SLOT_COLUMNS + WIDEST)) + 1, SPLITS):
            extra = tile + tl.arange(0, SPLITS)[:, None]
            wanted = live[None, :] & (extra <= start[None, :])
            parent_lanes = lanes[None, :] - extra * batch
            sibling = _item(left, extra, words, batch) + parent_lanes
            total += _flow(
                chart,
                posterior,
                span,
                slots,
                parent,
                width + extra,
                parent_lanes,
                sibling,
                term[None, :],
                wanted,
                words,
                batch,
                labels,
            )
    tl.store(posterior + own, total, live)


@triton.jit(do_not_specialize=["words", "batch", "feeders"])
def trace_back(
    chart: tl.tensor,
    rule: tl.tensor,
    slots: tl.tensor,
    edges: tl.tensor,
    nodes: tl.tensor,
    words: int,
    batch: int,
    feeders: int,
    SPLITS: tl.constexpr,
    LANES: tl.constexpr,
) -> None:
    """Expand each sentence's root, which is in `nodes` already, to its best tree in preorder.

    `nodes` is [slot or label, start, width] x node x sentence. Here the lanes are sentences alone.
    """
    sentence = tl.program_id(0) * LANES + tl.arange(0, LANES)
    present = sentence < batch
    plane = (2 * words - 1) * batch
    for node in range(2 * words - 1):
        here = nodes + node * batch + sentence
        slot = tl.load(here, present, 0)
        start = tl.load(here + plane, present, 0)
        width = tl.load(here + 2 * plane, present, 0)
        first = tl.load(slots + slot * SLOT_COLUMNS + AS_PARENT)
        stop = tl.load(slots + (slot + 1) * SLOT_COLUMNS + AS_PARENT)
        best = tl.full((LANES,), NEVER, chart.dtype.element_ty)
        best_edge = tl.zeros_like(first)
        best_head = tl.zeros_like(first) + 1  # the width of the head child
        for tile in range(1, tl.max(width, 0), SPLITS):
            head = tile + tl.arange(0, SPLITS)[:, None]
            for feeder in range(feeders):
                exists = present & (first + feeder < stop)
                entry = edges + tl.where(exists, first + feeder, 0) * EDGE_COLUMNS
                wanted = exists[None, :] & (head < width[None, :])
                split = tl.where(tl.load(entry + HEAD_IS_LEFT)[None, :] == 1, head, width[None, :] - head)
                lanes = (start * batch + sentence)[None, :]
                term = tl.load(
                    chart + _item(tl.load(entry + LEFT)[None, :], split, words, batch) + lanes, wanted, NEVER
                )
                right = _item(tl.load(entry + RIGHT)[None, :], width[None, :] - split, words, batch) + split * batch
                term += tl.load(chart + right + lanes, wanted, NEVER)
                term += tl.load(rule + tl.load(entry + RULE) * batch + sentence, exists, 0.0)[None, :]
                top = tl.max(term, 0)
                top_head = tl.min(tl.where(term == top[None, :], head, words), 0)
                better = (top > best) | ((top == best) & (top_head < best_head))
                best = tl.where(better, top, best)
                best_edge = tl.where(better, first + feeder, best_edge)
                best_head = tl.where(better, top_head, best_head)

        branches = present & (width > 1)
        entry = edges + best_edge * EDGE_COLUMNS
        left_width = tl.where(tl.load(entry + HEAD_IS_LEFT) == 1, best_head, width - best_head)
        tl.debug_barrier()  # several warps may hold copies of a lane: all must read before any writes
        tl.store(
            here,
            tl.where(branches, tl.load(entry + RULE), tl.load(slots + slot * SLOT_COLUMNS + LEAF)),
            present & (width > 0),
        )
        tl.store(here + batch, tl.load(entry + LEFT), branches)
        tl.store(here + batch + plane, start, branches)
        tl.store(here + batch + 2 * plane, left_width, branches)
        here += 2 * left_width * batch
        tl.store(here, tl.load(entry + RIGHT), branches)
        tl.store(here + plane, start + left_width, branches)
        tl.store(here + 2 * plane, width - left_width, branches)
        tl.debug_barrier()
