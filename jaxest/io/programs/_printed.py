"""Text that a program printed in a form of its own, turned into a plain table.

Each function gives None unless the text has its form. Lines keep their numbers.
"""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

from jaxest.common import InputError
from jaxest.io.text import Grid, Row, Text, any_table, cell, is_missing, meaning, plain, rewritten

_START = 2**16
_CELLS = re.compile(r'[\s,;|"]+')
_YES, _NO = ("yes", "y", "true", "t", "present"), ("no", "n", "false", "f", "absent")
_TAXON = re.compile(r"([dk]__|D_0__|Unassigned|Bacteria;|Archaea;|Eukaryota;).*")
_MOST_LISTS = 30


class Plain(NamedTuple):
    """A plain table, what it was made from, and the options with which to read it."""

    text: Text
    kind: str
    options: dict[str, Any]


def _lines(text: Text) -> list[str]:
    return text.data[:_START].decode(errors="ignore").split("\n")[:-1]


def _changed(text: Text, lines: list[str], *remarks: str) -> Text:
    data = "".join(f"{line}\n" for line in lines).encode()
    wide = any("\t" in line for line in lines)
    return Text(text.name, data, text.traits, "\t" if wide else None, (*text.remarks, *remarks))


def refuse_other_kinds(text: Text, suffix: str) -> None:
    """Files that hold numbers in columns, but no counts of classes."""
    rows = [_CELLS.split(line.strip(' \t",;')) for line in _lines(text)[:200]]
    for names in ([plain(name) for name in row[:2]] for row in rows[:30]):
        if names[0] in ("totalreads", "totalbases") and re.match("distinct|expected", names[-1]):
            raise InputError(
                f"{text.name} is a curve that preseq wrote, not a table of counts. Bring the "
                "histogram or the counts that preseq was given, and use jaxest curve on those."
            )
    numbered = [row for row in rows if len(row) > 2 and row[1].isdecimal() and row[2].isdecimal()]
    intervals = [row for row in numbered if int(row[1]) <= int(row[2])]
    if intervals and len(intervals) == len(numbered) > len(rows) / 2:
        stranded = all(len(row) > 5 and row[5] in "+-." for row in intervals)
        named = all(re.match(r"chr([\dXYM]|Un|[IVX]+$)", row[0]) for row in intervals)
        repeated = len({row[0] for row in intervals}) < len(intervals)
        if stranded or (named and repeated) or suffix == "bed":
            raise InputError(
                f"{text.name} is a BED file of reads or intervals, not a table of counts. Bring "
                "the number of reads at each position, or a histogram of those numbers."
            )


def r_vector(text: Text) -> Plain | None:
    """As R prints it, after [1], or as R code writes it, within c()."""
    start = text.data[:_START].decode(errors="ignore")
    if not re.search(r'(?m)^[\s"]*(\[1\]"?[\s,;"]+\d|([\w.]+ *(<-|=) *)?c\( *\d)', start):
        return None
    body = text.data.decode()
    if code := re.search(r"c\(([^)]*)\)", body):
        values = [each.strip().removesuffix("L") for each in code[1].split(",")]
    else:
        rows = re.findall(r'(?m)^[ \t"]*\[(\d+)\](.*)', body)
        values = []
        for position, row in rows:
            if int(position) != len(values) + 1:
                raise InputError(
                    f"{text.name}: the line that starts with [{position}] follows {len(values)} "
                    "values, so this is not one whole vector. Paste one, with no line left out."
                )
            values += filter(None, _CELLS.split(row))
    return Plain(_changed(text, ["count", *values]), "a vector from R", {"format": "counts"})


