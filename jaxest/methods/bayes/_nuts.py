"""numpyro's HMC on many tables and chains, in coordinates whitened at the mode."""

from collections.abc import Callable
from dataclasses import dataclass

import jax
import jax.numpy as jnp
from numpyro import handlers
from numpyro.infer.util import log_density

from jaxest.methods.bayes.model import PaddedCounts, log_probabilities, padded_model
from jaxest.methods.power_series import ratio_regression_start
from jaxest.numerics import Factors, Quadratic, Tuning, factorise, newton, run_chain
from jaxest.runtime import Program, as_one_routine, current_plan

_TUNING = Tuning(
    first_step=0.25,
    acceptance=0.93,
    dense_mass=True,
    start_between=(-1.0, 1.0),
    longest_trajectory=3.0,
)
# The search for the mode, which need only be near.
_TOLERANCE, _MOST_STEPS, _LONGEST_STEP = 0.01, 4000, 10.0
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
        return -log_density(padded_model, (table, chain.support), {}, chain.sites(point))[0]

    mode, factors = _laplace(potential, table, chain.support == "compact")
    unwhiten = _straightening(table, mode, factors)
    white, diverging, steps = run_chain(
        lambda white: potential(unwhiten(white)),
        len(mode),
        seed,
        chain.warmup,
        chain.draws,
        _TUNING,
        as_one_routine,
    )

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

    def unwhiten(white: jax.Array) -> jax.Array:
        loose = jnp.where(pinned, 0.0, white)
        error = logs(mode + root @ loose) - centre - slopes @ loose
        return mode + root @ (white - response @ error)

    return unwhiten


def _laplace(
    potential: Callable[[jax.Array], jax.Array], table: PaddedCounts, extra: bool
) -> tuple[jax.Array, Factors]:
    """A point near the mode and the curvature there, by Gauss-Newton steps."""
    size = len(table.h) - 1

    def quadratic(point: jax.Array) -> Quadratic:
        jacobian = jax.jacfwd(lambda p: log_probabilities(p[:size], table.h)[0])(point)
        # The prior's curvature in log z is about 1.
        hessian = jacobian.T @ (table.frequencies[:, None] * jacobian) + jnp.eye(len(point))
        factors = factorise(hessian, jnp.diag(hessian), jnp.ones(len(point), bool))
        loss, gradient = jax.value_and_grad(potential)(point)
        step = -factors.solve(gradient)
        return Quadratic(loss, gradient, step, jnp.abs(step).max() / _LONGEST_STEP, factors)

    z = ratio_regression_start(table.frequencies, table.h)
    # The moments here start at o_1, so the gamma's shape is one higher.
    z = jnp.where(jnp.arange(size) % 2, z[:-1], z[:-1] + z[1])
    point = jnp.append(jnp.where(table.h[1:] > 0, jnp.log(z), 0.0), jnp.zeros(int(extra)))
    mode, last, _ = newton(quadratic, point, _TOLERANCE, _MOST_STEPS)
    return mode, last.extra
