"""Which columns or rows of a table of counts are something else: a total, a number, a depth.

The counts are one block, and such facts stand at its edges. Each line collects points of evidence
from its content, from its name, and from where it stands. The points are roughly log odds.
"""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from jaxest.data import Ints
from jaxest.io.columns._profile import are_years, is_numbering
from jaxest.io.columns._styles import Likeness
from jaxest.io.text import BLANK, FRACTION, INVALID, MISSING, SAMPLE, WORD, hints, says

# With so many points a line is left out; is as likely a fact as not; is worth a remark.
SURE, LIKELY, DOUBTFUL = 5, 4, 2
CERTAIN = 12

# The lines from each end that are weighed, those that may be a total, and the entries compared.
_EDGE, _TOTALS, _ENTRIES = 60, 12, 400
# What each kind of line would be a fact about is the other kind.
_NAMED = {"classes": ("measure", "time", *SAMPLE), "samples": ("lineage",)}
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
    weights = np.full(count, 2.0)
    weights[list(found)] = [max(1.5 - fact.points, -4) for fact in found.values()]
    start, stop = _best_run(weights)
    for j, fact in found.items():
        found[j] = fact._replace(points=fact.points + _for_place(j, start, stop, found))
    _find_totals(entries, found, start, stop)
    return {j: fact for j, fact in sorted(found.items()) if fact.points >= DOUBTFUL}


def _best_run(weights: np.ndarray) -> tuple[int, int]:
    """The run with the largest sum."""
    sums = np.concatenate([[0], np.cumsum(weights)])
    stop = int((sums - np.minimum.accumulate(sums)).argmax())
    return int(sums[: stop + 1].argmin()), stop


def _for_place(j: int, start: int, stop: int, found: dict[int, Fact]) -> float:
    if start <= j < stop:
        return -3
    between = range(j + 1, start) if j < start else range(stop, j)
    return 2.5 * any(found[k].points >= SURE for k in between if k in found) * (stop > start)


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
        self.least_zero = 0 if _share(cells == 0) > 0.1 else MISSING  # Or blanks stand for zeros.
        self.fractions = _share(cells == FRACTION) / max(
            _share((cells > 0) | (cells < MISSING)), 1e-9
        )
        self.top = float(np.sort(cells.max(axis=1, initial=0))[-4]) if len(some) > 5 else np.inf
        # Samples may all be named for their depth or their day.
        self.hinted = {
            sign
            for sign in (*_HINTED.get(kind or "", ()), "total")
            if 2 * sum(hints(name, sign) for name in names) <= max(len(names), 2)
        }

    def is_odd_one(self, name: str) -> bool:
        return self.are_columns and self.likeness(name) < 0 and self.likeness.others <= 2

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
            return Fact(CERTAIN, "text")
        signs = [*self._of_totals(line, name), *self._of_fractions(line)]
        if self.kind:
            signs += [*self._of_name(name), *self._of_pattern(line[line >= 0], line, name)]
        if self.likeness(name) > 0:
            signs.append(Fact(-2, ""))
        # A dominant species shows all of these too, so together they never settle it.
        weak = list(self._of_size(line[line >= 0], name)) if self.kind else []
        points = min(sum(sign.points for sign in weak), LIKELY if self.are_columns else LIKELY - 1)
        return Fact(points + sum(x.points for x in signs), max([*signs, *weak, Fact(0, "")]).reason)

    def _of_totals(self, line: Ints, name: str) -> Iterator[Fact]:
        is_named = says(name, "total", "summary")
        if not (is_named or ("total" in self.hinted and hints(name, "total"))):
            return
        is_largest = np.mean(line >= self.lines.max(axis=0)) > 0.75 or (line == FRACTION).any()
        # In a list of words "total" and "mean" are classes, and a treatment may be a total removal.
        is_word = name.islower() and name.isalpha() and not self.are_columns
        is_one_of_many = sum("otal" in each and hints(each, "total") for each in self.names) > 2
        if is_largest or is_one_of_many or (is_named and not is_word):
            yield Fact(CERTAIN, "a summary")
        elif not is_word:
            yield Fact(LIKELY - 1, "named as a total")

    def _of_fractions(self, line: Ints) -> Iterator[Fact]:
        bad = np.count_nonzero((line == FRACTION) | (line == INVALID))
        if bad > max(1, 0.3 * np.count_nonzero(line != BLANK)) and self.fractions < 0.5:
            yield Fact(9, "measurements")

    def _of_name(self, name: str) -> Iterator[Fact]:
        assert self.kind
        is_code = self.likeness(name) > 0 and (len(name) <= 3 or not name.isalpha())
        if says(name, *_NAMED[self.kind], "aside") and not is_code:
            yield Fact(CERTAIN if self.are_columns else 4, "named as a fact")
        elif says(name, "numbering", "size", "trait") or hints(name, *self.hinted - {"total"}):
            yield Fact(3.5, "named as a fact")
        elif not name and self.are_columns and self.are_named:
            yield Fact(6, "no name")
        elif self.likeness.usual == "lineage" and self.likeness(name) < 0:
            yield Fact(5, "no taxon")

    def _of_pattern(self, values: Ints, line: Ints, name: str) -> Iterator[Fact]:
        count = len(values)
        rises = count >= 12 and (np.diff(values) > 0).all()
        if (rises or is_numbering(values)) and count == len(line):
            yield Fact(min(2 * count - 6, CERTAIN), "a numbering")
        elif _is_a_design(values):
            yield Fact(4, "a numbering of plots or visits")
        elif are_years(values) and self.small > 0.1:
            yield Fact(3, "years")
        elif values.max(initial=0) == 1 and self.is_odd_one(name):
            return  # It may be a yes or a no.
        elif 5 * np.count_nonzero((line >= self.least_zero) & (line <= 0)) >= len(line):
            yield Fact(-min(2, len(line) / 2), "")

    def _of_size(self, values: Ints, name: str) -> Iterator[Fact]:
        if self.likeness(name) < 0:
            yield Fact(2 if self.is_odd_one(name) else 1.5, "named unlike the others")
        if not len(values) or values.min() <= 2 or self.small < 0.1:
            return
        is_striking = len(values) >= 30 and self.small > 0.8
        yield Fact(2.5 if is_striking else min(1, len(values) * self.small), "never rare")
        if values.min() > 2 * self.top:
            yield Fact(1.25, "far larger than the counts")
        if len(values) > 3 and values.std() < 0.25 * values.mean():
            yield Fact(1, "nearly the same everywhere")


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


