"""Sets of duplicates, and the mates of pairs, in a sorted file. Only a window of it is held."""

from collections import Counter, defaultdict

import numpy as np

from jaxest.data import Ints, Mask
from jaxest.io.alignments._records import Hashes

END = np.iinfo(np.int64).max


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
        sizes = [part.size for part in self._parts]
        if before != END and sum(sizes[1:]) < sum(sizes[:1]):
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
    """Reads that wait for their mates, by name alone, since trimming leaves stale positions.

    Each read is a column: its name, the place beyond which it is given up, and more.
    """

    def __init__(self) -> None:
        # Runs sorted by name, and which reads of each still wait. Each is under half of the last.
        self._runs: list[tuple[Ints, Mask]] = []

    def match(self, reads: Ints, reached: int) -> tuple[Ints, Ints, Ints]:
        """The earlier and the later mate of each pair, and the reads whose mate will not come."""
        order = np.argsort(reads[0])
        names = reads[0].take(order)
        if (names[2:] == names[:-2]).any():  # Then the slower sort keeps the file's order.
            order = np.argsort(reads[0], kind="stable")
        firsts = np.flatnonzero(names[1:] == names[:-1])
        firsts = firsts[np.diff(firsts, prepend=-2) > 1]  # A name that stands thrice is one pair.
        mates = order.take(firsts), order.take(firsts + 1)
        earlier, later = ([reads.take(f(*mates), axis=1)] for f in (np.minimum, np.maximum))
        alone = reads.take(np.delete(order, np.append(firsts, firsts + 1)), axis=1)
        for run, waits in self._runs:
            at = np.searchsorted(run[0], alone[0]).clip(max=len(waits) - 1)
            found = (run[0, at] == alone[0]) & waits[at]
            earlier.append(run[:, at[found]])
            later.append(alone[:, found])
            waits[at[found]], alone = False, alone[:, ~found]
        # Those that can be given up are few, and are all looked at each time.
        are_due = reached == END or any(run[1, 0] < END for run, _ in self._runs)
        while self._runs and (are_due or 2 * alone.shape[1] >= np.count_nonzero(self._runs[-1][1])):
            run, waits = self._runs.pop()
            alone = np.concatenate([run[:, waits], alone], axis=1)
        is_late = (alone[1] < reached) | (reached == END)
        run = alone[:, ~is_late]
        if run.size:
            order = np.argsort(run[0], kind="stable")
            self._runs.append((run[:, order], np.ones(len(order), bool)))
        return np.concatenate(earlier, axis=1), np.concatenate(later, axis=1), alone[:, is_late]