def labelled_histogram(text: Text, forced: bool = False) -> Plain | None:
    """Rows f1, f2, ..., or ntCard's, which start with the totals F1 and F0."""
    pair = re.compile(r'[\s"]*([FfQqn]?)_?(\d+\+?)[\s,;|"]+(\d[^\t;|"]*?)[\s,;|"]*')
    rows = [match for line in _lines(text)[:200] if (match := pair.fullmatch(line))]
    labels = [match[1] + match[2] for match in rows]
    has_totals = sorted(labels[:2]) == ["F0", "F1"] and labels[2:3] in (["1"], ["f1"])
    in_order = labels[:2] == ["f1", "f2"] and all(match[1] == "f" for match in rows)
    if not (has_totals or in_order or (forced and rows)):
        return None
    lines, totals, classes, last = [], {}, 0, 0
    for line in text.data.decode().split("\n"):
        match = pair.fullmatch(line)
        if match and has_totals and match[1] == "F":
            totals[match[2]], line = match[3], ""
        elif match:
            line, last = f"{match[2]}\t{match[3]}", int(match[2].rstrip("+"))
            classes += int(re.sub(r"\D", "", match[3].partition(".")[0]))
        elif not last:
            line = ""  # A title, or the header.
        lines.append(line)
    if not has_totals:
        return Plain(_changed(text, lines), "rows labelled f1, f2, ...", {"format": "histogram"})
    if (above := int(re.sub(r"\D", "", totals["0"].partition(".")[0])) - classes) > 0:
        lines.append(f"{last + 1}+\t{above}")
    remark = "Set aside the totals F1 and F0, which are no bins."
    return Plain(_changed(text, lines, remark), "ntCard's output", {"format": "histogram"})


def alternating(text: Text, occasions_first: bool) -> Plain:
    """SpadeR's 1 f1 2 f2 ..., on one line or in one column."""
    rows = [_CELLS.split(line.strip(' \t",;')) for line in text.data.decode().split("\n")]
    values = [each for row in rows if row[0][:1].isdecimal() for each in row]
    options: dict[str, Any] = {"format": "histogram", "occasions_first": False}
    if occasions_first and values and values[0].isdecimal():
        options["all_occasions"] = (int(values.pop(0)),)
    if not values or len(values) % 2:
        raise InputError(f"{text.name} has {len(values)} values, which do not make pairs.")
    lines = [
        f"{count}\t{frequency}" for count, frequency in zip(values[::2], values[1::2], strict=True)
    ]
    return Plain(_changed(text, lines), "pairs of a count and its frequency", options)


def looks_alternating(values: list[str]) -> bool:
    counts = [int(each) for each in values[::2] if each.isdecimal()]
    rising = all(a < b for a, b in pairwise(counts))
    return 2 * len(counts) == len(values) and len(counts) > 2 and counts[0] == 1 and rising


def uniq_counts(text: Text) -> Plain | None:
    """`uniq -c` on names: the count, one space, and the rest of the line whatever it holds."""
    line_of = re.compile(r"( *\d+)[ \t](.*)")
    lines = [line for line in _lines(text) if line.strip()]
    rows = [match for line in lines if (match := line_of.fullmatch(line))]
    if len(rows) < max(len(lines) - 3, 2) or 2 * sum(m[2][:1].isalpha() for m in rows) <= len(rows):
        return None
    padded = all(len(m[1]) >= 4 for m in rows) and sum(m[1][0] == " " for m in rows) > len(rows) / 2
    ends_with_number = [bool(re.search(r"\s\d+\s*$", m[2])) for m in rows]
    numbered = [int(m[1]) for m in rows] == list(
        range(int(rows[0][1]), int(rows[0][1]) + len(rows))
    )
    ragged = not all(ends_with_number) and not any("\t" in m[0] for m in rows)
    # Where no name has a number in it, the table is plain already.
    odd = any(re.search(r"[\s,;|]\d|[,;|\t\"]", m[2].strip(' ,;\t"')) for m in rows)
    if numbered or not odd or not (padded or ragged) or not line_of.fullmatch(lines[-1]):
        return None
    changed, started = [], False
    for line in text.data.decode().split("\n"):
        match = line_of.fullmatch(line)
        started |= bool(match)
        name = " ".join(match[2].replace('"', "'").split()) if match else ""
        changed.append(f"{match[1].strip()}\t'{name}'" if match else line * started)
    return Plain(
        _changed(text, changed), "the output of uniq -c", {"count_column": 1, "class_column": 2}
    )


