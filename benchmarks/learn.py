"""Learn the constants of the posterior behind the default curve and the ensemble.

It draws samples from the whole real collections and from simulated populations, and never reads
the cases on which real_data.py scores them. It prints the first two assignments at the end of
jaxest/methods/ensemble/intensities/_learned.py. sources.md lists the collections.
"""

from collections.abc import Iterable
from functools import cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from _held_out import GUIDING
from _real import TIMES, collections, sampled, thinned

import jaxest
from jaxest.data import Stack
from jaxest.methods.ensemble.intensities import KNOTS, Kind, Learned, counts_of, model_of, predict
from jaxest.runtime import select
from jaxest.simulate import Discrete, LogNormal, Mixed, Setting, settings

SEED, DRAWS, STEPS, RATE = 1, 8, 500, 0.06
SIZES = (100, 300, 1_000, 3_000, 10_000, 30_000, 100_000, 1_000_000, 10_000_000)
EVEN = [Setting(f"even-{rate}", Discrete([rate])) for rate in (0.1, 0.3, 0.7, 1.3, 2.2, 3.5, 5)]
EVEN_SIZES = (30, 100, 1_000, 10_000, 100_000, 10_000_000)
SHARES_SEEN = (0.3, 0.5, 0.7, 0.9)
# A thinned sample keeps so many individuals, and a census has at most this share of singletons.
FEWEST_INDIVIDUALS, CENSUS_SINGLETONS = 350, 0.25
# A table is scored at each of TIMES and at the end, wherever its truth is known.
FURTHER = np.array([*TIMES, 2.0**60]) - 1
BETWEEN_KNOTS = np.array([np.interp(np.log(FURTHER), np.log(KNOTS), e) for e in np.eye(len(KNOTS))])
# Real errors are measured against these, so that all count alike.
USUAL_ERRORS = np.array([0.013, 0.07, 0.2, 0.17])
# A simulated error counts by its log, above this floor at 10,000 classes. Each has this weight.
SIMULATED_FLOORS, SIMULATED_WEIGHTS = (
    np.array([0.008, 0.03, 0.05, 0.05]),
    np.array([0.1, 0.15, 0.15, 0.6]),
)
# Of thinned collections, censuses, simulated settings and even ones: the tables in a step, and
# their weight.
BATCHES, WEIGHTS = (30, 24, 32, 10), (1.8, 1.0, 3.5, 1.4)
# The weight of the limits' log score beside the error, and of the prior's squared slopes.
SCORE_WEIGHT, RIDGE = 0.35, 3e-3
ENDLESS_ODDS = -4.5
START = Learned(
    log_temperature=np.array([0.0, 0.3, 0.7, 0.7, 0.0]),
    doubt_growth=np.array([1.0, 1.5, 1.2, 1.2, 1.2]),
    occam=np.array(0.5),
    odds=np.array([2.5, 0.0, -0.5, -4.0, -4.0]),
    odds_by_size=np.zeros(5),
    prior=np.zeros(16),
    log_departure=np.array(-2.0),
    log_spread=np.zeros(5),
    log_chance=np.array(0.5),
)


class Examples(NamedTuple):
    """Each has a row a table."""

    counts: Any
    truths: Any  # At each of `FURTHER`; NaN where it is not known.
    is_simulated: Any


def examples(pairs: Iterable[tuple[jaxest.Frequencies, Any]], is_simulated: bool) -> Examples:
    usable = [pair for pair in pairs if pair[0][1] and pair[0][2] + pair[0][3]]
    tables, truths = zip(*usable, strict=True)
    return Examples(
        counts_of(Stack.of(tables)), np.array(truths), np.full(len(tables), is_simulated)
    )


@cache
def real_draws(name: str) -> tuple[list[Any], list[Any]]:
    """Pairs of a table and its truth, for the curve and for the size."""
    whole, rng = collections()[name], np.random.default_rng([SEED, *name.encode()])
    curves = [
        (thinned(whole, times, rng), np.where(times - 1 == FURTHER, whole.observed, np.nan))
        for times in TIMES * DRAWS
        if whole.individuals >= FEWEST_INDIVIDUALS * times
    ]
    shares = SHARES_SEEN * DRAWS if whole[1] <= CENSUS_SINGLETONS * whole.observed else ()
    return curves, [
        (sampled(whole, share, rng), [*[np.nan] * len(TIMES), whole.observed]) for share in shares
    ]


@cache
def mixtures() -> list[Setting]:
    """Of three to five random humps, which no family has exactly."""
    rng = np.random.default_rng(SEED)

    def mixture(count: int) -> Mixed:
        humps = map(LogNormal, rng.normal(0.3, 1.1, count), rng.uniform(0.1, 0.7, count))
        return Mixed(list(humps), rng.dirichlet(np.full(count, 2)))

    return [Setting(f"mixture-{k}", mixture(3 + k % 3)) for k in range(6)]


