"""A folder of compiled programs, kept from one process to the next.

JAX's persistent cache is keyed by the lowered program, so a new process must still trace and
lower everything, which takes longer than importing JAX. This cache is keyed by what is asked
for, and skips both. It never turns JAX's own on.

An entry is one file: the line `_HEADER`, a SHA-256 of the rest, and a pickle.
"""

import contextlib
import hashlib
import os
import pickle
import platform
import re
import stat
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from importlib import metadata
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax.experimental import serialize_executable

from jaxest.common import InputError, host_devices, is_temporary, write_atomically
from jaxest.runtime._plan import bytes_setting

DEFAULT_SIZE = 2**29

_HEADER = b"jaxest compiled program, format 2\n"
_CHECKSUM_BYTES = 32
# Format 1 had no header, and shared its folder with entries of JAX's cache. None of those files
# is ever read, but they count towards the size, and as the oldest they are the first to go.
_ENTRY_NAME = re.compile(
    r"[0-9a-f]{64}"
    r"|jit_(_evaluate|_apply|_draw\w*|average|sample|_lambda_?)-[0-9a-f]{64}-(cache|atime)"
)
_TRACED_LIBRARIES = ("jax", "jaxlib", "numpy", "numpyro", "optax", "scipy")
# Custom calls that any process can run. Others, such as a callback, point into this process.
_PORTABLE_CALL = re.compile(r"(lapack|blas|cu|hip|__cublas)\w*|cpu_[a-z0-9]+_ffi|Sharding")
_COMPILER_SETTING = re.compile(r"JAX_|XLA_(?!PYTHON_CLIENT_)")  # Those only share out memory.
# A hit renews an entry's time at most this often, to spare network disks a write on every run.
_RENEW_SECONDS = 3600
_FALSE = ("", "0", "false", "f", "no", "n", "off")


@dataclass(frozen=True)
class Cache:
    """Compiled programs by key. Trouble with the folder costs time, and never an answer."""

    folder: Path
    max_bytes: int

    def load(self, key: str, device: Any) -> jax.stages.Compiled | None:
        """The stored program, or None if there is none that loads."""
        return self._read(self._path(key, device), partial(_as_program, device=device))

    def store(
        self, key: str, device: Any, lowered: jax.stages.Lowered, program: jax.stages.Compiled
    ) -> None:
        """Keep `program`, then remove the entries longest unused until the folder fits."""
        calls = set(re.findall(r"custom_call @([\w.$]+)", lowered.as_text()))
        if not all(_PORTABLE_CALL.fullmatch(call) for call in calls):
            return
        with contextlib.suppress(Exception):
            needs_lapack = any(call.startswith(("lapack", "blas")) for call in calls)
            content = needs_lapack, serialize_executable.serialize(program)
            self._write(self._path(key, device), content)

    def _read(self, path: Path, convert: Callable[[Any], Any]) -> Any:
        try:
            value = convert(_unpack(path.read_bytes()))
        except Exception:  # Whatever is wrong with an entry, making it again mends it.
            with contextlib.suppress(OSError):
                path.unlink()
            return None
        with contextlib.suppress(OSError):
            if time.time() - path.stat().st_mtime > _RENEW_SECONDS:
                path.touch()
        return value

    def _write(self, path: Path, value: Any) -> None:
        content = pickle.dumps(value)
        with contextlib.suppress(OSError):
            write_atomically(path, [_HEADER, hashlib.sha256(content).digest(), content])
        self.trim()

    def drop(self, key: str, device: Any) -> None:
        with contextlib.suppress(OSError):
            self._path(key, device).unlink()

    def trim(self) -> None:
        total = 0
        with contextlib.suppress(OSError):
            for _, size, path in sorted(self._entries(), reverse=True):
                total += size
                if total > self.max_bytes:
                    path.unlink(missing_ok=True)

    def _entries(self) -> Iterator[tuple[int, int, Path]]:
        """The time, size and path of each file of ours. Other files are not ours to remove."""
        for path in self.folder.iterdir():
            if _ENTRY_NAME.fullmatch(path.name) or is_temporary(path):
                with contextlib.suppress(FileNotFoundError):  # Another process was faster.
                    info = path.stat()
                    yield info.st_mtime_ns, info.st_size, path

    def _path(self, key: str, device: Any) -> Path:
        target = None
        if device is not None:
            target = (
                device.id,
                device.device_kind,
                device.client.platform_version,
                device.client.device_count(),
            )
        text = repr((_HEADER, _installation(), _settings(), target, key))
        return self.folder / hashlib.sha256(text.encode()).hexdigest()


class UnsafeFolderError(InputError):
    """Someone else could put code into the folder."""


