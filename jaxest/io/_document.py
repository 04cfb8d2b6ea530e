"""An open file, with its table found and described once however many readings are tried."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from jaxest.common import InputError
from jaxest.data import Column
from jaxest.io.columns import Profile
from jaxest.io.text import File, Filter, Text, TextTable, find_table, plain

# In a larger file, readings are tried on its start.
_TRIED_BYTES = 2**21


class Remainder(NamedTuple):
    """A table less what the caller dropped, with a remark on that and the names it did not have."""

    profile: Profile
    remarks: tuple[str, ...] = ()
    undropped: tuple[Column, ...] = ()


class Document:
    """`content` is the file's text, or else the HDF5 file that it is or holds."""

    def __init__(self, file: File, content: Text | File) -> None:
        self.file, self.content = file, content
        self._remainders: dict[tuple[object, ...], Remainder] = {}

    @cached_property
    def start(self) -> "Document":
        """Enough of it to try a reading on."""
        if not isinstance(self.content, Text):
            return self
        part = self.content.first_part(_TRIED_BYTES)
        return self if part is self.content else Document(self.file, part)

    @cached_property
    def profile(self) -> Profile:
        assert isinstance(self.content, Text)
        return Profile(find_table(self.content))

    def with_header(self, columns: Sequence[Column]) -> Profile:
        """The table under a line that has these columns' names."""
        names = [each for each in columns if isinstance(each, str) and not each.isdecimal()]
        if not names:
            return self.profile
        with suppress(InputError):
            if set(map(plain, names)) <= set(map(plain, self.profile.table.header or ())):
                return self.profile
        assert isinstance(self.content, Text)
        return Profile(find_table(self.content, names))

    def without(
        self, profile: Profile, drop: Sequence[Column], labels: Sequence[int] = ()
    ) -> Remainder:
        """`labels` are the columns in which a name stands for its rows; by default any of text."""
        key = id(profile), *drop, None, *labels
        if drop and key not in self._remainders:
            self._remainders[key] = _without(profile, drop, labels or profile.textual or [0])
        return self._remainders[key] if drop else Remainder(profile)


def _without(profile: Profile, drop: Sequence[Column], labels: Sequence[int]) -> Remainder:
    table, hidden = profile.table, set()
    filters: dict[Filter, Column] = {}
    for item in drop:
        name, equals, value = str(item).partition("=")
        if equals and item not in (table.header or ()):
            with suppress(InputError):
                filters[Filter(table.find(name), value)] = item
                continue
        # A number names a row if a label says so, and lists written as 0110 have no columns.
        is_label = any(item in profile[c].times for c in labels)
        is_label &= item not in (table.header or ())
        if not is_label and (table.width > 2 or not str(item).isdecimal()):
            with suppress(InputError):
                hidden.update(table.every(item))
                continue
        filters |= {Filter(c, str(item)): item for c in labels}
    hits = _hits(table, list(filters))
    matched = {filters[each] for each in hits}
    undropped = tuple(dict.fromkeys(item for item in filters.values() if item not in matched))
    parts = [*map(table.describe, sorted(hidden)), *([f"{hits.total():,} row(s)"] if hits else [])]
    if not parts:
        return Remainder(profile, (), undropped)
    if len(hidden) >= len(profile.columns):
        raise InputError(f"--drop leaves no column of {table.file}.")
    rest = Profile(replace(table, hidden=frozenset(hidden), filters=tuple(hits)))
    return Remainder(rest, (f"Left out {', '.join(parts)}, as asked.",), undropped)


def _hits(table: TextTable, filters: list[Filter]) -> Counter[Filter]:
    """The number of rows that each filter is the first to take out."""
    hits: Counter[Filter] = Counter()
    columns = list(dict.fromkeys(each.column for each in filters))
    for cells in table.with_hashes().batches(columns) if filters else ():
        for each in filters:
            found = cells.columns(columns.index(each.column)).mapped(each.text.__eq__) == 1
            if found.any():
                hits[each] += int(found.sum())
                cells = cells.rows(~found)
    return hits
