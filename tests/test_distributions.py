import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import optax
import pytest
from numpy.testing import assert_allclose
from numpyro import distributions as dist
from numpyro.infer import SVI, Predictive, Trace_ELBO, autoguide
from scipy import stats

from jaxest import InputError
from jaxest.distributions import (
    FiniteMixture,
    MomentModel,
    OneInflated,
    ZeroTruncatedBinomial,
    ZeroTruncatedNegativeBinomial,
    ZeroTruncatedPoisson,
)

pytestmark = pytest.mark.usefixtures("x64")
KEY, J = jax.random.key(0), np.arange(1, 200)


def truncated(law):
    return law.pmf(J) / law.sf(0), law.pmf(0) / law.sf(0)


def mixed(*laws):
    return tuple(0.3 * a + 0.7 * b for a, b in zip(*map(truncated, laws), strict=True))


POISSON, UP_TO_THREE = truncated(stats.poisson(1.5)), stats.poisson.pmf(range(4), 2)
CASES = {
    "poisson": (lambda: ZeroTruncatedPoisson(1.5), *POISSON),
    "rare": (lambda: ZeroTruncatedPoisson(0.01), *truncated(stats.poisson(0.01))),
    "gamma": (lambda: ZeroTruncatedNegativeBinomial(2.0, 0.5), *truncated(stats.nbinom(0.5, 0.2))),
    "binomial": (lambda: ZeroTruncatedBinomial(6, 0.2), *truncated(stats.binom(6, 0.2))),
    "inflated": (
        lambda: OneInflated(ZeroTruncatedPoisson(1.5), 0.2),
        0.8 * POISSON[0] + 0.2 * (J == 1),
        POISSON[1],
    ),
    "mixture": (
        lambda: FiniteMixture([0.3, 0.7], ZeroTruncatedPoisson([0.5, 4])),
        *mixed(stats.poisson(0.5), stats.poisson(4)),
    ),
    "binomials": (
        lambda: FiniteMixture([0.3, 0.7], ZeroTruncatedBinomial(5, [0.1, 0.6])),
        *mixed(stats.binom(5, 0.1), stats.binom(5, 0.6)),
    ),
    "moments": (
        lambda: MomentModel(2.0 ** np.arange(4)),
        np.pad(UP_TO_THREE[1:], (0, len(J) - 3)) / UP_TO_THREE[1:].sum(),
        UP_TO_THREE[0] / UP_TO_THREE[1:].sum(),
    ),
}


@pytest.mark.filterwarnings("ignore:Out-of-support")
@pytest.mark.parametrize("name", CASES)
def test_it_has_scipys_probabilities_and_draws_from_them(name):
    make, chances, odds = CASES[name]

    @jax.jit
    def facts(law):
        numbers = law.unseen_odds, law.mean, law.variance
        return law.log_prob(np.append(0, J)), law.sample(KEY, (50_000,)), numbers

    logs, drawn, numbers = facts(make())
    assert_allclose(np.exp(logs), np.append(0, chances), rtol=1e-9, atol=1e-300)
    assert_allclose(numbers, [odds, J @ chances, J**2 @ chances - (J @ chances) ** 2], rtol=1e-8)
    assert drawn.min() >= 1
    cells = np.sum(50_000 * chances > 5)
    seen, expected = np.bincount(np.minimum(drawn, cells))[1:], 50_000 * chances[: cells - 1]
    assert stats.chisquare(seen, np.append(expected, 50_000 - expected.sum())).pvalue > 1e-5


def test_draws_keep_their_variance_at_a_rate_of_billions():
    rates = np.array([2e3, 1e7, 1e10])
    drawn = ZeroTruncatedPoisson(rates).sample(KEY, (50_000,))
    assert_allclose(drawn.var(axis=0), rates, rtol=0.03)
    assert (np.abs(drawn.mean(axis=0) - rates) < 5 * np.sqrt(rates / 50_000)).all()


def test_batch_shapes():
    rates = np.ones((3, 2))
    laws = [
        OneInflated(ZeroTruncatedNegativeBinomial(rates[0], 2.0), np.full((3, 1), 0.1)),
        FiniteMixture([0.5, 0.5], ZeroTruncatedPoisson(np.ones((3, 2, 2)))),
        MomentModel(np.ones((3, 2, 5)), occasions=6),
    ]
    for law in laws:
        drawn = jax.eval_shape(lambda law: law.sample(KEY, (4,)), law)
        assert drawn.shape == jax.eval_shape(law.log_prob, drawn).shape == (4, *law.batch_shape)
        assert law.batch_shape == law.unseen_odds.shape == (3, 2)


@pytest.mark.slow
def test_svi_recovers_what_predictive_drew():
    def model(counts=None):
        rate = numpyro.sample("rate", dist.LogNormal(0, 1))
        gate = numpyro.sample("gate", dist.Beta(1, 1))
        with numpyro.plate("classes", 5000):
            numpyro.sample("counts", OneInflated(ZeroTruncatedPoisson(rate), gate), obs=counts)

    truth = {"rate": jnp.array([2.0]), "gate": jnp.array([0.3])}
    counts = Predictive(model, truth)(KEY)["counts"][0]
    guide = autoguide.AutoDelta(model)
    fit = SVI(model, guide, optax.adam(0.05), Trace_ELBO()).run(
        KEY, 400, counts, progress_bar=False
    )
    found = guide.median(fit.params)
    assert [found["rate"], found["gate"]] == pytest.approx([2, 0.3], abs=0.1)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: ZeroTruncatedPoisson(np.float32(1)), "float32"),
        (lambda: ZeroTruncatedBinomial([3, 4], [0.1, 0.2, 0.3]), r"total_count \(2,\) and probs"),
        (lambda: FiniteMixture([1.0], ZeroTruncatedPoisson([1.0, 2])), "each component"),
        (lambda: OneInflated(dist.Poisson(1.0), 0.1), "of jaxest.distributions"),
    ],
)
def test_bad_input_names_its_cause(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


def test_values_and_slopes_hold_at_the_edges():
    assert jax.grad(lambda rate: ZeroTruncatedPoisson(rate).variance)(800.0) == pytest.approx(1)
    ungated = OneInflated(ZeroTruncatedPoisson(800.0), 0.0)
    assert ungated.log_prob(1) == pytest.approx(np.log(800) - 800)

    def log_chance(share):
        weights = jnp.stack([1 - share, share])
        return FiniteMixture(weights, ZeroTruncatedPoisson([1.0, 3])).log_prob(3)

    first, second = (truncated(stats.poisson(rate))[0][2] for rate in (1, 3))
    assert jax.grad(log_chance)(0.0) == pytest.approx(second / first - 1)
