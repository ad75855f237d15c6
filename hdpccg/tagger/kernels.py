"""The tagger's inner loops.

The weights are a sparse matrix [feature, output] in compressed rows. A rare feature has weights for just the outputs
that it was seen with. A common one has them all, in order, so that it is added by vector instructions and updated
without a search. Positions are cast to unsigned integers, which spares Numba its test for a negative index.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hdpccg.arrays import Floats, Ints
from hdpccg.compiled import helper, kernel

NO_FEATURE = -1
_UNLIKELY = np.float32(-9)  # a label whose logit is so far below the best is left out of the sums
_NEGLIGIBLE = np.float32(2e-3)  # a gradient below this is not worth a write


class Weights(NamedTuple):
    """The outputs are the labels, and after them the classes whose scores those share."""

    first: Ints
    """Where each feature's weights begin, and where the last one's end."""
    outputs: Ints
    """The output of each weight."""
    values: Floats
    classes: Ints
    """[label, 2]: each label's two classes, as outputs."""


@helper
def _logits(weights: Weights, features: Ints, scores: Floats) -> np.float32:
    """Write the labels' logits to the start of `scores`, which has room for every output. Returns the highest."""
    for output in range(len(scores)):
        scores[output] = 0
    for feature in features:
        if feature != NO_FEATURE:
            first = np.uint32(weights.first[feature])
            stop = np.uint32(weights.first[feature + 1])
            if stop - first == len(scores):
                row = weights.values[first:stop]
                for output in range(len(scores)):
                    scores[output] += row[output]
            else:
                for weight in range(first, stop):
                    scores[weights.outputs[weight]] += weights.values[weight]
    peak = np.float32(-np.inf)
    for label in range(len(weights.classes)):
        score = scores[label] + scores[weights.classes[label, 0]] + scores[weights.classes[label, 1]]
        scores[label] = score
        peak = score if score > peak else peak
    return peak


@kernel
def predict(weights: Weights, features: Ints, scale: float, scores: Floats) -> None:
    """Write each token's log probabilities to the start of its row of `scores` [token, output]."""
    labels = len(weights.classes)
    for token in range(len(features)):
        row = scores[token]
        peak = _logits(weights, features[token], row)
        total = 0.0
        for label in range(labels):
            row[label] = scale * (row[label] - peak)
            if row[label] > _UNLIKELY:
                total += np.exp(row[label])
        log_total = np.float32(np.log(total))
        for label in range(labels):
            row[label] -= log_total


@helper
def _gradient(weights: Weights, features: Ints, gold: int, errors: Floats, active: Ints) -> int:
    """Write to `errors` each output's probability less its gold value, and to `active` the outputs where that matters.

    Returns how many those are. It is 0 for a token that is already tagged right with confidence, as most soon are.
    """
    labels = len(weights.classes)
    peak = _logits(weights, features, errors)
    total = np.float32(0)
    likely = 0
    for label in range(labels):
        if errors[label] > peak + _UNLIKELY or label == gold:
            errors[label] = np.exp(errors[label] - peak)
            total += errors[label]
            active[likely] = label
            likely += 1
        else:
            errors[label] = 0
    if errors[gold] > (1 - _NEGLIGIBLE) * total:
        return 0

    # A class's error is the sum of its labels'.
    errors[gold] -= total
    for output in range(labels, len(errors)):
        errors[output] = 0
        active[likely + output - labels] = output
    for label in active[:likely]:
        errors[label] /= total
        errors[weights.classes[label, 0]] += errors[label]
        errors[weights.classes[label, 1]] += errors[label]
    kept = 0
    for output in active[: likely + len(errors) - labels]:
        active[kept] = output
        kept += abs(errors[output]) > _NEGLIGIBLE
    return kept


@helper
def _adagrad_step(weights: Weights, squares: Floats, weight: int, error: np.float32, rate: np.float32) -> None:
    squares[weight] += error * error
    weights.values[weight] -= rate * error / np.sqrt(squares[weight])


@kernel
def adagrad_pass(
    weights: Weights, squares: Floats, features: Ints, labels: Ints, rate: np.float32, errors: Floats, active: Ints
) -> None:
    """One step of AdaGrad (Duchi et al. 2011) for each token, in order.

    `squares` has each weight's summed squared gradients. `errors` and `active` are scratch space for every output.
    """
    for token in range(len(features)):
        active_count = _gradient(weights, features[token], labels[token], errors, active)
        if active_count == 0:
            continue
        for feature in features[token]:
            if feature != NO_FEATURE:
                first = np.uint32(weights.first[feature])
                stop = np.uint32(weights.first[feature + 1])
                if stop - first == len(errors):
                    for output in active[:active_count]:
                        _adagrad_step(weights, squares, first + output, errors[output], rate)
                else:
                    for weight in range(first, stop):
                        error = errors[weights.outputs[weight]]
                        if abs(error) > _NEGLIGIBLE:
                            _adagrad_step(weights, squares, weight, error, rate)
