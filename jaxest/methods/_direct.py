"""Methods that make their own interval, and so need no bootstrap."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from jaxest._status import Note
from jaxest.data._stack import Stack
from jaxest.data._validate import Floats, Ints
from jaxest.methods._base import Method, Problem


@dataclass
class Answer:
    """One table's result. With a `failure`, the numbers are kept but the status is not ok."""

    size: float
    se: float
    limits: Sequence[float]
    details: dict[str, Any]
    failure: Note | None = None
    notes: list[Note] = field(default_factory=list)
    draws: Floats = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True)
class Direct(Method):
    _replicates: ClassVar[int] = 0

    def _answers(
        self,
        stack: Stack,
        problem: Problem,
        rows: Ints,
        level: float,
        seeds: Sequence[int],
        chunk_size: int | None,
    ) -> Iterator[Answer]:
        """An answer for each of `rows`, in order. Each has its seed."""
        raise NotImplementedError
