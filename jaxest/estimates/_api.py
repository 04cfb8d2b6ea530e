"""`estimate`, `table` and `shared`."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from jaxest.common import InputError
from jaxest.data import Ints, Profiles, Samples, as_list, batches
from jaxest.estimates._estimate import Estimate
from jaxest.estimates._filtered import FILTERED, is_filtered
from jaxest.estimates._results import Results
from jaxest.estimates._run import run
from jaxest.estimates._samples import Many, One, as_samples, one_sample
from jaxest.estimates._table import Table
from jaxest.methods import Method, Shared, parse
from jaxest.pure.driver import Settings
from jaxest.resampling import Seed
from jaxest.runtime import current_plan, placed

Progress = Callable[[int, int], None]


def estimate(
    data: One,
    method: str | Method = "moment",
    *,
    replicates: int | None = None,
    level: float = 0.95,
    seed: Seed = 0,
    interval: str | None = None,
    chunk_size: int | None = None,
    progress: Progress | None = None,
    population_size: int | None = None,
) -> Estimate:
    """Estimate the number of classes, seen and unseen.

    The default method, "moment", is a **lower bound**. For the best estimate that the command
    prints, give "ensemble"; `summary` has both. "bayes" and "ensemble" make their own intervals,
    and ignore `replicates` and `interval`. Every sample of a `table` uses the same seed.

    Args:
        data: one data set, or `Samples` that hold exactly one. A `jaxest.pure.Histogram` or
            `Overlaps` with whole frequencies is taken too.
        method: a method, or its spelling such as "moment:order=2".
        replicates: how many to draw; by default, the method's own number. With 0 the interval
            is asymptotic. A bagged method always draws its bag.
        level: the confidence level.
        seed: a whole number or a `jax.random.key`. The same one gives the same answer.
        interval: to overrule the default. From replicates: "bootstrap" for their percentiles,
            "bca" (Efron 1987) or "t" (Efron 1981); a bag keeps its percentiles. From a formula:
            "normal", "log-normal" or "log-unseen".
        chunk_size: the most replicates, samples or chains in one launch. It changes speed and
            memory, never the answer.
        progress: called with the work done and the work in all.
        population_size: the individuals, or occasions, from which the sample was drawn without
            replacement. "chao1" and "ensemble" allow for it, and the other methods give a status.

    >>> from jaxest import Frequencies
    >>> estimate(Frequencies([32, 16, 6, 1]), "chao1").size
    87.0
    """
    settings = Settings(
        replicates, level, seed, interval, chunk_size, population_size=population_size
    )
    return _estimate(data, parse(method), settings, progress)


def table(
    samples: Many,
    methods: str | Method | Iterable[str | Method] = "moment",
    *,
    replicates: int | None = None,
    level: float = 0.95,
    seed: Seed = 0,
    interval: str | None = None,
    chunk_size: int | None = None,
    progress: Progress | None = None,
    keep_replicates: bool = False,
    population_size: int | None = None,
) -> Table:
    """Every method on every sample. A row is what `estimate` gives with the same arguments.

    The rows hold their `replicates` only with `keep_replicates`, since those of many samples
    would fill the memory. They also warn if the samples' table as a whole was filtered.
    A batch of `jaxest.pure` gives a sample for each of its tables.
    """
    samples = as_samples(samples)
    settings = Settings(
        replicates,
        level,
        seed,
        interval,
        chunk_size,
        keep_replicates,
        population_size=population_size,
    )
    chosen = [parse(method) for method in as_list(methods)]
    if not chosen:
        raise InputError("Name at least one method.")
    advance = _counter(progress, len(samples) * sum(settings.count(m) + 1 for m in chosen))
    parts: list[tuple[Ints, Results]] = []
    for positions, batch in batches(samples):
        jobs = [partial(run, method, batch, settings) for method in chosen]
        if parts:
            found = [job(advance) for job in jobs]
        else:  # The first batch compiles, which each method would do on a single core.
            with placed(max(settings.seconds(method, len(batch)) for method in chosen)):
                found = current_plan().side_by_side(jobs, advance)
        parts += [(positions * len(chosen) + column, each) for column, each in enumerate(found)]
    for rows, results in parts if is_filtered(samples) else ():
        results.shared_notes.insert(0, (np.ones(len(rows), bool), FILTERED))
    return Table(samples.names, parts)


def shared(
    data: Profiles | Samples,
    method: str | Method = "moment",
    *,
    replicates: int | None = None,
    level: float = 0.95,
    seed: Seed = 0,
    interval: str | None = None,
    chunk_size: int | None = None,
    progress: Progress | None = None,
) -> Estimate:
    """Estimate the number of classes that two populations share, as N1 + N2 - N.

    `observed` is the number seen in both, and no value or limit is below it. All three sizes
    are estimated again in each replicate of one bootstrap. The arguments are `estimate`'s.

    `details` has the two `sizes` and the `total`. A method's `weights` apply to the union only, and
    the methods for lists do not apply.
    """
    settings = Settings(replicates, level, seed, interval, chunk_size)
    return _estimate(data, Shared(parse(method)), settings, progress)


def _estimate(data: One, method: Method, settings: Settings, progress: Progress | None) -> Estimate:
    name, samples = one_sample(data)
    _, batch = next(batches(samples))
    advance = _counter(progress, settings.count(method) + 1)
    return run(method, batch, settings, advance).estimate(0, name)


def _counter(progress: Progress | None, total: int) -> Callable[[int], None]:
    done = 0

    def advance(steps: int) -> None:
        nonlocal done
        done += steps
        if progress:
            progress(done, total)

    return advance
