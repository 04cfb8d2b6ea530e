"""Sightings of units: with the roles that the header names, or as a column of ids for each list."""

from dataclasses import replace

import numpy as np

from jaxest.common import InputError
from jaxest.io.columns import Profile
from jaxest.io.layouts import COUNT_NAMES, Layout, Reading, Request, profiles, ungrouped_profile
from jaxest.io.records._reader import Plan, lookalikes, read_records
from jaxest.io.text import LABEL, SAMPLE, TextTable, as_id, is_missing, listed, quote

_ROLES = {
    "unit": LABEL,
    "list": ("list",),
    "count": COUNT_NAMES,
    "occasion": ("time", *SAMPLE, "place"),
}


def is_events(profile: Profile) -> bool:
    """Whether the header names just a unit and its list or occasion."""
    named = [c for c in profile.columns[:9] if profile[c].name and not profile.says(c, "aside")]
    others = [profile.table.name(c).casefold() for c in named if not profile.says(c, *LABEL)]
    return len(named) == len(others) + 1 > 1 and set(others) <= {"list", "source", "occasion"}


def _column(profile: Profile, role: str) -> int | None:
    table = profile.table
    found = [c for c in profile.columns if profile.says(c, *_ROLES[role])]
    found = [c for c in found if table.name(c).casefold() == role] or found
    if len(found) > 1:
        raise InputError(
            f"{table.file}: {table.describe(found[0])} and {table.describe(found[1])} could "
            f'both be the {role}. Name only the one to use "{role}".'
        )
    return found[0] if found else None


def _read(profile: Profile, request: Request) -> Reading:
    table, rest = profile.table, ungrouped_profile(profile, request)
    unit, source, count, occasion = (_column(rest, role) for role in _ROLES)
    if unit is None and len(rest.columns) > 1:
        raise InputError(
            f'{table.file} has several columns. Add a header that names "unit", and "list" or '
            '"occasion".'
        )
    if occasion is None and request.all_occasions:
        raise InputError(f'{table.file}: --occasions needs a column named "occasion".')
    units, counts = [rest.columns[0] if unit is None else unit], [] if count is None else [count]
    samples = list(map(table.find, request.roles.samples))
    plan = Plan(units, counts, samples=samples, source=source, occasion=occasion, strict=True)
    reading = read_records(table, plan, request, "sightings")
    return replace(reading, remarks=(*reading.remarks, *on_first_line(table)))


def on_first_line(table: TextTable) -> list[str]:
    first = f"Line {table.head.lines[0]}, {quote(table.head.row(0)[0])}, was read as a record"
    return [] if table.header else [f"{first}, and not as a header."]


def read_side_by_side(profile: Profile, request: Request) -> Reading:
    """A column for each list, with the ids of those on it in any order."""
    columns = list(map(profile.table.find, request.roles.lists))
    members: list[set[str]] = [set() for _ in columns]
    entries, table = 0, profile.table.with_hashes()
    for cells in table.batches(columns):
        for position, own in enumerate(members):
            ids = [as_id(text) for text in cells.column(position) if not is_missing(text)]
            entries += len(ids)
            own.update(ids)
    units = sorted(set().union(*members))
    counts = np.array([[unit in own for unit in units] for own in members], np.int64).T
    names = [table.name(c) or f"column {c + 1}" for c in columns]
    data = profiles(table.file, counts, np.ones(len(units), np.int64), 1, names)
    remarks = [*lookalikes("units", units), *on_first_line(table)]
    if repeats := entries - sum(map(len, members)):
        remarks.append(f"Left out {repeats:,} repeat(s) of a unit on the same list.")
    how = f"{len(columns)} lists ({listed(names)}), each a column of ids"
    uses = dict.fromkeys(columns, "a list of ids")
    return Reading({request.stem: data}, how, tuple(remarks), uses)


EVENTS = Layout(_read)
