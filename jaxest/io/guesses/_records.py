"""Readings of a table as records: which columns hold the classes, the counts and the samples."""

from collections.abc import Iterator

import numpy as np

from jaxest.io.columns import Classes, Count, Grade, Groups, Holds, Profile
from jaxest.io.guesses._guess import Guess
from jaxest.io.guesses._roles import (
    LOOKED_AT,
    class_points,
    count_points,
    is_time,
    levels,
    likeliest_classes,
    sample_points,
)
from jaxest.io.layouts import COUNT_NAMES, Request, with_genus
from jaxest.io.text import CLASS, LABEL, answer_code

_FEWEST_TO_RECUR = 4


def records(profile: Profile, request: Request) -> Iterator[Guess]:
    taken = list(map(profile.table.find, request.roles.given))
    columns = [c for c in profile.columns[:LOOKED_AT] if c not in taken]
    counts = {c: count_points(profile, c) for c in columns if profile.is_numeric[c]}
    # Many columns that look like counts, and have no names to that effect, are a wide table.
    like = [c for c in counts if counts[c] >= 0 or profile.is_binary[c]]
    unnamed = [c for c in like if not profile.says(c)]
    is_wide = len(unnamed) > 4 and 2 * len(unnamed) > len(profile.columns[:LOOKED_AT])
    is_told = bool(request.roles.given) or request.as_lists
    more = Classes.IN_A_WIDE_TABLE * is_wide + Classes.EXPECTED * is_told
    classes = {c: class_points(profile, c) + more for c in columns}
    # A family or a guild recurs in any list of species.
    finest = max((profile[c].distinct for c in columns if profile.names_species(c)), default=0)
    for c in (c for c in columns if profile[c].distinct < finest and not profile.says(c, *LABEL)):
        classes[c] = min(classes[c], Grade.POSSIBLE)
    if len(columns) == 1:
        (c,) = columns
        classes[c] = max(classes[c] + Classes.EXPECTED, _as_tags(profile, c, request))
    # A name that never recurs gives each row its own class, which is another layout.
    recur = [c for c in classes if profile[c].repeats or is_told or not profile.table.is_short]
    if len(profile) < _FEWEST_TO_RECUR:
        recur += (named := [c for c in classes if c not in recur and profile.says(c, *LABEL)])
        classes |= dict.fromkeys(named, Classes.EXPECTED)
    for c in sorted(recur, key=lambda c: (-classes[c], -profile[c].distinct))[:3]:
        # Columns that share their names are lists or samples, of which none stands for all.
        if classes[c] > 0 and not _has_parallels(profile, c):
            own = {k: points for k, points in counts.items() if k != c}
            names = with_genus(profile, c)
            yield from _with_class(profile, request, names, classes[c], own, columns)
    yield from _of_captures(profile)
    yield from _of_long_table(profile, request)


def _has_parallels(profile: Profile, c: int) -> bool:
    own, others = profile[c], [profile[k] for k in profile.textual[:LOOKED_AT] if k != c]
    alike = [x for x in others if 5 * len(own.times.keys() & x.times.keys()) > own.distinct > 4]
    first = own.texts[:99]
    return sum(2 * sum(map(str.__eq__, first, x.texts)) < len(first) for x in alike) > 1


