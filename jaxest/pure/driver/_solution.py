"""The answer of a method, as one pytree."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import compress
from operator import or_
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from jaxest.common import STATUSES, InputError, Note, Status
from jaxest.data import Floats, Mask, namespace
from jaxest.methods import Answer
from jaxest.numerics import choose, computed_once, may_hold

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
    Status.NO_END,
)


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False, repr=False)
class Flags(Mapping[str, "Array"]):
    """By the code of a note, whether it holds. A note that cannot arise has no entry."""

    _held: Bool[Array, "*batch notes"]
    _notes: tuple[Note, ...] = field(metadata={"static": True})

    def __getitem__(self, code: str) -> Bool[Array, "*batch"]:
        if not (places := [place for place, note in enumerate(self._notes) if note.code == code]):
            raise KeyError(code)
        return self._held[..., np.array(places)].any(axis=-1)

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys(note.code for note in self._notes))

    def __len__(self) -> int:
        return len({note.code for note in self._notes})

    def __repr__(self) -> str:
        if isinstance(self._held, jax.core.Tracer) or not isinstance(
            self._held, jax.Array | np.ndarray
        ):
            return f"Flags({self._held!r})"
        held = np.asarray(self._held).reshape(-1, len(self._notes)).any(axis=0)
        codes = dict.fromkeys(note.code for note in compress(self._notes, held))
        return f"<Flags raised: {', '.join(codes) or 'none'}>"

    def notes(self) -> tuple[Note, ...]:
        """On the host: the notes that hold for one table, in words."""
        if self._held.ndim > 1:
            raise InputError(
                "These are the flags of a batch. Pick one table first, as in "
                "jax.tree.map(lambda each: each[0], jax.device_get(solution))."
            )
        return tuple(compress(self._notes, np.asarray(self._held)))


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
    status, flags = xp.zeros(len(observed), np.int8), Flags(xp.zeros((len(observed), 0), bool), ())
    return Solution(observed, unknown, unknown, unknown, unknown, unknown, status, flags)


def has(solution: Solution, *statuses: Status) -> Mask:
    return reduce(or_, (solution.status == status.number for status in statuses))  # type: ignore[return-value]


def limits_of(solution: Solution) -> Floats:
    """A row for each of the three."""
    return namespace(solution.size).stack([solution.lower, solution.upper, solution.lower_limit])


def with_limits(solution: Solution, limits: Any, **fields: Any) -> Solution:
    lower, upper, lower_limit = map(computed_once, limits)
    return replace(solution, lower=lower, upper=upper, lower_limit=lower_limit, **fields)


def with_details(solution: Solution, **details: Any) -> Solution:
    return replace(solution, _details={**solution._details, **details})


def raised(solution: Solution) -> list[tuple[Mask, Note]]:
    """On the host: the notes in order, each after the tables that it holds for."""
    return list(zip(np.array(solution.flags._held.T), solution.flags._notes, strict=True))


def _with_flags(solution: Solution, held: Any, notes: Sequence[Note]) -> Solution:
    """`held` has a column for each of `notes`."""
    flags, xp = solution.flags, namespace(solution.status)
    joined = xp.concatenate([flags._held, computed_once(held)], axis=1)
    return replace(solution, flags=Flags(joined, (*flags._notes, *notes)))


def _columns(solution: Solution, notes: Iterable[tuple[Any, Note]]) -> tuple[Any, Sequence[Note]]:
    xp, every = namespace(solution.status), np.ones(len(solution.status), bool)
    pairs = [(rows & every, note) for rows, note in notes if may_hold(rows)]
    return pairs and xp.stack([rows for rows, _ in pairs], axis=1), [note for _, note in pairs]


def flagged(solution: Solution, notes: Iterable[tuple[Any, Note]], within: Any = None) -> Solution:
    held, kept = _columns(solution, notes)
    if not kept:
        return solution
    return _with_flags(solution, held if within is None else held & within[:, None], kept)


def failed(solution: Solution, failures: Iterable[tuple[Any, Note]]) -> Solution:
    """A table without a status gets that of the first note that holds for it."""
    held, notes = _columns(solution, failures)
    if not notes:
        return solution
    xp = namespace(held)
    is_new = has(solution, Status.OK) & held.any(axis=1)
    first = computed_once(xp.where(is_new, held.argmax(axis=1), -1))
    numbers = xp.asarray([Status(note.code).number for note in notes], np.int8)
    solution = replace(
        solution, status=computed_once(xp.where(first < 0, solution.status, numbers[first]))
    )
    return _with_flags(solution, first[:, None] == np.arange(len(notes))[None, :], notes)


def failed_by_number(solution: Solution, numbers: Any, lead: str = "") -> Solution:
    """The same for the numbers of statuses. `lead` comes before the usual words."""
    if not may_hold(numbers):
        return solution
    xp = namespace(solution.status)
    new = computed_once(xp.where(has(solution, Status.OK), numbers, 0).astype(np.int8))
    possible = np.unique(new[new > 0]) if xp is np else np.arange(1, len(STATUSES))
    notes = [STATUSES[number].note(lead + STATUSES[number].meaning) for number in possible]
    solution = replace(solution, status=solution.status + new)
    return _with_flags(solution, new[:, None] == possible[None, :], notes)


def overruled(solution: Solution, objections: Iterable[tuple[Any, Note]]) -> Solution:
    """Like `failed`, but an objection also takes the place of a warning."""
    if not (objections := list(objections)):
        return solution
    xp, flags = namespace(solution.status), solution.flags
    rows = reduce(or_, (rows for rows, _ in objections)) & has(solution, *WITH_NUMBERS)
    held = flags._held & ~(rows[:, None] & _are_warnings(flags)[None, :])
    status = xp.where(rows, np.int8(Status.OK.number), solution.status)
    return failed(replace(solution, status=status, flags=replace(flags, _held=held)), objections)


def warnings_last(solution: Solution) -> Solution:
    flags, order = solution.flags, np.argsort(_are_warnings(solution.flags), stable=True)
    return replace(
        solution, flags=Flags(flags._held[:, order], tuple(flags._notes[i] for i in order))
    )


def _are_warnings(flags: Flags) -> Mask:
    return np.array([note.code in WITH_NUMBERS for note in flags._notes], bool)


def either(holds: Any, first: Solution, second: Solution) -> Solution:
    """Within a trace: `first` if the condition holds, and else `second`."""
    one, other, xp = first.flags, second.flags, namespace(second.status)
    held = xp.concatenate([one._held & holds, other._held & ~holds], axis=1)
    flags = Flags(held, one._notes + other._notes)
    interval = second.interval if first.interval == "none" else first.interval
    alike = (replace(each, flags=flags, interval=interval, _details={}) for each in (first, second))
    return choose(holds, *alike)


def answered(solution: Solution, answers: Mapping[int, Answer]) -> Solution:
    """On the host: with the answers of a method that samples, by row."""
    numbers, statuses = np.full((5, len(solution.status)), np.nan), np.zeros_like(solution.status)
    for row, answer in answers.items():
        numbers[:, row] = answer.size, answer.se, *answer.limits
        statuses[row] = Status(answer.failure.code).number if answer.failure else 0
    solution = with_limits(
        solution, numbers[2:], size=numbers[0], se=numbers[1], interval="posterior"
    )
    return with_details(failed_by_number(solution, statuses), answers=answers)
