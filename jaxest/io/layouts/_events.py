"""The events layout: a row a sighting, with its unit and perhaps its list or occasion."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator

import numpy as np

from jaxest.common import InputError
from jaxest.io.layouts._columns import Columns, may_name_frequency, names_frequency
from jaxest.io.layouts._layout import Fit, Layout, Reading, Request, frequencies, profiles
from jaxest.io.text import (
    ONE_COLUMN,
    SEPARATORS,
    Grid,
    Row,
    Text,
    cell,
    listed,
    meaning,
    quote,
    split,
)

MAX_CELLS = 10**8

_TITLE_LINES = 30
_UNITS = re.compile(r"(tag|ring|band|subject|person)(id|no|number)?")
_LISTS = re.compile(r"(list|source|regist(er|ry)|method)s?(id|name)?")
_ABSENT = ("", "NA", "N/A", "#N/A", "NaN", "nan", "NULL")

Sighting = tuple[str, str, str]


def _role(name: str) -> str | None:
    word = re.sub(r"[\W_]+", "", name[:80].casefold())
    if meaning(name) == "label" or _UNITS.fullmatch(word):
        return "unit"
    if _LISTS.fullmatch(word):
        return "list"
    if (
        names_frequency(name)
        or may_name_frequency(name)
        or word in ("sightings", "reads", "abundance")
    ):
        return "count"
    return "occasion" if meaning(name) == "occasion" else None


def _header(text: Text) -> tuple[Row, str] | None:
    """The first line that names a column of units, and its separator."""
    lines = text.data[: 2**16].decode(errors="ignore").split("\n")[:_TITLE_LINES]
    for number, line in enumerate(lines, 1):
        if line.count('"') % 2:
            continue
        separator = next((mark for mark in SEPARATORS if mark in line.strip(" ")), ONE_COLUMN)
        if separator == " " and _role(line):
            separator = ONE_COLUMN
        for row in split(line, separator, text.name, number):
            roles = [_role(name) for name in row.cells]
            # A title may well contain the word "species".
            if "unit" in roles and (separator != " " or all(roles)):
                return row, separator
    return None


def is_events(text: Text) -> bool:
    """Whether the header names just a unit and its list or occasion."""
    names = [name.casefold() for name in found[0].cells if name] if (found := _header(text)) else []
    names = [name for name in names if meaning(name) != "aside"]
    others = [name for name in names if _role(name) != "unit"]
    return len(names) == len(others) + 1 > 1 and set(others) <= {"list", "source", "occasion"}


def parse_events(text: Text) -> Grid:
    """The grid of a table that may hold no number, so that only its names show the header."""
    header, separator = _header(text) or (None, ONE_COLUMN)
    top = header.line if header else 0
    rows = split(text.data.decode().split("\n", top)[-1], separator, text.name, top + 1)
    if (first := next(rows, None)) is None:
        raise InputError(f"{text.name} is empty: it has no sightings.")
    if header is None:
        return Grid(text, separator, None, [first], 0)
    above = "\n".join(text.data[: 2**16].decode(errors="ignore").split("\n")[: top - 1])
    titles = sum(bool(row.cells[0].strip(",;")) for row in split(above, ONE_COLUMN, text.name))
    # R's write.table gives the row names no header cell.
    shifted = first.cells[0] == "1" and len(first.cells) == len(header.cells) + 1
    return Grid(text, separator, [""] * shifted + header.cells, [first], titles)


def _fits(grid: Grid) -> Fit:
    return "maybe" if sum(map(grid.is_numeric, grid.columns[:50])) < 2 else "no"


def _column(grid: Grid, role: str) -> int | None:
    found = [c for c in grid.columns if _role(grid.name(c)) == role]
    found = [c for c in found if grid.name(c).casefold() == role] or found
    if len(found) > 1:
        raise InputError(
            f"{grid.text.name}: {grid.describe(found[0])} and {grid.describe(found[1])} could "
            f'both be the {role}. Name only the one to use "{role}".'
        )
    return found[0] if found else None


def _composed(name: str) -> str:
    """One spelling for an accented letter, which systems store in two ways."""
    return name if name.isascii() else unicodedata.normalize("NFC", name)


def _sightings(grid: Grid, keys: list[int | None], count: int | None) -> Counter[Sighting]:
    """How often each unit was seen on each list and occasion."""
    seen: Counter[Sighting] = Counter()
    for row in grid.rows():
        for column in keys:
            if column is not None and cell(row, column) in _ABSENT:
                raise grid.error(row, column, "is a missing value. Fill it in, or remove the row")
        if not grid.header and re.search(r"[\t;|,]", row.cells[0]):
            raise grid.error(
                row,
                0,
                'has several cells. Add a header that names "unit", and "list" or "occasion"',
            )
        unit, source, occasion = ("" if c is None else _composed(row.cells[c]) for c in keys)
        if unit == grid.name(keys[0] or 0):
            raise grid.error(row, keys[0] or 0, "repeats the header. Remove the row")
        seen[unit, source, occasion] += 1 if count is None else grid.whole(row, count)
    return seen


def lookalikes(kind: str, names: Collection[str]) -> Iterator[str]:
    first: dict[str, str] = {}
    for name in names:
        plain = unicodedata.normalize("NFKC", name).casefold().lstrip("0").rstrip(".")
        if (other := first.setdefault(plain, name)) != name:
            kinds = "classes" if kind == "class" else f"{kind}s"
            yield f"Ids are text, so {quote(other)} and {quote(name)} are different {kinds}."
            return


def _occasions(grid: Grid, request: Request, found: list[int]) -> list[int]:
    """The caller's occasions, which may include some without a sighting, or those found."""
    given = list(request.all_occasions) * (len(found) if request.occasions else 1) or found
    if len(given) != len(found) or any(m < n for m, n in zip(given, found, strict=True)):
        raise InputError(
            f"{grid.text.name} has sightings on {listed(found)} occasions, but --occasions is "
            f"{listed(given)}."
        )
    return given


