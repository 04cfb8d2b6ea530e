"""From bytes in any usual encoding to UTF-8 with one kind of line end."""

import codecs
import re
from dataclasses import dataclass

import numpy as np

from jaxest.common import InputError
from jaxest.io.text._source import File

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = [
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
]


@dataclass(frozen=True)
class Text:
    """Valid UTF-8 in which every line ends in LF, and what was unusual about the file.

    It stays bytes so that NumPy can scan a large file without a copy. ``separator`` is given
    where it is known, as for a spreadsheet.
    """

    name: str
    data: bytes
    traits: tuple[str, ...]
    separator: str | None = None


def decode(file: File) -> Text:
    """Decode a file, or refuse it as binary."""
    data, traits = file.data, ["gzipped"] if file.gzipped else []
    if encoding := _wide_encoding(data):
        try:
            data = data.decode(encoding).encode()
        except UnicodeError as error:
            raise InputError(f"{file.name} is binary, or damaged {encoding} text.") from error
        traits.append(encoding)
    data = data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
    if b"\0" in data or re.search(rb"[\x01-\x08\x0e-\x1a]", data[:8192]):
        raise InputError(f"{file.name} is a binary file, not a text table. Save it as CSV.")
    if not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError:
            # Code pages agree on digits and separators, so a wrong one changes only labels.
            data = data.decode("cp1252", "backslashreplace").encode()
            traits.append("not UTF-8, so taken as Windows-1252")
    if b"\r" in data:
        # Deleting is several times faster than replacing pairs.
        data = data.translate(None, b"\r") if _only_crlf(data) else _mixed_line_ends(data)
    if not data.endswith(b"\n"):
        data += b"\n"
    return Text(file.name, data, tuple(traits))


def _only_crlf(data: bytes) -> bool:
    codes = np.frombuffer(data, np.uint8)
    return not ((codes[:-1] == ord("\r")) & (codes[1:] != ord("\n"))).any()


def _mixed_line_ends(data: bytes) -> bytes:
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte.
    even, odd = data[0:4096:2], data[1:4096:2]
    for high, low, encoding in ((odd, even, "UTF-16LE"), (even, odd, "UTF-16BE")):
        if 2 * high.count(0) > len(high) and 10 * low.count(0) < len(low):
            return encoding
    return None
