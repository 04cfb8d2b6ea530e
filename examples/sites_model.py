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
    with numpyro.plate("sites", len(seen.counts)):
        mean = numpyro.sample("mean", dist.LogNormal(centre, spread))
        numpyro.factor("counts", ZeroTruncatedNegativeBinomial(mean, shape).log_likelihood(seen))


rng = np.random.default_rng(0)
counts = rng.poisson(rng.gamma(2, 0.5, (6, 400)) * np.linspace(0.8, 2, 6)[:, None])
sites = jaxest.pure.histogram(jaxest.Samples.from_matrix(counts))
with jax.enable_x64(True):
    run = MCMC(NUTS(model), num_warmup=300, num_samples=1000, progress_bar=False)
    run.run(jax.random.key(0), sites)
    draws = run.get_samples()
    laws = ZeroTruncatedNegativeBinomial(draws["mean"], draws["shape"][:, None])
    lower, upper = np.quantile(laws.sample_size(jax.random.key(1), sites), [0.005, 0.995], axis=0)
print(f"{np.sum((lower <= 400) & (upper >= 400))} of 6 intervals of 99% hold the true size")