@cache
def simulated(chosen: tuple[Setting, ...], sizes: tuple[int, ...]) -> Examples:
    rng, pairs = np.random.default_rng(SEED), []
    for setting in chosen:
        later = (Setting("later", setting.distribution, efforts=[times]) for times in (1, *TIMES))
        missed, *still = (each.probabilities(1)[0] for each in later)
        for size in sizes * DRAWS:
            table = setting.draw(size, rng)
            left = rng.binomial(size - table.observed, np.divide([*still, 0], missed))
            pairs.append((table, 1.0 * size - left))
    return examples(pairs, True)


def log_score(weights: Any, centres: Any, deviations: Any, found: Any) -> jax.Array:
    """Of the new classes that were `found`, under the kinds' laws with a count's chance added."""
    variances = deviations**2 + jax.nn.softplus(-centres)
    gaps = jnp.log(jnp.maximum(found, 0.5)) - centres
    densities = jnp.exp(-(gaps**2) / variances / 2) / jnp.sqrt(variances)
    return jnp.log(weights @ densities + 1e-4)


def loss_of_one(model: Any, example: Examples) -> jax.Array:
    prediction = predict(model, example.counts)
    new, is_ignoring = prediction.new_classes(FURTHER), model.first > 1
    seen = example.counts.classes.sum() - is_ignoring * example.counts.classes[0]
    is_known = jnp.isfinite(example.truths) & (~is_ignoring | (FURTHER[-1] == FURTHER))
    truths = jnp.where(is_known, example.truths, seen + 1)
    errors = jnp.log((seen + new) / truths)
    floors = SIMULATED_FLOORS * (truths[-1] / 10_000) ** -0.3
    error = jnp.where(
        example.is_simulated,
        jnp.log(errors**2 + floors**2) / 2,
        jnp.sqrt((errors / USUAL_ERRORS) ** 2 + 0.01),
    )
    centres = jnp.log(new)[None, :] + prediction.centres @ BETWEEN_KNOTS
    deviations = prediction.deviations @ BETWEEN_KNOTS
    score = log_score(prediction.weights, centres, deviations, (truths - seen)[None, :])
    weights = is_known * jnp.where(example.is_simulated, SIMULATED_WEIGHTS, 1.0)
    return weights @ (error - SCORE_WEIGHT * score)


OPTIMISER = optax.chain(
    optax.clip_by_global_norm(2.0), optax.adam(optax.cosine_decay_schedule(RATE, STEPS))
)


@jax.jit
def step(learned: Learned, state: Any, model: Any, batch: Examples, weights: Any) -> Any:
    def loss(learned: Learned) -> jax.Array:
        losses = jax.vmap(partial(loss_of_one, model._replace(learned=learned)))(batch)
        return weights @ losses + RIDGE * jnp.sum(learned.prior**2)

    change, state = OPTIMISER.update(jax.grad(loss)(learned), state)
    learned = optax.apply_updates(learned, change)
    # No sample counts for more than its Poisson likelihood. And no kind is surer than its own
    # candidates, since the examples vary less than users' data will.
    learned = learned._replace(
        log_temperature=jnp.maximum(learned.log_temperature, 0),
        log_spread=jnp.maximum(learned.log_spread, 0),
    )
    # Real collections end, so they cannot teach what an endless power law is like. It is taken to
    # be an uneven community, at fixed odds.
    names = "log_temperature", "doubt_growth", "odds", "odds_by_size", "log_spread"
    like_uneven = {
        name: values.at[Kind.POWER_LAW].set(values[Kind.UNEVEN] + ENDLESS_ODDS * (name == "odds"))
        for name, values in learned._asdict().items()
        if name in names
    }
    return learned._replace(**like_uneven), state


def learn(names: Iterable[str], first: int = 1) -> Learned:
    """The constants, from the collections with these names. `first` is 2 without singletons."""
    draws = [real_draws(name) for name in names]
    sets = [examples((pair for each in draws for pair in each[task]), False) for task in (0, 1)]
    sets += [
        simulated((*settings("wang"), *GUIDING, *mixtures()), SIZES),
        simulated(tuple(EVEN), EVEN_SIZES),
    ]
    weights, rng = np.repeat(np.divide(WEIGHTS, BATCHES), BATCHES), np.random.default_rng(SEED)
    # Without singletons, a stream of errors leaves no trace.
    start = START._replace(odds=START.odds - 100 * (first > 1) * np.eye(5)[-1])
    with jax.enable_x64(True):
        model, learned = jax.device_put((model_of(None, start, first), start))
        state = OPTIMISER.init(learned)
        for _ in range(STEPS):
            rows = [
                rng.integers(len(each.truths), size=n)
                for each, n in zip(sets, BATCHES, strict=True)
            ]
            batch = jax.tree.map(lambda *parts: np.concatenate(parts), *map(select, sets, rows))
            learned, state = step(learned, state, model, batch, weights)
        return rounded(learned)


def rounded(constants: Any) -> Any:
    return jax.tree.map(lambda each: np.array(np.round(np.asarray(each), 2)), constants)


def print_assignment(name: str, constants: Any) -> None:
    print(f"{name} = {type(constants).__name__}(")
    for field, values in constants._asdict().items():
        print(f"    {field}=np.array({values.tolist()}),")
    print(")", flush=True)


if __name__ == "__main__":
    print_assignment("LEARNED", learn(collections()))
    print_assignment("WITHOUT_SINGLETONS", learn(collections(), first=2))
