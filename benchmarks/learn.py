"""Learn the constants of the default curve and of the ensemble's uneven family.

It draws samples from the whole real collections and from simulated populations, and never reads
the cases on which real_data.py scores them. It prints the assignments that end
jaxest/methods/intensities/_learned.py.
"""

from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from _held_out import GUIDING, GUIDING_BINOMIAL
from _real import TIMES, collections, sampled, thinned

import jaxest
from jaxest.data import Stack
from jaxest.methods.ensemble._uneven import fit_uneven
from jaxest.methods.intensities import (
    Learned,
    grouped_counts,
    predict,
    prepare_candidates,
    weigh,
)
from jaxest.simulate import settings

SEED, DRAWS, STEPS = 1, 8, 100
SIZES, SIMULATED_DRAWS = (100, 300, 1_000, 10_000), 4
LARGE_SIZES = (100_000, 10_000_000)
SHARES_SEEN = (0.3, 0.5, 0.7, 0.9)
# A thinned sample keeps so many individuals, and a census has at most this share of singletons.
FEWEST_INDIVIDUALS, CENSUS_SINGLETONS = 350, 0.25
# Errors are measured against these, at each of TIMES and for the size, so that all count alike.
USUAL_ERRORS, USUAL_SIZE_ERROR = np.array([0.013, 0.07, 0.2]), 0.17
# The weight of the simulated populations beside the real ones, for the curve and for the size.
SIMULATED_WEIGHT, SIMULATED_SIZE_WEIGHT = 0.6, 0.5
RIDGE = 1e-3
# The errors are widened by this, since a few dozen collections vary less than users' data will.
WIDENING = 1.1
# σ and the band's floor and growth stay as they start. They stand for the gaps between the
# candidates, which only the few largest collections show, and so would be learned badly.
START = Learned(
    log_temperature=np.array(1.5),
    log_doubt=np.array(-4.0),
    doubt_growth=np.array(1.3),
    prior=np.zeros(11),
    band_spread=np.full(2, 0.7),
    band_floor=np.full(2, 0.015),
    band_growth=np.full(2, 0.02),
    census_prior=np.zeros(11),
    uneven_odds=np.array([2.0, 2.0, 2.0, 0.0]),
    size_spread=np.ones(2),
    size_floor=np.full(2, 0.2),
)


class Examples(NamedTuple):
    """Tables with one sampling model. `truths` has a column for each of TIMES, or one of sizes."""

    tables: list[jaxest.Frequencies]
    truths: Any
    singletons: str = "use"

    def over(self, function: Callable[..., Any], learned: Learned) -> Any:
        """`function(candidates, learned, counts, known)` on each table."""
        with jax.ensure_compile_time_eval():
            candidates = prepare_candidates(self.tables[0].occasions, None)
        counts, known = grouped_counts(Stack.of(self.tables))
        if self.singletons == "ignore":
            counts[:, 0] = known[:, 0] = 0
        return jax.vmap(partial(function, candidates, learned))(counts, known)

    @property
    def observed(self) -> Any:
        ignored = self.singletons == "ignore"
        return np.array([[table.observed - ignored * table[1]] for table in self.tables])


def examples(pairs: Iterable[tuple[jaxest.Frequencies, Any]]) -> Examples:
    tables, truths = zip(
        *(pair for pair in pairs if all(pair[0][j] for j in (1, 2, 3))), strict=True
    )
    return Examples(list(tables), np.array(truths, float).reshape(len(tables), -1))


@cache
def real_draws(name: str) -> tuple[list[Any], list[Any]]:
    """Pairs of a table and its truth, for the curve and for the size."""
    whole, rng = collections()[name], np.random.default_rng([SEED, *name.encode()])
    curves = [
        (thinned(whole, times, rng), np.where(np.equal(TIMES, times), whole.observed, np.nan))
        for times in TIMES * DRAWS
        if whole.individuals >= FEWEST_INDIVIDUALS * times
    ]
    shares = SHARES_SEEN * DRAWS if whole[1] <= CENSUS_SINGLETONS * whole.observed else ()
    return curves, [(sampled(whole, share, rng), whole.observed) for share in shares]


