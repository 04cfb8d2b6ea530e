"""How a file was understood: its columns, its first rows, and the counts that result."""

from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

from jaxest.common import InputError
from jaxest.data import Samples
from jaxest.io._advice import Adviser
from jaxest.io._options import check
from jaxest.io.columns import Holds, Profile
from jaxest.io.text import Source, Text, load, within_memory

# Of a wider table, so many columns at each end are described.
_ROWS_SHOWN, _ENDS = 5, 5000


@dataclass(frozen=True)
class Inspection:
    """Either `samples`, or the `refusal` with its advice.

    Attributes:
        columns: for each, its number, its name, what it holds and what it was used as.
        rows: the first, each with its line.
    """

    FIELDS = ("column", "name", "holds", "distinct", "use")

    samples: Samples | None
    refusal: str = ""
    columns: list[dict[str, Any]] = field(default_factory=list)
    rows: list[tuple[int, list[str]]] = field(default_factory=list)


@within_memory()
def inspect(source: Source, **given: object) -> Inspection:
    """Takes the arguments of `read`."""
    options = {name: value for name, value in given.items() if value is not None}
    check(options)
    adviser = Adviser(file := load(source), options)
    try:
        result = adviser.read()
        samples = result.reshaped(file.stem, options)
    except InputError as error:
        with suppress(InputError):
            if isinstance((document := adviser.document(options)).content, Text):
                return Inspection(None, str(error), *_described(document.profile, None))
        raise
    if result.profile is None:
        return Inspection(samples)
    return Inspection(samples, "", *_described(result.profile, dict(result.reading.uses)))


def _described(profile: Profile, uses: dict[int, str] | None) -> tuple[list[Any], list[Any]]:
    table, columns = profile.table, []
    ends = range(min(table.width, _ENDS)), range(max(table.width - _ENDS, _ENDS), table.width)
    for c in chain(*ends):
        column = profile[c]
        holds = "counts with a long tail" if column.is_long_tailed else column.holds.value
        if column.holds == Holds.NOTHING and not column.name:
            continue
        use = "dropped" if c in table.hidden else None if uses is None else uses.get(c, "not used")
        values = c + 1, column.name, holds, column.distinct, use
        columns.append(dict(zip(Inspection.FIELDS, values, strict=True)))
    rows = range(min(_ROWS_SHOWN, len(table.head)))
    return columns, [(int(table.head.lines[k]), table.head.row(k)) for k in rows]
