"""Sets of duplicates, and the mates of pairs, in a sorted file. Only a window of it is held."""

from collections import Counter, defaultdict

import numpy as np

from jaxest.data import Ints
from jaxest.io.alignments._records import Hashes

END = np.iinfo(np.int64).max
_MOST_PARTS = 200


class Sets:
    """The sets that may still grow.

    Attributes:
        sizes: for each library, how many sets have each size.
    """

    def __init__(self) -> None:
        self.sizes: dict[int, Counter[int]] = defaultdict(Counter)
        self._parts: list[Ints] = []

    def add(self, keys: Hashes, due: Ints, libraries: Ints | int) -> None:
        """`due` is the place beyond which no further member of each one's set can come."""
        self._parts.append(np.stack(np.broadcast_arrays(keys.view(np.int64), due, libraries, 1)))

    def close(self, before: int) -> None:
        """Count the sets that are due before this place."""
        # Where reads lie deep, many sets stay open, and are sorted again only once they double.
        if before != END and sum(x.size for x in self._parts[1:]) < sum(
            x.size for x in self._parts[:1]
        ):
            return
        if not self._parts or not (held := np.concatenate(self._parts, axis=1)).size:
            return
        order = np.argsort(held[0])
        keys = held[0].take(order)
        firsts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
        sets = held.take(order[firsts], axis=1)
        sets[3] = np.add.reduceat(held[3].take(order), firsts)
        done = sets[1] < before
        self._parts = [sets.compress(~done, axis=1)]
        pairs, times = np.unique((sets[2] << 40 | sets[3])[done], return_counts=True)
        for pair, count in zip(pairs.tolist(), times.tolist(), strict=True):
            self.sizes[pair >> 40][pair & (2**40 - 1)] += count


class Mates:
    """Reads that wait for their mates. Each is a column: its name, its mate's place, and more."""

    def __init__(self, fields: int) -> None:
        # Those whose mate is far ahead are kept apart, so that they are not sorted again and again.
        self._near = np.zeros((fields, 0), np.int64)
        self._far: list[tuple[int, Ints]] = []

    def match(self, reads: Ints, reached: int) -> tuple[Ints, Ints, Ints]:
        """The earlier and the later mate of each pair, and the reads whose mate will not come."""
        parts, far = [self._near], []
        for nearest, waiting in self._far:
            if nearest <= reached:
                due = int(np.searchsorted(waiting[1], reached, "right"))
                parts.append(waiting[:, :due])
                waiting = waiting[:, due:]
            far += [(int(waiting[1, 0]), waiting)] if waiting.size else []
        held = np.concatenate([*parts, reads], axis=1)
        order = np.argsort(held[0])
        names = held[0].take(order)
        if (names[2:] == names[:-2]).any():  # Then the slower sort keeps the file's order.
            order = np.argsort(held[0], kind="stable")
        firsts = np.flatnonzero(names[1:] == names[:-1])
        firsts = firsts[np.diff(firsts, prepend=-2) > 1]  # A name that stands thrice is one pair.
        mates, is_alone = (order.take(firsts), order.take(firsts + 1)), np.ones(len(order), bool)
        earlier, later = np.minimum(*mates), np.maximum(*mates)
        is_alone[earlier] = is_alone[later] = False
        alone = held.compress(is_alone, axis=1)
        ahead = alone[:, alone[1] > reached]
        if ahead.size:
            ahead = ahead[:, np.argsort(ahead[1])]
            far.append((int(ahead[1, 0]), ahead))
        if len(far) > _MOST_PARTS:
            every = np.concatenate([waiting for _, waiting in far], axis=1)
            far = [(int(every[1].min()), every[:, np.argsort(every[1], kind="stable")])]
        self._near, self._far = alone[:, alone[1] == reached], far
        return held.take(earlier, axis=1), held.take(later, axis=1), alone[:, alone[1] < reached]
