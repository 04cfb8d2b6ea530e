"""Which columns or rows of a table of counts are something else: a total, a number, a depth.

The counts are one block, and such facts stand at its edges. Each line collects points of evidence
from its content, from its name, and from where it stands.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from jaxest.data import Floats, Ints
from jaxest.io.columns._profile import are_years, is_numbering
from jaxest.io.columns._styles import Likeness
from jaxest.io.columns._totals import Total, totals
from jaxest.io.columns._weights import Line
from jaxest.io.text import BLANK, FRACTION, INVALID, MISSING, SAMPLE, WORD, hints, says

# The lines from each end that are weighed, and the entries compared.
_EDGE, _ENTRIES = 60, 400
_MEASURED = "measurements"
_LEVELS = 12  # A design has fewer visits, plots or sieves.
# What each kind of line would be a fact about is the other kind.
_NAMED = {"classes": ("measure", "time", "index", *SAMPLE), "samples": ("lineage",)}
_HINTED = {"classes": ("measure", "identifier", "sample"), "samples": ("size", "identifier")}

Kind = Literal["classes", "samples"]


class Fact(NamedTuple):
    points: float
    reason: str


def facts(
    lines: Ints, names: Sequence[str], kind: Kind | None, are_columns: bool
) -> dict[int, Fact]:
    """The lines that are doubtful or worse. With no `kind`, only totals and words are sought.

    Args:
        lines: the count or the code of each cell, with a row a line.
        kind: what the lines are, if they are counts.
    """
    count, entries = len(lines), lines[:, :_ENTRIES]
    edges = sorted({*range(min(count, _EDGE)), *range(max(count - _EDGE, 0), count)})
    block = _Block(entries, names, kind, are_columns)
    found = {j: block.weigh(j) for j in [*edges, *block.suspects(edges)]}
    weights = np.full(count, float(Line.IN_RUN))
    for j, fact in found.items():
        weights[j] = max(Line.UNLIKE - fact.points, Line.LEAST_IN_RUN)
    run, points = _best_run(weights), np.zeros(count)
    for j, fact in found.items():
        points[j] = fact.points + _for_place(j, *run, found)
        found[j] = Fact(float(points[j]), fact.reason)
    for j in list(block.strangers(run, found)):
        points[j] = max(points[j], Line.LIKELY)
        found[j] = Fact(float(points[j]), "among measurements")
    if sums := totals(entries, points >= Line.SURE, points < Line.DOUBTFUL, run):
        found |= block.settled_by(sums, run, points, found)
    return {j: fact for j, fact in sorted(found.items()) if fact.points >= Line.DOUBTFUL}


def _measurements(found: dict[int, Fact]) -> set[int]:
    return {j for j, fact in found.items() if fact.reason == _MEASURED}


def _best_run(weights: np.ndarray) -> tuple[int, int]:
    """The run with the largest sum."""
    sums = np.concatenate([[0], np.cumsum(weights)])
    stop = int((sums - np.minimum.accumulate(sums)).argmax())
    return int(sums[: stop + 1].argmin()), stop


def _for_place(j: int, start: int, stop: int, found: dict[int, Fact]) -> float:
    if start <= j < stop:
        return Line.INSIDE
    between = range(j + 1, start) if j < start else range(stop, j)
    is_beyond = stop > start and any(found[k].points >= Line.SURE for k in between if k in found)
    return Line.BEYOND_A_FACT * is_beyond


class _Block:
    """The lines as a whole, against which each is weighed."""

    def __init__(
        self, lines: Ints, names: Sequence[str], kind: Kind | None, are_columns: bool
    ) -> None:
        self.lines, self.names, self.kind, self.are_columns = lines, names, kind, are_columns
        some = np.arange(0, len(lines), max(1, len(lines) // 300))
        some = some[~_are_words(lines[some])]
        cells, names = lines[some], [names[j] for j in some]
        self.likeness, self.are_named = Likeness(names), 2 * sum(map(bool, names)) > len(names) + 1
        self.small = _share((cells >= MISSING) & (cells <= 2))
        self.empty = _share((cells >= MISSING) & (cells <= 0))
        self.least_zero = 0 if _share(cells == 0) > 0.1 else MISSING  # Or blanks stand for zeros.
        filled = max(_share((cells > 0) | (cells < MISSING)), 1e-9)
        are_broken = cells == FRACTION
        self.fractions = min(_share(are_broken) / filled, _share(are_broken.any(axis=1)))
        self.top = float(np.sort(cells.max(axis=1, initial=0))[-4]) if len(some) > 5 else np.inf
        # Samples may all be named for their depth or their day.
        signs, most = (*_HINTED.get(kind or "", ()), "total"), max(len(names), 2) / 2
        self.hinted = {x for x in signs if sum(hints(name, x) for name in names) <= most}

    def is_odd_one(self, name: str) -> bool:
        return self.are_columns and self.likeness(name) < 0 and self.likeness.others <= 2

    def may_be_added(self, name: str) -> bool:
        """Whether it is named as a species or a sample that was added after a total was made."""
        # Facts too are named by two plain words, as in dead_wood.
        return self.likeness(name) > 0 and not re.fullmatch(r"a\W?_?a", str(self.likeness.usual))

    def strangers(self, run: tuple[int, int], found: dict[int, Fact]) -> Iterator[int]:
        """The columns that stand among measurements, and are not named like the counts."""
        if not (self.kind and self.are_columns):
            return
        like = Likeness(self.names[slice(*run)])
        walls = _measurements(found)
        for j in [j for j, fact in found.items() if fact.points < Line.LIKELY]:
            is_common = 2 * np.count_nonzero(self.lines[j] > 0) > self.lines.shape[1]
            is_beside = is_common and like(self.names[j]) < 0 and walls & {j - 1, j + 1}
            is_cut_off = len(walls.intersection([*range(j, run[0]), *range(run[1], j)])) > 1
            if is_beside or (is_cut_off and like(self.names[j]) <= 0):
                yield j

    def settled_by(
        self, sums: dict[int, Total], run: tuple[int, int], points: Floats, found: dict[int, Fact]
    ) -> dict[int, Fact]:
        """The totals, and what they show of the lines that are still in doubt."""
        # Beyond measurements, a block is one of facts, though it has a total too.
        walls = _measurements(found)
        low = max((j for j in walls if j < run[0]), default=-1)
        high = min((j for j in walls if j >= run[1]), default=len(points))
        inside = {j for total in sums.values() for j in total.parts if low < j < high}
        outside = [j for j in range(len(points)) if j not in inside and j not in sums]
        # The more lines beyond it look like counts, the likelier it is only the sum of a part.
        others = sum(points[j] <= 0 for j in outside)
        most = Line.LIKELY * (2 * others < len(inside))
        most = Line.SURE if others <= min(2, len(inside) / 4) else most
        settled = {}
        for j in (j for j in {*found, *(outside if most else ())} if points[j] < Line.SURE):
            is_sure = self.kind is not None and not self.may_be_added(self.names[j])
            least = most if is_sure else Line.DOUBTFUL * (most == Line.SURE)
            more = max(float(points[j]) + Line.OUTSIDE_A_TOTAL, least)
            settled[j] = Fact(0, "") if j in inside else Fact(more, "not in the total")
        return settled | {j: Fact(Line.CERTAIN, total.kind) for j, total in sums.items()}

    def suspects(self, edges: list[int]) -> list[int]:
        """The inner lines that could be facts all the same."""
        inner = np.ones(len(self.lines), bool)
        inner[edges] = False
        odd = _are_words(self.lines)
        if self.fractions < 0.3:
            odd |= 2 * np.count_nonzero(self.lines < MISSING, axis=1) > self.lines.shape[1]
        signs = (*_NAMED[self.kind], "total", "summary") if self.are_columns and self.kind else ()
        return [
            j
            for j in np.flatnonzero(inner).tolist()
            if odd[j]
            or "otal" in (name := self.names[j])
            or (signs and not name[-1:].isdigit() and says(name, *signs))
        ]

    def weigh(self, j: int) -> Fact:
        line, name = self.lines[j].astype(np.int64), self.names[j]
        if _are_words(line) and (self.are_columns or np.count_nonzero(line == WORD) > 1):
            return Fact(Line.CERTAIN, "text")
        signs = [*self._of_totals(line, name)]
        if self.kind or self.are_columns:  # A sample with fractions is a fault to name.
            signs += self._of_fractions(line, name)
        if self.kind:
            signs += [*self._of_name(name), *self._of_pattern(line[line >= 0], line, name)]
        if self.likeness(name) > 0:
            signs.append(Fact(Line.ALIKE, ""))
        # A dominant species shows all of these too, so together they never settle it.
        weak = list(self._of_size(line[line >= 0], line, name)) if self.kind else []
        points = min(sum(sign.points for sign in weak), Line.LIKELY - (not self.are_columns))
        best = max([*signs, *weak, Fact(0, "")], key=lambda sign: sign.points)
        return Fact(points + sum(sign.points for sign in signs), best.reason)

    def _of_totals(self, line: Ints, name: str) -> Iterator[Fact]:
        is_named = says(name, "total", "summary")
        if not (is_named or ("total" in self.hinted and hints(name, "total"))):
            return
        is_largest = np.mean(line >= self.lines.max(axis=0)) > 0.75 or (line == FRACTION).any()
        # In a list of words "total" and "mean" are classes, and a treatment may be a total removal.
        is_word = name.islower() and name.isalpha() and not self.are_columns
        is_one_of_many = sum("otal" in each and hints(each, "total") for each in self.names) > 2
        if is_largest or is_one_of_many or (is_named and not is_word):
            yield Fact(Line.CERTAIN, "a summary")
        elif not is_word:
            yield Fact(Line.NAMED_AS_TOTAL, "named as a total")

    def _of_fractions(self, line: Ints, name: str) -> Iterator[Fact]:
        bad = int(np.count_nonzero((line == FRACTION) | (line == INVALID)))
        are_many = bad > max(1, 0.3 * np.count_nonzero(line != BLANK)) and self.fractions < 0.5
        is_other = hints(name, *self.hinted & {"measure"})
        is_unlike = self.likeness(name) < 0 and _share(line > 2) > 0.5
        is_other |= is_unlike and bad > 1  # One bad cell may be a slip.
        if are_many or (is_other and (line == FRACTION).any()):
            yield Fact(Line.FRACTIONS, _MEASURED)
        elif self.are_columns and self.likeness(name) <= 0 and (line == FRACTION).any():
            yield Fact(Line.HINTED, _MEASURED if is_unlike else "a fraction")

    def _of_name(self, name: str) -> Iterator[Fact]:
        assert self.kind
        is_word = len(name) > 3 and (name.isalpha() or says(name, "index"))
        is_code = self.likeness(name) > 0 and not is_word
        if says(name, *_NAMED[self.kind], "aside") and not is_code:
            yield Fact(Line.CERTAIN if self.are_columns else Line.LIKELY, "named as a fact")
        elif says(name, "numbering", "size", "trait") or hints(name, *self.hinted - {"total"}):
            yield Fact(Line.HINTED, "named as a fact")
        elif not name and self.are_columns and self.are_named:
            yield Fact(Line.NO_NAME, "no name")
        elif self.likeness.usual == "lineage" and self.likeness(name) < 0:
            yield Fact(Line.NO_TAXON, "no taxon")

    def _of_pattern(self, values: Ints, line: Ints, name: str) -> Iterator[Fact]:
        count = len(values)
        rises = count >= 12 and (np.diff(values) > 0).all()
        if (rises or is_numbering(values)) and count == len(line):
            yield Fact(min(2 * (count - 3), Line.CERTAIN), "a numbering")
        elif _is_a_design(values) or (self._is_everywhere(line) and len(set(values)) < _LEVELS):
            yield Fact(Line.DESIGN, "a numbering of plots or visits")
        elif are_years(values) and self.small > 0.1:
            yield Fact(Line.YEARS, "years")
        elif values.max(initial=0) == 1 and self.is_odd_one(name):
            return  # It may be a yes or a no.
        elif 5 * np.count_nonzero((line >= self.least_zero) & (line <= 0)) >= len(line):
            yield Fact(max(Line.OFTEN_ZERO, -len(line) / 2), "")

    def _is_everywhere(self, line: Ints) -> bool:
        """Whether a column is never 0, in a long table of little else."""
        return self.are_columns and self.empty > 0.6 and len(line) >= 30 and bool(line.min() > 0)

    def _of_size(self, values: Ints, line: Ints, name: str) -> Iterator[Fact]:
        if self.likeness(name) < 0:
            points = Line.ODD_ONE if self.is_odd_one(name) else Line.UNLIKE
            yield Fact(points, "named unlike the others")
        is_common = len(values) and (values.min() > 2 or self._is_everywhere(line))
        if not is_common or self.small < 0.1:
            return
        is_striking = len(values) >= 30 and self.small > 0.8
        usual = min(Line.NEVER_RARE, len(values) * self.small)
        yield Fact(Line.STRIKINGLY_COMMON if is_striking else usual, "never rare")
        if values.min() > 2 * self.top:
            yield Fact(Line.LARGE, "far larger than the counts")
        if len(values) > 3 and values.std() < 0.25 * values.mean():
            yield Fact(Line.EVEN, "nearly the same everywhere")


def _share(flags: np.ndarray) -> float:
    return float(flags.mean()) if flags.size else 0.0


def _are_words(lines: Ints) -> np.ndarray:
    words = np.count_nonzero(lines == WORD, axis=-1)
    return words > np.count_nonzero((lines >= 0) | (lines < MISSING), axis=-1) - words


def _is_a_design(values: Ints) -> bool:
    """Whether 1, 2, ..., k each stand equally often, as the replicates of an experiment do."""
    levels, times = np.unique(values, return_counts=True)
    balanced = len(levels) > 1 and len(values) >= 8 and times.min() == times.max() > 1
    return bool(balanced and levels[0] == 1 and levels[-1] == len(levels))
