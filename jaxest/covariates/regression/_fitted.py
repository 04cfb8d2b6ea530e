"""A fitted model with its data: the size and limits of the whole, or of any part of it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from jaxest.common import in_float64
from jaxest.covariates.regression._models import HIGHEST_SHAPE, ByUnit, Solution, Units
from jaxest.covariates.regression._solver import AnyModel, fit_replicates, part_errors
from jaxest.data import AnyArray, Floats, Ints, Mask, Profiles
from jaxest.pure.driver import Settings, asymptotic, surrounding, with_whole_counts
from jaxest.resampling import limit_ranks, replicate_tables, summarise_on_host
from jaxest.runtime import A_FORMULA, current_plan, placed, usable_devices

if TYPE_CHECKING:
    from pandas import DataFrame

# A CPU is fastest with about so many rows, over all the replicates of a launch.
_ROWS_ON_CPU = 2**13
# A replicate whose coefficients run off has an infinite size if it grows beyond this factor.
_RUNAWAY = 1e3
# Whole numbers are exact in floats up to here. More unseen would change no draw of the others.
_MOST_UNSEEN = 2.0**52


@dataclass(frozen=True)
class Fitted:
    """Identical units share a cell.

    Attributes:
        weights: the number of units in each cell.
        kept: which of the caller's rows are in `frame`, which has none of weight 0.
        cells: the cell of each row of `frame`.
        replicates: each one's solution, with only the diagonal of its covariance.
        lists: the names of the lists, if the units have histories.
    """

    model: AnyModel
    units: Units
    weights: Floats
    solution: Solution
    by_unit: ByUnit
    settings: Settings
    frame: DataFrame
    kept: Mask
    row_weights: Floats
    cells: Ints
    replicates: Solution | None = None
    replicate_sizes: Any = None
    lists: tuple[str, ...] = ()

    @property
    def times_seen(self) -> Floats:
        counts = np.asarray(self.units.counts)
        return counts.sum(axis=1) if self.lists else counts

    @property
    def drawn_unseen(self) -> float:
        """The unseen units of the population that the bootstrap draws from."""
        return float(np.round(min(float(self.solution.unseen), _MOST_UNSEEN)))

    @property
    def has_size(self) -> bool:
        solution = self.solution
        return bool(solution.converged and not (solution.separated or self.endless(solution)))

    def histories(self, weights: Floats) -> Profiles:
        """Of the part that has these weights."""
        held = weights > 0
        return Profiles.from_matrix(
            self.units.counts[held], 1, frequencies=weights[held], names=self.lists
        )

    def endless(self, solution: Solution) -> AnyArray:
        """Whether the likelihood is highest at an infinite size."""
        vast = solution.unseen > _RUNAWAY * (
            self.weights.sum() + self.solution.unseen * (solution is not self.solution)
        )
        if "dispersion" not in self.model.shapes:
            return solution.separated & vast
        return (solution.separated & vast) | (
            solution.parameters[..., self.units.covariates.shape[1]] > HIGHEST_SHAPE
        )

    def _blocks(self) -> Iterator[tuple[int, Floats]]:
        """The tables of the replicates, a launch at a time, each after its first one's number.

        The estimated population is drawn again, so that the number seen varies too. Cell 0 has
        the units that were missed.
        """
        count, rows = self.settings.replicates or 0, len(self.weights)
        width = current_plan().width(
            count,
            on_cpu=max(1, _ROWS_ON_CPU // rows),
            bytes_each=8 * rows * (2 * len(self.solution.parameters) + 200 + 20 * len(self.lists)),
            chunk_size=self.settings.chunk_size,
        )
        population = np.append(self.drawn_unseen, self.weights)
        tables = replicate_tables(
            population, self.settings.seed, count, width, self.settings.chunk_size
        )
        for first, drawn in zip(range(0, count, width), tables, strict=True):
            yield first, drawn[:, : rows + 1]

    def bootstrapped(self) -> Fitted:
        # A replicate takes about five of Newton's steps on every row.
        with placed(5 * A_FORMULA * len(self.weights) * (self.settings.replicates or 0)):
            return self._bootstrapped()

    def _bootstrapped(self) -> Fitted:
        devices, start = usable_devices(), self.solution.parameters
        units = jax.device_put(self.units, devices[0]) if len(devices) == 1 else self.units
        # A shape on its boundary would take many steps to come back from there.
        width = len(start) - len(self.model.shapes)
        start = np.append(start[:width], np.clip(start[width:], -4, 4))

        def work(block: tuple[int, Floats]) -> tuple[Solution, Floats]:
            weights = np.ascontiguousarray(block[1][:, 1:])
            return fit_replicates(self.model, units, weights, start), weights.sum(axis=1)

        parts = current_plan().launch(work, self._blocks())
        found, seen = jax.tree.map(lambda *a: np.concatenate(a)[: self.settings.replicates], *parts)
        sizes = np.where(
            self.endless(found), np.inf, np.where(found.converged, seen + found.unseen, np.nan)
        )
        return replace(self, replicates=found, replicate_sizes=sizes)

    def analytic(self, weights: Floats) -> tuple[float, float, Floats]:
        """The size, error and limits of the part that has these weights."""
        gradient = self.model.size_gradient(weights[:, None] * self.by_unit.slopes, self.units)
        variance = (
            gradient @ self.solution.covariance @ gradient + weights @ self.by_unit.chance_variances
        )
        seen, se = weights.sum(), np.float64(np.sqrt(variance))
        size = np.float64(weights @ (1 + self.by_unit.unseen))
        row = np.array([[seen], [size], [se]])
        limits = asymptotic("log-unseen", row[0], row[1], row[2], self.settings.level)
        limits = with_whole_counts(limits[:, 0], seen, size, self.settings.level)
        return size, se, surrounding(limits, seen, size)

    def summarised(self, sizes: Floats, seen: float, size: float) -> tuple[float, Floats]:
        """The spread and the limits of the replicates of this size."""
        ranks = limit_ranks(len(sizes), self.settings.level)
        summary = summarise_on_host(sizes[None], np.zeros((1, len(sizes)), np.int8), ranks)
        limits = with_whole_counts(summary.limits[0], seen, size, self.settings.level)
        return float(summary.spread[0]), surrounding(limits, seen, size)

    @in_float64
    def part_replicates(self, parts: Floats) -> Floats:
        """The size of each part, given by a row of weights, in each replicate.

        The part's own number differs between the replicates, which is no error of its estimate.
        So a replicate's value is the part's size, plus that replicate's error.
        """
        assert self.replicates is not None
        solutions, count = self.replicates, len(self.replicate_sizes)
        unseen = parts @ self.by_unit.unseen
        of_unseen = np.minimum(unseen / max(float(self.solution.unseen), 1e-300), 1.0)
        shares = np.column_stack([of_unseen, parts / np.maximum(self.weights, 1)])

        def work(block: tuple[int, Floats]) -> jax.Array:
            first, weights = block
            numbers = first + np.arange(len(weights))
            parameters = solutions.parameters[np.minimum(numbers, count - 1)]
            seed = np.uint64(self.settings.seed)
            return part_errors(self.model, self.units, parameters, weights, shares, seed, numbers)

        errors = np.concatenate(list(current_plan().launch(work, self._blocks())))[:count].T
        seen = parts.sum(axis=1)
        sizes = (seen + of_unseen * self.drawn_unseen)[:, None] + errors
        vast = sizes > _RUNAWAY * (seen + unseen)[:, None]
        return np.where(
            vast & self.endless(solutions),
            np.inf,
            np.where(np.isnan(self.replicate_sizes), np.nan, sizes),
        )
