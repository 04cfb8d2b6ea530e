"""From a path or a stream to its bytes, decompressed and of bounded size."""

import gzip
import io
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any

from jaxest.common import InputError

Source = str | os.PathLike[str] | IO[bytes] | IO[str]

MAX_BYTES = 2**31
MAX_CELLS = 250_000_000
_BLOCK = 2**22
_GZIP = b"\x1f\x8b"

_READS = "Count the reads of each class first, and pass the counts or their histogram."
_EXPORT = "Save the table as CSV."
_UNPACK = "Unpack it, and pass the table as plain or gzipped text."
_SIGNATURES = [
    (rb"BAM\x01", "a BAM file", _READS),
    (rb"CRAM[\x01-\x04]", "a CRAM file", _READS),
    (rb"@(HD\tVN|SQ\tSN):", "a SAM file", _READS),
    (rb"##fileformat=VCF|BCF\x02", "a VCF or BCF file", _READS),
    (rb"@[^\n]*\n[A-Za-z.]+\r?\n\+", "a FASTQ file", _READS),
    (rb">[^\n]*\n[A-Za-z*.-]+\r?(\n|\Z)", "a FASTA file", _READS),
    (rb"KMC[PS]", "a KMC database", "Pass the output of `kmc_tools transform DB histogram`."),
    (rb"\d{9}\{", "a Jellyfish database", "Pass the output of `jellyfish histo`."),
    (rb"%PDF-", "a PDF document", _EXPORT),
    (rb"\{\\rtf", "an RTF document", _EXPORT),
    (rb"\x89PNG", "a PNG image", _EXPORT),
    (rb"\xff\xd8\xff", "a JPEG image", _EXPORT),
    (rb"GIF8[79]a", "a GIF image", _EXPORT),
    (rb"II\*\x00|MM\x00\*", "a TIFF image", _EXPORT),
    (rb"\xd0\xcf\x11\xe0", "an old (.xls) or password-protected Office file", _EXPORT),
    (rb"PK\x03\x04.{26}mimetype.{,64}opendocument", "an OpenDocument file (.ods)", _EXPORT),
    (rb"\x93NUMPY", "a NumPy array file", _EXPORT),
    (rb"SQLite format 3", "an SQLite database", _EXPORT),
    (rb"RD[XA][23]\n|X\n\x00\x00\x00", "an R data file", _EXPORT),
    (rb"BZh[1-9]1AY", "a bzip2 archive", _UNPACK),
    (rb"\xfd7zXZ", "an xz archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", _UNPACK),
    (rb"\x1f\x8b", "gzipped twice", _UNPACK),
    (rb".{257}ustar[\x00 ]", "a tar archive", _UNPACK),
    (rb"version https://git-lfs", "a Git LFS pointer", "Run `git lfs pull` to get the data."),
    (rb"(?i)\s*<(!doctype|html|\?xml)", "an HTML or XML page", _EXPORT),
]


@dataclass(frozen=True)
class File:
    """A file's content, its name for messages, the name that a lone sample takes, its ending.

    Of a large file on disk, `data` is only the start, and `more` gives the rest in pieces.
    """

    name: str
    stem: str
    data: bytes
    gzipped: bool
    suffix: str
    path: str | None = None
    more: Callable[[], Iterator[bytes]] | None = None

    def whole(self) -> "File":
        return replace(self, data=joined(self.name, self.data, self.more), more=None)


def joined(name: str, start: bytes, more: Callable[[], Iterator[bytes]] | None) -> bytes:
    """All the pieces in memory, up to the limit."""
    if more is None:
        return start
    content = io.BytesIO()
    for piece in chain([start], more()):
        check_size(name, content.tell() + len(piece))
        content.write(piece)
    return content.getvalue()


