"""The agenda: a binary heap of actions, with the highest key on top."""

from __future__ import annotations

import numpy as np

from hdpccg.forest.compiled import as_int, helper
from hdpccg.ordering.tables import AGENDA, Chart


@helper
def best_key(chart: Chart) -> float:
    return chart.keys[0] if chart.sizes[AGENDA] else -np.inf


@helper
def _move(chart: Chart, source: int, place: int) -> None:
    chart.keys[place] = chart.keys[source]
    for column in range(3):
        chart.actions[place, column] = chart.actions[source, column]


@helper
def push(chart: Chart, key: float, left: int, right: int, rule: int) -> None:
    if chart.sizes[AGENDA] == len(chart.keys):
        _halve(chart)
    if key < chart.limits[1]:
        return
    place = chart.sizes[AGENDA]
    chart.sizes[AGENDA] += 1
    while place and chart.keys[(place - 1) // 2] < key:
        _move(chart, (place - 1) // 2, place)
        place = (place - 1) // 2
    chart.keys[place], chart.actions[place, 0], chart.actions[place, 1], chart.actions[place, 2] = (
        key,
        left,
        right,
        rule,
    )


@helper
def pop(chart: Chart) -> None:
    """As in heapsort, the top action goes to just beyond the heap's end."""
    chart.sizes[AGENDA] -= 1
    end, place = chart.sizes[AGENDA], as_int(0)
    key, left, right, rule = chart.keys[0], chart.actions[0, 0], chart.actions[0, 1], chart.actions[0, 2]
    while 2 * place + 1 < end:
        child = 2 * place + 1
        child += child + 1 < end and chart.keys[child + 1] > chart.keys[child]
        if chart.keys[child] <= chart.keys[end]:
            break
        _move(chart, child, place)
        place = child
    _move(chart, end, place)
    chart.keys[end], chart.actions[end, 0], chart.actions[end, 1], chart.actions[end, 2] = key, left, right, rule


@helper
def _halve(chart: Chart) -> None:
    """Keep the best half, which is more than the budget lets the search pop. In order, they are a heap."""
    kept = len(chart.keys) // 2
    for _ in range(kept):
        pop(chart)
    for place in range(kept):
        _move(chart, len(chart.keys) - 1 - place, place)
    chart.sizes[AGENDA], chart.limits[1] = kept, chart.keys[kept - 1]
