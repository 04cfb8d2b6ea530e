"""What each column of a table holds, from the content of its first rows."""

import re
from collections import Counter
from copy import copy
from enum import Enum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from jaxest.data import Ints, distinct_rows
from jaxest.io.columns._styles import are_taxa
from jaxest.io.columns._totals import SUM, totals
from jaxest.io.text import (
    BLANK,
    LABEL,
    MISSING,
    WORD,
    Cells,
    TextTable,
    answer_code,
    are_answers,
    hints,
    is_nameless,
    says,
)

_DATE = re.compile(r"\d{1,4}[-/.](\d\d?|[A-Za-z]{3,9})[-/.]\d{2,4}([ T].*)?|\d\d?:\d\d(:\d\d)?")
_ROW_NAMES = ("", "X", "Unnamed: 0", "...1")
# With fewer rows, counts fall into these patterns by chance.
_FEWEST_IN_A_RUN, _FEWEST_IDS = 5, 8


class Holds(Enum):
    NOTHING = "nothing"
    CONSTANT = "one value"
    BINARY = "only 0 and 1"
    NUMBERING = "a numbering"
    IDENTIFIERS = "identifiers"
    DATES = "dates"
    MEASUREMENTS = "measurements"
    COUNTS = "whole numbers"
    LABELS = "labels that repeat"
    NAMES = "a name for each row"


def is_numbering(values: Ints) -> bool:
    """Whether whole numbers count the rows: in order, or in any order if there are many."""
    if len(values) < _FEWEST_IN_A_RUN or values.min() < 0:
        return False
    if (np.diff(values) == 1).all():
        return True
    span = int(values.max() - values.min()) + 1
    if len(values) < _FEWEST_IDS or span > 3 * len(values):
        return False
    rises = len(values) >= 12 and (np.diff(values) > 0).all()
    return bool(rises or span == len(values) == len(np.unique(values)))


def are_rounded_percentages(values: Ints) -> bool:
    """Cover is judged by eye, to the nearest 5%."""
    large = values[values > 4]
    is_wide = len(large) >= 10 and 20 <= large.max() <= 100
    return bool(is_wide and np.mean(large % 5 == 0) > 0.8)


def are_years(values: Ints) -> bool:
    return len(values) > 1 and bool(values.min() >= 1850 and values.max() <= 2100)


class Column:
    """The first cells of a column, and what they look like."""

    def __init__(self, name: str, cells: Cells, codes: Ints, is_binary: bool) -> None:
        self.name, self._cells, self.codes, self.is_binary = name, cells, codes, is_binary
        spellings, times = np.unique(cells.codes, return_counts=True)
        counted = zip(map(cells.texts.__getitem__, spellings.tolist()), times.tolist(), strict=True)
        self.times = Counter({text: n for text, n in counted if not is_nameless(text)})
        self.filled, self.distinct = self.times.total(), len(self.times)
        self.values = codes[codes >= 0]
        self.is_numeric = bool(_mostly_numbers(codes))

    @cached_property
    def texts(self) -> list[str]:
        return self._cells.column(0)

    @property
    def repeats(self) -> bool:
        return self.distinct < self.filled

    @cached_property
    def holds(self) -> Holds:
        if not self.filled:
            return Holds.NOTHING
        if self.is_binary:
            return Holds.BINARY
        if self.share(_DATE) > 0.8:
            return Holds.DATES
        if not self.is_numeric:
            repeated = Holds.LABELS if self.distinct > 1 else Holds.CONSTANT
            return repeated if self.repeats else Holds.NAMES
        # One bad cell is a fault in a column of counts, and does not make it something else.
        if np.count_nonzero(self.codes < MISSING) > max(1, 0.1 * self.filled):
            return Holds.MEASUREMENTS
        if is_numbering(self.values):
            return Holds.NUMBERING
        if are_years(self.values) and len(self.values) > 2 and not says(self.name, *LABEL):
            return Holds.DATES
        return Holds.IDENTIFIERS if self._are_identifiers() else Holds.COUNTS

    def _are_identifiers(self) -> bool:
        """Counts crowd at their lower end. Tags are all large, and spread evenly."""
        if len(self.values) < _FEWEST_IDS:
            return False
        if self.share(re.compile(r"0\d+")) > 0.05:
            return True
        low, middle, high = np.quantile(self.values, [0, 0.5, 1])
        return bool(low >= 100 and high <= 10 * low and middle - low > 0.2 * (high - low))

    @cached_property
    def is_long_tailed(self) -> bool:
        """Whether the numbers are as counts of classes are: many of the least, and a few large."""
        seen = self.values[self.values > 0]
        if self.holds != Holds.COUNTS or len(seen) < 4 or seen.min() > 2:
            return False
        low, middle, high = np.quantile(seen, [0, 0.5, 1])
        return bool(middle - low <= 0.3 * (high - low) and high > 2)

    def share(self, pattern: re.Pattern[str]) -> float:
        """Of the first distinct cells, the share that match."""
        some = list(self.times)[:200]
        return sum(bool(pattern.fullmatch(text)) for text in some) / max(len(some), 1)


def _mostly_numbers(codes: Ints) -> NDArray[np.bool_]:
    words = np.count_nonzero(codes == WORD, axis=0)
    numbers = np.count_nonzero((codes != BLANK) & (codes != MISSING), axis=0) - words
    return numbers >= np.maximum(words, 1)


