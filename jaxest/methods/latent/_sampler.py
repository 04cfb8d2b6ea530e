"""The latent class model in numpyro, and its chains."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist
from jax import lax
from jax.nn import log_sigmoid, logsumexp
from numpyro.infer.util import log_density

from jaxest.data import AnyArray
from jaxest.numerics import Tuning, run_chain
from jaxest.runtime import Program, as_one_routine, current_plan

if TYPE_CHECKING:
    from jaxtyping import Float

# The gamma prior of the concentration, as in Manrique-Vallier (2016).
_CONCENTRATION_SHAPE = _CONCENTRATION_RATE = 0.25
_TUNING = Tuning(
    0.05,
    acceptance=0.9,
    dense_mass=False,
    start_between=(-1.5, 0.5),
    longest_trajectory=4.0,
    deepest_tree=9,
)


class Patterns(NamedTuple):
    on: Float[AnyArray, "patterns lists"]  # Padding has a frequency of 0.
    frequencies: Float[AnyArray, " patterns"]


@dataclass(frozen=True)
class Chain:
    classes: int
    draws: int
    warmup: int


def log_shares(sites: dict[str, jax.Array], on: AnyArray) -> tuple[jax.Array, jax.Array]:
    """The log probability of each pattern given that a unit is seen, and the log odds of none."""
    # A stick leaves the share exp(-E/α) of itself, for a standard exponential E.
    lengths = jnp.exp(sites["log_sticks"] - sites["log_concentration"])
    log_weights = jnp.append(jnp.log(-jnp.expm1(-lengths)), 0.0) - jnp.append(
        0.0, jnp.cumsum(lengths)
    )
    logits = sites["logits"]
    log_missed = log_sigmoid(-logits).sum(axis=1)
    by_class = on @ logits.T + (log_weights + log_missed)[None]
    log_seen = logsumexp(log_weights + jnp.log(-jnp.expm1(log_missed)))
    return logsumexp(by_class, axis=1) - log_seen, logsumexp(log_weights + log_missed) - log_seen


def model(patterns: Patterns, classes: int) -> None:
    """Under the prior 1/N, summing N out leaves the likelihood of the units seen.

    Every site is on the real line: the logistic distribution is that of a uniform's logit, and the
    mirrored Gumbel that of an exponential's log.
    """
    shape = classes, patterns.on.shape[1]
    flat = dist.ImproperUniform(dist.constraints.real, (), ())
    sites = {
        "log_concentration": numpyro.sample("log_concentration", flat),
        "log_sticks": numpyro.sample("log_sticks", flat.expand([classes - 1])),
        "logits": numpyro.sample("logits", dist.Logistic(0.0, 1.0).expand(shape)),
    }
    log_alpha = sites["log_concentration"]
    numpyro.factor(
        "concentration", _CONCENTRATION_SHAPE * log_alpha - _CONCENTRATION_RATE * jnp.exp(log_alpha)
    )
    numpyro.factor("sticks", jnp.sum(sites["log_sticks"] - jnp.exp(sites["log_sticks"])))
    numpyro.factor("patterns", jnp.sum(patterns.frequencies * log_shares(sites, patterns.on)[0]))


@Program
def sample(chain: Chain, patterns: Patterns, seeds: jax.Array) -> dict[str, jax.Array]:
    """A row of `seeds` is the run's seed and the chain's number."""
    return current_plan().map_tables(lambda seed: _one_chain(chain, patterns, seed), seeds)


def _one_chain(chain: Chain, patterns: Patterns, seed: jax.Array) -> dict[str, jax.Array]:
    classes, lists = chain.classes, patterns.on.shape[1]

    def sites(point: jax.Array) -> dict[str, jax.Array]:
        logits = point[classes:].reshape(classes, lists)
        return {"log_concentration": point[0], "log_sticks": point[1:classes], "logits": logits}

    def potential(point: jax.Array) -> jax.Array:
        return -log_density(model, (patterns, classes), {}, sites(point))[0]

    points, diverging, steps = run_chain(
        potential, classes * (lists + 1), seed, chain.warmup, chain.draws, _TUNING, as_one_routine
    )
    shares, log_odds = lax.map(lambda point: log_shares(sites(point), patterns.on), points)
    return {
        "log_odds": log_odds,
        "concentration": jnp.exp(points[:, 0]),
        "probabilities": jnp.exp(shares),
        "diverging": diverging,
        "n_steps": steps,
    }
