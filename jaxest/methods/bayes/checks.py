"""Whether the chains mixed, and whether the model could have produced the data."""

import numpy as np
from numpyro.diagnostics import effective_sample_size, split_gelman_rubin

from jaxest.data import Floats, Mask
from jaxest.numerics import draws_a_lane
from jaxest.runtime import current_plan

_MOST_R_HAT, _LEAST_EFFECTIVE, _MOST_DIVERGING = 1.03, 200, 0.01
_PREDICTIONS = 1000


def diagnostics(sizes: Floats, others: Floats, diverging: Mask) -> dict[str, float]:
    """R-hat is the largest over log N and `others`. The effective size is that of log N.

    On an accelerator each half of a chain is a set of lanes from one start, so R-hat is the nested
    one of Margossian et al. (2025). It is also taken between the lanes' early and late draws.
    """
    logs = np.log(sizes)
    checked = np.dstack([logs, others])
    if current_plan().accelerator:
        draws = logs.shape[1]
        by_time = np.argsort(np.arange(draws) % draws_a_lane(draws), kind="stable")
        checked = np.dstack([checked, checked[:, by_time]])
    with np.errstate(invalid="ignore", divide="ignore"):
        r_hat = np.nanmax(split_gelman_rubin(checked))
        effective = effective_sample_size(logs) if np.ptp(logs) else logs.size
    return {
        "r_hat": float(r_hat),
        "effective_size": float(effective),
        "divergences": int(diverging.sum()),
    }


def faults(found: dict[str, float], count: int) -> str:
    """What is wrong with the diagnostics; empty if nothing is."""
    checks = {
        f"R-hat is {found['r_hat']:.3f}": found["r_hat"] <= _MOST_R_HAT,
        f"the effective size is {found['effective_size']:.0f}": (
            found["effective_size"] >= _LEAST_EFFECTIVE
        ),
        f"{found['divergences']:,} of {count:,} draws diverged": (
            found["divergences"] <= _MOST_DIVERGING * count
        ),
    }
    return " and ".join(text for text, passed in checks.items() if not passed)


def predictive(
    frequencies: Floats, probabilities: Floats, level: float, seed: int
) -> dict[str, Floats | float]:
    """Tables drawn from the posterior beside the one seen, compared by Freeman and Tukey's sum."""
    p = probabilities.reshape(-1, len(frequencies))
    p, observed = p[:: max(1, len(p) // _PREDICTIONS)], frequencies.sum()
    tables = np.random.default_rng([seed, 1]).multinomial(int(observed), p)
    drawn, seen = (
        ((f**0.5 - (observed * p) ** 0.5) ** 2).sum(axis=1) for f in (tables, frequencies)
    )
    lower, upper = np.quantile(tables, [(1 - level) / 2, (1 + level) / 2], axis=0)
    return {
        "observed": frequencies,
        "mean": observed * p.mean(axis=0),
        "lower": lower,
        "upper": upper,
        "p_value": float(np.mean(drawn >= seen)),
    }
