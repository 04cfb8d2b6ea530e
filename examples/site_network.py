"""300 sites of 400 classes each, whose mean counts are a small network of two covariates.

It is fitted by optax on minibatches of sites, and then in numpyro. It prints:

    optax: the 90% intervals hold at 0.9 of the sites
    numpyro: the 90% intervals hold at 0.9 of the sites
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import optax
from jax.flatten_util import ravel_pytree
from numpyro import distributions as dist
from numpyro.infer import MCMC, NUTS, init_to_value

from jaxest import pure
from jaxest.distributions import ZeroTruncatedNegativeBinomial

SITES, CLASSES, BATCH, STEPS, DRAWS = 300, 400, 32, 4000, 400


def outputs(weights: jax.Array, covariates: Any) -> jax.Array:
    """Each site's log mean count, and the log concentration that all share."""
    net = unravel(weights)
    log_means = jnp.tanh(covariates @ net["first"] + net["bias"]) @ net["last"] + net["level"]
    return jnp.stack(jnp.broadcast_arrays(log_means, net["concentration"]))


def law(logs: jax.Array) -> ZeroTruncatedNegativeBinomial:
    return ZeroTruncatedNegativeBinomial(*jnp.exp(logs))


def fit_by_optax(key: jax.Array) -> jax.Array:
    """The weights have a standard normal prior."""
    optimiser = optax.adam(optax.cosine_decay_schedule(0.03, STEPS))

    def loss(weights: jax.Array, rows: jax.Array) -> jax.Array:
        batch = jax.tree.map(lambda each: each[rows], seen)
        fit = law(outputs(weights, covariates[rows])).log_likelihood(batch).mean()
        return weights @ weights / (2 * SITES) - fit

    def step(state: Any, rows: jax.Array) -> tuple[Any, None]:
        change, memory = optimiser.update(jax.grad(loss)(state[0], rows), state[1])
        return (optax.apply_updates(state[0], change), memory), None

    batches = jax.random.randint(key, (STEPS, BATCH), 0, SITES)
    return jax.lax.scan(step, (start, optimiser.init(start)), batches)[0][0]


def near(best: jax.Array, key: jax.Array) -> jax.Array:
    """Draws of the outputs, by Laplace's approximation for the network made linear."""
    scores = jax.jacfwd(lambda each: law(outputs(each, covariates)).log_likelihood(seen))(best)
    covariance = jnp.linalg.inv(scores.T @ scores + jnp.eye(len(best)))
    moves = jax.random.multivariate_normal(key, 0 * best, covariance, (DRAWS,))
    centre, linear = jax.linearize(lambda each: outputs(each, covariates), best)
    return centre[:, None] + jax.vmap(linear, out_axes=1)(moves)


def model() -> None:
    weights = numpyro.sample("weights", dist.Normal().expand(start.shape))
    logs = numpyro.deterministic("outputs", outputs(weights, covariates))
    numpyro.factor("counts", law(logs).log_likelihood(seen))


def report(name: str, draws: jax.Array, key: jax.Array) -> None:
    lower, upper = np.quantile(law(draws).sample_size(key, seen), [0.05, 0.95], axis=0)
    held = np.mean((lower <= CLASSES) & (upper >= CLASSES))
    print(f"{name}: the 90% intervals hold at {held:.1f} of the sites")


rng = np.random.default_rng(0)
with jax.enable_x64(True):
    covariates = jnp.asarray(rng.uniform(-1, 1, (SITES, 2)))
    means = np.exp(0.5 + np.sin(2 * covariates[:, :1]) / 2 - covariates[:, 1:] ** 2 / 2)
    counts = rng.poisson(means * rng.gamma(2, 1 / 2, (SITES, CLASSES)))
    seen = pure.tabulate(counts, int(counts.max()))._replace(tail=None)
    shapes = {"first": (2, 4), "bias": (1, 4), "last": 4, "level": (), "concentration": ()}
    start, unravel = ravel_pytree({name: rng.normal(0, 0.3, each) for name, each in shapes.items()})
    keys = jax.random.split(jax.random.key(0), 5)

    best = fit_by_optax(keys[0])
    report("optax", jax.jit(near)(best, keys[1]), keys[2])

    from_best = init_to_value(values={"weights": best})
    kernel = NUTS(model, dense_mass=True, max_tree_depth=5, init_strategy=from_best)
    run = MCMC(kernel, num_warmup=300, num_samples=DRAWS, progress_bar=False)
    run.run(keys[3])
    report("numpyro", run.get_samples()["outputs"].swapaxes(0, 1), keys[4])
