"""Readings of a table as records: which columns hold the classes, the counts and the samples."""

import re
from collections.abc import Iterator

import numpy as np

from jaxest.io.columns import Holds, Profile, are_taxa
from jaxest.io.guesses._guess import CERTAIN, CLEAR, LEAD, Guess
from jaxest.io.guesses._single import count_points
from jaxest.io.layouts import COUNT_NAMES, Request, with_genus
from jaxest.io.records import is_events
from jaxest.io.text import CLASS, LABEL, SAMPLE, answer_code

_SEQUENCE = re.compile(r"[ACGTN]{12,}|C[A-Z]{5,}[FW]")
_PROSE = re.compile(r"(\S+ +){5,}.*")
_NO_CLASS = ("time", "list", "trait", "aside", "place", "measure", "size", "event", *SAMPLE)
_LOOKED_AT, _FEWEST_TO_RECUR = 120, 4
_BEHIND = LEAD + 0.5


def class_points(profile: Profile, c: int) -> float:
    """Points for a column naming each record's class."""
    column = profile[c]
    if column.holds in (Holds.NOTHING, Holds.BINARY, Holds.DATES, Holds.MEASUREMENTS):
        return -CERTAIN
    if profile.says(c, *CLASS):
        points = 7
    elif profile.says(c, *_NO_CLASS) or profile.hints(c, "sample", "measure"):
        points = -6
    elif profile.says(c, "unit") or (profile.hints(c, "species") and not column.is_numeric):
        points = 5
    elif profile.says(c, "lineage", "genus") or profile.hints(c, "lineage"):
        points = -3
    else:
        points = 3 * profile.says(c, "name") + 2 * profile.hints(c, "kind")
    if not column.is_numeric:
        names = list(column.times)
        looks = 7 if are_taxa(names) else 3 if column.share(_SEQUENCE) > 0.8 else 0
        points -= 4 * (not points and not looks and len(profile.columns) > 12)
        are_long = bool(np.median(list(map(len, names[:50]))) > 30)
        points -= 10 * (are_long and column.share(_PROSE) > 0.3)
        points = min(points + looks, 10) if points >= 0 else points + looks
    elif column.holds == Holds.IDENTIFIERS and (points > 0 or len(profile.columns) < 8):
        points += 1
    elif (
        points <= 0
        or profile.says(c, *COUNT_NAMES)
        or (column.name.endswith("s") and not profile.says(c, "species"))
    ):
        return -CERTAIN
    times = np.array(list(column.times.values()))
    if len(times) >= 5 and times.min() <= 2 and times.max() >= max(3, 2 * np.median(times)):
        points += 3
    elif len(times) < 5 and len(profile) >= 20 and profile.table.is_short:
        points -= 4
    return 3 + points - 3 * (2 * column.filled < len(profile))


def likeliest_classes(profile: Profile, taken: list[int]) -> list[int]:
    """The columns that are plainly the classes', if any are."""
    named = [c for c in profile.columns[:_LOOKED_AT] if profile.says(c, *CLASS, "unit", "name")]
    named = [c for c in named if c not in taken and class_points(profile, c) > 3]
    return with_genus(profile, max(named, key=lambda c: class_points(profile, c))) if named else []


def records(profile: Profile, request: Request) -> Iterator[Guess]:
    if is_events(profile) and not request.roles.given:
        yield Guess({"format": "events"}, CERTAIN + 8)
    taken = list(map(profile.table.find, request.roles.given))
    columns = [c for c in profile.columns[:_LOOKED_AT] if c not in taken]
    counts = {c: count_points(profile, c) for c in columns if profile.is_numeric[c]}
    # Many columns that look like counts, and have no names to that effect, are a wide table.
    unnamed = [
        c for c in counts if not profile.says(c) and (counts[c] >= 0 or profile.is_binary[c])
    ]
    width = -8 * (len(unnamed) > 4 and 2 * len(unnamed) > len(profile.columns[:_LOOKED_AT]))
    is_told = bool(request.roles.given) or request.as_lists
    classes = {c: class_points(profile, c) + width + 4 * is_told for c in columns}
    if len(columns) == 1:
        classes[columns[0]] = max(classes[columns[0]] + 4, _as_tags(profile, columns[0], request))
    # A name that never recurs gives each row its own class, which is another layout.
    recur = [c for c in classes if profile[c].repeats or is_told or not profile.table.is_short]
    if len(profile) < _FEWEST_TO_RECUR:
        recur += (named := [c for c in classes if c not in recur and profile.says(c, *LABEL)])
        classes |= dict.fromkeys(named, 4)
    for c in sorted(recur, key=lambda c: (-classes[c], -profile[c].distinct))[:3]:
        # Columns that share their names are lists or samples, of which none stands for all.
        if classes[c] > 0 and not _has_parallels(profile, c):
            own = {k: points for k, points in counts.items() if k != c}
            yield from _with_class(
                profile, request, with_genus(profile, c), classes[c], own, columns
            )
    yield from _of_long_table(profile, request)


