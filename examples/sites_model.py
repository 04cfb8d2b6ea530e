"""Six sites of 400 classes each, whose rates are tied together in a numpyro model.

It prints:

    6 of 6 intervals of 99% hold the true size
"""

import jax
import numpy as np
import numpyro
from numpyro import distributions as dist
from numpyro.infer import MCMC, NUTS

import jaxest
from jaxest.distributions import ZeroTruncatedNegativeBinomial


def model(seen: jaxest.pure.Histogram) -> None:
    centre = numpyro.sample("centre", dist.Normal(0, 2))
    spread = numpyro.sample("spread", dist.HalfNormal(1))
    shape = numpyro.sample("shape", dist.LogNormal(0, 1))
    with numpyro.plate("sites", len(seen.counts), dim=-2):
        mean = numpyro.sample("mean", dist.LogNormal(centre, spread))
    law = ZeroTruncatedNegativeBinomial(mean, shape)
    # Padding has the count 0, which is impossible, and the frequency 0.
    numpyro.factor("counts", (seen.frequencies * law.log_prob(seen.counts.clip(min=1))).sum())
    numpyro.deterministic("odds", law.unseen_odds[:, 0])


rng = np.random.default_rng(0)
counts = rng.poisson(rng.gamma(2, 0.5, (6, 400)) * np.linspace(0.8, 2, 6)[:, None])
sites = jaxest.pure.histogram(jaxest.Samples.from_matrix(counts))
with jax.enable_x64(True):
    run = MCMC(NUTS(model), num_warmup=300, num_samples=1000, progress_bar=False)
    run.run(jax.random.key(0), sites)
# Given the odds, the number missed is negative binomial.
missed = rng.negative_binomial(sites.observed, 1 / (1 + np.asarray(run.get_samples()["odds"])))
lower, upper = sites.observed + np.quantile(missed, [0.005, 0.995], axis=0)
print(f"{np.sum((lower <= 400) & (upper >= 400))} of 6 intervals of 99% hold the true size")
