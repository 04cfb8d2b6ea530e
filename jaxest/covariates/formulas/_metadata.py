"""Matching samples to their rows of metadata."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from jaxest.common import InputError, Note
from jaxest.covariates.formulas._frames import INDEX, ROW_LABELS, as_frame
from jaxest.io import as_read_back, read_frame

if TYPE_CHECKING:
    from pandas import DataFrame

_SAMPLE = re.compile(r"(?i)#?sample[ _.-]?(id|name)?")
_ID = re.compile(r"(?i)#?(id|name|index)")


def refuse_repeats(names: Iterable[str], what: str) -> None:
    seen: set[str] = set()
    for name in names:
        if name in seen:
            raise InputError(f"Sample {name!r} has several {what}.")
        seen.add(name)


def own_names(frame: DataFrame) -> list[str]:
    """Of the rows of a frame of estimates. Without names they are numbered."""
    columns = [*filter(_SAMPLE.fullmatch, frame), *filter(_ID.fullmatch, frame), INDEX, ROW_LABELS]
    values = next((frame[name] for name in columns if name in frame), range(1, len(frame) + 1))
    return [as_read_back(str(each)) for each in values]


def _naming_column(frame: DataFrame, wanted: Sequence[str]) -> tuple[str | None, list[str]]:
    """The column that names the samples, if that may be in doubt; and its names."""
    if "se" in frame.columns and own_names(frame) == wanted:
        return None, list(wanted)
    found = []
    for column in frame.columns:
        is_sure = bool(_SAMPLE.fullmatch(column))
        names = [as_read_back(str(each)) for each in frame[column]]
        names = _spelt_as(wanted, names) if is_sure else names
        matches = len(set(names) & set(wanted))
        is_likely = is_sure or column == INDEX or bool(_ID.fullmatch(column))
        # A column that is called sample is never passed over for one that happens to match.
        found.append(((not (is_sure and matches), -matches, not is_likely), column, names))
    (rank, column, names), *others = sorted(found, key=lambda each: each[0])
    for other_rank, other, its_names in others:
        if other_rank == rank and _places(its_names, wanted) != _places(names, wanted):
            raise InputError(
                f"The columns {column!r} and {other!r} could both name the samples, and they "
                "disagree. Call the right one sample, and the other something else."
            )
    has_rival = any(each[1] < 0 for each, _, _ in others)
    return column if rank[0] and has_rival else None, names


def _spelt_as(wanted: Sequence[str], names: list[str]) -> list[str]:
    """01 and 1.0 stand for 1, where no name matches as text."""

    def plain(name: str) -> str:
        return number[1] if (number := re.fullmatch(r"0*(\d+)(\.0+)?", name)) else name

    spare = set(names) - set(wanted)
    spellings = {plain(name): name for name in sorted(set(wanted) - set(names))}
    return [spellings.get(plain(name), name) if name in spare else name for name in names]


def _places(names: Sequence[str], wanted: Sequence[str]) -> dict[str, int]:
    chosen = set(wanted)
    return {name: place for place, name in enumerate(names) if name in chosen}


def matched(metadata: Any, names: list[str]) -> tuple[DataFrame, list[Note]]:
    """The metadata's row of each sample, in order."""
    if isinstance(metadata, str) or hasattr(metadata, "__fspath__"):
        metadata = read_frame(metadata)
    frame, names = as_frame(metadata), list(map(as_read_back, names))
    refuse_repeats(names, "estimates")
    column, known = _naming_column(frame, names)
    if set(known) & set(names):
        refuse_repeats(known, "rows in the metadata")
    places = {name: place for place, name in enumerate(known)}
    if lacking := [name for name in names if name not in places]:
        wanted = set(names)
        spare = [name for name in known if name not in wanted]
        hint = f" Its own unmatched names are {some_names(spare)}." if spare else ""
        raise InputError(
            f"The metadata have no row for {len(lacking):,} sample(s): {some_names(lacking)}.{hint}"
        )
    facts = frame.iloc[[places.pop(name) for name in names]].set_axis(names)
    facts.attrs = {"rows": "sample"}
    message = f"{len(places):,} row(s) of the metadata name no sample: {some_names(list(places))}."
    unmatched = Note("unmatched", message, "Check that they were left out on purpose.")
    joined = Note(
        "joined",
        f"The samples were matched to the column {column!r}, though others hold such names too.",
        "If that is wrong, call the right column sample.",
    )
    return facts, [note for note, applies in ((unmatched, places), (joined, column)) if applies]


def some_names(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:5])) + (", ..." if names[5:] else "")
