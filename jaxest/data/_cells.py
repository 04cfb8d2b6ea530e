"""Where single-cell data keep their raw counts of genes."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from jaxest.common import InputError
from jaxest.data._validate import Matrix

# In an AnnData object or file, the first of these that holds whole numbers is read. Raw
# comes first if it has more genes, since the others then hold only a selection.
COUNT_PLACES = ("layers/counts", "layers/raw_counts", "layers/count", "X", "raw/X")
NO_COUNTS = (
    'has no raw counts in X, raw or layers["counts"]: it is normalised. Put the counts from before '
    'that step in layers["counts"]'
)
_GENES = ("Gene Expression", "GEX")


def is_anndata(value: object) -> bool:
    return all(hasattr(value, name) for name in ("obs_names", "var_names", "layers"))


def raw_counts(cells: Any) -> tuple[Matrix, list[Hashable], list[Hashable]]:
    """An AnnData object's counts, with the names of its cells and genes."""
    for matrix, genes in sorted(_candidates(cells), key=lambda each: -len(each[1])):
        matrix = matrix.to_memory() if hasattr(matrix, "to_memory") else matrix
        matrix = matrix.tocsr() if hasattr(matrix, "tocsr") else np.asarray(matrix)
        values = matrix if isinstance(matrix, np.ndarray) else matrix.data
        if (values >= 0).all() and (values % 1 == 0).all():
            kinds = genes.get("feature_types", genes.get("feature_type", ()))
            matrix, names, _ = only_genes(matrix, list(genes.index), kinds)
            return matrix, list(cells.obs_names), names
    raise InputError(f"This AnnData object {NO_COUNTS}.")


def _candidates(cells: Any) -> Iterator[tuple[Any, Any]]:
    for place in COUNT_PLACES:
        folder, _, name = place.rpartition("/")
        if (owner := cells.raw if folder == "raw" else cells) is not None:
            matrix = owner.layers.get(name) if folder == "layers" else owner.X
            if matrix is not None:
                yield matrix, owner.var


def only_genes(matrix: Any, names: Any, kinds: Sequence[str]) -> tuple[Any, Any, list[str]]:
    """Without the columns of antibodies, guides or peaks beside genes, and a remark on those."""
    kept = np.array([kind in _GENES for kind in kinds], bool)
    if kept.all() or not kept.any() or len(kept) != matrix.shape[1]:
        return matrix, names, []
    others = ", ".join(dict.fromkeys(str(kind) for kind in kinds if kind not in _GENES))
    remark = f"Left out {np.count_nonzero(~kept):,} features that are no genes: {others}."
    columns = np.flatnonzero(kept)
    return matrix[:, columns], names and [names[k] for k in columns], [remark]