def estimates(text: Text, rows: str | None) -> Plain | None:
    """EstimateS: a title, the numbers of species and of samples, and then the counts."""
    starts = [(i, _CELLS.split(line.strip(' \t",;'))) for i, line in enumerate(_lines(text)[:12])]
    top = next((i for i, cells in starts if cells[0].isdecimal()), None)
    if not top or not any(cells[0] for _, cells in starts[:top]):
        return None
    sizes = starts[top][1]
    if not (2 <= len(sizes) <= 16 and sizes[1].isdecimal() and int(sizes[1]) > 1):
        return None
    title = next(cells for _, cells in reversed(starts[:top]) if cells[0])
    species, samples = int(sizes[0]), int(sizes[1])
    count = text.data.count(b"\n") - top
    triplets = re.search(rb"(?m)^\W*-1\W+-1\W+-1\W*\Z", text.data[-200:])
    if all(map(meaning, title)) or not (
        triplets or any(0 < count - n <= n + 6 for n in (species, samples))
    ):
        return None
    lines = text.data.decode().split("\n")
    grid = any_table(
        replace(_changed(text, [""] * (top + 1) + lines[top + 1 :]), separator=text.separator)
    )
    if triplets:
        return _estimates_triplets(grid, species, samples, rows)
    height = sum(bool(line.strip(" \t,;")) for line in lines[grid.head[0].line - 1 :])
    shape = height, sum(map(grid.is_numeric, grid.columns))
    if len(sizes) == grid.width and len(title) == grid.width:
        return None  # A header, and a first row like the others.
    for way, expected in (("classes", (species, samples)), ("samples", (samples, species))):
        if shape == expected and rows in (None, way):
            return Plain(grid.text, "an EstimateS file", {"format": "matrix", "rows": way})
    return None


def _estimates_triplets(grid: Grid, species: int, samples: int, rows: str | None) -> Plain:
    """Species, sample and count, or with the first two swapped. A row of -1 ends them."""
    text = rewritten(grid, None, lambda row: () if row.cells[0] == "-1" else row.cells)
    cells = [line.split("\t") for line in text.data.decode().split("\n") if line]
    first, second = (len({row[c] for row in cells}) for c in (0, 1))
    fits = {
        "classes": first <= species and second <= samples,
        "samples": first <= samples and second <= species,
    }
    ways = [way for way, fit in fits.items() if fit and rows in (None, way)]
    if len(ways) != 1:
        raise InputError(
            f"{text.name} has the triplets of EstimateS, but its {species} species and {samples} "
            "samples do not show which of the first two columns is which."
        )
    classes, sample = (1, 2) if ways == ["classes"] else (2, 1)
    options = {"class_column": classes, "sample_column": sample, "count_column": 3, "rows": None}
    return Plain(text, "the triplets of EstimateS", options)


