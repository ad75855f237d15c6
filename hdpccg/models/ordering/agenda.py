"""The agenda: a binary heap of actions, with the highest key on top.

Nearly all that is pushed is never popped. So the heap holds three integers for each, and the edge is built again if its
turn comes. When the heap is full, its worse half is dropped, which the budget would never have reached.
"""

from __future__ import annotations

import numpy as np

from hdpccg.compiled import as_int, helper
from hdpccg.models.ordering.tables import ACTION_LEFT, ACTION_RIGHT, ACTION_RULE, AGENDA, AGENDA_FLOOR, Chart

_TOP = as_int(0)


@helper
def best_key(chart: Chart) -> float:
    """The key of the top action, or -inf if there is none."""
    return chart.keys[_TOP] if chart.sizes[AGENDA] else -np.inf


@helper
def _move(chart: Chart, source: int, place: int) -> None:
    chart.keys[place] = chart.keys[source]
    for column in range(ACTION_RULE + 1):
        chart.actions[place, column] = chart.actions[source, column]


@helper
def _write(chart: Chart, place: int, key: float, left: int, right: int, rule: int) -> None:
    chart.keys[place] = key
    chart.actions[place, ACTION_LEFT] = left
    chart.actions[place, ACTION_RIGHT] = right
    chart.actions[place, ACTION_RULE] = rule


@helper
def push(chart: Chart, key: float, left: int, right: int, rule: int) -> None:
    """Add an action, unless it is worse than some that have already been dropped."""
    if chart.sizes[AGENDA] == len(chart.keys):
        _halve(chart)
    if key < chart.limits[AGENDA_FLOOR]:
        return
    place = chart.sizes[AGENDA]
    chart.sizes[AGENDA] += 1
    while place and chart.keys[(place - 1) // 2] < key:
        _move(chart, (place - 1) // 2, place)
        place = (place - 1) // 2
    _write(chart, place, key, left, right, rule)


@helper
def pop(chart: Chart) -> None:
    """Take off the top action. As in heapsort, it goes to just beyond the heap's end, where the caller finds it."""
    key = chart.keys[_TOP]
    left = as_int(chart.actions[_TOP, ACTION_LEFT])
    right = as_int(chart.actions[_TOP, ACTION_RIGHT])
    rule = as_int(chart.actions[_TOP, ACTION_RULE])
    chart.sizes[AGENDA] -= 1
    last = chart.sizes[AGENDA]
    # The last action sinks from the top to where it belongs.
    place = _TOP
    while 2 * place + 1 < last:
        child = 2 * place + 1
        child += child + 1 < last and chart.keys[child + 1] > chart.keys[child]
        if chart.keys[child] <= chart.keys[last]:
            break
        _move(chart, child, place)
        place = child
    _move(chart, last, place)
    _write(chart, last, key, left, right, rule)


@helper
def _halve(chart: Chart) -> None:
    """Keep the best half. Popping leaves it at the far end, and in descending order it is a heap again."""
    kept = len(chart.keys) // 2
    for _ in range(kept):
        pop(chart)
    for place in range(kept):
        _move(chart, len(chart.keys) - 1 - place, place)
    chart.sizes[AGENDA] = kept
    chart.limits[AGENDA_FLOOR] = chart.keys[kept - 1]
