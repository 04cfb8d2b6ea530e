"""The components of a mixture: zero-truncated Poisson, binomial or negative binomial.

All three have P(j) ∝ h(j) x^j with h(j + 1)/h(j) = (1 - κj)/(j + 1). κ is 0 for Poisson, 1/M
for M occasions, and -1/α for a gamma of shape α. A component's position is a v in (0, 1) that
stands for x, so that both x = 0 and x = ∞ are ordinary points that a step can reach.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

EDGE = 1e-11
# Below this x the closed form of the normaliser cancels, and SERIES terms of its sum suffice.
_SMALL, SERIES = 0.02, 9
# Keeps a far outlier's probability, and the square of its inverse, in range.
_LONGEST_LOG = 300.0


class Components(NamedTuple):
    """A row a component: its probability of each cell, and its odds of being unseen."""

    cells: jax.Array
    odds: jax.Array


class Family(NamedTuple):
    counts: jax.Array  # The count of each cell; 0 for padding.
    log_h: jax.Array  # At those counts.
    series: jax.Array  # log h(1), log h(2), ...; -inf past the cutoff.
    truncated: jax.Array  # Whether a component is conditional on a count within `series`.
    kappa: jax.Array
    scale: jax.Array  # The x, or for a gamma the mean, at v = 1/2.
    top: jax.Array  # The largest v that can help the likelihood.

    def _bend(self) -> jax.Array:
        return self.scale * jnp.maximum(-self.kappa, 0.0) - 1

    def x(self, v: jax.Array) -> jax.Array:
        return self.scale * v / (1 + self._bend() * v)

    def grid(self, size: int) -> jax.Array:
        """Positions about equally hard to tell apart, from end to end."""
        return jnp.maximum(self.top * np.sin(np.linspace(0, np.pi / 2, size)) ** 2, EDGE)

    def with_more_cells(self, number: int) -> "Family":
        """With cells at the end for the least `number` counts that have none."""
        j = np.arange(len(self.counts) + number, dtype=float)
        possible = (self.kappa * j < 1 - 1e-15) & (
            ~self.truncated | (j < jnp.sum(self.series > -jnp.inf))
        )
        steps = jnp.log(jnp.where(possible, 1 - self.kappa * j, 0.0) / (j + 1))
        # The counts ascend, so a count less its rank is the number missing below it.
        passed = jnp.where(self.counts > 0, self.counts - 1 - j[: len(self.counts)], jnp.inf)
        counts = j[:number] + 1 + jnp.sum(passed[None, :] <= j[:number, None], axis=1)
        log_h = jnp.sum(jnp.where(j[None, :] < counts[:, None], steps[None, :], 0.0), axis=1)
        return self._replace(
            counts=jnp.append(self.counts, counts), log_h=jnp.append(self.log_h, log_h)
        )

    def toward(self, v: jax.Array, powers: jax.Array) -> jax.Array:
        """Positions at which the mean of i = j - 1 is about `powers`, by a Newton step in logs."""
        _, _, mean, factorial = (each[:, 0] for each in self.logs(v))
        variance = jnp.maximum(factorial + mean - mean**2, EDGE * mean)
        x = self.x(v) * (powers / mean) ** (mean / variance)
        return jnp.clip(1 / (self.scale / x - self._bend()), EDGE, self.top)

    def at(self, v: jax.Array) -> Components:
        return self.with_derivatives(v)[0]

    def with_derivatives(self, v: jax.Array) -> tuple[Components, Components, Components]:
        """The components at positions `v`, and their first and second derivatives there."""
        logs, power, mean, factorial = self.logs(v)
        used = jnp.append(self.counts > 0, True)[None, :]
        value = jnp.where(used, jnp.exp(jnp.clip(logs, -_LONGEST_LOG, _LONGEST_LOG)), 0.0)
        first = power - mean
        second = power * (power - 1) - 2 * mean * first - factorial
        bent = 1 + self._bend() * v[:, None]
        speed = 1 / (v[:, None] * bent)
        slope = value * first * speed
        curve = value * second * speed**2 - 2 * self._bend() / bent * slope
        curve = jnp.where(v[:, None] < 1 - 1e-6, curve, 0.0)  # Nothing but rounding up there.
        a, b, c = (Components(array[:, :-1], array[:, -1]) for array in (value, slope, curve))
        return a, b, c

    def logs(self, v: jax.Array) -> tuple[jax.Array, ...]:
        """log P of each cell and then of count 0; their powers i; the means of i and i (i - 1)."""
        log_x = jnp.log(self.x(v))[:, None]
        log_norm, mean, factorial = self._normaliser(self.x(v)[:, None], log_x)
        power = jnp.append(self.counts, 0.0)[None, :] - 1  # With i = j - 1, nothing cancels at 0.
        logs = jnp.append(self.log_h, 0.0)[None, :] + power * log_x - log_norm
        return logs, power, mean, factorial

    def _normaliser(self, x: jax.Array, log_x: jax.Array) -> tuple[jax.Array, ...]:
        """log Σ h(j) x^(j-1), and the means of i and i (i - 1)."""
        power = jnp.arange(len(self.series), dtype=float)[None, :]
        logs = self.series[None, :] + power * log_x
        peak = lax.stop_gradient(jnp.max(logs, axis=1, keepdims=True))
        terms = jnp.exp(logs - peak)
        total, first, second = (
            jnp.sum(terms * factor, axis=1, keepdims=True)
            for factor in (1.0, power, power * (power - 1))
        )
        summed = peak + jnp.log(total), first / total, second / total

        kappa = self.kappa
        rate = jnp.where(kappa == 0, x, jnp.log1p(kappa * x) / jnp.where(kappa == 0, 1.0, kappa))
        seen, centre = -jnp.expm1(-rate), x / (1 + kappa * x)
        mean = centre / seen - 1
        closed = rate + jnp.log(seen) - log_x, mean, (1 - kappa) * centre**2 / seen - 2 * mean
        by_sum = self.truncated | (x < _SMALL)
        return tuple(jnp.where(by_sum, a, b) for a, b in zip(summed, closed, strict=True))
