"""What makes two reads duplicates: Picard's rule, and that of preseq 3.2.0."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from jaxest.data import Ints, Mask
from jaxest.io.alignments._records import (
    DUPLICATE,
    FIRST,
    MATE_UNMAPPED,
    PAIRED,
    PROPER,
    REVERSE,
    SECONDARY,
    SUPPLEMENTARY,
    UNMAPPED,
    Hashes,
    Records,
    hash_of_text,
    mixed,
)
from jaxest.io.alignments._sets import END, Mates, Sets

# A set stays open for so many bases, or for twice the longest clip if that is more.
_WINDOW = 100_000
# preseq takes a longer pair as two reads.
_LONGEST_FRAGMENT = 5000
# Picard and samtools mark an optical duplicate so.
_OPTICAL_TAGS, _OPTICAL = ["DT", "dt"], hash_of_text("SQ")
# STARsolo writes this for a barcode or a UMI that it could not assign.
_UNREAD = hash_of_text("-")


class Tags(NamedTuple):
    umi: str | None = None
    cell: str | None = None


class Labels(NamedTuple):
    """For each read: a hash of its tags and library, its library, and a hash of its read group."""

    shared: Hashes
    libraries: Ints
    groups: Hashes


class Rule:
    """It takes a sorted file a batch at a time.

    Attributes:
        groups: for the hash of each read group, its library. Any other read is of library 0.
        tally: the reads that were examined, and those that lack a tag, by reason.
    """

    skipped = UNMAPPED | SECONDARY
    reach: int | None = None  # How far a mate can be.

    def __init__(self, tags: Tags, groups: dict[int, int]) -> None:
        self.tags, self.groups, self.tally = tags, groups, Counter[str]()
        self.pairs, self.singles, self.mates = Sets(), Sets(), Mates()
        self.window = _WINDOW

    def add(self, records: Records, reached: int) -> None:
        records = records[~records.has(self.skipped)]
        found = records.tags([*filter(None, self.tags), *(["RG"] if self.groups else [])])
        labels, libraries = np.zeros(len(records), np.uint64), np.zeros(len(records), np.int64)
        for group, library in self.groups.items():
            libraries[found["RG"] == group] = library
        kept = np.ones(len(records), bool)
        for tag in filter(None, self.tags):
            labels = mixed(labels, found[tag])
            self.tally[tag] += int(np.count_nonzero(found[tag] == 0))
            if self.tags.cell:  # Such a read belongs to no cell, or to no molecule in it.
                kept &= found[tag] != 0
        unread = np.any([found[tag] == _UNREAD for tag in filter(None, self.tags)] or False, axis=0)
        self.tally["unread"] += int(np.count_nonzero(kept & unread))
        kept &= ~unread
        self.tally["examined"] += len(records)
        groups = found.get("RG", np.zeros(len(records), np.uint64))
        own = Labels(mixed(labels, libraries)[kept], libraries[kept], groups[kept])
        self.take(records[kept], own, reached)
        self.close(reached - self.window)

    def finish(self) -> None:
        self.paired(*self.mates.match(np.zeros((6, 0), np.int64), END))
        self.close(END)

    def close(self, before: int) -> None:
        self.pairs.close(before)
        self.singles.close(before)

    def wait(self, records: Records, mated: Mask, reached: int, *fields: np.ndarray) -> None:
        """Hold the `mated` reads, with their group and four more fields, until their mates come."""
        records, (groups, *own) = records[mated], (x[mated] for x in fields)
        names = (records.names ^ groups).view(np.int64)
        due = records.places + self.reach if self.reach else np.full(len(names), END)
        reads = np.stack([names, due, *(x.astype(np.int64) for x in own)])
        self.paired(*self.mates.match(reads, reached))

    def take(self, records: Records, own: Labels, reached: int) -> None:
        raise NotImplementedError

    def paired(self, earlier: Ints, later: Ints, lone: Ints) -> None:
        """Take the two reads of each pair, and those whose mate never came."""


class Picard(Rule):
    """The library, and the contig, strand and unclipped 5' position of each end."""

    skipped = Rule.skipped | SUPPLEMENTARY

    def take(self, records: Records, own: Labels, reached: int) -> None:
        (labels, libraries, groups), (before, span, after) = own, records.extents
        self.window = max(self.window, 2 * int(before.max(initial=0)))
        is_reverse = records.has(REVERSE)
        ends = 2 * (records.places + np.where(is_reverse, span + after - 1, -before)) + is_reverse
        is_optical, marked = np.zeros(len(records), bool), records.has(DUPLICATE)
        for values in records[marked].tags(_OPTICAL_TAGS).values():
            is_optical[marked] |= values == _OPTICAL
        mated = records.has(PAIRED) & ~records.has(MATE_UNMAPPED)
        single = ~mated & ~is_optical
        self.tally["optical reads"] += int(np.count_nonzero(~mated & is_optical))
        self.singles.add(mixed(labels[single], ends[single]), ends[single] // 2, libraries[single])
        self.wait(records, mated, reached, groups, ends, labels, libraries, is_optical)

    def paired(self, earlier: Ints, later: Ints, lone: Ints) -> None:
        self.tally["lone"] += lone.shape[1]
        kept = (earlier[5] | later[5]) == 0
        self.tally["optical pairs"] += int(np.count_nonzero(~kept))
        low, high = np.minimum(earlier[2], later[2])[kept], np.maximum(earlier[2], later[2])[kept]
        self.pairs.add(mixed(earlier[3, kept], low, high), high // 2, earlier[4, kept])


class PreseqSingle(Rule):
    """The contig and the first aligned position. Of a proper pair, only the first read counts."""

    def take(self, records: Records, own: Labels, reached: int) -> None:
        kept = ~_are_proper(records) | records.has(FIRST)
        self.singles.add(mixed(own.shared, records.places)[kept], records.places[kept], 0)


class PreseqPaired(Rule):
    """The contig and the first and last aligned position, where a proper pair is one fragment."""

    reach = _LONGEST_FRAGMENT

    def take(self, records: Records, own: Labels, reached: int) -> None:
        labels, libraries, groups = own
        starts, ends = records.places, records.places + records.extents[1]
        # A mate so far away makes the pair too long, so nothing need wait for it.
        is_near = np.abs(records.mate_places - starts) <= _LONGEST_FRAGMENT
        mated = _are_proper(records) & ~records.has(SUPPLEMENTARY) & is_near
        self._count(labels[~mated], starts[~mated], ends[~mated])
        self.wait(records, mated, reached, groups, starts, labels, libraries, ends)

    def paired(self, earlier: Ints, later: Ints, lone: Ints) -> None:
        starts, ends = np.minimum(earlier[2], later[2]), np.maximum(earlier[5], later[5])
        short = ends - starts <= _LONGEST_FRAGMENT
        self._count(earlier[3, short], starts[short], ends[short])
        for reads in (earlier[:, ~short], later[:, ~short], lone):
            self._count(reads[3], reads[2], reads[5])

    def _count(self, labels: np.ndarray, starts: Ints, ends: Ints) -> None:
        self.singles.add(mixed(labels, starts, ends), ends, 0)


def _are_proper(records: Records) -> np.ndarray:
    return records.has(PROPER) & (records.fixed["contig"] == records.fixed["mate_contig"])
