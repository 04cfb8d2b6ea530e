"""Effective draws of N a second: `bayes` against a straightforward model of the same posterior.

Run: python benchmarks/bayes_speed.py [--data traffic est] [--dense]

The straightforward model gives numpyro's NUTS a continuous N and the coefficients z_1 .. z_T of
the whole measure together. Both sides have the prior 1/N, the same chains, warmup and draws, and
every core. Both are compiled before they are timed.
"""

import argparse
import os
import statistics
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from _timing import at_least, header, once, show
from jax.scipy.special import gammaln
from numpyro.diagnostics import effective_sample_size
from numpyro.infer import MCMC, NUTS

import jaxest
from jaxest.moments import log_jacobian, pseudo_to_moments

METHOD = jaxest.methods.Bayes(prior="inverse")
Sampler = Callable[[int], np.ndarray]


def straightforward(f: np.ndarray) -> None:
    terms, positive = len(f), dist.constraints.positive
    z = numpyro.sample("z", dist.ImproperUniform(positive, (), (terms,)))
    unseen = numpyro.sample("unseen", dist.ImproperUniform(positive, (), ()))
    size = numpyro.deterministic("size", f.sum() + unseen)
    mass = pseudo_to_moments(z) / jnp.exp(gammaln(jnp.arange(terms + 1) + 1.0))
    log_q = jnp.log(mass / mass.sum())
    jacobian = log_jacobian(z, "pseudo") - (terms + 1) * jnp.log(mass.sum())
    numpyro.factor("prior", jacobian - log_q.sum() / 2 - jnp.log(size))
    ways = gammaln(size + 1) - gammaln(unseen + 1)
    numpyro.factor("counts", ways + unseen * log_q[0] + f @ log_q[1:])


def rival(data: jaxest.Frequencies, dense: bool) -> Sampler:
    f = np.array([data[j] for j in range(1, min(10, data.counts[-1]) + 1)], float)

    @jax.jit
    def chain(key: jax.Array) -> jax.Array:
        kernel = NUTS(straightforward, dense_mass=dense)
        run = MCMC(kernel, num_warmup=METHOD.warmup, num_samples=METHOD.draws, progress_bar=False)
        run.run(key, f)
        return run.get_samples()["size"] + data.observed - f.sum()

    show("  straightforward, compile", once(lambda: chain.lower(jax.random.key(0)).compile()))

    def sizes(seed: int) -> np.ndarray:
        keys = jax.random.split(jax.random.key(seed), METHOD.chains)
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            return np.stack(list(pool.map(lambda key: np.asarray(chain(key)), keys)))

    return sizes


def ours(data: jaxest.Frequencies) -> Sampler:
    return lambda seed: jaxest.estimate(data, METHOD, seed=seed).details["draws"]["size"]


def rate(label: str, sampler: Sampler, seed: int) -> float:
    found = []
    seconds = once(lambda: found.append(sampler(seed)))
    effective = effective_sample_size(np.log(found[0]))
    show(f"  {label}: median {np.median(found[0]):,.0f}, {effective:,.0f} effective", seconds)
    return effective / seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", nargs="+", default=["traffic"], help="bundled Poisson data sets")
    parser.add_argument("--dense", action="store_true", help="give the rival a dense mass matrix")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    jax.config.update("jax_enable_x64", True)
    header()

    first = ours(jaxest.datasets.load("cholera"))
    show("bayes, compile, once for all data sets", once(lambda: first(0)) - once(lambda: first(0)))
    for name in options.data:
        print(name)
        data = jaxest.datasets.load(name)
        samplers = {"bayes": ours(data), "straightforward": rival(data, options.dense)}
        rates = [
            [rate(label, sampler, seed) for label, sampler in samplers.items()]
            for seed in range(options.rounds)
        ]
        fast, slow = map(statistics.median, zip(*rates, strict=True))
        print(f"  effective draws of N a second: {fast:,.0f} against {slow:,.0f}")
        at_least(f"{name}: times as many effective draws a second", fast / slow, 20)


if __name__ == "__main__":
    main()
