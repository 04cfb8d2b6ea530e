"""The results of several methods on several samples."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxest.common import STATUSES, Note, Rows, number, printable
from jaxest.data import Ints
from jaxest.estimates._estimate import FIELDS, Estimate
from jaxest.estimates._results import Results

_SHOWN = ("size", "se", "lower", "upper", "lower_limit")


class Table(Rows[Estimate]):
    """A sequence of `Estimate`: the first sample under each method, then the second, and so on."""

    row_type = Estimate
    headings = ("sample", "method", "observed", *_SHOWN, "status")
    _preview = 30

    def __init__(self, names: Sequence[str], parts: Sequence[tuple[Ints, Results]]) -> None:
        """Each part is the rows of the table that a batch fills, and its results."""
        self._names, self._parts = names, parts
        self._part, self._row = np.empty((2, sum(len(rows) for rows, _ in parts)), np.int64)
        for part, (rows, _) in enumerate(parts):
            self._part[rows], self._row[rows] = part, np.arange(len(rows))
        self._methods = len(self) // max(len(names), 1)

    def __len__(self) -> int:
        return len(self._part)

    def _at(self, position: int) -> Estimate:
        results = self._parts[int(self._part[position])][1]
        return results.estimate(int(self._row[position]), self._names[position // self._methods])

    @property
    def columns(self) -> dict[str, Any]:  # type: ignore[override]
        """The fields as arrays, without building the rows. Notes are joined into one text."""
        texts = {"sample", "method", "status", "notes"}
        columns = {name: np.empty(len(self), object if name in texts else float) for name in FIELDS}
        columns["sample"][:] = np.repeat(np.array(self._names, object), self._methods)
        for rows, results in self._parts:
            values = {
                "method": str(results.method),
                "observed": results.observed,
                "size": results.size,
                "unseen": results.size - results.observed,
                "se": results.se,
                **dict(zip(("lower", "upper", "lower_limit"), results.limits, strict=True)),
                "level": results.level,
                "status": np.array([status.value for status in STATUSES], object)[results.status],
                "notes": _joined_notes(results),
            }
            for name, value in values.items():
                columns[name][rows] = value
        return {**columns, "observed": columns["observed"].astype(np.int64)}

    @property
    def notes(self) -> tuple[tuple[str, Note], ...]:  # type: ignore[override]
        """Remarks on several rows together, each after the name of its sample."""
        if self._methods < 2:
            return ()
        size, (lower, upper) = np.empty(len(self)), np.empty((2, len(self)))
        methods = np.empty(len(self), object)
        for rows, results in self._parts:
            size[rows], methods[rows] = results.size, str(results.method)
            has_size = results.with_numbers & np.isfinite(results.size)
            lower[rows] = np.where(has_size, results.limits[0], -np.inf)
            # The upper limit of a lower bound does not limit the size.
            bounded = results.with_numbers & (not results.method.lower_bound)
            upper[rows] = np.where(bounded, results.limits[1], np.inf)
        firsts = np.arange(0, len(self), self._methods)
        highs = firsts + lower.reshape(-1, self._methods).argmax(axis=1)
        lows = firsts + upper.reshape(-1, self._methods).argmin(axis=1)
        return tuple(
            (name, _disagreement(methods[[low, high]], size[[low, high]]))
            for name, low, high in zip(self._names, lows, highs, strict=True)
            if lower[high] > upper[low]
        )

    def flat_columns(self) -> dict[str, Any]:
        """Every field but `replicates` and `details`."""
        return self.columns

    def cells(self, row: Estimate) -> Sequence[str]:
        numbers = (number(getattr(row, name)) for name in _SHOWN)
        return row.sample or "", row.method, f"{row.observed:,}", *numbers, row.status

    def _notices(self) -> list[str]:
        bounds = dict.fromkeys(str(r.method) for _, r in self._parts if r.method.lower_bound)
        lines = [f"Lower bounds: {', '.join(bounds)}."] if bounds else []
        return [*lines, *(f"Note [{printable(name)}] {note}" for name, note in self.notes[:3])]


def _disagreement(methods: Any, sizes: Any) -> Note:
    return Note(
        "disagreement",
        f"{methods[0]} gives {sizes[0]:,.0f} and {methods[1]} gives {sizes[1]:,.0f}, and their "
        "intervals do not overlap. So the assumptions of at least one are wrong for these data.",
        "Report ensemble if its status is ok, and otherwise the model that its note names.",
    )


def _joined_notes(results: Results) -> Any:
    # Rows with the same set of notes share one string.
    bits = (rows.astype(np.int64) << bit for bit, (rows, _) in enumerate(results.shared_notes))
    kinds = sum(bits, np.zeros(len(results.size), np.int64))
    _, first, inverse = np.unique(kinds, return_index=True, return_inverse=True)
    texts = [" | ".join(note for rows, note in results.shared_notes if rows[i]) for i in first]
    joined = np.array(texts, object)[inverse]
    for row in results.own_notes:
        joined[row] = " | ".join(results.notes(row))
    return joined
