"""The posterior of the cell probabilities, with the zero cell and N integrated out.

Under the Jeffreys prior (Catenacci's thesis, section 5.1), the probabilities p of counts 1 .. T
given that a class is seen are Dirichlet(1/2), and the zero cell's g is Beta(1/2, T/2). They are
independent but for the constraint that p is admissible and g exceeds its sharpest lower bound
τ(p). With the prior 1/N, summing over N leaves

    p | data ∝ Dirichlet(f + 1/2) · P(g > τ(p)),

and with the uniform prior the same holds with Beta(1/2, T/2 - 1).
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import lax
from jax.typing import ArrayLike

from jaxest.common import InputError, as_float64, unknown
from jaxest.data import integer
from jaxest.methods.power_series import weights
from jaxest.moments import pseudo_to_canonical, pseudo_to_moments
from jaxest.numerics import implicit_root

PRIORS = ("rissanen", "inverse", "uniform")
SUPPORTS = ("unbounded", "compact")
IMPROPER = "With the uniform prior on N and fewer than 3 terms, the posterior has infinite mass."

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


class PaddedCounts(NamedTuple):
    """f_1 .. f_T and h(1) .. h(T), both padded with zeros, so that one program serves any T."""

    frequencies: jax.Array
    h: jax.Array
    exponent: jax.Array  # b in Beta(1/2, b).


def exponent(terms: ArrayLike, prior: str) -> ArrayLike:
    return terms / 2 - (prior == "uniform")  # type: ignore[operator]


def model(
    frequencies: ArrayLike,
    occasions: int | None = None,
    prior: str = "rissanen",
    support: str = "unbounded",
) -> None:
    """The numpyro model of f_1 .. f_T. Run it in float64, with a dense mass matrix.

    It samples `log_z`, the logs of the pseudo-canonical moments of p_j/h(j), and records
    `probabilities` (p) and `lower_odds` (τ/(1 - τ)). With compact support it also samples
    `log_room`, and records the support's end `bound` and the `canonical` moments on it.
    `draw_sizes` turns draws of `lower_odds` into draws of N, and applies Rissanen's prior.
    """
    f = as_float64(frequencies, "frequencies")
    if f.ndim != 1 or len(f) < 2:
        raise InputError(f"Expected a vector f_1 .. f_T with T of 2 or more, not shape {f.shape}.")
    check_prior(prior, len(f))
    if support not in SUPPORTS:
        raise unknown("support", support, SUPPORTS)
    if occasions is not None:
        occasions = integer(occasions, "occasions", len(f))
    # Under jit, f is a tracer even where the argument is not.
    if not any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(frequencies)):
        values = np.asarray(frequencies, np.float64)
        if not (np.isfinite(values) & (values >= 0)).all():
            raise InputError("Frequencies must be finite and not negative.")
    h = 1 / weights(occasions, len(f))
    padded_model(PaddedCounts(f, jnp.asarray(h), jnp.asarray(exponent(len(f), prior))), support)


def check_prior(prior: str, terms: int) -> None:
    if prior not in PRIORS:
        raise unknown("prior", prior, PRIORS)
    if prior == "uniform" and terms < 3:
        raise InputError(f"The posterior is improper. {IMPROPER}")


def padded_model(table: PaddedCounts, support: str) -> None:
    flat = dist.ImproperUniform(dist.constraints.real, (), (len(table.h) - 1,))
    log_z = jnp.asarray(numpyro.sample("log_z", flat))
    used, terms = table.h[1:] > 0, jnp.sum(table.h > 0)
    log_p, log_total = log_probabilities(log_z, table.h)
    numpyro.deterministic("probabilities", jnp.where(table.h > 0, jnp.exp(log_p), 0.0))
    numpyro.factor("padding", -jnp.sum(jnp.where(used, 0.0, log_z**2)) / 2)
    numpyro.factor("jeffreys", log_jacobian(log_z, log_total, terms) - log_p.sum() / 2)
    # Measured from the saturated fit, the sum keeps its digits when counts run to billions.
    shares = jnp.maximum(table.frequencies, 1.0) / jnp.maximum(table.frequencies.sum(), 1.0)
    numpyro.factor("counts", table.frequencies @ (log_p - jnp.log(shares)))

    last = _compact_support(log_z, used, terms) if support == "compact" else jnp.inf
    log_z = jnp.append(log_z, 0.0)
    index = jnp.arange(len(log_z))
    # The bound is 1/z_1 + z_2/(z_1 z_3) + ...; only an end to the support lets z_T add a term.
    signed = jnp.where(index < terms - 1, log_z, 0.0) * (2 * (index % 2) - 1)
    products = jnp.exp(np.tri(len(index))[::2] @ signed - log_total)
    shares = jnp.where(index < terms - 1, 1.0, jnp.where(index == terms - 1, 1 / last, 0.0))
    odds = jnp.asarray(numpyro.deterministic("lower_odds", products @ shares[::2]))
    numpyro.factor("zero_cell", log_mass_above(odds, table.exponent))


def log_probabilities(log_z: jax.Array, h: jax.Array) -> tuple[jax.Array, jax.Array]:
    """log p, with 0 for padding, and the log of its normaliser."""
    mass = h * pseudo_to_moments(jnp.exp(jnp.where(h[1:] > 0, log_z, 0.0)))
    return jnp.log(jnp.where(h > 0, mass / mass.sum(), 1.0)), jnp.log(mass.sum())


def log_jacobian(log_z: jax.Array, log_total: jax.Array, terms: ArrayLike) -> jax.Array:
    """log |∂(p_2 .. p_T)/∂ log z|, less the constant Σ log h(j)."""
    return jnp.maximum(terms - jnp.arange(1, len(log_z) + 1), 0) @ log_z - terms * log_total


def log_mass_above(odds: jax.Array, b: jax.Array) -> jax.Array:
    """log P(Beta(1/2, b) > τ), up to a constant.

    With g = cos² ψ it is the integral of sin^(2b-1) ψ, which a short Gauss rule gives to
    rounding error, at a fraction of the cost of the incomplete beta function.
    """
    end = jnp.arctan(lax.rsqrt(odds))
    sines = jnp.sin(end * (_NODES + 1) / 2)
    return jnp.log(end * (jnp.exp((2 * b - 1) * jnp.log(sines)) @ _WEIGHTS))


def _compact_support(log_z: jax.Array, used: jax.Array, terms: jax.Array) -> jax.Array:
    """Sample the end u of the support, and return the largest z_T that it allows.

    The canonical moments on [0, u] lie in (0, 1) just when u exceeds a least value set by z. So
    u is that value plus some room, which keeps it apart from the z that the data pin down.
    """
    z = jnp.where(used, jnp.exp(log_z), 0.0)
    flat = dist.ImproperUniform(dist.constraints.real, (), ())
    log_room = jnp.asarray(numpyro.sample("log_room", flat))
    mean = 2.0 * terms
    end = jnp.asarray(numpyro.deterministic("bound", _least_end(z) + mean * jnp.exp(log_room)))
    numpyro.factor("bound_prior", log_room - end / mean)
    canonical = jnp.asarray(numpyro.deterministic("canonical", pseudo_to_canonical(z / end)))
    return end * (1 - canonical[terms - 2])


def _least_end(z: jax.Array) -> jax.Array:
    """The u at which the last canonical moment reaches 1: the first root in 1/u of a polynomial."""

    def polynomial(inverse: jax.Array, z: jax.Array) -> jax.Array:
        before = value = jnp.ones(())
        for entry in z:
            before, value = value, value - inverse * entry * before
        return value

    def newton(inverse: jax.Array, z: jax.Array) -> jax.Array:
        value, slope = jax.jvp(lambda w: polynomial(w, z), (inverse,), (jnp.ones(()),))
        return inverse - value / slope

    # All its roots are real, so Newton's method climbs to the first from 0.
    fixed = lax.stop_gradient(z)
    root = lax.fori_loop(0, 21, lambda _, w: newton(w, fixed), jnp.zeros(()))
    return 1 / implicit_root(lambda w: polynomial(w, z), root)
