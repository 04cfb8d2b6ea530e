"""The whole of the ensemble on a block of tables, as one program."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxest.methods.ensemble._average import (
    GoodnessOfFit,
    goodness_of_fit,
    quantiles,
    weigh_families,
    with_uneven,
)
from jaxest.methods.ensemble._fit import Laplace, fit_families
from jaxest.methods.ensemble._floors import curve_floors, moment_quantiles
from jaxest.methods.ensemble._starts import PreparedFamilies
from jaxest.methods.ensemble._uneven import fit_uneven
from jaxest.methods.intensities import Candidates, Learned, predict, weigh
from jaxest.runtime import Kernel, Program


class Shared(NamedTuple):
    """What is the same for every table."""

    families: PreparedFamilies
    candidates: Candidates
    learned: Learned
    shares: Any  # Below the lower, the upper and the one-sided lower limit.
    z: Any  # The normal quantile of the upper limit.
    moment_constants: Any
    deviates: Any
    ranks: Any


class Tables(NamedTuple):
    """Each has a row a table."""

    cells: Any  # For the simple families: the pooled rest, then f_1 .. f_15.
    counts: Any  # These two are from `grouped_counts`.
    known: Any
    chao: Any
    moment_population: Any  # The moment bound's unseen count, then its cells.
    # Its asymptotic floors for the size and both lower limits; NaN where it has no value.
    moment_floors: Any
    moment_caps: Any  # What few doubletons allow those floors, as unseen counts.


class Average(NamedTuple):
    """Sizes are counted from the classes that were fitted."""

    missed: Any
    se: Any
    limits: Any
    weights: Any
    missed_by_family: Any
    fitted: Any
    fit: GoodnessOfFit
    doubled: Any  # The new classes that twice the effort would find, and their band.


@Program
def average(moment: Kernel, shared: Shared, tables: Tables, used: jax.Array) -> Average:
    """`moment` is the kernel of the moment bound. Only the first `used` tables are fitted."""
    fits = fit_families(shared.families, tables.cells, used)
    return jax.vmap(lambda *row: _average(moment, shared, *row))(fits, tables)


# One table is fitted in milliseconds even by plain code, so the time to compile is what counts.
average_of_one = Program(average.function, optimise=False)


def _average(moment: Kernel, shared: Shared, fits: Laplace, table: Tables) -> Average:
    observed, fit = table.cells.sum(), goodness_of_fit(fits, table.cells)
    simple = weigh_families(fits, fit, observed, table.chao)
    posterior = weigh(shared.candidates, shared.learned, table.counts, table.known)
    uneven = fit_uneven(shared.candidates, shared.learned, posterior, table.counts, table.known)
    opinions = with_uneven(simple, uneven)
    missed = jnp.exp(opinions.centre)
    lower, upper, one_sided = jnp.exp(quantiles(opinions, shared.shares))

    # Singletons that were left out are imputed, and are then among the classes missed.
    expected = jnp.exp(posterior.log_scales) * shared.candidates.shares[:, 0]
    imputed = jnp.where(table.known[0] > 0, 0.0, posterior.weights @ expected)
    prediction = predict(
        shared.candidates, shared.learned, posterior.weights, table.counts[0] + imputed
    )
    curve = curve_floors(prediction, observed + imputed, shared.z)
    resampled = moment_quantiles(
        moment, table.moment_population, shared.moment_constants, shared.deviates, shared.ranks
    )
    resampled = jnp.where(jnp.isfinite(resampled), resampled, 0.0)
    floors = jnp.maximum(resampled, table.moment_floors) - observed  # NaN stays NaN.
    floors = jnp.minimum(floors, table.moment_caps)

    raised = jnp.fmax(jnp.maximum(missed, imputed + curve.size), floors[0])
    upper = jnp.maximum(upper * raised / missed, imputed + curve.upper)
    limits = [
        jnp.fmax(lower, floors[1]),
        jnp.where(curve.climbing, jnp.inf, upper),
        jnp.fmax(one_sided, floors[2]),
    ]
    new = prediction.new_classes(jnp.ones(1))
    return Average(
        missed=raised,
        se=raised * opinions.spread,
        limits=jnp.stack(limits),
        weights=opinions.weights,
        missed_by_family=jnp.exp(opinions.logs),
        fitted=observed * simple.weights @ fits.shares,
        fit=fit,
        doubled=jnp.concatenate([new, *prediction.limits(new, shared.z)]),
    )
