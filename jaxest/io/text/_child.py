"""Libraries that can crash, loop or fill memory on a damaged file get a process of their own.

The child runs this file, which confines it and then calls `convert(data, limit, *arguments)` in a
script. A script refuses a file by `sys.exit`, with words that follow the file's name.
"""

import os
import runpy
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from jaxest.io.text._source import File


def in_child(script: Path, kind: str, file: "File", *arguments: str) -> bytes:
    """What the script makes of a file of this `kind`."""
    from jaxest.common import InputError  # The child needs none of jaxest.
    from jaxest.io.text._source import MAX_BYTES

    data, limit = file.whole(), str(MAX_BYTES)
    seconds = 20 + len(data) // 10**5
    try:
        done = subprocess.run(
            [sys.executable, "-P", __file__, script, kind, str(seconds), limit, *arguments],
            input=data,
            capture_output=True,
            timeout=10 * seconds,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1", "PYTHONIOENCODING": "utf-8"},
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"{file.name} is a damaged {kind}: reading it does not end.") from None
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip().splitlines()
        is_refusal = said and done.returncode == 1
        why = said[-1] if is_refusal else f"is a damaged {kind}, or too large for memory"
        raise InputError(f"{file.name} {why}.")
    return done.stdout


def _confine(memory: int, seconds: int) -> None:
    if sys.platform != "win32":
        import resource

        limits = {resource.RLIMIT_CORE: 0, resource.RLIMIT_CPU: seconds, resource.RLIMIT_AS: memory}
        for kind, limit in limits.items():
            with suppress(ValueError, OSError):
                resource.setrlimit(kind, (limit, limit))


def _main() -> None:
    script, kind, seconds, limit, *arguments = sys.argv[1:]
    data = sys.stdin.buffer.read()
    # Deflate packs at most about 1,000 bytes into one, and the content is held twice.
    _confine(2**30 + len(data) + 2 * min(int(limit), 1000 * len(data)), int(seconds))
    try:
        sys.stdout.buffer.write(runpy.run_path(script)["convert"](data, int(limit), *arguments))
    except SystemExit:
        raise
    except MemoryError:
        sys.exit("is damaged, or too large for memory after decompression")
    except BaseException as error:  # These libraries raise many kinds, and Rust's panics.
        sys.exit(f"is a damaged or incomplete {kind} ({str(error)[:200]!r})")


if __name__ == "__main__":
    _main()
