"""From an HDF5 file to its arrays, as .npz, in a child process."""

import io
import json
import sys
from typing import Any

Found = tuple[dict[str, Any], dict[str, Any]]  # Arrays, and facts for JSON.
_BLOCK = 2**22


class Store:
    """It gives only what is stored in the file itself, and within the limits."""

    def __init__(self, file: Any, most_bytes: int, most_ids: int) -> None:
        self.file, self.most_bytes, self.most_ids = file, most_bytes, most_ids
        self.kind, self.used = "", 0

    def find(self, path: str) -> Any:
        import h5py

        node = self.file
        for name in path.split("/"):
            link = node.get(name, getlink=True) if isinstance(node, h5py.Group) else None
            if not isinstance(link, h5py.HardLink):
                return None
            node = node[name]
        return node

    def has(self, *paths: str) -> bool:
        return all(self.find(path) is not None for path in paths)

    def dataset(self, path: str, kinds: str, ndim: int = 1) -> Any:
        import h5py

        if (node := self.find(path)) is None:
            sys.exit(f"is an HDF5 file, but not {self.kind}: it has no {path}")
        is_array = isinstance(node, h5py.Dataset) and node.ndim == ndim
        if not is_array or node.external or node.is_virtual:
            sys.exit(f"is not {self.kind}: {path} is not a list stored in the file")
        if node.size and node.dtype.kind not in kinds:
            sys.exit(f"is not {self.kind}: {path} has the wrong type")
        if node.size and not node.id.get_storage_size():
            sys.exit(f"is incomplete: {path} was never written")
        return node

    def take(self, size: int) -> None:
        self.used += size
        if self.used > self.most_bytes:
            sys.exit(f"is over the limit of {self.most_bytes / 2**30:g} GiB (after decompression)")

    def array(self, path: str, kinds: str) -> Any:
        node = self.dataset(path, kinds)
        self.take(node.size * max(8, node.dtype.itemsize))  # They are widened afterwards.
        return node[()]

    def texts(self, path: str) -> list[str]:
        if self.has(f"{path}/codes"):  # A categorical column of AnnData.
            levels = [*self.texts(f"{path}/categories"), ""]
            return [levels[code] for code in self.array(f"{path}/codes", "iu")]
        path += "/values" if self.has(f"{path}/values") else ""
        if self.dataset(path, "OSiu").size > self.most_ids:
            sys.exit(f"is over the limit of {self.most_ids:,} samples or classes")
        return [_text(name) for name in self.array(path, "OSiu").tolist()]

    def sparse(self, folder: str) -> dict[str, Any]:
        kinds = {"data": "biuf", "indices": "iu", "indptr": "iu"}
        return {name: self.array(f"{folder}/{name}", kinds[name]) for name in kinds}


def convert(data: bytes, most_bytes: int, most_ids: str, *count_places: str) -> bytes:
    import h5py
    import numpy as np

    with h5py.File(io.BytesIO(data), "r") as file:
        store = Store(file, most_bytes, int(most_ids))
        genomes = [name for name in file if store.has(f"{name}/barcodes", f"{name}/indptr")]
        if store.has("umi", "gem_group"):
            arrays, facts = _molecules(store)
        elif genomes:
            arrays, facts = _cell_ranger(store, genomes)
        elif store.has("obs", "var"):
            arrays, facts = _anndata(store, count_places)
        else:
            arrays, facts = _biom(store)
    arrays["facts"] = np.frombuffer(json.dumps(facts).encode(), np.uint8)
    store.take(arrays["facts"].nbytes)
    packed = io.BytesIO()
    np.savez(packed, **arrays)
    return packed.getvalue()


def _biom(store: Store) -> Found:
    store.kind = "a BIOM 2 table"
    names, classes = store.texts("sample/ids"), store.texts("observation/ids")
    return store.sparse("sample/matrix"), {"kind": "BIOM 2", "names": names, "classes": classes}


def _cell_ranger(store: Store, genomes: list[str]) -> Found:
    store.kind, folder = "a 10x matrix", genomes[0]
    if genomes[1:]:
        sys.exit("holds a 10x matrix for each of several genomes. Pass the folder of one")
    is_old, kinds = store.has(f"{folder}/genes"), f"{folder}/features/feature_type"
    return store.sparse(folder), {
        "kind": "10x",
        "names": store.texts(f"{folder}/barcodes"),
        "classes": store.texts(f"{folder}/{'genes' if is_old else 'features/id'}"),
        "features": store.texts(kinds) if store.has(kinds) else [],
    }


def _anndata(store: Store, places: tuple[str, ...]) -> Found:
    store.kind = "an AnnData file of version 0.7 or later"

    def index(frame: str) -> list[str]:
        attributes = getattr(store.find(frame), "attrs", {})
        return store.texts(f"{frame}/{_text(attributes.get('_index', '_index'))}")

    if store.has("raw/var") and len(index("raw/var")) > len(index("var")):
        places = ("raw/X", *places)
    for place in filter(store.has, dict.fromkeys(places)):
        store.used = 0
        arrays = store.sparse(place) if store.has(f"{place}/data") else _dense(store, place)
        if (arrays["data"] >= 0).all() and (arrays["data"] % 1 == 0).all():
            genes = "raw/var" if place.startswith("raw/") else "var"
            kinds = f"{genes}/feature_type"
            kinds += "" if store.has(kinds) else "s"
            return arrays, {
                "kind": "AnnData",
                "place": place,
                "names": index("obs"),
                "classes": index(genes),
                "features": store.texts(kinds) if store.has(kinds) else [],
                "by_class": "csc" in _text(store.find(place).attrs.get("encoding-type")),
            }
    return {}, {"kind": "normalised"}


def _dense(store: Store, path: str) -> dict[str, Any]:
    from scipy.sparse import csr_array, vstack

    node, blocks = store.dataset(path, "biuf", 2), []
    step = max(1, _BLOCK // max(node.shape[1], 1))
    for start in range(0, max(len(node), 1), step):
        blocks.append(csr_array(node[start : start + step].astype(float)))
        store.take(12 * blocks[-1].nnz)
    matrix = vstack(blocks).tocsr()
    return {"data": matrix.data, "indices": matrix.indices, "indptr": matrix.indptr}


def _molecules(store: Store) -> Found:
    """Rows of a library, a number of reads, and how many molecules have so many."""
    import numpy as np

    store.kind, is_old = "a molecule_info file", store.has("reads")
    reads = store.dataset("reads" if is_old else "count", "iu")
    owners = store.dataset("gem_group" if is_old else "library_idx", "iu")
    if len(reads) != len(owners):
        sys.exit("is damaged: its columns differ in length")
    parts = [np.zeros((0, 3), np.int64)]
    for start in range(0, len(reads), _BLOCK):
        own, counts = (x[start : start + _BLOCK].astype(np.int64) for x in (owners, reads))
        if min(own.min(), counts.min()) < 0 or own.max() >= 2**16 or counts.max() >= 2**40:
            sys.exit("is damaged: a molecule has an impossible library or count")
        keys, times = np.unique((own << 40 | counts)[counts > 0], return_counts=True)
        parts.append(np.column_stack([keys >> 40, keys & 2**40 - 1, times]))
    libraries = [] if is_old else json.loads(store.texts("library_info")[0])
    return {"rows": np.concatenate(parts)}, {"kind": "molecules", "libraries": libraries}


def _text(name: object) -> str:
    return name.decode(errors="replace") if isinstance(name, bytes) else str(name)
