"""From a path or a stream to its bytes, which can be read again and again, piece by piece."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import weakref
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, Any
from zipfile import BadZipFile

from jaxest.common import InputError, cores, in_threads
from jaxest.io.text._foreign import kind_of_alignments, refuse_foreign

Source = str | os.PathLike[str] | IO[bytes] | IO[str]

MAX_BYTES = 2**31
MAX_CELLS = 250_000_000
# Of a line, and of a text that has to be in memory all at once.
MAX_HELD_BYTES = 2**28
_BLOCK = 2**22
_IN_MEMORY = 2**25
_PACKINGS: dict[bytes, tuple[str, Callable[..., Any]]] = {
    rb"\x1f\x8b": ("gzipped", gzip.open),
    rb"BZh[1-9]1AY": ("bzip2", bz2.open),
    rb"\xfd7zXZ": ("xz", lzma.open),
}
_PACKED_NAME = re.compile(r"(?i)\.(gz|bz2|xz)$")


@dataclass(frozen=True)
class File:
    """A file's content, after any decompression.

    Attributes:
        name: for messages.
        stem: the name that a lone sample takes.
        open: gives a new stream from the start.
        traits: how it was packed.
        alignments: "BAM", "CRAM" or "SAM". Those are left packed, and a pipe opens only once.
    """

    name: str
    stem: str
    suffix: str
    open: Callable[[], Any]
    traits: tuple[str, ...] = ()
    path: Path | None = None
    alignments: str | None = None

    def chunks(self) -> Iterator[bytes]:
        with _readable(self.name), self.open() as stream:
            yield from iter(partial(stream.read, _BLOCK), b"")

    @cached_property
    def start(self) -> bytes:
        return next(self.chunks(), b"")

    def measure(self) -> tuple[int, int]:
        """The numbers of bytes and of lines. It refuses a file over the limit, and keeps none."""
        size = lines = 0
        for chunk in self.chunks():
            check_size(self.name, size := size + len(chunk))
            lines += chunk.count(b"\n") if lines <= MAX_CELLS else 0
        return size, lines

    def whole(self) -> bytes:
        self.measure()
        return b"".join(self.chunks())


def load(source: Source) -> File:
    """Open a path, ``"-"`` or an open file. A caller's file stays open."""
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "read"):
        raise InputError(f"Expected a path or an open file, not {type(source).__name__}.")
    name, stem = _names(source)
    with _readable(name):
        if source == "-":
            if sys.stdin is None:
                raise InputError("Standard input is closed.")
            return _of_stream(getattr(sys.stdin, "buffer", sys.stdin), name, stem)
        if not isinstance(source, str | os.PathLike):
            return _of_stream(source, name, stem)
        path = Path(os.fsdecode(source)).expanduser()
        if path.is_dir() and (matrices := sorted(path.glob("matrix.mtx*"))):  # Cell Ranger's.
            path = matrices[0]
        if not path.is_file():
            return _of_stream(path.open("rb"), name, stem, ours=True)
        file = File(name, stem, "", partial(path.open, "rb"), path=path)
        if kind := kind_of_alignments(file.start):
            return replace(file, alignments=kind)
        return replace(named(name, stem, file.open), path=path)


def _of_stream(stream: Any, name: str, stem: str, ours: bool = False) -> File:
    def blocks() -> Iterator[bytes]:
        with stream if ours else nullcontext():
            while block := stream.read(_BLOCK):
                yield block.encode("utf-8", "replace") if isinstance(block, str) else block

    first = next(rest := blocks(), b"")
    if kind := kind_of_alignments(first):
        return File(name, stem, "", partial(_Once, chain([first], rest)), alignments=kind)
    if not any(re.match(signature, first) for signature in _PACKINGS):
        refuse_foreign(first, name)
    return named(name, stem, _kept(chain([first], rest), name))


class _Once(nullcontext[Any]):
    """A stream of any length, since nothing of it is kept."""

    def __init__(self, blocks: Iterator[bytes]) -> None:
        super().__init__(self)
        self._blocks = blocks

    def read(self, _: int) -> bytes:
        return next(self._blocks, b"")


