"""Which columns of a wide table hold counts, which name its rows, and which are left out."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from jaxest.common import InputError
from jaxest.data import listed
from jaxest.io.columns import Fact, Holds, Kind, Line, Profile, axis_of, facts
from jaxest.io.layouts._layout import Request
from jaxest.io.text import CLASS, LABEL, SAMPLE, WORD, Doubt, TextTable, plain, says

OTHER: dict[str, Kind] = {"classes": "samples", "samples": "classes"}
_GENUS, _EPITHET = re.compile(r"[A-Z][a-z]+"), re.compile(r"[a-z][a-z.\d -]+")
_NAMED_IN_A_REMARK, _FEW_COLUMNS = 10, 12


@dataclass(frozen=True)
class Columns:
    """The positions of a table's columns, by role.

    Attributes:
        labels: those that together name a row.
        left_out: the others, each with the reason.
        groups: the "samples" and the "occasions", if the caller named them to group the rows.
    """

    values: list[int]
    labels: list[int] = field(default_factory=list)
    frequency: int | None = None
    left_out: Mapping[int, str] = field(default_factory=dict)
    groups: Mapping[str, list[int]] = field(default_factory=dict)
    doubts: tuple[Doubt, ...] = ()

    @property
    def others(self) -> dict[str, list[int]]:
        weights = [] if self.frequency is None else [self.frequency]
        return {"frequencies": weights, "labels": self.labels, **self.groups}

    def describe(self, table: TextTable) -> str:
        """The columns beside the counts, as the end of a phrase."""
        parts = ((role, map(table.describe, own)) for role, own in self.others.items() if own)
        return "".join(f", {role} in {' and '.join(own)}" for role, own in parts)

    def remarks(self, table: TextTable) -> list[str]:
        parts = [f"{table.describe(c)}: {why}" for c, why in sorted(self.left_out.items())]
        return [f"Not used: {shortened(parts)}.", *self.doubts] if parts else list(self.doubts)

    def uses(self, values: str) -> dict[int, str]:
        uses = {c: f"not used: {why}" for c, why in self.left_out.items()}
        uses |= dict.fromkeys(self.values, values)
        return uses | {c: role for role, own in self.others.items() for c in own}


def shortened(parts: Sequence[str]) -> str:
    more = len(parts) - _NAMED_IN_A_REMARK
    return "; ".join(parts[:_NAMED_IN_A_REMARK]) + (f"; and {more:,} more" if more > 0 else "")


def names_frequency(name: str) -> bool:
    """Whether a name can only mean a frequency. F and NI may well be lists or places."""
    return len(name) > 2 and says(name, "frequency")


def may_name_frequency(name: str) -> bool:
    """Whether a name means a frequency in some tables, and something else in others."""
    return name.casefold() in ("f", "n", "count", "counts", "number")


def with_genus(profile: Profile, column: int) -> list[int]:
    """The column, after that of the genus if it holds only epithets."""
    if profile.is_text(column) and profile[column].share(_EPITHET) > 0.8:
        named = [c for c in profile.textual[:100] if profile.says(c, "genus") and c != column]
        before = [c for c in profile.textual[:100] if c == column - 1]
        for c in named or (before if profile.says(column, "species") else []):
            if profile[c].share(_GENUS) > 0.8 and not profile.says(c, *SAMPLE, "place"):
                return [c, column]
    return [column]


def naming_columns(profile: Profile) -> list[int]:
    """Those that could name the rows: text, and the numbers that lead under such a name."""
    leading = []
    for c in profile.columns:
        name, is_named = profile.table.name(c), profile.says(c, *LABEL, *SAMPLE)
        # A list may be called "patients", and a population "plot".
        is_data = profile.is_binary[c] or plain(name).endswith(("ls", "nts", "ses", "ns"))
        is_label = is_named and not (is_data and profile[c].repeats and not name.endswith("id"))
        is_text = profile.is_text(c) and not (profile.is_binary[c] and profile[c].repeats)
        if not (is_text or is_label or profile.is_row_names(c)):
            break
        leading.append(c)
    later = [c for c in profile.textual if c not in leading and not profile.is_binary[c]]
    return (leading + later)[:100]


def row_labels(profile: Profile, rows: str, taken: Sequence[int] = ()) -> list[int]:
    """The column, or the few, that best name the rows."""
    signs = (*CLASS, "unit") if rows == "classes" else SAMPLE

    def merit(c: int) -> tuple[bool, bool, bool, float]:
        column, is_named = profile[c], profile.says(c, *signs)
        is_text = profile.is_text(c)
        tells_apart = column.distinct > 0.95 * len(profile) and not column.repeats
        return tells_apart and (is_text or is_named), is_named, is_text, column.distinct

    others = ("aside", "time", *SAMPLE, "place") if rows == "classes" else ("aside",)
    naming = [c for c in naming_columns(profile) if c not in taken]
    fitting = [c for c in naming if not profile.says(c, *others)]
    fitting = [c for c in fitting if rows == "samples" or profile[c].holds != Holds.DATES]
    # Beside other labels, text that comes after the numbers only describes the rows.
    first = min((c for c in profile.numeric if c not in naming), default=0)
    leading = [c for c in fitting if c < first or profile.says(c, *signs)]
    choices = leading or [c for c in naming if c < first] or (fitting if rows == "samples" else [])
    if not choices:
        return []
    best = max(choices, key=merit)
    if rows == "classes" or not profile[best].repeats:
        return with_genus(profile, best)
    # A site has a row for each year.
    further = [c for c in profile.columns[:50] + profile.columns[-50:] if c != best]
    for c in further:
        is_level = c in naming or profile.says(c, "time", "measure", *SAMPLE)
        if is_level and profile[c].holds != Holds.MEASUREMENTS and profile.are_distinct([best, c]):
            return [best, c]
    return [best]


def groups_of(table: TextTable, request: Request) -> dict[str, list[int]]:
    given = {"samples": request.roles.samples, "occasions": listed(request.roles.occasion)}
    return {role: list(map(table.find, own)) for role, own in given.items() if own}


def taken_columns(profile: Profile, request: Request) -> list[int]:
    return [c for own in groups_of(profile.table, request).values() for c in own]


def count_columns(profile: Profile, request: Request, weighted: bool = False) -> Columns:
    """For a table of counts whose rows are `request.rows`. `weighted` ones may have a frequency."""
    table, rows, taken = profile.table, request.rows or "classes", taken_columns(profile, request)
    labels = list(map(table.find, request.roles.classes)) or row_labels(profile, rows, taken)
    frequency = None
    if request.roles.frequency is not None:
        frequency = table.find(request.roles.frequency)
    elif weighted:  # One without numbers is a fault to report, not one to pass over.
        frequency = next((c for c in profile.columns[::-1] if names_frequency(table.name(c))), None)
    naming = {*naming_columns(profile), *labels, *taken}
    lines = profile.codes.T[profile.columns]
    lines[[k for k, c in enumerate(profile.columns) if c in naming or c == frequency]] = WORD
    kind = OTHER[rows] if table.header else None
    if request.occasions_first and rows == "samples":
        kind = None  # The numbers of occasions would pass for a fact.
    elif request.occasions_first and len(profile) > 1:
        lines = lines[:, 1:]
    names, given = list(map(table.name, profile.columns)), {*labels, *taken, frequency}
    found = {profile.columns[k]: fact for k, fact in facts(lines, names, kind, True).items()}
    found = {c: fact for c, fact in found.items() if c not in given}
    for c in found.keys() & naming - set(profile.textual):
        found[c] = Fact(Line.CERTAIN, "identifiers")
    flags = {c: table.flag(c) for c in found}
    left_out, doubts = verdicts(found, flags, request, "column")
    values = [c for c in profile.columns if c not in given and c not in left_out]
    return Columns(values, labels, frequency, left_out, groups_of(table, request), tuple(doubts))


def verdicts(
    found: Mapping[int, Fact], flags: Mapping[int, str | int], request: Request, what: str
) -> tuple[dict[int, str], list[Doubt]]:
    """The lines to leave out with their reasons, and the remarks on those that may be misjudged."""
    found = {k: fact for k, fact in found.items() if str(flags[k]) not in request.keep}
    left_out = {k: fact.reason for k, fact in found.items() if fact.points >= Line.SURE}
    doubts = []
    if unsure := [flags[k] for k in left_out if found[k].points < Line.PLAIN and flags[k]]:
        doubts.append(Doubt(f"Some {what}s that were left out may be counts.", {"keep": unsure}))
    for least in (Line.LIKELY, 0):
        kept = [k for k in found if k not in left_out and flags[k] and found[k].points >= least]
        if kept and (least or any(found[k].points < Line.LIKELY for k in kept)):
            named = shortened([f"{flags[k]!r}: {found[k].reason or 'at the edge'}" for k in kept])
            text = f"Some {what}s were read as counts, but may be something else ({named})."
            doubts.append(Doubt(text, {"drop": [flags[k] for k in kept]}, likelier=bool(least)))
    return left_out, doubts


def named_rows(profile: Profile) -> str | None:
    """What the rows are, if names say so and none speaks against it."""
    naming = naming_columns(profile)
    across = [profile.table.name(c) for c in profile.columns if c not in naming]
    signs: set[str | None] = {OTHER.get(axis_of(across) or "")}
    signs |= {axis_of(list(profile[c].times)) for c in naming[:10] if not profile[c].repeats}
    if any(profile.says(c, *CLASS) for c in naming):
        signs.add("classes")
    elif any(profile.says(c, *SAMPLE) for c in naming):
        # In "site,S1,S2" the corner may name the columns rather than the rows.
        lettered = all(re.fullmatch(r"s?\d+", plain(name)) for name in across[:50])
        signs.add("samples" if not lettered or "samples" in signs else None)
    else:
        ends = [*profile.columns[:30], *profile.columns[30:][-10:]]
        if len(across) > _FEW_COLUMNS and sum(profile.says(c, "measure", "time") for c in ends) > 1:
            signs.add("samples")
        if sum(profile.says(c, "lineage") for c in naming) > 1:
            signs.add("classes")
    if any(profile.says(c, "richness") for c in profile.numeric[-10:]):
        signs.add("samples")
    signs.discard(None)
    return signs.pop() if len(signs) == 1 else None


def require(profile: Profile, columns: Columns, least: int, layout: str) -> None:
    """Refuse too few columns of counts, or a second column of frequencies."""
    table = profile.table
    where = f"{table.file}, line {table.head.lines[0]}"
    if len(columns.values) < least:
        raise InputError(
            f"{where}: the {layout} layout has at least {least} column(s) of counts, not "
            f"{len(columns.values)}."
        )
    if columns.frequency is not None:
        for column in filter(lambda c: names_frequency(table.name(c)), columns.values):
            raise InputError(
                f"{where}: {table.describe(column)} and {table.describe(columns.frequency)} are "
                "both named as frequencies. Keep one."
            )