def _read(grid: Grid, request: Request) -> Reading:
    roles = {role: _column(grid, role) for role in ("unit", "list", "occasion", "count")}
    roles["unit"] = roles["unit"] or 0
    *keys, count = roles.values()
    by_list, by_occasion = (column is not None for column in keys[1:])
    rows = _sightings(grid, keys, count)
    seen = +rows
    units, lists = (dict.fromkeys(key[k] for key in table) for k, table in enumerate((seen, rows)))
    unused = tuple(c for c in grid.columns if c not in roles.values() and grid.name(c))
    remarks = Columns([], ignored=unused).remarks(grid)
    remarks += [*lookalikes("unit", units), *lookalikes("list", lists)]
    if not grid.header:
        remarks.append(
            f"Line {grid.head[0].line}, {quote(grid.head[0].cells[0])}, was read as a sighting. "
            'If it is the header, change it to "unit".'
        )
    if zeros := len({key[0] for key in rows}) - len(units):
        remarks.append(f"Left out {zeros} unit(s) with only zeros.")
    where = ", ".join(f"{k}s in {grid.describe(c)}" for k, c in roles.items() if c is not None)
    how = f"{seen.total()} sightings of {len(units)} units, with {where}"
    if not by_occasion and request.all_occasions:
        raise InputError(f'{grid.text.name}: --occasions needs a column named "occasion".')
    if not by_list and not by_occasion:
        data = frequencies(grid, Counter(seen.values()), None, request.tail)
        return Reading({request.stem: data}, f"{how}; every repeat counts (Poisson)", (*remarks,))
    if repeats := seen.total() - len(seen):
        same = " and ".join(["list"] * by_list + ["occasion"] * by_occasion)
        remarks.append(f"Left out {repeats} repeat(s): a unit counts once for each {same}.")
    names = sorted(lists)
    visits = Counter(source for source, _ in {key[1:] for key in rows})
    occasions = _occasions(grid, request, [visits[name] for name in names])
    if by_occasion:
        how += f"; binomial on {listed(occasions)} occasions"
        if not request.all_occasions:
            remarks.append("If some occasions had no sighting, give the total with --occasions.")
    if not by_list:
        table = Counter(Counter(key[0] for key in seen).values())
        data = frequencies(grid, table, occasions[0], request.tail)
        return Reading({request.stem: data}, how, (*remarks,))
    if request.tail is not None:
        raise InputError(f"{grid.text.name}: --tail does not apply to sightings on lists.")
    if len(units) * len(names) > MAX_CELLS:
        raise InputError(
            f"{grid.text.name} has {len(units):,} units on {len(names):,} lists, over the limit of "
            f'{MAX_CELLS:,} pairs. If the lists are occasions, name the column "occasion".'
        )
    row, column = ({name: k for k, name in enumerate(group)} for group in (units, names))
    counts = np.zeros((len(units), len(names)), np.int64)
    for unit, source, _ in seen:
        counts[row[unit], column[source]] += 1
    joint = profiles(grid.text.name, counts, np.ones(len(units), np.int64), occasions, names)
    return Reading({request.stem: joint}, f"{how}; lists {listed(names)}", (*remarks,))


EVENTS = Layout("a sighting on each row", _fits, _read, ("occasions", "tail"))
