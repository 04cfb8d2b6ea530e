"""Points for a column holding each row's class, its count or its sample."""

import re

import numpy as np

from jaxest.io.columns import (
    Classes,
    Count,
    Grade,
    Groups,
    Holds,
    Profile,
    are_rounded_percentages,
    are_taxa,
)
from jaxest.io.layouts import COUNT_NAMES, with_genus
from jaxest.io.text import CLASS, SAMPLE, plain, real

LOOKED_AT = 120
_SEQUENCE = re.compile(r"[ACGTN]{12,}|C[A-Z]{5,}[FW]")
_PROSE = re.compile(r"(\S+ +){5,}.*")
_FACTS = ("time", "trait", "place", "measure", "size", *SAMPLE)
_NO_CLASS = (*_FACTS, "list", "aside", "event")


def class_points(profile: Profile, c: int) -> float:
    column = profile[c]
    if column.holds in (Holds.NOTHING, Holds.BINARY, Holds.DATES, Holds.MEASUREMENTS):
        return Grade.NEVER
    if profile.says(c, *CLASS):
        points = Classes.NAMED
    elif profile.says(c, *_NO_CLASS) or profile.hints(c, "sample", "measure", "author"):
        points = Classes.OTHER_ROLE
    elif profile.says(c, "unit") or (profile.hints(c, "species") and not column.is_numeric):
        points = Classes.UNIT
    elif profile.says(c, "lineage", "genus") or profile.hints(c, "lineage"):
        points = Classes.HIGHER_RANK
    else:
        points = Classes.NAME * profile.says(c, "name") + Classes.KIND * profile.hints(c, "kind")
    is_plural = column.name.endswith("s") and not profile.says(c, "species")
    if not column.is_numeric:
        names = list(column.times)
        looks = Classes.SEQUENCES * (column.share(_SEQUENCE) > 0.8)
        looks = Classes.TAXA if are_taxa(names) else looks
        points += Classes.ONE_OF_MANY * (not points and not looks and len(profile.columns) > 12)
        are_long = bool(np.median(list(map(len, names[:50]))) > 30)
        points += Classes.PROSE * (are_long and column.share(_PROSE) > 0.3)
        points = min(points + looks, Grade.CLEAR)
    elif column.holds == Holds.IDENTIFIERS and (points > 0 or len(profile.columns) < 8):
        points += Classes.IDENTIFIERS
    elif points <= 0 or profile.says(c, *COUNT_NAMES) or is_plural:
        return Grade.NEVER
    times = np.array(list(column.times.values()))
    if len(times) >= 5 and times.min() <= 2 and times.max() >= max(3, 2 * np.median(times)):
        points += Classes.SOME_RARE
    elif len(times) < 5 and len(profile) >= 20 and profile.table.is_short:
        points += Classes.FEW
    return Classes.ANY + points + Classes.MOSTLY_BLANK * (2 * column.filled < len(profile))


def likeliest_classes(profile: Profile, taken: list[int]) -> list[int]:
    """The columns that are plainly the classes', if any are."""
    named = [c for c in profile.columns[:LOOKED_AT] if profile.says(c, *CLASS, "unit", "name")]
    named = [c for c in named if c not in taken and class_points(profile, c) > Classes.ANY]
    return with_genus(profile, max(named, key=lambda c: class_points(profile, c))) if named else []


def is_time(profile: Profile, c: int) -> bool:
    return profile.says(c, "time") or profile[c].holds == Holds.DATES


def count_points(profile: Profile, c: int) -> float:
    """From 0 for any whole numbers."""
    column = profile[c]
    if not profile.is_numeric[c] or column.holds == Holds.MEASUREMENTS or profile.is_row_names(c):
        return Grade.NEVER
    if profile.says(c, "richness", "index"):
        return Count.OTHER_ROLE
    is_borne_out = c in profile.sums or _has_shares(profile, c)
    points = Count.LONG_TAIL * column.is_long_tailed + Count.BORNE_OUT * is_borne_out
    if profile.says(c, *COUNT_NAMES) and not profile.says(c, "measure"):
        return points + Count.NAMED
    if are_rounded_percentages(column.values):
        return points + Count.OTHER_ROLE
    if column.is_long_tailed and plain(column.name) in ("no", "nr", "num", "nb"):
        return points + Count.HINTED
    is_named = profile.says(c, *_FACTS, "numbering", "lineage", "unit", "name", "species")
    if is_named or profile.hints(c, "identifier", "measure", "sample"):
        # In "Birds_nr" and "Number (ca)" the hint of another role is too weak against a long tail.
        is_weak = profile.hints(c, "count", "number") and not profile.hints(c, "sample")
        if column.is_long_tailed and is_weak and not is_named:
            return points
        return points + Count.OTHER_ROLE
    if profile.hints(c, "count", "total"):
        return points + Count.HINTED
    return points if column.holds == Holds.COUNTS else Grade.NEVER


def _has_shares(profile: Profile, c: int) -> bool:
    """Whether another column gives these numbers as proportions or percentages."""
    counts = profile.codes[:50, c]
    if len(profile.numeric) > 50 or len(np.unique(counts)) < 4 or counts.min() < 0:
        return False
    for other in (k for k in profile.numeric if profile[k].holds == Holds.MEASUREMENTS):
        cells = [real(x.rstrip("%"), True) or 0 for x in profile[other].texts[:50]]
        top = max(cells)
        if 0 < top <= 100 and np.allclose(cells, counts * top / counts.max(), 0.01, top / 200):
            return True
    return False


def levels(profile: Profile, columns: list[int]) -> list[int]:
    """Those of the columns that have a few values, each on several rows."""
    few = [c for c in columns if 1 < profile[c].distinct <= max(len(profile) / 2, 2)]
    return [c for c in few if profile[c].holds != Holds.MEASUREMENTS]


def sample_points(profile: Profile, c: int, classes: list[int]) -> float:
    describes = profile.says(c, "lineage", "genus", "trait", "aside", "name", *CLASS)
    if describes or profile.hints(c, "lineage", "species", "author") or profile.is_binary[c]:
        return Grade.NO
    if profile.says(c, *SAMPLE):
        points = Groups.SAMPLE if profile.says(c, "sample") else Groups.SITE
    elif profile.says(c, "place") or profile.hints(c, "sample"):
        points = Groups.PLACE
    elif profile.is_numeric[c] or profile[c].holds == Holds.DATES:
        points = Groups.NUMBER
    elif classes and profile.combinations([c, *classes]) <= 1.1 * profile.combinations(classes):
        points = Groups.OF_THE_CLASS
    else:
        points = Groups.TEXT
    return points + Groups.NO_CLASS_TWICE * (bool(classes) and profile.are_distinct([c, *classes]))
