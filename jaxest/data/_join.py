"""The one join of samples whose classes are matched by name."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from itertools import chain, count

import numpy as np

from jaxest.data._validate import Matrix


def join_by_name(
    counts: np.ndarray | Sequence[Matrix], names: Sequence[Sequence[Hashable]]
) -> tuple[Matrix, list[Hashable]]:
    """One matrix with a column a name, and the names in the order of their first appearance.

    `names` has the classes of each part, and the counts of a name that a part repeats are added.
    If each part is one sample, `counts` is one array that holds them end to end, and the result
    is dense. Otherwise it has a dense or sparse matrix for each part, and the result is CSR.

    >>> matrix, classes = join_by_name(np.array([3, 1, 2]), [["oak", "elm"], ["elm"]])
    >>> matrix.tolist(), classes
    ([[3, 1], [0, 2]], ['oak', 'elm'])
    """
    numbers: dict[Hashable, int] = defaultdict(count().__next__)
    lengths = np.array(list(map(len, names)))
    columns = np.fromiter(map(numbers.__getitem__, chain(*names)), np.int64, lengths.sum())
    if isinstance(counts, np.ndarray):
        cells = np.repeat(np.arange(len(names)), lengths), columns
        matrix = np.zeros((len(names), len(numbers)), counts.dtype)
        if counts.dtype == object:  # These are not yet checked, and may not be numbers at all.
            matrix[cells] = counts
        else:
            np.add.at(matrix, cells, counts)
        return matrix, list(numbers)
    from scipy.sparse import coo_array, vstack

    parts = zip(map(coo_array, counts), np.split(columns, lengths.cumsum()[:-1]), strict=True)
    blocks = [
        coo_array((x.data, (x.row, own[x.col])), (x.shape[0], len(numbers)), np.int64)
        for x, own in parts
    ]
    return vstack(blocks).tocsr(), list(numbers)
