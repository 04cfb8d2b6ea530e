"""Whether a first capture changed the chance of later ones."""

from dataclasses import replace
from functools import lru_cache
from types import ModuleType
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.common import Note, Status
from jaxest.data import Alone, Floats, Ints, Mask, Profiles
from jaxest.likelihoods import huggins
from jaxest.methods.contract import padded_to_power_of_two
from jaxest.methods.ensemble._in_time import are_in_time
from jaxest.methods.ensemble._occasions import (
    MOST_FITTED,
    as_if_equal,
    columns_within,
    without_empty_lists,
)
from jaxest.methods.loglinear import (
    Design,
    Objective,
    fit_poisson,
    independence_start,
    minimised,
    terms_up_to,
)
from jaxest.numerics import Quadratic, factorise, may_hold, sums_by
from jaxest.runtime import Program, current_plan

# With fewer occasions than this, a change of effort often passes for a response.
_FEWEST_IN_ORDER = 5
# A trend's z, and the lead in AIC that the model Mb then needs, for few lists and for more.
_TREND, _LEAD_OF_FEW, _LEAD = 2.0, 4.0, 2.0
_LEAD_OF_TREND = 3.0
# The z of the direct test, its excess over the same in reverse, and how alike the occasions are.
_DIRECT, _ONE_WAY, _ALIKE = 2.8, 1.5, 0.75
# The model of all pairs is a rival for up to so many lists. Mtb needs this z, and then this lead.
_MOST_WITH_PAIRS, _HINT, _LEAD_OF_MTB = 8, 1.3, 5.0
_MB = "log-linear:behaviour=true, which is the model Mb"
_MTB = 'regress with the formula "~ 1", --lists, --model Mtb'
# The log odds of a list that holds no unit, and the longest step in any other.
_NEVER, _LONGEST_STEP = -100.0, 3.0


def response_to_capture(data: Profiles) -> Note | None:
    """The note of the status, if the histories show that a first capture changes later ones."""
    return _response_in_time(data) if are_in_time(data.names) else None


@lru_cache(maxsize=16)  # Every method of a table asks. The key leaves out the names.
def _response_in_time(data: Profiles) -> Note | None:
    return next((note for holds, note in _tested(Alone(data)) if holds[0]), None)


def responses(data: Alone) -> list[tuple[Mask, Note]]:
    """The same for histories that may be traced. At most one of the notes holds."""
    if data.xp is not np:
        return _tested(data) if are_in_time(data.profiles.names) else []
    note = response_to_capture(data.profiles)
    return [(np.ones(1, bool), note)] if note else []


def _tested(data: Alone) -> list[tuple[Mask, Note]]:
    """Units that differ also make recaptures likelier, so both tests hold each unit's number of
    captures fixed, and look only at when they were.
    """
    data = replace(data, profiles=without_empty_lists(data.profiles))
    xp, patterns, units = data.xp, data.profiles.patterns, data.frequencies
    if not (data.profiles.are_lists and len(patterns)) or patterns.shape[1] < 3:
        return []
    lists = xp.sum(data.list_sizes > 0)
    trend, forward = _first_captures_late(data), _marked_first(xp, patterns, units)
    mb = (abs(trend) > _TREND) & (lists >= 3) if patterns.shape[1] <= MOST_FITTED else False
    mtb = (lists > 3) & (abs(forward) > _HINT) if patterns.shape[1] <= _MOST_WITH_PAIRS else False
    if may_hold(mb | mtb):
        mt, mth, pairs, of_mb, of_trend, of_mtb = _aics_of(data)
        rivals, lead = xp.minimum(mt, mth), xp.where(lists >= _FEWEST_IN_ORDER, _LEAD, _LEAD_OF_FEW)
        mb &= (rivals - of_mb > lead) & (of_mb - of_trend < _LEAD_OF_TREND)
        # Registers depend on each other in pairs, so Mtb must beat that model too.
        mtb &= (rivals - of_mtb > _LEAD_OF_MTB) & (pairs > of_mtb)
    are_alike = (lists >= _FEWEST_IN_ORDER) & (as_if_equal(data) >= _ALIKE * lists)
    if may_hold(is_direct := are_alike & (abs(forward) > _DIRECT)):
        # Neighbouring plots are alike in both directions, and memory runs only one way.
        backward = _marked_first(xp, patterns[:, ::-1], units)
        mtb |= is_direct & (abs(forward) > abs(backward) + _ONE_WAY)
    found = [(mb, trend, "Mb", _MB), (mtb & xp.logical_not(mb), forward, "Mtb", _MTB)]
    return [
        ((holds & ((z > 0) == is_happy))[None], _note(is_happy, model, how))
        for holds, z, model, how in found
        for is_happy in (True, False)
    ]


def _note(is_happy: bool, model: str, how: str) -> Note:
    way, name, bias = (
        ("more", "trap-happy", "the size too low")
        if is_happy
        else ("less", "trap-shy", "the size too high, and even the minimum")
    )
    trend = " Effort that changed steadily over the occasions can look the same."
    rival = trend if model == "Mb" else ""
    return Status.CAPTURE_RESPONSE.note(
        f"Taken in the order of the columns, a unit is {way} likely to be caught once it has been "
        f"({name}). That makes {bias}.{rival}",
        f"Use {how}. If the columns are registers, and not occasions in the order of time, head "
        "them with their names, or with list1, list2 and so on. For plots, use --format incidence.",
    )


