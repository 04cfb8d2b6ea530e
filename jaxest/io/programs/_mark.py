"""MARK's .inp files: a history, a frequency for each group, covariates, and a semicolon."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from jaxest.common import InputError
from jaxest.data import Ints
from jaxest.io.layouts import Reading, Request, digits, fault, never_seen, profiles
from jaxest.io.text import Row, Text, UnclearError

_BRING = "Bring the capture histories of a closed population."
_COMMENT = re.compile(r"/\*.*?(\*/|\Z)", re.DOTALL)
# No leading zeros after the history: "10 000;" is a number in a spreadsheet's export.
_RECORD = re.compile(r"(?m)^[ \t]*[01.]{2,}([ \t]+-?(?!0\d)[\d.]+)+[ \t]*;[ \t]*($|[01]{2,}[ \t])")
_IN_STATES = re.compile(r"(?m)^[ \t]*([0-9A-Z.]{3,}+)(?:[ \t]++-?[\d.]++)++[ \t]*;")
_SETTING = re.compile(r"(?i)proc|glabel|time|strata|icovariates|mixtures")
_LABEL = re.compile(r"(?i)glabel *\( *(\d+) *\) *= *([^;]*[^;\s])")


def is_mark(text: Text, suffix: str) -> bool:
    """Whether a file has MARK's syntax."""
    start = text.data[: 2**16].decode(errors="ignore")
    bare = _COMMENT.sub(" ", start)
    # Names of one length may be followed by a count and a semicolon too, but have few zeros.
    found = _IN_STATES.findall(bare)
    in_states = len(set(map(len, found))) == 1 and sum("0" in x for x in found) > len(found) / 2 > 1
    in_states &= len({x[0] for x in found}) > 1 and bare.count(";") == len(found)
    is_named = (suffix == "inp" and ";" in bare) or start.lstrip().startswith("/*")
    return is_named or in_states or bool(_RECORD.search(bare) or _LABEL.search(bare))


def _records(name: str, content: str) -> Iterator[Row]:
    """A statement ends at its semicolon, on whichever line."""

    def blank(comment: re.Match[str]) -> str:
        if not comment[1]:
            line = content.count("\n", 0, comment.start()) + 1
            raise InputError(f"{name}, line {line}: a /* comment is not closed.")
        return " " + "\n" * comment[0].count("\n")

    line = 1
    for record in _COMMENT.sub(blank, content).split(";"):
        start, cells = line + record.count("\n", 0, -len(record.lstrip()) or None), record.split()
        line += record.count("\n")
        if re.match(r"(?i)\s*proc +(estimate|stop)", record):
            return
        if not cells or _SETTING.match(cells[0]):
            continue
        if kind := re.match(r"(?i)\s*([a-z][a-z ]+?) +group *=", record):
            raise InputError(f"{name} holds MARK's {kind[1].lower()} data. {_BRING}")
        if re.search(rf"\n\s*[01]{{{len(cells[0])}}}[ \t]+\d", record.strip()):
            raise InputError(f"{name}, line {start}: the record has no semicolon.")
        yield Row(name, start, cells)


def _refuse_deaths(name: str, counts: Ints, weights: Ints) -> None:
    """With two digits an occasion, each animal is first seen alive, and never after its death."""
    if counts.shape[1] % 2 or len(np.unique(counts, axis=0)) < 5 or weights.sum() < 20:
        return
    dead = counts[:, 1::2].any(axis=1)
    ends = counts.shape[1] - 1 - counts[dead, ::-1].argmax(axis=1)
    are_last = (ends == 1 + 2 * counts[dead, 1::2].argmax(axis=1)).all()
    if dead.any() and are_last and not (counts.argmax(axis=1) % 2).any():
        raise InputError(
            f"{name} seems to be in MARK's live and dead format, with two digits an occasion. "
            f"{_BRING} If each digit is a list after all, give --format histories."
        )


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
    rows = list(_records(text.name, content := text.data.decode()))
    if not rows:
        raise InputError(f"{text.name} is empty: it has no histories.")
    size, width = len(rows[0].cells[0]), len(rows[0].cells) - 1
    settings = "".join(re.findall(r"(?i)proc +chmatrix[^;]*", content)).lower()
    stated = {name: int(x) for name, x in re.findall(r"(\w+) *= *([1-9]\d{,3})\b", settings)}
    if stated.get("occasions", size) != size:
        raise InputError(
            f"{text.name} states {stated['occasions']} occasions for {size} digits, as "
            f"MARK's live and dead format does. {_BRING}"
        )
    request = replace(request, groups=request.groups or stated.get("groups"))
    groups = request.groups or max(width, 1)
    sizes = []
    for row in rows:
        if problem := fault(row.cells[0], size):
            states = ". Write 1 for each state of a multistate model" * bool(
                row.cells[0].strip("01.")
            )
            raise row.error(0, problem + states)
        if (found := len(row.cells) - 1) != width or found < groups:
            raise row.error(0, f"has {found} number(s) after it, not {max(width, groups)}")
        sizes.append([_frequency(row, c, request) for c in range(1, groups + 1)])
    counts, weights = digits([row.cells[0] for row in rows]), np.array(sizes, np.int64)
    if not (request.explicit or "occasions" in stated):
        _refuse_deaths(text.name, counts, weights)
    remarks = never_seen(counts, weights.sum(axis=1))
    if not _COMMENT.sub("", content).rstrip().endswith(";"):
        remarks.append("The last record has no semicolon. Check that the file is whole.")
    if groups < width:
        remarks.append(f"The last {width - groups} number(s) of each record are unused covariates.")
    elif groups > 1 and request.groups is None:
        _refuse_covariates(text.name, weights)
        remarks.append(
            f"The {groups} numbers after each history were taken as the frequencies of {groups} "
            "groups. If some are covariates, give the number of groups with --groups."
        )
    labels = dict(_LABEL.findall(content))
    names = [labels.get(str(k), f"group {k}") for k in range(1, groups + 1)]
    if len(set(names)) < groups:
        raise InputError(f"{text.name} gives two groups the same label.")
    names = names if groups > 1 else [request.stem]
    data = (profiles(text.name, counts, column, 1, None) for column in weights.T)
    samples = dict(zip(names, data, strict=True))
    return Reading(samples, f"MARK histories over {size} lists, in {groups} group(s)", (*remarks,))
