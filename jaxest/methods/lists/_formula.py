"""The kernel of every linear extrapolation: a product of powers of sums of cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.common import Status
from jaxest.data import Pattern, Profiles
from jaxest.methods.contract import Problem, padded
from jaxest.runtime import Fit, Kernel, first_status


class Factor(NamedTuple):
    """(shift + the classes with any of `patterns`) ** power."""

    power: float
    patterns: Sequence[Pattern]
    shift: float = 0.0


@dataclass(frozen=True)
class Formula:
    """unseen = exp(log_scale) · Π factors - the classes with pattern `less`."""

    factors: Sequence[Factor]
    less: Pattern | None = None
    log_scale: float = 0.0

    def problem(self, data: Profiles, allow_empty: bool = False) -> Problem:
        labels = tuple(dict.fromkeys(p for factor in self.factors for p in factor.patterns))
        cell = {pattern: position for position, pattern in enumerate(labels, start=1)}
        members = _members(data, cell)
        cells = np.bincount(members, data.frequencies, padded(len(labels) + 2, least=9))
        # The last cell is always empty, and fills out the shorter sums.
        sums = np.full((len(self.factors), max(len(f.patterns) for f in self.factors)), -1)
        for row, factor in zip(sums, self.factors, strict=True):
            row[: len(factor.patterns)] = [cell[pattern] for pattern in factor.patterns]
        powers, _, shifts = zip(*self.factors, strict=True)
        less = cell[self.less] if self.less else -1
        constants = tuple(np.array([c]) for c in (sums, powers, shifts, less, self.log_scale))
        problem = Problem(_Product(), cells[None].astype(float), constants, labels, "normal")
        problem.members, problem.needs_singletons = members, False
        empty = [f for f, total in zip(self.factors, cells[sums].sum(1), strict=True) if not total]
        if empty and not allow_empty:
            problem.refuse(True, Status.EMPTY_CELL, name_empty([f.patterns for f in empty]))
        if not allow_empty:
            problem._check = lambda each: each.refuse(
                (each.cells[0][sums].sum(axis=1) <= 0).any(), Status.EMPTY_CELL
            )
        return problem


def name_empty(groups: Sequence[Sequence[Pattern]]) -> str:
    def spell(pattern: Pattern) -> str:
        return "".join(map(str, pattern)) if max(pattern) < 10 else str(pattern)

    names = [spell(pattern) for patterns in groups for pattern in patterns]
    more = f" and {len(names) - 4:,} more" if len(names) > 4 else ""
    return f"No class has pattern {' or '.join(names[:4])}{more}, which the formula needs."


def _members(data: Profiles, cell: dict[Pattern, int]) -> np.ndarray:
    members = np.zeros(len(data.patterns), np.int64)
    # Most patterns of many lists have a total that no cell has, and need no look-up.
    near = np.isin(data.patterns.sum(axis=1), [sum(pattern) for pattern in cell])
    members[near] = [cell.get(tuple(row), 0) for row in data.patterns[near].tolist()]
    return members


@dataclass(frozen=True)
class _Product(Kernel):
    def __call__(self, cells: jax.Array, constants: tuple[jax.Array, ...]) -> Fit:
        sums, powers, shifts, less, log_scale = constants
        totals = shifts + sum(cells[column] for column in sums.T)
        empty = totals <= 0
        product = jnp.exp(log_scale + powers @ jnp.log(jnp.where(empty, 1.0, totals)))
        vanishes, diverges = jnp.any(empty & (powers > 0)), jnp.any(empty & (powers < 0))
        limit = jnp.where(diverges, jnp.where(vanishes, jnp.nan, jnp.inf), 0.0)
        unseen = jnp.where(vanishes | diverges, limit, product) - cells[less]
        # Rounding in the logarithms must not turn an exact 0 into a negative estimate.
        unseen = jnp.where(jnp.abs(unseen) < 1e-12 * cells[less], 0.0, unseen)
        return Fit(
            unseen, first_status((diverges, Status.EMPTY_CELL), (unseen < 0, Status.NEGATIVE))
        )
