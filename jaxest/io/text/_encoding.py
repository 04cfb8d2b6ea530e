"""From bytes in any usual encoding to UTF-8 with one kind of line end."""

import codecs
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from jaxest.common import InputError
from jaxest.io.text._source import File, joined

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = [
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
]
_CODE_PAGES = ("cp1251", "gbk", "cp932", "cp949", "big5", "cp1252")
_GUESSED, _SHORTEST_MEAN_RUN = 2**17, 1.6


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
    remarks: tuple[str, ...] = ()
    # Of a large file, `data` is only the start, and this gives the rest in pieces.
    more: Callable[[], Iterator[bytes]] | None = None

    def whole(self) -> "Text":
        return replace(self, data=joined(self.name, self.data, self.more), more=None)


def decode(file: File, encoding: str | None = None) -> Text:
    """Decode a file, or refuse it as binary."""
    wide = _wide_encoding(file.data) if encoding is None else None
    if wide or b"\0" in "a".encode(encoding or "ascii"):
        file, encoding = file.whole(), encoding or wide
    elif not file.data.endswith(b"\n"):  # Its pieces would not end with a line.
        file = file.whole()
    traits = ["gzipped"] if file.gzipped else []
    remarks: list[str] = []
    if encoding:
        traits.append(encoding)
    elif guess := _guess(file.data):
        encoding = guess.encoding
        traits.append(guess.trait)
        remarks += guess.remarks
    # Bytes that an encoding lacks are spelt out, so that different names stay different.
    errors = "backslashreplace" if not wide else "strict"

    def clean(data: bytes) -> bytes:
        if encoding or not data.isascii():
            try:
                data = data.decode(encoding or "utf-8", errors).encode()
            except UnicodeError as error:
                raise InputError(f"{file.name} is binary, or damaged {encoding} text.") from error
        data = data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
        if b"\0" in data or re.search(rb"[\x01-\x08\x0e-\x1a]", data[:8192]):
            raise InputError(f"{file.name} is a binary file, not a text table. Save it as CSV.")
        if b"\r" in data:
            # Deleting is several times faster than replacing pairs.
            data = data.translate(None, b"\r") if _only_crlf(data) else _mixed_line_ends(data)
        return data if data.endswith(b"\n") else data + b"\n"

    more = file.more and (lambda: map(clean, file.more()))  # type: ignore[misc]
    return Text(file.name, clean(file.data), tuple(traits), None, tuple(remarks), more)


class _Guess(NamedTuple):
    encoding: str
    trait: str
    remarks: tuple[str, ...] = ()


def _guess(data: bytes) -> _Guess | None:
    """The encoding of text that is not valid UTF-8."""
    if data.isascii() or b"\0" in data[:8192]:
        return None
    text = data.decode(errors="surrogateescape")
    if not (stray := re.search("[\udc80-\udcff]", text)):
        return None
    sample = text[max(0, stray.start() - _GUESSED) : stray.start() + _GUESSED]
    strays = len(re.findall("[\udc80-\udcff]", sample))
    if len(re.findall("[^\x00-\x7f]", sample)) >= 2 * strays:
        line = text.count("\n", 0, stray.start()) + 1
        remark = f"Line {line} has a byte that is not UTF-8, and is kept as its code."
        return _Guess("utf-8", "UTF-8 with stray bytes", (remark,))
    raw = sample.encode(errors="surrogateescape")
    # Western accents stand alone among plain letters, and other scripts come in runs.
    runs = re.findall(rb"[\x80-\xff]+", raw)
    if sum(len(run) for run in runs) < _SHORTEST_MEAN_RUN * len(runs):
        remark = "The file is not UTF-8. If accents in names look wrong, name its --encoding."
        return _Guess("cp1252", "not UTF-8, so taken as Windows-1252", (remark,))
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[^\s,;\d]*[\x80-\xff][^\s,;\d]*", raw))
    best = from_bytes(words, cp_isolation=list(_CODE_PAGES), threshold=0.5).best()
    encoding = best.encoding if best else "cp1252"
    example = words.split()[0].decode(encoding, "replace")[:20]
    remark = (
        f"The file is not UTF-8, and seems to be {encoding}, which gives names such as "
        f"{example!r}. If that is wrong, name its --encoding: the usual ones are "
        f"{', '.join(_CODE_PAGES)}."
    )
    return _Guess(encoding, f"taken as {encoding}", (remark,))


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
