"""A sweep's folder. It has `sweep.json`, `parts/*.csv`, `results.csv` and `summary.csv`.

Version 2 adds `definitions` to the design, version 3 `first_on_device`, and version 4 `interval`. A
sweep is written in the lowest version that can hold it.
"""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from jaxest import __version__
from jaxest.common import InputError, is_temporary, write_atomically
from jaxest.simulate._design import Part

FORMAT, VERSIONS = "jaxest-sweep", (1, 2, 3, 4)
_MANIFEST = "sweep.json"
_AXES = ("settings", "sizes", "methods")
_RECORDED = {*_AXES, "datasets", "replicates", "level", "seed"}
_ADDED_IN = {"definitions": 2, "first_on_device": 3, "interval": 4}


class Memory:
    """Where the parts are kept when there is no folder."""

    def __init__(self, record: dict[str, Any]) -> None:
        self.record = json.loads(json.dumps(record))
        self._texts: dict[Part, str] = {}

    def read(self, part: Part) -> str | None:
        return self._texts.get(part)

    def write(self, part: Part, text: str) -> None:
        self._texts[part] = text


class Folder(Memory):
    def __init__(self, path: Path, record: dict[str, Any]) -> None:
        super().__init__(record)
        self.path = path
        self._design = hashlib.sha256(json.dumps(self.record, sort_keys=True).encode()).hexdigest()

    @classmethod
    def open(cls, path: Path) -> "Folder":
        manifest = path / _MANIFEST
        try:
            content = json.loads(manifest.read_bytes())
        except OSError as error:
            raise InputError(
                f"{path} is not a sweep's folder: {_MANIFEST}: {error.strerror}."
            ) from None
        except ValueError:
            content = None
        if not isinstance(content, dict) or content.get("format") != FORMAT:
            raise InputError(f"{manifest} is damaged, or was not written by a jaxest sweep.")
        if content.get("version") not in VERSIONS:
            raise InputError(
                f"{path} has format version {content.get('version')}, and this jaxest reads "
                f"up to version {VERSIONS[-1]}. Upgrade jaxest."
            )
        if not _is_design(content.get("design")):
            raise InputError(f"{manifest} is damaged: it does not hold a sweep's design.")
        return cls(path, content["design"])

    @classmethod
    def claim(cls, path: Path, record: dict[str, Any]) -> "Folder":
        """The folder of this sweep, made if need be. Any other that holds files is refused."""
        folder = cls(path, record)
        try:
            path.mkdir(parents=True, exist_ok=True)
            entries = [entry for entry in path.iterdir() if not is_temporary(entry)]
        except OSError as error:
            raise InputError(f"Cannot use {path} as a folder: {error.strerror}.") from None
        if not entries:
            manifest = {
                "format": FORMAT,
                "version": max(_ADDED_IN.get(key, 1) for key in record),
                "jaxest": __version__,
                "design": record,
            }
            folder.save(_MANIFEST, [json.dumps(manifest, indent=1), "\n"])
        elif not (path / _MANIFEST).exists():
            raise InputError(f"{path} holds other files. Give a new or empty folder as the output.")
        found = cls.open(path)
        ours, theirs = folder.record, found.record
        # A sweep goes on drawing its data sets where it began to.
        keys = [key for key in {**theirs, **ours} if key != "first_on_device"]
        if differing := [key for key in keys if theirs.get(key) != ours.get(key)]:
            raise InputError(
                f"{path} holds another sweep, which differs in {' and '.join(differing)}. "
                "It is left as it is; give a new folder as the output."
            )
        return found

    def read(self, part: Part) -> str | None:
        """A part's rows; None if it is missing, damaged, or from another sweep."""
        try:
            content = (self.path / "parts" / part.name).read_text(encoding="utf-8")
        except (OSError, UnicodeError):
            return None
        text = content.rpartition("# ")[0]
        return text if content == text + self._checksum(part, text) else None

    def write(self, part: Part, text: str) -> None:
        self.save(f"parts/{part.name}", [text, self._checksum(part, text)])

    def _checksum(self, part: Part, text: str) -> str:
        """A part's last line, which ties its rows to their design and their place in it."""
        signed = f"{self._design}/{part.name}/{text}"
        return f"# {hashlib.sha256(signed.encode()).hexdigest()}\n"

    def save(self, name: str, texts: Iterable[str]) -> None:
        target = self.path / name
        try:
            target.parent.mkdir(exist_ok=True)
            write_atomically(target, (text.encode() for text in texts))
        except OSError as error:
            raise InputError(
                f"Cannot write {target}: {error.strerror}. What was finished is kept; run the "
                "same sweep again to resume."
            ) from None


def _is_design(record: object) -> bool:
    return (
        isinstance(record, dict)
        and set(record) - set(_ADDED_IN) == _RECORDED
        and all(isinstance(record[key], list) and record[key] for key in _AXES)
        and all(isinstance(each, dict) and "name" in each for each in record["settings"])
        and isinstance(record["datasets"], int)
        and record["datasets"] > 0
        and isinstance(record.get("first_on_device", 0), int)
    )
