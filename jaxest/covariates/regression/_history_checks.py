"""Whether Huggins' model explains the histories, and what is wrong if it does not.

Each check compares some totals of the histories with their means under the fit, which are exact.
Their covariance, less the part that fitting the parameters takes away, comes from histories
simulated under the fit, always with the same draws.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jaxest.common import Note, Status
from jaxest.covariates.regression._fitted import Fitted
from jaxest.covariates.regression._goodness import (
    REJECTED,
    STARTS,
    GoodnessOfFit,
    chi_square,
    p_clause,
)
from jaxest.covariates.regression._huggins import Chances, Huggins
from jaxest.data import AnyArray, Floats, Ints

if TYPE_CHECKING:
    from jaxtyping import Float

_SIMULATED, _MOST_WITH_PAIRS, _CELLS_AT_A_TIME = 2**13, 8, 2**19
# So many simulated units are taken to have each rare history, of which none may have been drawn.
_UNDRAWN = 2.0


class Checks(NamedTuple):
    """Of the units on each list, of recaptures, of the lists that hold a unit, and of each pair."""

    lists: Float[AnyArray, "lists units"]
    response: Float[AnyArray, "1 units"]
    times: Float[AnyArray, "groups units"]
    pairs: Float[AnyArray, "pairs units"]


def _chances(fitted: Fitted, rows: slice | Ints) -> Chances:
    model: Any = fitted.model
    first = fitted.by_unit.rates[rows].T
    raised = first * np.exp(fitted.solution.parameters[-1] if model.has_shift else 0.0)
    return Chances(first, raised / (1 - first + raised), 1 - first, fitted.by_unit.unseen[rows])


def _times_seen(chances: Chances, most: int) -> Floats:
    """The chance of 1 to `most` captures given any, with a row for each."""
    shares = np.zeros((most + 1, len(chances.unseen)))
    shares[0] = 1 + chances.unseen
    for first, again in zip(chances.first, chances.again, strict=True):
        moving = shares * again
        moving[0] = shares[0] * first
        shares -= moving
        shares[1:] += moving[:-1]
    return shares[1:]


def expected_times(fitted: Fitted, most: int) -> Any:
    """The units that should be on 1 to `most` lists."""
    return sum(
        _times_seen(_chances(fitted, rows), most) @ fitted.weights[rows] for rows in _blocks(fitted)
    )


def _blocks(fitted: Fitted) -> list[slice]:
    step = max(1, _CELLS_AT_A_TIME // max(fitted.units.counts.shape[1], 16))
    return [slice(first, first + step) for first in range(0, len(fitted.weights), step)]


def _first_captures(chances: Chances) -> Floats:
    """The chance that the first capture is on each list, given any."""
    earlier = np.cumprod(np.vstack([1 + chances.unseen, chances.missed[:-1]]), axis=0)
    return earlier * chances.first


def _gaps(chances: Chances, caught: AnyArray) -> Checks:
    """Each unit's values less their means, with a row a value."""
    lists, firsts = len(caught), _first_captures(chances)
    on = firsts + (np.cumsum(firsts, axis=0) - firsts) * chances.again
    marked, starts = np.cumsum(caught, axis=0) > caught, STARTS[lists >= STARTS]
    # The last group is left out, since the others fix it.
    fewer = np.cumsum(_times_seen(chances, int(starts[-1]) - 1), axis=0)[starts[1:] - 2]
    times = np.diff((caught.sum(axis=0) < starts[1:, None]) - fewer, axis=0, prepend=0)
    a, b = np.triu_indices(lists if 2 < lists <= _MOST_WITH_PAIRS else 0, 1)
    return Checks(
        lists=caught - on,
        response=np.sum(marked * (caught - chances.again), axis=0)[None],
        times=times,
        pairs=caught[a] * caught[b] - on[a] * chances.again[b],
    )


def _simulated(fitted: Fitted) -> tuple[Checks, Floats]:
    """The gaps and the scores of units like those seen, with a column each."""
    model: Any = fitted.model
    rng, ends = np.random.default_rng(0), np.cumsum(fitted.weights)
    rows = np.searchsorted(ends, (np.arange(_SIMULATED) + 0.5) / _SIMULATED * ends[-1])
    chances = _chances(fitted, rows)
    begun = np.cumsum(_first_captures(chances), axis=0) > rng.random(_SIMULATED)
    begun[-1] = True
    marked = np.cumsum(begun, axis=0) > 1
    caught = 1.0 * np.where(marked, rng.random(begun.shape) < chances.again, begun)
    slopes, of_shift = model.scores(chances, caught, marked)
    scores = model.spread(slopes, fitted.units.covariates[rows].T)
    return _gaps(chances, caught), np.vstack([scores, *[of_shift] * model.has_shift])


def history_checks(fitted: Fitted) -> dict[str, GoodnessOfFit]:
    """Those that the model's own parameters do not settle."""
    model: Any = fitted.model
    sums = [
        [
            each @ fitted.weights[rows]
            for each in _gaps(_chances(fitted, rows), fitted.units.counts[rows].T)
        ]
        for rows in _blocks(fitted)
    ]
    drawn, scores = _simulated(fitted)
    fitting, each = (
        np.linalg.pinv(scores @ scores.T, hermitian=True),
        fitted.weights.sum() / _SIMULATED,
    )
    settled = {"lists": "t" in model.name, "response": model.has_shift}
    checks = {}
    for name, parts, values in zip(Checks._fields, zip(*sums, strict=True), drawn, strict=True):
        if len(values) and not settled.get(name):
            left = values - values @ scores.T @ fitting @ scores
            covariance = each * (left @ left.T + _UNDRAWN * np.eye(len(left)))
            checks[name] = chi_square(np.sum(parts, axis=0), covariance)
    return checks


def misfit_of_histories(
    model: Huggins, checks: dict[str, GoodnessOfFit]
) -> tuple[GoodnessOfFit, Note | None]:
    """The worst check, with Bonferroni's allowance for their number, and its note if it fails."""
    if not checks:
        return GoodnessOfFit(0.0, 0.0, 1.0), None
    adjusted = {name: min(1.0, len(checks) * each.p_value) for name, each in checks.items()}
    worst = min(checks, key=adjusted.__getitem__)
    goodness = checks[worst]._replace(p_value=adjusted[worst])
    if not (failed := [name for name, p in adjusted.items() if p < REJECTED]):
        return goodness, None
    return goodness, Status.POOR_FIT.note(
        f"The model {model.name} does not explain {' or '.join(_WHAT[name] for name in failed)} "
        f"({p_clause(goodness.p_value)}). Its size and limits cannot be trusted.",
        _remedy(model, failed),
    )


_WHAT = {
    "lists": "how many units each list holds",
    "response": "how often units were caught again",
    "times": "how many lists hold each unit",
    "pairs": "how the pairs of lists overlap",
}


def _remedy(model: Huggins, failed: Sequence[str]) -> str:
    if "lists" in failed:
        other = "Mtb" if model.has_shift else "Mt, or Mb if a first capture changes later ones"
        return f"Use the model {other}."
    remedy = (
        "Add covariates, or give them a slope on each list with --by-list. If the lists depend on "
        "each other, use stratify, which allows for that."
    )
    if "response" in failed and model.lists > 2:
        other = "Mtb" if "t" in model.name else "Mb"
        remedy += f" If they are occasions in the order of time, try the model {other}."
    return remedy
