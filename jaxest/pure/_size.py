"""`size`."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.common import STATUSES, InputError, Note, Status, our_rules
from jaxest.data import Alone, Profiles, Stack, integer
from jaxest.methods import Method, PosteriorMethod, Problem, UnusableError, first_status, parse
from jaxest.methods.contract import LAST_SMOOTHED, reported_size, unpooled
from jaxest.methods.ensemble import MANY_LISTS, Ensemble, goodness_of_fit, on_lists
from jaxest.pure._checks import checked, for_each_table, known_occasions
from jaxest.pure._data import Histogram, Overlaps
from jaxest.pure._predict import posterior
from jaxest.pure._resample import MOST_REPLICATES, map_tables
from jaxest.pure._traced import TracedStack
from jaxest.resampling import of_sorted, seed_of
from jaxest.runtime import NEEDS_VALUES, select

if TYPE_CHECKING:
    from jax import Array
    from jaxtyping import Float, Int, PRNGKeyArray


class Size(NamedTuple):
    """An estimated number of classes. Read `status` before the numbers.

    Attributes:
        size: the classes seen and unseen.
        unseen: those that the sample missed.
        status: the `number` of a `jaxest.Status`; 0 is "ok".
    """

    size: Float[Array, "*batch"]
    unseen: Float[Array, "*batch"]
    status: Int[Array, "*batch"]


@dataclass(frozen=True)
class _Job:
    """All that is static."""

    method: Method
    replicates: int
    occasions: int | None  # If they are known, and the same for the whole batch.


class _Work(NamedTuple):
    """What a method found, and the reasons for which that would not count."""

    size: Any
    status: Any
    needs_singletons: bool
    refusals: Iterable[tuple[Any, Note]] = ()
    set_aside: Any = 0.0  # Classes that it does not count as observed.


def size(
    histogram: Histogram | Overlaps,
    method: str | Method = "ensemble",
    key: PRNGKeyArray | None = None,
    *,
    replicates: int | None = None,
) -> Size:
    """The number of classes by `method`, with the size and status that `jaxest.estimate` gives.

    It is differentiable in the frequencies. An optimiser's result is differentiated implicitly, and
    a choice that the data make, such as an order, is held fixed. A bag has no derivative.

    Args:
        histogram: one, or a batch.
        method: any but "bayes" and "latent-class", which sample. The default is where `predict`
            ends.
        key: for a bagged method, whose size is the median over resampled tables. Every histogram
            of a batch uses the same key.
        replicates: the size of that bag; by default the method's own.

    >>> cholera = Histogram(np.arange(1, 5), np.array([32.0, 16, 6, 1]))
    >>> def chao(frequencies):  # n + f1²/(2 f2)
    ...     return size(cholera._replace(frequencies=frequencies), "chao1").size
    >>> with jax.enable_x64(True):
    ...     print(*jax.value_and_grad(chao)(cholera.frequencies))
    87.0 [ 3. -1.  1.  1.]
    """
    chosen = parse(method)
    if isinstance(chosen, PosteriorMethod) and not isinstance(chosen, Ensemble):
        raise InputError(
            f"{chosen.name} summarises a posterior on the host, so it has no pure function. Use "
            "jaxest.estimate."
        )
    if chosen.bag and key is None:
        raise InputError(f"{chosen.name} resamples, so it needs a key, such as jax.random.key(0).")
    if replicates is not None and not chosen.bag:
        raise InputError(f"replicates is for a bag. To resample {chosen.name}, use pure.bootstrap.")
    count = chosen.default_replicates if replicates is None else replicates
    with our_rules():
        data = checked(histogram)
        count = integer(count, "replicates", 1, MOST_REPLICATES) if chosen.bag else 0
        job = _Job(chosen, count, known_occasions(histogram))
        return _sizes(job, data, seed_of(key) if chosen.bag else None)


@partial(jax.jit, static_argnums=0)
def _sizes(job: _Job, data: Any, seed: Array | None) -> Size:
    return for_each_table(lambda table: _size(job, table, seed), data)


def _size(job: _Job, table: Histogram | Overlaps, seed: Array | None) -> Size:
    method, observed = job.method, table.observed
    # Only the values of a traced table can be invalid without having been refused.
    is_invalid = ~jnp.all(jnp.isfinite(table.frequencies) & (table.frequencies >= 0))
    counts = table.counts if isinstance(table, Histogram) else np.sum(table.patterns, axis=1)
    no_singletons = jnp.sum(jnp.where(counts == 1, table.frequencies, 0.0)) <= 0
    reasons = [(is_invalid, Status.UNDEFINED), (observed <= 0, Status.EMPTY)]
    try:
        work = _of_ensemble(job, table) if isinstance(method, Ensemble) else _of(job, table, seed)
    except UnusableError as unusable:
        found, status = (
            jnp.nan * observed,
            first_status(*reasons, (True, Status(unusable.note.code))),
        )
    else:
        reasons += [(no_singletons & work.needs_singletons, Status.NO_SINGLETONS)]
        reasons += [(mask[0], Status(note.code)) for mask, note in work.refusals]
        refusal, found, status = first_status(*reasons), work.size, work.status
        observed -= work.set_aside
        status = jnp.where((status == 0) & ~jnp.isfinite(found), Status.UNDEFINED.number, status)
        found, status = jnp.where(refusal, jnp.nan, found), jnp.where(refusal, refusal, status)
    found = jnp.where(is_invalid, jnp.nan, reported_size(method, observed, found, status))
    return Size(found, found - observed, status.astype(jnp.int8))


def _of(job: _Job, table: Histogram | Overlaps, seed: Array | None) -> _Work:
    problem, stack = _prepared(job, table)
    found = _bagged(job, problem, stack, seed) if job.method.bag else _fitted(problem)
    return _Work(*found, problem.needs_singletons, problem.refusals)


def _of_ensemble(job: _Job, table: Histogram | Overlaps) -> _Work:
    method: Any = job.method
    if isinstance(table, Overlaps) and len(table.patterns[0]) >= MANY_LISTS:
        raise InputError(
            "With so many lists, their sizes decide which model ensemble uses. Use "
            "jaxest.estimate, or histogram(data.pool()) if they are the occasions of one survey."
        )
    data = _converted(job, table)
    if isinstance(data, Alone):
        if not data.profiles.are_lists:
            raise unpooled(method)
        patterns = np.array(table.patterns)  # type: ignore[union-attr]
        unseen, status = on_lists.unseen_on_lists(patterns, table.frequencies)
        return _Work(table.observed + unseen, status, True)
    model, counts, prediction = posterior(method, data)
    status = first_status((goodness_of_fit(model, counts, prediction).misfit, Status.POOR_FIT))
    observed = method.observed(data)[0]
    found = observed + prediction.intensity.missed.sum()
    refusals = method.refusals(data)
    return _Work(found, status, method.needs_singletons, refusals, table.observed - observed)


def _converted(job: _Job, table: Histogram | Overlaps) -> Alone | Stack:
    """The table, if the method takes it as one histogram; or else the outline of its patterns."""
    if isinstance(table, Histogram):
        return TracedStack(table, job.occasions)
    outline = Profiles(dict.fromkeys(table.patterns, 1), table.occasions, names=table.names)
    converted = job.method.convert(Alone(outline))
    if isinstance(converted, Alone):
        return converted
    counts: Any = jnp.sum(jnp.array(table.patterns, float), axis=1)
    return TracedStack(Histogram(counts, table.frequencies), converted.occasions)


def _prepared(job: _Job, table: Histogram | Overlaps) -> tuple[Problem, Stack | None]:
    """The problem, and the table if the method takes it as one histogram."""
    method, stack = job.method, _converted(job, table)
    if isinstance(stack, Alone):
        return _of_patterns(method, stack, table), None  # type: ignore[arg-type]
    try:
        return method.prepare(method.convert(stack)), stack
    except NEEDS_VALUES as error:
        raise InputError(
            f"{method} needs the values of a histogram to prepare it, and here they are traced. "
            "If it needs the occasions, close over them as a plain number. A method of your own "
            f"must use stack.xp in place of numpy. JAX says: {str(error).splitlines()[0]}"
        ) from error


def _of_patterns(method: Method, outline: Alone, table: Overlaps) -> Problem:
    """A problem's form depends only on which patterns there are. Its cells are then traced."""
    if getattr(method, "weights", None) == "effort" and table.occasions is None:
        raise InputError("weights=effort reads the data on the host. Give the weights as numbers.")
    problem = method.prepare(outline)
    if problem.members is None or method.observed(outline)[0] != outline.observed[0]:
        raise InputError(f"{method} has no pure function on several lists. Use jaxest.estimate.")
    cell_of = dict(zip(outline.profiles.to_dict(), problem.members.tolist(), strict=True))
    members = np.array([cell_of[pattern] for pattern in table.patterns])
    cells: Any = jnp.zeros(problem.cells.shape[1]).at[members].add(table.frequencies)[None]
    kept = [] if problem._check else problem.refusals
    problem = replace(problem, cells=cells, refusals=kept)
    if problem._check:
        problem._check(problem)
    return problem


