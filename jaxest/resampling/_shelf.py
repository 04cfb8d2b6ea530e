"""Tables that are made once, and kept where a launch on the CPU reads them without a copy."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from jaxest.data import Floats

# JAX reads a host array in place if it begins at a multiple of this many bytes.
_ALIGNMENT = 64


class Shelf:
    """`make` of each key met so far, as the rows of one array.

    A row is never written twice, since a launch may be reading it. A full array is left to those
    who hold it, and a new one is begun. Rows not yet written take no memory.
    """

    def __init__(
        self, make: Callable[[float], NDArray[Any]], dtype: DTypeLike, width: int, room: int
    ) -> None:
        self._make, self._room, self._lock = make, room, threading.Lock()
        self._tables, self._rows = np.empty((0, width), dtype), dict[float, int]()

    def find(self, keys: Floats) -> tuple[NDArray[Any], NDArray[np.int32]]:
        """The array, and the row in it for each key."""
        listed = keys.ravel().tolist()
        with self._lock:
            distinct = set(listed)
            if len(self._rows) + len(distinct.difference(self._rows)) > len(self._tables):
                self._begin(max(self._room, 2 ** (len(distinct) - 1).bit_length()))
            for key in distinct.difference(self._rows):
                self._tables[len(self._rows)] = self._make(key)
                self._rows[key] = len(self._rows)
            rows = np.fromiter(map(self._rows.__getitem__, listed), np.int32, len(listed))
            return self._tables, rows.reshape(keys.shape)

    def _begin(self, rows: int) -> None:
        width, dtype = self._tables.shape[1], self._tables.dtype
        size = rows * width * dtype.itemsize
        raw = np.zeros(size + _ALIGNMENT, np.uint8)
        start = -raw.ctypes.data % _ALIGNMENT
        self._tables, self._rows = raw[start : start + size].view(dtype).reshape(rows, width), {}
