"""`bootstrap`: of a statistic of the user's own."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import jax
import numpy as np

from jaxest import pure
from jaxest.common import InputError, Note, PlainFields, Rows, Status, in_float64
from jaxest.data import Data, Floats, Ints, Samples, frozen, integer
from jaxest.estimates._coverage import coverage
from jaxest.estimates._samples import as_samples
from jaxest.pure import untraceable
from jaxest.pure.driver import MOST_REPLICATES, Settings
from jaxest.resampling import Seed, limit_ranks, summarise_on_host
from jaxest.runtime import (
    A_FORMULA,
    NEEDS_VALUES,
    Program,
    blocks_of,
    current_plan,
    fingerprint,
    placed,
    select,
)

_SAMPLES_ON_CPU = 32
# A cell's alias table, and the numbers that a replicate holds for it.
_BYTES_A_TABLE, _BYTES_A_CELL = 3 * 2**13, 64

_UNDEFINED = Status.UNDEFINED.note("The statistic has no finite value on these data.")
_DEGENERATE = Note(
    "degenerate-replicates",
    "The statistic is not finite in some replicates. They count against each limit, and leave no "
    "finite standard error.",
    "Look for a frequency that can be 0 in a replicate, and that it divides by.",
)
_POOLED = Note(
    "pooled-tail",
    "The highest counts are pooled, and the statistic sees them all at the count where the tail "
    "starts. A coverage, or anything else that reads those counts, is then wrong.",
    "Give every count on its own, without a tail.",
)
_NO_SPREAD = Note(
    "no-spread",
    "Every replicate has the same value, which is no proof of certainty.",
    "The replicates hold the number of classes seen fixed, so they cannot show its error.",
)


@dataclass(frozen=True)
class Bootstrapped(PlainFields):
    """One number of a statistic, in one sample.

    Attributes:
        sample: the name of the sample.
        statistic: where the number is in the statistic's result, such as "['shannon'][2]".
    """

    sample: str
    statistic: str
    value: float
    se: float
    lower: float
    upper: float
    level: float
    status: Status
    notes: tuple[Note, ...]


class Bootstrap(Rows[Bootstrapped]):
    """A statistic with its errors. It is also a sequence with a row for each sample and number.

    Each attribute is a pytree like the statistic's result. For several samples, every array in it
    has a first axis for them.

    Attributes:
        value: the statistic of the data themselves.
        se: the standard deviation of its replicates.
        lower: the lower percentile of the replicates, or `value` if that is lower.
        upper: the upper one, likewise.
        replicates: along an axis of their own, after the samples'.
    """

    row_type = Bootstrapped
    headings = ("sample", "statistic", "value", "se", "lower", "upper", "status")
    value: Any
    se: Any
    lower: Any
    upper: Any
    replicates: Any

    @property
    def status(self) -> Status:
        """That of the first row whose value is not finite, or else ok."""
        return next((each for each in self.columns["status"] if each != Status.OK), Status.OK)

    def cells(self, row: Bootstrapped) -> Sequence[str]:
        numbers = (row.value, row.se, row.lower, row.upper)
        texts = ("n/a" if np.isnan(each) else f"{each:,.6g}" for each in numbers)
        return row.sample, row.statistic, *texts, row.status


@in_float64
def bootstrap(
    data: Samples | Data | Mapping[str, Data] | Iterable[Data],
    statistic: Callable[[Any], Any],
    *,
    replicates: int = 2_000,
    level: float = 0.95,
    seed: Seed = 0,
    chunk_size: int | None = None,
) -> Bootstrap:
    """The standard error and the percentile interval of any statistic (Efron 1979).

    A replicate draws the n classes seen again, from multinomial(n, f/n), as `jaxest.pure.bootstrap`
    does. So it allows for which classes were seen, and not for how many. A size needs `estimate`.

    Args:
        data: one data set, or many. Each uses the same seed, so it gets what it would get alone.
        statistic: a JAX function from a `jaxest.pure.Histogram`, or from `Overlaps` for lists, to
            a number, an array or any pytree of them.
        replicates: for each sample.
        level: the confidence level.
        seed: a whole number or a `jax.random.key`. The same one gives the same answer.
        chunk_size: the most samples in one launch.

    >>> from jaxest import datasets
    >>> found = bootstrap(datasets.load("traffic"), pure.coverage)
    >>> round(found.value, 3), round(found.se, 2)
    (0.351, 0.01)
    """
    count = integer(replicates, "replicates", 2, MOST_REPLICATES)
    if isinstance(data, pure.Histogram | pure.Overlaps):
        raise InputError("jaxest.bootstrap takes the data. For a histogram, use pure.bootstrap.")
    if statistic is coverage:
        raise InputError("jaxest.coverage works on the host. Give jaxest.pure.coverage instead.")
    settings, samples = Settings(count, level, seed, chunk_size=chunk_size), as_samples(data)
    if not callable(statistic):
        raise InputError(f"The statistic must be a function of a histogram, not {statistic!r:.80}.")
    stack = pure.histogram(samples)
    job = _Job.of(statistic, select(stack, 0), count)
    with placed(len(samples) * count * A_FORMULA):
        values, drawn = _launch(job, stack, settings)
    return _result(samples, values, drawn, settings.level, alone=isinstance(data, Data))


@dataclass(frozen=True)
class _Job:
    """Two are equal only if their statistics compute the same, constant for constant.

    The digest says all that the program does, so it can also be kept on disk.
    """

    digest: str
    count: int
    statistic: Any = field(compare=False, repr=False)

    @classmethod
    def of(cls, statistic: Callable[[Any], Any], example: Any, count: int) -> "_Job":
        def explained(table: Any) -> Any:
            result = statistic(table)
            if not jax.tree.leaves(result):
                raise InputError(f"The statistic returned {result!r}, which holds no number.")
            return result

        try:
            digest = fingerprint(explained, example)
            # The code does not show the names of the results.
            return cls(
                f"{digest} {jax.tree.structure(jax.eval_shape(explained, example))}",
                count,
                statistic,
            )
        except NEEDS_VALUES as error:
            raise untraceable(error) from error


def _launch(job: _Job, stack: Any, settings: Settings) -> Any:
    plan, (samples, cells) = current_plan(), stack.frequencies.shape
    width = plan.width(
        samples,
        on_cpu=min(samples, _SAMPLES_ON_CPU),
        bytes_each=cells * (_BYTES_A_TABLE + _BYTES_A_CELL * job.count),
        chunk_size=settings.chunk_size,
        narrowest=1,
    )

    def work(block: Ints) -> Any:
        return _values_and_replicates(job, select(stack, block), np.uint64(settings.seed))

    parts = plan.launch(work, blocks_of(np.arange(samples), width))
    return jax.tree.map(lambda *a: np.concatenate(a, dtype=float)[:samples], *parts)


@Program
def _values_and_replicates(job: _Job, stack: Any, seed: jax.Array) -> tuple[Any, Any]:
    def one(table: Any) -> tuple[Any, Any]:
        function, key = job.statistic, jax.random.key(seed, impl="threefry2x32")
        return function(table), pure.bootstrap(key, function, table, job.count)

    return current_plan().map_tables(one, stack)


def _result(samples: Samples, values: Any, drawn: Any, level: float, alone: bool) -> Bootstrap:
    names, (leaves, structure) = samples.names, jax.tree.flatten_with_path(values)
    labels = [
        (jax.tree_util.keystr(path) + (str(list(index)) if index else "")) or "value"
        for path, leaf in leaves
        for index in np.ndindex(leaf.shape[1:])
    ]
    value = np.hstack([leaf.reshape(len(names), -1) for _, leaf in leaves]).ravel()
    by_number = [
        each.reshape(*each.shape[:2], -1).swapaxes(1, 2) for each in jax.tree.leaves(drawn)
    ]
    replicates = np.concatenate(by_number, axis=1).reshape(len(value), -1)
    is_pooled = np.repeat([bool(getattr(each, "tail", None)) for each in samples], len(labels))
    columns = _summarised(value, replicates, level, is_pooled)
    columns |= {
        "sample": np.repeat(np.array(names, object), len(labels)),
        "statistic": np.tile(np.array(labels, object), len(names)),
    }

    def like_the_statistic(column: Floats) -> Any:
        ends = np.cumsum([leaf[0].size for _, leaf in leaves])
        parts = np.split(column.reshape(len(names), -1), ends[:-1], axis=1)
        shaped = [part.reshape(leaf.shape) for part, (_, leaf) in zip(parts, leaves, strict=True)]
        return jax.tree.map(delivered, jax.tree.unflatten(structure, shaped))

    def delivered(array: Floats) -> Any:
        array = array[0] if alone else array
        return frozen(array) if array.ndim else float(array)

    result = Bootstrap(columns)
    for name in ("value", "se", "lower", "upper"):
        setattr(result, name, like_the_statistic(columns[name]))
    result.replicates = jax.tree.map(delivered, drawn)
    return result


def _summarised(value: Floats, replicates: Floats, level: float, is_pooled: Any) -> dict[str, Any]:
    """Each has a row a number."""
    ranks = limit_ranks(replicates.shape[1], level)
    limits = summarise_on_host(replicates, np.zeros(replicates.shape, np.int8), ranks).limits
    with np.errstate(invalid="ignore"):
        se = np.where(np.isinf(replicates).any(axis=1), np.inf, replicates.std(axis=1, ddof=1))
    is_defined = np.isfinite(value)
    flat = (replicates == replicates[:, :1]).all(axis=1)
    kinds = [(~is_defined, _UNDEFINED), (~np.isfinite(se), _DEGENERATE), (flat, _NO_SPREAD)]
    kinds.append((is_pooled, _POOLED))
    notes = (tuple(note for rows, note in kinds if rows[row]) for row in range(len(value)))
    return {
        "value": value,
        "se": se,
        "lower": np.minimum(limits[:, 0], value),
        "upper": np.maximum(limits[:, 1], value),
        "level": np.full(len(value), level),
        "status": np.array([Status.UNDEFINED, Status.OK], object)[is_defined.astype(int)],
        "notes": np.fromiter(notes, object, len(value)),
    }
