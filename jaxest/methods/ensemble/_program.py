"""The size and all that is reported with it, for a block of tables."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.special import gammaincc

from jaxest.methods.intensities import FITTED, Allowance, Counts, Model, Prediction, predict
from jaxest.runtime import Program

# A misfit must be both beyond chance and more than a trace: a billion classes reject any fit.
_LEAST_P, _LEAST_DEVIANCE_A_CLASS = 1e-4, 2e-4
# A cell in which fewer classes than this are expected, and none is seen, is no degree of freedom.
_LEAST_EXPECTED = 0.2
# The shares below the ends of the middle 68%, which give the standard error.
_ONE_DEVIATION = np.array([0.158655, 0.841345])


class GoodnessOfFit(NamedTuple):
    deviance: Any
    freedom: Any
    p_value: Any
    misfit: Any


class Total(NamedTuple):
    """Classes are counted from those that were fitted."""

    missed: Any
    se: Any
    limits: Any
    doubled: Any  # The new classes that twice the effort would find, and their band.
    by_block: Any
    fitted: Any
    fit: GoodnessOfFit


@Program
def totals(
    _: None, model: Model, shares: jax.Array, counts: Counts, allowance: Allowance, ends: jax.Array
) -> Total:
    """`shares` are below the lower, the upper and the one-sided limit.

    `ends` is the further effort that exhausts each population, in units of its sample's.
    """
    return jax.vmap(lambda *row: _total(model, shares, *row))(counts, allowance, ends)


# One table takes milliseconds even in plain code, so the time to compile is what counts.
total_of_one = Program(totals.function, effort=0)


def _total(
    model: Model, shares: jax.Array, counts: Counts, allowance: Allowance, end: jax.Array
) -> Total:
    prediction, further = predict(model, counts, allowance), jnp.stack([end, 1.0])
    missed, doubled = prediction.new_classes(further)
    limits = prediction.band(jnp.append(shares, _ONE_DEVIATION)).at(further)
    return Total(
        missed=missed,
        se=(limits[4, 0] - limits[3, 0]) / 2,
        limits=limits[:3, 0],
        doubled=jnp.append(doubled, limits[:2, 1]),
        by_block=prediction.by_block,
        fitted=prediction.intensity.fitted,
        fit=goodness_of_fit(model, counts, prediction),
    )


def goodness_of_fit(model: Model, counts: Counts, prediction: Prediction) -> GoodnessOfFit:
    """Of the low counts, which are those that decide the size."""
    j = np.arange(1, FITTED + 1)
    seen, fitted = lax.stop_gradient((counts.classes, prediction.intensity.fitted + 1e-30))
    seen, fitted = seen[:FITTED], fitted[:FITTED]
    is_read = (j >= model.first) & (j <= counts.last)
    seen, fitted = (jnp.where(is_read, each, 1e-30) for each in (seen, fitted))
    fitted *= seen.sum() / fitted.sum()
    deviance = jnp.maximum(2 * seen @ jnp.log((seen + 1e-30) / fitted), 0.0)
    cells = jnp.sum((seen > 1e-20) | (fitted > _LEAST_EXPECTED))
    freedom = jnp.maximum(cells - lax.stop_gradient(prediction.intensity.freedom), 1.0)
    p_value = gammaincc(freedom / 2, deviance / 2)
    is_large = deviance - freedom > _LEAST_DEVIANCE_A_CLASS * seen.sum()
    return GoodnessOfFit(deviance, freedom, p_value, (p_value < _LEAST_P) & is_large)
