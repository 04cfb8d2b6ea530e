"""Sums over the classes for every two samples, as products of matrices.

The classes are taken a block at a time, so memory grows with the pairs and not with the classes.
"""

from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.data import Arrays, Floats, Matrix
from jaxest.runtime import Program, current_plan, round_up

# Each is a function of the counts of the row's sample, and one of the column's.
Product = tuple[str, str]

_FUNCTIONS = {
    "count": lambda x: x,
    "square": lambda x: x * x,
    "seen": lambda x: x > 0,
    "once": lambda x: x == 1,
    "twice": lambda x: x == 2,
}
_BY_COUNT = ("count", "square")
_CELLS_A_BLOCK, _FEWEST_SAMPLES, _FEWEST_CLASSES = 2**21, 8, 256


def own_sums(counts: Matrix) -> Arrays:
    """Each sample's sum of each function, and of the cubes."""
    from scipy.sparse import csr_array

    functions = _FUNCTIONS | {"cube": lambda x: x * x * x}
    if isinstance(counts, np.ndarray) and counts.size < _CELLS_A_BLOCK / 32:
        return {
            name: f(counts.astype(float)).sum(axis=1, dtype=float) for name, f in functions.items()
        }
    sparse = csr_array(counts)
    values, rows = (
        sparse.data.astype(float),
        np.repeat(np.arange(sparse.shape[0]), np.diff(sparse.indptr)),
    )
    return {name: np.bincount(rows, f(values), sparse.shape[0]) for name, f in functions.items()}


def pair_sums(counts: Matrix, products: tuple[Product, ...]) -> dict[Product, Floats]:
    """A square matrix for each product. Its diagonal means nothing."""
    length = counts.shape[0]
    total: Any = None
    for found in current_plan().launch(lambda block: _products(products, block), _blocks(counts)):
        total = found if total is None else total + found
    return dict(zip(products, total[:, :length, :length], strict=True))


def _blocks(counts: Matrix) -> Iterator[Floats]:
    """Padded with zeros, and without the classes that only one sample holds."""
    length = counts.shape[0]
    shared = np.flatnonzero(np.asarray((counts > 0).sum(axis=0)).ravel() > 1)
    height = round_up(max(length, _FEWEST_SAMPLES))
    launches = max(1, -(-len(shared) // max(_CELLS_A_BLOCK // height, _FEWEST_CLASSES)))
    width = round_up(max(-(-len(shared) // launches), _FEWEST_CLASSES))
    columns = counts if isinstance(counts, np.ndarray) else counts.tocsc()
    for start in range(0, max(len(shared), 1), width):
        part, block = columns[:, shared[start : start + width]], np.zeros((height, width))
        block[:length, : part.shape[1]] = part if isinstance(part, np.ndarray) else part.toarray()
        yield block


@Program
def _products(products: tuple[Product, ...], block: jax.Array) -> jax.Array:
    def product(left: str, right: str) -> jax.Array:
        # Counts of classes are exact in single precision, which takes half the time.
        kind = jnp.float64 if left in _BY_COUNT else jnp.float32
        a, b = (_FUNCTIONS[name](block).astype(kind) for name in (left, right))
        return jnp.matmul(a, b.T, precision="highest").astype(jnp.float64)

    return jnp.stack([product(*each) for each in products])
