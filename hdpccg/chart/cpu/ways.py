"""Reads one lane of a filled chart, for the walks that take trees out of it.

A *way* to build an item is a rule and a split. Ways are numbered in the order in which ties are decided: by the width
of the head child, and then by the rule's place among those that feed the slot. A walk writes a tree in preorder. Each
node writes down the items of its two children, whose places follow from the left one's width, so it needs no stack.
"""

from __future__ import annotations

from typing import NamedTuple

from hdpccg.chart.cpu.lanes import Semiring
from hdpccg.chart.cpu.layout import Integers, Shape, Tables, Workspace, item
from hdpccg.compiled import inlined


class Tree(NamedTuple):
    """A row of `Trees`, and where each node's item is."""

    labels: Integers
    widths: Integers
    slots: Integers
    starts: Integers


@inlined
def value_of(semiring: Semiring, work: Workspace, shape: Shape, lane: int, slot: int, start: int, end: int) -> float:
    """Of an item that is live in some lane."""
    return work.chart[item(shape, slot, start, end) * semiring.lanes + lane]


@inlined
def way_of(tables: Tables, rule: int, place: int, start: int, split: int, end: int) -> int:
    """The number of the way by this rule, which is at `place` in its slot's row of `slot_rules`."""
    head_width = split - start if tables.rule_head_is_left[rule] else end - split
    return head_width * tables.slot_rules.shape[1] + place


@inlined
def expand(tables: Tables, tree: Tree, node: int, way: int) -> None:
    """Give a node its rule, and its children their items."""
    head_width = way // tables.slot_rules.shape[1]
    rule = tables.slot_rules[tree.slots[node], way % tables.slot_rules.shape[1]]
    left_width = head_width if tables.rule_head_is_left[rule] else tree.widths[node] - head_width
    tree.labels[node] = rule
    left = node + 1
    tree.slots[left] = tables.rule_left[rule]
    tree.starts[left] = tree.starts[node]
    tree.widths[left] = left_width
    right = node + 2 * left_width
    tree.slots[right] = tables.rule_right[rule]
    tree.starts[right] = tree.starts[node] + left_width
    tree.widths[right] = tree.widths[node] - left_width
