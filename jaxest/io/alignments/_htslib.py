"""SAM and CRAM, which htslib turns into BAM in a process of its own."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO

from jaxest.common import InputError, optional
from jaxest.io.alignments._bgzf import cut_short

# From version 2.1, a whole CRAM file ends with an empty container, which has this in it.
_CRAM_END = b"EOF"


def as_bam(name: str, kind: str, chunks: Iterable[bytes]) -> Iterator[bytes]:
    optional("pysam", "sam", f"Reading {kind}")
    script = Path(__file__).with_name("_htslib_script.py")
    with (
        tempfile.TemporaryFile() as said,
        ThreadPoolExecutor(1) as pool,
        subprocess.Popen(
            [sys.executable, "-P", script, kind],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=said,
            # Unless told otherwise, htslib asks a server for a reference that it lacks.
            env={**os.environ, "REF_PATH": f"{os.devnull}/%s", "REF_CACHE": f"{os.devnull}/%s"},
        ) as child,
    ):
        assert child.stdin
        assert child.stdout
        is_whole = pool.submit(_feed, child.stdin, kind, chunks)
        try:
            yield from iter(partial(child.stdout.read, 2**22), b"")
        except BaseException:
            child.kill()
            raise
        if is_whole.result() is False:
            raise cut_short(name)
        if child.wait():
            said.seek(0)
            lines = said.read(2**16).decode(errors="replace").splitlines() or ["no reason given"]
            reason = next((x for x in lines if x.startswith("[E::")), lines[-1])
            raise InputError(f"{name} is a {kind} file that is damaged or cut short: {reason}.")


def _feed(pipe: IO[bytes], kind: str, chunks: Iterable[bytes]) -> bool | None:
    """Whether the input ended as a whole file does; None if the child stopped reading first."""
    start = end = b""
    with suppress(BrokenPipeError), pipe:
        for chunk in chunks:
            start, end = start or chunk, (end + chunk)[-38:]
            pipe.write(chunk)
        if kind == "CRAM":
            return _CRAM_END in end or start[4:6] < b"\x02\x01"
        return end.endswith(b"\n") or start[:1] != b"@"
    return None
