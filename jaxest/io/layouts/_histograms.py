"""Several histograms in one table: a column of frequencies for each, or a row of f1, f2, ..."""

import re
from dataclasses import replace

from jaxest.io.columns import Profile
from jaxest.io.layouts._columns import Columns, row_labels
from jaxest.io.layouts._layout import Reading, Request, frequencies
from jaxest.io.layouts._wide import load_wide
from jaxest.io.text import listed

_BIN = re.compile(r"[fQ][_.]?(\d+)")


def bins_across(profile: Profile) -> dict[int, int]:
    """The columns f1, f2, ... with their counts, if those are all the columns of numbers."""
    named = {c: _BIN.fullmatch(profile.table.name(c)) for c in profile.numeric[:500]}
    bins = {c: int(match[1]) for c, match in named.items() if match}
    is_whole = len(bins) >= len(profile.numeric) - 1 and len(set(bins.values())) == len(bins)
    return bins if is_whole and {1, 2, 3} <= set(bins.values()) else {}


def read_across(profile: Profile, request: Request) -> Reading:
    table, bins = profile.table, bins_across(profile)
    columns = Columns(list(bins), row_labels(profile, "samples", list(bins)))
    wide = load_wide(profile, replace(request, rows="samples"), columns)
    names = wide.names if wide.names and len(set(wide.names)) == len(wide.names) else None
    tables = (dict(zip(bins.values(), row, strict=True)) for row in wide.matrix.tolist())
    data = (frequencies(table.file, x, request.occasions, request.tail) for x in tables)
    samples = dict(zip(names or [f"line {x}" for x in wide.lines], data, strict=True))
    how = f"a histogram on each row, with frequencies in {listed(list(map(table.name, bins)))}"
    how += columns.describe(table)
    return Reading(samples, how, wide.remarks, columns.uses("frequencies"))
