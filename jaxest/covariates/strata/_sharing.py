"""Strata that share the lists' dependence, by `ensemble` or by `log-linear`."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from jaxest.common import InputError, Note, Status
from jaxest.data import Alone, Floats, Profiles, Samples
from jaxest.methods import LogLinear
from jaxest.methods.ensemble import on_lists, response_to_capture
from jaxest.methods.loglinear import (
    ASSUMES,
    MISFIT,
    MISFIT_P_VALUE,
    Design,
    Prior,
    Sharing,
    StrataFit,
    fit_strata,
)
from jaxest.pure.driver import asymptotic, with_whole_counts

# The prior standard deviation of a stratum's log odds of being on a list, about the common ones.
_STRATUM_SD = 1.0
_MOST_LISTS = 40


class Joint(NamedTuple):
    """One model of all the strata that have a unit."""

    unseen: Floats  # NaN where the model has no estimate.
    # The error and limits of the sum over a mask of strata, given the units seen in them.
    limits: Callable[[Any, float], tuple[float, Floats]]
    details: dict[str, Any]
    failure: Note | None
    notes: list[Note]
    own_failures: Mapping[str, Note | None] = {}


def _shares(unseen: Floats, mask: Any) -> tuple[float, Floats]:
    total = float(unseen[mask].sum())
    return total, np.where(mask, unseen, 0.0) / max(total, 1e-300)


def _term(fit: StrataFit, place: int) -> dict[str, float]:
    return {"value": float(fit.shared[place]), "se": float(np.sqrt(fit.covariance[place, place]))}


def by_ensemble(strata: Mapping[str, Profiles], level: float) -> Joint:
    """The model and priors of one table, with each stratum's log odds drawn about common ones."""
    whole: Any = Samples(strata).pool()
    if (lists := len(whole.names)) > _MOST_LISTS:
        raise InputError(
            f"Strata share the dependence of at most {_MOST_LISTS} lists. Use --separate."
        )
    design, objective = on_lists.model_of_lists(Alone(whole))
    columns = np.arange(design.width)
    is_main = (columns > 0) & (columns <= lists)
    common = 1 / (1 / objective.prior_precision - is_main * _STRATUM_SD**2)
    maps = np.broadcast_to(
        np.eye(design.width)[:, 1:], (len(strata), design.width, design.width - 1)
    )

    def fitted(sds: Floats) -> StrataFit:
        own = np.where(is_main, sds[:, None] ** -2, objective.prior_precision)
        priors = Prior(0 * own, own), Prior(objective.prior_mean[1:], common[1:])
        return fit_strata(design, list(strata.values()), Sharing(columns <= lists, maps, *priors))

    fit = fitted(np.full(len(strata), _STRATUM_SD))
    # A hard-to-reach group must not be pulled towards the rest.
    apart = np.abs((fit.beta[:, is_main] - fit.shared[:lists]).mean(axis=1)) > _STRATUM_SD
    if apart.any():
        fit = fitted(np.where(apart, on_lists.PRIORS.log_odds_sd, _STRATUM_SD))
    overlaps = np.array([on_lists.has_overlap(Alone(each)) for each in strata.values()])
    unbounded = ~overlaps & (apart | ~overlaps.any())
    unseen = np.exp(fit.beta[:, 0] + on_lists.allowance_for(lists))
    allowances = on_lists.allowance_sd(
        np.array([each.observed for each in strata.values()]), unseen
    )
    avoid = on_lists.avoidance(lists, fit.shared[-1], fit.covariance[-1, -1])
    lowered = on_lists.lowering(lists, avoid, fit.slopes @ fit.covariance[-1])

    def limits(mask: Any, seen: float) -> tuple[float, Floats]:
        total, shares = _shares(unseen, mask)
        # What no table reveals is the same in every stratum, and so does not average out.
        variance = fit.variance(shares) + (shares @ allowances) ** 2
        se, found = on_lists.limits_on_lists(seen, total, variance, shares @ lowered, level)
        return se, found * [1, np.inf, 1] if unbounded[mask].any() else found

    failure = Status.LISTS_AVOID.note() if avoid.is_likely else None
    if not fit.converged:
        failure = Status.NOT_CONVERGED.note(remedy="Merge some lists or strata.")
    details = {"shared": {"dependence": _term(fit, -1)}}
    notes = [note for holds, note in on_lists.assumptions_on(lists, avoid.is_untested) if holds]
    # Pooled strata that differ can look like a response, so each is tested on its own.
    responses = {name: response_to_capture(each) for name, each in strata.items()}
    return Joint(
        np.where(fit.converged, unseen, np.nan), limits, details, failure, notes, responses
    )


