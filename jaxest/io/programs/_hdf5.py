"""A script: from a BIOM 2 file on standard input to its arrays, as .npz, on standard output.

The arguments limit bytes, ids and processor seconds. A refusal is the last line of standard
error, worded to follow the file's name.
"""

import io
import json
import sys
from contextlib import suppress
from typing import Any


def _confine(memory: int, seconds: int) -> None:
    """A chunk can inflate past its declared size, and only the system can stop that."""
    if sys.platform != "win32":
        import resource

        limits = {resource.RLIMIT_CORE: 0, resource.RLIMIT_CPU: seconds, resource.RLIMIT_AS: memory}
        for kind, limit in limits.items():
            with suppress(ValueError, OSError):
                resource.setrlimit(kind, (limit, limit))


def _dataset(file: Any, path: str, kinds: str) -> Any:
    import h5py

    node = file
    for name in path.split("/"):
        link = node.get(name, getlink=True) if isinstance(node, h5py.Group) else None
        if not isinstance(link, h5py.HardLink):
            sys.exit(f"is an HDF5 file, but not a BIOM 2 table: it has no {path}")
        node = node[name]
    if not isinstance(node, h5py.Dataset) or node.ndim != 1 or node.external or node.is_virtual:
        sys.exit(f"is not a BIOM 2 table: {path} is not a list stored in the file")
    if node.size and node.dtype.kind not in kinds:
        sys.exit(f"is not a BIOM 2 table: {path} has the wrong type")
    if node.size and not node.id.get_storage_size():
        sys.exit(f"is incomplete: {path} was never written")
    return node


def _convert(data: bytes, most_bytes: int, most_ids: int) -> bytes:
    import h5py
    import numpy as np

    over = f"is over the limit of {most_bytes / 2**30:g} GiB (after decompression)"
    with h5py.File(io.BytesIO(data), "r") as file:
        axes = [_dataset(file, f"{axis}/ids", "OSiu") for axis in ("sample", "observation")]
        kinds = {"data": "iuf", "indices": "iu", "indptr": "iu"}
        parts = {name: _dataset(file, f"sample/matrix/{name}", kinds[name]) for name in kinds}
        if max(axis.size for axis in axes) > most_ids:
            sys.exit(f"is over the limit of {most_ids:,} samples or classes")
        sizes = [d.size * max(8, d.dtype.itemsize) for d in (*axes, *parts.values())]
        if sum(sizes) > most_bytes:
            sys.exit(over)
        ids = [[_text(name) for name in axis[()].tolist()] for axis in axes]
        arrays = {
            name: part[()].astype(np.float64 if name == "data" else np.int64, copy=False)
            for name, part in parts.items()
        }
    arrays["ids"] = np.frombuffer(json.dumps(ids).encode(), np.uint8)
    if sum(array.nbytes for array in arrays.values()) > most_bytes:
        sys.exit(over)
    packed = io.BytesIO()
    np.savez(packed, **arrays)
    return packed.getvalue()


def _text(name: object) -> str:
    return name.decode(errors="replace") if isinstance(name, bytes) else str(name)


def main() -> None:
    most_bytes, most_ids, seconds = map(int, sys.argv[1:])
    data = sys.stdin.buffer.read()
    # Deflate packs at most about 1,000 bytes into one; the arrays are held twice.
    _confine(2**30 + len(data) + 2 * min(most_bytes, 1000 * len(data)), seconds)
    try:
        sys.stdout.buffer.write(_convert(data, most_bytes, most_ids))
    except MemoryError:
        sys.exit("is damaged, or too large for memory after decompression")
    except Exception as error:  # h5py raises many kinds.
        sys.exit(f"is a damaged or incomplete HDF5 file ({str(error)[:200]!r})")


if __name__ == "__main__":
    main()
