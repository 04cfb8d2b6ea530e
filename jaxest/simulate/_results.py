"""A finished sweep."""

from __future__ import annotations

import csv
import io
import json
import os
import sys
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxest.common import InputError, Rows, number, optional, unknown
from jaxest.data import Arrays, integer
from jaxest.io import csv_lines, rows_as_csv
from jaxest.populations import Setting
from jaxest.simulate._design import digest
from jaxest.simulate._folder import Folder, Memory
from jaxest.simulate._growth import first_on_device, stored_setting
from jaxest.simulate._parts import Cell, all_contents, cells, contents, recorded_targets
from jaxest.simulate._scores import score
from jaxest.simulate._targets import SIZE
from jaxest.simulate._tasks import COLUMNS, Source

if TYPE_CHECKING:
    from pandas import DataFrame

_TEXTS = ("setting", "method", "status", "interval", "target", "notes")
_SCORES, _SHARES = ("median", "bias", "rmse", "mad", "width"), ("coverage", "lower_coverage")
_UNDO = " To give up the extension, use --undo (simulate.undo)."
_WHOLE = ("size", "dataset", "observed")
_UNSCORED = {*_WHOLE, "setting", "method", "se"}
SUMMARY_FIELDS = {
    *("setting", "size", "method", "target", "truth", "failed", "infinite", "datasets"),
    *("notes", "note_counts", "status"),  # `Rows` gives two of these a meaning.
    *(name + ending for name in (*_SCORES, *_SHARES) for ending in ("", "_se")),
}


