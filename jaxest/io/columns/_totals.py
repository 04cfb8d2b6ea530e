"""The lines of a table that are the sum of others: of all, of a block, or of each group."""

from typing import NamedTuple

import numpy as np

from jaxest.data import Ints, Mask
from jaxest.io.columns._weights import Line

# The lines round each end that may be a total, those in a block, and the entries compared.
_NEAR, _BLOCK, _ENTRIES = 12, 100, 40
SUM, TALLY = "the sum of the others", "the number of classes or samples"


class Total(NamedTuple):
    kind: str
    parts: range


def totals(entries: Ints, is_fact: Mask, is_plain: Mask, run: tuple[int, int]) -> dict[int, Total]:
    """Among lines whose counts stand in about this `run`. No fact is a part of a sum."""
    entries = entries[:, np.argsort(-(entries[:500] > 1).sum(axis=0), kind="stable")[:_ENTRIES]]
    # Entries that are all alike are no further evidence.
    first = np.unique(entries[:: len(entries) // 500 + 1], axis=1, return_index=True)[1]
    entries = np.maximum(entries[:, first].astype(np.int64), 0)
    found = _of_blocks(entries, entries * ~is_fact[:, None])
    is_total = np.isin(np.arange(len(entries)), list(found))
    counts = entries * ~(is_fact | is_total)[:, None]
    return found | _of_all(entries, counts, is_plain & ~is_total, run)


def _of_blocks(entries: Ints, counts: Ints) -> dict[int, Total]:
    """Those that stand right after or right before their parts."""
    found, sizes = {}, entries.sum(axis=1)
    for j in np.argsort(sizes, kind="stable")[-_BLOCK:].tolist():
        for side in (np.arange(j - 1, -1, -1)[:_BLOCK], np.arange(j + 1, len(counts))[:_BLOCK]):
            sums, present = np.cumsum(counts[side], axis=0), np.cumsum(counts[side] > 0, axis=0)
            # An exact sum shows itself even where only one of its parts is above 0.
            is_exact = (sums == entries[j]).all(axis=1) & (np.cumsum(counts[side].any(axis=1)) > 1)
            strength = _agreement(entries[j], sums, present > 1 - is_exact[:, None])
            if strength.max(initial=0) >= Line.CERTAIN and j not in found:
                parts = side[: len(side) - strength[::-1].argmax()]
                found[j], counts[j] = Total(SUM, range(parts.min(), parts.max() + 1)), 0
    return found


def _of_all(entries: Ints, counts: Ints, is_plain: Mask, run: tuple[int, int]) -> dict[int, Total]:
    """Those that are the sum of about the whole run, or the number of its lines above 0."""
    ends = np.array(run)[:, None] + np.arange(-_NEAR, _NEAR + 1)
    firsts, lasts = (np.unique(each.clip(0, len(counts))) for each in ends)
    near = np.union1d(firsts, lasts)
    near = near[near < len(counts)]
    if len(counts) < 3 or not (near := near[(entries[near] > 1).sum(axis=1) > 1]).size:
        return {}
    sums, tallies = (np.cumsum(np.vstack([0 * x[:1], x]), axis=0) for x in (counts, counts > 0))
    # The axes are the run's first line, its end, the line that may be its total, and the entries.
    first, last, own = firsts[:, None, None], lasts[None, :, None], entries[near]
    present = tallies[last] - tallies[first]
    outside = ((near < first) | (near >= last)) & (last - first > 1)
    as_sum = _agreement(own, sums[last] - sums[first], present > 1) * outside
    as_tally = _agreement(own, present, present > 3) * outside * (np.ptp(own, axis=1) > 0)
    strength = np.maximum(as_sum, as_tally)
    # A run that leaves out lines which look like counts is one of many, and may fit by chance.
    plain = np.cumsum([0, *is_plain])
    others = plain[-1] - (plain[last] - plain[first])[..., 0]
    others -= ((strength > 0) * is_plain[near]).sum(axis=-1)
    merit = strength.max(axis=-1) + Line.EACH_LEFT_OUT * np.minimum(others, 2)
    a, b = np.unravel_index((merit + 1e-6 * (last - first)[..., 0]).argmax(), merit.shape)
    found = np.flatnonzero(strength[a, b] * (merit[a, b] >= Line.SURE)).tolist()
    parts = range(firsts[a], lasts[b])
    return {int(near[k]): Total(SUM if as_sum[a, b, k] else TALLY, parts) for k in found}


def _agreement(own: Ints, expected: Ints, telling: np.ndarray) -> np.ndarray:
    """How far beyond chance two lines agree. A total may have a slip or two in it."""
    equal, compared = own == expected, (own > 0) | (expected > 0)
    evidence = (np.log1p(own) * (equal & telling)).sum(axis=-1)
    mostly = (equal & compared).sum(axis=-1) >= 0.75 * compared.sum(axis=-1)
    return evidence * (mostly & ((equal & telling).sum(axis=-1) > 1))


def subtotals(matrix: Ints) -> list[int]:
    """The rows that each sum a group, as in a pivot table, if such groups make up all of it."""
    counts = np.maximum(matrix, 0)
    return _leading(counts) or sorted(len(counts) - 1 - row for row in _leading(counts[::-1]))


def _leading(counts: Ints) -> list[int]:
    totals = counts.sum(axis=1, dtype=np.int64)
    sums, found, telling, row = np.cumsum(totals), [], 0, 0
    while row < len(counts):
        end = int(np.searchsorted(sums, sums[row] + totals[row], "right"))
        group = counts[row + 1 : end]
        if not len(group) or (group.sum(axis=0, dtype=np.int64) != counts[row]).any():
            return []
        found.append(row)
        telling += bool(np.count_nonzero(totals[row + 1 : end]) > 1 and totals[row] > 5)
        row = end
    return found if telling >= (2 if counts.shape[1] > 1 else 3) else []
