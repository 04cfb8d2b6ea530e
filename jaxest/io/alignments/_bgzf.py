"""BGZF, the compression of BAM: a series of small gzip members, which threads can unpack."""

import io
import struct
from collections.abc import Iterable, Iterator
from itertools import accumulate
from typing import Any, NamedTuple

from jaxest.common import InputError
from jaxest.io.text import ahead

try:  # The extra `sam` brings it, and it is twice as fast.
    from isal.igzip import open as gunzip
    from isal.isal_zlib import error as unpacking_error
except ImportError:
    from gzip import open as gunzip  # type: ignore[assignment]
    from zlib import error as unpacking_error  # type: ignore[assignment]

_FAULTS: tuple[Any, ...] = unpacking_error, OSError, EOFError
_HEADER = struct.Struct("<4s6xH4sH")
_START, _SIZE_FIELD = b"\x1f\x8b\x08\x04", b"BC\x02\x00"
_BYTES_A_TASK = 2**23


class Piece(NamedTuple):
    """Some members, unpacked."""

    data: bytes
    seams: list[int]  # Where each begins.


def cut_short(name: str) -> InputError:
    return InputError(f"{name} is cut short, so the counts would be wrong. Copy or make it again.")


def unpacked(name: str, chunks: Iterable[bytes]) -> Iterator[Piece]:
    def unpack(members: list[memoryview]) -> Piece:
        *seams, size = accumulate(map(_size, members), initial=0)
        try:  # In one call, since a thread must wait for Python's lock after each.
            with gunzip(io.BytesIO(b"".join(members))) as stream:
                data = stream.read(size + 1)
        except _FAULTS as error:
            raise InputError(f"{name} is a damaged BAM file ({error}).") from None
        if len(data) != size:
            raise InputError(f"{name} is a damaged BAM file: a block has the wrong length.")
        return Piece(data, seams)

    return ahead(unpack, _members(name, chunks))


def _size(member: memoryview) -> int:
    return int.from_bytes(member[-4:], "little")


def _members(name: str, chunks: Iterable[bytes]) -> Iterator[list[memoryview]]:
    """In groups of a bounded size. A whole file ends with an empty member."""
    rest, group, size, last = b"", [], 0, None
    for chunk in chunks:
        data, start = memoryview(rest + chunk), 0
        while start + _HEADER.size <= len(data):
            magic, _, field, length = _HEADER.unpack_from(data, start)
            if magic != _START or field != _SIZE_FIELD or length < _HEADER.size:
                raise InputError(f"{name} is a damaged BAM file, or is not compressed as BGZF.")
            if (end := start + length + 1) > len(data):
                break
            group.append(data[start:end])
            if (last := _size(group[-1])) > 2**16:
                raise InputError(f"{name} is a damaged BAM file: a block is too long.")
            start, size = end, size + last
            if size >= _BYTES_A_TASK:
                yield group
                group, size = [], 0
        rest = bytes(data[start:])
    if rest or last != 0:
        raise cut_short(name)
    yield group
