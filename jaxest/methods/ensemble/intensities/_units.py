"""What a sample of whole plots or nights adds to the posterior's doubt, and how it corrects it.

Units at random predict their own kind well. But if the classes that were seen in just one fall
unevenly over them, their number is less sure than a count's. The first units of a series can also
differ from the later ones. So their second half is predicted from their first, and the miss
corrects the prediction of the rest.
"""

from __future__ import annotations

from typing import NamedTuple

import jax
import numpy as np

from jaxest.common import Note
from jaxest.data import Mask, Stack, Units, namespace
from jaxest.methods.ensemble.intensities import _learned
from jaxest.methods.ensemble.intensities._counts import Counts, counts_of
from jaxest.methods.ensemble.intensities._learned import UnitConstants
from jaxest.methods.ensemble.intensities._prediction import Allowance, Model, model_of, predict
from jaxest.runtime import Program, select

# Added to both sides of a ratio of counts, which makes a few classes say little.
_PSEUDO_CLASSES = 3.0
# A drift is named if the miss is both this large in logs, and so many standard deviations.
_LEAST_DRIFT, _DRIFT_DEVIATIONS = 0.3, 2.0

DRIFTING = Note(
    "drifting",
    "The first half of these units foretold the second badly, so the community is changing along "
    "the series. The prediction allows for that, but it can only guess how the change goes on.",
    "Trust it for the next few units only, and ask again as more come in.",
)


class Signs(NamedTuple):
    """What one sample's units show."""

    variance: float  # Of the log of the number of classes seen in one unit only.
    new_share: float  # Their share of all the sightings.
    # These are 0 unless the units are in order. Both are logs of found over expected.
    miss: float = 0.0  # Of the new classes in the second half.
    lateness: float = 0.0  # Of the classes that were seen only in the last third.


class Allowances(NamedTuple):
    allowance: Allowance  # With a row a table.
    drifts: Mask

    @property
    def notes(self) -> list[tuple[Mask, Note]]:
        return [(self.drifts, DRIFTING)]


def allowances_for(stack: Stack) -> Allowances:
    rows, drifting = np.zeros((len(stack), len(Allowance._fields))), np.zeros(len(stack), bool)
    for row, units in enumerate(stack.units):
        if units is not None and units.uniques.any():
            signs = signs_of(units, stack[row].observed, stack[row].individuals)
            constants = _learned.FIRST_UNITS if units.ordered else _learned.RANDOM_UNITS
            rows[row] = allowance_of(constants, signs)
            least = max(_LEAST_DRIFT, _DRIFT_DEVIATIONS * np.sqrt(4 * signs.variance))
            drifting[row] = abs(signs.miss) > least
    return Allowances(Allowance(*np.ascontiguousarray(rows.T)), drifting)


def allowance_of(constants: UnitConstants, signs: Signs) -> Allowance:
    xp = namespace(constants.slope)
    shown = xp.asarray([1.0, signs.miss, signs.lateness])
    # On the scale of odds, so that it never expects more new classes than sightings.
    faster = constants.slope @ shown
    log_slope = faster - xp.log1p(signs.new_share * xp.expm1(faster))
    error = xp.sqrt(
        xp.exp(2 * constants.log_error) @ xp.asarray([1, signs.variance, signs.miss**2])
    )
    return Allowance(log_slope, constants.reach @ shown, error, xp.exp(constants.log_error_growth))


def signs_of(units: Units, observed: int, sightings: int) -> Signs:
    uniques, count = units.uniques, len(units.uniques)
    variance = count * uniques.var(ddof=1) / (uniques.sum() + 1) ** 2
    signs = Signs(max(variance, 1 / (uniques.sum() + 1)), uniques.sum() / sightings)
    if not units.ordered:
        return signs
    last = max(count // 3, 1)
    lateness = _log_ratio(int(uniques[-last:].sum()), uniques.sum() * last / count)
    earlier = units.earlier
    if count < 4 or not earlier.observed:
        return signs._replace(lateness=lateness)
    model = model_of(earlier.occasions, _learned.LEARNED)
    further = np.array([count / (count // 2) - 1])
    foretold = _foretold(None, model, select(counts_of(Stack.of([earlier])), 0), further)
    miss = _log_ratio(observed - earlier.observed, float(foretold[0]) if earlier[1] else 0.0)
    return signs._replace(miss=miss, lateness=lateness)


def _log_ratio(found: float, expected: float) -> float:
    return float(np.log((found + _PSEUDO_CLASSES) / (expected + _PSEUDO_CLASSES)))


def _new_classes(_: None, model: Model, counts: Counts, further: jax.Array) -> jax.Array:
    return predict(model, counts).new_classes(further)


_foretold = Program(_new_classes, effort=0)
