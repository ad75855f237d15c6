"""The Triton kernels for inside and outside. One launch fills one span width.

A chart is [slot, width, start, sentence], so for one width the pairs (start, sentence) are a run of
consecutive addresses: these are the *lanes*. A program owns one slot of a block of lanes, sums over
edges and splits in registers, and is the only writer of its addresses.

They work in log space. A term costs two loads, behind which its exponential hides, and unlike scaled
probabilities this needs no second opinion from the host on whether anything underflowed.

With DUAL, each tensor has a twin named `d_...`, laid out like it, which holds its derivative along some direction.
"""

import triton
import triton.language as tl

NEVER = tl.constexpr(float("-inf"))
# The columns of an edge table, and of a slot table.
RULE, PARENT, LEFT, RIGHT, HEAD_IS_LEFT, EDGE_COLUMNS = map(tl.constexpr, range(6))
AS_PARENT, AS_LEFT, AS_RIGHT, LEAF, LABEL, WIDEST, SLOT_COLUMNS = map(tl.constexpr, range(7))


@triton.jit
def item(slot: tl.tensor, width: tl.tensor, words: int, batch: int) -> tl.tensor:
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
    return tl.load(span + item(label, width, words, batch) + lanes, live & (labels > 0), 0.0)


@triton.jit(do_not_specialize=["width", "words", "batch", "labels"])
def inside(
    chart: tl.tensor,
    lexical: tl.tensor,
    rule: tl.tensor,
    span: tl.tensor,
    d_chart: tl.tensor,
    d_lexical: tl.tensor,
    d_rule: tl.tensor,
    d_span: tl.tensor,
    lengths: tl.tensor,
    slots: tl.tensor,
    edges: tl.tensor,
    width: int,
    words: int,
    batch: int,
    labels: int,
    MAXIMISE: tl.constexpr,
    DUAL: tl.constexpr,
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
    d_total = tl.zeros_like(total)
    first = tl.load(slots + slot * SLOT_COLUMNS + AS_PARENT)
    for edge in range(first, tl.load(slots + (slot + 1) * SLOT_COLUMNS + AS_PARENT)):
        left = tl.load(edges + edge * EDGE_COLUMNS + LEFT)
        right = tl.load(edges + edge * EDGE_COLUMNS + RIGHT)
        of_rule = tl.load(edges + edge * EDGE_COLUMNS + RULE) * batch + sentence
        score = tl.load(rule + of_rule)
        stop = tl.minimum(width, tl.load(slots + left * SLOT_COLUMNS + WIDEST) + 1)
        for tile in range(1, stop, SPLITS):
            split = tile + tl.arange(0, SPLITS)[:, None]
            wanted = (split < stop) & live[None, :]
            of_left = item(left, split, words, batch) + lanes[None, :]
            of_right = item(right, width - split, words, batch) + split * batch + lanes[None, :]
            term = tl.load(chart + of_left, wanted, NEVER)
            wanted &= term > NEVER  # a dead left child saves the second load
            term += tl.load(chart + of_right, wanted, NEVER)
            term += score[None, :]
            higher = tl.maximum(peak, term, propagate_nan=tl.PropagateNan.ALL)
            if not MAXIMISE:
                lower = tl.exp(tl.minimum(peak, term) - _finite(higher))
                total = tl.where(term > peak, total * lower + 1, total + lower)
                if DUAL:
                    wanted &= term > NEVER
                    d_term = tl.load(d_chart + of_left, wanted, 0.0) + tl.load(d_chart + of_right, wanted, 0.0)
                    d_term += tl.where(wanted, tl.load(d_rule + of_rule)[None, :], 0.0)
                    d_total = tl.where(term > peak, d_total * lower + d_term, d_total + lower * d_term)
            peak = higher

    value = tl.max(peak, 0)
    d_value = tl.zeros_like(value)
    if not MAXIMISE:
        shares = tl.exp(peak - _finite(value)[None, :])
        summed = tl.sum(total * shares, 0)
        summed = tl.where(summed == 0, 1.0, summed)
        value += tl.log(summed)
        if DUAL:
            d_value = tl.sum(d_total * shares, 0) / summed
    leaf = tl.load(slots + slot * SLOT_COLUMNS + LEAF)
    if (width == 1) & (leaf >= 0):
        value = tl.load(lexical + leaf * words * batch + lanes, live, NEVER)
        if DUAL:
            d_value = tl.load(d_lexical + leaf * words * batch + lanes, live, 0.0)
    value += _span_score(span, slots, slot, width, lanes, live, words, batch, labels)
    tl.store(chart + item(slot, width, words, batch) + lanes, value, in_row)
    if DUAL:
        d_value += _span_score(d_span, slots, slot, width, lanes, live, words, batch, labels)
        tl.store(d_chart + item(slot, width, words, batch) + lanes, tl.where(value > NEVER, d_value, 0.0), in_row)


@triton.jit
def _flow(
    tensors: tl.tuple,
    sizes: tl.tuple,
    parent: tl.tensor,
    parent_width: tl.tensor,
    parent_lanes: tl.tensor,
    sibling: tl.tensor,
    term: tl.tensor,
    d_term: tl.tensor,
    wanted: tl.tensor,
    DUAL: tl.constexpr,
) -> tl.tuple:
    """The probability of one use of an edge, which is its share of the parent's, and the derivative of that."""
    chart, posterior, span, d_chart, d_posterior, d_span, slots = tensors
    words, batch, labels = sizes
    place = item(parent, parent_width, words, batch) + parent_lanes
    weight = tl.load(posterior + place, wanted, 0.0)
    wanted &= weight > 0
    term = term + tl.load(chart + sibling, wanted, NEVER)
    term += _span_score(span, slots, parent, parent_width, parent_lanes, wanted, words, batch, labels)
    share = tl.exp(tl.minimum(term - tl.load(chart + place, wanted, 0.0), 0.0))
    flow = tl.sum(weight * share, 0)
    d_flow = tl.zeros_like(flow)
    if DUAL:
        d_term = d_term + tl.load(d_chart + sibling, wanted, 0.0) - tl.load(d_chart + place, wanted, 0.0)
        d_term += _span_score(d_span, slots, parent, parent_width, parent_lanes, wanted, words, batch, labels)
        d_weight = tl.load(d_posterior + place, wanted, 0.0)
        d_flow = tl.sum(tl.where(share > 0, share * (d_weight + weight * d_term), 0.0), 0)
    return flow, d_flow


@triton.jit(do_not_specialize=["width", "words", "batch", "labels"])
def outside(
    chart: tl.tensor,
    posterior: tl.tensor,
    edge_counts: tl.tensor,
    rule: tl.tensor,
    span: tl.tensor,
    d_chart: tl.tensor,
    d_posterior: tl.tensor,
    d_rule: tl.tensor,
    d_span: tl.tensor,
    slots: tl.tensor,
    edges: tl.tensor,
    width: int,
    words: int,
    batch: int,
    labels: int,
    DUAL: tl.constexpr,
    SPLITS: tl.constexpr,
    LANES: tl.constexpr,
) -> None:
    """Each item pulls its probability from its parents. Edges are counted at their left child.

    With DUAL, `edge_counts` gets the derivatives of the counts, and not the counts.
    """
    slot = tl.program_id(0)
    lanes = tl.program_id(1) * LANES + tl.arange(0, LANES)
    in_row = lanes < (words - width + 1) * batch
    sentence = lanes % batch
    start = lanes // batch
    own = item(slot, width, words, batch) + lanes
    value = tl.load(chart + own, in_row, NEVER)
    live = value > NEVER
    if tl.max(live.to(tl.int32), 0) == 0:
        return
    total = tl.load(posterior + own, live, 0.0)  # a root's share is there already
    d_value = tl.load(d_chart + own, live, 0.0) if DUAL else value
    d_total = tl.load(d_posterior + own, live, 0.0) if DUAL else total
    first_start = tl.program_id(1) * LANES // batch
    last_start = tl.minimum((tl.program_id(1) * LANES + LANES - 1) // batch, words - width)
    tensors = chart, posterior, span, d_chart, d_posterior, d_span, slots
    sizes = words, batch, labels

    # As a left child, whose sibling is `extra` words wide.
    first = tl.load(slots + slot * SLOT_COLUMNS + AS_LEFT)
    for edge in range(first, tl.load(slots + (slot + 1) * SLOT_COLUMNS + AS_LEFT)):
        parent = tl.load(edges + edge * EDGE_COLUMNS + PARENT)
        right = tl.load(edges + edge * EDGE_COLUMNS + RIGHT)
        of_rule = tl.load(edges + edge * EDGE_COLUMNS + RULE) * batch + sentence
        term = (value + tl.load(rule + of_rule))[None, :]
        d_term = (d_value + tl.load(d_rule + of_rule))[None, :] if DUAL else term
        uses = tl.zeros_like(total)
        d_uses = tl.zeros_like(total)
        for tile in range(1, words - width - first_start + 1, SPLITS):
            extra = tile + tl.arange(0, SPLITS)[:, None]
            wanted = live[None, :] & (start[None, :] + width + extra <= words)
            sibling = item(right, extra, words, batch) + width * batch + lanes[None, :]
            flow, d_flow = _flow(
                tensors, sizes, parent, width + extra, lanes[None, :], sibling, term, d_term, wanted, DUAL
            )
            uses += flow
            d_uses += d_flow
        total += uses
        d_total += d_uses
        count = edge_counts + (edge - tl.load(slots + AS_LEFT)) * words * batch + lanes
        tl.store(count, tl.load(count, live, 0.0) + (d_uses if DUAL else uses), live)

    # As a right child, whose parent starts `extra` words earlier.
    first = tl.load(slots + slot * SLOT_COLUMNS + AS_RIGHT)
    for edge in range(first, tl.load(slots + (slot + 1) * SLOT_COLUMNS + AS_RIGHT)):
        parent = tl.load(edges + edge * EDGE_COLUMNS + PARENT)
        left = tl.load(edges + edge * EDGE_COLUMNS + LEFT)
        of_rule = tl.load(edges + edge * EDGE_COLUMNS + RULE) * batch + sentence
        term = (value + tl.load(rule + of_rule))[None, :]
        d_term = (d_value + tl.load(d_rule + of_rule))[None, :] if DUAL else term
        for tile in range(1, tl.minimum(last_start, tl.load(slots + left * SLOT_COLUMNS + WIDEST)) + 1, SPLITS):
            extra = tile + tl.arange(0, SPLITS)[:, None]
            wanted = live[None, :] & (extra <= start[None, :])
            parent_lanes = lanes[None, :] - extra * batch
            sibling = item(left, extra, words, batch) + parent_lanes
            flow, d_flow = _flow(
                tensors, sizes, parent, width + extra, parent_lanes, sibling, term, d_term, wanted, DUAL
            )
            total += flow
            d_total += d_flow
    tl.store(posterior + own, total, live)
    if DUAL:
        tl.store(d_posterior + own, d_total, live)
