"""MARK's .inp files: a history, a frequency for each group, covariates, and a semicolon."""

import re
from collections.abc import Iterator

import numpy as np

from jaxest.common import InputError
from jaxest.data import Ints
from jaxest.io.layouts import Reading, Request, digits, fault, never_seen, profiles
from jaxest.io.text import Row, Text, UnclearError, quote

_COMMENT = re.compile(r"/\*.*?(\*/|\Z)", re.DOTALL)
# No leading zeros after the history: "10 000;" is a number in a spreadsheet's export.
_RECORD = re.compile(r"(?m)^[ \t]*[01.]{2,}([ \t]+-?(?!0\d)[\d.]+)+[ \t]*;[ \t]*($|[01]{2,}[ \t])")


def is_mark(text: Text) -> bool:
    """Whether a file has MARK's syntax."""
    start = text.data[: 2**16].decode(errors="ignore")
    return start.lstrip().startswith("/*") or bool(_RECORD.search(_COMMENT.sub(" ", start)))


def _records(text: Text) -> Iterator[Row]:
    content = text.data.decode()

    def blank(comment: re.Match[str]) -> str:
        if not comment[1]:
            line = content.count("\n", 0, comment.start()) + 1
            raise InputError(f"{text.name}, line {line}: a /* comment is not closed.")
        return " " + "\n" * comment[0].count("\n")

    line = 1
    *records, rest = _COMMENT.sub(blank, content).split(";")
    for record in records:
        if cells := record.split():
            start = line + record.count("\n", 0, record.index(cells[0]))
            if "\n" in record.strip():
                raise InputError(f"{text.name}, line {start}: the record has no semicolon.")
            yield Row(text.name, start, cells)
        line += record.count("\n")
    if rest.strip():
        line += rest.count("\n", 0, len(rest) - len(rest.lstrip()))
        raise InputError(f"{text.name}, line {line}: {quote(rest.strip())} has no semicolon.")


def _frequency(row: Row, column: int, request: Request) -> int:
    text = row.cells[column]
    advice = ""
    if column > 1 and request.groups is None:
        advice = ". If it is a covariate, give the number of frequency columns with --groups"
    if re.fullmatch(r"-0*[1-9]\d*", text):
        raise row.error(
            column,
            "marks losses on capture. The methods assume that a unit stays at risk on every "
            f"list: drop the minus sign to count these units regardless{advice}",
        )
    if advice and not text.isdecimal():
        raise row.error(column, f"is not a frequency{advice}")
    return row.whole(column)


def _refuse_covariates(name: str, weights: Ints) -> None:
    """Covariates belong to single animals, whose frequency columns hold one 1 a row."""
    for groups in range(1, weights.shape[1]):
        if (weights[:, :groups].sum(axis=1) == 1).all() and weights[:, groups:].any():
            raise UnclearError(
                f"{name}: the first {groups} number(s) after each history add up to one animal, "
                "so the rest may be covariates, or all may be frequencies.",
                [{"groups": groups}, {"groups": weights.shape[1]}],
            )


def read_mark(text: Text, request: Request) -> Reading:
    """One sample for each group."""
    rows = list(_records(text))
    if not rows:
        raise InputError(f"{text.name} is empty: it has no histories.")
    size, width = len(rows[0].cells[0]), len(rows[0].cells) - 1
    groups = request.groups or max(width, 1)
    sizes = []
    for row in rows:
        if problem := fault(row.cells[0], size):
            raise row.error(0, problem)
        if (found := len(row.cells) - 1) != width or found < groups:
            raise row.error(0, f"has {found} number(s) after it, not {max(width, groups)}")
        sizes.append([_frequency(row, c, request) for c in range(1, groups + 1)])
    counts, weights = digits([row.cells[0] for row in rows]), np.array(sizes, np.int64)
    remarks = never_seen(counts, weights.sum(axis=1))
    if groups < width:
        remarks.append(f"The last {width - groups} number(s) of each record are unused covariates.")
    elif groups > 1 and request.groups is None:
        _refuse_covariates(text.name, weights)
        remarks.append(
            f"The {groups} numbers after each history were taken as the frequencies of {groups} "
            "groups. If some are covariates, give the number of groups with --groups."
        )
    names = [f"group {k + 1}" for k in range(groups)] if groups > 1 else [request.stem]
    samples = {
        name: profiles(text.name, counts, column, 1, None)
        for name, column in zip(names, weights.T, strict=True)
    }
    return Reading(samples, f"MARK histories over {size} lists, in {groups} group(s)", (*remarks,))