def named(name: str, stem: str, opener: Callable[[], Any], traits: tuple[str, ...] = ()) -> File:
    """The file behind `opener`, unpacked, or refused if it is of a foreign kind."""
    suffix = Path(_PACKED_NAME.sub("", name.lower())).suffix.removeprefix(".")
    file = File(name, stem, suffix, opener, traits)
    for signature, (trait, unpack) in _PACKINGS.items():
        if re.match(signature, file.start):
            file = replace(file, open=partial(_unpacked, opener, unpack), traits=(*traits, trait))
            break
    refuse_foreign(file.start, name)
    return file


@contextmanager
def _unpacked(opener: Callable[[], Any], unpack: Callable[..., Any]) -> Iterator[Any]:
    with opener() as packed, closing(unpack(packed)) as stream:
        yield stream


@contextmanager
def _readable(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except UnicodeError as error:
        raise InputError(f"Cannot decode {name}: open it in binary mode. ({error})") from error
    except (gzip.BadGzipFile, EOFError, zlib.error, lzma.LZMAError, BadZipFile) as error:
        raise InputError(
            f"{name} is a damaged or incomplete gzip, bzip2, xz or zip file ({error})."
        ) from error
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {name}: {reason}.") from error


def _names(source: Source) -> tuple[str, str]:
    path = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    if path in ("-", "<stdin>"):
        return "standard input", "stdin"
    if not path or not isinstance(path, str | os.PathLike):
        return "the input", "sample"
    name = os.fsdecode(path)
    return name, stem_of(name)


def stem_of(name: str) -> str:
    return Path(_PACKED_NAME.sub("", name)).stem or "sample"


def _kept(blocks: Iterator[bytes], name: str) -> Callable[[], IO[bytes]]:
    """A stream can be read only once, so it is kept: in memory, or on disk if it is long."""
    held = SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
    for block in blocks:
        check_size(name, held.tell() + len(block))
        held.write(block)
    view = partial(_View, held)
    weakref.finalize(view, held.close)
    return lambda: io.BufferedReader(view())


class _View(io.RawIOBase):
    """It has a position of its own, so that one file can be read at several places."""

    def __init__(self, file: Any) -> None:
        self._file, self._position = file, 0

    def readable(self) -> bool:
        return True

    seekable = readable

    def seek(self, offset: int, whence: int = 0) -> int:
        self._file.seek(self._position)
        self._position = self._file.seek(offset, whence)
        return self._position

    def readinto(self, buffer: Any) -> int:
        self._file.seek(self._position)
        self._position += (size := self._file.readinto(buffer))
        return size


def ahead(work: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
    """As `map`. Arrow and NumPy do not hold Python's lock, so threads work on the next few."""
    return in_threads(work, items, min(cores(), 3), queued=1)


def check_size(name: str, size: int) -> None:
    """Refuse more bytes than the limit."""
    if size > MAX_BYTES:
        raise InputError(
            f"{name} is over the limit of {MAX_BYTES / 2**30:g} GiB (after decompression). Split "
            "it, or pass a histogram of the counts. Records in a file on disk have no such limit, "
            "if you name their columns."
        )


def check_held(name: str, size: int, what: str) -> None:
    """Refuse to hold more bytes at once than the limit."""
    if size > MAX_HELD_BYTES:
        raise InputError(
            f"{name} is over the limit of {MAX_HELD_BYTES / 2**20:g} MiB for {what}. Save the "
            "counts as a table, with a row for each class."
        )


def check_cells(file: str, cells: int) -> None:
    """Refuse a table that would fill memory."""
    if cells > MAX_CELLS:
        raise InputError(
            f"{file} is over the limit of {MAX_CELLS:,} cells. Split it, or pass a BIOM 2 or "
            "MatrixMarket file, which store no zeros."
        )


@contextmanager
def within_memory() -> Iterator[None]:
    try:
        yield
    except (MemoryError, SystemError):  # NumPy raises the second on some failed allocations.
        raise InputError(
            "The input does not fit in memory. Split it, or pass a histogram of the counts."
        ) from None
