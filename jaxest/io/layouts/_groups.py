"""Any layout, read for each group of a table's rows."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from jaxest.data import group_name, join_by_name
from jaxest.io.columns import Profile
from jaxest.io.layouts._layout import Counts, Reading, Request
from jaxest.io.layouts._wide import no_group
from jaxest.io.text import Cells, Grid, Part, TextTable


def ungrouped_profile(profile: Profile, request: Request) -> Profile:
    """The table without the columns that name its groups."""
    columns = frozenset(map(profile.table.find, request.roles.samples))
    hidden = profile.table.hidden | columns
    return Profile(replace(profile.table, hidden=hidden)) if columns else profile


def by_group(
    read: Callable[[Profile, Request], Reading], profile: Profile, request: Request
) -> Reading:
    """The columns are judged once, on all the rows."""
    table, columns = profile.table, list(map(profile.table.find, request.roles.samples))
    if not columns:
        return read(profile, request)
    table.text.check_size(table.width)
    groups: dict[str, list[Cells]] = {}
    for cells in table.batches(range(table.width)):
        names = np.array(list(map(group_name, *map(cells.column, columns))))
        if (names == "").any():
            raise no_group(table, cells.lines[(names == "").argmax()], columns)
        for name in dict.fromkeys(names.tolist()):
            groups.setdefault(name, []).append(cells.rows(names == name))
    rest = ungrouped_profile(profile, request)
    request = replace(request, roles=request.roles._replace(samples=()), labelled=True)
    parts = {
        name: read(rest.over(_of_rows(rest.table, own)), replace(request, stem=name))
        for name, own in groups.items()
    }
    samples = {
        name if len(part.samples) == 1 else group_name(name, own): data
        for name, part in parts.items()
        for own, data in part.samples.items()
    }
    first = next(iter(parts.values()))
    how = f"{first.how}, for each group in {' and '.join(map(table.describe, columns))}"
    remarks = tuple(dict.fromkeys(x for part in parts.values() for x in part.remarks))
    uses = {**first.uses, **dict.fromkeys(columns, "samples")}
    return Reading(samples, how, remarks, uses, matched([x.counts for x in parts.values()]))


def _of_rows(table: TextTable, batches: list[Cells]) -> TextTable:
    parts = [Part(int(cells.lines[0]), cells.columns) for cells in batches]
    grid = Grid(table.width, partial(iter, parts), table.header or [])
    return replace(table, text=replace(table.text, grid=grid))


def matched(parts: list[Counts | None]) -> Counts | None:
    """None unless every part names each of its classes, once."""
    known = [x for x in parts if x and x.classes is not None]
    known = [x for x in known if len(set(x.classes or ())) == len(x.classes or ())]
    if len(known) < len(parts):
        return None
    return Counts(*join_by_name([x.matrix for x in known], [x.classes or () for x in known]))
