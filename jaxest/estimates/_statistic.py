"""A user's statistic as a program: checked, told from other statistics, and launched."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxest import pure
from jaxest.common import InputError
from jaxest.data import Floats, Ints, namespace
from jaxest.numerics import influences_by_jackknife
from jaxest.pure.driver import Settings
from jaxest.resampling import Community
from jaxest.runtime import NEEDS_VALUES, Program, blocks_of, current_plan, fingerprint, select

Statistic = Callable[[Any], Any]

_SAMPLES_ON_CPU = 32
# A cell's alias table, and the numbers that a replicate holds for it.
_BYTES_A_TABLE, _BYTES_A_CELL = 3 * 2**13, 64
# In standard deviations of a count.
_PROBE_STEP = 1.3
_OTHER_CELLS = (
    "With this scheme a replicate has other cells than the data, and some are padding. Read "
    "frequency(j), or sum over counts and frequencies."
)


def launched(
    statistic: Statistic, draws: pure.Draws, stack: Any, scheme: Any, settings: Settings
) -> tuple[Any, pure.Replicates, Floats]:
    """The shapes of the statistic's result, and by row of `stack` its replicates and roughness."""
    digest, like = _described(statistic, draws, *select((stack, scheme), 0))
    job, plan, samples = _Job(digest, draws, statistic), current_plan(), len(stack.frequencies)
    width = plan.width(
        samples,
        on_cpu=min(samples, _SAMPLES_ON_CPU),
        bytes_each=pure.cells_of(scheme, stack) * (_BYTES_A_TABLE + _BYTES_A_CELL * draws.count),
        chunk_size=settings.chunk_size,
        narrowest=1,
    )

    def work(block: Ints) -> Any:
        return _replicates(job, *select((stack, scheme), block), np.uint64(settings.seed))

    parts = plan.launch(work, blocks_of(np.arange(samples), width))
    found, reordered, roughness = jax.tree.map(lambda *a: np.concatenate(a)[:samples], *parts)
    # An optimiser within the statistic may end a little elsewhere.
    if not np.allclose(found.values, reordered, rtol=1e-4, equal_nan=True):
        raise InputError(f"The statistic depends on the order of the cells. {_OTHER_CELLS}")
    return like, found, roughness


@dataclass(frozen=True)
class _Job:
    """Two are equal only if their statistics compute the same, constant for constant.

    The digest says all that the program does, so it can also be kept on disk.
    """

    digest: str
    draws: pure.Draws
    statistic: Any = field(compare=False, repr=False)


def _described(statistic: Statistic, draws: pure.Draws, data: Any, scheme: Any) -> tuple[str, Any]:
    """A digest of the statistic on every shape that it will get, and its result's shapes."""
    shapes, examples = [], draws.examples(data, scheme)
    if isinstance(scheme, pure.Individuals):
        examples.append(_probed(data, scheme.community)[0])

    def recorded(table: Any) -> Any:
        result = statistic(table)
        if not jax.tree.leaves(result):
            raise InputError(f"The statistic returned {result!r}, which holds no number.")
        shapes.append(jax.tree.map(lambda x: np.broadcast_to(0.0, jnp.shape(x)), result))
        return result

    def with_slope(table: Any) -> Any:
        cells = (table.frequencies,)
        try:
            return jax.jvp(lambda f: recorded(table._replace(frequencies=f)), cells, cells)
        except (TypeError, NotImplementedError):
            return recorded(table)

    function = with_slope if draws.needs_influences(scheme) else recorded
    try:
        digest = fingerprint(lambda tables: list(map(function, tables)), examples)
    except NEEDS_VALUES as error:
        raise pure.untraceable(error) from error
    except (TypeError, ValueError) as error:
        if len(examples) == 1 or isinstance(error, InputError):
            raise
        raise InputError(f"The statistic failed: {error} {_OTHER_CELLS}") from error
    if len({str(jax.tree.map(np.shape, each)) for each in shapes}) > 1:
        raise InputError(f"The shape of the statistic's result follows the cells. {_OTHER_CELLS}")
    # The code does not show the names of the results.
    return f"{digest} {jax.tree.structure(shapes[0])}", shapes[0]


@Program
def _replicates(job: _Job, stack: Any, scheme: Any, seed: jax.Array) -> Any:
    """With the statistic of each table's cells in reverse, unless they stay in their places."""

    def numbers(table: Any) -> jax.Array:
        return pure.flattened(job.statistic(table))

    def one(row: tuple[Any, Any]) -> Any:
        found, (table, own) = pure.replicated(job.statistic, job.draws, *row, seed), row
        if isinstance(own, pure.Classes):
            return found, found.values, jnp.zeros_like(found.values)
        turned = table._replace(
            counts=table.counts[..., ::-1], frequencies=table.frequencies[..., ::-1]
        )
        if not isinstance(own, pure.Individuals):
            return found, numbers(turned), jnp.zeros_like(found.values)
        return found, numbers(turned), _roughness(numbers, table, own.community)

    return current_plan().map_tables(one, (stack, scheme))


def _probed(table: Any, community: Community) -> tuple[Any, Any]:
    """The table with empty cells at four counts across each common group, and their spacings."""
    xp, means, total = namespace(table.counts), community.common.means, community.total[..., None]
    deviations = xp.sqrt(means * xp.maximum(1 - means / total, 1 / total))
    steps = xp.maximum(xp.round(_PROBE_STEP * deviations), 1)
    first = xp.minimum(xp.round(means - 1.5 * steps), total - 3 * steps)
    knots = xp.concatenate([xp.maximum(first + k * steps, 0) for k in range(4)], axis=-1)
    counts = xp.concatenate([table.counts, knots], axis=-1)
    frequencies = xp.concatenate([table.frequencies, 0 * knots], axis=-1)
    return table._replace(counts=counts, frequencies=frequencies), steps / deviations


def _roughness(numbers: Callable[[Any], jax.Array], table: Any, community: Community) -> jax.Array:
    """The variance that the statistic's third differences in the common counts would give it.

    A replicate has only the sum and the squares of a group right, once that has over two classes.
    """
    (probe, steps), classes = _probed(table, community), community.common.classes
    cells = table.counts.shape[-1]

    def with_more(added: jax.Array) -> jax.Array:
        return numbers(probe._replace(frequencies=probe.frequencies.at[..., cells:].add(added)))

    terms = influences_by_jackknife(with_more, jnp.ones_like(probe.counts[..., cells:]))
    a, b, c, d = jnp.split(terms, 4, axis=-2)
    weights = (classes > 2) * classes / (6 * steps**6)
    return jnp.tensordot(weights, (d - 3 * c + 3 * b - a) ** 2, weights.ndim)
