"""A file's text: UTF-8 with one kind of line end, and for a sheet its cells too."""

import codecs
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice, pairwise
from typing import Any, NamedTuple

import numpy as np

from jaxest.common import InputError
from jaxest.io.text._cells import Part
from jaxest.io.text._source import File, check_cells, check_held, check_size

_UNICODE = ("utf_8", "utf_16", "utf_32", "utf_16_le", "utf_16_be")
CODE_PAGES = ("cp1252", "cp1251", "gbk", "cp932", "cp949", "big5")
_LOOKED_AT = 2**16


class Grid(NamedTuple):
    """The cells of a file that stores them as such. `header` is None where any row may be it."""

    width: int
    parts: Callable[[], Iterator[Part]]
    header: list[str] | None = None


@dataclass(frozen=True)
class Text:
    """Valid UTF-8 in which every line ends in LF, and what was unusual about the file.

    Attributes:
        data: all of it, or only the start of a long text.
        separator: where it is known.
        grid: where a table's cells come from. The text then serves only a program's syntax.
        thousands: the mark that the caller says groups the digits.
        more: gives the rest of a long text, in pieces of whole lines.
        measure: gives the bytes and lines of a long text, or refuses it as too long.
    """

    name: str
    data: bytes
    traits: tuple[str, ...]
    separator: str | None = None
    remarks: tuple[str, ...] = ()
    more: Callable[[], Iterator[bytes]] | None = None
    measure: Callable[[], tuple[int, int]] | None = None
    grid: Grid | None = None
    thousands: str | None = None

    def pieces(self) -> Iterator[bytes]:
        return chain([self.data], self.more() if self.more else ())

    @cached_property
    def size(self) -> tuple[int, int]:
        """The bytes and the lines, if they are within the limit."""
        if self.more and self.measure:
            return self.measure()
        size = lines = 0
        for piece in self.pieces():
            check_size(self.name, size := size + len(piece))
            lines += piece.count(b"\n")
        return size, lines

    def check_size(self, columns: int = 0) -> None:
        """Refuse a text that is too long, or has too many cells in so many columns."""
        check_cells(self.name, columns * self.size[1])

    def whole(self) -> "Text":
        check_held(self.name, self.size[0], "a file that is no plain table")
        return replace(self, data=b"".join(self.pieces()), more=None, grid=None)

    def first_part(self, size: int) -> "Text":
        """Its lines up to about so many bytes; or itself, if that is most of it."""
        if not self.more and (self.grid or len(self.data) <= 2 * size):
            return self
        if grid := self.grid:
            first = grid._replace(parts=lambda: islice(grid.parts(), 1))
            return replace(self, more=None, grid=first)
        return replace(self, data=self.data[: self.data.find(b"\n", size) + 1 or None], more=None)

    def first_lines(self) -> list[str]:
        return self.data[:_LOOKED_AT].decode(errors="ignore").split("\n")[:-1]


def from_pieces(name: str, pieces: Callable[[], Iterator[bytes]], **fields: Any) -> Text:
    """The text whose whole lines `pieces` gives. The first piece is kept."""
    first, *others = list(islice(pieces(), 2)) or [b"\n"]
    return Text(name, first, more=(lambda: islice(pieces(), 1, None)) if others else None, **fields)


def decode(file: File, encoding: str | None = None) -> Text:
    """Decode a file, or refuse it as binary."""
    from charset_normalizer import from_bytes

    name, start, remarks = encoding, file.start, []
    if name is None:
        # The start of a file may end within a character.
        end = next((n for n in range(len(start) // 4 * 4, 0, -4) if start[n - 1] < 64), 0)
        known = [*_UNICODE, *CODE_PAGES]
        found = from_bytes(start[:end], threshold=9, cp_isolation=known, preemptive_behaviour=False)
        # Symbols such as ✓ look like noise to it, but other bytes are not UTF-8 by chance.
        fits = sorted(found, key=lambda x: x.encoding != "utf_8" or "\0" in str(x))
        name = fits[0].encoding if fits else "utf_8"
    if name in CODE_PAGES and not encoding:
        remarks.append(
            f"The file is not UTF-8, and seems to be {name}. If names look wrong, give its "
            f"--encoding: the usual ones are {', '.join(CODE_PAGES)}."
        )

    def pieces() -> Iterator[bytes]:
        for piece in _whole_lines(file.name, _as_utf8(file, name)):
            yield _with_line_feeds(piece.removeprefix(codecs.BOM_UTF8))

    traits = file.traits if name == "utf_8" else (*file.traits, name.replace("utf_", "UTF-"))
    fields = {"traits": traits, "remarks": tuple(remarks), "measure": file.measure}
    return from_pieces(file.name, pieces, **fields)


def _as_utf8(file: File, encoding: str) -> Iterator[bytes]:
    # Bytes that an encoding lacks are spelt out, so that different names stay different.
    try:
        texts = codecs.iterdecode(file.chunks(), encoding, "backslashreplace")
        for chunk in map(str.encode, texts):
            if b"\0" in chunk or re.search(rb"[\x01-\x08\x0e-\x19]", chunk[:8192]):
                raise UnicodeError
            yield chunk
    except UnicodeError:
        raise InputError(
            f"{file.name} is a binary file, not a text table. Save it as CSV."
        ) from None


def _whole_lines(name: str, chunks: Iterator[bytes]) -> Iterator[bytes]:
    """The same bytes, cut only at the ends of lines."""
    held: list[bytes] = []
    for chunk, following in pairwise(chain(filter(None, chunks), [b""])):
        if not following:
            last = b"".join([*held, chunk]).removesuffix(b"\x1a")
            yield last if last.endswith(b"\n") else last + b"\n"
        # A CR at the very end may be half of a CRLF.
        elif end := chunk.rfind(b"\n") + 1 or chunk.rfind(b"\r", 0, -1) + 1:
            yield b"".join([*held, memoryview(chunk)[:end]])
            held = [chunk[end:]]
        else:
            held.append(chunk)
            check_held(name, sum(map(len, held)), "one line")


def _with_line_feeds(data: bytes) -> bytes:
    if b"\r" not in data:
        return data
    codes = np.frombuffer(data, np.uint8)
    if data.endswith(b"\r") or ((codes[:-1] == ord("\r")) & (codes[1:] != ord("\n"))).any():
        return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.translate(None, b"\r")  # Several times faster than replacing pairs.
