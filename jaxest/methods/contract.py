"""What every method is. Our own methods and those of other packages keep the same contract.

A `Method` holds options. It turns data into a `Problem`: arrays of counts, and a `Kernel` that
maps one row of them to an estimate. Standard errors, bootstraps, tables and sweeps all follow
from that. docs/pure.md has an example.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import MISSING, dataclass, field, fields
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from jaxest.common import InputError, Note, Status
from jaxest.data import Alone, Batch, Data, Floats, Ints, Profiles, Stack, integer, namespace
from jaxest.data import Mask as Mask
from jaxest.runtime import A_FORMULA, Fit, Kernel, evaluate, fingerprint, select

# Every subclass that has a name of its own, by that name.
CLASSES: dict[str, type["Method"]] = {}
_FEWEST_CELLS = 16


@dataclass
class Problem:
    """Tables made ready for one kernel. Every array has a row a table.

    `refuse(rows, status, message, remedy)` marks the tables that cannot be used.

    Attributes:
        kernel: the estimator.
        cells: the classes seen, split into disjoint groups, which the bootstrap resamples. The
            first group is every class that the kernel does not tell apart. So zeros added at the
            end move no random draw.
        constants: arrays for the kernel that are not resampled, alone or in a tuple.
        labels: what each cell after the first counts; by default f_1, f_2, ...
        interval: the interval that suits the method when it draws no replicates.
        refusals: tables that the method cannot use. The first match gives the status and note.
        members: for `Profiles`, the cell of each pattern.
        needs_singletons: whether data without singletons get the status that says so.
        most_replicates: a cap on the method's default number, where they would be slow.
    """

    kernel: Kernel
    cells: Floats
    constants: Any = ()
    labels: tuple[Any, ...] | None = None
    interval: str = "log-normal"
    refusals: list[tuple[Mask, Note]] = field(default_factory=list)
    members: Ints | None = None
    needs_singletons: bool = True
    most_replicates: int | None = None
    # For `Profiles`: adds the refusals that follow from `cells`, which `jaxest.pure` replaces.
    _check: Callable[["Problem"], None] | None = field(default=None, kw_only=True, repr=False)
    # For `Profiles`: whether only the patterns that occur get a cell.
    _packed: bool = field(default=False, kw_only=True, repr=False)
    # The confidence level; None if only the size is wanted.
    _level: float | None = field(default=0.95, kw_only=True, repr=False)

    def refuse(self, rows: Any, status: Status, message: str = "", remedy: str = "") -> None:
        """Give `status` to the tables that `rows`, a mask or one boolean for all, selects."""
        mask = namespace(rows).broadcast_to(rows, len(self.cells))
        self.refusals.append((mask, status.note(message, remedy)))


class UnusableError(Exception):
    """A method cannot use any of these tables. It becomes their status."""

    def __init__(self, status: Status, message: str = "", remedy: str = "") -> None:
        self.note = status.note(message, remedy)


@dataclass(frozen=True)
class Method:
    """The base of all methods. `str(method)` is its spelling.

    A subclass is a frozen dataclass whose fields are its options. It sets `name`, and defines
    `prepare_frequencies` or `prepare_profiles`. Every other hook has a default.

    The hooks with defaults, whose docstrings say more:

    - `check_choice`, `check_positive`, `check_flags`: for checking options in `__post_init__`.
    - `convert`, `prepare_profiles`, `for_one_population`: for lists and surveys. By default Poisson
      subsamples are pooled, and the rest are not applicable.
    - `details(data, fit)`, `notes(data, fit)`: more to say, from `Fit.extra`.
    - `bag`: for a size that is the median of the replicates.
    - `profile_limits`: for `interval="profile"`.

    Attributes:
        name: the first word of its spelling.
        lower_bound: whether it estimates a lower bound on the size, not the size.
        default_replicates: the number drawn unless the caller gives one.
        takes: the kinds of data that it takes, in words, for `jaxest methods`.
        has_profile: whether it defines `profile_limits`.
    """

    name: ClassVar[str]
    lower_bound: ClassVar[bool] = False
    default_replicates: ClassVar[int] = 20_000
    takes: ClassVar[str] = "Poisson, binomial"
    has_profile: ClassVar[bool] = False
    # Whether it is Chao's bound or a refinement of it, and so no surer than f1 and f2 allow.
    _refines_chao: ClassVar[bool] = False
    # Whether it reads `Stack.population_size`.
    _takes_finite: ClassVar[bool] = False
    # Of one core, roughly. It decides whether a job is large enough for an accelerator.
    _seconds_a_fit: ClassVar[float] = A_FORMULA

    def __init_subclass__(cls) -> None:
        name = vars(cls).get("name")
        if name is not None and not isinstance(name, property):
            check_name(name)
            CLASSES[name] = cls

    def __str__(self) -> str:
        options = ",".join(
            f"{option.name}={self._spell(value)}"
            for option in fields(self)
            if (value := getattr(self, option.name)) != option.default or option.default is MISSING
        )
        return f"{self.name}:{options}" if options else self.name

    def _spell(self, value: Any) -> str:
        if isinstance(value, tuple):
            return f"[{','.join(map(self._spell, value))}]"
        return str(value).lower() if isinstance(value, bool | np.bool_) else str(value)

    @property
    def _has_kernel(self) -> bool:
        return True

    # From data to a problem.

    def convert(self, data: Batch) -> Batch:
        """The data in the form that the method works on. By default, subsamples are pooled."""
        return pooled(data)

    def prepare(self, data: Batch) -> Problem:
        """The problem for converted data of either kind."""
        if isinstance(data, Alone):
            return self.prepare_profiles(data.profiles)
        return self.prepare_frequencies(data)

    def prepare_frequencies(self, stack: Stack) -> Problem:
        """The problem for some frequency tables."""
        if type(self).prepare_profiles is Method.prepare_profiles:
            raise InputError(
                f"{type(self).__name__} defines neither prepare_frequencies nor prepare_profiles, "
                "so it has no estimator. For a plain formula, use jaxest.methods.custom."
            )
        raise UnusableError(Status.NOT_APPLICABLE, f"{self} takes no single frequency table.")

    def prepare_profiles(self, data: Profiles) -> Problem:
        """The problem, of one row, for lists or for surveys that were not pooled."""
        raise unpooled(self)

    def _readings(self, data: Batch) -> Iterator[tuple[Any, Batch]]:
        """Each form that `convert` may give traced data, after the condition for it."""
        yield True, self.convert(data)

    # From a problem to a result.

    def fit(
        self, data: Batch, problem: Problem, usable: Mask, chunk_size: int | None
    ) -> tuple[Fit, Floats]:
        """The point estimates and their standard errors. By default, the kernel's."""
        tables, errors = (problem.cells, problem.constants), problem._level is not None
        return evaluate(problem.kernel, *tables, usable, chunk_size, errors=errors)

    def notes(self, data: Batch, fit: Fit) -> Iterator[tuple[Mask, Note]]:
        """Notes, each with a mask of the tables that it concerns. `fit` has a row a table."""
        return iter(())

    def _objections(self, given: Batch) -> Iterator[tuple[Mask, Note]]:
        """Statuses that the data call for before `convert`. They overrule the fit's warnings."""
        return iter(())

    def _misfits(self, data: Batch, fit: Fit) -> Iterator[tuple[Mask, Note]]:
        """Warnings that the fit of the data calls for, but that of a replicate does not."""
        return iter(())

    def _assumptions(self, data: Batch, fit: Fit) -> Iterator[tuple[Mask, Note]]:
        """Like `notes`, but they come last, and stand under a warning too."""
        return iter(())

    def _failure(self, fit: Fit) -> Note | None:
        """The note of one fit's status, if it can say more than the usual one."""
        return None

    def details(self, data: Data, fit: Fit) -> dict[str, Any]:
        """What the method adds to the `details` of one table's estimate."""
        return {}

    def observed(self, data: Batch) -> Floats:
        """The number seen of what is estimated, below which no limit may lie."""
        return data.observed

    def profile_limits(self, problem: Problem, fit: Fit, row: int, level: float) -> Floats:
        """The lower, upper and one-sided lower limits of the unseen count, by its likelihood."""
        raise NotImplementedError(
            f"{type(self).__name__} sets has_profile, but not profile_limits."
        )

    def for_one_population(self) -> "Method":
        """The method without the options that concern several subsamples."""
        return self

    def fingerprint(self, example: Batch) -> str | None:
        """What tells it from another method with the same spelling, in a sweep's folder.

        By default it is a hash of what the kernel computes on data like `example`. jaxest's own
        methods need none.
        """
        if is_ours(type(self)):
            return None
        with suppress(UnusableError):
            if (problem := self.prepare(self.convert(example))).interval != "posterior":
                constants = select(problem.constants, 0)
                return fingerprint(lambda cells: problem.kernel(cells, constants), problem.cells[0])
        return f"{type(self).__module__}.{type(self).__qualname__}"  # No kernel says all it does.

    # Bagging.

    @property
    def bag(self) -> str | None:
        """How a bagged method resamples, "multinomial" or "dirichlet"; None for the others.

        A bagged method's size is the median of its replicates.
        """
        return None

    def bag_details(self, data: Data) -> dict[str, Any]:
        """`details` for a bagged method, which has no single fit."""
        return {}

    # For checking options in `__post_init__`.

    def check_choice(
        self, option: str, words: Iterable[str] = (), span: range | None = None
    ) -> None:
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

    def check_positive(self, option: str) -> None:
        """Refuse an option that is not a positive number."""
        value = getattr(self, option)
        if isinstance(value, bool) or not (isinstance(value, Real) and float(value) > 0):
            raise InputError(f"{self.name}: {option} must be a positive number, not {value!r}.")

    def check_flags(self, *options: str) -> None:
        """Refuse options that are not true or false."""
        for option in options:
            if not isinstance(value := getattr(self, option), bool | np.bool_):
                raise InputError(f"{self.name}: {option} must be true or false, not {value!r}.")