def worded_lists(text: Text) -> Plain | None:
    """Lists coded as yes and no, or as TRUE and FALSE."""
    word = rb"\b(yes|no|true|false|present|absent|[ynft])\b"
    if not re.search(rb"(?i)" + word + rb".*[\s,;|\"]" + word, text.data[: 2**12]):
        return None
    grid = any_table(text)
    spellings = [{each.casefold() for each in grid.sample(c)} for c in range(grid.width)]
    lists = [
        c
        for c, words in enumerate(spellings)
        if words & {*_YES, *_NO} and all(each in _YES + _NO or is_missing(each) for each in words)
    ]
    others = [c for c in grid.columns if c not in lists]
    counted = any(meaning(grid.name(c)) in ("count", "number", "frequency") for c in others)
    # Beside a species and its count, such columns describe the species.
    labelled = any(
        meaning(grid.name(c)) == "label" or (not grid.is_numeric(c) and len(spellings[c]) > 8)
        for c in others
    )
    if len(lists) < 2 or (counted and labelled):
        return None
    codes = dict.fromkeys(_YES, "1") | dict.fromkeys(_NO, "0")

    def coded(row: Row) -> list[str]:
        cells = [cell(row, c) for c in range(grid.width)]
        return [
            codes.get(each.casefold(), each) if c in lists else each for c, each in enumerate(cells)
        ]

    return Plain(rewritten(grid, grid.header, coded), "yes and no as 1 and 0", {})


def named_overlaps(text: Text) -> Plain | None:
    """A row for each combination of lists, named as in A&B, with the units on exactly those."""
    if b"&" not in text.data[:_START] or len(text.data) > 2**24:
        return None
    grid = any_table(text)
    names = [c for c in grid.columns if any("&" in each for each in grid.sample(c))]
    numeric = [c for c in grid.columns if grid.is_numeric(c) and meaning(grid.name(c)) != "aside"]
    counts = [c for c in numeric if not (grid.header and grid.numbers_rows(c))]
    if len(names) != 1 or len(counts) != 1:
        return None

    def parts(row: Row) -> list[str]:
        return [part.strip() for part in cell(row, names[0]).split("&")]

    times = Counter(part for row in grid.head for part in parts(row))
    joined = {part for row in grid.head if len(parts(row)) > 1 for part in parts(row)}
    if not joined or len(times) > _MOST_LISTS or min(times[part] for part in joined) < 2:
        return None
    if len(times) - len(joined) > len(joined):
        return None  # Mostly other names, of which a few happen to have an &.
    (count,) = counts
    lists = [name for name in times if meaning(name) != "total"]

    def coded(row: Row) -> list[str]:
        if strangers := set(parts(row)) - set(times):
            raise grid.error(
                row, names[0], f"names a list, {min(strangers)!r}, that no row near the top does"
            )
        on = [str(int(name in parts(row))) for name in lists]
        return [*on, cell(row, count)] if "1" in on else []

    if grid.head[0].line == 1:  # The header needs a line.
        grid = any_table(replace(text, data=b"\n" + text.data))
    remark = "Each row was taken as the units on exactly its lists, and on no other."
    table = rewritten(grid, [f"{name} " for name in lists] + ["frequency"], coded)
    table = replace(table, remarks=(*table.remarks, remark))
    return Plain(table, "overlaps named as in A&B", {"format": "histories"})


def qiime_levels(text: Text) -> Plain | None:
    """A row a sample, with a column for each taxon and then the samples' metadata."""
    if not re.search(rb"(?m)^.{0,40}[dk]__.*[dk]__|^.{0,40}D_0__.*D_0__", text.data[:_START]):
        return None
    grid = any_table(text)
    taxa = [c for c in grid.columns if _TAXON.fullmatch(grid.name(c))]
    label = next((c for c in grid.columns if grid.name(c) == "index"), 0)
    others = [grid.name(c) for c in grid.columns if c not in (label, *taxa)]
    if len(taxa) < 2 or label in taxa:
        return None
    kept = [c for c in taxa if not grid.name(c).startswith("Unassigned")]
    others += [grid.name(c) for c in taxa if c not in kept]
    table = rewritten(
        grid, ["sample", *map(grid.name, kept)], lambda row: [cell(row, c) for c in (label, *kept)]
    )
    if others:
        remark = f"Not used, since they name no taxon: {', '.join(map(repr, others[:20]))}."
        table = replace(table, remarks=(*table.remarks, remark))
    return Plain(table, "QIIME's table of taxa", {"format": "matrix", "rows": "samples"})
