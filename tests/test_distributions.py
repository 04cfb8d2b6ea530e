import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import optax
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from numpyro import distributions as dist
from numpyro.contrib.control_flow import scan
from numpyro.infer import SVI, Predictive, Trace_ELBO, autoguide
from numpyro.infer.util import log_density
from scipy import special, stats

from jaxest import Frequencies, InputError, likelihoods, pure
from jaxest.distributions import (
    FiniteMixture,
    MomentModel,
    OneInflated,
    ZeroTruncated,
    ZeroTruncatedBinomial,
    ZeroTruncatedNegativeBinomial,
    ZeroTruncatedPoisson,
    ZeroTruncatedPoissonLogNormal,
)

pytestmark = pytest.mark.usefixtures("x64")
KEY, J = jax.random.key(0), np.arange(1, 200)
# A batch of two, with padding, an empty cell, and two cells in a tail.
PADDED = pure.Histogram(
    np.array([[2, 0, 1, 3, 9], [1, 40, 0, 0, 0]]),
    np.array([[2.0, 0, 5, 3, 1], [1, 0, 0, 0, 0]]),
    tail=np.array([3, np.inf]),
)


def truncated(law):
    return law.pmf(J) / law.sf(0), law.pmf(0) / law.sf(0)


def mixed(*laws):
    return tuple(0.3 * a + 0.7 * b for a, b in zip(*map(truncated, laws), strict=True))


def log_normal(counts, loc, scale):
    """log P by brute force: the trapezoid rule on 20,000 log rates."""
    u = np.linspace(-45, 15, 20_001)[:, None]
    logs = stats.poisson.logpmf(counts, np.exp(u)) + stats.norm.logpdf(u, loc, scale)
    return special.logsumexp(logs, axis=0) + np.log(60 / 20_000)


LOG_NORMAL = np.exp(log_normal(np.arange(200), -0.5, 0.6))
POISSON, UP_TO_THREE = truncated(stats.poisson(1.5)), stats.poisson.pmf(range(4), 2)
CASES = {
    "poisson": (lambda: ZeroTruncatedPoisson(1.5), *POISSON),
    "rare": (lambda: ZeroTruncatedPoisson(0.01), *truncated(stats.poisson(0.01))),
    "gamma": (lambda: ZeroTruncatedNegativeBinomial(2.0, 0.5), *truncated(stats.nbinom(0.5, 0.2))),
    "binomial": (lambda: ZeroTruncatedBinomial(6, 0.2), *truncated(stats.binom(6, 0.2))),
    "log-normal": (
        lambda: ZeroTruncatedPoissonLogNormal(-0.5, 0.6),
        LOG_NORMAL[1:] / LOG_NORMAL[1:].sum(),
        LOG_NORMAL[0] / LOG_NORMAL[1:].sum(),
    ),
    "any": (lambda: ZeroTruncated(dist.Geometric(0.4)), *truncated(stats.geom(0.4, loc=-1))),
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
        of_tables = law.cdf(np.array([0, 1, 2.5, 7, np.inf])), law.log_likelihood(PADDED)
        return law.log_prob(np.append(0, J)), law.sample(KEY, (50_000,)), numbers, of_tables

    logs, drawn, numbers, (below, likelihood) = facts(make())
    assert_allclose(below, [0, *np.cumsum(chances)[[0, 1, 6]], 1], rtol=1e-9)
    cells = np.log([*chances[:2], chances[2:].sum()])
    assert_allclose(likelihood, [cells @ [5, 2, 4], cells[0]], rtol=1e-9)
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
        ZeroTruncated(dist.Poisson(rates)),
    ]
    for law in laws:
        drawn = jax.eval_shape(lambda law: law.sample(KEY, (4,)), law)
        assert drawn.shape == jax.eval_shape(law.log_prob, drawn).shape == (4, *law.batch_shape)
        assert law.batch_shape == law.unseen_odds.shape == (3, 2)
        assert jax.eval_shape(law.log_likelihood, PADDED).shape == (3, 2)
        again = type(law)(**law.get_args()).expand((4, 3, 2))
        assert_allclose(again.unseen_odds, np.broadcast_to(law.unseen_odds, (4, 3, 2)))
        assert jax.eval_shape(again.sample, KEY).shape == (4, 3, 2)


def test_the_log_normal_is_right_on_a_grid_and_its_draws_where_nearly_all_are_missed():
    counts, logs = np.array([1, 2, 7, 60, 900, 5000]), jax.jit(lambda law, j: law.log_prob(j))
    for loc in (-12.0, -3.0, 0.0, 5.0):
        for scale in (0.3, 1.0, 3.0):
            whole = log_normal(counts, loc, scale)
            u = np.linspace(-45, 25, 20_001)
            seen = stats.norm.pdf(u, loc, scale) @ -np.expm1(-np.exp(u)) * 70 / 20_000
            found = logs(ZeroTruncatedPoissonLogNormal(loc, scale), counts)
            assert_allclose(found, whole - np.log(seen), rtol=0, atol=1e-8)
    law = ZeroTruncatedPoissonLogNormal(-30.0, 5.0)
    drawn = jax.jit(lambda: law.sample(KEY, (20_000,)))()
    assert np.mean(drawn == 1) == pytest.approx(np.exp(logs(law, counts)[0]), abs=0.008)


