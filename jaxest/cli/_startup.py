"""Loading JAX quickly, and keeping compiled code between runs."""

import gc
import os
import stat
from pathlib import Path

import click


def start(no_cache: bool) -> None:
    # Imports make a million objects that never die; looking through them is wasted time.
    gc.disable()
    try:
        import jaxest.inference  # noqa: F401
        from jaxest.batch._compile import keep_executables
    finally:
        gc.freeze()
        gc.enable()
    if not no_cache and (folder := _private_folder()):
        keep_executables(folder)


def _private_folder() -> Path | None:
    """The cache folder, unless anyone else could write to it: its files are run as code."""
    try:
        base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
        default = (Path(base) if base else Path.home() / ".cache") / "jaxest"
        folder = Path(os.environ.get("JAXEST_CACHE_DIR") or default)
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        info = folder.stat()
    except (OSError, RuntimeError):
        return None
    if hasattr(os, "getuid") and (info.st_uid != os.getuid() or stat.S_IMODE(info.st_mode) & 0o077):
        click.echo(f"Not caching compiled code: {folder} must be yours, with mode 700.", err=True)
        return None
    return folder
