"""A vector statistic of your own, bootstrapped on 1,000 samples at once.

It prints:

    values (1000, 3), replicates (1000, 500, 3)
    Shannon diversity of the first sample: 163 (156 to 171)
"""

import jax.numpy as jnp
import numpy as np

import jaxest
from jaxest import pure


def diversity(seen: pure.Histogram) -> jnp.ndarray:
    """The coverage, and the Hill numbers of Shannon and of Simpson."""
    return jnp.stack([pure.coverage(seen), pure.hill(seen, 1), pure.hill(seen, 2)])


rng = np.random.default_rng(0)
samples = jaxest.Samples.from_matrix(rng.poisson(rng.gamma(1, 2, (1000, 300))))
found = jaxest.bootstrap(samples, diversity, replicates=500)

print(f"values {found.value.shape}, replicates {found.replicates.shape}")
value, lower, upper = (each[0, 1] for each in (found.value, found.lower, found.upper))
print(f"Shannon diversity of the first sample: {value:.0f} ({lower:.0f} to {upper:.0f})")