def _find_totals(entries: Ints, found: dict[int, Fact], start: int, stop: int) -> None:
    """Mark the lines that are the sum of a run of others, or the number of those above 0."""
    count = len(entries)
    ends = np.array([start, stop])[:, None] + np.arange(-_TOTALS, _TOTALS + 1)
    firsts, lasts = (np.unique(each.clip(0, count)) for each in ends)
    near = np.array([j for j in np.union1d(firsts, lasts).tolist() if j < count])
    if count < 3 or not (near := near[(entries[near] > 1).sum(axis=1) > 1]).size:
        return
    entries = entries[:, np.argsort(-(entries[near] > 1).sum(axis=0), kind="stable")[:40]]
    # Entries that are all alike are no further evidence.
    entries = entries[:, np.unique(entries[near], axis=1, return_index=True)[1]]
    counts = np.maximum(entries := entries.astype(np.int64), 0)
    counts[[j for j, fact in found.items() if fact.points >= SURE]] = 0
    sums, tallies = (
        np.vstack([np.zeros(each.shape[1], int), np.cumsum(each, axis=0, dtype=np.int64)])
        for each in (counts, counts > 0)
    )
    # The axes are the run's first line, its end, the line that may be its total, and the entries.
    first, last, own = firsts[:, None, None], lasts[None, :, None], entries[near]
    present = tallies[last] - tallies[first]
    outside = ((near < first) | (near >= last)) & (last - first > 1)
    as_sum = _agreement(own, sums[last] - sums[first], present > 1) * outside
    as_tally = _agreement(own, present, present > 3) * outside * (np.ptp(own, axis=1) > 0)
    strength = np.maximum(as_sum, as_tally)
    # A run that leaves out lines which look like counts is one of many, and may fit by chance.
    plain = np.cumsum([0, *(j not in found or found[j].points < DOUBTFUL for j in range(count))])
    is_plain = np.diff(plain)[near]
    strangers = (
        plain[-1] - (plain[last] - plain[first])[..., 0] - ((strength > 0) * is_plain).sum(-1)
    )
    merit = strength.max(axis=-1) - 6 * np.minimum(strangers, 2) + 1e-6 * (last - first)[..., 0]
    a, b = np.unravel_index(merit.argmax(), merit.shape)
    if merit[a, b] < SURE:
        return
    for j, fact in found.items():
        if fact.points < SURE:
            inside = firsts[a] <= j < lasts[b]
            found[j] = (
                Fact(0, "") if inside else Fact(fact.points + 3, fact.reason or "not in the total")
            )
    for k in np.flatnonzero(strength[a, b]).tolist():
        reason = "the sum of the others" if as_sum[a, b, k] else "the number of classes or samples"
        found[int(near[k])] = Fact(CERTAIN, reason)


def _agreement(own: Ints, expected: Ints, telling: np.ndarray) -> np.ndarray:
    """How far beyond chance two lines agree. A total may have a slip or two in it."""
    equal, compared = own == expected, (own > 0) | (expected > 0)
    evidence = (np.log1p(np.maximum(own, 0)) * (equal & telling)).sum(axis=-1)
    mostly = (equal & compared).sum(axis=-1) >= 0.75 * compared.sum(axis=-1)
    return evidence * (mostly & ((equal & telling).sum(axis=-1) > 1))
