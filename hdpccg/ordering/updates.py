"""The online update that sets a gold edge above a wrong one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hdpccg.forest.compiled import Floats, Ints, helper, kernel
from hdpccg.ordering import tables as t
from hdpccg.ordering.edges import Model, key_of, rescore
from hdpccg.ordering.tables import Chart


class Learning(NamedTuple):
    is_on: bool
    is_perceptron: bool
    expands_negatives: bool
    differences: Floats
    """Like the weights, and all zero between updates."""
    below: Ints
    """Scratch space for the edges of two derivations."""
    totals: Floats
    """The updates, and their summed loss."""


@helper
def update(model: Model, chart: Chart, learning: Learning, gold: int, wrong: int) -> None:
    """The least change that gives a margin of 1 (section 3.5), or the perceptron's. All edges are scored anew."""
    below, differences, norm = learning.below, learning.differences, 0.0
    count = 0
    for top in gold, wrong:
        share = (1.0 if top == gold else -1.0) / (chart.edges[top, t.SIZE] if model.is_scaled else 1)
        done, below[count], count = count, top, count + 1
        while done < count:
            row = chart.edges[below[done]]
            for feature in chart.features[below[done], : row[t.FEATURES]]:
                norm += share * (2 * differences[feature] + share)
                differences[feature] += share
            for child in row[t.LEFT], row[t.RIGHT]:
                below[count], count = child, count + (child > 0)
            done += 1
    loss = 1 + key_of(model, chart, wrong) - key_of(model, chart, gold)
    step = 1.0 if learning.is_perceptron else max(loss, 0.0) / norm if norm > 1e-4 else 0.0
    for edge in below[:count]:
        for feature in chart.features[edge, : chart.edges[edge, t.FEATURES]]:
            model.weights[feature] += step * differences[feature]
            differences[feature] = 0
    learning.totals[0] += 1
    learning.totals[1] += max(loss, 0.0)
    for edge in range(1, chart.sizes[t.EDGES]):
        rescore(model, chart, edge, chart.features[edge])


@kernel
def mix(weights: Floats, average: Floats, shards: Floats, rate: float) -> None:
    """Move each weight by the mean of the changes that shards made to it, and the average towards the result."""
    for feature in range(len(weights)):
        total, changed = np.float32(0), np.float32(0)
        for shard in range(len(shards)):
            total += shards[shard, feature] - weights[feature]
            changed += shards[shard, feature] != weights[feature]
        weights[feature] += total / max(changed, np.float32(1))
        average[feature] += rate * (weights[feature] - average[feature])
