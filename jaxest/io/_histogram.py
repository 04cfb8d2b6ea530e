"""The frequency tables that `jaxest histogram` writes, and their way back."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

from jaxest.common import InputError
from jaxest.data import Data, Frequencies, Profiles, Samples, units_of
from jaxest.io._write import as_read_back
from jaxest.io.layouts import Reading, Request, frequencies
from jaxest.io.text import Text

_HEADER = re.compile(rb"sample([,\t])count\1frequency(\1occasions)?(\1lists)?(\1effort_unit)?\r?\n")
_COUNT = re.compile(r"\d{1,18}(\+|(\|\d{1,18})*)")
_OCCASIONS = re.compile(r"(\d{1,18}(\|\d{1,18})*)?")


def histogram_rows(samples: Samples) -> list[dict[str, object]]:
    """A pooled tail is written as 12+, and a cell of several lists as 1|0|1."""
    rows = []
    for name, data in samples.items():
        table: dict[int | str | None, int]
        facts: dict[str, object]
        if isinstance(data, Frequencies):
            table = {f"{x}+" if x == data.tail else x: f for x, f in data.to_dict().items()}
            table, facts = table or {1: 0}, {"occasions": data.occasions, "lists": None}
        else:
            table = {_joined(cell): f for cell, f in data.to_dict().items()}
            table = table or {_joined([1] * len(data.names)): 0}
            facts = {"occasions": _joined(data.occasions), "lists": _joined(data.names)}
        facts["effort_unit"] = samples.effort_unit
        rows += [{"sample": name, "count": x, "frequency": f, **facts} for x, f in table.items()]
    used = [key for key in rows[0] if any(row[key] is not None for row in rows)]
    return [{key: row[key] for key in used} for row in rows]


def _joined(values: Iterable[object] | None) -> str | None:
    return None if values is None else "|".join(str(x).replace("|", "/") for x in values)


def lost_in_histogram(samples: Samples) -> Iterator[str]:
    if any(map(units_of, samples)):
        yield (
            "The table does not keep how the rare classes fall over the samples, so estimates from "
            "it can differ. Keep the original file for those."
        )
    elif len(samples) > 1:
        yield "The table does not say which classes the samples share, so it gives no pooled total."


def read_histograms(text: Text, request: Request) -> Reading | None:
    """None for any other table, even one that only starts alike."""
    if not (header := _HEADER.match(text.data)):
        return None
    groups: dict[str, list[dict[str, str]]] = defaultdict(list)
    lines = io.StringIO(text.whole().data.decode(), newline="")
    try:
        for row in csv.DictReader(lines, delimiter=header[1].decode()):
            if not _is_written_so(row):
                return None
            groups[as_read_back(row["sample"])].append(row)
    except csv.Error:
        return None
    if not groups:
        return None
    where = f"{text.name}, sample"
    samples = Samples({x: _data(f"{where} {x!r}", own, request) for x, own in groups.items()})
    units = {row.get("effort_unit") for own in groups.values() for row in own}
    unit = (units.pop() or None) if len(units) == 1 else None
    return Reading(samples, f"the frequency tables of {len(samples):,} sample(s)", effort_unit=unit)


def _is_written_so(row: dict[str, str]) -> bool:
    return bool(
        None not in (*row, *row.values())
        and row["sample"]
        and _COUNT.fullmatch(row["count"])
        and re.fullmatch(r"\d{1,18}", row["frequency"])
        and _OCCASIONS.fullmatch(row.get("occasions", ""))
        and (row["count"].strip("0") and row["count"].count("|") == row.get("lists", "").count("|"))
    )


def _data(where: str, rows: list[dict[str, str]], request: Request) -> Data:
    facts = {(row.get("occasions", ""), row.get("lists", "")) for row in rows}
    table = {tuple(map(int, re.findall(r"\d+", x["count"]))): int(x["frequency"]) for x in rows}
    if len(facts) > 1 or len(table) < len(rows):
        raise InputError(f"{where} repeats a count, or changes its occasions or lists.")
    written, lists = facts.pop()
    occasions = tuple(map(int, re.findall(r"\d+", written)))
    if occasions and request.all_occasions:
        raise InputError(f"{where} states its occasions, so --occasions does not apply.")
    occasions = occasions or tuple(request.all_occasions)
    if lists:
        if request.tail:
            raise InputError("A tail does not apply to lists.")
        return Profiles(table, occasions or None, names=as_read_back(lists).split("|"))
    if occasions[1:]:
        raise InputError(f"{where} has one number of occasions, not {len(occasions)}.")
    tails = [int(row["count"][:-1]) for row in rows if row["count"].endswith("+")]
    tail = min(filter(None, [*tails, request.tail]), default=None)
    bins = {x: f for (x,), f in table.items()}
    return frequencies(where, bins, next(iter(occasions), None), tail)
