"""`similarity`."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxest.common import InputError, Note, Status, in_float64, unknown
from jaxest.communities.similarities._chao import chao_index
from jaxest.communities.similarities._morisita import morisita_horn
from jaxest.communities.similarities._result import Similarities
from jaxest.communities.similarities._sums import own_sums
from jaxest.communities.similarities._table import table_of
from jaxest.data import Arrays, Floats, Ints, Matrix, Samples
from jaxest.estimates import table
from jaxest.pure.driver import Settings
from jaxest.resampling import Seed
from jaxest.runtime import A_FORMULA, placed

_INDICES: dict[str, Callable[..., tuple[Floats, Floats | None]]] = {
    "chao-jaccard": partial(chao_index, "chao-jaccard"),
    "chao-sorensen": partial(chao_index, "chao-sorensen"),
    "morisita-horn": morisita_horn,
}
_REPLICATES, _FEWER_REPLICATES, _MANY_PAIRS = 2_000, 200, 10_000
_MOST_REPLICATES = 1_000_000
# Fewer than these are fitted faster one by one than in a padded launch.
_FEW_SAMPLES = 32
# The sums for two such blocks are held at once.
_SAMPLES_A_BLOCK = 1024

_ASSUMES = Note(
    "model-based",
    "The value is too low if many shared classes are rare, and the limits allow for that. They can "
    "miss if classes that are common in one sample are a mere trace in the other, as after "
    "cross-talk in sequencing. They assume that the draws were independent.",
    "If individuals came in clumps, count the plots that hold each class instead.",
)
_INDEPENDENT = Note(
    "model-based",
    "The limits assume that individuals, or occasions, were drawn independently.",
    "If individuals came in clumps, count the plots that hold each class instead.",
)
_NO_SINGLETONS = Note(
    "no-singletons",
    "A sample has no class seen just once. If denoising removed those, the value cannot allow for "
    "the shared classes that were missed, so the upper limit is 1.",
    "Use the counts from before that step, or morisita-horn, which rests on the common classes.",
)
_TRACES = Status.UNVERIFIED.note(
    "A sample has probably missed most of its classes. If the other's common classes are among "
    "those, as mere traces, the communities share more than the upper limit says.",
    "Report the lower limit, or use morisita-horn, which traces do not move.",
)
_TOO_SMALL = Status.INSUFFICIENT.note(
    "A sample has just one individual or occasion.",
    "Leave it out; the command has --drop for that.",
)
_NO_REPEATS = Status.NO_DOUBLETONS.note(
    "No class was seen twice in either sample. If these are presences, they show nothing of what "
    "was missed.",
    "Give counts, or sample more.",
)


@in_float64
def similarity(
    samples: Any,
    index: str = "chao-jaccard",
    *,
    occasions: ArrayLike | None = None,
    replicates: int | None = None,
    level: float = 0.95,
    seed: Seed = 0,
    chunk_size: int | None = None,
) -> Similarities:
    """How alike every two communities are, allowing for the shared classes that were missed.

    Let U and V be the shares of two communities that are in classes of both. "chao-jaccard" is
    UV/(U + V - UV), and "chao-sorensen" is 2UV/(U + V) (Chao et al. 2005). "morisita-horn" is
    2 Σ p q/(Σ p² + Σ q²) for the classes' shares p and q, so common classes decide it.

    Args:
        samples: `Samples` from one table or from files that name their classes; a matrix or frame
            with a row a sample; a mapping from each sample's name to its counts; or `Profiles`.
        index: one of those three.
        occasions: for a matrix of incidences, the plots or visits of all samples, or of each.
        replicates: behind the limits of Chao's indices: 2,000, or 200 for over 10,000 pairs. Those
            of "morisita-horn" come from a formula. 0 gives no limits.
        level: the confidence level.
        seed: a whole number or a `jax.random.key`. The same one gives the same answer.
        chunk_size: the most pairs in one launch.

    >>> counts = {"north": [6, 3, 1, 0], "south": [3, 3, 0, 4]}
    >>> round(similarity(counts, "chao-sorensen")[0].value, 2)  # U = 0.9 and V = 0.6
    0.72
    """
    name = str(index).strip().lower().replace("_", "-").replace("ø", "o")
    if name not in _INDICES:
        raise unknown("index", index, _INDICES)
    names, counts, known = table_of(samples, occasions)
    count = len(names) * (len(names) - 1) // 2
    if replicates is None:
        replicates = _REPLICATES if count <= _MANY_PAIRS else _FEWER_REPLICATES
    settings = Settings(replicates, level, seed, chunk_size=chunk_size)
    fewest = int(2 / (1 - settings.level))
    if replicates and not fewest <= replicates <= _MOST_REPLICATES:
        raise InputError(
            f"These limits need {fewest:,} to {_MOST_REPLICATES:,} replicates. 0 gives none."
        )
    own = own_sums(counts)
    efforts = own["count"] if known is None else known
    is_chao = name != "morisita-horn"
    if is_chao and replicates:
        own |= _missed(counts, known, settings)
    labels, columns = np.array(names, object), {}
    for rows, pairs, places in _tiles(len(names)):
        part = {key: each[rows] for key, each in own.items()}
        # A pair that divides by 0 gets a status below.
        with placed(count * (replicates + 1) * A_FORMULA), np.errstate(all="ignore"):
            values, limits = _INDICES[name](counts[rows], part, efforts[rows], pairs, settings)
        first, second = labels[rows[pairs]]
        found = _judged(values, limits, part, efforts[rows], pairs, is_chao)
        for key, each in {"first": first, "second": second, **found}.items():
            if key not in columns:
                columns[key] = np.empty(count, each.dtype)
            columns[key][places] = each
    nothing = dict.fromkeys(("lower", "upper"), np.broadcast_to(np.nan, count))
    return Similarities(nothing | columns, names, name, level)


def _tiles(length: int) -> Iterator[tuple[Ints, Ints, Ints]]:
    """Some samples, the pairs to take among them, and the places of those among all pairs."""
    blocks = np.array_split(np.arange(length), -(-length // _SAMPLES_A_BLOCK))
    for first, second in combinations_with_replacement(blocks, 2):
        rows = np.union1d(first, second)
        pairs = np.array(np.nonzero(first[:, None] < second))
        pairs[1] += len(rows) - len(second)
        a, b = rows[pairs]
        yield rows, pairs, a * (2 * length - a - 1) // 2 + b - a - 1


def _missed(counts: Matrix, occasions: Floats | None, settings: Settings) -> Arrays:
    """By the ensemble, for each sample: the classes that it missed, and their upper limit."""
    kinds = np.zeros(counts.shape[0]) if occasions is None else occasions
    found = np.empty((2, len(kinds)))
    for kind in np.unique(kinds).tolist():
        rows = np.flatnonzero(kinds == kind)
        samples = Samples.from_matrix(counts[rows], occasions=int(kind) or None)
        width = 1 if len(rows) < _FEW_SAMPLES else settings.chunk_size
        sizes = table(samples, "ensemble", level=settings.level, chunk_size=width)
        found[:, rows] = [sizes.columns[k] - sizes.columns["observed"] for k in ("size", "upper")]
    missed, most = np.where(np.isnan(found), np.inf, found)
    return {"missed": missed, "most missed": most}


def _judged(
    values: Floats,
    limits: Floats | None,
    own: dict[str, Floats],
    efforts: Floats,
    pairs: Ints,
    is_chao: bool,
) -> Arrays:
    """The columns of numbers, statuses and notes."""
    (a, b), usual = pairs, _ASSUMES if is_chao else _INDEPENDENT
    empty, small, lacking = own["count"] == 0, efforts < 2, (own["once"] == 0) & is_chao
    unrepeated = own["count"] == own["seen"]
    mostly_missed = own.get("missed", 0) > own["seen"]
    is_bounded = limits is not None and limits[1] < 1
    cases = [
        (empty[a] | empty[b], Status.EMPTY, (Status.EMPTY.note(),)),
        (small[a] | small[b], Status.INSUFFICIENT, (_TOO_SMALL,)),
        (unrepeated[a] & unrepeated[b], Status.NO_DOUBLETONS, (_NO_REPEATS,)),
        (lacking[a] | lacking[b], Status.OK, (_NO_SINGLETONS,)),
        ((mostly_missed[a] | mostly_missed[b]) & is_bounded, Status.UNVERIFIED, (_TRACES,)),
        (np.ones(len(values), bool), Status.OK, (usual,)),
    ]
    masks, *texts = zip(*cases, strict=True)
    kinds = np.select(masks, range(len(cases)))
    statuses, notes = (np.fromiter(each, object)[kinds] for each in texts)
    values = np.where(masks[0] | masks[1] | masks[2], np.nan, values)
    columns = {"value": values, "status": statuses, "notes": notes}
    if limits is not None:
        columns["lower"] = np.clip(limits[0], 0, values)
        columns["upper"] = np.clip(np.where(masks[3], 1, limits[1]), values, 1)
    return columns
