"""Learn the constants of the posterior behind the default curve and the ensemble.

It draws its own samples from the whole real collections and from simulated populations. It also
reads the tables with a known number of zeros, so judge those by cross-validation only. It rewrites
jaxest/methods/ensemble/intensities/learned.json in some ten minutes. sources.md lists the data.
"""

import json
from collections.abc import Iterable
from functools import cache, partial
from typing import Any, NamedTuple

import _examples
import _learn_units
import jax
import jax.numpy as jnp
import numpy as np
import optax
from _examples import FURTHER, RUN, Examples, examples, joined
from _real import sources, unit_sources
from _scores import chance_below, log_score

from jaxest.methods.ensemble.intensities import CANDIDATES, Kind, Learned, _learned
from jaxest.methods.ensemble.intensities._families import KIND_OF
from jaxest.methods.ensemble.intensities._law import law_of
from jaxest.runtime import select

STEPS, RATE = 1500, 0.06
SHARES = np.array([0.025, 0.5, 0.975])
# Real errors are measured against these, so that all efforts count alike.
USUAL_ERRORS = np.array([0.013, 0.07, 0.2, 0.17])
# A simulated error counts by its log, above this floor at 10,000 classes.
FLOORS = np.array([0.004, 0.015, 0.025, 0.025])


class Part(NamedTuple):
    """One kind of examples: how many are in a step, and the weights of their losses."""

    count: int
    by_effort: Any
    width: Any
    miss: float
    # Of the squared share of misses in one population. It is what lifts the worst cells.
    run: float = 0.0
    is_real: bool = False


SIMULATED, REAL_WIDTHS = np.array([0.15, 0.15, 0.1, 0.6]), np.array([4, 2, 3, 1])
PARTS = {
    "simulated": Part(60 * RUN, 3.6 * SIMULATED, 0.55, 0.25, run=500),
    "finite": Part(16 * RUN, 0.5 * SIMULATED, 0.6, 0.3, run=70),
    "published": Part(60, 4.5 * SIMULATED, 0.6, 0.3),
    "endless": Part(30, 0.9 * SIMULATED, 0.0, 1.0),
    "thinned": Part(90, np.array([1.8, 1.8, 3.5, 0]), 1.2 * REAL_WIDTHS, 0.6, is_real=True),
    "censuses": Part(72, np.full(4, 1.25), 1.2 * REAL_WIDTHS, 1.3, is_real=True),
    "known": Part(17, np.full(4, 0.4), 0.6 * REAL_WIDTHS, 0.5, is_real=True),
}
SCORE_WEIGHT = 0.35
START = Learned(
    odds=np.array([1.0, 0, 0, 0, -3, -3, 0])[KIND_OF],
    finite_odds=np.zeros(len(CANDIDATES)),
    slopes=np.zeros((len(Kind), 6)),
    sharpness=np.array(1.0),
    occam=np.array(0.5),
    spread=np.zeros(len(Kind)),
    bend=np.full(len(Kind), -3.5),
    unseeable=np.log(np.tile([[[0.03, 0.1, 0.1]], [[0.05, 0.2, 0.3]]], (len(Kind), 1))),
    misfit=np.zeros(len(Kind)),
    regularity=np.array(-2.0),
)
# Of `unseeable`. No real truth lies far enough out to hold it back.
MOST = np.log([[[0.3]], [[0.7]]])
# The weight of each constant's squared distance from its start.
# The number of classes seen says more of where the examples came from than of users' data.
_SLOPES = np.array([[4e-2, *[4e-3] * 5]])
RIDGE = Learned(1e-3, 5e-4, _SLOPES, 0.0, 0.0, 1e-2, 1e-3, 1e-3, 3e-3, 0.0)


def losses(learned: Learned, first: int, part: Part, example: Examples) -> tuple[Any, Any]:
    """Of one table, and how surely its limits miss, by effort."""
    law = law_of(learned, example.counts, first, example.fits, example.efforts)
    seen = example.counts.classes[first - 1 :].sum()
    is_known = ~jnp.isnan(example.truths) & ((first == 1) | (FURTHER[-1] == FURTHER))
    is_endless = jnp.isinf(example.truths)
    truths = jnp.where(is_known & ~is_endless, example.truths, seen + 1)
    lower, middle, upper = jnp.logaddexp(jnp.log(seen + 1e-9), law.quantiles(SHARES))
    errors = 3 * jnp.tanh((middle - jnp.log(truths)) / 3)
    if part.is_real:
        error = jnp.sqrt((errors / USUAL_ERRORS) ** 2 + 0.01)
    else:
        error = jnp.log(errors**2 + (FLOORS * (truths.max() / 10_000) ** -0.3) ** 2) / 2
    score = jnp.where(is_endless, jnp.log(law.endless + 1e-4), log_score(law, truths - seen))
    below = jnp.where(is_endless, 1 - law.endless, chance_below(law, truths - seen))
    # It is near 0 within the limits, 1 just outside them, and then grows slowly.
    beyond = sum(jnp.log1p((SHARES[0] / (tail + 1e-3)) ** 3) for tail in (below, 1 - below))
    miss = 2 * jnp.log1p(beyond / 2)
    # Simulated samples can be so thin that a wide interval is the right one.
    width = jnp.log1p(upper - lower) if part.is_real else 1.5 * jnp.tanh((upper - lower) / 2.2)
    loss = jnp.where(is_endless, 0.0, error + part.width * width)
    loss += part.miss * miss - SCORE_WEIGHT * score
    return (is_known * part.by_effort) @ loss, is_known * -jnp.expm1(-0.7 * miss) * (1 + miss / 5)


