"""A vector statistic of your own, bootstrapped on 1,000 samples at once.

It prints:

    values (1000, 3), replicates (1000, 500, 3)
    Singletons in the first sample: 30% (23% to 35%)
"""

import jax.numpy as jnp
import numpy as np

import jaxest
from jaxest import pure


def rarity(seen: pure.Histogram) -> jnp.ndarray:
    """The shares of the classes that were seen once, twice and three times."""
    return jnp.stack([seen.frequency(j) for j in (1, 2, 3)]) / seen.observed


rng = np.random.default_rng(0)
samples = jaxest.Samples.from_matrix(rng.poisson(rng.gamma(1, 2, (1000, 300))))
found = jaxest.bootstrap(samples, rarity, replicates=500, resample="classes")

print(f"values {found.value.shape}, replicates {found.replicates.shape}")
value, lower, upper = (each[0, 0] for each in (found.value, found.lower, found.upper))
print(f"Singletons in the first sample: {value:.0%} ({lower:.0%} to {upper:.0%})")