def _first_captures_late(data: Alone) -> Any:
    """The z of the waits for a first capture, against k captures placed at random on K dates."""
    xp, patterns, dates = data.xp, data.profiles.patterns, (data.list_sizes > 0).cumsum()
    lists, k, waits = dates[-1], 1.0 * patterns.sum(axis=1), dates[patterns.argmax(axis=1)] - 1
    mean = (lists - k) / (k + 1)
    variance = mean * k * (lists + 1) / ((k + 1) * (k + 2))
    return data.frequencies @ (waits - mean) / xp.sqrt(xp.maximum(data.frequencies @ variance, 1.0))


def _marked_first(xp: ModuleType, patterns: Ints, units: Floats) -> Any:
    """Mantel and Haenszel's z, with a table for each occasion and number of captures from it on.

    Whatever the occasions and the units, marked and unmarked ones with as many captures to come
    are equally likely to have one now, unless the mark matters.
    """
    lists = patterns.shape[1]
    to_come = patterns[:, ::-1].cumsum(axis=1)[:, ::-1]
    marked = patterns.cumsum(axis=1) > patterns
    places = np.arange(lists) * (lists + 1) + to_come
    total, old, now, both = (
        sums_by(places.ravel(), (units[:, None] * ((to_come > 0) * each)).ravel(), places.max() + 1)
        for each in (1, marked, patterns, marked * patterns)
    )
    total = xp.maximum(total, 1)
    variance = old * (total - old) * now * (total - now) / total**2 / xp.maximum(total - 1, 1)
    return xp.sum(both - old * now / total) / xp.sqrt(xp.maximum(variance.sum(), 1.0))


def _aics_of(data: Alone) -> Floats:
    """Of Mt, Darroch's Mth and the model of all pairs; then of Mb, a steady trend and Mtb.

    With many lists, the model of pairs is Mt, and Mtb is Mb.
    """
    patterns, units = data.profiles.patterns, data.frequencies
    count, lists = patterns.shape
    design = Design(lists, tuple(terms_up_to(lists, 1 + (lists <= _MOST_WITH_PAIRS))), "pairs")
    totals = units @ design.columns(patterns)
    if data.xp is not np:
        return _aics.function(design, *jax.lax.stop_gradient((totals, patterns, units)))
    padding = 0, padded_to_power_of_two(max(count, 2 ** min(lists, _MOST_WITH_PAIRS))) - count
    histories = np.pad(patterns, (padding, (0, 0)), mode="edge"), np.pad(units, padding)
    return next(current_plan().launch(lambda _: _aics(design, totals, *histories), [0]))


@Program
def _aics(design: Design, totals: jax.Array, patterns: jax.Array, units: jax.Array) -> jax.Array:
    lists, seen, filled = design.lists, totals[0], totals[1 : 1 + design.lists] > 0

    def of_log_linear(included: jax.Array) -> jax.Array:
        start = independence_start(design, totals)
        value = fit_poisson(design, Objective(totals, included), start).value
        return 2 * (jnp.sum(included & columns_within(design, filled)) - value)

    def of_huggins(effects: jax.Array) -> jax.Array:
        """Each parameter has a column of `effects`: on each list's log odds, then on the shift."""
        free = (effects != 0).any(axis=0)

        def loss(beta: jax.Array) -> jax.Array:
            log_odds = jnp.where(filled, effects[:-1] @ beta - 1, _NEVER)
            return -units @ huggins(patterns, log_odds, effects[-1] @ beta)

        def quadratic(beta: jax.Array) -> Quadratic:
            hessian, (value, gradient) = jax.jacfwd(
                lambda at: ((both := jax.value_and_grad(loss)(at))[1], both), has_aux=True
            )(beta)
            step = -factorise(hessian, jnp.abs(jnp.diag(hessian)), free).solve(gradient)
            return Quadratic(value, gradient, step, jnp.abs(step).max() / _LONGEST_STEP)

        least = minimised(quadratic, jnp.zeros(len(free)), seen)[1].loss
        return 2 * (free.sum() + 1 + least - seen * (jnp.log(seen) - 1))  # On the scale above.

    columns = np.arange(design.width)
    is_main, is_last = columns <= lists, columns == design.width - 1
    level, shift = jnp.append(1.0 * filled, 0.0), np.eye(lists + 1)[-1]
    dates = level * (level.cumsum() / level.sum() - 0.5)
    models = [jnp.column_stack([level, shift]), jnp.column_stack([level, dates])]
    models.append(jnp.diag(level + shift) if lists <= _MOST_WITH_PAIRS else models[0])
    width = models[-1].shape[1]
    effects = jnp.stack([jnp.pad(each, ((0, 0), (0, width - each.shape[1]))) for each in models])
    included = np.array([is_main, is_main | is_last, ~is_last])
    return jnp.append(jax.lax.map(of_log_linear, included), jax.lax.map(of_huggins, effects))
