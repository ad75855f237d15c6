"""The CPU kernel's building blocks."""

import platform
import re

import numpy as np
import pytest
from enumeration import random_problem
from numba import njit

from hdpccg.chart.cpu import backend
from hdpccg.chart.cpu.arithmetic import plus, times, weight
from hdpccg.chart.cpu.lanes import load, store

SEMIRING = backend.SEMIRINGS[0][0]


@pytest.mark.skipif(platform.machine() != "x86_64", reason="reads x86 assembly")
def test_the_multiply_add_compiles_to_packed_instructions():
    @njit
    def step(semiring, values):
        store(
            values,
            0,
            plus(
                semiring,
                load(semiring, values, 0),
                times(semiring, load(semiring, values, 1), load(semiring, values, 2)),
            ),
        )

    values = np.arange(3 * SEMIRING.lanes, dtype=np.float32)
    total, left, right = values.reshape(3, -1).copy()
    step(SEMIRING, values)
    assert values[: SEMIRING.lanes].tolist() == (total + left * right).tolist()
    (assembly,) = step.inspect_asm().values()
    assert set(re.findall(r"(?:fmadd\d+|mul)([ps]s)\b", assembly)) == {"ps"}


def test_the_vector_exponential_matches_numpys():
    @njit
    def weigh(semiring, values):
        for position in range(len(values) // semiring.lanes):
            store(values, position, weight(semiring, load(semiring, values, position), 1.0))

    scores = np.linspace(-85, 85, 100 * SEMIRING.lanes, dtype=np.float32)
    scores[:2] = -np.inf, -1e9
    weights = scores.copy()
    weigh(SEMIRING, weights)
    np.testing.assert_allclose(weights[2:], np.exp(scores[2:].astype(float)), rtol=2e-7)
    assert weights[0] == 0 < weights[1]


def test_ordinary_scores_stay_in_float32_and_the_float_mode_is_restored(monkeypatch):
    semirings, run = [], backend._run
    monkeypatch.setattr(
        backend, "_run", lambda kernel, semiring, *rest: semirings.append(semiring) or run(kernel, semiring, *rest)
    )
    grammar, scores, lengths = random_problem(["S", "N", "conj", "S/S", r"S\N", r"N\N"], [40] * 40, seed=1, barred=0)
    assert (
        backend.NumbaBackend()
        .expectations(grammar, scores.map(lambda part: part.float()), lengths)
        .log_partition.isfinite()
        .all()
    )
    assert semirings == [SEMIRING]
    assert np.float32(1e-38) / np.float32(4) > 0