def _has_parallels(profile: Profile, c: int) -> bool:
    own, others = profile[c], [profile[k] for k in profile.textual[:_LOOKED_AT] if k != c]
    alike = [x for x in others if 5 * len(own.times.keys() & x.times.keys()) > own.distinct > 4]
    return (
        sum(
            2 * sum(map(str.__eq__, own.texts[:99], x.texts[:99])) < len(own.texts[:99])
            for x in alike
        )
        > 1
    )


def _as_tags(profile: Profile, c: int, request: Request) -> float:
    column = profile[c]
    if column.is_long_tailed or column.holds == Holds.MEASUREMENTS:
        return -1
    if request.as_lists:
        return CERTAIN + 4
    is_even = len(profile) >= 20 and 2 * column.distinct < len(profile) and column.distinct > 8
    return CLEAR - 1 if column.holds == Holds.IDENTIFIERS else 4 if is_even else -1


def _with_class(
    profile: Profile,
    request: Request,
    classes: list[int],
    points: float,
    counts: dict[int, float],
    columns: list[int],
) -> Iterator[Guess]:
    flag = profile.table.flag
    base: dict[str, object] = {"class_column": list(map(flag, classes))}
    others = [c for c in columns if c not in classes]
    if absences := _absences(profile, classes, others):
        base["drop"], points = absences, min(points, CLEAR - 1)
    usable = [c for c in counts if counts[c] > 2 or (counts[c] >= 0 and _has_rare(profile, c))]
    ranked = sorted(usable, key=lambda c: -counts[c])[:2]
    best = counts[ranked[0]] if ranked else 0
    if request.roles.distinct is not None or request.roles.lists:
        ranked, best = [], 0
    # Against each row being one sighting stands the best column of counts.
    ways: list[tuple[int | None, float]] = [
        (None, -8 if best > 3 else -4 if best > 2 else -1.5 if ranked else 0)
    ]
    ways += [
        (c, min(counts[c] - 3, 0) - (best - counts[c]) - 0.1 * k) for k, c in enumerate(ranked)
    ]
    if ranked and not best and len(profile.columns) > 4:
        ways = [(None, 0), *((c, -6.0) for c in ranked)]
    for count, lost in ways:
        options = base if count is None else {**base, "count_column": flag(count)}
        doubt = f"The classes may be those in {profile.table.describe(classes[-1])}."
        if count is not None and points >= CLEAR:
            doubt = (
                f"The classes and counts may be those in columns {classes[-1] + 1} and {count + 1}."
            )
        rest = [c for c in others if c != count]
        guess = Guess(options, points + lost, doubt if lost > -4 and points >= CLEAR else "")
        yield from (
            [guess] if request.roles.given else _variants(profile, guess, classes, count, rest)
        )


def _absences(profile: Profile, classes: list[int], others: list[int]) -> list[str]:
    """What drops the rows that say that a class was not found."""
    times = set(profile[classes[-1]].times.values())
    for c in others:
        is_grid = len(times) == 1 and min(times) > 1 and not profile.says(c, *COUNT_NAMES, "trait")
        if profile.is_binary[c] and (is_grid or profile.says(c, "presence")):
            absent = (x for x in profile[c].times if answer_code(x) == 0)
            return [f"{profile.table.flag(c)}={text}" for text in absent]
    return []


def _has_rare(profile: Profile, c: int) -> bool:
    """Whether a column has a number on most rows, and some that are 1 or 2."""
    values = profile[c].values
    return 2 * len(values) > len(profile) and (len(values) < 8 or bool(values.min() <= 2))


