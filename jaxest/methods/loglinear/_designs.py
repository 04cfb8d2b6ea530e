"""The columns of a log-linear model, and its sums over every pattern that could be seen.

The mean count of the pattern x is μ(x) = exp(β·c(x)), where c(x) starts with a 1 and is otherwise 0
for the pattern of zeros. So exp(β_0) is the unseen count. A fit needs only the matrix Σ μ c cᵀ over
the other patterns. Its first row is the expected value of each column's total. There are 2^K - 1
patterns, so each design has its own way to that matrix, and none lists their columns.
"""

import math
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxest.common import loops
from jaxest.data import Floats, Ints
from jaxest.methods.loglinear._terms import Term

# The constants of Rivest and Baillargeon's (2007) Poisson and gamma models.
_POISSON_BASE, _GAMMA_OFFSET = 2.0, 3.5
# Sums over subsets are taken for so many lists at a time, by one small matrix.
_LISTS_AT_A_TIME = 5
# Without terms, more lists than this are summed by polynomials and not by pattern.
_MOST_BY_PATTERN = 10


@dataclass(frozen=True)
class Design:
    """The columns: 1, the main effects, the terms, and those for heterogeneity.

    Attributes:
        equal: whether all lists share one main effect.
        heterogeneity: "none", "chao", "darroch", "poisson", "gamma", or "pairs" for C(k, 2).
    """

    lists: int
    terms: tuple[Term, ...]
    heterogeneity: str
    equal: bool = False

    @property
    def by_captures(self) -> Floats:
        """The heterogeneity columns, with a row for each number k of lists from 0 to K."""
        k = np.arange(self.lists + 1.0)[:, None]
        if self.heterogeneity == "chao":
            return np.maximum(k - np.arange(2, self.lists), 0)
        columns = {
            "none": k[:, :0],
            "darroch": k**2 / 2,
            "poisson": _POISSON_BASE**k - 1,
            "gamma": -np.log1p(k / _GAMMA_OFFSET),
            "pairs": k * (k - 1) / 2,
        }
        return columns[self.heterogeneity]

    @property
    def mains(self) -> int:
        return 1 if self.equal else self.lists

    @property
    def term_columns(self) -> slice:
        return slice(1 + self.mains, 1 + self.mains + len(self.terms))

    @property
    def width(self) -> int:
        return self.term_columns.stop + self.by_captures.shape[1]

    @property
    def working_floats(self) -> int:
        """At least as many numbers as `moments` holds at a time."""
        if self.equal or self._by_polynomial:
            return 8 * self.lists**2 * (1 if self.equal else self.width)
        return 6 * 2**self.lists * (1 + self.by_captures.shape[1])

    @property
    def _by_polynomial(self) -> bool:
        return not self.terms and self.lists > _MOST_BY_PATTERN

    def columns(self, patterns: Ints) -> Floats:
        """c(x), in a row for each pattern."""
        captures = patterns.sum(axis=1)
        mains = captures if self.equal else patterns
        joint = [patterns[:, list(term)].all(axis=1) for term in self.terms]
        return np.column_stack([np.ones(len(patterns)), mains, *joint, self.by_captures[captures]])

    def log_multiplicities(self) -> Floats:
        """log C(K, k) for k from 1 to K."""
        return np.array([math.log(math.comb(self.lists, k)) for k in range(1, self.lists + 1)])

    def moments(self, beta: jax.Array) -> jax.Array:
        """Σ μ c cᵀ."""
        if self.equal:
            rows = self.columns(np.tri(self.lists, dtype=np.int64))
            means = jnp.exp(rows @ beta + self.log_multiplicities())
            return (means[:, None] * rows).T @ rows
        if self._by_polynomial:
            return jax.hessian(self._total)(beta)
        return self._moments_by_pattern(beta)

    def _total(self, beta: jax.Array) -> jax.Array:
        """Σ μ. The patterns of k lists add up to an elementary symmetric polynomial."""

        def add_list(polynomials: jax.Array, odds: jax.Array) -> tuple[jax.Array, None]:
            return polynomials + odds * jnp.append(0.0, polynomials[:-1]), None

        first = jnp.asarray(np.eye(1, self.lists + 1)[0])
        polynomials, _ = loops.scan(add_list, first, jnp.exp(beta[1 : self.lists + 1]))
        factors = jnp.exp(beta[0] + self.by_captures @ beta[self.lists + 1 :])
        return jnp.sum((polynomials * factors)[1:])

    def _moments_by_pattern(self, beta: jax.Array) -> jax.Array:
        """A pattern is a set of lists, held as bits. The log mean is a sum over its subsets, and
        an entry of the matrix is a sum over supersets (Yates 1937).
        """
        every = [(), *((k,) for k in range(self.lists)), *self.terms]
        bits = np.array([sum(1 << k for k in term) for term in every])
        patterns = lax.iota(np.int32, 2**self.lists)
        effects = jnp.zeros(len(patterns)).at[bits].set(beta[: len(bits)], unique_indices=True)
        logs = _set_sums(effects, self.lists, supersets=False)
        if self.heterogeneity != "none":
            extra = jnp.asarray(self.by_captures)[lax.population_count(patterns)].T
            logs += beta[len(bits) :] @ extra
        means = jnp.where(patterns > 0, jnp.exp(logs), 0.0)
        joint = _set_sums(means, self.lists, supersets=True)[bits[:, None] | bits[None, :]]
        if self.heterogeneity == "none":
            return joint
        weighted = extra * means[None, :]
        cross = jax.vmap(lambda row: _set_sums(row, self.lists, supersets=True))(weighted)[:, bits]
        return jnp.block([[joint, cross.T], [cross, weighted @ extra.T]])


def _set_sums(values: jax.Array, lists: int, supersets: bool) -> jax.Array:
    """For each set, the sum of `values` over its subsets, or over its supersets."""
    for done in range(0, lists, _LISTS_AT_A_TIME):
        sets = np.arange(2 ** min(_LISTS_AT_A_TIME, lists - done))
        contains = 1.0 * (sets[:, None] & sets[None, :] == sets[None, :])
        # The lowest bits are summed, and become the highest. After the last turn, all are back.
        values = ((contains.T if supersets else contains) @ values.reshape(-1, len(sets)).T).ravel()
    return values