class SweepResults(Rows[dict[str, Any]]):
    """The result on every data set of a sweep. As a sequence, it is the rows of `summary`.

    A row of `summary` has the `setting`, its tags, the true `size`, the `method`, and:

    - `target`, `truth`: what is estimated, and the median of its true values.
    - `median`: of the estimates, infinite ones included.
    - `mad`: their median distance from that median, unscaled, as in Kuhnert et al. (2008).
    - `bias`, `rmse`: over the finite estimates, so read them with `infinite`.
    - `coverage`, `lower_coverage`: the share of all data sets whose status is ok and whose
      interval, or one-sided limit, holds their truth. A failed fit earns none.
    - `width`: the median of upper - lower, where the status is ok.
    - `failed`, `infinite`, `datasets`: the numbers that are not ok, that are infinite, and that
      were drawn.
    - `note_counts`: the codes of the notes, each with the number of data sets that have it.

    A failed fit that still has a number counts with it, and a score with nothing to average is NaN.
    `median_se`, `bias_se` and so on are Monte Carlo errors. Those of medians come from the
    neighbouring order statistics, and run large with few data sets: `mad_se` by about 40% with ten.
    """

    _preview = sys.maxsize
    _summary: list[dict[str, Any]] | None = None
    _settings: Sequence[Setting] = ()

    def __init__(self, store: Memory, settings: Sequence[Setting] = ()) -> None:
        self._store, self._settings = store, settings

    def __getstate__(self) -> dict[str, Any]:
        return {"_store": self._store, "_summary": self._summary}  # A function may not pickle.

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._store, self._summary = state["_store"], state.get("_summary")
        if rows := state.get("summary"):  # As an earlier release scored them.
            more = {"target": SIZE, "note_counts": ""}
            self._summary = [{**row, **more, "truth": float(row["size"])} for row in rows]

    @property
    def headings(self) -> tuple[str, ...]:  # type: ignore[override]
        target = ("target", "truth") if "targets" in self.design else ()
        return "setting", "size", "method", *target, *_SCORES, *_SHARES, "failed"

    @property
    def design(self) -> dict[str, Any]:
        """The settings, sizes, methods, data sets, replicates, level and seed, as stored."""
        return self._store.record

    @property
    def summary(self) -> list[dict[str, Any]]:
        """A row for each setting, size, method and target. `pandas.DataFrame` takes it as it is."""
        if self._summary is None:
            self._summary = [
                row for cell in cells(self.design) for row in self._scored(cell, self._text(cell))
            ]
        return self._summary

    def to_pandas(self) -> DataFrame:
        """A DataFrame with a row for each data set, method and target.

        `notes` has their codes. Rows that a folder of version 1 to 4 stored have none.
        """
        pandas, names = optional("pandas", "pandas", "to_pandas"), self._store.columns
        frames = [pandas.DataFrame(_columns(self._text(x), names)) for x in cells(self.design)]
        return pandas.concat(frames, ignore_index=True).astype(dict.fromkeys(_WHOLE, "int64"))

    def data(self, setting: str | Setting, size: int, number: int) -> Any:
        """One of the data sets, drawn again. With covariates, it is the register.

        Args:
            setting: its name. After `load`, one that has code of your own must be given whole.
            size: one of the sweep's.
            number: as in the column `dataset`, from 0.
        """
        design, size = self.design, integer(size, "size", 1)
        number = integer(number, "number", 0, design["datasets"] - 1)
        name = getattr(setting, "name", getattr(setting, "__name__", setting))
        names = [each["name"] for each in design["settings"]]
        if name not in names:
            raise unknown("setting", name, names)
        if size not in design["sizes"]:
            raise InputError(f"The sweep has the sizes {design['sizes']}, not {size}.")
        cell = names.index(name), design["sizes"].index(size)
        if isinstance(setting, str):
            own = self._settings[cell[0]] if self._settings else stored_setting(design, setting)
        else:
            own = setting if isinstance(setting, Setting) else Setting(str(name), setting)
        source = Source(own, size, design["seed"], first_on_device(design))
        (case,), seen = source.cases(range(number, number + 1)), self._observed(cell, number)
        draws = design.get("draws", {}).get(name)
        is_same = json.loads(json.dumps(own._record())) == design["settings"][cell[0]]
        is_same &= not draws or draws[cell[1]] == digest(own, size)
        if not is_same or (seen and case.data.observed not in seen):
            raise InputError(
                f"{name} no longer draws the data that the sweep used. Either the setting has "
                "changed, or these are other versions of jaxest, JAX or NumPy."
            )
        return case.given

    def _observed(self, cell: Cell, number: int) -> set[float]:
        """The classes seen in that data set, by each of the rows that are stored."""
        methods, found = range(len(self.design["methods"])), set[float]()
        for each in (x for m in methods for x in contents(self._store.stages, (*cell, m))):
            if number in each.numbers and (text := self._store.read(each.part)):
                rows = csv.DictReader(io.StringIO(text))
                found |= {float(row["observed"]) for row in rows if int(row["dataset"]) == number}
        return found

    def _save(self) -> None:
        if isinstance(self._store, Folder):
            self._store.save("results.csv", self._csv())
            self._store.save("summary.csv", [rows_as_csv(self.summary)])

    def _csv(self) -> Iterator[str]:
        """All rows as one table, a piece at a time. It scores them on the way."""
        yield from csv_lines([self._store.columns])
        summary: list[dict[str, Any]] = []
        for cell in cells(self.design):
            yield (text := self._text(cell))
            summary += self._scored(cell, text)
        self._summary = summary

    def _text(self, cell: Cell) -> str:
        """The rows of one setting, size and method, without a header."""
        texts = []
        for each in contents(self._store.stages, cell):
            if (text := self._store.read(each.part)) is None:
                raise InputError(
                    f"The sweep is not finished: part {each.part.name} is missing or damaged. Run "
                    "the same sweep again to resume it." + _UNDO * bool(each.part.stage)
                )
            head, _, rows = text.partition("\n")
            if head != ",".join(self._store.columns):  # It was stored before an extension.
                rows = rows.replace("\n", f",{SIZE},{float(self.design['sizes'][cell[1]])},\n")
            texts.append(rows)
        return "".join(texts)

    def _scored(self, cell: Cell, text: str) -> Iterator[dict[str, Any]]:
        design, names = self.design, self._store.columns
        columns, size = _columns(text, names, _UNSCORED), design["sizes"][cell[1]]
        tags = dict.fromkeys(tag for each in design["settings"] for tag in each.get("tags", ()))
        setting = design["settings"][cell[0]]
        for target in recorded_targets(design, cell[2]):
            rows = columns["target"] == target if names == COLUMNS else slice(None)
            own = {name: column[rows] for name, column in columns.items()}
            truths, codes = own.get("truth", size), " ".join(own.get("notes", ())).split()
            yield {
                "setting": setting["name"],
                "size": size,
                "method": design["methods"][cell[2]],
                **score(truths, own),
                "target": target,
                "truth": float(np.median(truths)),
                "note_counts": " ".join(f"{code}:{n}" for code, n in Counter(codes).most_common()),
                **(tags | setting.get("tags", {})),
            }

    def __len__(self) -> int:
        return len(self.summary)

    def _at(self, position: int) -> dict[str, Any]:
        return self.summary[position]

    @property
    def columns(self) -> Arrays:  # type: ignore[override]
        """Each field of `summary` as an array."""
        return {name: np.array([row[name] for row in self]) for name in self[0]}

    def cells(self, row: dict[str, Any]) -> Sequence[str]:
        return (
            row["setting"],
            f"{row['size']:,}",
            row["method"],
            *((row["target"], number(row["truth"])) if "targets" in self.design else ()),
            *(number(row[name]) for name in _SCORES),
            *("n/a" if np.isnan(row[name]) else f"{row[name]:.2f}" for name in _SHARES),
            str(row["failed"]),
        )


def _columns(text: str, names: Iterable[str], left_out: Container[str] = ()) -> Arrays:
    def converted(name: str, own: Sequence[str]) -> np.ndarray:
        if name in _TEXTS:
            return np.array(own, object)
        return np.fromiter(map(float, [c or "nan" for c in own] if "" in own else own), float)

    columns = zip(names, zip(*csv.reader(io.StringIO(text)), strict=True), strict=True)
    return {name: converted(name, own) for name, own in columns if name not in left_out}


def load(folder: str | os.PathLike[str]) -> SweepResults:
    """The results that a sweep left in its folder."""
    return SweepResults(Folder.open(Path(folder)))


def undo(folder: str | os.PathLike[str]) -> SweepResults:
    """Give up an extension that is not finished: delete its rows, and open the earlier sweep."""
    found = Folder.open(Path(folder))
    last = [x.part for x in all_contents(found.stages) if x.part.stage == len(found.earlier)]
    if not found.earlier or all(map(found.read, last)):
        raise InputError(f"{folder} has no unfinished extension to give up.")
    found.delete(last)  # First, so that no later extension can meet them.
    results = SweepResults(Folder.begin(found.path, found.earlier[-1], found.earlier[:-1]))
    with suppress(InputError):  # That may be unfinished too.
        results._save()
    return results