def _constants(problem: Problem) -> Any:
    return jax.tree.map(jnp.asarray, select(problem.constants, 0))


def _fitted(problem: Problem) -> tuple[Array, Array]:
    fit = problem.kernel(jnp.asarray(problem.cells[0]), _constants(problem))
    return problem.cells[0].sum() + fit.unseen, jnp.asarray(fit.status)


def _bagged(job: _Job, problem: Problem, stack: Stack | None, seed: Any) -> tuple[Array, Array]:
    cells, distribution = jnp.asarray(problem.cells[0]), str(job.method.bag)
    weights = cells + _pseudo_counts(problem, stack) if distribution == "dirichlet" else cells
    kernel, constants = problem.kernel.for_replicates(), _constants(problem)
    sizes, statuses = map_tables(
        lambda tables: kernel.on_replicates(tables.T, constants),
        distribution,
        jnp.append(0.0, weights),
        cells.sum(),
        seed,
        job.replicates,
    )
    median = of_sorted(jnp.sort(sizes)[None], job.replicates, np.zeros(3, int))[0][0]
    causes = jnp.bincount(statuses.astype(int), 1.0 * ~jnp.isfinite(sizes), length=len(STATUSES))
    return jnp.maximum(median, cells.sum()), jnp.where(jnp.isfinite(median), 0, causes.argmax())


def _pseudo_counts(problem: Problem, stack: Stack | None) -> Array:
    """As on the host: one for each low count up to the largest, and each higher that occurs."""
    width = problem.cells.shape[1]
    if stack is None:
        return jnp.bincount(jnp.asarray(problem.members), length=width)
    low = np.arange(1, LAST_SMOOTHED + 1)
    occurs = (stack.frequencies > 0) & (stack.counts > LAST_SMOOTHED)
    is_pooled = stack.counts >= stack.tails[0]
    counts = jnp.concatenate([low, jnp.where(is_pooled, 0, stack.counts)])
    added = jnp.concatenate(
        [low <= stack.largest[0], occurs | (is_pooled & (stack.frequencies > 0))]
    )
    return jnp.bincount(jnp.where(counts < width, counts, 0), 1.0 * added, length=width)
