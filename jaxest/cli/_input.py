"""From the command's argument to samples."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from jaxest import datasets
from jaxest.cli._output import say
from jaxest.common import InputError
from jaxest.data import Samples, with_effort_unit
from jaxest.io import check_used_columns, read, read_frame, reshaped

if TYPE_CHECKING:
    from pandas import DataFrame

# The options that apply to a bundled data set too.
_FOR_ANY = ("drop", "merge", "pool")


def is_bundled(sources: Sequence[str]) -> bool:
    return len(sources) == 1 and sources[0] in datasets.names() and not os.path.isfile(sources[0])


def load(sources: Sequence[str], effort_unit: str | None = None, **options: Any) -> Samples:
    """Files, or failing that a bundled data set. Says which, and how they were read."""
    source = sources[0]
    if is_bundled(sources):
        if given := [k for k, value in options.items() if value is not None and k not in _FOR_ANY]:
            flag = given[0].replace("_", "-")
            raise InputError(f"--{flag} describes a file, but {source} is a bundled data set.")
        dataset = datasets.describe(source)
        known = f" Its known size is {dataset.known_size:,}." if dataset.known_size else ""
        about = f"Bundled data set {source}: {dataset.description}.{known}"
        samples = reshaped(Samples({source: dataset.data}, source=about), source, options)
    elif len(sources) == 1 and source.isidentifier() and not os.path.lexists(source):
        raise InputError(
            f"{source} is neither a file nor a bundled data set ({', '.join(datasets.names())})."
        )
    else:
        samples = read(list(sources), **options)
    for sentence in (samples.source, *samples.remarks):
        say(sentence)
    return with_effort_unit(samples, effort_unit)


def load_frame(source: str, formula: str, **saved: str | None) -> DataFrame:
    """A table of units with their covariates. Says how it was read."""
    frame = read_frame(source, **saved)
    check_used_columns(frame, formula)
    for remark in frame.attrs["remarks"]:
        say(remark)
    names = ", ".join(frame.columns[:30]) + (" and more" if frame.shape[1] > 30 else "")
    say(f"Read {len(frame):,} rows of {source}, with the columns {names}.")
    return frame
