"""The Triton kernel that takes trees out of a filled chart: the best, the next best, or random ones.

A lane is a *walker*, which writes one tree of one sentence in preorder. At each node it scores every *way* to build it,
which is an edge and a split. Ways are numbered in the order in which ties are decided: by the width of the head child,
and then by the edge.
"""

import triton
import triton.language as tl

from hdpccg.chart.gpu.kernels import (
    AS_PARENT,
    EDGE_COLUMNS,
    HEAD_IS_LEFT,
    LEAF,
    LEFT,
    NEVER,
    RIGHT,
    RULE,
    SLOT_COLUMNS,
    item,
)

# The planes of `choices`.
SCORE, WAY, LOSS, RUNNER_UP = map(tl.constexpr, range(4))
_NO_WAY = tl.constexpr(1 << 30)


@triton.jit
def _gumbel(seed: tl.tensor, walker: tl.tensor, node: tl.tensor, way: tl.tensor) -> tl.tensor:
    """Noise under which the best option is a random draw, in proportion to the exponential of its score."""
    nothing = tl.zeros_like(way + walker).to(tl.uint32)
    counters = nothing + walker.to(tl.uint32), nothing + way.to(tl.uint32), (nothing + node).to(tl.uint32)
    bits, _, _, _ = tl.philox(seed, counters[0], counters[1], counters[2], nothing)
    return -tl.log(-tl.log(tl.maximum(tl.uint_to_uniform_float(bits), 1e-10)))


@triton.jit
def _top_of_tile(term: tl.tensor, way: tl.tensor) -> tl.tuple:
    top = tl.max(term, 0)
    return top, tl.min(tl.where(term == top[None, :], way, _NO_WAY), 0)


@triton.jit
def _comes_first(score: tl.tensor, way: tl.tensor, other_score: tl.tensor, other_way: tl.tensor) -> tl.tensor:
    return (score > other_score) | ((score == other_score) & (way < other_way))


@triton.jit(do_not_specialize=["words", "batch", "walkers", "feeders"])
def walk(
    chart: tl.tensor,
    rule: tl.tensor,
    slots: tl.tensor,
    edges: tl.tensor,
    nodes: tl.tensor,
    bounds: tl.tensor,
    choices: tl.tensor,
    seed: tl.tensor,
    words: int,
    batch: int,
    walkers: int,
    feeders: int,
    RANKED: tl.constexpr,
    RANDOM: tl.constexpr,
    SPLITS: tl.constexpr,
    LANES: tl.constexpr,
) -> None:
    """Expand each walker's root, which is in `nodes` already. Walker w has the sentence w % batch.

    `nodes` is [slot or label, start, width] x node x walker. With RANKED, each node takes the best way that comes after
    its SCORE and WAY in `bounds`, and writes that and the runner-up to `choices`. Both are laid out like `nodes`.
    """
    walker = tl.program_id(0) * LANES + tl.arange(0, LANES)
    present = walker < walkers
    sentence = walker % batch
    plane = (2 * words - 1) * walkers
    for node in range(2 * words - 1):
        place = node * walkers + walker
        here = nodes + place
        slot = tl.load(here, present, 0)
        start = tl.load(here + plane, present, 0)
        width = tl.load(here + 2 * plane, present, 0)
        first = tl.load(slots + slot * SLOT_COLUMNS + AS_PARENT)
        stop = tl.load(slots + (slot + 1) * SLOT_COLUMNS + AS_PARENT)
        best = tl.full((LANES,), NEVER, chart.dtype.element_ty)
        best_way = tl.zeros_like(first) + feeders  # the first edge, with a head child of one word
        second = best
        second_way = best_way
        if RANKED:
            bound = tl.load(bounds + SCORE * plane + place, present, 0.0)[None, :]
            bound_way = tl.load(bounds + WAY * plane + place, present, 0.0).to(tl.int32)[None, :]
        for tile in range(1, tl.max(width, 0), SPLITS):
            head = tile + tl.arange(0, SPLITS)[:, None]
            for feeder in range(feeders):
                exists = present & (first + feeder < stop)
                entry = edges + tl.where(exists, first + feeder, 0) * EDGE_COLUMNS
                wanted = exists[None, :] & (head < width[None, :])
                split = tl.where(tl.load(entry + HEAD_IS_LEFT)[None, :] == 1, head, width[None, :] - head)
                lanes = (start * batch + sentence)[None, :]
                term = tl.load(chart + item(tl.load(entry + LEFT)[None, :], split, words, batch) + lanes, wanted, NEVER)
                right = item(tl.load(entry + RIGHT)[None, :], width[None, :] - split, words, batch) + split * batch
                term += tl.load(chart + right + lanes, wanted, NEVER)
                term += tl.load(rule + tl.load(entry + RULE) * batch + sentence, exists, 0.0)[None, :]
                way = head * feeders + feeder
                if RANDOM:
                    term += _gumbel(tl.load(seed), walker[None, :], node, way)
                if RANKED:
                    term = tl.where(_comes_first(bound, bound_way, term, way), term, NEVER)
                top, top_way = _top_of_tile(term, way)
                is_best = (top > NEVER) & _comes_first(top, top_way, best, best_way)
                if RANKED:  # the runner-up is the old best or the tile's second, or else the old one or the tile's best
                    other, other_way = _top_of_tile(tl.where(way == top_way[None, :], NEVER, term), way)
                    other = tl.where(is_best, other, top)
                    other_way = tl.where(is_best, other_way, top_way)
                    second = tl.where(is_best, best, second)
                    second_way = tl.where(is_best, best_way, second_way)
                    is_second = _comes_first(other, other_way, second, second_way)
                    second = tl.where(is_second, other, second)
                    second_way = tl.where(is_second, other_way, second_way)
                best = tl.where(is_best, top, best)
                best_way = tl.where(is_best, top_way, best_way)

        branches = present & (width > 1)
        if RANKED:
            tl.store(choices + SCORE * plane + place, best, present)
            tl.store(choices + WAY * plane + place, best_way, present)
            tl.store(choices + LOSS * plane + place, tl.where(best > NEVER, best, 0.0) - second, present)
            tl.store(choices + RUNNER_UP * plane + place, second_way, present)
        entry = edges + tl.where(branches, first + best_way % feeders, 0) * EDGE_COLUMNS
        left_width = tl.where(tl.load(entry + HEAD_IS_LEFT) == 1, best_way // feeders, width - best_way // feeders)
        tl.debug_barrier()  # several warps may hold copies of a lane: all must read before any writes
        label = tl.where(branches, tl.load(entry + RULE), tl.load(slots + slot * SLOT_COLUMNS + LEAF))
        tl.store(here, label, present & (width > 0))
        tl.store(here + walkers, tl.load(entry + LEFT), branches)
        tl.store(here + walkers + plane, start, branches)
        tl.store(here + walkers + 2 * plane, left_width, branches)
        here += 2 * left_width * walkers
        tl.store(here, tl.load(entry + RIGHT), branches)
        tl.store(here + plane, start + left_width, branches)
        tl.store(here + 2 * plane, width - left_width, branches)
        tl.debug_barrier()