def simulated_draws(
    chosen: Any, sizes: Any, draws: int
) -> Iterable[tuple[Any, int, jaxest.Frequencies]]:
    for number, setting in enumerate(chosen):
        for size in sizes:
            for draw in range(draws):
                yield setting, size, setting.draw(size, [SEED, number, size, draw])


def expected_later(setting: Any, size: int, table: jaxest.Frequencies) -> Any:
    """The classes that a simulated sample is expected to have at each of TIMES."""
    missed = [_missed(setting, times) for times in (1, *TIMES)]
    return size - (size - table.observed) * np.array(missed[1:]) / missed[0]


@cache
def _missed(setting: Any, times: int) -> float:
    more = jaxest.simulate.Setting("more", setting.distribution, efforts=[times])
    return float(more.probabilities(1)[0])


def minimise(
    loss: Callable[[Learned], Any], start: Learned, names: str, rate: float, positive: bool = False
) -> Learned:
    """Adam on the named constants."""
    optimiser = optax.adam(optax.cosine_decay_schedule(rate, STEPS))

    # XLA would take longer to fold the constant tables than all the steps take.
    @partial(jax.jit, compiler_options={"xla_disable_hlo_passes": "constant_folding"})
    def step(values: Any, state: Any) -> Any:
        gradient = jax.grad(lambda values: loss(start._replace(**values)))(values)
        change, state = optimiser.update(gradient, state)
        values = optax.apply_updates(values, change)
        return optax.projections.projection_non_negative(values) if positive else values, state

    values = {name: getattr(start, name) for name in names.split()}
    state = optimiser.init(values)
    for _ in range(STEPS):
        values, state = step(values, state)
    return start._replace(**{name: np.round(np.asarray(v), 3) for name, v in values.items()})


def log_errors(found: Any, truths: Any) -> Any:
    """Of the entries whose truth is known, each over its usual size."""
    known = np.isfinite(truths)
    usual = USUAL_ERRORS if truths.shape[1] > 1 else USUAL_SIZE_ERROR
    return jnp.log(found[known] / truths[known]) / np.broadcast_to(usual, known.shape)[known]


def typical(errors: Any) -> Any:
    """The mean absolute value, smoothed at 0."""
    return jnp.sqrt(errors**2 + 0.01).mean()


def surprise(log_found: Any, true_counts: Any, down: Any, up: Any) -> Any:
    """Minus the log-likelihood of counts whose logs have these errors downward and upward."""
    known = np.isfinite(true_counts)
    gaps = np.log(np.maximum(true_counts[known], 0.5)) - log_found[known]
    down, up = down[known], up[known]
    return jnp.mean(jnp.log(down + up) + (gaps / jnp.where(gaps < 0, down, up)) ** 2 / 2)


def widened(learned: Learned, names: str) -> Learned:
    scaled = {name: np.round(WIDENING * getattr(learned, name), 3) for name in names.split()}
    return learned._replace(**scaled)


def forecast(candidates: Any, learned: Learned, counts: Any, known: Any) -> Any:
    prediction = predict(
        candidates, learned, weigh(candidates, learned, counts, known).weights, counts[0]
    )
    further = np.array(TIMES) - 1.0
    new = prediction.new_classes(further)
    return new, *jnp.sqrt(prediction.errors_at(further) ** 2 + 1 / new[None])


def learn_curve(real: Examples) -> Learned:
    draws = simulated_draws((*settings("wang"), *GUIDING), SIZES, SIMULATED_DRAWS)
    simulated = examples((table, expected_later(each, size, table)) for each, size, table in draws)
    both = (real, 1.0), (simulated, SIMULATED_WEIGHT)

    def error(learned: Learned) -> Any:
        return RIDGE * jnp.sum(learned.prior**2) + sum(
            weight
            * typical(log_errors(each.observed + each.over(forecast, learned)[0], each.truths))
            for each, weight in both
        )

    def band(learned: Learned) -> Any:
        total = 0.0
        for each, weight in both:
            new, down, up = each.over(forecast, learned)
            total += weight * surprise(jnp.log(new), each.truths - each.observed, down, up)
        return total

    learned = minimise(error, START, "log_temperature doubt_growth prior", 0.12)
    names = "band_spread"
    return widened(minimise(band, learned, names, 0.02, positive=True), names)


