"""The numbers of a wide table as one array, less the rows that are no counts."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import numpy as np

from jaxest.common import InputError
from jaxest.data import Ints, group_name
from jaxest.io.columns import Fact, Line, Profile, bookkeeping, facts, subtotals
from jaxest.io.layouts._blanks import padding, unwritten_zeros
from jaxest.io.layouts._columns import Columns, shortened, verdicts
from jaxest.io.layouts._layout import Request
from jaxest.io.text import (
    BLANK,
    FRACTION,
    Doubt,
    TableError,
    TextTable,
    UnclearError,
    answer_code,
    quote,
    says,
)

_NOTES = 30


@dataclass(frozen=True)
class Wide:
    """The counts as the file has them, with a row for each of its `lines`.

    Attributes:
        weights: the number of classes that each row stands for.
        groups: each row's sample and its occasion, if the caller named their columns.
        turned: the rows are the samples.
        aligned: a row is the same class in every column.
    """

    table: TextTable
    columns: Columns
    matrix: Ints
    lines: Ints
    weights: Ints
    labels: list[str]
    groups: list[list[str]]
    turned: bool
    remarks: tuple[str, ...] = ()
    aligned: bool = True

    @property
    def counts(self) -> Ints:
        """With a row a class."""
        return self.matrix.T if self.turned else self.matrix

    @property
    def class_weights(self) -> Ints:
        return np.ones(self.matrix.shape[1], np.int64) if self.turned else self.weights

    @property
    def names(self) -> list[str] | None:
        """Those of the samples, if the file names them all."""
        names = self.labels if self.turned else list(map(self.table.name, self.columns.values))
        return names if all(names) else None

    @property
    def classes(self) -> list[str] | None:
        names = list(map(self.table.name, self.columns.values)) if self.turned else self.labels
        return names if all(names) and self.aligned and not self._has_row_numbers else None

    @property
    def _has_row_numbers(self) -> bool:
        """Those that R and pandas write do not match the classes of another file."""
        if self.turned or any(map(self.table.name, self.columns.labels)):
            return False
        first = int(self.labels[:1] == ["1"])
        return all(label == str(k) for k, label in enumerate(self.labels, first))

    def rows(self, which: np.ndarray) -> "Wide":
        """These rows, by their positions."""
        arrays = {name: getattr(self, name)[which] for name in ("matrix", "lines", "weights")}
        labels, *groups = ([x[k] for k in which.tolist()] for x in (self.labels, *self.groups))
        return replace(self, **arrays, labels=labels, groups=groups)

    def by_group(self, lone_name: str) -> Iterator[tuple[str, "Wide"]]:
        """The rows of each value in the column of the samples; or all, if there is none."""
        if "samples" not in self.columns.groups:
            yield lone_name, self
            return
        members: dict[str, list[int]] = {}
        for row, name in enumerate(self.groups[0]):
            members.setdefault(name, []).append(row)
        yield from ((name, self.rows(np.array(rows))) for name, rows in members.items())

    def refuse_above(self, limits: Ints | int, problem: Callable[[int], str]) -> None:
        """Name the first cell over its sample's limit; ``problem`` takes the sample."""
        over = (self.counts > limits) & (self.class_weights > 0)[:, None]
        if over.any():
            row, sample = divmod(int(over.argmax()), over.shape[1])
            raise self.error(row, sample, problem(sample))

    def error(self, unit: int, sample: int, problem: str) -> TableError:
        """An error that names the line and cell of an entry of `counts`."""
        row, column = (sample, unit) if self.turned else (unit, sample)
        return self.table.error(self.lines[row], self.columns.values[column], problem)

    def notes(self) -> tuple[str, ...]:
        """The remarks, with one on the classes that were never seen."""
        return (*self.remarks, *never_seen(self.counts, self.class_weights))


def never_seen(counts: Ints, weights: Ints) -> list[str]:
    """A sentence on the rows of zeros, if there are any."""
    if not (unseen := sum(weights[~counts.any(axis=1)].tolist())):
        return []
    return [f"Left out {unseen} class(es) with only zeros in the columns read, as unseen."]


