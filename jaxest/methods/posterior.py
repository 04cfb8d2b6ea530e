"""Methods that summarise a posterior, and so have no kernel and need no bootstrap."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from jaxest.common import Note, Status
from jaxest.data import Floats, Ints, Profiles, Stack
from jaxest.methods.contract import Mask, Method, Problem, UnusableError, unpooled
from jaxest.methods.power_series import unknown_doubletons


@dataclass
class Answer:
    """One table's result.

    Attributes:
        limits: the lower, the upper and the one-sided lower limit of the size.
        failure: the note of a status other than ok, from `Status.note`.
        draws: of the size, which become the estimate's `replicates`.
    """

    size: float
    se: float
    limits: Sequence[float]
    details: dict[str, Any] = field(default_factory=dict)
    failure: Note | None = None
    notes: list[Note] = field(default_factory=list)
    draws: Floats = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True)
class PosteriorMethod(Method):
    """A method that gives its own interval. It defines `answers` in place of a `Problem`."""

    default_replicates: ClassVar[int] = 0

    @property
    def _has_kernel(self) -> bool:
        return False

    @property
    def needs_singletons(self) -> bool:
        """Whether data without singletons get the status that says so."""
        return True

    def prepare_frequencies(self, stack: Stack) -> Problem:
        raise UnusableError(Status.NOT_APPLICABLE, "It summarises a posterior, not a formula.")

    def refusals(self, stack: Stack) -> Iterator[tuple[Mask, Note]]:
        """Masks of the tables that it cannot use, each with the note of their status."""
        return unknown_doubletons(stack)

    def answers(
        self, stack: Stack, rows: Ints, level: float, seeds: Sequence[int], chunk_size: int | None
    ) -> Iterator[Answer]:
        """An answer for each of the tables in `rows`, in order. Each has its seed."""
        raise NotImplementedError(f"{type(self).__name__} must define answers.")

    def answer_profiles(
        self, data: Profiles, level: float, seed: int, chunk_size: int | None
    ) -> Answer:
        """The answer for lists or for surveys that were not pooled."""
        raise unpooled(self)
