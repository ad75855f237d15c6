"""The tagger's inner loops. A rare feature has weights for just the outputs that it was seen with.

A common one has them all, in order, so that it is added by vector instructions and updated without a search.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hdpccg.forest.compiled import Floats, Ints, helper, kernel

_UNLIKELY = np.float32(-9)  # a label whose logit is so far below the best is left out of the sums
_NEGLIGIBLE = np.float32(2e-3)  # a gradient below this is not worth a write


class Weights(NamedTuple):
    first: Ints
    """Where each feature's weights begin."""
    outputs: Ints
    values: Floats
    classes: Ints
    """[label, 2]. The outputs are the labels and then these, whose scores their labels share."""


@helper
def _logits(weights: Weights, features: Ints, scores: Floats) -> np.float32:
    """Into the start of `scores`, which has room for every output. Returns the highest. Feature -1 is none."""
    for output in range(len(scores)):
        scores[output] = 0
    for feature in features:
        if feature >= 0:
            first, stop = np.uint32(weights.first[feature]), np.uint32(weights.first[feature + 1])
            if stop - first == len(scores):
                row = weights.values[first:stop]
                for output in range(len(scores)):
                    scores[output] += row[output]
            else:
                for pair in range(first, stop):
                    scores[weights.outputs[pair]] += weights.values[pair]
    peak = np.float32(-np.inf)
    for label in range(len(weights.classes)):
        score = scores[label] + scores[weights.classes[label, 0]] + scores[weights.classes[label, 1]]
        scores[label], peak = score, score if score > peak else peak
    return peak


@helper
def _step(weights: Weights, squares: Floats, pair: int, error: np.float32, rate: np.float32) -> None:
    squares[pair] += error * error
    weights.values[pair] -= rate * error / np.sqrt(squares[pair])


@kernel
def predict(weights: Weights, features: Ints, scale: float, scores: Floats) -> None:
    for token in range(len(features)):
        peak, total, row = _logits(weights, features[token], scores[token]), 0.0, scores[token]
        for label in range(len(weights.classes)):
            row[label] = scale * (row[label] - peak)
            if row[label] > _UNLIKELY:
                total += np.exp(row[label])
        row -= np.float32(np.log(total))


@kernel
def adagrad_pass(
    weights: Weights, squares: Floats, features: Ints, labels: Ints, rate: np.float32, errors: Floats, active: Ints
) -> None:
    """One step for each token, in order. `errors` and `active` are scratch space with room for every output."""
    count = len(weights.classes)
    for token in range(len(features)):
        peak, total, size, gold = _logits(weights, features[token], errors), np.float32(0), 0, labels[token]
        for label in range(count):
            if errors[label] > peak + _UNLIKELY or label == gold:
                errors[label], active[size] = np.exp(errors[label] - peak), label
                total, size = total + errors[label], size + 1
            else:
                errors[label] = 0
        if errors[gold] > (1 - _NEGLIGIBLE) * total:
            continue
        errors[gold] -= total
        for output in range(count, len(errors)):
            errors[output], active[size + output - count] = 0, output
        for label in active[:size]:
            errors[label] /= total
            errors[weights.classes[label, 0]] += errors[label]
            errors[weights.classes[label, 1]] += errors[label]
        kept = 0
        for output in active[: size + len(errors) - count]:
            active[kept] = output
            kept += abs(errors[output]) > _NEGLIGIBLE
        for feature in features[token]:
            if feature >= 0:
                first, stop = np.uint32(weights.first[feature]), np.uint32(weights.first[feature + 1])
                if stop - first == len(errors):
                    for output in active[:kept]:
                        _step(weights, squares, first + output, errors[output], rate)
                else:
                    for pair in range(first, stop):
                        if abs(errors[weights.outputs[pair]]) > _NEGLIGIBLE:
                            _step(weights, squares, pair, errors[weights.outputs[pair]], rate)
