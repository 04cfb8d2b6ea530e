"""A sweep's folder. It has `sweep.json`, `parts/*.csv`, `results.csv` and `summary.csv`.

Version 2 adds `definitions` to the design, version 3 `first_on_device`, and version 4 `interval`.
Version 5 adds `targets` and `draws`, the `earlier` designs of an extended sweep, and three columns.
"""

import hashlib
import json
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path

from jaxest import __version__
from jaxest.common import InputError, is_temporary, write_atomically
from jaxest.simulate._parts import AXES, Part, Record
from jaxest.simulate._tasks import COLUMNS, FIRST_COLUMNS

FORMAT, VERSIONS = "jaxest-sweep", (1, 2, 3, 4, 5)
_MANIFEST = "sweep.json"
_RECORDED = {*AXES, "datasets", "replicates", "level", "seed"}
_OPTIONAL = {"definitions": dict, "first_on_device": int, "interval": str}
_OPTIONAL |= {"targets": dict, "draws": dict}


class Memory:
    """Where the parts are kept when there is no folder."""

    # What a pickle of an earlier release lacks.
    earlier: Sequence[Record] = ()
    version = 4

    def __init__(
        self, record: Record, earlier: Sequence[Record] = (), version: int = VERSIONS[-1]
    ) -> None:
        self.record, self.earlier, self.version = record, earlier, version
        self._texts: dict[Part, str] = {}

    @property
    def stages(self) -> list[Record]:
        return [*self.earlier, self.record]

    @property
    def columns(self) -> tuple[str, ...]:
        """A folder that is only resumed stays in its version."""
        return COLUMNS if self.version >= 5 else FIRST_COLUMNS

    def read(self, part: Part) -> str | None:
        return self._texts.get(part)

    def write(self, part: Part, text: str) -> None:
        self._texts[part] = text


class Folder(Memory):
    def __init__(
        self,
        path: Path,
        record: Record,
        earlier: Sequence[Record] = (),
        version: int = VERSIONS[-1],
    ) -> None:
        super().__init__(record, earlier, version)
        self.path = path

    @cached_property
    def _designs(self) -> list[str]:
        texts = (json.dumps(record, sort_keys=True) for record in self.stages)
        return [hashlib.sha256(text.encode()).hexdigest() for text in texts]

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
        earlier = content.get("earlier", [])
        if not (
            isinstance(earlier, list) and all(map(_is_design, [*earlier, content.get("design")]))
        ):
            raise InputError(f"{manifest} is damaged: it does not hold a sweep's design.")
        return cls(path, content["design"], earlier, content["version"])

    @classmethod
    def find(cls, path: Path) -> "Folder | None":
        """None if it is new or empty. One that holds other files is refused."""
        try:
            entries = [entry for entry in path.iterdir() if not is_temporary(entry)]
        except FileNotFoundError:
            return None
        except OSError as error:
            raise InputError(f"Cannot use {path} as a folder: {error.strerror}.") from None
        if entries and not (path / _MANIFEST).exists():
            raise InputError(f"{path} holds other files. Give a new or empty folder as the output.")
        return cls.open(path) if entries else None

    @classmethod
    def begin(cls, path: Path, record: Record, earlier: Sequence[Record]) -> "Folder":
        """A new stage. One file is replaced at once, so a kill leaves this stage or the last."""
        folder = cls(path, record, earlier)
        head = {"format": FORMAT, "version": folder.version, "jaxest": __version__}
        manifest = {**head, "design": record, "earlier": earlier}
        folder.save(_MANIFEST, [json.dumps(manifest, indent=1), "\n"])
        return folder

    def read(self, part: Part) -> str | None:
        """A part's rows; None if it is missing, damaged, or from another sweep."""
        try:
            # A `Path` for each part would take longer than reading it does.
            with open(f"{self.path}/parts/{part.name}", "rb", buffering=0) as file:
                content = file.read().decode().replace("\r\n", "\n")
        except (OSError, UnicodeError):
            return None
        text = content.rpartition("# ")[0]
        return text if content == text + self._checksum(part, text) else None

    def write(self, part: Part, text: str) -> None:
        self.save(f"parts/{part.name}", [text, self._checksum(part, text)])

    def delete(self, parts: Iterable[Part]) -> None:
        try:
            for part in parts:
                (self.path / "parts" / part.name).unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"Cannot delete {error.filename}: {error.strerror}.") from None

    def _checksum(self, part: Part, text: str) -> str:
        """A part's last line, which ties its rows to their design and their place in it."""
        signed = f"{self._designs[part.stage]}/{part.name}/{text}"
        return f"# {hashlib.sha256(signed.encode()).hexdigest()}\n"

    def save(self, name: str, texts: Iterable[str]) -> None:
        target = self.path / name
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(target, (text.encode() for text in texts))
        except OSError as error:
            raise InputError(
                f"Cannot write {target}: {error.strerror}. What was finished is kept; run the "
                "same sweep again to resume."
            ) from None


def _is_design(record: object) -> bool:
    return (
        isinstance(record, dict)
        and set(record) - set(_OPTIONAL) == _RECORDED
        and all(isinstance(record[key], list) and record[key] for key in AXES)
        and all(isinstance(each, dict) and "name" in each for each in record["settings"])
        and isinstance(record["datasets"], int)
        and record["datasets"] > 0
        and all(isinstance(record.get(key, kind()), kind) for key, kind in _OPTIONAL.items())
    )
