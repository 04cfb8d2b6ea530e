"""The ensemble's answer for overlapping lists: one model that allows for their dependence.

It is log-linear, with every interaction of two lists equal to a common dependence plus a deviation
of its own. Normal priors shrink them, so it has an answer on any table, and the more the lists
overlap, the more the table decides. The posterior is Laplace's approximation. No table shows the
interaction of all the lists, so the log of the unseen count then gets an allowance for it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.common import Note, Status
from jaxest.data import Alone, AnyArray, Floats, Mask, Profiles, namespace
from jaxest.methods.contract import Problem
from jaxest.methods.ensemble._occasions import MANY_LISTS, columns_within
from jaxest.methods.loglinear import (
    Design,
    Objective,
    fit_poisson,
    implicit_beta,
    independence_start,
    terms_up_to,
)
from jaxest.methods.power_series import ONE_OCCASION
from jaxest.resampling import tail_shares
from jaxest.runtime import Fit, Kernel, first_status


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
    widening_downward: float = 1.13
    # The dependence of lists that avoid each other: an odds ratio of a half.
    avoidance: float = -0.7


PRIORS = Priors()
_MOST_WITH_TRIPLES, _MOST_WITH_PAIRS = 6, 12
# Avoidance is ruled out at so many standard errors, and likely beyond this log Bayes factor.
_RULED_OUT, _LIKELY = 2.5, 2.0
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
_UNTESTED = Note(
    "avoidance-untested",
    "The lists overlap too little to show whether they avoid each other. If they do, as when each "
    "serves its own group, the size and even its lower limit can be twice the truth.",
    "Check from how the lists were made that being on one does not keep a unit off another.",
)
NO_OVERLAP = Note(
    "no-overlap",
    "No unit is on two lists, so the data put no upper limit on the size, and the estimate comes "
    "mostly from the prior.",
    "Check that the records were matched between the lists, and report only the lower limit.",
)
EMPTY_LIST = Status.NOT_APPLICABLE.note(
    "A list holds no unit. The others need a model of another shape, which a trace cannot make.",
    "Leave that list out of the patterns, or use jaxest.estimate.",
)


class Avoidance(NamedTuple):
    """What a table says of lists that avoid each other, against the usual prior."""

    is_likely: AnyArray
    is_untested: AnyArray  # Whether the overlaps are too few to tell.
    share: AnyArray  # How far towards avoidance the lower limit reaches, from 0 to 1.
    pull: AnyArray  # Avoidance moves a parameter by this times its covariance with the dependence.


def _usual_dependence(lists: Any) -> tuple[Any, Any]:
    """Its prior mean, and that under avoidance. Many lists spread it over more pairs."""
    scale = (_MOST_WITH_TRIPLES - 1) / (namespace(lists).maximum(lists, _MOST_WITH_TRIPLES) - 1)
    return scale * PRIORS.dependence, scale * PRIORS.avoidance


def avoidance(lists: Any, dependence: Any, variance: Any) -> Avoidance:
    """From the common dependence's posterior. In a normal one, moving the prior is exact."""
    xp, (usual, avoiding) = namespace(variance), _usual_dependence(lists)
    gap = avoiding - usual
    pull = gap / PRIORS.dependence_sd**2
    # The square of the number of standard errors between the two priors, as the table sees them.
    apart = xp.maximum(gap * pull - pull**2 * variance, 1e-12)
    evidence = pull * (dependence - usual) - apart / 2
    above = (apart / 2 - evidence) / xp.sqrt(apart)
    # A table that cannot tell them even one error apart leaves the usual prior alone.
    share = xp.clip(apart - 1, 0, 1) * xp.clip(_RULED_OUT - above, 0, 1)
    return Avoidance((evidence > _LIKELY) & (lists > 2), apart < 2, share * (lists > 2), pull)


def _has_triples(lists: Any) -> Any:
    return (lists >= 4) & (lists <= _MOST_WITH_TRIPLES)


def _design(lists: int) -> Design:
    order = 3 if _has_triples(lists) else 2 if lists <= _MOST_WITH_PAIRS else 1
    return Design(lists, tuple(terms_up_to(lists, order)), "pairs")


def model_of_lists(data: Alone) -> tuple[Design, Objective]:
    xp, lists, priors, filled = data.xp, len(data.profiles.names), PRIORS, data.list_sizes > 0
    design = _design(lists)
    is_triple = np.array([False] * (lists + 1) + [len(t) == 3 for t in design.terms] + [False])
    term_sds = [priors.pair_sd if len(term) == 2 else priors.triple_sd for term in design.terms]
    sds = [_INTERCEPT_SD, *[priors.log_odds_sd] * lists, *term_sds, priors.dependence_sd]
    means = np.array([0, *[priors.log_odds] * lists, *[0] * len(term_sds)], float)
    # On the host, only a stratum's list can be empty, and it keeps its priors.
    filled |= xp is np
    totals: Any = data.frequencies @ design.columns(data.profiles.patterns)
    objective = Objective(
        totals=totals,
        included=~is_triple | _has_triples(filled.sum()),
        unseen=np.float64(-1),
        prior_mean=xp.append(means, _usual_dependence(filled.sum())[0]),
        prior_precision=np.power(sds, -2.0) * columns_within(design, filled),
    )
    return design, objective


