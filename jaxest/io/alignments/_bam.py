"""From the bytes of a BAM file to its header, and its records a batch at a time."""

import re
import struct
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from jaxest.common import InputError
from jaxest.data import Ints
from jaxest.io.alignments._bgzf import Piece, cut_short, unpacked
from jaxest.io.alignments._records import FIXED, PADDING, Records

_LONGEST = 2**28  # Of the header, and of a record.
# A member holds at most so many records.
_LONGEST_TRAIL, _STEPS_A_CHECK = 2**16 // FIXED.itemsize, 16
_integer = struct.Struct("<I").unpack_from


class Bam:
    """A file whose header has been read.

    Attributes:
        header: as SAM has it.
        contigs: their names.
    """

    def __init__(self, name: str, chunks: Iterable[bytes]) -> None:
        self.name, self._pieces = name, unpacked(name, chunks)
        self._data, self._start, self._seams = b"", 0, list[int]()
        self._take(4)
        self.header = self._text()
        self.contigs = []
        for _ in range(self._number()):
            self.contigs.append(self._text())
            self._take(4)

    def _take(self, size: int) -> bytes:
        while self._start + size > len(self._data):
            if (piece := next(self._pieces, None)) is None:
                raise cut_short(self.name)
            rest = self._data[self._start :]
            self._data, self._start = rest + piece.data, 0
            self._seams = [len(rest) + seam for seam in piece.seams]
        self._start += size
        return self._data[self._start - size : self._start]

    def _number(self) -> int:
        if (number := _integer(self._take(4))[0]) > _LONGEST:
            raise self._damaged()
        return number

    def _text(self) -> str:
        return self._take(self._number()).rstrip(b"\0").decode(errors="replace")

    def _damaged(self) -> InputError:
        return InputError(f"{self.name} is a damaged BAM file: its records do not add up.")

    def lines(self, kind: str) -> list[dict[str, str]]:
        """The fields of the header's lines of one kind, such as RG."""
        found = re.findall(rf"(?m)^@{kind}\t(.*)", self.header)
        return [{field[:2]: field[3:] for field in line.split("\t")} for line in found]

    def batches(self) -> Iterator[Records]:
        rest = b""
        seams = [seam - self._start for seam in self._seams if seam >= self._start]
        for piece in chain([Piece(self._data[self._start :], seams)], self._pieces):
            data = b"".join([rest, piece.data, PADDING])
            bounds = _bounds(data, len(rest) + np.array(piece.seams, np.int64))
            if len(rest := data[bounds[-1] : -len(PADDING)]) > _LONGEST:
                raise self._damaged()
            if (np.diff(bounds) < FIXED.itemsize).any():
                raise self._damaged()
            if len(bounds) > 1:
                records = Records(data, bounds[:-1])
                if not records.are_sound or records.fixed["contig"].max() >= len(self.contigs):
                    raise self._damaged()
                yield records
        if rest:
            raise cut_short(self.name)


def _bounds(data: bytes, seams: Ints) -> Ints:
    """Where each whole record starts, and where the last ends.

    Each record gives the place of the next, which takes a step of Python. But htslib begins every
    member with a record, so NumPy can follow all the members at once. Such a trail counts only
    if the records before it lead to its start.
    """
    end, integer = len(data) - len(PADDING), _integer
    trails, parts, start = _trails(data, seams), [], 0
    for seam in [*trails, end + 1]:
        found = []
        while start < seam:
            found.append(start)
            start += integer(data, start)[0] + 4
        parts.append(np.array(found, np.int64))
        if start == seam and seam in trails:
            parts.append(trails[seam][:-1])
            start = int(trails[seam][-1])
    return np.concatenate(parts)


def _trails(data: bytes, seams: Ints) -> dict[int, Ints]:
    """From each seam, the places of the records up to the next, if one starts there."""
    codes, limits = np.frombuffer(data, np.uint8), np.append(seams[1:], len(data) - len(PADDING))
    steps = [seams[:, None] + np.arange(4)]  # Four single bytes are taken faster than their word.
    while len(steps) < _LONGEST_TRAIL and 4 * np.sum(steps[-1][:, 0] < limits) > len(seams):
        for _ in range(_STEPS_A_CHECK):
            steps.append(steps[-1] + 4 + codes.take(steps[-1], mode="clip").view("<u4"))
    places = np.array(steps)[:, :, 0].T
    lengths = np.count_nonzero(places < limits[:, None], axis=1).tolist()
    return {int(trail[0]): trail[: n + 1] for trail, n in zip(places, lengths, strict=True) if n}
