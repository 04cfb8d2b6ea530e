"""numpyro's NUTS on many tables and chains, in coordinates whitened at the mode."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from numpyro import handlers
from numpyro.infer.hmc import hmc
from numpyro.infer.hmc_util import IntegratorState, warmup_adapter
from numpyro.infer.util import log_density

from jaxest.batch import Factors, Program, as_one_routine, current_plan, factorise, iterate
from jaxest.methods.bayes.model import PaddedCounts, log_probabilities, padded_model
from jaxest.methods.power_series import ratio_regression_start

_ACCEPTANCE = 0.93
# A log z with a posterior deviation below this is pinned down by the data.
_PINNED = 0.2
_RECORDED = ("log_z", "probabilities", "lower_odds", "bound")


@dataclass(frozen=True)
class Chain:
    support: str
    draws: int
    warmup: int

    def working_bytes(self, cells: int) -> int:
        """At least the memory of one chain, most of which goes to recording its draws."""
        return 8 * (16 * cells * (self.draws + self.warmup) + 64 * cells**2)

    def sites(self, point: jax.Array) -> dict[str, jax.Array]:
        if self.support == "compact":
            return {"log_z": point[:-1], "log_room": point[-1]}
        return {"log_z": point}


@Program
def sample(chain: Chain, tables: PaddedCounts, seeds: jax.Array) -> dict[str, jax.Array]:
    """One chain for each table. A row of `seeds` is the run's seed and the chain's number."""
    return current_plan().map_tables(lambda pair: _one_chain(chain, *pair), (tables, seeds))


def _one_chain(chain: Chain, table: PaddedCounts, seed: jax.Array) -> dict[str, jax.Array]:
    def potential(point: jax.Array) -> jax.Array:
        value = -log_density(padded_model, (table, chain.support), {}, chain.sites(point))[0]
        return jnp.where(jnp.isnan(value), jnp.inf, value)

    mode, factors = _laplace(potential, table, chain.support == "compact")
    unwhiten = _straightening(table, mode, factors)
    start, key = jax.random.split(jax.random.fold_in(jax.random.key(seed[0]), seed[1]))
    initialise, advance = hmc(lambda white: potential(unwhiten(white)), algo="NUTS")
    state = initialise(
        jax.random.uniform(start, mode.shape, minval=-1.0),
        0,
        step_size=0.25,
        dense_mass=True,
        adapt_step_size=False,
        adapt_mass_matrix=False,
        rng_key=key,
    )
    # The adaptation calls LAPACK, so it runs apart from the kernel.
    adapt = warmup_adapter(chain.warmup, dense_mass=True, target_accept_prob=_ACCEPTANCE)[1]

    def step(state: Any, _: None) -> tuple[Any, Any]:
        moved = as_one_routine(advance)(state)
        tuning = lax.cond(
            state.i < chain.warmup,
            lambda: adapt(state.i, moved.accept_prob, IntegratorState(moved.z), state.adapt_state),
            lambda: state.adapt_state,
        )
        return moved._replace(adapt_state=tuning), (moved.z, moved.diverging, moved.num_steps)

    kept = lax.scan(step, state, length=chain.warmup + chain.draws)[1]
    white, diverging, steps = (array[chain.warmup :] for array in kept)

    def record(white: jax.Array) -> dict[str, jax.Array]:
        fixed = handlers.substitute(padded_model, chain.sites(unwhiten(white)))
        trace = handlers.trace(fixed).get_trace(table, chain.support)
        return {name: trace[name]["value"] for name in _RECORDED if name in trace}

    return {**jax.vmap(record)(white), "diverging": diverging, "n_steps": steps}


def _straightening(
    table: PaddedCounts, mode: jax.Array, factors: Factors
) -> Callable[..., jax.Array]:
    """A map of constant Jacobian, from coordinates in which the posterior is nearly round.

    The linear part matters because numpyro shrinks its mass matrix toward the identity, which
    would swamp the posterior of a large sample. The rest matters near the boundary: the later z
    then range widely, and the first few, which the data pin down, must bend to make up for them.
    A shear by that bend, which depends on the later z alone, changes no volume.
    """

    def logs(point: jax.Array) -> jax.Array:
        return log_probabilities(point[: len(table.h) - 1], table.h)[0]

    # Upper triangular, so each coordinate depends only on the white ones from its own on.
    root = factors.root()
    index = jnp.arange(len(mode))
    pinned = index < jnp.min(jnp.where(jnp.sum(root**2, axis=1) < _PINNED**2, len(mode), index))
    centre, slopes = logs(mode), jax.jacfwd(logs)(mode) @ root
    response = jnp.where(pinned[:, None], slopes.T * table.frequencies[None, :], 0.0)

    def times(matrix: jax.Array, vector: jax.Array) -> jax.Array:
        return jnp.sum(matrix * vector[None, :], axis=1)

    def unwhiten(white: jax.Array) -> jax.Array:
        loose = jnp.where(pinned, 0.0, white)
        error = logs(mode + times(root, loose)) - centre - times(slopes, loose)
        return mode + times(root, white - times(response, error))

    return unwhiten


def _laplace(potential: Any, table: PaddedCounts, extra: bool) -> tuple[jax.Array, Factors]:
    """A point near the mode and the curvature there, by Gauss-Newton steps."""
    size = len(table.h) - 1
    lengths = 0.5 ** jnp.arange(12.0)

    def step(state: tuple[jax.Array, Factors]) -> tuple[Any, jax.Array]:
        point = state[0]
        jacobian = jax.jacfwd(lambda p: log_probabilities(p[:size], table.h)[0])(point)
        # The prior's curvature in log z is about 1.
        hessian = jacobian.T @ (table.frequencies[:, None] * jacobian) + jnp.eye(len(point))
        factors = factorise(hessian, jnp.diag(hessian), jnp.ones(len(point), bool))
        gradient = jax.grad(potential)(point)
        direction = factors.solve(gradient)
        trials = point[None, :] - lengths[:, None] * direction[None, :]
        best = trials[jnp.argmin(jax.vmap(potential)(trials))]
        return (best, factors), gradient @ direction < 0.01

    z = ratio_regression_start(table.frequencies, table.h)
    # The moments here start at o_1, so the gamma's shape is one higher.
    z = jnp.where(jnp.arange(size) % 2, z[:-1], z[:-1] + z[1])
    point = jnp.append(jnp.where(table.h[1:] > 0, jnp.log(z), 0.0), jnp.zeros(int(extra)))
    ones = jnp.ones_like(point)
    return iterate(step, (point, Factors(ones, jnp.diag(ones), ones)), 2000)[0]
