"""Add outside knowledge to the Bayesian model, and draw the number of cholera households.

Suppose that earlier outbreaks put the share of affected households with a single case at 45%,
give or take 2%. This table has 58%. Fewer singletons point to fewer unseen households.

Among the lines it prints:

    Share with one case, to the nearest 5%: 45%
"""

import jax
import numpy as np
import numpyro
import numpyro.distributions as dist
from numpyro.infer import MCMC, NUTS

import jaxest

frequencies = jaxest.datasets.load("cholera").frequencies


def informed() -> None:
    with numpyro.handlers.trace() as sites:
        jaxest.bayes.model(frequencies)
    singles = sites["probabilities"]["value"][0]
    numpyro.factor("earlier_outbreaks", dist.Normal(0.45, 0.02).log_prob(singles))


with jax.enable_x64(True):
    sampler = NUTS(informed, dense_mass=True, target_accept_prob=0.9)
    run = MCMC(sampler, num_warmup=500, num_samples=4000, progress_bar=False)
    run.run(jax.random.key(0))
    draws = jax.tree.map(np.asarray, run.get_samples())

sizes, kept = jaxest.bayes.draw_sizes(draws["lower_odds"], frequencies.sum(), len(frequencies))
share = draws["probabilities"][kept, 0].mean()
print(f"Share with one case, to the nearest 5%: {round(share * 20) / 20:.0%}")
print("Households: {1:.0f} ({0:.0f} to {2:.0f})".format(*np.quantile(sizes, [0.025, 0.5, 0.975])))
