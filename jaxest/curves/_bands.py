"""The bands of Chao's curves, on the host."""

from __future__ import annotations

import math
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from jaxest.curves._replicates import deviation
from jaxest.data import Floats, Ints, Stack
from jaxest.estimates import Fitted
from jaxest.methods.rarefaction import chao
from jaxest.resampling import (
    limits_by,
    student_factor,
)

# The bias in the community is taken to be uncertain by all of itself.
_BIASES = 2.0


class HillValues(NamedTuple):
    """By table, order and point, or by table and point. Without replicates most are NaN."""

    values: Floats
    deficit: Floats
    errors: Floats  # The standard errors of the values.
    # The logs of the factors by which the limits lie below and above them, by chance alone.
    below: Floats
    above: Floats
    bias: Floats
    believed: Floats  # `by_the_posterior`, with an axis for its two limits after the tables'.
    deficit_errors: Floats
    coverage_effort_errors: Floats
    classes_effort_errors: Floats

    def limits(self, shrinkage: Floats) -> tuple[Floats, Floats]:
        """A prediction's limits also allow for its bias, and for what the posterior does."""
        with np.errstate(invalid="ignore", over="ignore"):
            below, above = (
                np.hypot(
                    np.where(shrinkage > 0, gap, 0) * shrinkage, np.maximum(side * self.bias, 0)
                )
                for gap, side in ((self.below, _BIASES), (self.above, -_BIASES))
            )
            below = np.maximum(below, -self.believed[:, 0])
            above = np.maximum(above, self.believed[:, 1])
            lower = np.where(np.isinf(self.values), 0, self.values) * np.exp(-below)
            return lower, self.values * np.exp(above)


def summarised(drawn: Any, level: float) -> HillValues:
    """Each limit is the further of the BCa and the normal one, on the scale of logs.

    Percentiles alone are too narrow where a few whole classes decide. The host sorts them, which
    it does faster than XLA on a CPU.
    """
    if drawn.freedom is not None:
        factors = student_factor(drawn.freedom, level)
        errors, spreads = drawn.errors * factors[:, :-2, :, None], factors[:, [-2, -2, -1]]
        drawn = drawn._replace(errors=errors, spreads=drawn.spreads * spreads)
    values, errors = drawn.values, drawn.errors.reshape(drawn.values.size, -1)
    found = np.full((3, len(errors)), np.nan)
    if errors.shape[1] > 1:
        with np.errstate(all="ignore"):
            squares = errors * errors
            skewness = np.mean(squares * errors, axis=1) / np.mean(squares, axis=1) ** 1.5
        ends = limits_by("bca", level, np.zeros(len(errors)), errors, acceleration=skewness / 6)
        found[0] = deviation(errors.T)
        normal = NormalDist().inv_cdf((1 + level) / 2) * np.where(np.isinf(found[0]), 0, found[0])
        found[1:] = np.maximum([-ends[:, 0], ends[:, 1]], normal)
    spread, below, above = found.reshape(3, *values.shape)
    with np.errstate(invalid="ignore"):
        se = values * spread
    believed, spreads = np.zeros((len(values), 2, *values.shape[1:])), drawn.spreads.swapaxes(0, 1)
    return HillValues(values, drawn.deficit, se, below, above, drawn.bias, believed, *spreads)


def by_the_posterior(
    values: Floats,
    orders: tuple[float, ...],
    further: Floats,
    stack: Stack,
    rows: Ints,
    fitted: Fitted,
) -> Floats:
    """What its lower and its upper limit of the new classes would add to the logs of the values.

    Σ p^q is ∫ t^-q dS(t)/Γ(1 - q) along the curve S of the classes, for q < 1 and by continuation
    beyond. So the order 1 depends on that curve's far end, and the order 2 no longer does.
    """
    about = [each[rows, None] for each in (stack.singletons, stack.doubletons, stack.efforts)]
    found = -np.expm1(-chao.log_decay_of(*about) * about[2] * fitted.knots)
    gaps = fitted.limits.swapaxes(0, 1) - chao.unseen_of(*about) * found
    q, ends = np.array(orders, float)[:, None], np.log1p(fitted.knots)[:, None]
    steps = np.diff(ends, prepend=0.0)
    passed = np.clip((np.log1p(np.maximum(further, 0))[..., None] - ends) / steps + 1, 0, 1)
    efforts = np.log(stack.individuals[rows, None, None]) + ends - steps / 2
    gains = np.diff(gaps, prepend=0.0)[:, :, None] * np.exp(-q * efforts)
    scale = np.array([[1 / math.gamma(2 - each) if each < 2 else 0.0] for each in orders])
    with np.errstate(all="ignore"):
        rise = scale * (gains @ passed.swapaxes(1, 2))
        rise = np.where(rise != 0, rise * values ** (q - 1), 0.0)
        logs = np.where(q == 1, rise, np.log(np.maximum(1 + (1 - q) * rise, 0)) / (1 - q))
    return logs.swapaxes(0, 1)
