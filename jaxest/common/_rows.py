"""A result of many rows, held by column."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from html import escape
from typing import Any, ClassVar, TypeVar, overload

import numpy as np

from jaxest.common._errors import optional
from jaxest.common._status import Note
from jaxest.common._text import aligned, plain, printable

Row = TypeVar("Row")
_FLUSH_LEFT = (
    "setting",
    "method",
    "statistic",
    "target",
    "sample",
    "goal",
    "term",
    "stratum",
    "status",
    "first",
    "second",
    "contrast",
)


class PlainFields:
    """The base of a dataclass that is one row."""

    def to_dict(self) -> dict[str, Any]:
        """Every field in plain types. Not finite becomes None."""
        return plain(vars(self))


def columns_of(row_type: Any, rows: Sequence[Any]) -> dict[str, Any]:
    """Each field of these rows as an array."""
    return {
        field.name: np.fromiter(
            (getattr(row, field.name) for row in rows),
            field.type if field.type in (int, float) else object,
            len(rows),
        )
        for field in fields(row_type)
    }


class Rows(Sequence[Row]):
    """A sequence of dataclasses, each built only when it is asked for.

    Attributes:
        columns: each field as an array.
    """

    row_type: ClassVar[Any]
    headings: tuple[str, ...]
    _preview: ClassVar[int] = 45  # The rows that are printed.

    def __init__(self, columns: Mapping[str, Any]) -> None:
        self.columns = {field.name: columns[field.name] for field in fields(self.row_type)}

    def cells(self, row: Row) -> Sequence[str]:
        """The text under each of `headings`."""
        raise NotImplementedError

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> list[Row]: ...
    def __getitem__(self, index: int | slice) -> Row | list[Row]:
        if isinstance(index, slice):
            return [self[position] for position in range(len(self))[index]]
        return self._at(range(len(self))[index])

    def _at(self, position: int) -> Row:
        return self.row_type(*(column.item(position) for column in self.columns.values()))

    @property
    def notes(self) -> tuple[Note, ...]:
        """The notes of all rows, each once."""
        # Rows share their sets of notes, and an id is quicker to hash.
        sets = {id(notes): notes for notes in self.columns.get("notes", ())}.values()
        return tuple(dict.fromkeys(note for notes in sets for note in notes))

    def to_dict(self) -> dict[str, list[Any]]:
        """Each field as a list in plain types. Not finite becomes None."""
        return plain(self.columns)

    def flat_columns(self) -> dict[str, Any]:
        """`columns` with plain text for the statuses, and a row's notes joined into one text."""
        columns = self.columns
        texts = {
            name: np.array(list(map(join, columns[name])), object)
            for name, join in (("status", str), ("notes", " | ".join))
            if name in columns
        }
        return {**columns, **texts}

    def to_pandas(self) -> Any:
        """A DataFrame with a column a field."""
        return optional("pandas", "pandas", "to_pandas").DataFrame(self.flat_columns())

    def lines(self, most: int | None = None) -> list[str]:
        """The headings and the first `most` rows, in straight columns."""
        left = [i for i, heading in enumerate(self.headings) if heading in _FLUSH_LEFT]
        return aligned(self._grid(most), left)

    def _grid(self, most: int | None) -> list[Sequence[str]]:
        return [self.headings, *([*map(printable, self.cells(row))] for row in self[:most])]

    def _footer(self) -> list[str]:
        left_out = len(self) - self._preview
        return [*([f"... and {left_out:,} more rows."] if left_out > 0 else []), *self._notices()]

    def _notices(self) -> list[str]:
        return [f"Note {note}" for note in self.notes]

    def __repr__(self) -> str:
        return "\n".join([*self.lines(self._preview), *self._footer()])

    def _repr_html_(self) -> str:
        head, *body = self._grid(self._preview)
        rows = ["".join(f"<th>{escape(cell)}</th>" for cell in head)]
        rows += ["".join(f"<td>{escape(cell)}</td>" for cell in row) for row in body]
        footer = "".join(f"<p>{escape(line)}</p>" for line in self._footer())
        return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>{footer}"
