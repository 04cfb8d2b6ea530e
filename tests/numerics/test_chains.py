"""The many short chains of an accelerator."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxest.common import loops
from jaxest.methods.bayes.checks import diagnostics, faults
from jaxest.numerics import Tuning, draws_a_lane, run_chain

COVARIANCE = np.array([[9.0, 0.27], [0.27, 0.01]])


@pytest.mark.parametrize("dense", [True, False])
@pytest.mark.slow
def test_lanes_draw_from_a_correlated_normal_distribution(dense, x64):
    tuning = Tuning(0.25, 0.9, dense, (-1.0, 1.0), longest_trajectory=3.0)

    def chain(seed):
        def potential(point):
            return point @ np.linalg.inv(COVARIANCE) @ point / 2

        return run_chain(potential, 2, seed, 500, 2001, tuning, lambda step: step)

    with loops.tracing_for(accelerator=True):
        draws = jax.jit(jax.vmap(chain))(jnp.array([[0, number] for number in range(4)]))
    assert draws.points.shape == (4, 2001, 2)
    white = np.linalg.solve(np.linalg.cholesky(COVARIANCE), draws.points.reshape(-1, 2).T)
    np.testing.assert_allclose(white.mean(axis=1), 0, atol=0.08)
    np.testing.assert_allclose(np.cov(white), np.eye(2), atol=0.12)


def test_lanes_that_drift_stick_or_remember_their_start_are_noticed(monkeypatch):
    monkeypatch.setenv("JAXEST_PLAN", "accelerator")
    rng, length = np.random.default_rng(0), draws_a_lane(2048)
    noise = rng.normal(size=(4, 2048))

    def found(logs):
        return faults(diagnostics(np.exp(logs), logs, np.zeros(1)), logs.size)

    assert found(noise) == ""
    assert found(noise + np.arange(2048) % length / 16).startswith("R-hat")
    assert found(noise + np.arange(4)[:, None] / 2).startswith("R-hat")
    stuck = np.repeat(noise[:, ::length], length, axis=1)
    effective = diagnostics(np.exp(stuck), stuck, np.zeros(1))["effective_size"]
    assert effective == pytest.approx(4 * 2048 / length, rel=0.3)
