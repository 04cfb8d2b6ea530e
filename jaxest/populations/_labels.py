"""The names and tags that a sweep writes into its files."""

from collections.abc import Mapping

import numpy as np

from jaxest.common import InputError
from jaxest.data import is_number


def check_label(text: object, what: str) -> None:
    if not (isinstance(text, str) and text and text.isprintable()):
        raise InputError(f"{what} must be one line of text, not {text!r}.")
    if text.lstrip().startswith(("=", "+", "-", "@")):  # A CSV file would escape it.
        raise InputError(f"{what} cannot begin as a formula does: {text!r}.")


def checked_tags(tags: object) -> dict[str, str | float]:
    if not isinstance(tags, Mapping):
        raise InputError(f"tags must give texts or numbers by name, not {tags!r}.")
    for name, value in tags.items():
        check_label(name, "A tag's name")
        if not (is_number(value) and np.isfinite(value)):
            check_label(value, f"The tag {name}, if no finite number,")
    return {name: np.asarray(value).item() for name, value in tags.items()}
