"""BED: a line for each read, or for each fragment."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from jaxest.common import InputError
from jaxest.io.alignments._read import Order, as_reading, progress
from jaxest.io.alignments._records import mixed, place
from jaxest.io.alignments._sets import END, Sets
from jaxest.io.layouts import Reading, Request
from jaxest.io.text import WORD, Text, TextTable, find_table

_CELLS = re.compile(r'[\s,;|"]+')
_STRAND, _STRANDS = 5, {"+", "-", "."}
# For each value of --duplicates: what a line is, and what duplicates share beside their contig.
_WAYS = {
    "picard": ("reads", "strand and 5' end"),
    "preseq-single": ("reads", "start"),
    "preseq-paired": ("fragments", "start and end"),
}
# The other way is mentioned if it changes the number of molecules by this share.
_MATTERS = 0.01


def is_bed(text: Text, suffix: str) -> bool:
    rows = [_CELLS.split(line.strip(' \t",;'), 7) for line in text.first_lines()[:200]]
    numbered = [row for row in rows if re.fullmatch(r"\d{1,19} \d{1,19}", " ".join(row[1:3]))]
    if 2 * len(numbered) <= len(rows) or any(int(row[1]) > int(row[2]) for row in numbered):
        return False
    strands = {row[_STRAND] if len(row) > _STRAND else "" for row in numbered}
    stranded = "+" in strands and strands <= _STRANDS
    named = all(re.match(r"chr([\dXYM]|Un|[IVX]+$)", row[0]) for row in numbered)
    repeated = len({row[0] for row in numbered}) < len(numbered)
    return ((stranded or named) and repeated) or suffix == "bed"


def read_bed(text: Text, request: Request, rule: str | None) -> Reading:
    data = re.sub(rb"(?m)^(track|browser) .*", b"", text.data)
    table = find_table(text if text.grid else replace(text, data=data))
    _refuse_other_intervals(table, rule)
    chosen, other = _ways(table, rule)
    sizes = _sizes(table, [chosen, other] if rule in (None, "preseq") else [chosen])
    own, (kind, shared), remarks = sizes[chosen].total(), _WAYS[chosen], []
    if other in sizes and abs(sizes[other].total() - own) > _MATTERS * own:
        remarks.append(
            f"A BED file does not say what its lines are. As {kind} they are {own:,} molecules. If "
            f"they are {_WAYS[other][0]}, pass --duplicates {other}, which gives "
            f"{sizes[other].total():,}."
        )
    how = f"a BED file of {kind}, in which duplicates share their contig, {shared}"
    return as_reading(table.file, {request.stem: sizes[chosen]}, how, remarks, request, kind)


def _ways(table: TextTable, rule: str | None) -> tuple[str, str]:
    """The way to count, and the way if the lines are of the other kind."""
    is_stranded = table.width > _STRAND and {"+", "-"} <= set(table.head.column(_STRAND))
    as_reads = "picard" if is_stranded and rule in (None, "picard") else "preseq-single"
    starts, ends = table.head.columns(slice(1, 3)).mapped(table.count).T
    # Most reads have the one length that the machine gave them, and fragments have any.
    vary = 10 * max(Counter((ends - starts).tolist()).values()) < len(starts)
    if rule == "preseq-paired" or (vary and rule != "preseq-single" and as_reads != "picard"):
        return "preseq-paired", as_reads
    return as_reads, "preseq-paired"


def _sizes(table: TextTable, ways: list[str]) -> dict[str, Counter[int]]:
    contigs: dict[str, int] = {}
    sets, order = {way: Sets() for way in ways}, Order(table.file, "sort -k1,1 -k2,2n")
    with progress(None, " lines") as bar:
        for cells in table.batches([0, 1, 2, *([_STRAND] if "picard" in ways else [])]):
            contig = cells.columns([0]).joined(lambda name: contigs.setdefault(name, len(contigs)))
            positions = cells.columns(slice(1, 3)).mapped(table.count)
            if (wrong := (positions < 0) | (positions >= 2**32)).any():
                row, column = divmod(int(wrong.argmax()), 2)
                raise table.error(cells.lines[row], column + 1, "is no position on a contig")
            starts, ends = place(contig, positions[:, 0]), place(contig, positions[:, 1])
            if (wrong := ends < starts).any():
                raise table.error(cells.lines[wrong.argmax()], 2, "is before the start")
            order.check(starts, list(contigs))
            for way, own in sets.items():
                if way == "picard":
                    is_reverse = cells.columns(3).mapped("-".__eq__)
                    due = np.where(is_reverse, ends, starts)
                    own.add(mixed(due, is_reverse), due, 0)
                else:
                    own.add(mixed(starts, ends if way == "preseq-paired" else starts), starts, 0)
                own.close(order.reached)
            bar.update(len(cells))
    for own in sets.values():
        own.close(END)
    return {way: own.sizes[0] for way, own in sets.items()}


def _refuse_other_intervals(table: TextTable, rule: str | None) -> None:
    """They hold counts or scores of regions, or a second interval follows the first."""
    if (width := table.width) < 4:
        return
    head = table.head
    are_numbers, names = (head.mapped(table.count) != WORD).all(axis=0), head.column(3)
    has_strands = width > _STRAND and set(head.column(_STRAND)) <= _STRANDS
    kind, remedy = "", "Bring the BAM file."
    if width in (5, 6) and all(re.fullmatch(r"[ACGT]{8,}(-\d+)?", name) for name in names[:50]):
        kind = "a file of single-cell fragments, whose fifth column counts the reads"
        remedy = "Pass --count-column 5."
    elif width == 4 and are_numbers[3]:
        kind = "a bedGraph of coverage"
    elif width > 5 and set(names) <= {*head.column(0), "."} and are_numbers[4:6].all():
        kind = "a BEDPE file"
    elif (are_numbers[3] and not has_strands) or (width != 12 and are_numbers[6:].any()):
        kind = "a table of regions and their numbers"
        remedy = "If those are counts, name each such column with --count-column."
    elif {name[-2:] for name in names} == {"/1", "/2"} and rule in (None, "picard"):
        kind = "a list of the separate mates of pairs"
        remedy = "Bring the BAM file, or count each mate with --duplicates preseq-single."
    if kind:
        raise InputError(f"{table.file} is {kind}, not a BED file of reads or fragments. {remedy}")