def _variants(
    profile: Profile, guess: Guess, classes: list[int], count: int | None, others: list[int]
) -> Iterator[Guess]:
    """The records as one sample, and divided or joined by other columns."""
    table, options, points = profile.table, guess.options, guess.points

    def by(role: str, c: int, more: float, doubt: str) -> Guess:
        return Guess({**options, f"{role}_column": table.flag(c)}, points + more, doubt, options)

    levels = [c for c in others if 1 < profile[c].distinct <= max(len(profile) / 2, 2)]
    levels = [c for c in levels if profile[c].holds != Holds.MEASUREMENTS]
    found = []
    for c in [c for c in levels if profile.says(c, "list")][:1]:
        is_unit = not profile.says(classes[-1], *CLASS) and count is None
        found.append(
            by(
                "list",
                c,
                _BEHIND if is_unit else -_BEHIND - 2,
                "The records may be those of lists.",
            )
        )
    for c in [c for c in others if profile.says(c, "event") and profile[c].distinct > 1][:1]:
        if not profile.are_distinct([c, *classes]):
            doubt = f"Each row was counted, though a class recurs within {table.describe(c)}."
            found.append(by("distinct", c, 0.5 if count is None else -1, doubt))
    samples = sorted(levels, key=lambda c: -_sample_points(profile, c, classes))
    for rank, c in enumerate(c for c in samples[:2] if _sample_points(profile, c, classes) > 0):
        is_long = count is not None and not rank and profile.are_distinct([c, *classes])
        is_named = _sample_points(profile, c, classes) > 3
        more = (_BEHIND if is_named else 0.5) if is_long else -_BEHIND - rank
        found.append(by("sample", c, more, "All rows were read as one sample."))
        if count is None and is_named and not rank and profile.are_distinct([c, *classes]):
            found.append(by("occasion", c, 0.5, "No class has two rows at one site."))
    if not profile.says(classes[-1], *CLASS) and count is None:
        for c in [c for c in levels if profile.says(c, "time") or profile[c].holds == Holds.DATES][
            :1
        ]:
            found.append(
                by("occasion", c, -_BEHIND - 1, "A class may count once on each occasion.")
            )
    # The best of them keeps the points of the class, so that it gains nothing on other classes.
    excess = max([0, *(each.points - points for each in found)])
    for each in (guess, *found):
        yield each._replace(points=each.points - excess)


def _sample_points(profile: Profile, c: int, classes: list[int]) -> float:
    describes = profile.says(c, "lineage", "genus", "trait", "aside", "name", *CLASS)
    if describes or profile.hints(c, "lineage", "species") or profile.is_binary[c]:
        return -1
    if profile.says(c, *SAMPLE):
        points = 3 + 0.5 * profile.says(c, "sample")
    elif profile.says(c, "place") or profile.hints(c, "sample"):
        points = 2
    elif profile.is_numeric[c] or profile[c].holds == Holds.DATES:
        points = -1.5
    else:
        # A column that the class determines describes the class.
        pairs = profile.combinations([c, *classes])
        points = 0.5 if pairs > 1.1 * profile[classes[-1]].distinct else -3
    return points + 2 * profile.are_distinct([c, *classes])


def _of_long_table(profile: Profile, request: Request) -> Iterator[Guess]:
    """The header names a class, one count and one sample."""
    columns = profile.columns[:_LOOKED_AT]
    counts = [c for c in columns if profile.says(c, *COUNT_NAMES) and profile.is_numeric[c]]
    counts = [c for c in counts if not profile.says(c, "measure")]
    samples = [c for c in columns if profile.says(c, "sample")]
    samples = samples or [c for c in columns if profile.says(c, "site")]
    samples = samples or [c for c in columns if profile.says(c, "place")]
    classes = likeliest_classes(profile, [*counts, *samples])
    if not (classes and len(counts) == len(samples) == 1) or request.roles.given:
        return
    # If no class recurs, the sample may be just a fact about each class.
    is_first = samples[0] == columns[0] and profile[samples[0]].repeats
    recurs = not profile.are_distinct(classes) or not profile.table.is_short
    flag = profile.table.flag
    options = {"class_column": list(map(flag, classes)), "count_column": flag(counts[0])}
    options["sample_column"] = flag(samples[0])
    if recurs or is_first or profile[samples[0]].distinct > 1:
        points = CERTAIN + 8 if recurs or is_first else 6
        yield Guess(options, points, "All rows were read as one sample.")
