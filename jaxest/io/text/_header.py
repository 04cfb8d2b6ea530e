"""Which of a file's first lines are titles, which name the columns, and where the rows begin."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import pairwise, zip_longest
from typing import NamedTuple

import numpy as np

from jaxest.io.text._lines import ONE_COLUMN, Row, cells_of, is_comment
from jaxest.io.text._numbers import BLANK, MISSING, WORD, count_code
from jaxest.io.text._words import CLASS, LABEL, SAMPLE, plain, says

TITLE_ROWS = 30
_COLUMNS_WEIGHED = 300
# Columns seldom all have names such as these.
_WORDY = re.compile(r".*[,;(].*|(\S+ ){3}.*|[A-Z][a-z]+ [a-z]+(a|us|um|is|ae|i)")
_UNIT = re.compile(r"|[-–]|[(\[].{,12}[)\]]|%|°.|[kcmµ]?[mgl][²³23]?|ha|[hsdn]|min|ind(/.{,4})?")


class Top(NamedTuple):
    """The columns' names if any, the row on which the data begin, and the titles above."""

    names: list[str] | None
    first: int
    titles: int
    header_rows: int = 1


def find_top(
    rows: Sequence[Row], lines: Sequence[str], separator: str, wanted: Collection[str]
) -> Top:
    """`rows` are those of `lines` that are neither blank nor comments. `wanted` are known names."""
    shape = _Shape(rows, separator)
    top = shape.top()
    # Above words alone, what passed for the header may be the first row.
    first = top.first - (top.names is not None and not shape.numeric.any())
    is_open = top.names is None or not shape.numeric.any() or "" in top.names[1:]
    above = lines[: rows[first].line - 1] if is_open and top.first < len(rows) else []
    if names := _commented(above, shape, first):
        top = Top(names, first, first)
    if top.names and top.first + 1 < len(rows) and shape.are_units(top.first):
        top = top._replace(first=top.first + 1, header_rows=top.header_rows + 1)
    words = set(map(plain, wanted))
    if not words <= set(map(plain, top.names or ())):
        for index, row in enumerate(rows[:TITLE_ROWS]):
            cells = lines[row.line - 1].split() if separator == " " else row.cells
            if words <= set(map(plain, cells)):
                return Top(shape.fitted(row.cells, index + 1) or cells, index + 1, index)
    return top