def check_name(name: object) -> None:
    """Refuse a name that could not be spelt, or that would pass for one of jaxest's methods."""
    if not (isinstance(name, str) and re.fullmatch(r"[^\s:,]([^:,\n]*[^\s:,])?", name)):
        raise InputError(f"A method's name is one line without : or , and {name!r} is not.")
    if any(is_ours(cls) and known == plain_name(name) for known, cls in CLASSES.items()):
        raise InputError(f"{name} is the name of one of jaxest's own methods. Choose another.")


def plain_name(name: str) -> str:
    """Spellings ignore case, and take _ for -."""
    return name.lower().replace("_", "-")


def is_ours(cls: type) -> bool:
    return cls.__module__.startswith("jaxest.")


def pooled(data: Batch) -> Batch:
    """`Profiles` as one frequency table, unless they are several binomial surveys."""
    if isinstance(data, Alone) and data.profiles.can_pool:
        return data.pool()
    return data


def unpooled(method: Method) -> UnusableError:
    return UnusableError(
        Status.NOT_APPLICABLE,
        f"{method} takes one frequency table, and binomial subsamples cannot be pooled into one.",
        "Use moment, which takes several surveys.",
    )


def padded(length: int, least: int = _FEWEST_CELLS) -> int:
    """One of a few lengths, so that data of a similar shape compile nothing new."""
    step = max(_FEWEST_CELLS, 2 ** (length.bit_length() - 3))
    return least if length <= least else -(-length // step) * step


def padded_to_power_of_two(length: int) -> int:
    """Like `padded`, with fewer lengths, for kernels that are slow to compile."""
    return max(_FEWEST_CELLS, 2 ** (int(length) - 1).bit_length())


def for_each(stack: Stack, constant: Any) -> Floats:
    """One constant repeated for every table, without copying."""
    value = stack.xp.asarray(constant, np.float64)
    return stack.xp.broadcast_to(value, (len(stack), *value.shape))


def occasions_of(stack: Stack) -> Floats:
    """For each table; 0 for Poisson sampling."""
    return for_each(stack, stack.occasions if stack.binomial else 0)


def labels_of(counts: Any) -> tuple[int | None, ...] | None:
    """Of the cells that `Stack.distinct` gives the first table. Traced counts have none."""
    if not isinstance(counts, np.ndarray):
        return None
    return tuple(count or None for count in counts[0].tolist())
