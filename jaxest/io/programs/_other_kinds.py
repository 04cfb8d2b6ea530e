"""Files that have numbers in columns, but no counts of classes."""

import re
from itertools import combinations

from jaxest.common import InputError
from jaxest.io.columns import Holds, Profile
from jaxest.io.text import CLASS, Text, hinting, hints, listed, plain

_SETS = "Bring a histogram of the duplicate sets, such as Picard's MarkDuplicates writes."
_COUNTS = "Bring the count of each class, or a histogram of those counts."
# Each kind with words that all start some line of it, in the form that `plain` gives.
_REPORTS = [
    (("read", "written", "excluded", "examined"), "the statistics of samtools markdup", _SETS),
    ((r"\d+intotalqcpassed", r"\d+mapped"), "the statistics of samtools flagstat", _SETS),
    (("snrawtotalsequences", "snreadsmapped"), "the statistics of samtools stats", _SETS),
    (("totalunmapped", "totalmapped", "totaldups"), "the statistics of pairtools", _SETS),
    (("libraryunpairedreadsexamined",), "duplicate metrics, as from Sentieon or Picard", _SETS),
    (("assigned", "unassignedunmapped"), "the summary of featureCounts", _COUNTS),
    (
        ("umimediancountspre",),
        "UMI-tools' statistics of each UMI over all positions",
        "Bring the file that ends in per_umi_per_position.tsv.",
    ),
    (("numberofinputreads", "uniquelymappedreads"), "a log of STAR", _COUNTS),
    (
        ("total(reads|bases)(distinct|expected)|(distinct|expected)[a-z]*total(reads|bases)",),
        "a curve that preseq wrote",
        "Bring the histogram or the counts that preseq was given, and use jaxest curve on those.",
    ),
]
_HISTORY = re.compile(r"(?:.*\D)?([01]{2,8})")
_MOST_STATISTICS = 200


def _refuse(file: str, kind: str, remedy: str) -> InputError:
    return InputError(f"{file} is {kind}, not a table of counts. {remedy}")


def refuse_other_kinds(text: Text) -> None:
    lines = text.first_lines()[:_MOST_STATISTICS]
    starts = "\n".join(plain(line.strip()) for line in lines)
    for words, kind, remedy in _REPORTS:
        ending = r"(\d|$)" if words[0] == "read" else ""
        if all(re.search(f"(?m)^{word}{ending}", starts) for word in words):
            raise _refuse(text.name, kind, remedy)


def refuse_statistics(profile: Profile) -> None:
    _refuse_by_columns(profile)
    _refuse_by_rows(profile)


def _refuse_by_columns(profile: Profile) -> None:
    """Columns that are named as figures about a sample, where no row is named as a class."""
    file = profile.table.file
    figures = [c for c in profile.numeric[:500] if not profile.is_binary[c]]
    names = [profile.table.name(c) for c in figures if not profile.is_row_names(c)]
    endings = (_HISTORY.fullmatch(profile.table.name(c)) for c in profile.numeric)
    histories = [match[1] for match in endings if match]
    if 2 * len(histories) > len(profile.numeric) and {len(set(histories)) + 1} == {
        2 ** len(x) for x in histories
    }:
        remedy = "Bring a row for each history, such as 011, with its frequency and its site."
        raise _refuse(file, "a table with a column for each capture history", remedy)
    if any(profile.says(c, *CLASS) or profile.names_species(c) for c in profile.textual[:20]):
        return
    if len(batches := [x for x in names if hints(x, "marking")]) > 1:
        remedy = "Totals do not say which animal was caught when. Bring each one's capture history."
        raise _refuse(file, f"a table of marked and recaptured totals ({listed(batches)})", remedy)
    indices = [c for c in figures if _is_an_index(profile, c)]
    # A table of classes may end in a few indices.
    rest = [c for c in profile.numeric[:500] if c not in indices and profile[c].codes.min() <= 2]
    if sum(profile[c].holds == Holds.COUNTS for c in rest) < (len(indices) > 0) * max(
        2, len(indices)
    ):
        raise _refuse(
            file,
            f"a table of diversity statistics ({listed([profile[c].name for c in indices])})",
            _COUNTS,
        )
    words = [own for own in (hinting(x, "statistic") for x in names) if own]
    if len(words) >= max(3, 0.75 * len(names)) and len(set().union(*words)) > 2:
        raise _refuse(file, f"a table of totals and statistics ({listed(names[:3])})", _COUNTS)


def _is_an_index(profile: Profile, c: int) -> bool:
    is_lettered = (
        profile[c].name.rstrip("'") in ("H", "J") and profile[c].holds == Holds.MEASUREMENTS
    )
    # H may be a height, beside the names of trees.
    is_lettered &= any(profile[k].name in ("S", "N") for k in profile.numeric[:20])
    has_names = any(profile[k].holds == Holds.NAMES for k in profile.textual[:20])
    return is_lettered or profile.says(c, "index") or (has_names and profile.says(c, "richness"))


def _refuse_by_rows(profile: Profile) -> None:
    """Figures of which hardly any is small, and which are named or add up as statistics do."""
    if not (profile.textual and profile.numeric and 2 < len(profile) <= _MOST_STATISTICS):
        return
    labels, figures = profile[profile.textual[0]], profile[profile.numeric[0]]
    values = figures.values[figures.values > 0].tolist()
    if labels.distinct < 0.8 * len(profile) or 4 * sum(x <= 2 for x in values) > len(values):
        return
    # In a list of words, each is one word in lower case.
    named = [x for x in labels.times if hints(x, "statistic") and not (x.isalpha() and x.islower())]
    # Among numbers so large, one is the sum of two others only by design.
    large = [x for x in values if x > 10 * len(values) ** 3]
    sums = {a + b for a, b in combinations(large, 2)} & set(large)
    if len(named) >= max(3, 0.4 * labels.distinct) or len(sums) > 1:
        example = next(iter(named or labels.times))
        kind = f"a report of statistics, such as {example[:40]!r}"
        raise _refuse(profile.table.file, kind, _COUNTS)
