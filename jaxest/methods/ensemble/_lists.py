"""The ensemble's answer for overlapping lists: one model that allows for their dependence.

It is log-linear, with every interaction of two lists equal to a common dependence plus a deviation
of its own. Normal priors shrink them, so it has an answer on any table, and the more the lists
overlap, the more the table decides. The posterior is Laplace's approximation. No table shows the
interaction of all the lists, so the log of the unseen count then gets an allowance for it.
"""

from statistics import NormalDist
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.common import Note, Status
from jaxest.data import Profiles
from jaxest.methods.loglinear import (
    Design,
    Objective,
    fit_poisson,
    implicit_beta,
    independence_start,
    terms_up_to,
)
from jaxest.methods.posterior import Answer
from jaxest.resampling import tail_shares
from jaxest.runtime import Program, current_plan


class Priors(NamedTuple):
    """Means and standard deviations. benchmarks/lists_accuracy.py cross-validates them."""

    dependence: float = 0.3
    dependence_sd: float = 0.15
    pair_sd: float = 0.25
    triple_sd: float = 0.2
    log_odds: float = -2.5  # Of being on each list.
    log_odds_sd: float = 3.0
    allowance: float = 0.2
    allowance_sd: float = 0.2
    # The few that many overlapping lists all miss are the least like the others.
    allowance_sd_by_share_seen: float = 0.4
    # The interval must also hold for sparse lists that are independent, where the size is too high.
    widening_downward: float = 1.2


PRIORS = Priors()
_MOST_WITH_TRIPLES, _MOST_WITH_PAIRS = 6, 12
# So many lists, with so many of them large, are the occasions of one survey.
MANY_LISTS, _MANY_LARGE_LISTS = 9, 6
# Keeps the intercept of a table of billions from counting as escaped.
_INTERCEPT_SD = 1e3

_DEPENDENT = Note(
    "model-based",
    "The size assumes that the lists depend on each other about as real registers do, and the "
    "interval allows for dependence that no table can reveal. A group that no list can reach is "
    "not counted.",
    "Say which population the lists could have reached.",
)
_TWO_LISTS = Note(
    "two-lists",
    "With two lists, their independence is an assumption that cannot be checked. The size allows "
    "for the slight positive dependence that is usual, and the interval for more or less of it.",
    "Add a third list if you can. lincoln-petersen gives the size if the lists are independent.",
)
_NO_OVERLAP = Note(
    "no-overlap",
    "No unit is on two lists, so the data put no upper limit on the size, and the estimate comes "
    "mostly from the prior.",
    "Check that the records were matched between the lists, and report only the lower limit.",
)


def are_occasions(data: Profiles) -> bool:
    """Whether the number of captures says nearly all that the patterns do."""
    sizes = data.frequencies @ (1.0 * data.patterns)
    return len(sizes) >= MANY_LISTS and sizes.sum() ** 2 >= _MANY_LARGE_LISTS * (sizes @ sizes)


@Program
def _posterior(design: Design, objective: Objective) -> tuple[jax.Array, ...]:
    held = jax.lax.stop_gradient(objective)
    fitted = fit_poisson(design, held, independence_start(design, held.totals))
    beta = implicit_beta(design, fitted, held.prior_precision, objective.totals)
    return beta, fitted.covariance[0, 0], fitted.exists


def _model(patterns: Any, frequencies: Any) -> tuple[Design, Objective]:
    lists, priors = patterns.shape[1], PRIORS
    order = 3 if 4 <= lists <= _MOST_WITH_TRIPLES else 2 if lists <= _MOST_WITH_PAIRS else 1
    design = Design(lists, tuple(terms_up_to(lists, order)), "pairs")
    term_sds = [priors.pair_sd if len(term) == 2 else priors.triple_sd for term in design.terms]
    sds = [_INTERCEPT_SD, *[priors.log_odds_sd] * lists, *term_sds, priors.dependence_sd]
    # With many lists, the same heterogeneity is spread over more pairs.
    dependence = priors.dependence * min(1, (_MOST_WITH_TRIPLES - 1) / (lists - 1))
    objective = Objective(
        totals=frequencies @ design.columns(patterns),
        included=np.ones(design.width, bool),
        unseen=np.float64(-1),
        prior_mean=np.array(
            [0, *[priors.log_odds] * lists, *[0] * len(term_sds), dependence], float
        ),
        prior_precision=np.power(sds, -2.0),
    )
    return design, objective


def _log_unseen(design: Design, beta: Any) -> Any:
    # For two lists, the pair is itself the interaction of all.
    return beta[0] + PRIORS.allowance * (design.lists > 2)


def unseen_on_lists(patterns: Any, frequencies: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The estimate from traced frequencies, and whether its fit converged."""
    design, objective = _model(patterns, frequencies)
    beta, _, converged = _posterior.function(design, jax.tree.map(jnp.asarray, objective))
    return jnp.exp(_log_unseen(design, beta)), converged


def answer_lists(data: Profiles, level: float) -> Answer:
    lists, priors = len(data.names), PRIORS
    design, objective = _model(data.patterns, data.frequencies)
    beta, variance, converged = next(
        current_plan().launch(lambda _: _posterior(design, objective), [0])
    )

    centre = _log_unseen(design, beta)
    seen, unseen = data.observed, np.exp(centre)
    allowance = priors.allowance_sd + priors.allowance_sd_by_share_seen * seen / (seen + unseen)
    spread = np.sqrt(variance + allowance**2 + np.log1p(1 / unseen))
    z = np.array([NormalDist().inv_cdf(share) for share in tail_shares(level)])
    limits = list(seen + np.exp(centre + spread * z * np.where(z < 0, priors.widening_downward, 1)))
    notes = [_TWO_LISTS if lists == 2 else _DEPENDENT]
    if data.patterns.sum(axis=1).max() == 1:
        limits[1] = np.inf
        notes.append(_NO_OVERLAP)
    failure = None if converged else Status.NOT_CONVERGED.note(remedy="Merge some lists.")
    return Answer(
        seen + unseen, unseen * spread, limits, _details(data, design, beta), failure, notes
    )


def _details(data: Profiles, design: Design, beta: Any) -> dict[str, Any]:
    effects = zip(design.terms, beta[design.term_columns].tolist(), strict=True)
    return {
        "dependence": float(beta[-1]),
        "interactions": {
            ":".join(data.names[k] for k in term): float(beta[-1]) + effect
            for term, effect in effects
            if len(term) == 2
        },
    }