def allowing_for_bias(limits: Floats, seen: float, unseen: Floats, variances: Floats) -> Floats:
    """The limits of a sum of unseen counts, lowered by a bias from the variances of their logs.

    Each is too high on average, by far less than its own error. In a sum the biases add up, and
    the errors do not.
    """
    total = max(float(unseen.sum()), 1e-300)
    shares = unseen / total
    bias = unseen @ -np.expm1(-variances) * (1 - shares @ shares)
    return limits - np.array([1, 0, 1]) * (limits - seen) * bias / total


def _log_linear_sharing(design: Design, count: int, covariates: Floats | None) -> Sharing:
    """The shared coefficients are the formula's for each list, then a spare one, then the terms."""
    columns, last_main = np.eye(design.width), design.mains
    rows = np.zeros((count, 0)) if covariates is None else covariates
    by_formula = np.einsum("wk,sc->swkc", columns[:, 1 : last_main + 1], rows)
    # The spare one has a prior and no effect. With it, there is always one to solve for.
    terms = np.pad(columns[:, last_main + 1 :], ((0, 0), (1, 0)))
    maps = np.concatenate(
        [
            by_formula.reshape(count, design.width, -1),
            np.broadcast_to(terms, (count, *terms.shape)),
        ],
        axis=2,
    )
    own = np.arange(design.width) <= (last_main if covariates is None else 0)
    spare = 1.0 * ~maps.any(axis=(0, 1))
    return Sharing(own, maps, Prior(*np.zeros((2, count, design.width))), Prior(0 * spare, spare))


def by_log_linear(
    strata: Mapping[str, Profiles], method: LogLinear, covariates: Floats | None, level: float
) -> Joint:
    from scipy.special import chdtrc, gammaln, xlogy

    tables = list(strata.values())
    design, names = method._shared_design(tables[0].names), tables[0].names
    # With lists of its own, a stratum without overlap has no size, and says nothing of the rest.
    fitted = np.array([covariates is not None or on_lists.has_overlap(Alone(t)) for t in tables])
    unseen = np.full(len(tables), np.nan)
    if not fitted.any():
        return Joint(unseen, lambda *_: (np.nan, np.full(3, np.nan)), {}, None, [])
    kept = [table for table, has in zip(tables, fitted, strict=True) if has]
    sharing = _log_linear_sharing(design, len(kept), covariates)
    fit = fit_strata(design, kept, sharing)
    exists = fit.exists(np.array([1.0 * table.observed for table in kept]))
    unseen[fitted] = np.where(exists, np.exp(fit.beta[:, 0]), np.nan)

    def limits(mask: Any, seen: float) -> tuple[float, Floats]:
        total, shares = _shares(unseen, mask)
        se = np.sqrt(total + total**2 * fit.variance(shares[fitted]))
        observed, size, error = np.array([[seen], [seen + total], [se]])
        found = asymptotic("log-unseen", observed, size, error, level)[:, 0]
        found = allowing_for_bias(found, seen, unseen[mask], fit.own_variances[mask[fitted]])
        return se, with_whole_counts(found, seen, seen + total, level)

    def saturated(some: list[Profiles]) -> float:
        return sum(np.sum(xlogy(t.frequencies, t.frequencies) - t.frequencies) for t in some)

    deviance = max(2 * float(saturated(kept) - fit.value), 0.0)
    parameters = len(tables) * int(sharing.own.sum()) + sharing.shared.shape[2] - 1
    freedom = len(tables) * (2**design.lists - 1) - parameters
    best = saturated(tables) - sum(gammaln(t.frequencies + 1.0).sum() for t in tables)
    labels = [":".join(names[k] for k in term) for term in design.terms]
    labels += ["heterogeneity"] * design.by_captures.shape[1]
    details = {
        "deviance": deviance,
        "freedom": freedom,
        "aic": float(2 * (parameters - best) + deviance),
        "shared": {label: _term(fit, k - len(labels)) for k, label in enumerate(labels)},
    }
    misfit = freedom > 0 and chdtrc(float(freedom), deviance) < MISFIT_P_VALUE
    failure = None if fit.converged else Status.NOT_CONVERGED.note(remedy="Use fewer terms.")
    return Joint(unseen, limits, details, failure, [ASSUMES, MISFIT] if misfit else [ASSUMES])
