"""What a method is: options, and a way to turn data into a kernel's problem."""

from collections.abc import Iterable, Iterator
from dataclasses import MISSING, dataclass, field, fields, replace
from numbers import Real
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from jaxest._errors import InputError
from jaxest._status import Note, Status
from jaxest.batch._evaluate import evaluate
from jaxest.batch._kernel import Fit, Kernel
from jaxest.data._profiles import Profiles
from jaxest.data._samples import Alone, Batch, Data
from jaxest.data._stack import Stack
from jaxest.data._validate import Floats, Ints, integer

Mask = NDArray[np.bool_]

# Every method of this package that has a name of its own.
CLASSES: dict[str, type["Method"]] = {}


@dataclass
class Problem:
    """Tables made ready for one kernel. Every array has a row a table.

    A row of `cells` splits the classes seen into disjoint groups. Its first entry collects
    those that the kernel does not tell apart, so padding at the end moves no random draw.
    """

    kernel: Kernel
    cells: Floats
    constants: Any = ()
    # What each cell after the first counts; by default f_1, f_2, ...
    labels: tuple[Any, ...] | None = None
    # The asymptotic interval that suits the method.
    interval: str = "log-normal"
    # Tables that the method cannot use. The first match gives the status and its note.
    refusals: list[tuple[Mask, Note]] = field(default_factory=list)
    # For `Profiles`, the cell of each pattern.
    members: Ints | None = None
    # Whether data without singletons get the status that says so.
    needs_singletons: bool = True

    def refuse(self, rows: Any, status: Status, message: str = "", remedy: str = "") -> None:
        mask = np.broadcast_to(rows, len(self.cells))
        self.refusals.append((mask, status._note(message, remedy)))


class UnusableError(Exception):
    """A method cannot use any of these tables. It becomes their status."""

    def __init__(self, status: Status, message: str = "", remedy: str = "") -> None:
        self.note = status._note(message, remedy)


@dataclass(frozen=True)
class Method:
    """The base of all methods. `str(method)` is its spelling."""

    name: ClassVar[str]
    # Whether the method estimates a lower bound on the size, not the size.
    lower_bound: ClassVar[bool] = False
    _replicates: ClassVar[int] = 20_000
    _takes: ClassVar[str] = "Poisson, binomial"

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls) and cls.__module__.startswith("jaxest."):
            CLASSES[cls.name] = cls

    def __str__(self) -> str:
        options = ",".join(
            f"{option.name}={_spell(value)}"
            for option in fields(self)
            if (value := getattr(self, option.name)) != option.default or option.default is MISSING
        )
        return f"{self.name}:{options}" if options else self.name

    @property
    def _bag(self) -> str | None:
        """How a bagged method resamples; None for the others."""
        return None

    def _view(self, data: Batch) -> Batch:
        """The data in the form that the method works on."""
        return pooled(data)

    def _for_one_population(self) -> "Method":
        """The method without the options that concern several subsamples."""
        return replace(self, weights="equal") if hasattr(self, "weights") else self  # type: ignore[call-arg]

    def _observed(self, data: Batch) -> Floats:
        return data.observed

    def _prepare(self, data: Batch) -> Problem:
        if isinstance(data, Alone):
            return self._on_profiles(data.profiles)
        return self._on_frequencies(data)

    def _on_profiles(self, data: Profiles) -> Problem:
        raise UnusableError(
            Status.NOT_APPLICABLE,
            f"{self} takes one frequency table, and binomial subsamples cannot be pooled into one.",
            "Use moment for surveys or extrapolation-t for lists. If the columns are repeats of "
            "one survey, read them with --format incidence.",
        )

    def _on_frequencies(self, stack: Stack) -> Problem:
        raise NotImplementedError

    def _fit(
        self, data: Batch, problem: Problem, usable: Mask, chunk_size: int | None
    ) -> tuple[Fit, Floats]:
        """The point estimates and their standard errors."""
        return evaluate(problem.kernel, problem.cells, problem.constants, usable, chunk_size)

    def _notes(self, data: Batch, fit: Fit) -> Iterator[tuple[Mask, Note]]:
        """Notes, each with the tables it concerns."""
        return iter(())

    def _details(self, data: Data, fit: Fit) -> dict[str, Any]:
        """What the method adds to one table's estimate."""
        return {}

    def _bag_details(self, data: Data) -> dict[str, Any]:
        """`_details` for a bagged method, which has no single fit."""
        return {}

    def _check(self, option: str, words: Iterable[str] = (), span: range | None = None) -> None:
        """Refuse an option that is neither one of `words` nor a whole number in `span`."""
        value, words = getattr(self, option), tuple(words)
        if isinstance(value, str) and value.lower() in words:
            object.__setattr__(self, option, value.lower())
            return
        try:
            object.__setattr__(self, option, integer(value, option, span[0], span[-1]))  # type: ignore[index]
        except (InputError, TypeError):
            numbers = [f"a whole number from {span[0]} to {span[-1]:,}"] if span else []
            allowed = " or ".join([*numbers, *words])
            raise InputError(f"{self.name}: {option} must be {allowed}, not {value!r}.") from None

    def _check_positive(self, option: str) -> None:
        value = getattr(self, option)
        if isinstance(value, bool) or not (isinstance(value, Real) and float(value) > 0):
            raise InputError(f"{self.name}: {option} must be a positive number, not {value!r}.")

    def _check_flags(self, *options: str) -> None:
        for option in options:
            if not isinstance(value := getattr(self, option), bool | np.bool_):
                raise InputError(f"{self.name}: {option} must be true or false, not {value!r}.")


def pooled(data: Batch) -> Batch:
    """`Profiles` as one frequency table, where that loses no validity."""
    if isinstance(data, Alone) and not (data.profiles.occasions or ())[1:]:
        return Stack.of([data.profiles.pool()])
    return data


def padded(length: int, least: int = 16) -> int:
    """One of a few lengths, so that data of a similar shape compile nothing new."""
    step = max(16, 2 ** (length.bit_length() - 3))
    return least if length <= least else -(-length // step) * step


def for_each(stack: Stack, constant: Any) -> Floats:
    """One constant repeated for every table, without copying."""
    return np.broadcast_to(np.asarray(constant, np.float64), (len(stack), *np.shape(constant)))


def _spell(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{','.join(map(_spell, value))}]"
    return str(value).lower() if isinstance(value, bool | np.bool_) else str(value)