class _Shape:
    """Where the first rows have words and where numbers."""

    def __init__(self, rows: Sequence[Row], separator: str) -> None:
        self.rows, self.separator = [row.cells for row in rows], separator
        self.lines = [row.line for row in rows]
        width = min(max(map(len, self.rows)), _COLUMNS_WEIGHED)
        known = {text: count_code(text) for cells in self.rows for text in cells[:width]}
        codes = np.full((len(rows), width), BLANK)
        for index, cells in enumerate(self.rows):
            codes[index, : len(cells)] = [known[text] for text in cells[:width]]
        self.words, self.values = codes == WORD, (codes != WORD) & (codes != BLANK)
        numbers = self.values & (codes != MISSING)
        start = min(max(numbers.any(axis=1).argmax(), len(rows) // 3), TITLE_ROWS)
        start = start if numbers[start:].any() else len(rows) // 3
        self.numeric = numbers[start:].sum(axis=0) >= np.maximum(self.words[start:].sum(axis=0), 1)
        self.named = self.words[:, self.numeric].sum(axis=1)
        self.valued = self.values[:, self.numeric].sum(axis=1)
        self.margin = int((codes != BLANK).any(axis=0).argmax())  # The blank columns on the left.
        self.filled = (codes != BLANK).sum(axis=1)
        self.usual = _commonest(self.filled[start:].tolist())

    def top(self) -> Top:
        if not self.numeric.any():
            return self._above_words()
        header = self._naming_rows()
        first = header[-1] + 1 if header else self._first_with_values()
        valued = first + int(np.argmax(np.append(self.valued[first : first + 4], 0) > 0))
        is_next = valued == first or says(self.rows[valued][0], *CLASS)
        if is_next and valued + 1 < len(self.rows) and self._is_numbered_header(valued, header):
            header, first = [*header[-1:], valued], valued + 1
        if not header:
            return Top(None, first, first)
        above = header[-2] if len(header) > 1 else header[-1] - 1
        lower = self.fitted(self.rows[header[-1]], first)
        names = self._with_upper(lower, above) if lower and above >= 0 else lower
        used = 0 if names is None else 1 + (names != lower)
        return Top(names, first, first - used, used)

    def are_units(self, index: int) -> bool:
        """Whether a row gives units, or dashes for none, and has no label as data would."""
        cells = self.rows[index]
        in_text = [x for x, numeric in zip(cells, self.numeric, strict=False) if not numeric]
        are_short = self.numeric.any() and all(map(_UNIT.fullmatch, cells))
        return are_short and all(x in ("", "-") for x in in_text)

    def _is_like_the_next(self, index: int) -> bool:
        """Whether a row's label is numbered as that of the row below is, such as gene1."""
        own, below = (re.sub(r"\d+", "9", row[0]) for row in [*self.rows[index:], [""]][:2])
        return own == below and "9" in own and not self.numeric[0]

    def _first_with_values(self) -> int:
        """With no header, a row that could be faulty data is not skipped."""
        first = int((self.valued > 0).argmax())
        while first and (
            self._is_like_the_next(first - 1)
            or (self.filled[first - 1] >= max(self.usual, 2) and not self.named[first - 1])
        ):
            first -= 1
        return first

    def _above_words(self) -> Top:
        widest = self.filled[: 2 * TITLE_ROWS].max()
        least = max(min(widest, 2), 0.6 * widest if widest <= 2 * self.usual else self.usual)
        first = int((self.filled >= least).argmax())
        cells = self.rows[first]
        is_header = len(cells) > 1 and not self._recurs(first)
        is_header &= any(map(says, cells)) or not all(map(_WORDY.fullmatch, cells))
        # Ids have digits, and their name has none.
        if len(cells) == 1 and len(self.rows) > first + 3:
            with_digits = [bool(re.search(r"\d", row[0])) for row in self.rows[first:]]
            is_header = not with_digits[0] and all(with_digits[1:])
        if len(self.rows) > first + 1 and (is_header or says(cells[0])):
            lower = self.fitted(cells, first + 1) or cells
            names = self._with_upper(lower, first - 1) if first else lower
            return Top(names, first + 1, first - (names != lower), 1 + (names != lower))
        if len(cells) == 1:  # A title may stand above the one name.
            named = [i for i, row in enumerate(self.rows[1:4], 1) if says(row[0], *LABEL)]
            if named and not self._recurs(named[0]) and len(self.rows) > named[0] + 1:
                return Top(self.rows[named[0]], named[0] + 1, named[0])
        return Top(cells, first + 1, first) if _is_known(cells) else Top(None, first, first)

    def _naming_rows(self) -> list[int]:
        """The rows in a run that have words above the columns of numbers."""
        columns, data_rows = int(self.numeric.sum()), 0
        found: list[int] = []
        for index, cells in enumerate(self.rows[: TITLE_ROWS + 1]):
            named, valued = self.named[index], self.valued[index]
            is_naming = 2 * named >= columns and named > valued
            is_naming |= bool(named) and len(set(cells)) == len(cells) > named + 2 and not found
            is_full = len(cells) >= self._width(index + 1) - 1 and (valued or named > 0)
            is_title = self.usual > 2 and self.filled[index] <= self.usual / 2 and not is_full
            if not is_naming or is_title or self._is_like_the_next(index):
                if found and (valued or self._is_settled(found[-1])):
                    break
                data_rows += bool(valued and self.filled[index] >= self.usual and not named)
            elif found and (self.are_units(index) or self._may_be_data(index, found[-1])):
                break
            elif not data_rows or (_is_known(cells) and data_rows < 2) or named == columns > 2:
                found.append(index)
        while len(found) > 1 and found[-2] != found[-1] - 1:
            del found[-2]
        if found and not self._is_settled(found[-1]) and not self.valued[found[-1] + 1 :][:1].any():
            return found if self.fitted(self.rows[found[-1]], found[-1] + 1) else []
        return found

    def _is_settled(self, index: int) -> bool:
        """Whether a row of names is as wide as the table, so that no title follows it."""
        return len(self.rows[index]) >= max(self._width(index + 1), 2)

    def _may_be_data(self, index: int, header: int) -> bool:
        """Whether words below a row of names are a faulty row, rather than more names."""
        cells, names = self.rows[index], self.rows[header]
        if self.fitted(names, index + 1) is None or _is_known(cells):
            return False
        if self.valued[index] > self.named[index] or self._recurs(index, ~self.numeric):
            return True
        few = self.numeric.sum() < 3 and "" not in names[1:]
        return bool(few and len(names) == len(cells) and (_is_known(names) or len(names) > 3))

    def _recurs(self, index: int, among: np.ndarray | None = None) -> bool:
        """Whether a word of this row stands in the same column further down."""
        cells = self.rows[index]
        others = [row for row in self.rows[index + 1 :] if row != cells or len(row) == 1]
        columns = np.flatnonzero(self.words[index] & (True if among is None else among))
        return any(row[c : c + 1] == [cells[c]] for row in others for c in columns.tolist())

    def _is_numbered_header(self, index: int, above: list[int]) -> bool:
        """Whether a row of numbers names the columns, as in ``plot,1,2,3`` or ``2019,2020``."""
        cells, *below = (row[self.margin :] or [""] for row in self.rows[index:])
        if above:
            upper = self.rows[above[-1]][self.margin :]
            # Merged cells name the groups, and this row their members.
            if upper[1:].count("") >= max(1, len(upper) / 4):
                return says(cells[0], *LABEL, *SAMPLE) or not (upper[0] and cells[0])
            if len(set(upper)) < len(upper):
                return says(cells[0], *LABEL, *SAMPLE)
            return says(cells[0], *CLASS) and not upper[0]
        if says(cells[0], *LABEL, *SAMPLE, "count") and len(cells) > 1:
            return True
        numbers = [int(text) for text in cells if text.isdecimal() and len(text) < 10]
        # The numbers of visits may start again, for each site or year.
        steps = sum(b == a + 1 > 1 for a, b in pairwise(numbers))
        if len(cells) < 2 or (len(set(cells)) < len(cells) and steps < max(0.4 * len(cells), 3)):
            return False
        if not cells[0] and all(row[0] for row in below):
            return len(cells) > 2 or cells[1] == "0"
        are_binary = [all(x[c:][:1] in (["0"], ["1"]) for x in below) for c in range(len(cells))]
        odd = [text not in ("0", "1") for text in cells]
        if np.logical_and(odd, are_binary).sum() > 1 and not self.words[index:].any():
            return True
        is_run = len(numbers) > 4 and all(b == a + 1 for a, b in pairwise(numbers))
        are_years = len(numbers) > 1 and all(1900 <= a < b <= 2100 for a, b in pairwise(numbers))
        are_years = are_years and numbers[1] - numbers[0] <= 10
        return not self.numeric[self.margin] and (is_run or are_years)

    def _width(self, first: int) -> int:
        return _commonest([len(cells) for cells in self.rows[first:]] or [0])

    def fitted(self, names: list[str], first: int) -> list[str] | None:
        """The names of the columns, or None if the row above the data is only a title."""
        width = self._width(first)
        if len(names) == width or not width or (len(names) > width and self.separator != " "):
            return names
        # R's write.table gives the row names no header cell.
        if len(names) == width - 1 and (width > 2 or names == ["x"]):
            return ["", *names]
        if self.separator != " " and len(names) > max(2, width / 2):
            return [*names, *[""] * (width - len(names))]
        return None

    def _with_upper(self, lower: list[str], index: int) -> list[str]:
        """The names of a header of two rows, if the lower does not tell the columns apart."""
        upper = self.rows[index]
        filled = list(filter(None, lower))
        repeats = len(set(filled)) < len(filled)
        fills_gap = any(a and not b for a, b in zip_longest(upper, lower))
        is_title = sum(map(bool, upper)) < 2 or len(upper) > max(map(len, self.rows[index + 1 :]))
        is_apart = self.separator == " " or self.lines[index + 1] > self.lines[index] + 1
        if is_title or not (repeats or (fills_gap and not is_apart)):
            return lower
        if not repeats:
            return [b or a for a, b in zip_longest(upper, lower, fillvalue="")]
        pairs = list(zip_longest(upper, lower, fillvalue=""))
        own = [a or b for a, b in pairs]
        if "" not in upper[1:] and len(upper) >= len(lower) and len(set(own)) == len(own):
            return [lower[0] if says(lower[0]) else own[0], *own[1:]]
        # A merged cell has its text in its first column.
        spread: list[str] = []
        for name, _ in pairs:
            spread.append(name or (spread[-1] if spread else ""))
        times = Counter(lower)
        return [
            b if a == b or (times[b] == 1 and says(b)) else f"{a} {b}".strip()
            for a, (_, b) in zip(spread, pairs, strict=True)
        ]


def _commonest(values: list[int]) -> int:
    times = Counter(values)
    return max(times, key=lambda value: (times[value], value))


def _is_known(names: Sequence[str]) -> bool:
    return all(says(name) and not says(name, "total", "summary") for name in names if name)


def _commented(above: Sequence[str], shape: _Shape, first: int) -> list[str] | None:
    """The header that QIIME, ``numpy.savetxt`` and others write as a comment."""
    lines = [line for line in above if line.strip(" \t,;") and not line.startswith("#q2:")]
    for line in reversed(lines[-TITLE_ROWS:]):
        if not is_comment(line):
            break
        line = re.sub(r"(?i)^(OTU|Feature|ASV) ID", r"\1_ID", line.lstrip("# \t"))
        names = cells_of(line, shape.separator)
        has_marks = shape.separator not in (" ", ONE_COLUMN) and len(names) > 1
        is_labelled = bool(names) and says(names[0], *LABEL, *SAMPLE)
        is_wide = has_marks and (shape.separator == "\t" or len(names) > 2)
        is_row = any(name.isdecimal() for name in names) and not is_labelled
        mostly = len(names) > 2 and 2 * sum(map(says, names)) > len(names)
        usual = _is_known(names) or mostly
        usual |= is_labelled and (has_marks or names[0].endswith("_ID"))
        if names and (usual or is_wide) and not is_row and (fit := shape.fitted(names, first)):
            return fit
    return None