_active: Cache | None = None


def active_cache() -> Cache | None:
    return _active


def enable_cache(folder: str | os.PathLike[str] | None = None) -> Path | None:
    """Keep compiled code on disk, so that later processes need not compile it again.

    It is the cache that the command uses. Its size is limited to `JAXEST_CACHE_SIZE`, by default
    512 MiB. `JAXEST_NO_CACHE=1` overrules this call.

    The entries longest unused go first, and the folder is safe to delete. An entry belongs to one
    processor and one version of jaxest's source, Python, JAX, NumPy, SciPy, optax and numpyro. One
    that fails is dropped and compiled again. JAX's own persistent cache is left as you set it.

    Args:
        folder: by default `JAXEST_CACHE_DIR`, or else `jaxest` in the user's cache folder. Its
            files are run as code, so it must be the user's own, with mode 700.

    Returns:
        The folder, or None if `JAXEST_NO_CACHE` is set.
    """
    global _active
    if os.environ.get("JAXEST_NO_CACHE", "").lower() not in _FALSE:
        return None
    max_bytes = bytes_setting("JAXEST_CACHE_SIZE") or DEFAULT_SIZE
    _installation()  # Now, since several threads would otherwise each work it out.
    _active = Cache(_private_folder(folder or os.environ.get("JAXEST_CACHE_DIR")), max_bytes)
    return _active.folder


def _private_folder(given: Any) -> Path:
    try:
        base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
        folder = Path(given or Path(base) / "jaxest").expanduser().absolute()
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        info = folder.stat()
    except (OSError, RuntimeError, TypeError) as error:
        raise UnsafeFolderError(f"Cannot make a folder for compiled code: {error}") from None
    if hasattr(os, "getuid") and (info.st_uid != os.getuid() or stat.S_IMODE(info.st_mode) & 0o077):
        raise UnsafeFolderError(
            f"{folder} must be yours, with mode 700, because its files are run as code."
        )
    return folder


def _unpack(entry: bytes) -> Any:
    body = memoryview(entry)[len(_HEADER) :]
    checksum, content = body[:_CHECKSUM_BYTES], body[_CHECKSUM_BYTES:]
    if not entry.startswith(_HEADER) or hashlib.sha256(content).digest() != checksum:
        raise ValueError("The entry is damaged.")
    return pickle.loads(content)


def _as_program(stored: Any, device: Any) -> jax.stages.Compiled:
    needs_lapack, (code, arguments, results) = stored
    if needs_lapack:
        _link_lapack()
    return serialize_executable.deserialize_and_load(
        code, arguments, results, backend=device.client, execution_devices=[device]
    )


@cache
def _link_lapack() -> None:
    """JAX links LAPACK when it first lowers a call to it. A loaded program would crash without."""
    with jax.default_device(host_devices()[0]):  # For a card, it would link the card's solver.
        jax.jit(jax.lax.linalg.cholesky).lower(np.eye(2))


@cache
def _installation() -> str:
    """The code that is traced, and the processor that runs it."""
    package, sources = Path(__file__).parents[1], hashlib.sha256()
    # By content, so that the cache outlives a reinstall of the same version.
    for path in sorted(package.glob("**/*.py")):
        sources.update(path.relative_to(package).as_posix().encode() + path.read_bytes())
    versions = [_version(name) for name in _TRACED_LIBRARIES]
    return repr((sources.hexdigest(), versions, sys.version, _processor()))


def _version(library: str) -> str | None:
    """Read from its metadata, since importing numpyro only to ask would take too long."""
    try:
        text = metadata.distribution(library).read_text("METADATA") or ""
    except metadata.PackageNotFoundError:
        return None
    found = re.search(r"^Version: (.*)", text, re.MULTILINE)  # To parse it all is slow.
    return found[1] if found else metadata.version(library)


def _settings() -> str:
    """What changes a trace or its compilation, whether set in the shell or in Python."""
    flags = sorted(item for item in os.environ.items() if _COMPILER_SETTING.match(item[0]))
    # Not all of `jax.config.values`: that grows as modules are imported.
    names = ("default_matmul_precision", "default_prng_impl", "random_seed_offset")
    names += ("threefry_partitionable", "disable_most_optimizations")  # type: ignore[assignment]
    values = jax.config.values
    return repr((flags, [values.get(f"jax_{name}") for name in names]))


def _processor() -> str:
    # Nodes of a cluster share a home folder but not an instruction set.
    with contextlib.suppress(OSError, StopIteration), open("/proc/cpuinfo") as lines:
        return next(line for line in lines if line.startswith(("flags", "Features")))
    return platform.node()