def load_wide(profile: Profile, request: Request, columns: Columns, binary: bool = False) -> Wide:
    """Read the counts. In a `binary` table they may be written as yes and no, or as crosses."""
    table, turned = profile.table, request.rows == "samples"
    if turned and columns.frequency is not None:
        raise InputError(
            f"{table.file}: with --rows samples no column can hold frequencies, as "
            f"{table.describe(columns.frequency)} does."
        )
    code = partial(answer_code, decimal_comma=table.decimal_comma) if binary else table.count
    wide = _without_facts(loaded(table, columns, code, turned), request, binary)
    return checked(_with_zeros(wide, request, lenient=not binary))


def checked(wide: Wide) -> Wide:
    """Refuse a cell that is no count, and a row that is in no group."""
    table, columns = wide.table, wide.columns
    weights = wide.weights[:, None], [columns.frequency]
    for faulty, places in ((wide.matrix, columns.values), weights):
        if faulty.min(initial=0) < 0:
            row, column = divmod(int((faulty < 0).argmax()), faulty.shape[1])
            raise _fault(wide, row, places[column], int(faulty[row, column]))  # type: ignore[arg-type]
    for own, names in zip(columns.groups.values(), wide.groups, strict=True):
        if "" in names:
            raise no_group(table, wide.lines[names.index("")], own)
    return replace(wide, remarks=(*columns.remarks(table), *wide.remarks))


def no_group(table: TextTable, line: int, columns: Sequence[int]) -> TableError:
    row = table.row(line)
    column = next(c for c in columns if not row.cell(c))
    return row.error(column, "names no sample, list or occasion. Fill it in, or drop the row")


def loaded(
    table: TextTable, columns: Columns, code: Callable[[str], int], turned: bool = False
) -> Wide:
    """The `code` of each cell, which is not checked."""
    width, weighted = len(columns.values), columns.others["frequencies"]
    table.text.check_size(width)
    naming = [*columns.labels, *chain(*columns.groups.values())]
    parts, lines, weights, texts = [], [], [], {c: list[str]() for c in naming}
    for cells in table.batches([*columns.values, *texts, *weighted]):
        part = cells.columns(slice(width)).mapped(code)
        parts.append(part.astype(np.min_scalar_type(-8 - int(part.max(initial=0)))))
        lines.append(cells.lines)
        weights += [cells.columns(-1).mapped(table.count) if weighted else np.ones(len(cells), int)]
        for position, own in enumerate(texts.values(), width):
            own += cells.column(position)
    matrix, labelled = np.concatenate(parts), map(texts.__getitem__, columns.labels)
    labels = [" ".join(x).strip() for x in zip(*labelled, strict=True)] or [""] * len(matrix)
    if not columns.labels and says(corner := cells.row(-1)[0], "total"):
        labels[-1] = corner
    groups = [list(map(group_name, *(texts[c] for c in own))) for own in columns.groups.values()]
    numbers = np.concatenate(lines), np.concatenate(weights)
    return Wide(table, columns, matrix, *numbers, labels, groups, turned)


def _without_facts(wide: Wide, request: Request, binary: bool) -> Wide:
    """Less the totals, the counters of programs, and the facts about the samples."""
    skipped = int(request.occasions_first and not wide.turned)
    kind = None if wide.turned or binary or not wide.columns.labels else "classes"
    found = facts(wide.matrix[skipped:], wide.labels[skipped:], kind, False)  # type: ignore[arg-type]
    found = {row + skipped: fact for row, fact in found.items()}
    if counters := set() if wide.turned else bookkeeping(wide.labels):
        rows = [k for k, label in enumerate(wide.labels) if label in counters]
        found |= dict.fromkeys(rows, Fact(Line.CERTAIN, "no class"))
    # Notes stand below a gap, and have no numbers.
    filled = np.flatnonzero((wide.matrix[-_NOTES:] != BLANK).any(axis=1))
    end = max(len(wide.lines) - _NOTES, 0) + filled.max(initial=0) + 1
    if end < len(wide.lines) and wide.lines[end] > wide.lines[end - 1] + 1:
        found |= dict.fromkeys(range(end, len(wide.lines)), Fact(Line.CERTAIN, "a note"))
    certain = [k for k, fact in found.items() if fact.points >= Line.CERTAIN]
    rest = np.delete(np.arange(len(wide.lines)), certain)
    if wide.columns.labels and not skipped:
        groups = subtotals(wide.matrix[rest] if found else wide.matrix)
        found |= dict.fromkeys(rest[groups].tolist(), Fact(Line.CERTAIN, "the sum of a group"))
    flags = {row: wide.labels[row] for row in found}
    left_out, doubts = verdicts(found, flags, request, "row")
    if len(left_out) == len(wide.lines):
        return wide
    parts = [
        f"line {wide.lines[row]}{f' ({quote(flags[row])})' if flags[row] else ''}: {why}"
        for row, why in sorted(left_out.items())
    ]
    remarks = [f"Set aside {len(parts):,} row(s): {shortened(parts)}."] if parts else []
    kept = wide.rows(np.delete(np.arange(len(wide.lines)), list(left_out))) if parts else wide
    return replace(kept, remarks=(*remarks, *doubts))


