"""Draws trees from one lane of an inside chart, from the top down. Each way is drawn in proportion to its value.

The scaled semiring raises values that are out of its range (`arithmetic.py`). A tree that uses such a value was drawn
too often, so it is reported, and the back end draws that sentence's trees again in log space.
"""

from __future__ import annotations

from math import exp, inf, log, log1p

from hdpccg.chart.cpu.arithmetic import floor, least_weight
from hdpccg.chart.cpu.instructions import lowest_bit
from hdpccg.chart.cpu.lanes import Semiring
from hdpccg.chart.cpu.layout import CHUNK, CHUNK_BITS, Floats, Integers, Shape, Tables, Workspace, is_live, live_splits
from hdpccg.chart.cpu.ways import Tree, expand, value_of, way_of
from hdpccg.chart.grammar import NONE
from hdpccg.compiled import helper, inlined


@inlined
def _nothing(semiring: Semiring) -> float:
    return 0.0 if semiring.scaled else -inf


@inlined
def _product(semiring: Semiring, a: float, b: float) -> float:
    return a * b if semiring.scaled else a + b


@inlined
def _list_option(semiring: Semiring, sums: Floats, ways: Integers, count: int, value: float, way: int) -> int:
    """Append an option to the running sums, unless its value is nothing. Returns how many there now are."""
    if not value > _nothing(semiring):
        return count
    if count and semiring.scaled:
        value += sums[count - 1]
    elif count:
        value = max(value, sums[count - 1]) + log1p(exp(-abs(value - sums[count - 1])))
    sums[count] = value
    ways[count] = way
    return count + 1


@inlined
def _drawn(semiring: Semiring, sums: Floats, ways: Integers, count: int, uniform: float) -> int:
    threshold = _product(semiring, sums[count - 1], uniform if semiring.scaled else log(uniform))
    option = 0
    while option < count - 1 and sums[option] <= threshold:
        option += 1
    return int(ways[option])


@inlined
def _list_ways(
    semiring: Semiring,
    tables: Tables,
    work: Workspace,
    shape: Shape,
    lane: int,
    tree: Tree,
    node: int,
    sums: Floats,
    ways: Integers,
) -> int:
    count = 0
    start = tree.starts[node]
    end = start + tree.widths[node]
    for place in range(tables.slot_rules.shape[1]):
        rule = tables.slot_rules[tree.slots[node], place]
        if rule == NONE:
            break
        left = tables.rule_left[rule]
        right = tables.rule_right[rule]
        for chunk in range((start + 1) >> CHUNK_BITS, ((end - 1) >> CHUNK_BITS) + 1):
            splits = live_splits(work.live, shape, left, right, start, end, chunk)
            while splits:
                split = CHUNK * chunk + lowest_bit(splits)
                splits &= splits - 1
                value = value_of(semiring, work, shape, lane, left, start, split)
                value = _product(semiring, value, value_of(semiring, work, shape, lane, right, split, end))
                value = _product(semiring, value, work.weights.rule[rule * semiring.lanes + lane])
                count = _list_option(semiring, sums, ways, count, value, way_of(tables, rule, place, start, split, end))
    return count


@helper
def draw_tree(
    semiring: Semiring,
    tables: Tables,
    work: Workspace,
    shape: Shape,
    lane: int,
    uniforms: Floats,
    tree: Tree,
    sums: Floats,
    ways: Integers,
) -> bool:
    """Fill the tree of a sentence that has one, and return whether all its values were in range.

    `uniforms` has a random number for the root and for each node. `sums` and `ways` have room for any item's ways.
    """
    words = int(work.lengths[lane])
    count = 0
    for root, slot in enumerate(tables.root_slot):
        if is_live(work.live, shape, slot, 0, words):
            value = value_of(semiring, work, shape, lane, slot, 0, words)
            value = _product(semiring, value, work.weights.root[root * semiring.lanes + lane])
            count = _list_option(semiring, sums, ways, count, value, root)
    if not count:
        return False
    root = _drawn(semiring, sums, ways, count, uniforms[0])
    least_used = work.weights.root[root * semiring.lanes + lane]
    least_value = inf
    tree.slots[0] = tables.root_slot[root]
    tree.starts[0] = 0
    tree.widths[0] = words
    for node in range(2 * words - 1):
        start = tree.starts[node]
        value = value_of(semiring, work, shape, lane, tree.slots[node], start, start + tree.widths[node])
        least_value = min(least_value, value)
        if tree.widths[node] == 1:
            tree.labels[node] = tables.slot_leaf[tree.slots[node]]
            continue
        count = _list_ways(semiring, tables, work, shape, lane, tree, node, sums, ways)
        if not count:
            return False
        expand(tables, tree, node, _drawn(semiring, sums, ways, count, uniforms[node + 1]))
        least_used = min(least_used, work.weights.rule[tree.labels[node] * semiring.lanes + lane])
    # A slot and its base may each hold the floor.
    return not semiring.scaled or bool(least_value > 2 * floor(semiring) and least_used > least_weight(semiring))
