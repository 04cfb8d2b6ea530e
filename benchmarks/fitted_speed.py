"""A replicate of a fitted law of two parameters, beside a loop over `scipy.optimize.minimize`."""

from functools import partial
from typing import Any

import jax.numpy as jnp
import numpy as np
from _timing import at_least, header, once, show, side_by_side
from scipy import optimize, special, stats

import jaxest
from jaxest.distributions import ZeroTruncatedNegativeBinomial, ZeroTruncatedPoissonLogNormal

REPLICATES, IN_SCIPY = 2_000, 20
DEVIATES, WEIGHTS = np.polynomial.hermite_e.hermegauss(64)


def negative_binomial(point: Any, counts: Any) -> Any:
    mean, k = np.exp(point)
    return stats.nbinom.logpmf(counts, k, k / (k + mean))


def log_normal(point: Any, counts: Any) -> Any:
    each = stats.poisson.logpmf(counts[:, None], np.exp(point[0] + np.exp(point[1]) * DEVIATES))
    return special.logsumexp(each, axis=1, b=WEIGHTS / WEIGHTS.sum())


@np.errstate(all="ignore")  # Its line search tries rates that overflow.
def in_scipy(log_chances: Any, counts: Any, tables: Any) -> list[float]:
    def loss(point: Any, frequencies: Any) -> float:
        logs = log_chances(point, np.append(0, counts))
        return -frequencies @ (logs[1:] - np.log(-np.expm1(logs[0])))

    fits = [(f.sum(), optimize.minimize(loss, np.zeros(2), (f,)).x) for f in tables]
    return [n / -np.expm1(log_chances(point, np.zeros(1))[0]) for n, point in fits]


LAWS = {
    "wang-2": (negative_binomial, lambda p: ZeroTruncatedNegativeBinomial(*jnp.exp(p))),
    "wang-6": (log_normal, lambda p: ZeroTruncatedPoissonLogNormal(p[0], jnp.exp(p[1]))),
}

if __name__ == "__main__":
    header()
    for setting, (log_chances, law) in LAWS.items():
        data, name = jaxest.simulate.settings(setting)[0].draw(10_000), log_chances.__name__
        method = jaxest.methods.fitted(law, np.zeros(2))
        ours = partial(jaxest.estimate, data, method, replicates=REPLICATES)
        show(f"{name}: the first call", once(ours))
        (size,) = in_scipy(log_chances, data.counts, [data.frequencies])
        np.testing.assert_allclose(ours().size, size, rtol=1e-3)
        shares = data.frequencies / data.observed
        tables = np.random.default_rng(0).multinomial(data.observed, shares, IN_SCIPY)
        times = side_by_side(ours, partial(in_scipy, log_chances, data.counts, tables), rounds=7)
        show(f"{name}: {REPLICATES:,} replicates, warm", times[0])
        show(f"{name}: {IN_SCIPY} in SciPy", times[1])
        at_least(f"{name}: speed-up", times[1] / IN_SCIPY / (times[0] / REPLICATES), 100)