class Profile:
    """A table with its columns described. A wide table's are looked at closely only on demand.

    Attributes:
        head: the first rows, less the totals that close a short table.
        codes: the count in each of those cells, or a negative code.
        columns: those that are neither blank, dropped nor `aside`.
        aside: those of a small table that stands to the right, beyond a blank column.
    """

    def __init__(self, table: TextTable) -> None:
        self.table, self._columns = table, dict[int, Column]()
        codes = table.head.mapped(table.count)
        rows = slice(len(codes) - _closing_rows(table.head, codes) * table.is_short)
        self.head, self.codes = table.head.rows(rows), codes[rows]
        self.is_numeric: list[bool] = _mostly_numbers(self.codes).tolist()
        self.has_words: list[bool] = (self.codes == WORD).any(axis=0).tolist()
        filled = codes != BLANK
        used = [x or bool(table.name(c)) for c, x in enumerate(filled.any(axis=0).tolist())]
        tall = np.flatnonzero(filled[len(codes) // 2 :].any(axis=0)).max(initial=0)
        gap = next((c for c in range(tall + 1, table.width) if not used[c]), table.width)
        self.aside = [c for c in range(gap, table.width) if used[c] and len(codes) > _FEWEST_IDS]
        if self.aside and not self._is_another_table(self.aside):
            self.aside = []
        unused = table.hidden.union(self.aside)
        self.columns = [c for c in range(table.width) if used[c] and c not in unused]

    def _is_another_table(self, columns: list[int]) -> bool:
        """Whether they have a header and labels of their own, as more of the counts would not."""
        first, name = columns[0], self.table.name
        earlier = set(map(name, range(first)))
        is_continued = all(name(c) and name(c) in earlier for c in columns)
        is_labelled = self[first].filled >= max(self[c].filled for c in columns)
        return (
            self.is_text(first) and not self.is_binary[first] and is_labelled and not is_continued
        )

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, c: int) -> Column:
        if c not in self._columns:
            name, cells = self.table.name(c), self.head.columns([c])
            self._columns[c] = Column(name, cells, self.codes[:, c], self.is_binary[c])
        return self._columns[c]

    @cached_property
    def answers(self) -> Ints:
        """As `codes`, where yes or a cross is 1."""
        return self.head.mapped(answer_code) if any(self.has_words) else self.codes

    @cached_property
    def is_binary(self) -> list[bool]:
        """For each column, whether it has only 0 and 1, yes and no, or crosses and blanks."""
        codes = self.answers
        fits = (((codes >= MISSING) & (codes <= 1)).all(axis=0) & (codes >= 0).any(axis=0)).tolist()
        for c in np.flatnonzero(np.logical_and(fits, self.has_words)).tolist():
            words = set(self.head.column(c))
            fits[c] = are_answers(words) and (1 in codes[:, c] or max(map(len, words)) > 1)
        return fits

    def over(self, table: TextTable) -> "Profile":
        """The same judgement of the columns, for some of the rows."""
        other = copy(self)
        other.table = table
        return other

    def is_text(self, c: int) -> bool:
        return self.has_words[c] and not self.is_numeric[c]

    @cached_property
    def numeric(self) -> list[int]:
        return [c for c in self.columns if self.is_numeric[c]]

    @cached_property
    def textual(self) -> list[int]:
        return [c for c in self.columns if self.is_text(c)]

    @cached_property
    def sums(self) -> dict[int, range]:
        """The columns that are the sum of others, and the places of those among the `numeric`."""
        lines = self.codes[:400, self.numeric].T
        is_fact = (lines < MISSING).any(axis=1)
        found = totals(lines, is_fact, is_fact & False, (0, len(lines))) if lines.size else {}
        return {self.numeric[k]: total.parts for k, total in found.items() if total.kind == SUM}

    def says(self, c: int, *signs: str) -> bool:
        return says(self.table.name(c), *signs)

    def names_species(self, c: int) -> bool:
        return self.is_text(c) and (self.says(c, "species") or are_taxa(list(self[c].times)))

    def hints(self, c: int, *signs: str) -> bool:
        return hints(self.table.name(c), *signs)

    def numbers_rows(self, c: int) -> bool:
        """Whether a column is the unnamed row number that R and pandas write."""
        if c != self.columns[0] or self.table.name(c) not in _ROW_NAMES:
            return False
        codes = self.codes[:, c]
        return bool(codes[0] in (0, 1) and (np.diff(codes) == 1).all())

    def is_row_names(self, c: int) -> bool:
        """Whether a column is the index that R and pandas write first, numbered or not."""
        if not self.table.header or c != self.columns[0]:
            return False
        return not self.table.name(c) or (len(self) > 1 and self.numbers_rows(c))

    def are_distinct(self, columns: list[int]) -> bool:
        """Whether no two rows agree in all these columns."""
        return self.combinations(columns) == len(self)

    def combinations(self, columns: list[int]) -> int:
        """The number of rows that differ in these columns."""
        return len(distinct_rows(self.head.codes[:, columns].astype(np.int64))[0])


def _closing_rows(head: Cells, codes: Ints) -> int:
    """How many of the last rows sum up the others, so that they tell nothing of a column."""
    for rows in range(min(4, len(codes) - 1), 0, -1):
        label = next(filter(None, head.row(len(codes) - rows)[:5]), "")
        above, row = np.maximum(codes[:-rows], 0), codes[-rows]
        is_sum = (row == above.sum(axis=0)) & (np.count_nonzero(above, axis=0) > 3)
        if says(label, "total", "summary") or is_sum.sum() >= max(2, 0.7 * (row > 3).sum()):
            return rows
    return 0
