"""Text that a program printed in a form of its own, turned into a plain table.

Each function gives None unless the text has its form. Lines keep their numbers.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from jaxest.common import InputError
from jaxest.io.columns import Profile
from jaxest.io.text import Options, Text, TextTable, find_table, says

_START = 2**16
_CELLS = re.compile(r'[\s,;|"]+')


class Plain(NamedTuple):
    """A plain table, what it was made from, and the options with which to read it."""

    text: Text
    kind: str
    options: dict[str, object]


def _changed(text: Text, lines: list[str], *remarks: str) -> Text:
    data = "".join(f"{line}\n" for line in lines).encode()
    wide = any("\t" in line for line in lines)
    return Text(text.name, data, text.traits, "\t" if wide else None, (*text.remarks, *remarks))


def as_plain_table(text: Text, options: Options) -> Plain | None:
    """The text as a plain table, if it has a form that agrees with the options."""
    format = options.get("format")
    if format == "pairs":
        is_bare = not text.data[-200:].split(b"\n")[-2].strip(b' \t,;"0123456789')
        found = _labelled_histogram(text, forced=not is_bare)
        return found or _alternating(text.whole(), bool(options.get("occasions_first")))
    readers: dict[tuple[str | None, ...], Callable[[Text], Plain | None]] = {
        (None, "counts", "incidence"): _r_vector,
        (None, "histogram"): _labelled_histogram,
        (None, "counts"): _uniq_counts,
        (None, "matrix"): partial(_estimates, rows=options.get("rows")),
    }
    fitting = (read(text) for formats, read in readers.items() if format in formats)
    found = next(filter(None, fitting), None)
    if found and format == "incidence":
        return found._replace(options={})
    return found


def _r_vector(text: Text) -> Plain | None:
    """As R prints it, after [1], or as R code writes it, within c()."""
    start = text.data[:_START].decode(errors="ignore")
    if not re.search(r'(?m)^[ \t"]*(\[1\]"?[\s,;"]+\d|([\w.]+ *(<-|=) *)?c\( *\d)', start):
        return None
    body = text.whole().data.decode()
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


def _labelled_histogram(text: Text, forced: bool = False) -> Plain | None:
    """Rows f1, f2, ..., or ntCard's, which start with the totals F1 and F0."""
    pair = re.compile(r'[\s"]*([FfQqn]?)_?(\d+\+?)[\s,;|"]+(\d[^\t;|"]*?)[\s,;|"]*')
    rows = [match for line in text.first_lines()[:200] if (match := pair.fullmatch(line))]
    labels = [match[1] + match[2] for match in rows]
    has_totals = sorted(labels[:2]) == ["F0", "F1"] and labels[2:3] in (["1"], ["f1"])
    in_order = labels[:2] == ["f1", "f2"] and all(match[1] == "f" for match in rows)
    if not (has_totals or in_order or (forced and rows)):
        return None
    lines, totals, classes, last = [], {}, 0, 0
    for line in text.whole().data.decode().split("\n"):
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


def _alternating(text: Text, occasions_first: bool) -> Plain:
    """SpadeR's 1 f1 2 f2 ..., on one line or in one column."""
    rows = [_CELLS.split(line.strip(' \t",;')) for line in text.whole().data.decode().split("\n")]
    values = [each for row in rows if row[0][:1].isdecimal() for each in row]
    options: dict[str, object] = {"format": "histogram", "occasions_first": False}
    if occasions_first and values and values[0].isdecimal():
        options["occasions"] = int(values.pop(0))
    if not values or len(values) % 2:
        raise InputError(f"{text.name} has {len(values)} values, which do not make pairs.")
    lines = list(map("{}\t{}".format, values[::2], values[1::2]))
    return Plain(_changed(text, lines), "pairs of a count and its frequency", options)


def _uniq_counts(text: Text) -> Plain | None:
    """`uniq -c` on names: the count, one space, and the rest of the line whatever it holds."""
    line_of = re.compile(r"( *\d+)[ \t](.*)")
    lines = [line for line in text.first_lines() if line.strip()]
    rows = [match for line in lines if (match := line_of.fullmatch(line))]
    if len(rows) < max(len(lines) - 3, 2) or 2 * sum(m[2][:1].isalpha() for m in rows) <= len(rows):
        return None
    padded = all(len(m[1]) >= 4 for m in rows) and sum(m[1][0] == " " for m in rows) > len(rows) / 2
    ends_with_number = [bool(re.search(r"\s\d+\s*$", m[2])) for m in rows]
    numbered = all(int(b[1]) == int(a[1]) + 1 for a, b in pairwise(rows))
    # With as many words on every line, they may be the columns of a table.
    is_table = len({len(m[0].split()) for m in rows}) == 1 and len(rows[0][0].split()) > 3
    ragged = not (all(ends_with_number) or is_table or any("\t" in m[0] for m in rows))
    padded &= len({m[1] for m in rows}) > 1 or not is_table
    # Where no name has a number in it, the table is plain already.
    odd = any(re.search(r"[\s,;|]\d|[,;|\t\"]", m[2].strip(' ,;\t"')) for m in rows)
    if numbered or not odd or not (padded or ragged) or not line_of.fullmatch(lines[-1]):
        return None
    changed, started = [], False
    for line in text.whole().data.decode().split("\n"):
        match = line_of.fullmatch(line)
        started |= bool(match)
        name = " ".join(match[2].replace('"', "'").split()) if match else ""
        changed.append(f"{match[1].strip()}\t'{name}'" if match else line * started)
    options: dict[str, object] = {"count_column": 1, "class_column": 2, "format": None}
    return Plain(_changed(text, changed), "the output of uniq -c", options)


def _estimates(text: Text, rows: str | None) -> Plain | None:
    """EstimateS: a title, the numbers of species and of samples, and then the counts."""
    if text.more:
        return None
    starts = list(enumerate(_CELLS.split(x.strip(' \t",;')) for x in text.first_lines()[:12]))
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
    is_long_enough = any(0 < count - n <= n + 6 for n in (species, samples))
    if all(map(says, title)) or not (triplets or is_long_enough):
        return None
    lines = text.whole().data.decode().split("\n")
    body = [""] * (top + 1) + [x for x in lines[top + 1 :] if not re.match(r"\W*-1\W+-1\W+-1", x)]
    profile = Profile(find_table(replace(_changed(text, body), separator=text.separator)))
    table = profile.table
    if triplets:
        return _estimates_triplets(table, species, samples, rows)
    shape = sum(bool(line.strip(" \t,;")) for line in body[table.start - 1 :]), len(profile.numeric)
    if len(sizes) == table.width and len(title) == table.width:
        return None  # A header, and a first row like the others.
    for way, expected in (("classes", (species, samples)), ("samples", (samples, species))):
        if shape == expected and rows in (None, way):
            return Plain(table.text, "an EstimateS file", {"format": "matrix", "rows": way})
    return None


def _estimates_triplets(table: TextTable, species: int, samples: int, rows: str | None) -> Plain:
    """Species, sample and count, or with the first two swapped. A row of -1 ended them."""
    text, parts = table.text, list(table.batches([0, min(1, table.width - 1)]))
    first, second = (len({x for cells in parts for x in cells.column(c)}) for c in (0, 1))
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
    options: dict[str, object] = {
        "class_column": classes,
        "sample_column": sample,
        "count_column": 3,
    }
    options |= {"rows": None, "format": None}
    return Plain(text, "the triplets of EstimateS", options)
