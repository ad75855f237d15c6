"""The tagger's sparse kernels, against dense arithmetic."""

import numpy as np
import pytest

from hdpccg.tagger.kernels import NO_FEATURE, Weights, adagrad_pass, predict

pytestmark = pytest.mark.xdist_group("forests")

LABELS, OUTPUTS, FEATURES = 5, 9, 12
CLASSES = np.array([[5, 7], [5, 8], [6, 7], [6, 8], [5, 7]], np.int32)
# [label, output]: a label's logit is its own output plus those of its two classes.
MEMBERSHIP = np.eye(LABELS, OUTPUTS) + np.eye(OUTPUTS)[CLASSES].sum(1)


def problem(seed):
    """Weights as the kernels take them, which of them exist, and some tokens' features."""
    draw = np.random.default_rng(seed)
    exists = draw.random((FEATURES, OUTPUTS)) < 0.5
    exists[:3] = True  # common features have every output, and take another path
    first = np.concatenate(([0], exists.sum(1).cumsum())).astype(np.int32)
    values = draw.normal(0, 0.3, exists.sum()).astype(np.float32)
    features = np.array([draw.choice(np.arange(NO_FEATURE, FEATURES), 4, replace=False) for _ in range(10)], np.int32)
    return Weights(first, exists.nonzero()[1].astype(np.int32), values, CLASSES), exists, features


def dense(weights, exists):
    matrix = np.zeros(exists.shape)
    matrix[exists] = weights.values
    return matrix


def logits(matrix, features):
    return MEMBERSHIP @ matrix[features[features != NO_FEATURE]].sum(0)


def softmax(scores):
    return np.exp(scores) / np.exp(scores).sum()


@pytest.mark.parametrize("seed", range(3))
def test_probabilities_are_the_softmax_of_a_dense_product(seed):
    weights, exists, features = problem(seed)
    scores = np.empty((len(features), OUTPUTS), np.float32)
    predict(weights, features, 0.8, scores)
    expected = [np.log(softmax(0.8 * logits(dense(weights, exists), token))) for token in features]
    np.testing.assert_allclose(scores[:, :LABELS], expected, atol=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_a_pass_is_adagrad_on_the_weights_that_exist(seed):
    weights, exists, features = problem(seed)
    labels = np.random.default_rng(seed).integers(LABELS, size=len(features)).astype(np.int32)
    rate = np.float32(0.1)
    matrix = dense(weights, exists)
    squares = np.ones(matrix.shape)
    for token, label in zip(features, labels, strict=True):
        error = (softmax(logits(matrix, token)) - np.eye(LABELS)[label]) @ MEMBERSHIP
        for feature in token[token != NO_FEATURE]:
            squares[feature] += error**2
            matrix[feature] -= exists[feature] * rate * error / np.sqrt(squares[feature])

    before = weights.values.copy()
    scratch = np.empty(OUTPUTS, np.float32), np.empty(OUTPUTS, np.uint16)
    adagrad_pass(weights, np.ones_like(weights.values), features, labels, rate, *scratch)
    np.testing.assert_allclose(weights.values, matrix[exists], atol=1e-3)  # it skips the tiniest errors
    assert abs(weights.values - before).max() > 0.05
