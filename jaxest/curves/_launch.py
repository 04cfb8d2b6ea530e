"""The curves of a stack of tables, through the plan of launches."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import jax
import numpy as np

from jaxest.curves import _programs
from jaxest.curves._bands import HillValues, by_the_posterior, summarised
from jaxest.curves._denoised import Diversities, Filter, denoised_diversities, restored
from jaxest.curves._programs import Belief, Counted, CountShape, Histogram
from jaxest.curves._replicates import HillShape, hill_curves
from jaxest.data import LARGEST, Floats, Ints, Stack
from jaxest.estimates import Fitted, communities_of, held_by, padded_length
from jaxest.methods.ensemble import intensities
from jaxest.methods.rarefaction.chao import CLASSIC_ORDERS
from jaxest.pure.driver import Settings
from jaxest.resampling import DENSE, Community
from jaxest.runtime import blocks_of, current_plan, select

# A CPU is fastest with about this many bytes in a launch, and at most so many tables.
_BYTES_ON_CPU, _TABLES_ON_CPU = 2**24, 64
# Tables and points are padded to these lengths times a power of two, to share programs.
_FEWEST_COUNTS, _FEWEST_POINTS, _MOST_POINTS = 32, 5, 640
# The arrays that a program holds at once for each count and point, at most.
_ARRAYS, _ARRAYS_OF_POWERS = 24, 1_000


@dataclass(frozen=True)
class Launcher:
    """Each method takes a matrix of efforts or targets with a row for each of `rows`.

    Attributes:
        rows: the tables of the stack that can be used, ascending.
    """

    stack: Stack
    rows: Ints
    settings: Settings

    @property
    def replicates(self) -> int:
        return self.settings.replicates or 0

    @property
    def incidence(self) -> bool:
        return self.stack.occasions is not None

    @cached_property
    def histograms(self) -> Histogram:
        stack = self.stack
        cells, counts = stack.distinct(
            np.full(len(stack), LARGEST), lambda length: padded_length(length, _FEWEST_COUNTS)
        )
        populations = np.full(len(stack), stack.population_size or np.inf, float)
        columns: Any = 1.0 * counts, cells[:, 1:], stack.efforts, populations
        return select(Histogram(*columns), self.rows)

    @cached_property
    def allowances(self) -> intensities.Allowances:
        """For the whole stack."""
        return intensities.allowances_for(self.stack)

    @cached_property
    def _evidence(self) -> tuple[intensities.Counts, intensities.Allowance]:
        return select((intensities.counts_of(self.stack), self.allowances.allowance), self.rows)

    @cached_property
    def _fitted(self) -> Fitted:
        return communities_of(self.stack, self.rows, self.settings)

    @property
    def _communities(self) -> Community | None:
        return self._fitted.community if self.replicates else None

    def _any_fractional(self, efforts: Floats) -> bool:
        within = np.minimum(efforts, self.histograms.total[:, None])
        return bool((within != np.floor(within)).any())

    def _belief(self) -> Belief:
        model = intensities.model_of(self.stack.occasions, intensities.LEARNED)
        shares: Any = np.array([1 - self.settings.level, 1 + self.settings.level]) / 2
        return Belief(model, shares)

    def hill_curves(
        self, orders: tuple[float, ...], efforts: Floats, at_fixed_coverage: bool = False
    ) -> HillValues:
        shape = HillShape(orders, self.incidence, at_fixed_coverage, self.replicates)
        held = held_by(self.stack) if self.replicates else None
        more = self._communities, select(held, self.rows)
        finish = partial(summarised, level=self.settings.level)
        floats = self._bootstrap_floats(
            orders, self._communities, 0 if held is None else held.shape[1]
        )
        found = self._run(hill_curves, shape, self._seed, more, efforts, floats, finish)
        if not self.replicates:
            return found
        further = efforts / self.histograms.total[:, None] - 1
        about = orders, further, self.stack, self.rows, self._fitted
        return found._replace(believed=by_the_posterior(found.values, *about))

    def denoised(self, least: int, order: float, left: Floats) -> Diversities:
        whole = Stack.of([restored(self.stack[row], least) for row in self.rows])
        communities = communities_of(whole, np.arange(len(whole)), self.settings).community
        shape = Filter(least, order, self.replicates)
        floats = self._bootstrap_floats((order,), communities, 0)
        return self._run(denoised_diversities, shape, self._seed, (communities,), left, floats)

    def _seed(self) -> np.uint64:
        return np.uint64(self.settings.seed)

    def _bootstrap_floats(
        self, orders: tuple[float, ...], communities: Community | None, units: int
    ) -> Callable[[int, int], int]:
        arrays = _ARRAYS if set(orders) <= set(CLASSIC_ORDERS) else _ARRAYS_OF_POWERS
        groups = 0 if communities is None else communities.common.classes.shape[1]

        def floats(width: int, points: int) -> int:
            counts = 2 * width + DENSE + 5 * groups
            each = (_ARRAYS + 8 * len(orders[3:])) * points + 8 * counts + 4 * units
            return arrays * counts * points + (self.replicates + width * (units > 0)) * each

        return floats

    def class_counts(self, at_least: int, efforts: Floats) -> Counted:
        def floats(width: int, points: int) -> int:
            rates = 4 * at_least * 2 * intensities.NODES
            return intensities.BYTES_A_TABLE // 8 + (_ARRAYS * width + rates) * points

        shape = CountShape(at_least, self.incidence, self._any_fractional(efforts))
        return self._run(
            _programs.class_counts, shape, self._belief, self._evidence, efforts, floats
        )

    def chao_efforts(self, goal: str, targets: Floats) -> Floats:
        def floats(width: int, points: int) -> int:
            return _ARRAYS * width * points

        return self._run(_programs.chao_efforts, goal, lambda: None, (), targets, floats)

    def predicted_efforts(self, goal: str, targets: Floats) -> Floats:
        return self._predicted(_programs.predicted_efforts, goal, targets)

    def margins(self, further: Floats) -> Floats:
        """At the same multiples of each sample's effort."""
        return self._predicted(_programs.margins, None, np.tile(further, (len(self.rows), 1)))

    def _predicted(
        self, program: Callable[..., jax.Array], static: Hashable, targets: Floats
    ) -> Floats:
        def floats(width: int, points: int) -> int:
            rates = _ARRAYS * 2 * intensities.NODES
            return intensities.BYTES_A_TABLE // 8 + _ARRAYS * width + rates * points

        return self._run(program, static, self._belief, self._evidence, targets, floats)

    def _run(
        self,
        program: Callable[..., Any],
        static: Hashable,
        shared: Callable[[], object],
        more: tuple[object, ...],
        points: Floats,
        floats: Callable[[int, int], int],
        finish: Callable[[Any], Any] = lambda result: result,
    ) -> Any:
        """`program(static, shared(), histograms, *more, points)` on all tables and points.

        Once the host has applied `finish`, its results must have the tables along their first axis
        and the points along their last.
        `floats` is the memory that it needs for one table, given the width and the points.
        """
        plan, count = current_plan(), points.shape[1]
        length = min(padded_length(count, _FEWEST_POINTS), _MOST_POINTS)
        pieces = blocks_of(np.arange(count), length)
        lengths = np.count_nonzero(self.histograms.counts, axis=1)
        widths = np.array([padded_length(n, _FEWEST_COUNTS) for n in lengths.tolist()])
        if plan.accelerator:  # Padding costs less there than more launches.
            widths[:] = widths.max()
        blocks = []
        for width in np.unique(widths).tolist():
            rows, size = np.flatnonzero(widths == width), 8 * floats(width, length)
            on_cpu = min(2 ** max(_BYTES_ON_CPU // size, 1).bit_length() // 2, _TABLES_ON_CPU)
            tables = plan.width(
                len(rows),
                on_cpu=1 if 8 * len(rows) <= on_cpu or len(rows) == 1 else on_cpu,
                bytes_each=size,
                chunk_size=self.settings.chunk_size,
            )
            blocks += [(width, block) for block in blocks_of(rows, tables)]

        def work(item: tuple[int, Ints, Ints]) -> object:
            width, block, piece = item
            counts, frequencies, *rest = self.histograms
            tables = Histogram(
                counts[block, :width], frequencies[block, :width], *select(rest, block)
            )
            return program(static, shared(), tables, *select(more, block), points[block][:, piece])

        items = [(width, block, piece) for width, block in blocks for piece in pieces]
        wholes: list[Floats] = []
        for (_, block, piece), result in zip(items, plan.launch(work, items), strict=True):
            parts, structure = jax.tree.flatten(finish(result))
            shapes = [(len(points), *part.shape[1:-1], pieces.size) for part in parts]
            wholes = wholes or [np.empty(shape) for shape in shapes]
            for whole, part in zip(wholes, parts, strict=True):
                whole[block, ..., piece[0] : piece[0] + length] = part
        return jax.tree.unflatten(structure, [whole[..., :count] for whole in wholes])
