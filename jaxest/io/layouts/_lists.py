"""Which columns of a 0/1 table are lists or occasions, and which say something else of a row."""

import numpy as np

from jaxest.data import Ints
from jaxest.io.columns import Holds, Likeness, Profile
from jaxest.io.layouts._columns import (
    Columns,
    groups_of,
    may_name_frequency,
    names_frequency,
    naming_columns,
    row_labels,
    taken_columns,
)
from jaxest.io.layouts._layout import Request
from jaxest.io.text import BLANK, LABEL, Doubt, TextTable, listed

# So many units expected on a list alone, where there is none, are beyond chance.
_LONE_UNITS = 5
_FEW_LISTS, _MOST_LISTS = 8, 30


def is_presence(profile: Profile, request: Request | None = None) -> bool:
    """Whether all the columns that would be read hold only yes or no."""
    if sum(map(profile.is_binary.__getitem__, profile.columns)) < 2:
        return False
    others = [c for c in profile.numeric if not profile.is_binary[c]]
    if len(others) > _MOST_LISTS:
        return False
    values = list_columns(profile, request or Request("")).values
    return len(values) > 1 and all(profile.is_binary[c] or not profile[c].filled for c in values)


def list_columns(profile: Profile, request: Request) -> Columns:
    """A column of other numbers that nothing explains is kept, so reading names its fault."""
    table, roles, taken = profile.table, request.roles, taken_columns(profile, request)
    rows, naming = request.rows or "classes", naming_columns(profile)
    chosen = list(map(table.find, roles.lists))
    labels = list(map(table.find, roles.classes)) or row_labels(profile, rows, [*taken, *chosen])
    rest = [c for c in profile.columns if c not in {*labels, *taken}]
    binary = [c for c in rest if profile.is_binary[c] and c not in naming]
    binary = chosen or [c for c in binary if not _describes(profile, c, request)]
    if (given := roles.frequency or next(iter(roles.counts), None)) is not None:
        frequency: int | None = table.find(given)
    else:
        others = [c for c in rest if c not in {*chosen, *naming}]
        frequency = _frequency(profile, others, binary) if rows == "classes" else None
    binary = [c for c in binary if c != frequency]
    if labels and not roles.classes and profile[labels[0]].repeats:
        # A label that repeats is a stratum, unless it is named as the unit.
        is_unit = profile.says(labels[-1], *LABEL) or profile[labels[0]].distinct > len(profile) / 2
        if rows == "classes" and (frequency is not None or not is_unit):
            rest, labels = [*labels, *rest], []
    used, left_out = {*binary, frequency}, {}
    for c in rest:
        if c not in used and (
            why := "not asked for" if chosen else _what(profile, c, binary, naming)
        ):
            left_out[c] = why
    left_out = {c: why for c, why in left_out.items() if str(table.flag(c)) not in request.keep}
    values = chosen or [c for c in rest if c != frequency and c not in left_out]
    return Columns(values, labels, frequency, left_out, groups_of(table, request))


def _describes(profile: Profile, c: int, request: Request) -> bool:
    return profile.says(c, "trait", "aside", "total") and profile.table.name(c) not in request.keep


def _what(profile: Profile, c: int, binary: list[int], naming: list[int]) -> str | None:
    """Why a column is no list, if that is plain."""
    column = profile[c]
    if c in naming or profile.is_text(c):
        return column.holds.value
    if profile.says(c, "trait", "aside"):
        return "a fact about each row"
    if not column.filled:
        # Where nobody writes a no, a blank column is an occasion on which nothing was seen.
        is_empty = (column.codes == BLANK).all() and not (profile.answers[:, binary] == 0).any()
        return None if is_empty else "nothing"
    if is_row_sum(profile, c, binary):
        return "the sum of the others"
    if column.holds != Holds.COUNTS or profile.numbers_rows(c):
        return column.holds.value
    is_named = profile.says(c, "measure", "size", "time", "numbering", "total", "summary")
    is_named = is_named or profile.hints(c, "measure", "identifier")
    never_absent = len(profile) > 8 and len(column.values) and np.mean(column.values > 1) > 0.8
    # Among counts, the one common species is never absent either.
    is_alone = len(binary) > 1 and sum(not profile.is_binary[k] for k in profile.numeric) <= 4
    is_like = Likeness(list(map(profile.table.name, binary)))(column.name) > 0
    return "measurements" if (is_named or (never_absent and is_alone)) and not is_like else None


