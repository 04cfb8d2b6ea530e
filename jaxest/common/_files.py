"""Writing a file so that it is either whole or untouched."""

import os
import secrets
from collections.abc import Iterable
from pathlib import Path


def is_temporary(path: Path) -> bool:
    """Whether a killed `write_atomically` left this file."""
    return path.match(".jaxest-*.tmp")


def write_atomically(path: Path, content: bytes | Iterable[bytes]) -> None:
    pieces = [content] if isinstance(content, bytes) else content
    if path.exists() and not path.is_file():  # A pipe or a device cannot be replaced.
        path.write_bytes(b"".join(pieces))
        return
    path = path.resolve()
    temporary = path.with_name(f".jaxest-{secrets.token_hex(8)}.tmp")
    try:
        with temporary.open("xb") as file:
            if path.exists():
                temporary.chmod(path.stat().st_mode)
            file.writelines(pieces)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)
