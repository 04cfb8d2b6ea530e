"""Your own model and optimiser, on jaxest's log-likelihoods; then your optimiser inside `mle`.

Among the lines it prints:

    one Poisson rate, by our own loop: 4351.1
    the same by jaxest: 4351.1
    mle with momentum: 5647, ok
"""

import jax
import jax.numpy as jnp
import optax

import jaxest
from jaxest.distributions import ZeroTruncatedPoisson

traffic = jaxest.datasets.load("traffic")
optimiser = optax.adam(optax.cosine_decay_schedule(0.05, 1000))


def loss(log_rate: jax.Array) -> jax.Array:
    return -ZeroTruncatedPoisson(jnp.exp(log_rate)).log_likelihood(traffic)


@jax.jit
def step(log_rate: jax.Array, state: optax.OptState) -> tuple[jax.Array, optax.OptState]:
    change, state = optimiser.update(jax.grad(loss)(log_rate), state)
    return optax.apply_updates(log_rate, change), state


with jax.enable_x64(True):
    log_rate = jnp.zeros(())
    state = optimiser.init(log_rate)
    for _ in range(1000):
        log_rate, state = step(log_rate, state)
    size = traffic.observed / -float(jnp.expm1(-jnp.exp(log_rate)))

print(f"one Poisson rate, by our own loop: {size:.1f}")
print(f"the same by jaxest: {jaxest.estimate(traffic, 'poisson', replicates=0).size:.1f}")

with_momentum = jaxest.methods.Mle(optimizer=optax.sgd(0.1, momentum=0.5))
fit = jaxest.estimate(traffic, with_momentum, replicates=0)
print(f"mle with momentum: {fit.size:.0f}, {fit.status}")