def _with_zeros(wide: Wide, request: Request, lenient: bool) -> Wide:
    matrix, remarks = wide.matrix, list(wide.remarks)
    if matrix.min(initial=0) >= 0:
        return wide
    if request.presence and (amounts := matrix == FRACTION).any():
        matrix[amounts] = 1
        remarks.append("Some amounts are not whole numbers. Any above 0 was taken as a presence.")
    if lenient and not wide.turned and not any(wide.labels) and (filling := padding(matrix)).any():
        matrix[filling] = 0
        remarks.append("The columns differ in length, so each was taken as a list of its own.")
        return replace(wide, remarks=tuple(remarks), aligned=False)
    # Between spaces a blank cell leaves no trace, so a short row cannot be lined up.
    if wide.table.dialect.separator == " " and (matrix == BLANK).any():
        return wide
    if (zeros := unwritten_zeros(matrix, lenient)).any():
        what = "blank" if (matrix[zeros] == BLANK).all() else "blank or missing"
        matrix[zeros] = 0
        row, column = divmod(int(zeros.argmax()), matrix.shape[1])
        first = f"line {wide.lines[row]}, {wide.table.describe(wide.columns.values[column])}"
        remarks.append(f"Took {zeros.sum():,} {what} cell(s) as 0, the first on {first}.")
    return replace(wide, remarks=tuple(remarks))


def _fault(wide: Wide, row: int, column: int, code: int) -> TableError:
    if code == BLANK and column != wide.columns.frequency and not wide.matrix.all():
        problem = "is a missing value, since other cells say 0. Write 0 if nothing was seen"
        return wide.table.error(wide.lines[row], column, problem)
    return wide.table.no_count(wide.lines[row], column)


def repeated_label(lines: Ints, labels: list[str]) -> str | None:
    """Where a label first stands a second time."""
    if len(set(labels)) == len(labels):
        return None
    first: dict[str, int] = {}
    for line, label in zip(lines.tolist(), labels, strict=True):
        if label and first.setdefault(label, line) != line:
            return f"lines {first[label]} and {line} have the same label, {quote(label)}"
    return None


def check_labels(file: str, request: Request, lines: Ints, labels: list[str]) -> list[str]:
    """Refuse a class on two rows, or remark on it if the caller named the layout."""
    if not (where := repeated_label(lines, labels)):
        return []
    if request.explicit:
        return [f"Each row was taken as a class of its own, though {where}."]
    raise UnclearError(
        f"{file}: {where}. The rows may be sightings or parts of one class, or each a class of "
        "its own."
    )


def with_occasions(wide: Wide, request: Request) -> tuple[Wide, tuple[int, ...] | None]:
    """Each sample's occasions, from the caller or the first entry, checked against its counts."""
    whole, width = wide, wide.counts.shape[1]
    if request.occasions_first:
        given = tuple(wide.counts[0].tolist())
        if 0 in given:
            raise wide.error(0, given.index(0), "cannot be a number of occasions")
        if wide.turned:
            columns = replace(wide.columns, values=wide.columns.values[1:])
            wide = replace(wide, matrix=wide.matrix[:, 1:], columns=columns)
        else:
            wide = wide.rows(np.arange(1, len(wide.lines)))
    elif not request.all_occasions:
        return wide, None
    else:
        given = request.all_occasions * (width if len(request.all_occasions) == 1 else 1)
        if len(given) != width:
            raise InputError(
                f"{wide.table.file} has {width} sample(s), but --occasions has {len(given)}."
            )
        if tuple(wide.counts[0].tolist()) == given:
            doubt = Doubt(
                "The first class was seen on every occasion. That entry may be the number of "
                "occasions, as iNEXT and SpadeR write it.",
                {"occasions": None, "occasions_first": True},
            )
            wide = replace(wide, remarks=(*wide.remarks, doubt))
    whole.refuse_above(np.array(given), lambda k: f"is more than the {given[k]} occasions")
    return wide, given