def uneven(candidates: Any, learned: Learned, counts: Any, known: Any) -> Any:
    return fit_uneven(candidates, learned, weigh(candidates, learned, counts, known), counts, known)


def simple_missed(each: Examples) -> Any:
    """The log of the unseen count by the simple families alone, which no constant here affects."""
    logs = []
    for row in jaxest.table(each.tables, f"ensemble:singletons={each.singletons}"):
        weights, sizes = ([*row.details[key].values()][:-1] for key in ("weights", "sizes"))
        missed = np.subtract(sizes, row.observed) + 1e-9
        logs.append(np.average(np.log(missed), weights=np.add(weights, 1e-300)))
    return np.array(logs)


def learn_size(real: Examples, learned: Learned) -> Learned:
    simulated = []
    for group in ((*settings("wang"), *GUIDING), *((each,) for each in GUIDING_BINOMIAL)):
        draws = simulated_draws(group, (*SIZES, *LARGE_SIZES), DRAWS)
        found = examples((table, size) for _, size, table in draws)
        simulated.append(found._replace(singletons=real.singletons))
    simple = {id(each): simple_missed(each) for each in (real, *simulated)}

    def errors(each: Examples, learned: Learned, weight: Any = None) -> Any:
        found = each.over(uneven, learned)
        weight = found.weight if weight is None else weight
        missed = jnp.exp(weight * found.log_missed + (1 - weight) * simple[id(each)])
        return log_errors(each.observed + missed[:, None], each.truths)

    def alone(learned: Learned) -> Any:
        return typical(errors(real, learned, 1.0)) + 2 * RIDGE * jnp.sum(learned.census_prior**2)

    # A simulated error counts against the simple families' own on the same setting and size.
    scales = []
    for each in simulated:
        own = np.asarray(errors(each, learned, 0.0))
        window = np.ones(DRAWS) / DRAWS
        scales.append(np.sqrt(np.convolve(own**2, window, "same")))

    def together(learned: Learned) -> Any:
        relative = [errors(each, learned) / s for each, s in zip(simulated, scales, strict=True)]
        harm = jnp.log1p(jnp.concatenate(relative) ** 2).mean()
        ridge = 2 * RIDGE * jnp.sum(learned.census_prior**2)
        return typical(errors(real, learned)) + SIMULATED_SIZE_WEIGHT * harm + ridge

    def interval(learned: Learned) -> Any:
        found = real.over(uneven, learned)
        down, up = found.log_errors.T[:, :, None]
        return surprise(found.log_missed[:, None], real.truths - real.observed, down, up)

    learned = minimise(alone, learned, "census_prior", 0.15)
    learned = minimise(together, learned, "census_prior uneven_odds", 0.1)
    names = "size_spread size_floor"
    return widened(minimise(interval, learned, names, 0.02, positive=True), names)


def learn(names: Iterable[str]) -> Learned:
    """The constants, from the collections with these names."""
    with jax.enable_x64(True):
        return learn_size(real_examples(names, 1), learn_curve(real_examples(names, 0)))


def real_examples(names: Iterable[str], task: int) -> Examples:
    return examples(pair for name in names for pair in real_draws(name)[task])


def print_fields(learned: Learned, names: Iterable[str]) -> None:
    for name in names:
        print(f"    {name}=np.array({np.asarray(getattr(learned, name)).tolist()}),")
    print(")")


if __name__ == "__main__":
    found = learn(collections())
    print("LEARNED = Learned(")
    print_fields(found, Learned._fields)
    with jax.enable_x64(True):
        found = learn_size(real_examples(collections(), 1)._replace(singletons="ignore"), found)
    print("WITHOUT_SINGLETONS = LEARNED._replace(")
    print_fields(found, ["census_prior", "uneven_odds", "size_spread", "size_floor"])