def load(source: Source) -> File:
    """Read a path, ``"-"`` or an open file. A caller's file stays open."""
    is_path = isinstance(source, str | os.PathLike)
    if not is_path and not hasattr(source, "read"):
        raise InputError(f"Expected a path or an open file, not {type(source).__name__}.")
    name, stem = _names(source)
    suffix = Path(name.lower().removesuffix(".gz")).suffix.removeprefix(".")
    with _readable(name):
        if source == "-":
            if sys.stdin is None:
                raise InputError("Standard input is closed.")
            data = _drain(getattr(sys.stdin, "buffer", sys.stdin), name)
        elif isinstance(source, str | os.PathLike):
            path = os.path.expanduser(os.fsdecode(source))
            if os.path.isfile(path) and os.path.getsize(path) > _BLOCK:
                return _start_of(File(name, stem, b"", False, suffix, path))
            with open(path, "rb") as stream:
                data = _drain(stream, name)
        else:
            data = _drain(source, name)
        if not data.startswith(_GZIP):
            return File(name, stem, data, gzipped=False, suffix=suffix)
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as unpacked:
            return File(name, stem, _drain(unpacked, name), gzipped=True, suffix=suffix)


@contextmanager
def _readable(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except UnicodeError as error:
        raise InputError(f"Cannot decode {name}: open it in binary mode. ({error})") from error
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{name} is a damaged or incomplete gzip file ({error}).") from error
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {name}: {reason}.") from error


def _start_of(file: File) -> File:
    with open(str(file.path), "rb") as stream:
        gzipped = stream.read(len(_GZIP)) == _GZIP

    def pieces(skipped: int = 1) -> Iterator[bytes]:
        """Each ends with a line, unless its lines end in some other way."""
        with _readable(file.name), (gzip.open if gzipped else open)(str(file.path), "rb") as stream:
            every = iter(lambda: stream.read(_BLOCK) + stream.readline(_BLOCK), b"")
            yield from islice(every, skipped, None)

    start = next(pieces(0), b"")
    _refuse_foreign(start[: 2**16], file.name, unpacked=gzipped)
    return replace(file, data=start, gzipped=gzipped, more=pieces)


def _names(source: Source) -> tuple[str, str]:
    path = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    if path in ("-", "<stdin>"):
        return "standard input", "stdin"
    if not path or not isinstance(path, str | os.PathLike):
        return "the input", "sample"
    name = os.fsdecode(path)
    return name, Path(re.sub(r"(?i)\.gz$", "", name)).stem or "sample"


def check_size(name: str, size: int) -> None:
    """Refuse more bytes than the limit."""
    if size > MAX_BYTES:
        raise InputError(
            f"{name} is over the limit of {MAX_BYTES / 2**30:g} GiB (after decompression). "
            "Split it, or pass a histogram of the counts."
        )


def _drain(stream: Any, name: str) -> bytes:
    """Read block by block, so that a wrong or endless file is refused before it fills memory."""
    content = io.BytesIO()
    while block := stream.read(_BLOCK):
        if isinstance(block, str):
            block = block.encode("utf-8", "replace")
        if not content.tell():
            _refuse_foreign(block[: 2**16], name, unpacked=isinstance(stream, gzip.GzipFile))
        check_size(name, content.tell() + len(block))
        content.write(block)
    return content.getvalue()


def _refuse_foreign(start: bytes, name: str, *, unpacked: bool) -> None:
    if start.startswith(b"\x1f\x8b") and not unpacked:
        return
    for pattern, kind, remedy in _SIGNATURES:
        if re.match(pattern, start, re.DOTALL):
            raise InputError(f"{name} is {kind}, not a text table of counts. {remedy}")


def check_cells(file: str, cells: int) -> None:
    """Refuse a table that would fill memory."""
    if cells > MAX_CELLS:
        raise InputError(
            f"{file} is over the limit of {MAX_CELLS:,} cells. Split it, or pass a BIOM 2 file, "
            "which stores no zeros."
        )


def byte_limit() -> int:
    """The most that a file may hold once it is decompressed."""
    return MAX_BYTES
