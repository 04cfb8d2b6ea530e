"""Learn what a sample of whole plots or nights adds to the posterior.

It draws units from the whole real collections, and never reads the cases on which real_data.py
scores them.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from _real import unit_collection, unit_sources
from _scores import log_score

import jaxest
from jaxest.data import Stack, units_of
from jaxest.methods.ensemble.intensities import Learned, Prediction, counts_of, model_of, predict
from jaxest.methods.ensemble.intensities._law import Law
from jaxest.methods.ensemble.intensities._learned import UnitConstants
from jaxest.methods.ensemble.intensities._prediction import allowing
from jaxest.methods.ensemble.intensities._units import Signs, allowance_of, signs_of
from jaxest.runtime import select

SEED, DRAWS, STEPS, RATE = 1, 6, 600, 0.03
TIMES, FEWEST_UNITS = (2, 5, 10, 30), 4
# A series is also read from a later start, and to an earlier end. These are shares of it.
STRETCHES = ((0, 1), (0, 0.7), (0, 0.5), (0.15, 1), (0.3, 1), (0.5, 1))
# The weights of the limits' log score and of the squared slopes, beside the error.
SCORE_WEIGHT, RIDGE = 0.1, 0.006
START = UnitConstants(np.zeros(3), np.zeros(3), np.full(3, -1.5), np.array(-2.0))

_predict = jax.jit(predict)


class Example(NamedTuple):
    prediction: Prediction  # With no allowance.
    signs: Signs
    further: Any
    seen: Any
    truth: Any


def samples(name: str, ordered: bool) -> Iterator[tuple[Any, Any]]:
    """Pairs of some units and of all that they are to predict."""
    whole, rng = unit_collection(name), np.random.default_rng([SEED, *name.encode()])
    length = whole.shape[0]
    for times in TIMES:
        if not ordered:
            for _ in range(DRAWS):
                yield whole[rng.permutation(length)[: round(length / times)]], whole
        elif unit_sources()[name]["ordered"] != "no":
            for start, end in STRETCHES:
                series = whole[round(start * length) : round(end * length)]
                yield series[: round(series.shape[0] / times)], series


def examples(learned: Learned, name: str, ordered: bool) -> list[Example]:
    found = []
    for part, whole in samples(name, ordered):
        if part.shape[0] < FEWEST_UNITS:
            continue
        table = jaxest.Samples.from_matrix(part).as_occasions(ordered)
        if table[1]:
            model = model_of(table.occasions, learned)
            prediction = _predict(model, select(counts_of(Stack.of([table])), 0))
            signs = signs_of(units_of(table), table.observed, table.individuals)
            further, truth = whole.shape[0] / part.shape[0] - 1, np.count_nonzero(whole.sum(axis=0))
            found.append(Example(prediction, signs, further, table.observed, truth))
    return found


def loss_of_one(constants: UnitConstants, example: Example) -> jax.Array:
    prediction = allowing(example.prediction, allowance_of(constants, example.signs))
    new = prediction.new_classes(example.further[None])[0]
    error = jnp.sqrt(jnp.log((example.seen + new) / example.truth) ** 2 + 1e-4)

    def at_its_effort(rows: jax.Array) -> jax.Array:
        place, knots = jnp.log(example.further[None]), jnp.log(prediction.knots)
        return jax.vmap(lambda row: jnp.interp(place, knots, row))(rows)

    law = Law(prediction.law.weights, *map(at_its_effort, prediction.law[1:]))
    law = law._replace(centres=law.centres + jnp.log(new))
    return error - SCORE_WEIGHT * log_score(law, (example.truth - example.seen)[None])[0]


@jax.jit
def optimised(batch: Example) -> UnitConstants:
    optimiser = optax.adam(optax.cosine_decay_schedule(RATE, STEPS))

    def loss(constants: UnitConstants) -> jax.Array:
        slopes = jnp.sum(constants.slope**2) + jnp.sum(constants.reach**2)
        return jax.vmap(loss_of_one, (None, 0))(constants, batch).mean() + RIDGE * slopes

    def step(_: int, both: Any) -> Any:
        change, state = optimiser.update(jax.grad(loss)(both[0]), both[1])
        return optax.apply_updates(both[0], change), state

    return jax.lax.fori_loop(0, STEPS, step, (START, optimiser.init(START)))[0]


def learn(learned: Learned, names: Iterable[str], ordered: bool) -> UnitConstants:
    with jax.enable_x64(True):
        rows = [example for name in names for example in examples(learned, name, ordered)]
        return jax.device_get(optimised(jax.tree.map(lambda *each: np.array(each, float), *rows)))
