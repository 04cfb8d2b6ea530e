"""One chain of numpyro's NUTS (Hoffman and Gelman 2014), for a model on the real line."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax


@dataclass(frozen=True)
class Tuning:
    first_step: float
    acceptance: float
    dense_mass: bool
    start_between: tuple[float, float]
    deepest_tree: int = 10


class Draws(NamedTuple):
    """A row for each draw after the warm-up."""

    points: jax.Array
    diverging: jax.Array
    steps: jax.Array


def run_chain(
    potential: Callable[[jax.Array], jax.Array],
    size: int,
    seed: jax.Array,
    warmup: int,
    draws: int,
    tuning: Tuning,
    compile_step: Callable[[Any], Any],
) -> Draws:
    """`seed` holds the run's seed and the chain's number. `compile_step` wraps the transition."""
    from numpyro.infer.hmc import hmc  # It is slow to import.
    from numpyro.infer.hmc_util import IntegratorState, warmup_adapter

    def never_nan(point: jax.Array) -> jax.Array:
        value = potential(point)
        return jnp.where(jnp.isnan(value), jnp.inf, value)

    start, key = jax.random.split(jax.random.fold_in(jax.random.key(seed[0]), seed[1]))
    initialise, advance = hmc(never_nan, algo="NUTS")
    low, high = tuning.start_between
    state = initialise(
        jax.random.uniform(start, (size,), minval=low, maxval=high),
        0,
        step_size=tuning.first_step,
        dense_mass=tuning.dense_mass,
        adapt_step_size=False,
        adapt_mass_matrix=False,
        max_tree_depth=tuning.deepest_tree,
        rng_key=key,
    )
    # The adaptation can call LAPACK, so it runs apart from the transition.
    adapt = warmup_adapter(
        warmup, dense_mass=tuning.dense_mass, target_accept_prob=tuning.acceptance
    )[1]

    def step(state: Any, _: None) -> tuple[Any, Draws]:
        moved = compile_step(advance)(state)
        adapted = lax.cond(
            state.i < warmup,
            lambda: adapt(state.i, moved.accept_prob, IntegratorState(moved.z), state.adapt_state),
            lambda: state.adapt_state,
        )
        return moved._replace(adapt_state=adapted), Draws(moved.z, moved.diverging, moved.num_steps)

    kept = lax.scan(step, state, length=warmup + draws)[1]
    return Draws(*(array[warmup:] for array in kept))
