"""A finished sweep."""

from __future__ import annotations

import csv
import io
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxest.common import InputError, Rows, number, optional
from jaxest.data import Arrays
from jaxest.simulate._design import Part, parts
from jaxest.simulate._folder import Folder, Memory
from jaxest.simulate._scores import score

if TYPE_CHECKING:
    from pandas import DataFrame

_TEXTS = ("setting", "method", "status", "interval")
_SCORES, _SHARES = ("median", "bias", "rmse", "mad", "width"), ("coverage", "lower_coverage")
_WHOLE = ("size", "dataset", "observed")


class SweepResults(Rows[dict[str, Any]]):
    """The result on every data set of a sweep. As a sequence, it is the rows of `summary`.

    A row of `summary` has the `setting`, the true `size` N, the `method`, and:

    - `median`: of the estimates, infinite ones included.
    - `mad`: their median distance from that median, unscaled, as in Kuhnert et al. (2008).
    - `bias`, `rmse`: over the finite estimates, so read them with `infinite`.
    - `coverage`, `lower_coverage`: the share of all data sets whose status is ok and whose
      interval, or one-sided limit, holds N. A failed fit earns none.
    - `width`: the median of upper - lower, where the status is ok.
    - `failed`, `infinite`, `datasets`: the numbers that are not ok, that are infinite, and that
      were drawn.

    A failed fit that still has a number counts with it, and a score with nothing to average is NaN.
    `median_se`, `bias_se` and so on are Monte Carlo errors. Those of medians come from the
    neighbouring order statistics, and run large with few data sets: `mad_se` by about 40% with ten.
    """

    headings = ("setting", "size", "method", *_SCORES, *_SHARES, "failed")
    _preview = sys.maxsize

    def __init__(self, store: Memory) -> None:
        self._store = store

    @property
    def design(self) -> dict[str, Any]:
        """The settings, sizes, methods, data sets, replicates, level and seed, as stored."""
        return self._store.record

    @cached_property
    def summary(self) -> list[dict[str, Any]]:
        """A row for each setting, size and method. `pandas.DataFrame` takes it as it is."""
        design, rows = self.design, []
        for (setting, size, method), cell in groupby(parts(design), lambda part: part[:3]):
            rows.append(
                {
                    "setting": design["settings"][setting]["name"],
                    "size": design["sizes"][size],
                    "method": design["methods"][method],
                    **score(design["sizes"][size], self._columns(cell)),
                }
            )
        return rows

    def to_pandas(self) -> DataFrame:
        """A DataFrame with a row for each data set and method."""
        pandas = optional("pandas", "pandas", "to_pandas")
        cells = groupby(parts(self.design), lambda part: part[:3])
        frames = [pandas.DataFrame(self._columns(cell)) for _, cell in cells]
        return pandas.concat(frames, ignore_index=True).astype(dict.fromkeys(_WHOLE, "int64"))

    def _csv(self, chosen: Iterable[Part]) -> Iterator[str]:
        """The parts as one table, a piece at a time."""
        for position, part in enumerate(chosen):
            if (text := self._store.read(part)) is None:
                raise InputError(
                    f"The sweep is not finished: part {part.name} is missing or damaged. Run the "
                    "same sweep again to resume it."
                )
            yield text.partition("\n")[2] if position else text

    def _columns(self, chosen: Iterable[Part]) -> Arrays:
        head, *rows = csv.reader(io.StringIO("".join(self._csv(chosen))))
        return {
            name: np.array(cells if name in _TEXTS else [float(c or "nan") for c in cells])
            for name, cells in zip(head, zip(*rows, strict=True), strict=True)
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
            *(number(row[name]) for name in _SCORES),
            *(f"{row[name]:.2f}" for name in _SHARES),
            str(row["failed"]),
        )


def load(folder: str | os.PathLike[str]) -> SweepResults:
    """The results that a sweep left in its folder."""
    return SweepResults(Folder.open(Path(folder)))