def is_row_sum(profile: Profile, c: int, binary: list[int]) -> bool:
    sums = np.maximum(profile.answers[:, [k for k in binary if k != c]], 0).sum(axis=1)
    return bool(np.mean(sums == profile.codes[:, c]) > 0.9)


def _frequency(profile: Profile, others: list[int], binary: list[int]) -> int | None:
    table = profile.table
    # One without numbers is a fault to report, not one to pass over.
    for c in reversed(others):
        if names_frequency(table.name(c)):
            return c
    numeric = [c for c in others if profile.is_numeric[c]]
    for c in reversed(numeric):
        if may_name_frequency(table.name(c)) and not _is_lettered(table, c, binary):
            return c
    counted = [c for c in numeric if profile[c].holds == Holds.COUNTS]
    if not table.header:
        return numeric[-1] if numeric and not profile.is_binary[numeric[-1]] else None
    counted = [c for c in counted if not _is_a_fact(profile, c, binary)]
    # Each pattern has one row, or one in each stratum; and most patterns are there.
    strata = [c for c in profile.textual if profile[c].repeats]
    strata += [c for c in profile.numeric if profile.says(c, "time", "trait")]
    if len(counted) == 1 and len(profile) > 2 and binary and profile.are_distinct(binary + strata):
        is_named = profile.says(counted[0], "total", "summary", "abundance", "count")
        has_names = any(profile[c].holds == Holds.NAMES for c in profile.textual)
        if is_named or (4 * len(profile) > 2 ** min(len(binary), 60) and not has_names):
            return counted[0]
    return None


def _is_a_fact(profile: Profile, c: int, binary: list[int]) -> bool:
    is_named = profile.says(c, "trait", "time", "measure", "numbering")
    return is_named or profile.numbers_rows(c) or is_row_sum(profile, c, binary)


def _is_lettered(table: TextTable, c: int, binary: list[int]) -> bool:
    """Among lists called a, b, c, ..., f and n are lists too. F and N may be female and north."""
    name = table.name(c)
    follows = c > 0 and len(name) == 1 and table.name(c - 1) == chr(ord(name) - 1)
    return c in binary and (follows or name in ("F", "N"))


def doubtful_lists(table: TextTable, values: list[int], counts: Ints, weights: Ints) -> list[Doubt]:
    """A fact about each person looks like a list, except that hardly anybody is on it alone."""
    if not table.header or not 2 < len(values) <= _MOST_LISTS:
        return []
    likeness = Likeness(list(map(table.name, values)))
    kept, suspects, is_likely = list(range(len(values))), [], False
    while len(kept) > 2:
        unlike = [k for k in kept if likeness(table.name(values[k])) <= 0]
        lone = {k: _alone(counts[:, kept], weights, kept.index(k)) for k in reversed(unlike)}
        scarce = [k for k, (found, expected) in lone.items() if expected > max(3 * found, 2)]
        if not scarce:
            break
        worst = min(scarce, key=lambda k: (lone[k][0] + 0.5) / lone[k][1])
        found, expected = lone[worst]
        # Among many lists, one will have few by chance.
        is_likely |= expected >= _LONE_UNITS + 6 * found and len(values) <= _FEW_LISTS
        kept.remove(worst)
        suspects.append(values[worst])
    if not suspects:
        return []
    names = listed([table.name(c) for c in sorted(suspects)])
    text = f"Hardly anybody is on {names} alone, so that may be a fact about each unit, not a list."
    return [Doubt(text, {"drop": list(map(table.flag, sorted(suspects)))}, is_likely)]


def _alone(counts: Ints, weights: Ints, k: int) -> tuple[float, float]:
    """The units on list k alone, and how many there should be.

    That is Chao's bound on those whom the other lists missed, times the share of list k among
    those whom they found once.
    """
    times, lists = counts.sum(axis=1) - counts[:, k], counts.shape[1] - 1
    on_it, once = weights * counts[:, k], times == 1
    missed_for_one = (lists - 1) / lists * weights[once].sum() / (2 * weights[times == 2].sum() + 2)
    # A small list may lie within the others, and with little overlap the bound means nothing.
    is_common = on_it[once].sum() > 0.1 * weights[once].sum() and weights[times > 1].sum() > 2
    expected = min(missed_for_one, 1) * on_it[once].sum() if is_common else 0
    return float(on_it[times == 0].sum()), float(expected)