def _as_tags(profile: Profile, c: int, request: Request) -> float:
    column = profile[c]
    if column.is_long_tailed or column.holds == Holds.MEASUREMENTS:
        return Grade.NO
    if request.as_lists:
        return Grade.NAMED
    is_even = len(profile) >= 20 and 2 * column.distinct < len(profile) and column.distinct > 8
    if column.holds == Holds.IDENTIFIERS:
        return Grade.ASK
    return Classes.EXPECTED if is_even else Grade.NO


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
        base["drop"], points = absences, min(points, Grade.ASK)
    usable = [c for c in counts if counts[c] >= (0 if _has_rare(profile, c) else Count.HINTED)]
    # Where one count has gaps and another has none, the first was worked out from the second.
    if any(counts[c] >= Count.HINTED and profile[c].codes.min() >= 0 for c in usable):
        whole = [c for c in usable if np.count_nonzero(profile[c].codes < 0) < 3]
        is_best = max(map(counts.__getitem__, usable)) == max(map(counts.__getitem__, whole))
        usable, points = whole, points if is_best else min(points, Grade.ASK)
    is_counted = request.roles.distinct is None and not request.roles.lists
    ranked = sorted(usable, key=lambda c: (-counts[c], c != classes[-1] + 1))[: 2 * is_counted]
    best = counts[ranked[0]] if ranked else 0
    # Against each row being one sighting stands the best column of counts.
    unused = Count.HINTED_UNUSED if best >= Count.HINTED else Count.PLAIN_UNUSED * bool(ranked)
    ways: dict[int | None, float] = {None: Count.NAMED_UNUSED if best >= Count.NAMED else unused}
    ways |= {c: min(counts[c] - Count.HINTED, 0) - (best - counts[c]) for c in ranked}
    if ranked and not best and len(profile.columns) > 4:
        ways = {None: 0, **dict.fromkeys(ranked, -Grade.POSSIBLE)}
    for count, lost in ways.items():
        options = base if count is None else {**base, "count_column": flag(count)}
        is_close = lost > Count.HINTED_UNUSED and points >= Grade.CLEAR
        doubt = f"The classes may be those in {profile.table.describe(classes[-1])}." * is_close
        guess, rest = Guess(options, points + lost, doubt), [c for c in others if c != count]
        if request.roles.given:
            yield guess
        else:
            yield from _variants(profile, guess, classes, count is None, rest)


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
    profile: Profile, guess: Guess, classes: list[int], are_rows: bool, others: list[int]
) -> Iterator[Guess]:
    """The records as one sample, and divided or joined by other columns. Each row may be one."""
    table, options, points, found = profile.table, guess.options, guess.points, []

    def by(role: str, c: int, more: float, doubt: str = "") -> None:
        changed = {**options, f"{role}_column": table.flag(c)}
        found.append(Guess(changed, points + more, doubt, options))

    few, are_units = levels(profile, others), are_rows and not profile.says(classes[-1], *CLASS)
    for c in [c for c in few if profile.says(c, "list")][:1]:
        more = Grade.BEHIND if are_units else -Grade.WEAK
        by("list", c, more)
    for c in [c for c in others if profile.says(c, "event") and profile[c].distinct > 1][:1]:
        if not profile.are_distinct([c, *classes]):
            doubt = f"Each row was counted, though a class recurs within {table.describe(c)}."
            by("distinct", c, Grade.TIE if are_rows else Grade.NO, doubt)
    times = [c for c in few if is_time(profile, c)]
    samples = {c: own for c in few if (own := sample_points(profile, c, classes)) > 0}
    for rank, c in enumerate(sorted(samples, key=lambda c: -samples[c])[:2]):
        is_long = not rank and profile.are_distinct([c, *classes])
        is_named = samples[c] > Groups.SITE
        more = Grade.BEHIND if is_named else Grade.TIE
        by("sample", c, more if is_long and not are_rows else -Grade.BEHIND - rank)
        if are_rows and is_named and is_long and not (are_units and times):
            by("occasion", c, Grade.TIE, "No class has two rows at one site.")
    for c in times[:are_units]:
        by("occasion", c, Grade.NO - Grade.BEHIND, "A class may count once on each occasion.")
    # The best of them keeps the points of the class, so that it gains nothing on other classes.
    excess = max([0, *(each.points - points for each in found)])
    for each in (guess, *found):
        yield each._replace(points=each.points - excess)


def _of_captures(profile: Profile) -> Iterator[Guess]:
    """With no header, as secr has them: the session, the animal, the occasion, and the place."""
    if profile.table.header or not 4 <= len(profile.columns) == profile.table.width <= 8:
        return
    sessions, animals, occasions = (profile[c] for c in range(3))
    are_numbered = occasions.codes.min() > 0 and occasions.codes.max() <= 2 * occasions.distinct
    is_once = profile.combinations([0, 1, 2]) > 0.7 * len(profile)
    if are_numbered and is_once and sessions.distinct < animals.distinct < animals.filled:
        options = {"class_column": 2, "occasion_column": 3}
        if np.count_nonzero(np.diff(profile.head.codes[:, 0])) == sessions.distinct - 1:
            options |= {"sample_column": 1} if sessions.distinct > 1 else {}
            yield Guess(options, Grade.ASK)


def _of_long_table(profile: Profile, request: Request) -> Iterator[Guess]:
    """The header names a class, one count and one sample."""
    columns = profile.columns[:LOOKED_AT]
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
        points = Grade.NAMED if recurs or is_first else Grade.POSSIBLE
        yield Guess(options, points)
