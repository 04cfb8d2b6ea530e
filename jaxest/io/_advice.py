"""Advice on flags. Each set is tried on the file first, and is given whole, with its outcome."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

from jaxest.common import InputError
from jaxest.data import Frequencies, Profiles, Samples, listed
from jaxest.io import records
from jaxest.io._dispatch import opened, read_content
from jaxest.io._doubts import metadata_columns, starts_with_occasions
from jaxest.io._options import Options, as_flags, check, roles_of
from jaxest.io.layouts import LAYOUTS, Doubt, UnclearError, orientation
from jaxest.io.text import File, Grid, TableError, Text, any_table, meaning, parse, plain

_MOST_OFFERS, _MOST_TRIES = 6, 24
# In a larger file, the flags are tried on its start.
_TRIED_BYTES = 2**21
_FEW_POPULATIONS, _MOST_COVARIATES = 4, 12
_LAYOUT_OPTIONS = ("format", "rows", "occasions_first", "groups")


def with_advice(file: File, options: Options) -> Samples:
    content = opened(file, options)
    trial = _Trial(file, content, options)
    try:
        samples = read_content(file, content, options)
    except UnclearError as error:
        _refuse_a_lone_list(file, content, options)
        offers = trial.offers(error.choices or _choices(content, options))
        raise InputError(f"{error}{offers or _NO_READING}") from None
    except TableError as error:
        # A fault in a cell may only show that the wrong layout was taken.
        guessed = not (options.get("format") or roles_of(options).given)
        offers = trial.offers(_by_named_columns(content)) if guessed else ""
        raise InputError(f"{error}{offers}") from None
    remarks = (
        trial.completed(each) if isinstance(each, Doubt) else each for each in samples.remarks
    )
    samples.remarks = tuple(filter(None, remarks))
    return samples


def _refuse_a_lone_list(file: File, content: Text | bytes, options: Options) -> None:
    """What is left of a table of lists would otherwise be offered as counts."""
    if not options.get("drop"):
        return
    try:
        whole = read_content(file, content, {**options, "drop": None, "merge": None})[0]
    except InputError:
        return
    dropped = {str(each) for each in listed(options["drop"])}
    if isinstance(whole, Profiles) and whole.are_lists:
        numbered = enumerate(whole.names, 1)
        if sum(not dropped & {name, str(number)} for number, name in numbered) < 2:
            raise InputError(
                f"--drop leaves fewer than two of the {len(whole.names)} lists in {file.name}. "
                "An estimate needs the overlap of at least two."
            ) from None


_NO_READING = (
    " No usual reading of it works. Check that it is a table of whole numbers or of records, and "
    "see the manual's page on files for how to name its columns."
)


class _Trial:
    def __init__(self, file: File, content: Text | bytes, options: Options) -> None:
        self._file, self._content, self._options, self._where = file, content, options, ""
        if isinstance(content, Text) and (content.more or len(content.data) > 2 * _TRIED_BYTES):
            start = content.data[: content.data.rfind(b"\n", 0, _TRIED_BYTES) + 1] or content.data
            self._content = replace(content, data=start, more=None)
            lines = start.count(b"\n")
            self._where = f", in the first {lines:,} lines"

    def _tried(self, change: Options) -> tuple[str, Samples] | None:
        options = dict(self._options)
        if roles_of(change).given:
            options = {name: v for name, v in options.items() if name not in _LAYOUT_OPTIONS}
        options = {name: v for name, v in (options | dict(change)).items() if v is not None}
        with suppress(InputError):
            check(options)
            samples = read_content(self._file, self._content, options)
            if any(data.observed for data in samples):
                return as_flags(options) or "no flag", samples
        return None

    def completed(self, doubt: Doubt) -> str:
        """The remark with its flags, or nothing if they do not work."""
        if not (found := self._tried(doubt.options)):
            return ""
        return f"{doubt} With `{found[0]}` the file gives {outcome(found[1])}{self._where}."

    def offers(self, choices: Iterable[Options]) -> str:
        lines: dict[Any, str] = {}
        for found in filter(None, map(self._tried, islice(choices, _MOST_TRIES))):
            flags, samples = found
            same = tuple(islice(samples, 50))
            lines.setdefault(same, f"\n  {flags}\n      gives {outcome(samples)}{self._where}")
            if len(lines) == _MOST_OFFERS:
                break
        return f" These flags read it:{''.join(lines.values())}" if lines else ""


def outcome(samples: Samples) -> str:
    """What was read, in a few words."""
    first = samples[0]
    if len(samples) > 1:
        seen = [data.observed for data in samples]
        with suppress(InputError):
            return f"{samples.pool().observed:,} classes in {len(samples):,} samples"
        return f"{len(samples):,} samples of {min(seen):,} to {max(seen):,} classes"
    if isinstance(first, Profiles):
        kind = "lists" if first.are_lists else "populations, estimated jointly"
        where = "on" if first.are_lists else "in"
        return f"{first.observed:,} classes {where} {len(first.names):,} {kind}"
    assert isinstance(first, Frequencies)
    effort = (
        f"on {first.occasions:,} occasions"
        if first.occasions
        else f"in {first.individuals:,} sightings"
    )
    return f"{first.observed:,} classes {effort}, {first[1]:,} of them seen once"


def _choices(content: Text | bytes, options: Options) -> Iterator[Options]:
    """The plausible readings of a table, the likeliest first."""
    if not isinstance(content, Text):
        return
    named = list(_by_named_columns(content))
    yield from named
    with suppress(InputError):
        grid = parse(content)
        yield from _by_layout(grid, options, records_too=not named)
    if not named:
        with suppress(InputError):
            grid = any_table(content)
            if not any(map(grid.is_numeric, grid.columns)):
                yield {"format": "events"}
            yield from _by_any_column(grid)


def _by_named_columns(content: Any) -> Iterator[Options]:
    """Records whose classes recur, or counts with a column of frequencies."""
    with suppress(InputError):
        grid = any_table(content)
        counts, samples = records.count_columns(grid), records.sample_columns(grid)
        for column in records.class_columns(grid):
            recurs = len(set(grid.sample(column))) < len(grid.head)
            if not (recurs or counts):
                continue
            for count in [*counts[:2], *[None][:recurs]]:
                base = {"class_column": grid.name(column), "count_column": _name(grid, count)}
                yield base
                yield from ({**base, "sample_column": grid.name(c)} for c in samples[: 2 * recurs])
        captures = [
            c
            for c in grid.columns
            if plain(grid.name(c)) in ("capture", "captures", "y")
            or meaning(grid.name(c)) == "count"
        ]
        weights = [
            c
            for c in grid.columns
            if meaning(grid.name(c)) in ("number", "frequency")
            or plain(grid.name(c)) in ("weight", "weights", "w", "count")
        ]
        narrow = sum(map(grid.is_numeric, grid.columns)) <= _MOST_COVARIATES
        for count in captures[:1] * (narrow and not records.class_columns(grid)):
            for weight in [c for c in weights if c != count][:2]:
                yield {"count_column": grid.name(count), "frequency_column": grid.name(weight)}
            yield {"count_column": grid.name(count)}


def _name(grid: Grid, column: int | None) -> str | int | None:
    if column is None:
        return None
    name = grid.name(column)
    return name if name and (grid.header or []).count(name) == 1 and name[0] != "-" else column + 1


def _by_layout(grid: Grid, options: Options, records_too: bool) -> Iterator[Options]:
    fits = [name for name, layout in LAYOUTS.items() if layout.fits(grid) != "no"]
    fits = [options["format"], *fits] if options.get("format") else fits
    numeric = [c for c in grid.columns if grid.is_numeric(c)]
    if not records_too and len(numeric) < len(grid.columns) and "counts" not in fits:
        return  # Its other numbers are measurements.
    if starts_with_occasions(grid):
        yield {"format": "incidence", "occasions_first": True}
    if "histories" in fits:
        yield {"format": "histories"}
    if len(numeric) == len(grid.columns) == 2 and len(grid.head) > 1:
        left, right = (_name(grid, c) for c in numeric)
        yield from ({"format": "histogram"}, {"count_column": left}, {"count_column": right})
        if len(set(grid.sample(numeric[1]))) == len(grid.head):
            yield {"count_column": right, "frequency_column": left}
    ways = [options["rows"]] if options.get("rows") else orientation(grid)
    if len(numeric) <= 2 < len(grid.head) and ways[1:]:
        ways = ["classes"]  # Nobody estimates from many samples of two classes.
    for name in dict.fromkeys(fits):
        if name not in ("matrix", "incidence", "profiles"):
            yield from [{"format": name}] if name != "events" or records_too else []
            continue
        for way in ways * records_too:
            populations = len(grid.head) if way == "samples" else len(numeric)
            if name == "matrix" and (others := metadata_columns(grid)):
                yield {"format": name, "rows": way, "drop": [_name(grid, c) for c in others]}
            if name != "profiles" or populations <= _FEW_POPULATIONS:
                yield {"format": name, "rows": way}


def _by_any_column(grid: Grid) -> Iterator[Options]:
    """Any column of text in which values recur may name the classes."""
    kinds = {c: len(set(grid.sample(c))) for c in grid.columns[:100] if not grid.is_numeric(c)}
    numeric = [c for c in grid.columns if grid.is_numeric(c)]
    recurring = sorted(
        (c for c, n in kinds.items() if 1 < n < len(grid.head)), key=lambda c: -kinds[c]
    )
    for column in recurring[:2]:
        counts = records.count_columns(grid)[:1] or (numeric if len(numeric) == 1 else [])
        for count in [*counts, None]:
            base = {"class_column": _name(grid, column), "count_column": _name(grid, count)}
            yield from (
                {**base, "sample_column": _name(grid, c)}
                for c in recurring[:2]
                if c != column and column == recurring[0]
            )
            yield base