def total_loss(learned: Learned, first: int, batches: dict[str, Examples]) -> jax.Array:
    total = sum(jnp.sum(r * (a - b) ** 2) for r, a, b in zip(RIDGE, learned, START, strict=True))
    for name, batch in batches.items():
        part = PARTS[name]
        each, misses = jax.vmap(partial(losses, learned, first, part))(batch)
        total += each.mean()
        if part.run:
            runs = misses.reshape(-1, RUN, len(FURTHER)) * np.array([0.6, 0.6, 0.3, 1])
            pairs = (runs.sum(axis=1) ** 2 - (runs**2).sum(axis=1)) / (RUN * (RUN - 1))
            total += part.run * pairs.sum(axis=1).mean()
    return total


OPTIMISER = optax.chain(
    optax.clip_by_global_norm(10.0), optax.adam(optax.cosine_decay_schedule(RATE, STEPS))
)


@partial(jax.jit, static_argnums=2)
def step(learned: Learned, state: Any, first: int, batches: dict[str, Examples]) -> Any:
    change, state = OPTIMISER.update(jax.grad(total_loss)(learned, first, batches), state)
    learned = optax.apply_updates(learned, change)
    # No kind is surer than its own fits, since the examples vary less than users' data will.
    spread, unseeable = jnp.maximum(learned.spread, 0), jnp.minimum(learned.unseeable, MOST)
    return learned._replace(spread=spread, unseeable=unseeable), state


@cache
def simulations(first: int) -> dict[str, Examples]:
    drawn = {"simulated": _examples.simulated(False), "published": _examples.published()}
    if first == 1:  # Without singletons a stream leaves no trace, and no population is finite.
        drawn |= {"finite": _examples.simulated(True), "endless": _examples.endless()}
    return {name: examples(each, first) for name, each in drawn.items()}


@cache
def real(name: str, first: int) -> dict[str, Examples]:
    drawn = {"censuses": _examples.sampled_census(name)}
    if first == 1:
        drawn |= {"thinned": _examples.thinned_collection(name), "known": _examples.known(name)}
    return {part: examples(each, first) for part, each in drawn.items() if each}


def learn(names: Iterable[str], first: int = 1) -> Learned:
    """The constants, from the real data with these names. `first` is 2 without singletons."""
    with jax.enable_x64(True):
        sets, own = dict(simulations(first)), [real(name, first) for name in names]
        for part in sorted({part for each in own for part in each}):
            sets[part] = joined(each[part] for each in own if part in each)
        rng = np.random.default_rng(_examples.SEED)

        def batch(name: str) -> Examples:
            run = RUN if PARTS[name].run else 1
            starts = rng.integers(len(sets[name].truths) // run, size=PARTS[name].count // run)
            return select(sets[name], (run * starts[:, None] + np.arange(run)).ravel())

        learned, state = START, OPTIMISER.init(START)
        for _ in range(STEPS):
            learned, state = step(learned, state, first, {name: batch(name) for name in sets})
        return jax.tree.map(np.asarray, learned)


def save(constants: dict[str, Any]) -> None:
    def block(name: str, values: Any) -> str:
        pairs = values._asdict().items()
        lines = [f'    "{key}": {json.dumps(np.round(each, 2).tolist())}' for key, each in pairs]
        return f'  "{name}": {{\n' + ",\n".join(lines) + "\n  }"

    blocks = ",\n".join(block(*each) for each in constants.items())
    _learned.FILE.write_text("{\n" + blocks + "\n}\n")


if __name__ == "__main__":
    learned = _learned.LEARNED = learn(sources())  # The signs of a series are read with it.
    save(
        {
            "counts": learned,
            "without_singletons": learn(sources(), first=2),
            "random_units": _learn_units.learn(learned, unit_sources(), ordered=False),
            "first_units": _learn_units.learn(learned, unit_sources(), ordered=True),
        }
    )
