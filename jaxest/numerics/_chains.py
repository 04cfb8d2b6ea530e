"""One chain of numpyro's Hamiltonian Monte Carlo, for a model on the real line.

A CPU runs NUTS (Hoffman and Gelman 2014), one draw after another. An accelerator would spend that
time starting kernels. There a chain is many short ones, called lanes, which leave one point and
then move in lockstep: a superchain (Margossian et al. 2025). Its draws are listed lane by lane.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jaxest.common import loops
from jaxest.numerics._iterate import choose
from jaxest.numerics._linear import factorise

_LANES = 64
# The lanes learn together, so each takes only one in so many of the steps of the warm-up.
# After fewer than the least, they can agree with each other and yet have reached no far tail.
_WARMUP_DIVISOR, _LEAST_WARMUP = 4, 100
# The weight of the lanes' present spread in the running estimate of the posterior's.
_NEW_SPREAD = 0.1
# Multiples of this spread evenly over (0, 1), and vary the length of the trajectories.
_GOLDEN = (5**0.5 - 1) / 2
_NO_LENGTH = 1e-100  # Not 0, for which numpyro would take no step.


@dataclass(frozen=True)
class Tuning:
    first_step: float
    acceptance: float
    dense_mass: bool
    start_between: tuple[float, float]
    longest_trajectory: float  # Of a lane, in standard deviations of the posterior.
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

    def never_nan(point: jax.Array) -> jax.Array:
        value = potential(point)
        return jnp.where(jnp.isnan(value), jnp.inf, value)

    place, key = jax.random.split(jax.random.fold_in(jax.random.key(seed[0]), seed[1]))
    low, high = tuning.start_between
    start = jax.random.uniform(place, (size,), minval=low, maxval=high)
    if loops.for_accelerator():
        from numpyro.infer.util import ParamInfo

        # A first trajectory of no length finds the energy, so its code is compiled only once.
        unknown = ParamInfo(start, jnp.float64(jnp.inf), jnp.zeros(size))
        return _in_lanes(*_hmc(never_nan, "HMC", unknown, key, tuning), warmup, draws, tuning)
    state, advance = _hmc(never_nan, "NUTS", start, key, tuning)
    return _in_turn(state, compile_step(advance), warmup, draws, tuning)


def draws_a_lane(draws: int) -> int:
    """How many draws in a row come from one lane, on an accelerator."""
    return -(-draws // _LANES)


def _hmc(
    potential: Any, algorithm: str, start: Any, key: jax.Array, tuning: Tuning
) -> tuple[Any, Any]:
    """numpyro's first state and its transition, which does not adapt."""
    from numpyro.infer.hmc import hmc  # It is slow to import.

    initialise, advance = hmc(potential, algo=algorithm)
    state = initialise(
        start,
        0,
        step_size=tuning.first_step,
        dense_mass=tuning.dense_mass,
        adapt_step_size=False,
        adapt_mass_matrix=False,
        max_tree_depth=tuning.deepest_tree,
        rng_key=key,
    )
    return state, advance


def _in_turn(state: Any, advance: Any, warmup: int, draws: int, tuning: Tuning) -> Draws:
    from numpyro.infer.hmc_util import IntegratorState, warmup_adapter

    # The adaptation can call LAPACK, so it runs apart from the transition.
    adapt = warmup_adapter(
        warmup, dense_mass=tuning.dense_mass, target_accept_prob=tuning.acceptance
    )[1]

    def step(state: Any, _: None) -> tuple[Any, Draws]:
        moved = advance(state)
        adapted = lax.cond(
            state.i < warmup,
            lambda: adapt(state.i, moved.accept_prob, IntegratorState(moved.z), state.adapt_state),
            lambda: state.adapt_state,
        )
        return moved._replace(adapt_state=adapted), Draws(moved.z, moved.diverging, moved.num_steps)

    kept = lax.scan(step, state, length=warmup + draws)[1]
    return Draws(*(array[warmup:] for array in kept))


def _in_lanes(first: Any, advance: Any, warmup: int, draws: int, tuning: Tuning) -> Draws:
    """The lanes share their step size, their mass matrix and the length of each trajectory."""
    warmup = max(-(-warmup // _WARMUP_DIVISOR), _LEAST_WARMUP)

    def step(state: tuple[Any, Any], number: jax.Array) -> tuple[Any, Draws]:
        lanes, shared = state
        longest = jnp.minimum(tuning.longest_trajectory, shared.step_size * 2**tuning.deepest_tree)
        length = jnp.where(number > 0, longest * (1 - number * _GOLDEN % 1), _NO_LENGTH)

        def move(lane: dict[str, Any]) -> tuple[dict[str, Any], Any, Draws]:
            moved = advance(first._replace(**lane, adapt_state=shared, trajectory_length=length))
            return _own(moved), moved.accept_prob, Draws(moved.z, moved.diverging, moved.num_steps)

        lanes, accepted, drawn = jax.vmap(move)(lanes)
        adapted = _adapted(shared, drawn.points, accepted, tuning)
        return (lanes, choose((number > 0) & (number < warmup), adapted, shared)), drawn

    def by_lane(array: jax.Array) -> jax.Array:
        return array[warmup:].swapaxes(0, 1).reshape(-1, *array.shape[2:])[:draws]

    keys = jax.random.split(first.rng_key, _LANES)
    lanes = jax.vmap(lambda key: _own(first._replace(rng_key=key)))(keys)
    numbers = jnp.arange(warmup + draws_a_lane(draws))
    return Draws(*map(by_lane, lax.scan(step, (lanes, first.adapt_state), numbers)[1]))


def _own(state: Any) -> dict[str, Any]:
    """The fields of numpyro's state that differ between lanes."""
    return {name: getattr(state, name) for name in ("z", "z_grad", "potential_energy", "rng_key")}


def _adapted(shared: Any, points: jax.Array, accepted: jax.Array, tuning: Tuning) -> Any:
    centred = points - points.mean(axis=0, keepdims=True)
    spread = centred.T @ centred if tuning.dense_mass else jnp.sum(centred**2, axis=0)
    spread = (1 - _NEW_SPREAD) * shared.inverse_mass_matrix + _NEW_SPREAD * spread / _LANES
    if tuning.dense_mass:
        root = factorise(spread, jnp.diag(spread), jnp.ones(len(spread), bool)).root()
    else:
        root = lax.rsqrt(spread)
    step_size = shared.step_size * jnp.exp(accepted.mean() - tuning.acceptance)
    return shared._replace(step_size=step_size, inverse_mass_matrix=spread, mass_matrix_sqrt=root)
