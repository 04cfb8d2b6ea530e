"""The fields of many BAM records at once (SAM/BAM format specification, section 4.2).

A loop over pysam's records takes longer than all of this, before it has read a single field.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from jaxest.data import Ints

Hashes = NDArray[np.uint64]

PAIRED, PROPER, UNMAPPED, MATE_UNMAPPED, REVERSE = 0x1, 0x2, 0x4, 0x8, 0x10
FIRST, SECONDARY, DUPLICATE, SUPPLEMENTARY = 0x40, 0x100, 0x400, 0x800

FIXED = np.dtype(
    [
        *[("size", "<i4"), ("contig", "<i4"), ("position", "<i4"), ("name_bytes", "u1")],
        *[("quality", "u1"), ("bin", "<u2"), ("operations", "<u2"), ("flag", "<u2")],
        *[("bases", "<i4"), ("mate_contig", "<i4"), ("mate_position", "<i4"), ("length", "<i4")],
    ]
)
# After the last record, so that a read of so many bytes never runs past the end.
PADDING = bytes(32)

_ON_REFERENCE = np.isin(np.arange(16), [0, 2, 3, 7, 8])  # M, D, N, = and X.
_CLIPS = np.isin(np.arange(16), [4, 5])
_TAG_BYTES = np.zeros(256, np.int64)
_TAG_BYTES[list(b"AcCsSiIf")] = 1, 1, 1, 2, 2, 4, 4, 4
_MASKS = np.array([2 ** (8 * size) - 1 for size in range(9)], np.uint64)
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def place(contig: Ints, position: Ints) -> Ints:
    """One number that sorts as the pair does. A clipped read may start before its contig."""
    return (contig.astype(np.int64) << 33) + position + 2**31


def mixed(*parts: np.ndarray) -> Hashes:
    """A hash of each row of these columns."""
    hashes = np.zeros(len(parts[0]), np.uint64)
    for part in parts:
        hashes = (hashes ^ part.astype(np.uint64, copy=False)) * _MIXER
        hashes ^= hashes >> np.uint64(32)
        hashes *= _MIXER
    return hashes


class Records:
    """The records that start at `starts` in `data`."""

    def __init__(self, data: bytes, starts: Ints, fixed: np.ndarray | None = None) -> None:
        self.data, self.starts = data, starts
        if fixed is None:
            fixed = self._view(f"V{FIXED.itemsize}")[starts].view(FIXED)
        self.fixed = fixed

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, which: np.ndarray) -> "Records":
        rows = np.flatnonzero(which)
        if len(rows) == len(self):
            return self
        fixed = self.fixed.view(f"V{FIXED.itemsize}")[rows].view(FIXED)
        return Records(self.data, self.starts[rows], fixed)

    def _view(self, kind: str) -> np.ndarray:
        """The value of this kind that starts at each byte."""
        length = len(self.data) - np.dtype(kind).itemsize + 1
        return np.ndarray(length, kind, self.data, strides=(1,))

    def field(self, name: str) -> Ints:
        return self.fixed[name].astype(np.int64)

    def has(self, flags: int) -> NDArray[np.bool_]:
        """Whether each has any of these flags."""
        return self.fixed["flag"] & flags > 0

    @cached_property
    def places(self) -> Ints:
        return place(self.fixed["contig"], self.field("position"))

    @cached_property
    def mate_places(self) -> Ints:
        return place(self.fixed["mate_contig"], self.field("mate_position"))

    @property
    def _tags_start(self) -> Ints:
        bases = self.field("bases")
        cigar = self.starts + FIXED.itemsize + self.field("name_bytes")
        return cigar + 4 * self.field("operations") + (bases + 1) // 2 + bases

    @property
    def are_sound(self) -> bool:
        ends = self.starts + 4 + self.field("size")
        return bool((self.fixed["bases"] >= 0).all() and (self._tags_start <= ends).all())

    @cached_property
    def extents(self) -> tuple[Ints, Ints, Ints]:
        """The bases clipped before the alignment, its length on the contig, and those after it."""
        first = self.starts + FIXED.itemsize + self.field("name_bytes")
        counts, words = self.field("operations"), self._view("<u4")
        before, after = np.zeros((2, len(self)), np.int64)
        word = words[first]
        span = ((word >> 4) * _ON_REFERENCE.take(word & 15)).astype(np.int64)
        # Most reads have one operation, which is no clip.
        rows = np.flatnonzero((counts != 1) | _CLIPS.take(word & 15))
        before[rows], span[rows], after[rows] = _extents(words, first[rows], counts[rows])
        return before, span, after

    @property
    def names(self) -> Hashes:
        return self._hashed(self.starts + FIXED.itemsize, self.field("name_bytes"))

    def _hashed(self, starts: Ints, sizes: Ints) -> Hashes:
        """Each visit to a record misses the cache, so one visit takes several words."""
        texts, hashes = self._view(f"V{len(PADDING)}"), np.zeros(len(starts), np.uint64)
        for first in range(0, int(sizes.max(initial=0)), len(PADDING)):
            rows = slice(None) if sizes.min() > first else np.flatnonzero(sizes > first)
            words = texts[starts[rows] + first].view("<u8").reshape(-1, len(PADDING) // 8)
            own, left = hashes[rows], sizes[rows] - first
            for word in words.T[: -(-int(left.max()) // 8)]:
                if left.min() >= 8:
                    own = mixed(own ^ word)
                else:
                    masked = word & _MASKS.take(left, mode="clip")
                    own = np.where(left > 0, mixed(own ^ masked), own)
                left = left - 8
            hashes[rows] = own
        return hashes

    def tags(self, names: list[str]) -> dict[str, Hashes]:
        """A hash of each record's value of each tag, or 0 if it has none."""
        found = {name: np.zeros(len(self), np.uint64) for name in names}
        codes, at = self._view("u1"), self._tags_start
        ends, rows = self.starts + 4 + self.field("size"), np.arange(len(self))
        while names and len(rows := rows[going := at + 3 < ends]):
            at, ends = at[going], ends[going]
            keys, kinds = self._view("<u2")[at], codes[at + 2]
            sizes = self._sizes(at + 3, kinds, ends)
            for name, values in found.items():
                if (own := keys == int.from_bytes(name.encode(), "little")).any():
                    values[rows[own]] = self._hashed(at[own] + 3, sizes[own])
            at = at + 3 + sizes
        return found

    def _sizes(self, at: Ints, kinds: np.ndarray, ends: Ints) -> Ints:
        """The bytes of the values that start there; of a text, with its closing 0."""
        codes, sizes = self._view("u1"), _TAG_BYTES[kinds]
        if (arrays := kinds == ord("B")).any():
            sizes[arrays] = 5 + _TAG_BYTES[codes[at[arrays]]] * self._view("<u4")[at[arrays] + 1]
        rows = np.flatnonzero((kinds == ord("Z")) | (kinds == ord("H")))
        while len(rows):
            zeros = self._view("<u8")[at[rows] + sizes[rows]].view("u1").reshape(-1, 8) == 0
            ended = zeros.view(np.uint64)[:, 0] != 0
            sizes[rows] += np.where(ended, zeros.argmax(axis=1) + 1, 8)
            rows = rows[~ended & (at[rows] + sizes[rows] < ends[rows])]
        return np.minimum(sizes, ends - at)


def _extents(words: np.ndarray, first: Ints, counts: Ints) -> list[Ints]:
    """Of the CIGARs that begin at `first`, and have so many operations."""
    offsets = np.cumsum(counts) - counts
    owners = np.repeat(np.arange(len(counts)), counts)
    own = words[first[owners] + 4 * (np.arange(len(owners)) - offsets[owners])]
    kinds, lengths = own & 15, own >> 4
    is_clip = _CLIPS[kinds]
    others = np.cumsum(~is_clip) - ~is_clip
    is_leading = is_clip & (others == np.append(others, 0)[offsets][owners])
    parts = is_leading, _ON_REFERENCE[kinds], is_clip & ~is_leading
    return [np.bincount(owners, lengths * x, len(counts)).astype(int) for x in parts]


def hash_of_text(text: str) -> np.uint64:
    """What `Records.tags` gives for this text."""
    data = text.encode() + b"\0"
    holder = Records(data + bytes(FIXED.itemsize) + PADDING, np.zeros(0, np.int64))
    return holder._hashed(np.array([0]), np.array([len(data)]))[0]
