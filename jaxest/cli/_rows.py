"""Estimates as the command prints them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxest.cli._output import as_table, delimited, deliver, say, with_bold_heading
from jaxest.common import Rows, number, percent
from jaxest.io import as_json

if TYPE_CHECKING:
    from jaxest import Estimate, Note, Summary, Table


def show(table: "Table", style: str, output: Path | None, opening: str) -> None:
    rows = list(table)
    if style == "json":
        text = as_json(row.to_dict() for row in rows)
    elif style != "table":
        columns = {name: column.tolist() for name, column in table.columns.items()}
        text = delimited({**columns, "interval": [row.details["interval"] for row in rows]}, style)
    else:
        text = opening + _readable(rows)
    deliver(text, output)
    _say_notes(rows)
    if together := table.notes:
        whom = _first_few(name for name, _ in together)
        say(f"Note [{whom}]{' (shown for the first)' if together[1:] else ''} {together[0][1]}")


def show_samples(summary: "Summary", style: str, output: Path | None) -> None:
    if style == "table":
        deliver(f"{summary.answer()}\n\n{with_bold_heading(summary.lines())}", output)
    else:
        write_rows(summary.with_pooled(), style, output)
    for note, samples in summary.notes_by_kind():
        say(f"Note [{_first_few(samples)}] {note}")


def show_rows(rows: Rows[Any], style: str, output: Path | None) -> None:
    write_rows(rows, style, output)
    say_row_notes(rows)


def write_rows(rows: Rows[Any], style: str, output: Path | None) -> None:
    if style == "json":
        text = as_json(row.to_dict() for row in rows)
    elif style != "table":
        text = delimited(
            {name: column.tolist() for name, column in rows.flat_columns().items()}, style
        )
    else:
        text = with_bold_heading(rows.lines())
    deliver(text, output)


def exit_if_failed(rows: Rows[Any], strict: bool) -> None:
    if strict and (rows.columns["status"] != "ok").any():
        raise SystemExit(1)


def say_row_notes(rows: Rows[Any]) -> None:
    """Each note once, with the samples that it concerns."""
    samples = rows.columns.get("sample", ())
    pairs = dict.fromkeys(zip(samples, rows.columns.get("notes", ()), strict=False))
    several = len(set(samples)) > 1
    for note in rows.notes:
        whom = [sample for sample, notes in pairs if note in notes]
        say(f"Note [{_first_few(whom)}] {note}" if several else f"Note {note}")


def _first_few(samples: Iterable[str]) -> str:
    names = list(dict.fromkeys(samples))
    return ", ".join(names[:3]) + (f" and {len(names) - 3:,} more" if len(names) > 3 else "")


def _readable(rows: Sequence["Estimate"]) -> str:
    from jaxest.estimates import interval_title, method_title

    level = percent(rows[0].level)
    head = ["sample", "method", "observed", "size", f"{level} interval", "lower limit", "status"]
    body = [
        [
            row.sample or "",
            method_title(row),
            f"{row.observed:,}",
            number(row.size),
            f"{number(row.lower)} to {number(row.upper)}",
            number(row.lower_limit),
            row.status,
        ]
        for row in rows
    ]
    ways = defaultdict(dict)  # type: ignore[var-annotated]
    for row in rows:
        if row.status == "ok":
            ways[interval_title(row)][row.method] = None
    footer = "".join(f"Interval of {', '.join(methods)}: {how}.\n" for how, methods in ways.items())
    formulas = {row.method: row.details["formula"] for row in rows if "formula" in row.details}
    footer += "".join(f"Unseen by {method}: {text}.\n" for method, text in formulas.items())
    return as_table([head, *body], left=(0, 1, 6)) + (footer and f"\n{footer}")


def _say_notes(rows: Sequence["Estimate"]) -> None:
    """Each kind of note once, with the samples and methods that it concerns."""
    several = len({row.sample for row in rows}) > 1
    kinds: dict[tuple[str, str], list[tuple[Estimate, Note]]] = defaultdict(list)
    for row in rows:
        for note in row.notes:
            kinds[note.code, note.remedy].append((row, note))
    for found in kinds.values():
        whom = ", ".join(dict.fromkeys(row.method for row, _ in found))
        if several:
            whom += f" on {_first_few(str(row.sample) for row, _ in found)}"
        first = " (shown for the first)" if len({note for _, note in found}) > 1 else ""
        say(f"Note [{whom}]{first} {found[0][1]}")
