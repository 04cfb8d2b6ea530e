"""From the command's argument to samples, and the methods that suit them."""

import os
from typing import Any

from jaxest import datasets
from jaxest._errors import InputError
from jaxest.cli._output import say
from jaxest.data import Profiles, Samples
from jaxest.io import read


def load(source: str, **options: Any) -> Samples:
    """A file, or failing that a bundled data set. Says which, and how it was read."""
    if source in datasets.names() and not os.path.isfile(source):
        if given := [name for name, value in options.items() if value is not None]:
            flag = given[0].replace("_", "-")
            raise InputError(f"--{flag} describes a file, but {source} is a bundled data set.")
        dataset = datasets.describe(source)
        known = f" Its known size is {dataset.known_size:,}." if dataset.known_size else ""
        about = f"Bundled data set {source}: {dataset.description}.{known}"
        samples = Samples({source: dataset.data}, source=about)
    elif source.isidentifier() and not os.path.lexists(source):
        raise InputError(
            f"{source} is neither a file nor a bundled data set ({', '.join(datasets.names())})."
        )
    else:
        samples = read(source, **options)
    for sentence in (samples.source, *samples.remarks):
        say(sentence)
    return samples


def suited(samples: Samples) -> tuple[str, ...]:
    """A few methods for this kind of data, the one with the fewest assumptions first."""
    data = samples[0]
    if isinstance(data, Profiles) and len(data.names) > 1 and 1 in (data.occasions or ()):
        if len(data.names) == 2:
            return "lincoln-petersen", "lincoln-petersen:chapman=true"
        return "extrapolation-t", "extrapolation-e", "fienberg"
    bounds = "moment", "chao1", "bagged-moment"
    return (
        bounds
        if isinstance(data, Profiles) and (data.occasions or ())[1:]
        else (*bounds, "ensemble")
    )
