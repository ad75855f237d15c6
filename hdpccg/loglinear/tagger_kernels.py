"""The tagger's inner loops. A feature has weights for just the outputs that it was seen with."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hdpccg.forest.compiled import Floats, Ints, helper, kernel

_NEGLIGIBLE = 2e-3  # a gradient below this is not worth a write


class Weights(NamedTuple):
    first: Ints
    """Where each feature's weights begin."""
    outputs: Ints
    values: Floats
    classes: Ints
    """[label, 2]. The outputs are the labels and then these, whose scores their labels share."""


@helper
def _log_probabilities(weights: Weights, features: Ints, scale: float, scores: Floats) -> None:
    """Into the start of `scores`, which has room for every output. A negative feature is absent."""
    for output in range(len(scores)):
        scores[output] = 0
    for feature in features:
        if feature >= 0:
            for pair in range(np.uint32(weights.first[feature]), np.uint32(weights.first[feature + 1])):
                scores[np.uint32(weights.outputs[pair])] += weights.values[pair]
    peak, total = np.float32(-np.inf), np.float32(0)
    for label in range(len(weights.classes)):
        scores[label] = scale * (scores[label] + scores[weights.classes[label, 0]] + scores[weights.classes[label, 1]])
        peak = max(peak, scores[label])
    for label in range(len(weights.classes)):
        if scores[label] > peak - 16:
            total += np.exp(scores[label] - peak)
    peak += np.log(total)
    for label in range(len(weights.classes)):
        scores[label] -= peak


@kernel
def predict(weights: Weights, features: Ints, scale: float, scores: Floats) -> None:
    for token in range(len(features)):
        _log_probabilities(weights, features[token], scale, scores[token])


@kernel
def adagrad_pass(weights: Weights, squares: Floats, features: Ints, labels: Ints, rate: float, errors: Floats) -> None:
    """One step for each token, in order. `errors` is scratch space with room for every output."""
    count = len(weights.classes)
    for token in range(len(features)):
        _log_probabilities(weights, features[token], 1.0, errors)
        for output in range(count, len(errors)):
            errors[output] = 0
        for label in range(count):
            error = (np.exp(errors[label]) if errors[label] > -12 else 0) - (label == labels[token])
            errors[label] = error
            errors[weights.classes[label, 0]] += error
            errors[weights.classes[label, 1]] += error
        if errors[labels[token]] > -_NEGLIGIBLE:
            continue
        for feature in features[token]:
            if feature >= 0:
                for pair in range(np.uint32(weights.first[feature]), np.uint32(weights.first[feature + 1])):
                    error = errors[np.uint32(weights.outputs[pair])]
                    if abs(error) > _NEGLIGIBLE:
                        squares[pair] += error * error
                        weights.values[pair] -= rate * error / np.sqrt(squares[pair])
