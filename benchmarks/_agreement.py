"""Whether a job gave the same answers on a card as on the CPU."""

from collections.abc import Callable, Sequence
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

# What is compared, and the share of a posterior that lies below each of its quantiles.
SHARES = {"size": 0.5, "lower": 0.025, "upper": 0.975, "lower_limit": 0.05}
FIELDS = (*SHARES, "se")
_score, _density = map(np.vectorize, (NormalDist().inv_cdf, NormalDist().pdf))


class Answers(NamedTuple):
    """A row a sample."""

    numbers: NDArray[np.float64]  # A column for each of `FIELDS`.
    statuses: list[str]
    posteriors: list[tuple[NDArray[np.float64], float] | None]  # Draws, and their effective number.

    @classmethod
    def of(cls, result: Any) -> "Answers":
        if hasattr(result, "summary"):  # A sweep. Each of its data sets is compared.
            frame = result.to_pandas().drop(columns="size").rename(columns={"estimate": "size"})
            return cls(frame[list(FIELDS)].to_numpy(np.float64), list(frame["status"]), [])
        if hasattr(result, "resample"):  # A statistic's bootstrap, with a row for each number.
            columns = [result.columns[name] for name in ("value", "lower", "upper", "lower", "se")]
            return cls(np.column_stack(columns), list(map(str, result.columns["status"])), [])
        rows = list(result) if isinstance(result, Sequence) else [result]
        return cls(
            np.array([[getattr(row, name) for name in FIELDS] for row in rows], np.float64),
            [str(row.status) for row in rows],
            list(map(_posterior, rows)),
        )


def _posterior(row: Any) -> tuple[NDArray[np.float64], float] | None:
    effective = row.details.get("effective_size")
    return (np.sort(row.replicates), effective) if effective and len(row.replicates) else None


def relative_gaps(found: Answers, expected: Answers) -> NDArray[np.float64]:
    """A number that is missing or infinite on one side alone has the gap 1."""
    a, b = found.numbers, expected.numbers
    with np.errstate(invalid="ignore"):
        gaps = np.abs(a - b) / np.maximum(np.abs(a), np.abs(b))
    return np.where((a == b) | np.isnan(a) & np.isnan(b), 0, np.nan_to_num(gaps, nan=1))


def monte_carlo_gaps(found: Answers, expected: Answers) -> NDArray[np.float64]:
    """How far each quantile lies from its rank among the expected draws, in standard errors.

    The share of n independent draws below the quantile p has the variance p (1 - p) / n. Ranks are
    compared as normal scores, or none could lie far beyond a limit. The standard error of a skewed
    posterior has no such law, and need only be finite on both sides or on neither.
    """
    shares, gaps = np.array(list(SHARES.values())), np.zeros(found.numbers.shape)
    for row, (own, other) in enumerate(zip(found.posteriors, expected.posteriors, strict=True)):
        if own is None or other is None:
            raise ValueError(f"Sample {row + 1} has no draws to compare.")
        draws, quantiles = other[0], found.numbers[row, : len(shares)]
        ties = (draws.searchsorted(quantiles, side) for side in ("left", "right"))
        ranks = shares.clip(*((each + 0.5) / (len(draws) + 1) for each in ties))
        # Chains that mix worse than the CPU's must not widen their own tolerance.
        effective = np.array([max(own[1], other[1]), other[1]])
        errors = np.sqrt(shares * (1 - shares) * np.sum(1 / effective)) / _density(_score(shares))
        gaps[row, : len(shares)] = np.abs(_score(ranks) - _score(shares)) / errors
    return gaps


class Standard(NamedTuple):
    gaps: Callable[[Answers, Answers], NDArray[np.float64]]
    tolerance: float
    unit: str

    def judge(self, found: Answers, expected: Answers) -> dict[str, Any]:
        """The verdict, as fields of the job's row."""
        if found.numbers.shape != expected.numbers.shape:
            raise ValueError(f"{len(found.numbers)} rows came back, not {len(expected.numbers)}.")
        if not np.isfinite(expected.numbers).any():
            raise ValueError("The CPU gave no numbers to compare with.")
        gaps = self.gaps(found, expected)
        row, column = np.unravel_index(gaps.argmax(), gaps.shape)
        is_unlike = (np.isfinite(found.numbers) != np.isfinite(expected.numbers)).any(axis=1)
        unlike = int(np.sum(is_unlike | np.not_equal(found.statuses, expected.statuses)))
        return {
            "agrees": bool(gaps.max() <= self.tolerance and not unlike),
            "largest_gap": float(gaps.max()),
            "tolerance": self.tolerance,
            "gap_unit": self.unit,
            "gap_at": f"{FIELDS[column]} of sample {row + 1}: "
            f"{found.numbers[row, column]} beside {expected.numbers[row, column]} on the CPU",
            "unlike_rows": unlike,
        }


FORMULAS = Standard(relative_gaps, 1e-9, "relative")
FITS = Standard(relative_gaps, 1e-5, "relative")
CHAINS = Standard(monte_carlo_gaps, 5, "standard errors")
