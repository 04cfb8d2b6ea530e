"""Finding the columns that the caller named, and those whose names say what they hold."""

import re
from contextlib import suppress
from typing import NamedTuple

from jaxest.common import InputError, unknown
from jaxest.data import Column
from jaxest.io.text import Grid, Text, any_table, headers, plain, quote, under

# The finest kind of class comes first.
_CLASSES = (
    "(z?otu|asv|feature|clone|clonotype|gene|transcript|word|unit|tag|patient|person|animal)s?(id)?",
    "(species|sp|spp|taxon|taxa)(id|name|code)?|(scientific|latin)name|binomial",
    "(common|vernacular)name|class|name",
)
_COUNTS = (
    "counts?|abundances?|n|number|(n|no|num|number)(of)?(individuals|reads)|individuals|reads"
    "|(read|umi|individual)counts?|quantity|freq(uency)?"
)
_SAMPLES = (
    "samples?(id|name|code)?",
    "(site|plot|station|cell|library|transect|quadrat|location|locality|trap)s?(id|name|code|no)?",
)
_WIDEST = 500


class Roles(NamedTuple):
    """The columns that the caller chose, each by its name or its number from 1."""

    classes: tuple[Column, ...] = ()
    counts: tuple[Column, ...] = ()
    frequency: Column | None = None
    sample: Column | None = None
    source: Column | None = None
    occasion: Column | None = None

    @property
    def given(self) -> list[Column]:
        return [each for each in (*self.classes, *self.counts, *self[2:]) if each is not None]


def locate_table(text: Text, wanted: list[Column]) -> Grid:
    """The table under the first line that has all the names among `wanted`."""
    names = {plain(each) for each in wanted if isinstance(each, str) and not each.isdecimal()}
    for header in headers(text) if names else ():
        if names <= set(map(plain, header.names)):
            return under(text, header)
    return any_table(text)


def find_column(grid: Grid, wanted: Column) -> int:
    """By its exact name, or its name in any case and punctuation, or its number from 1."""
    names = grid.header or []
    for spell in (str, plain) if isinstance(wanted, str) else ():
        found = [c for c, name in enumerate(names) if name and spell(name) == spell(str(wanted))]
        if len(found) > 1:
            raise InputError(
                f"{grid.text.name}: columns {found[0] + 1} and {found[1] + 1} are both named "
                f"{quote(str(wanted))}. Give the number of the one to use."
            )
        if found:
            return found[0]
    with suppress(ValueError):
        if not isinstance(wanted, bool) and 1 <= int(wanted) <= grid.width:
            return int(wanted) - 1
    if not names or str(wanted).isdecimal():
        raise InputError(
            f"{grid.text.name} has no column {wanted!r}. "
            f"It has {'' if names else 'no header, and '}{grid.width} column(s), numbered from 1."
        )
    raise unknown(f"column of {grid.text.name}", wanted, filter(None, names))


def _named(grid: Grid, patterns: tuple[str, ...]) -> list[list[int]]:
    names = [plain(name) for name in grid.header or ()]
    groups = ([c for c, n in enumerate(names) if re.fullmatch(each, n)] for each in patterns)
    return [group for group in groups if group]


def class_columns(grid: Grid) -> list[int]:
    """The columns that are named as classes, the likeliest first."""
    return [column for group in _named(grid, _CLASSES) for column in group]


def count_columns(grid: Grid) -> list[int]:
    return [c for group in _named(grid, (_COUNTS,)) for c in group if grid.is_numeric(c)]


def sample_columns(grid: Grid) -> list[int]:
    """The columns that are named as samples. One named "sample" rules out the others."""
    return next(iter(_named(grid, _SAMPLES)), [])


def long_table(text: Text) -> Grid | None:
    """The table, if its header names a class, one count and one sample."""
    for header in headers(text):
        names = [plain(name) for name in header.names[:_WIDEST]]
        kinds = "|".join(_CLASSES), _COUNTS, "|".join(_SAMPLES)
        if all(any(re.fullmatch(kind, name) for name in names) for kind in kinds):
            grid = under(text, header)
            classes = class_columns(grid)[0]
            named = not grid.is_numeric(classes) or len(set(grid.sample(classes))) < len(grid.head)
            if named and len(count_columns(grid)) == len(sample_columns(grid)) == 1:
                return grid
    return None
