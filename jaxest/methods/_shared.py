"""The classes that two populations share, as one kernel over three estimates."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.common import InputError, Note, Status
from jaxest.data import Alone, Batch, Data, Floats, Ints, Profiles, Stack, distinct_rows
from jaxest.methods.contract import Mask, Method, Problem, UnusableError, padded
from jaxest.methods.lists import OnPatterns
from jaxest.methods.loglinear import LogLinear
from jaxest.methods.posterior import PosteriorMethod
from jaxest.runtime import Fit, Kernel

_NO_BOUND = Note(
    "difference-of-bounds",
    "N1 + N2 - N of three lower bounds is an estimate, but not itself a bound.",
    "Read the interval as that of this difference.",
)
_CLIPPED = Note(
    "clipped",
    "N1 + N2 - N falls below the number seen in both populations, which is given instead.",
    "Treat it as a minimum.",
)
_INCONSISTENT = Note(
    "inconsistent",
    "One population's estimate exceeds that of both together, so the difference is unreliable.",
    "Use chao1, whose three estimates have the same order and the least noise.",
)


@dataclass(frozen=True)
class Shared(Method):
    """N1 + N2 - N by `method`, never below the number seen in both."""

    method: Method

    def __str__(self) -> str:
        return str(self.method)

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.method.name

    @property
    def _seconds_a_fit(self) -> float:  # type: ignore[override]
        return 3 * self.method._seconds_a_fit

    @property
    def default_replicates(self) -> int:  # type: ignore[override]
        return self.method.default_replicates

    @property
    def bag(self) -> str | None:
        return self.method.bag

    def convert(self, data: Batch) -> Batch:
        if not (isinstance(data, Alone) and len(data.profiles.names) == 2):
            count = len(data.profiles.names) if isinstance(data, Alone) else 1
            raise InputError(
                f"Shared classes need Profiles of exactly two populations, not {count}. "
                "Give a count column for each of the two; Profiles.select picks two of several."
            )
        return data

    def observed(self, data: Batch) -> Floats:
        profiles: Any = data[0]
        return np.array([profiles.frequencies[profiles.patterns.all(axis=1)].sum()], float)

    def prepare_profiles(self, data: Profiles) -> Problem:
        if isinstance(self.method, OnPatterns | LogLinear):
            raise UnusableError(
                Status.NOT_APPLICABLE,
                f"The shared classes need the size of each population alone, which {self} "
                "cannot estimate.",
                "Use chao1 or moment.",
            )
        if isinstance(self.method, PosteriorMethod):
            raise UnusableError(
                Status.NOT_APPLICABLE,
                f"{self.method} has no joint posterior for two populations.",
                "Use moment, chao1 or a likelihood method.",
            )
        single = self.method.for_one_population()
        margins = [Stack.of([data.margin(k)]) for k in (0, 1)]
        parts = [
            *map(single.prepare, margins),
            self.method.prepare(self.method.convert(Alone(data))),
        ]
        places = [f"In population {name}" for name in data.names] + ["In both together"]
        for part, place in zip(parts, places, strict=True):
            for rows, note in part.refusals:
                if rows[0]:
                    raise UnusableError(Status(note.code), f"{place}: {note.message}", note.remedy)
        counts = [*data.patterns.T, data.patterns.sum(axis=1)]
        # Patterns that all three parts treat alike share a cell. Index 0 means not seen there.
        kinds = [np.where(c > 0, _cell_of(p, c) + 1, 0) for p, c in zip(parts, counts, strict=True)]
        distinct, inverse = distinct_rows(np.column_stack(kinds))
        width = padded(len(distinct) + 1)
        maps = []
        for part, column in zip(parts, distinct.T, strict=True):
            to_part = np.zeros((part.cells.shape[1] + 1, width))
            to_part[column, np.arange(1, len(distinct) + 1)] = 1
            maps.append(to_part[None, 1:])
        return Problem(
            _Difference(
                tuple(part.kernel for part in parts), tuple(part.cells.shape[1] for part in parts)
            ),
            np.bincount(inverse + 1, data.frequencies, width)[None].astype(float),
            (tuple(maps), tuple(part.constants for part in parts)),
            members=inverse + 1,
            needs_singletons=parts[-1].needs_singletons,
        )

    def notes(self, data: Batch, fit: Fit) -> Iterator[tuple[Mask, Note]]:
        yield np.array([self.method.lower_bound]), _NO_BOUND
        yield fit.extra["sizes"] @ [1, 1, -1] < self.observed(data), _CLIPPED
        yield fit.extra["sizes"].max(axis=1) > fit.extra["sizes"][:, 2], _INCONSISTENT

    def details(self, data: Data, fit: Fit) -> dict[str, Any]:
        *sizes, total = fit.extra["sizes"].tolist()
        return {"sizes": sizes, "total": total}


def _cell_of(part: Problem, counts: Ints) -> Ints:
    if part.members is not None:
        return part.members
    cells = part.cells[0]
    labels = part.labels or range(1, len(cells))
    listed = {label: cell for cell, label in enumerate(labels, start=1) if cells[cell]}
    return np.array([listed.get(count, 0) for count in counts.tolist()], np.int64)


@dataclass(frozen=True)
class _Difference(Kernel):
    parts: tuple[Kernel, ...]
    widths: tuple[int, ...]  # The number of cells of each part.
    hasty: bool = False

    @property
    def iterative(self) -> bool:  # type: ignore[override]
        return self.parts[0].iterative

    @property
    def differentiable(self) -> bool:  # type: ignore[override]
        return self.parts[0].differentiable

    def first_pass(self) -> Kernel | None:
        if not self.parts[0].first_pass():
            return None
        return replace(
            self, parts=tuple(part.first_pass() or part for part in self.parts), hasty=True
        )

    def working_floats(self, cells: int) -> int:
        return (
            sum(
                part.working_floats(width)
                for part, width in zip(self.parts, self.widths, strict=True)
            )
            + cells
        )

    def zero_cell(self, fit: Fit) -> Any:
        return fit.extra["zero_cell"]

    def __call__(self, cells: jax.Array, constants: Any) -> Fit:
        tables = [to_part @ cells for to_part in constants[0]]
        fits = [k(f, c) for k, f, c in zip(self.parts, tables, constants[1], strict=True)]
        first, second, union = fits
        in_both = tables[0].sum() + tables[1].sum() - cells.sum()
        size = in_both + jnp.maximum(first.unseen + second.unseen - union.unseen, 0.0)
        status = union.status
        for fit in (second, first):
            # A population without singletons is taken as fully seen; the others still count.
            fine = (fit.status == Status.OK.number) | (fit.status == Status.NO_SINGLETONS.number)
            status = jnp.where(fine, status, fit.status)
        if self.hasty:
            for fit in fits:
                status = jnp.where(fit.status == Status.NOT_CONVERGED.number, fit.status, status)
        sizes = jnp.stack([f.sum() + fit.unseen for f, fit in zip(tables, fits, strict=True)])
        return Fit(size - cells.sum(), status, {"sizes": sizes, "zero_cell": union.unseen})
