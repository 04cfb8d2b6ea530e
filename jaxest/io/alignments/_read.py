"""From a BAM, CRAM or SAM file to the sizes of its sets of duplicates, with a sample a library."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from itertools import chain
from typing import Any

import numpy as np

from jaxest.common import InputError
from jaxest.data import Ints, Samples
from jaxest.io.alignments._bam import Bam
from jaxest.io.alignments._htslib import as_bam
from jaxest.io.alignments._records import DUPLICATE, PAIRED, Records, hash_of_text
from jaxest.io.alignments._rules import Picard, PreseqPaired, PreseqSingle, Rule, Tags
from jaxest.io.layouts import Reading, Request, frequencies
from jaxest.io.text import File

RULES = ("picard", "preseq", "preseq-single", "preseq-paired")

_REMOVERS = re.compile(
    r"(?i:REMOVE_DUPLICATES[= ]true|--remove-all-duplicates true)|samtools\S* rmdup|umi_tools dedup"
    r"|(samtools|sambamba)\S* markdup( \S+)* (-[sScmtu]*r[sScmtu]*|--remove-duplicates)( |$)"
    r"|samblaster.* (-r|--removeDups)\b|--rmdup\b|rmdup=1"
)
_EXCLUDED_FLAGS = re.compile(r" view .*?-F ?(0x[\da-fA-F]+|[1-9]\d{0,4})\b")
# Among so many reads, any real library has a duplicate.
_SURE_OF_DUPLICATES = 100_000
_SHARED = {
    Picard: "by Picard's rule: duplicates share their library, and the strand and unclipped 5' "
    "position of each end",
    PreseqSingle: "as by preseq -B: duplicates share their first aligned position",
    PreseqPaired: "as by preseq -B -P: duplicates share their first and last aligned position",
}


class Order:
    """It refuses reads that are out of order.

    Attributes:
        reached: the place of the last read so far.
    """

    def __init__(self, name: str, sorter: str) -> None:
        self.name, self.sorter, self.reached = name, sorter, 0

    def check(self, places: Ints, contigs: Sequence[str]) -> None:
        if (back := np.diff(places, prepend=self.reached) < 0).any():
            row = int(back.argmax())
            later, earlier = (
                f"{contigs[x >> 33]}:{(x & 2**33 - 1) - 2**31 + 1:,}"
                for x in (int(places[row]), int(places[row - 1]) if row else self.reached)
            )
            raise InputError(
                f"{self.name} is unsorted: a read at {later} follows one at {earlier}. It must be "
                f"sorted by position, as by `{self.sorter}`."
            )
        self.reached = int(places.max(initial=self.reached))


def progress(total: int | None, unit: str) -> Any:
    """A bar that appears on a terminal, once a read turns out to be long."""
    from tqdm import tqdm

    return tqdm(total=total, unit=unit, unit_scale=True, delay=1, leave=False, disable=None)


def _chunks(file: File) -> Iterator[bytes]:
    with progress(file.path.stat().st_size if file.path else None, "B") as bar:
        for chunk in file.chunks():
            yield chunk
            bar.update(len(chunk))


def read_alignments(file: File, request: Request, chosen: str | None, tags: Tags) -> Reading:
    kind = str(file.alignments)
    with closing(
        _chunks(file) if kind == "BAM" else as_bam(file.name, kind, _chunks(file))
    ) as chunks:  # type: ignore[type-var]
        bam = Bam(file.name, chunks)
        _refuse_by_header(bam)
        batches = bam.batches()
        if (first := next(batches, None)) is None:
            raise InputError(f"{file.name} is empty: it has a header and no reads.")
        names, groups = _libraries(bam, request.stem)
        rule, order = _rule(chosen, first, tags, groups), Order(file.name, "samtools sort")
        for records in chain([first], batches):
            placed = records[records.fixed["contig"] >= 0]
            order.check(placed.places, bam.contigs)
            rule.add(placed, order.reached)
        rule.finish()
    names = names if isinstance(rule, Picard) else [request.stem]
    sizes = {x: rule.pairs.sizes[k] or rule.singles.sizes[k] for k, x in enumerate(names)}
    remarks = [*_doubts(bam), *_remarks(file, rule)]
    counted = _members(sizes.values())
    if rule.tally["lone"] > 2 * counted:
        raise InputError(
            f"In {file.name}, {rule.tally['lone']:,} reads have a mapped mate that is not in the "
            f"file under their name, which leaves {counted:,} reads or pairs. Bring the whole "
            "file, or count the reads without their mates, by --duplicates preseq-single."
        )
    if not any(sizes.values()):
        raise InputError(" ".join([f"{file.name} has no mapped reads to count.", *remarks]))
    sizes = {x: own for x, own in sizes.items() if own}
    units = {"read pairs" if rule.pairs.sizes[names.index(x)] else "reads" for x in sizes}
    is_joined = isinstance(rule, PreseqPaired)
    unit = "fragments" if is_joined else " or ".join(sorted(units))
    if len(units) > 1:
        remarks.append("An effort is in pairs where a library has pairs, and otherwise in reads.")
    added = "".join(f", and the tag {tag}" for tag in filter(None, tags))
    how = f"a {kind} file, {_SHARED[type(rule)]}{added}"
    return as_reading(file.name, sizes, how, remarks, request, unit)


def as_reading(
    file: str,
    sizes: Mapping[str, Counter[int]],
    how: str,
    remarks: list[str],
    request: Request,
    unit: str,
) -> Reading:
    if all(set(own) == {1} for own in sizes.values()):
        count = sum(own[1] for own in sizes.values())
        said = f"None of the {count:,} {unit} is a duplicate, so {file}"
        if count >= _SURE_OF_DUPLICATES:
            raise InputError(
                f"{said} is already deduplicated. Bring the file from before that step."
            )
        remarks.append(
            f"{said} is already deduplicated, or they are too few to say how large its library is."
        )
    samples = Samples({x: frequencies(file, own, None, request.tail) for x, own in sizes.items()})
    return Reading(samples, how, tuple(remarks), effort_unit=unit)


def _members(sizes: Iterable[Counter[int]]) -> int:
    """The reads, or pairs, in all these sets."""
    return sum(size * times for own in sizes for size, times in own.items())


def _refuse_by_header(bam: Bam) -> None:
    if not bam.contigs:
        raise InputError(f"{bam.name} is not aligned, so its reads have no positions to compare.")
    for line in bam.lines("PG"):
        if _REMOVERS.search(line.get("CL", "")):
            raise InputError(
                f"{bam.name} is already deduplicated: its header shows that {line.get('ID')} "
                "removed the duplicates. Bring the file from before that step, or one in which "
                "they are only marked."
            )


def _doubts(bam: Bam) -> Iterator[str]:
    for line in bam.lines("PG"):
        if (flags := _EXCLUDED_FLAGS.search(line.get("CL", ""))) and int(flags[1], 0) & DUPLICATE:
            yield (
                f"The header shows a filter, -F {flags[1]}, that removes marked duplicates. If any "
                f"were marked, {bam.name} is already deduplicated, and the estimates are too high."
            )


def _libraries(bam: Bam, stem: str) -> tuple[list[str], dict[int, int]]:
    """Their names, and the library of each read group. The first is that of any other read."""
    groups = {x["ID"]: x.get("LB") for x in bam.lines("RG") if "ID" in x}
    named = list(dict.fromkeys(filter(None, groups.values())))
    if len(set(groups.values())) < 2:
        # Mates must still be of one group, since names can repeat between groups.
        return named or [stem], {int(hash_of_text(x)): 0 for x in groups if len(groups) > 1}
    numbers = {int(hash_of_text(x)): named.index(own) + 1 for x, own in groups.items() if own}
    return ["(no library)", *named], numbers


def _rule(chosen: str | None, first: Records, tags: Tags, groups: dict[int, int]) -> Rule:
    if chosen in (None, "picard"):
        return Picard(tags, groups)
    is_paired = chosen == "preseq-paired" or (chosen == "preseq" and first.has(PAIRED).any())
    return (PreseqPaired if is_paired else PreseqSingle)(tags, {})


def _remarks(file: File, rule: Rule) -> Iterator[str]:
    tally = rule.tally
    for tag in filter(None, rule.tags):
        if tally[tag] == tally["examined"] > 0:
            raise InputError(f"No read in {file.name} has the tag {tag}.")
        if tally[tag]:
            fate = "were left out" if rule.tags.cell else "share one UMI, as by Picard's rule"
            whom = f"{tally[tag]:,} of the {tally['examined']:,} reads"
            yield f"{whom} have no tag {tag}, and {fate}."
    if tally["unread"]:
        yield f"Left out {tally['unread']:,} read(s) whose tag is '-', which stands for none."
    beside = [own for k, own in rule.singles.sizes.items() if rule.pairs.sizes[k]]
    if singles := _members(beside):
        yield f"Only pairs were counted. That leaves out {singles:,} read(s) with no mapped mate."
        if singles > 2 * _members(rule.pairs.sizes.values()):
            yield "Those are most of the reads. --duplicates preseq counts them too."
    if tally["lone"]:
        yield f"Left out {tally['lone']:,} read(s) whose mate is mapped, but is not in the file."
    for what in ("pairs", "reads"):
        if count := tally[f"optical {what}"]:
            yield f"Left out {count:,} {what} that are marked as optical duplicates."
    if file.alignments == "CRAM":
        yield "A CRAM file is read without its reference, which is never sought on the network."
