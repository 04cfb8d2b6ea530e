"""`bootstrap`: of a statistic of the user's own."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import jax
import numpy as np

from jaxest import pure
from jaxest.common import InputError, Note, in_float64
from jaxest.data import Data, Frequencies, Ints, Mask, Samples, Stack, batches, integer
from jaxest.estimates._bootstrapped import Bootstrap, result_of
from jaxest.estimates._bootstrapped import Bootstrapped as Bootstrapped  # Pickles look for it here.
from jaxest.estimates._communities import communities_of, held_by, padded_length
from jaxest.estimates._coverage import coverage
from jaxest.estimates._samples import as_samples
from jaxest.estimates._statistic import launched
from jaxest.pure.driver import MOST_REPLICATES, Settings
from jaxest.resampling import Seed
from jaxest.runtime import (
    A_FORMULA,
    placed,
    select,
)

_FEWEST_CELLS = 32
# The name of the one row of samples that are taken jointly.
_ALL = "all"

_POOLED = Note(
    "pooled-tail",
    "The highest counts are pooled, and the statistic sees them all at the count where the tail "
    "starts. A coverage, or anything else that reads those counts, is then wrong.",
    "Give every count on its own, without a tail.",
)
_UNNAMED = Note(
    "classes-resampled",
    "No scheme was named, so the classes seen were drawn again. That suits a share or a mean among "
    "them. For a diversity, a coverage or a curve its limits can be far too wide or too narrow.",
    'For those give resample="individuals", or "units" for plots and nights.',
)
_NO_UNITS = Note(
    "no-units",
    "This table does not say which classes were in the same unit, so they were drawn as if "
    "independent. If they come together, the limits are too narrow.",
    "Give the table with a row a unit, or what its as_occasions() returns.",
)


@in_float64
def bootstrap(
    data: Samples | Data | Mapping[str, Data] | Iterable[Data],
    statistic: Callable[[Any], Any],
    *,
    replicates: int = 2_000,
    level: float = 0.95,
    seed: Seed = 0,
    chunk_size: int | None = None,
    resample: Any = None,
    interval: str = "percentile",
    joint: bool = False,
) -> Bootstrap:
    """The standard error and the confidence limits of any statistic (Efron 1979).

    With "individuals" and "units", the limits are for the statistic's mean over samples such as
    this one. They do not correct its bias, so a size needs `estimate`. The statistic must then be
    smooth in the counts over 24.

    Args:
        data: one data set, or many. Unless they are taken jointly, each uses the same seed, and so
            gets what it would get alone.
        statistic: a JAX function from a `jaxest.pure.Histogram`, or from `Overlaps` for lists, to
            a number, an array or any pytree of them. Unless the classes are resampled, a replicate
            has other cells than the data, so it must read `counts` or use `frequency`.
        replicates: for each sample.
        level: the confidence level.
        seed: a whole number or a `jax.random.key`. The same one gives the same answer.
        chunk_size: the most samples in one launch.
        resample: what was sampled. "classes", the default, draws the n classes seen again.
            "individuals" draws a new sample of the same effort from the community fitted to this
            one, unseen classes included. "units" also redraws the plots or nights: those of what
            `Samples.as_occasions` gave, or else the samples themselves. The statistic then gets
            their incidence table. A law from `jaxest.distributions` gives the parametric bootstrap.
        interval: "percentile", "basic", "bca" (Efron 1987) or "t" (Efron 1981).
        joint: give the statistic all the samples at once, as a histogram with a row for each.
            Without it, the statistic sees one sample at a time.

    >>> from jaxest import datasets
    >>> found = bootstrap(datasets.load("traffic"), pure.coverage, resample="individuals")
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
    if not isinstance(joint, bool | np.bool_):
        raise InputError(f"joint must be true or false, not {joint!r}.")
    name = pure.name_of("classes" if resample is None else resample)
    draws = pure.Draws(count, pure.checked_interval(interval), bool(joint))
    alone = isinstance(data, Data) or draws.joint
    if name == "units" and _are_units(samples, draws.joint):
        samples, alone = Samples({_ALL: samples.as_occasions()}), True
    stack = pure.histogram(samples)
    with placed(len(samples) * count * A_FORMULA):
        scheme, remarks = _scheme(name, resample, samples, stack, settings)
        if name != "classes":  # Tables of like lengths then share a program.
            cells = stack.counts.shape[1]
            padding = (0, 0), (0, padded_length(cells, _FEWEST_CELLS) - cells)
            counts, frequencies = (np.pad(each, padding) for each in stack[:2])
            stack = stack._replace(counts=counts, frequencies=frequencies)
        if draws.joint:  # The whole stack is then one row.
            stack, scheme = select((stack, scheme), None)
            remarks = [(rows.any(keepdims=True), note) for rows, note in remarks]
        like, found, roughness = launched(statistic, draws, stack, scheme, settings)
    names = [_ALL] if draws.joint else samples.names
    result = result_of(names, like, found, roughness, interval, settings.level, remarks, alone)
    result.resample = name
    return result


def _are_units(samples: Samples, joint: bool) -> bool:
    """Whether the samples are themselves the units, as against each having its own."""
    if not all(isinstance(each, Frequencies) and not each.occasions for each in samples):
        return False
    if joint or len(samples) == 1:
        raise InputError(
            'resample="units" needs the plots or nights of each sample. Make a table with a row a '
            "unit, and give it, or for several sites what as_occasions() of each returns."
        )
    return True


def _scheme(
    name: str, law: Any, samples: Samples, stack: Any, settings: Settings
) -> tuple[Any, list[tuple[Mask, Note]]]:
    """With a row a sample, and the notes on those."""
    remarks = [(np.array([bool(getattr(each, "tail", None)) for each in samples]), _POOLED)]
    if name == "classes":
        remarks.append((np.full(len(samples), law is None), _UNNAMED))
        return pure.Classes(0 * stack.observed), remarks
    pure.check_resampled(stack, name)
    if name == "law":
        return jax.device_get(pure.of_law(law, stack)), remarks
    groups: list[tuple[Ints, Stack]] = list(batches(samples))  # type: ignore[arg-type]
    order = np.argsort(np.concatenate([positions for positions, _ in groups]))
    fitted = [communities_of(each, np.arange(len(each)), settings).community for _, each in groups]
    community, held = jax.tree.map(lambda *parts: _joined(parts)[order], *fitted), None
    if name == "units":
        own = [held_by(each) for _, each in groups]
        lacking = (np.full((len(each), 1, 1), np.nan) for _, each in groups)
        held = _joined([b if a is None else a for a, b in zip(own, lacking, strict=True)])[order]
        remarks.append((np.isnan(held[:, 0, 0]), _NO_UNITS))
        held = None if all(each is None for each in own) else held
    return pure.Individuals(community, held), remarks


def _joined(parts: Any) -> Any:
    """End to end, with zeros to make their other axes alike."""
    shape = np.max([part.shape for part in parts], axis=0)
    padded = (np.pad(x, [(0, 0), *((0, n) for n in (shape - x.shape)[1:])]) for x in parts)
    return np.concatenate(list(padded))