def problem_of(data: Alone) -> Problem:
    design, objective = model_of_lists(data)
    lists = (data.list_sizes > 0).sum()
    constants = jax.tree.map(lambda each: each[None], (objective, lists))
    problem = Problem(
        _Posterior(design),
        data.observed[None],
        constants,
        None,
        "posterior",
        needs_singletons=False,
    )
    changes_shape = (design.lists >= MANY_LISTS) | _has_triples(lists) & (
        design.lists > _MOST_WITH_TRIPLES
    )
    problem.refusals.append(((lists == 1)[None], ONE_OCCASION))
    problem.refusals.append((((lists < design.lists) & changes_shape)[None], EMPTY_LIST))
    return problem


@dataclass(frozen=True)
class _Posterior(Kernel):
    """Its one cell is the number seen. The model reads the table through its totals."""

    iterative: ClassVar[bool] = True
    differentiable: ClassVar[bool] = False

    design: Design

    def __call__(self, cells: jax.Array, constants: tuple[Objective, jax.Array]) -> Fit:
        objective, lists = constants
        held = jax.lax.stop_gradient(objective)
        fitted = fit_poisson(self.design, held, independence_start(self.design, held.totals))
        beta = implicit_beta(self.design, fitted, held.prior_precision, objective.totals)
        avoid = avoidance(lists, beta[-1], fitted.covariance[-1, -1])
        status = first_status(
            (~fitted.exists, Status.NOT_CONVERGED), (avoid.is_likely, Status.LISTS_AVOID)
        )
        extra = {
            "beta": beta,
            "variance": fitted.covariance[0, 0],
            "lowered": lowering(lists, avoid, fitted.covariance[0, -1]),
            "lists": lists,
            "is_untested": avoid.is_untested,
        }
        return Fit(jnp.exp(beta[0] + allowance_for(lists)), status, extra)


def with_limits(data: Alone, fit: Fit, level: float) -> tuple[Fit, Floats]:
    """The fit with its limits, and its error."""
    seen, unseen, extra = data.observed[0], fit.unseen[0], fit.extra
    variance = extra["variance"][0] + allowance_sd(seen, unseen) ** 2
    se, limits = limits_on_lists(seen, unseen, variance, extra["lowered"][0], level)
    limits = data.xp.where(np.array([False, True, False]) & ~has_overlap(data), np.inf, limits)
    return fit._replace(extra={**extra, "limits": limits[None], "log_sd": (se / unseen)[None]}), se[
        None
    ]


def allowance_for(lists: Any) -> Any:
    # For two lists, the pair is itself the interaction of all.
    return PRIORS.allowance * (lists > 2)


def allowance_sd(seen: Any, unseen: Any) -> Any:
    return PRIORS.allowance_sd + PRIORS.allowance_sd_by_share_seen * seen / (seen + unseen)


def limits_on_lists(
    seen: Any, unseen: Any, variance: Any, lowered: Any, level: float
) -> tuple[Any, Floats]:
    """The error and the limits, from the variance of the log of the unseen count's mean.

    The lower limits start from that log plus `lowered`.
    """
    xp = namespace(unseen)
    spread = xp.sqrt(variance + xp.log1p(1 / unseen))
    z = np.array([NormalDist().inv_cdf(share) for share in tail_shares(level)])
    steps = xp.where(z < 0, lowered + spread * z * PRIORS.widening_downward, spread * z)
    missed = unseen * xp.exp(steps)
    # A fraction of a unit would rule out that the lists are complete.
    return unseen * spread, seen + xp.where((missed < 1) & (z < 0), 0, missed)


def lowering(lists: Any, avoid: Avoidance, covariance: Any) -> Any:
    """From the covariance of the log unseen count with the common dependence."""
    return avoid.share * namespace(covariance).minimum(
        avoid.pull * covariance - allowance_for(lists), 0
    )


def assumptions_on(lists: Any, is_untested: Any) -> Iterator[tuple[Mask, Note]]:
    yield lists == 2, _TWO_LISTS
    yield lists > 2, _DEPENDENT
    yield (lists > 2) & is_untested, _UNTESTED


def has_overlap(data: Alone) -> Any:
    return data.frequencies @ (data.profiles.patterns.sum(axis=1) > 1) > 0


def priors_in_words(lists: int) -> str:
    """For a paper."""
    priors, (dependence, _) = PRIORS, _usual_dependence(lists)
    terms = [
        f"a common log odds ratio of each two lists ({dependence:.2g}, {priors.dependence_sd})"
    ]
    if lists <= _MOST_WITH_PAIRS:
        terms.append(f"each pair's deviation from it (0, {priors.pair_sd})")
    if _has_triples(lists):
        terms.append(f"each triple's interaction (0, {priors.triple_sd})")
    terms.append(f"each list's log odds ({priors.log_odds}, {priors.log_odds_sd:g})")
    lower = f"The lower limit was widened by a factor of {priors.widening_downward} in logs"
    if lists > 2:
        lower += ", and further if the table left room for lists that avoid each other"
    return (
        f"It had normal priors (mean, standard deviation) on {', '.join(terms[:-1])} and "
        f"{terms[-1]}, and was fitted by Laplace's approximation. For dependence that no table "
        f"reveals, the log of the unseen count had a further normal term "
        f"({allowance_for(lists):g}, {priors.allowance_sd} plus "
        f"{priors.allowance_sd_by_share_seen} times the share seen). {lower}."
    )


def details_of(data: Profiles, fit: Fit) -> dict[str, Any]:
    design, beta = _design(len(data.names)), fit.extra["beta"]
    effects = zip(design.terms, beta[design.term_columns].tolist(), strict=True)
    return {
        "dependence": float(beta[-1]),
        "interactions": {
            ":".join(data.names[k] for k in term): float(beta[-1]) + effect
            for term, effect in effects
            if len(term) == 2
        },
        "log_sd": float(fit.extra["log_sd"]),
    }
