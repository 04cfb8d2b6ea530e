"""From what the caller gave to a matrix of counts, with each sample's name and effort."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaxest.common import InputError
from jaxest.data import (
    Floats,
    Matrix,
    Profiles,
    Samples,
    Stack,
    are_samples,
    as_list,
    batches,
    counts_of,
    integer,
)
from jaxest.estimates import as_samples

_MOST_SAMPLES, _MOST_CELLS = 10_000, 10**8


class CountMatrix(NamedTuple):
    names: Sequence[str]
    counts: Matrix  # Dense or CSR, with a row a sample.
    occasions: Floats | None


def table_of(given: Any, occasions: ArrayLike | None) -> CountMatrix:
    if are_samples(given):
        samples = as_samples(given)
    elif isinstance(given, Mapping):
        samples = Samples.from_matrix(list(given.values()), names=given)
    else:
        samples = Samples.from_matrix(given)
    if len(samples) == 1 and isinstance(data := samples[0], Profiles):
        table = _of_profiles(data)
    elif 1 < len(samples) <= _MOST_SAMPLES:
        table = CountMatrix(samples.names, counts_of(samples), _occasions_of(samples))
    else:
        raise InputError(
            f"Similarity needs 2 to {_MOST_SAMPLES:,} samples, and these are {len(samples):,}."
        )
    return table if occasions is None else _with_occasions(table, occasions)


def _of_profiles(data: Profiles) -> CountMatrix:
    if len(data.names) < 2 or data.observed * len(data.names) > _MOST_CELLS:
        raise InputError(
            f"Similarity needs two subsamples or more, of up to {_MOST_CELLS:,} cells."
        )
    if data.are_lists:
        raise InputError(
            "These are lists of 0 and 1, which cannot show what a sample missed. Give counts, or "
            "for each site the number of plots that hold each class."
        )
    occasions = None if data.occasions is None else np.array(data.occasions, float)
    return CountMatrix(data.names, np.repeat(data.patterns.T, data.frequencies, axis=1), occasions)


def _occasions_of(samples: Samples) -> Floats | None:
    occasions = np.zeros(len(samples))
    for positions, batch in batches(samples):
        occasions[positions] = (batch.occasions or 0) if isinstance(batch, Stack) else 0
    if occasions.any() and not occasions.all():
        raise InputError("Some samples count individuals and some occasions. Give one kind.")
    return occasions if occasions.any() else None


def _with_occasions(table: CountMatrix, given: ArrayLike) -> CountMatrix:
    if table.occasions is not None:
        raise InputError("These samples have their occasions already.")
    numbers = [integer(each, "occasions", 1) for each in as_list(np.asarray(given).tolist())]
    if len(numbers) not in (1, len(table.names)):
        raise InputError(f"Give one number of occasions, or one for each of {len(table.names)}.")
    occasions, most = (
        np.broadcast_to(np.array(numbers, float), len(table.names)),
        table.counts.max(1),
    )
    over = np.ravel(most.toarray() if hasattr(most, "toarray") else most) > occasions
    if over.any():
        raise InputError(
            f"Sample {table.names[int(over.argmax())]!r} has a count above its occasions."
        )
    return table._replace(occasions=occasions)
