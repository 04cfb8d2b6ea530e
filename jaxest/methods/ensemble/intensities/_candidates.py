"""What each candidate population would show and would miss, tabulated once."""

from __future__ import annotations

from functools import cache, lru_cache
from typing import TYPE_CHECKING, NamedTuple

import jax
import numpy as np

from jaxest.data import AnyArray, Floats, SameArray, namespace
from jaxest.methods.ensemble.intensities._families import (
    BLOCK,
    FAMILIES,
    FAMILY_OF_BLOCK,
    KIND_OF_BLOCK,
    LOG_RATES,
    Kind,
    intensities,
    sichel_parameters,
)
from jaxest.runtime import remembered

if TYPE_CHECKING:
    from jaxtyping import Float

# No class at a higher rate is ever missed, or seen only a few times.
RATES = np.exp(LOG_RATES[LOG_RATES < 4.0])
# The first count of each group. The last group has no end.
GROUP_STARTS = np.array([*range(1, 17), 24, 40, 80, 200])
# The further effort, in units of the sample's, at which forecasts are tabulated. The last is all.
KNOTS = 2.0 ** np.array([-6, -4, -2, *range(-1, 9), 10, 13, 16, 20, 60])
# Candidates are averaged by a power mean with this exponent. It is near the geometric mean, which
# minimises relative errors, and stays finite though some candidates have no end.
POWER = -0.5
# This share of classes is added to each high group, in the data and in every candidate. So a few
# strangely common classes rule no candidate out.
STRAYS = 3e-4 * -np.expm1(-(((GROUP_STARTS - 1) / 8) ** 5))
# A forecast too small to matter must not dominate the variance of the logarithms.
_LEAST_GAIN = 0.01
_COMMON_GROUP, _USUAL_COMMON_SHARE = 10, 0.05


class Forecasts(NamedTuple):
    """By block and candidate. Numbers of classes are for each one in the anchor."""

    # (1 + the classes missed at each of `RATES` and above) ** POWER - 1.
    powers: Float[AnyArray, "blocks candidates rates"]
    # The log of those found at each knot, and then their squares.
    log_gains: Float[AnyArray, "blocks candidates 2*knots"]


class Shown(NamedTuple):
    """What depends on the occasions."""

    shares: Float[AnyArray, "blocks candidates groups"]
    log_shares: Float[AnyArray, "blocks candidates groups"]


class Features(NamedTuple):
    """The log prior is `base` plus a learned linear function of the `values`."""

    base: Floats
    values: Floats


def anchor_weights(first: int) -> Floats:
    """The anchor is the singletons; or the classes seen twice or thrice if `first` is 2."""
    return np.isin(GROUP_STARTS, [1] if first == 1 else [2, 3]).astype(np.float64)


@cache
def forecasts(first: int) -> Forecasts:
    """A class that was seen fewer than `first` times counts as missed."""
    chances = np.exp(-RATES) * np.stack([RATES**j / np.prod(range(1, j + 1)) for j in range(4)])
    rare = intensities()[:, : len(RATES)]
    anchor = rare @ (anchor_weights(first)[:3] @ chances[1:])
    missed = rare * (chances[:first].sum(axis=0) / (anchor[:, None] + 1e-60))
    above = np.cumsum(missed[:, ::-1], axis=1)[:, ::-1]
    gains = missed @ -np.expm1(-RATES[:, None] * KNOTS)
    logs = np.log(gains + _LEAST_GAIN * KNOTS / (1 + KNOTS))
    columns = np.column_stack([logs, logs**2])
    return Forecasts(*map(_in_blocks, (np.expm1(POWER * np.log1p(above)), columns)))


def shown(occasions: jax.Array | int | None) -> Shown:
    """`occasions` may be traced, and is None for Poisson sampling."""
    chances = _group_probabilities(occasions)
    xp = namespace(chances)
    shares = xp.asarray(intensities()) @ chances + (STRAYS + 1e-30)[None, :]
    return Shown(_in_blocks(shares), _in_blocks(xp.log(shares)))


known_shown = lru_cache(maxsize=8)(shown)


@cache
def features() -> Features:
    kinds = np.repeat(KIND_OF_BLOCK, BLOCK)
    shares, gains = (
        each.reshape(len(kinds), -1) for each in (known_shown(None)[0], forecasts(1)[1])
    )
    doubled, whole = gains[:, np.searchsorted(KNOTS, 1)], gains[:, len(KNOTS) - 1]
    common = np.log((shares[:, _COMMON_GROUP:].sum(axis=1) + 0.003) / _USUAL_COMMON_SHARE)
    odds = np.clip(whole + np.log(shares[:, 0]), -4, 5)
    is_uneven, parameters = kinds == Kind.UNEVEN, np.zeros((3, len(kinds)))
    parameters[:, is_uneven] = sichel_parameters(int(is_uneven.sum()))
    x, y, z = np.arcsinh(parameters[0] + 0.4), parameters[2] / 4, np.minimum(parameters[1], 3) / 4
    by_kind = {
        Kind.EVEN: [np.clip(whole, 0, 3)],
        Kind.SIMPLE: [common, np.clip(whole - doubled, 0, 4)],
        Kind.UNEVEN: [x, y, z, x * x, y * y, z * z, x * y, x * z, y * z, odds, odds**2 / 4, common],
        # The log of the share of its singletons that are misreadings.
        Kind.ERRORS: [np.maximum(whole + LOG_RATES[0], -7)],
    }
    values = [(kinds == kind) * each for kind, own in by_kind.items() for each in own]
    totals = {kind: sum(f.weight for f in FAMILIES if f.kind == kind) for kind in Kind}
    base = np.log([f.weight / (totals[f.kind] * f.blocks * BLOCK) for f in FAMILIES])
    return Features(base[FAMILY_OF_BLOCK, None], _in_blocks(np.column_stack(values)))


@lru_cache(maxsize=16)
def on_device(
    occasions: int | None, first: int, device: jax.Device | None
) -> tuple[Forecasts, Features, Shown]:
    return *_forecasts_on(first, device), jax.device_put(remembered(known_shown, occasions), device)


@cache
def _forecasts_on(first: int, device: jax.Device | None) -> tuple[Forecasts, Features]:
    return jax.device_put((remembered(forecasts, first), remembered(features)), device)


def _in_blocks(rows: SameArray) -> SameArray:
    return rows.reshape(-1, BLOCK, rows.shape[-1])


def _group_probabilities(occasions: jax.Array | int | None) -> AnyArray:
    """By rate: the probability of each group of counts."""
    xp = namespace(occasions)
    rates, j = np.exp(LOG_RATES)[:, None], np.arange(2.0 * GROUP_STARTS[-1])[None, :]
    if occasions is None:
        log_ratios = np.log(rates / (j + 1))
    else:
        log_odds = rates / occasions + xp.log(-xp.expm1(-rates / occasions))
        with np.errstate(divide="ignore"):
            log_ratios = log_odds + xp.log(xp.maximum(occasions - j, 0) / (j + 1))
    each = xp.exp(xp.maximum(xp.cumsum(log_ratios, axis=1) - rates, -150))
    group = np.searchsorted(GROUP_STARTS, j[0] + 1, side="right") - 1
    sums = each @ (1.0 * (group[:, None] == np.arange(len(GROUP_STARTS))))
    # High rates put classes beyond the counts that were summed.
    beyond = xp.maximum(-np.expm1(-rates) - sums.sum(axis=1, keepdims=True), 0)
    return sums + beyond * ((rates > GROUP_STARTS[-1]) & (GROUP_STARTS[-1] == GROUP_STARTS))
