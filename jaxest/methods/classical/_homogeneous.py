"""Estimators that take all classes as alike: everywhere, or among the rare ones."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.special import betainc, gammaincc

from jaxest.common import Note, Status
from jaxest.data import NO_TAIL, Batch, Data, Stack
from jaxest.methods.contract import (
    Mask,
    Method,
    Problem,
    labels_of,
    occasions_of,
    padded_to_power_of_two,
)
from jaxest.methods.power_series import SPARE_COUNTS, misfits, require_doubletons, weights
from jaxest.numerics import bisect, implicit_root
from jaxest.runtime import Fit, Kernel, first_status

_LOG_RANGE, _HALVINGS = 64.0, 59
_CHECKED_COUNTS = 1 + SPARE_COUNTS
_MISFIT = Note(
    "misfit",
    "One rate for all does not explain these frequencies, so the size and its limits cannot be "
    "trusted. Where classes differ, they are too low.",
    "Use ensemble, or moment for a minimum.",
)


@dataclass(frozen=True)
class Poisson(Method):
    """One rate, or one probability, for all classes.

    The zero-truncated mean is set equal to the mean count, which maximises the likelihood, and
    the size is n/(1 - P(0)). On binomial data the distribution is binomial. Where classes
    differ, this is too low.
    """

    name: ClassVar[str] = "poisson"
    default_replicates: ClassVar[int] = 1_000

    def prepare_frequencies(self, stack: Stack) -> Problem:
        cells, counts = stack.distinct(stack.tails, padded_to_power_of_two)
        pooled = stack.tails != NO_TAIL
        kernel = _Homogeneous(stack.binomial, stack.has_tails)
        limits = stack.xp.where(pooled, stack.tails - 1.0, 0.0)
        constants = counts.astype(float), occasions_of(stack), limits
        problem = Problem(kernel, cells, constants, labels_of(counts), "log-unseen")
        require_doubletons(problem, stack, positive=False)
        return problem

    def notes(self, data: Batch, fit: Fit) -> Iterator[tuple[Mask, Note]]:
        assert isinstance(data, Stack)
        xp, j = data.xp, np.arange(1, _CHECKED_COUNTS + 1)[None, :]
        inverse = weights(data.occasions, _CHECKED_COUNTS)[None, :]
        x = fit.extra["x"][:, None] * (data.occasions if data.binomial else 1)
        with np.errstate(all="ignore"):
            expected = fit.unseen[:, None] * x**j / inverse
            fitted_classes = data.total(data.frequencies * (data.counts < data.tails[data.rows]))
        yield misfits(data, xp.where(inverse > 0, expected, 0.0), fitted_classes), _MISFIT

    def details(self, data: Data, fit: Fit) -> dict[str, Any]:
        from scipy import stats  # Slow to import.

        table: Any = data
        x, m = float(fit.extra["x"]), table.occasions
        law = stats.binom(m, x / (1 + x)) if m else stats.poisson(x)
        exact = table.counts != table.tail
        counts, frequencies = table.counts[exact], table.frequencies[exact]
        logs = law.logpmf(counts) - np.log(
            law.sf(0) - (law.sf(table.tail - 1) if table.tail else 0)
        )
        return {
            "log_likelihood": float(frequencies @ logs),
            "support": np.array([0.0 if np.isinf(fit.unseen) else law.mean() / (m or 1)]),
            "weights": np.ones(1),
            "cutoff": table.tail and table.tail - 1,
            "fitted": dict(zip(counts.tolist(), frequencies.sum() * np.exp(logs), strict=True)),
        }


@dataclass(frozen=True)
class _Homogeneous(Kernel):
    binomial: bool
    truncated: bool

    def __call__(self, cells: jax.Array, constants: tuple[jax.Array, ...]) -> Fit:
        counts, m, limit = constants
        fitted = cells[1:].sum()
        mean = (counts @ cells[1:]) / fitted

        def law(log_x: jax.Array) -> tuple[jax.Array, jax.Array]:
            """The mean of the counts that are fitted, and the odds of 0 against them."""
            x = jnp.exp(log_x)
            rate, centre = (m * jnp.log1p(x), m * x / (1 + x)) if self.binomial else (x, x)
            share = -jnp.expm1(-rate)
            if self.truncated:
                # JAX has no second derivatives in these, and none is needed.
                t, rest = lax.stop_gradient((jnp.maximum(limit, 1.0), m - jnp.maximum(limit, 1.0)))
                below = betainc(rest, t, 1 / (1 + x)) if self.binomial else gammaincc(t, x)
                upto = betainc(rest, t + 1, 1 / (1 + x)) if self.binomial else gammaincc(t + 1, x)
                centre = jnp.where(limit > 0, centre * below, centre)
                share = jnp.where(limit > 0, share - 1 + upto, share)
                share = jnp.where((limit > 0) & (rate > 1), upto - jnp.exp(-rate), share)
            return centre / share, jnp.exp(-rate) / share

        def excess(log_x: jax.Array) -> jax.Array:
            return law(log_x)[0] - mean

        end = jnp.float64(_LOG_RANGE)
        log_x = implicit_root(excess, bisect(lambda at: ~(excess(at) < 0), -end, end, _HALVINGS)[1])
        unseen = jnp.where(mean > 1, fitted * law(log_x)[1], jnp.inf)
        status = first_status(
            (mean <= 1, Status.BOUNDARY), (jnp.isnan(unseen), Status.NOT_CONVERGED)
        )
        return Fit(unseen, status, {"x": jnp.exp(log_x)})


@dataclass(frozen=True)
class Zelterman(Method):
    """One rate for all classes, taken from those seen once and twice.

    The size is n/(1 - exp(-2 f2/f1)) (Zelterman 1988). For M occasions, the odds of detection
    are 2 f2/((M - 1) f1), and P(0) is binomial. With a long tail it can be far too high.
    """

    name: ClassVar[str] = "zelterman"

    def prepare_frequencies(self, stack: Stack) -> Problem:
        problem = Problem(_Zelterman(stack.binomial), stack.cells(2), occasions_of(stack))
        require_doubletons(problem, stack)
        return problem


@dataclass(frozen=True)
class _Zelterman(Kernel):
    binomial: bool

    def __call__(self, cells: jax.Array, m: jax.Array) -> Fit:
        f1, f2 = cells[1], cells[2]
        rate = 2 * f2 / jnp.where(f1 > 0, f1, 1.0)
        rate = m * jnp.log1p(rate / (m - 1)) if self.binomial else rate
        status = first_status((f1 <= 0, Status.NO_SINGLETONS), (f2 <= 0, Status.NO_DOUBLETONS))
        return Fit(jnp.where(f1 > 0, cells.sum() * jnp.exp(-rate) / -jnp.expm1(-rate), 0.0), status)
