"""The answer of a method, as one pytree."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from jaxest.common import STATUSES, InputError, Note, Status
from jaxest.data import Floats, Mask, namespace
from jaxest.methods import Answer
from jaxest.numerics import may_hold

if TYPE_CHECKING:
    from jax import Array
    from jaxtyping import Bool, Float, Int

# Statuses under which the size and its limits stand, if with a warning.
WITH_NUMBERS = (
    Status.OK,
    Status.POOR_MIXING,
    Status.POOR_FIT,
    Status.CAPTURE_RESPONSE,
    Status.LISTS_AVOID,
)


@jax.tree_util.register_pytree_node_class
class Flags(Mapping[str, "Array"]):
    """By the code of a note, whether it holds. A note that cannot arise has no entry."""

    def __init__(self, pairs: Iterable[tuple[Any, Note]] = ()) -> None:
        self._pairs = tuple(pairs)

    def __getitem__(self, code: str) -> Bool[Array, "*batch"]:
        if not (masks := [mask for mask, note in self._pairs if note.code == code]):
            raise KeyError(code)
        return reduce(or_, masks)

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys(note.code for _, note in self._pairs))

    def __len__(self) -> int:
        return len({note.code for _, note in self._pairs})

    def __repr__(self) -> str:
        if not all(_is_ready(mask) for mask, _ in self._pairs):
            return f"<Flags: {len(self)} codes>"
        return f"<Flags raised: {', '.join(code for code in self if self[code].any()) or 'none'}>"

    def notes(self) -> tuple[Note, ...]:
        """On the host: the notes that hold for one table, in words."""
        if any(np.ndim(mask) for mask, _ in self._pairs):
            raise InputError(
                "These are the flags of a batch. Pick one table first, as in "
                "jax.tree.map(lambda each: each[0], solution)."
            )
        return tuple(note for mask, note in self._pairs if mask)

    def tree_flatten(self) -> tuple[list[Any], tuple[Note, ...]]:
        return [mask for mask, _ in self._pairs], tuple(note for _, note in self._pairs)

    @classmethod
    def tree_unflatten(cls, notes: tuple[Note, ...], masks: Iterable[Any]) -> Flags:
        return cls(zip(masks, notes, strict=True))


def _is_ready(leaf: object) -> bool:
    is_array = isinstance(leaf, jax.Array | np.ndarray | np.bool_)
    return is_array and not isinstance(leaf, jax.core.Tracer)


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class Solution:
    """An estimated number of classes, with its limits. Read `status` before the numbers.

    The fields are those of `jaxest.Estimate`. Where the status is 0, observed <= lower <= size <=
    upper.

    Attributes:
        observed: the classes seen.
        size: the classes seen and unseen.
        se: its standard error.
        lower: the lower end of the two-sided interval.
        upper: its upper end; infinite where the data put no limit.
        lower_limit: the one-sided lower limit at the same level.
        status: the `number` of a `jaxest.Status`; 0 is "ok".
        flags: which notes hold, by their codes.
        interval: how the limits were made. It is static.
    """

    observed: Float[Array, "*batch"]
    size: Float[Array, "*batch"]
    se: Float[Array, "*batch"]
    lower: Float[Array, "*batch"]
    upper: Float[Array, "*batch"]
    lower_limit: Float[Array, "*batch"]
    status: Int[Array, "*batch"]
    flags: Flags
    interval: str = field(default="none", metadata={"static": True})
    # What the host puts into words: the "fit" and the "summary" of the replicates, or "answers".
    _details: dict[str, Any] = field(default_factory=dict, repr=False)

    @property
    def unseen(self) -> Float[Array, "*batch"]:
        """The classes that the sample missed."""
        return self.size - self.observed


# The steps of the driver build on these. Each gives a new solution.


def blank(observed: Any) -> Solution:
    xp = namespace(observed)
    unknown = xp.full(len(observed), np.nan)
    return Solution(observed, *(unknown,) * 5, xp.zeros(len(observed), np.int8), Flags())  # type: ignore[call-arg]


def has(solution: Solution, *statuses: Status) -> Mask:
    return reduce(or_, (solution.status == status.number for status in statuses))  # type: ignore[return-value]


def limits_of(solution: Solution) -> Floats:
    """A row for each of the three."""
    return namespace(solution.size).stack([solution.lower, solution.upper, solution.lower_limit])


def with_limits(solution: Solution, limits: Any, **fields: Any) -> Solution:
    return replace(solution, lower=limits[0], upper=limits[1], lower_limit=limits[2], **fields)


def with_details(solution: Solution, **details: Any) -> Solution:
    return replace(solution, _details={**solution._details, **details})


def raised(solution: Solution) -> tuple[tuple[Mask, Note], ...]:
    """The notes in order, each after the tables that it holds for."""
    return solution.flags._pairs


def flagged(solution: Solution, notes: Iterable[tuple[Any, Note]], within: Any = True) -> Solution:
    every = np.ones(len(solution.status), bool)
    pairs = [(rows & within & every, note) for rows, note in notes]
    added = [pair for pair in pairs if may_hold(pair[0])]
    return replace(solution, flags=Flags([*raised(solution), *added])) if added else solution


def failed(solution: Solution, failures: Iterable[tuple[Any, Note]]) -> Solution:
    """A table without a status gets that of the first note that holds for it."""
    for rows, note in failures:
        if may_hold(rows) and may_hold(rows := rows & has(solution, Status.OK)):
            status = namespace(rows).where(rows, np.int8(Status(note.code).number), solution.status)
            solution = flagged(replace(solution, status=status), [(rows, note)])
    return solution


def by_number(numbers: Any, lead: str = "") -> Iterator[tuple[Mask, Note]]:
    """Statuses as `failed` takes them. `lead` comes before the usual words."""
    for number, status in enumerate(STATUSES) if may_hold(numbers) else ():
        if number and may_hold(rows := numbers == number):
            yield rows, status.note(lead + status.meaning)


def overruled(solution: Solution, rows: Any, note: Note) -> Solution:
    """The status of `note`, in place of ok or of a warning."""
    rows = rows & has(solution, *WITH_NUMBERS)
    kept = [
        (old & ~rows if each.code in WITH_NUMBERS else old, each) for old, each in raised(solution)
    ]
    status = namespace(rows).where(rows, np.int8(Status(note.code).number), solution.status)
    return replace(solution, status=status, flags=Flags([(rows, note), *kept]))


def answered(solution: Solution, answers: Mapping[int, Answer]) -> Solution:
    """On the host: with the answers of a method that samples, by row."""
    numbers, statuses = np.full((5, len(solution.status)), np.nan), np.zeros_like(solution.status)
    for row, answer in answers.items():
        numbers[:, row] = answer.size, answer.se, *answer.limits
        statuses[row] = Status(answer.failure.code).number if answer.failure else 0
    solution = with_limits(
        solution, numbers[2:], size=numbers[0], se=numbers[1], interval="posterior"
    )
    return with_details(failed(solution, by_number(statuses)), answers=answers)
