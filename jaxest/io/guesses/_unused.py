"""The columns that a reading left out, and that could change its answer."""

import re
from collections import Counter
from collections.abc import Iterator

from jaxest.data import Samples, singletons
from jaxest.io.columns import Count, Groups, Holds, Likeness, Profile
from jaxest.io.guesses._roles import LOOKED_AT, count_points, is_time, levels, sample_points
from jaxest.io.layouts import COUNT_NAMES, Reading
from jaxest.io.text import CLASS, SAMPLE, Doubt, hinting, listed, ungrouped

_WIDE = {"a class", "a sample", "a population"}
_NUMBERED = re.compile(r"\D{,8}\d{1,3}|[A-Z]")
_DIVIDING = (*SAMPLE, "place", "time", "trait", "group")
_DESCRIBING = ("lineage", "genus", "aside", "name")
_FEWEST_JUDGED = 8


class Account:
    """A table's columns, by the use that a reading made of them."""

    def __init__(self, profile: Profile, reading: Reading, samples: Samples) -> None:
        self.profile, self.reading, self.samples = profile, reading, samples
        idle = {c for c, use in reading.uses.items() if use.startswith(("not used", "which"))}
        ends = [*profile.columns[:LOOKED_AT], *profile.columns[LOOKED_AT:][-LOOKED_AT:]]
        self.unused = [c for c in ends if c in idle or c not in reading.uses]
        self.is_wide = not _WIDE.isdisjoint(reading.uses.values())

    def used_as(self, *uses: str) -> list[int]:
        return [c for c, use in self.reading.uses.items() if use in uses]

    def flags(self, columns: list[int]) -> list[str | int]:
        return list(map(self.profile.table.flag, columns))

    def doubts(self) -> list[Doubt]:
        """One for each kind, in which the likeliest column stands first."""
        return [*self._thousands(), *self._counts(), *self._classes(), *self._groups()]

    def _thousands(self) -> Iterator[Doubt]:
        profile, table = self.profile, self.profile.table
        for c in (c for c in self.unused if profile[c].holds == Holds.MEASUREMENTS):
            for mark in ".," if self.is_wide else ():
                if all(table.count(ungrouped(x, mark)) >= 0 for x in profile[c].times):
                    like = Likeness(list(map(table.name, self.used_as(*_WIDE))))(table.name(c))
                    text = f"The numbers in {table.describe(c)} may be counts in the thousands."
                    yield Doubt(text, {"thousands": mark}, like > 0)

    def _counts(self) -> Iterator[Doubt]:
        profile, counts = self.profile, self.used_as("counts")
        if len(counts) > 1 or not (counts or self.used_as("classes")):
            return
        seen, once = (sum(map(f, self.samples)) for f in (lambda x: x.observed, singletons))
        # A sample has some singletons, and something else.
        is_odd = seen >= _FEWEST_JUDGED and once == (0 if counts else seen)
        if is_odd and counts and self.used_as("classes") and self._are_rows_sightings():
            text = f"No class is rare by {profile.table.describe(counts[0])}, which may be an id."
            yield Doubt(text, {"count_column": None}, not self.reading.is_export)
        others = self._other_counts(bool(counts))
        if not others:
            return
        whole = [c for c in others if profile[c].codes.min() >= 0 and 1 in profile[c].codes]
        cures = whole if is_odd and not self.used_as("events", "lists", "occasions") else []
        role = "frequency" if self.used_as("frequencies") else "count"
        text = f"Not used, but could be the counts: {listed(self.flags(others))}."
        options = {f"{role}_column": self.flags(cures or others)[0]}
        yield Doubt(text, options, bool(cures), f"--{role}-column")

    def _other_counts(self, is_counted: bool) -> list[int]:
        profile, points = self.profile, {}
        # In an export or a histogram, many lengths and positions have a long tail too.
        needs_name = self.reading.is_export or self.used_as("frequencies")
        for c in (c for c in self.unused if profile.is_numeric[c] and profile[c].distinct > 1):
            own, ones = count_points(profile, c), profile[c].times["1"]
            is_named = hinting(profile[c].name, "count") - {"n"} or profile.says(c, *COUNT_NAMES)
            # A word or two among its numbers does not hide a column that is named as counts.
            by_name = is_named and (own >= Count.HINTED or ones > len(profile) / 20)
            if by_name or (not needs_name and ones and own >= Count.LONG_TAIL * is_counted):
                points[c] = own
        return sorted(points, key=lambda c: -points[c])

    def _are_rows_sightings(self) -> bool:
        """Whether some classes have one row in a sample, and others many."""
        profile, keys = self.profile, self.used_as("classes", "samples")
        rows = Counter(zip(*(profile[c].texts for c in keys), strict=True))
        return profile.table.is_short and 1 in rows.values() and 2 * len(rows) < len(profile)

    def _classes(self) -> Iterator[Doubt]:
        profile, table, classes = self.profile, self.profile.table, self.used_as("classes")
        if self.reading.is_export:
            return
        for c in (c for c in self.unused if profile.is_text(c) and profile[c].repeats):
            is_finest = len(classes) == 1 and profile.says(classes[0], *CLASS)
            if is_finest and profile.says(c, "genus", "family"):
                higher, lower = profile[c], profile[classes[0]]
                pairs = set(zip(higher.texts, lower.texts, strict=True))
                named = sum(a in higher.times and b in lower.times for a, b in pairs)
                if named > 1.1 * lower.distinct:
                    text = f"Classes of one name were added up, though {table.describe(c)} differs."
                    options = {"class_column": self.flags([c, *classes])}
                    yield Doubt(text, options | self._kept_counts(), likelier=True)
                    return
            elif not classes and self._could_name_the_rows(c):
                text = f"Each row was read as a class, though names recur in {table.describe(c)}."
                options = {"class_column": self.flags([c]), **self._kept_counts()}
                others = [k for k in levels(profile, self.unused) if profile.are_distinct([c, k])]
                if self.is_wide:
                    yield Doubt(text, {"format": "matrix", **options})
                else:
                    groups = {"sample_column": self.flags(others[:1])} if others else {}
                    yield Doubt(text, options | groups, likelier=bool(others))
                return

    def _kept_counts(self) -> dict[str, list[str | int]]:
        return {"count_column": self.flags(own)} if (own := self.used_as("counts")) else {}

    def _could_name_the_rows(self, c: int) -> bool:
        profile = self.profile
        if self.is_wide:
            return bool(self.used_as("a sample")) and profile.says(c, "species", "feature")
        is_open = self.used_as("counts") and not self.used_as("labels", "frequencies")
        has_names = any(profile[k].holds == Holds.NAMES for k in self.unused)
        return bool(is_open) and not has_names and 2 * profile[c].distinct > len(profile)

    def _groups(self) -> Iterator[Doubt]:
        profile, samples, classes = self.profile, self.used_as("samples"), self.used_as("classes")
        found = list(
            filter(self._is_a_level, levels(profile, self.unused + self.used_as("labels")))
        )
        if samples:
            size = profile.combinations(samples)
            found = [c for c in found if profile.combinations([c, *samples]) > size]
        points = {c: sample_points(profile, c, classes) for c in found}
        # A name that never recurs has one value of any column.
        recur = bool(classes) and not profile.are_distinct(classes)
        found = [c for c in found if not (recur and points[c] <= Groups.OF_THE_CLASS)]
        if not (found := sorted(found, key=lambda c: -points[c])):
            return
        # Plots are numbered anew in each locality, whose column stands before theirs.
        are_numbered = bool(samples) and all(profile[c].share(_NUMBERED) == 1 for c in samples)
        outer = [c for c in found if c < max(samples, default=0) and profile.is_text(c)]
        outer = [c for c in outer if not is_time(profile, c)]
        outer = sorted(outer) if are_numbered else []
        text = f"Not used, but could divide the rows: {listed(self.flags(found))}."
        if outer:
            where = f"{listed(self.flags(samples))} were added up over {listed(self.flags(outer))}"
            text = f"Rows with the same {where}. {text}"
        options = {"sample_column": self.flags(sorted([*(outer or found[:1]), *samples]))}
        yield Doubt(text, options, bool(outer), "--sample-column")
        if (
            classes
            and not self.used_as("counts", "lists")
            and not profile.says(classes[-1], *CLASS)
        ):
            for c in [c for c in found if profile.says(c, "list")][:1]:
                text = "The records may be those of lists."
                yield Doubt(text, {"list_column": profile.table.flag(c)})

    def _is_a_level(self, c: int) -> bool:
        profile = self.profile
        if profile.says(c, *_DESCRIBING) or profile.hints(c, "lineage", "author"):
            return False
        is_named = profile.says(c, *_DIVIDING) or profile.hints(c, "sample")
        if self.is_wide and not self.used_as("samples"):  # Then no rows were added up.
            return profile.says(c, *SAMPLE, "place")
        if self.reading.is_export:
            return is_named
        is_a_design = profile.says(c, "measure", "unit") or profile[c].holds == Holds.DATES
        return is_named or is_a_design or (profile.is_text(c) and not profile.hints(c, "species"))