def test_far_tails_keep_their_digits_and_their_slopes():
    far = pure.Histogram(np.array([400.0]), np.ones(1), tail=400)
    assert jax.jit(ZeroTruncatedPoisson(80.0).cdf)(2) == pytest.approx(
        3280 * np.exp(-80.0), rel=1e-10, abs=0
    )

    def ours(point):
        laws = ZeroTruncatedNegativeBinomial(*point), ZeroTruncatedPoissonLogNormal(*point)
        return jnp.stack([law.log_likelihood(far) for law in laws])

    both, point = (
        jax.jit(lambda x: jax.jvp(ours, (x,), (jnp.array([1.0, -2]),))),
        np.array([0.1, 0.9]),
    )
    (value, slope), step = both(point), np.array([1e-6, -2e-6])
    law = stats.nbinom(0.9, 0.9)  # Its tail is below the least float.
    assert value[0] == pytest.approx(special.logsumexp(law.logpmf(range(400, 450))) - law.logsf(0))
    assert_allclose(slope, (both(point + step)[0] - both(point - step)[0]) / 2e-6, rtol=1e-6)


def test_a_size_is_drawn_from_the_negative_binomial():
    law = ZeroTruncatedPoisson(np.array([0.5, 2]))
    missed = jax.jit(lambda: law.sample_size(KEY, 40, (50_000,)))() - 40
    expected = stats.nbinom(40, -np.expm1(-np.array([0.5, 2])))
    assert_allclose([missed.mean(axis=0), missed.var(axis=0)], expected.stats(), rtol=0.03)


def test_a_mixture_scans_in_a_plate_and_a_finite_support_is_enumerated():
    counts, rates = np.array([[1, 2], [3, 1], [2, 5]]), np.array([0.5, 1, 2])

    def step(_, row):
        with numpyro.plate("classes", 2):
            law = FiniteMixture([0.3, 0.7], ZeroTruncatedPoisson(row[0] * np.array([1.0, 4])))
            numpyro.sample("counts", OneInflated(law, 0.0), obs=row[1])
            numpyro.sample("again", law, obs=row[1])
            numpyro.sample(
                "any", ZeroTruncated(dist.Binomial(6, row[0] / 3).expand((2,))), obs=row[1]
            )
        return None, None

    found = jax.jit(lambda: log_density(lambda: scan(step, None, (rates, counts)), (), {}, {})[0])()
    each = (
        mixed(stats.poisson(x), stats.poisson(4 * x))[0][j - 1]
        for x, j in zip(rates, counts, strict=True)
    )
    binomials = stats.binom(6, rates[:, None] / 3)
    others = (binomials.logpmf(counts) - binomials.logsf(0)).sum()
    assert found == pytest.approx(2 * np.log(list(each)).sum() + others)
    assert jax.jit(lambda: CASES["binomials"][0]().enumerate_support())().tolist() == [
        1,
        2,
        3,
        4,
        5,
    ]
    assert not CASES["binomials"][0]().support(6)
    assert not CASES["mixture"][0]().has_enumerate_support


def test_the_multinomial_likelihoods_pool_a_tail():
    table, p = Frequencies({1: 5, 2: 2, "3+": 4}), stats.poisson.pmf(range(3), 2)
    cells = np.append(p, 1 - p.sum())
    expected = stats.multinomial.logpmf([5, 2, 4], 11, cells[1:] / (1 - p[0]))
    assert likelihoods.conditional(pure.histogram(table), p) == pytest.approx(expected)
    longer = stats.poisson.pmf(range(4), 2)
    assert likelihoods.conditional([5, 2, 4], longer, tail=3) == pytest.approx(expected)
    whole = stats.multinomial.logpmf([3, 5, 2, 4], 14, cells)
    assert likelihoods.unconditional(14, table, p) == pytest.approx(whole)
    with pytest.raises(InputError, match="needs them up to 2"):
        likelihoods.conditional(table, p[:2])


@given(st.lists(st.integers(0, 9), min_size=12, max_size=12))
def test_tabulate_counts_the_counts(counts):
    seen = pure.tabulate(np.reshape(counts, (2, 6)), 4)
    for row, own in zip(
        np.reshape(counts, (2, 6)), zip(seen.frequencies, seen.tail, strict=True), strict=True
    ):
        assert own[0].tolist() == np.bincount(np.minimum(row, 5), minlength=6)[1:].tolist()
        assert own[1] == (5 if row.max() > 4 else np.inf)


def test_tabulate_refuses_what_is_no_count():
    with pytest.raises(InputError, match="whole numbers, from 0 to the 3"):
        pure.tabulate([1, 4], 2, occasions=3)
    assert np.isnan(jax.jit(lambda x: pure.tabulate(x, 2).observed)(np.array([1, -1])))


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
        (
            lambda: jax.vmap(lambda law: law.log_prob(2))(
                ZeroTruncated(dist.Poisson(np.ones(3))).expand((3, 3))
            ),
            "was expanded",
        ),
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
