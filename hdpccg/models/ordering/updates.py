"""The online update that sets a gold edge above a wrong one.

Let d be the gold edge's features less the wrong one's, each divided by its edge's size if the model is scaled. The
update adds a multiple of d to the weights. For the perceptron that multiple is 1. For the paper's update (section 3.5)
it is the least that puts the gold edge ahead by a margin of 1, which is loss / |d|^2.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hdpccg.arrays import Floats, Ints
from hdpccg.compiled import helper, kernel
from hdpccg.models.ordering import tables as t
from hdpccg.models.ordering.edges import CompiledModel, key_of, rescore
from hdpccg.models.ordering.tables import Chart

UPDATES, LOSS, REACHED = range(3)
"""The places in `Learning.totals`."""
_MARGIN = 1
_LEAST_NORM = 1e-4  # below this the two edges have the same features, and no update can part them


class Learning(NamedTuple):
    """Whether and how a search learns."""

    is_on: bool
    is_perceptron: bool
    expands_negatives: bool
    """Whether a wrong edge is expanded after its update, as it would be in decoding."""
    differences: Floats
    """Scratch space for d. It is like the weights, and all zero between updates."""
    below: Ints
    """Scratch space for the edges of two derivations."""
    totals: Floats
    """The UPDATES, their summed LOSS, and how often the gold sentence was REACHED."""


@helper
def update(model: CompiledModel, chart: Chart, learning: Learning, gold: int, wrong: int) -> None:
    """Change the weights, and then score all edges of the chart anew."""
    below = learning.below
    differences = learning.differences
    squared_norm = 0.0
    count = 0
    for top in gold, wrong:
        share = (1.0 if top == gold else -1.0) / (chart.edges[top, t.SIZE] if model.is_scaled else 1)
        # Walk the derivation breadth first, with `below` as the queue.
        done = count
        below[count] = top
        count += 1
        while done < count:
            row = chart.edges[below[done]]
            for feature in chart.features[below[done], : row[t.FEATURES]]:
                squared_norm += share * (2 * differences[feature] + share)  # (d + share)^2 - d^2
                differences[feature] += share
            for child in row[t.LEFT], row[t.RIGHT]:
                below[count] = child
                count += child > 0
            done += 1

    loss = max(_MARGIN + key_of(model, chart, wrong) - key_of(model, chart, gold), 0.0)
    step = 1.0
    if not learning.is_perceptron:
        step = loss / squared_norm if squared_norm > _LEAST_NORM else 0.0
    for edge in below[:count]:
        for feature in chart.features[edge, : chart.edges[edge, t.FEATURES]]:
            model.weights[feature] += step * differences[feature]
            differences[feature] = 0  # which also keeps a feature that occurs twice from moving twice
    learning.totals[UPDATES] += 1
    learning.totals[LOSS] += loss
    for edge in range(1, chart.sizes[t.EDGES]):
        rescore(model, chart, edge, chart.features[edge])


@kernel
def mix(weights: Floats, average: Floats, shards: Floats, rate: float) -> None:
    """Move each weight by the mean of the changes that shards made to it, and the average towards the result.

    The mean is over the shards that changed the weight. A rare feature that only one has seen so keeps its whole
    update.
    """
    for feature in range(len(weights)):
        total = np.float32(0)
        changed = np.float32(0)
        for shard in range(len(shards)):
            total += shards[shard, feature] - weights[feature]
            changed += shards[shard, feature] != weights[feature]
        weights[feature] += total / max(changed, np.float32(1))
        average[feature] += rate * (weights[feature] - average[feature])
