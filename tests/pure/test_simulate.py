import jax
import numpy as np
import pytest
from scipy import stats

from jaxest import InputError, pure, simulate

pytestmark = pytest.mark.usefixtures("x64")
KEYS = jax.random.split(jax.random.key(0), 2000)


def assert_means(drawn, expected):
    assert (
        np.abs(drawn.mean(axis=0) - expected) <= 5 * np.sqrt(expected / len(drawn)) + 1e-9
    ).all()


def test_rates_give_poisson_counts():
    rates = np.append(np.geomspace(0.01, 20, 200), [0, 1e12])
    drawn = jax.vmap(lambda key: pure.simulate(key, rates, 5))(KEYS)
    each = stats.poisson.pmf(np.arange(1, 6)[:, None], rates).sum(axis=1)
    assert_means(drawn.frequencies, np.append(each, stats.poisson.sf(5, rates).sum()))
    assert (drawn.tail == 6).all()
    seen = -np.expm1(-rates)
    assert drawn.observed.var() == pytest.approx(seen @ (1 - seen), rel=0.15)


@pytest.mark.parametrize("size", [50, 10**10])
def test_a_named_setting_with_a_traced_size(size):
    drawn = jax.jit(jax.vmap(lambda k, n: pure.simulate(k, "wang-3", 4, size=n), (0, None)))(
        KEYS, size
    )
    law = stats.nbinom(1, 1 / 1.25)
    assert_means(drawn.frequencies, size * np.append(law.pmf(np.arange(1, 5)), law.sf(4)))
    assert drawn.frequencies[:, 0].var() == pytest.approx(size * 0.16 * 0.84, rel=0.15)


def test_a_binomial_setting_keeps_its_occasions():
    setting = simulate.Setting("even", simulate.Discrete([0.2]), occasions=3)
    drawn = pure.simulate(KEYS[0], setting, 5, size=10**8)
    assert pure.size(drawn, "chao1").size == pytest.approx(1e8, rel=1e-3)


@pytest.mark.parametrize(
    ("rates", "cause"),
    [
        (np.ones((2, 3)), "vector"),
        ([-1.0], "0 or more"),
        ("wang", "12 settings"),
        ("wang-1", "size="),
    ],
)
def test_bad_input_names_its_cause(rates, cause):
    with pytest.raises(InputError, match=cause):
        pure.simulate(KEYS[0], rates, 5)


def test_a_table_on_occasions_can_be_differentiated():
    setting = simulate.Setting("nights", simulate.Discrete([0.1, 0.3]), 6)
    seen = pure.simulate(jax.random.key(0), setting, 3, size=1000)
    slope = jax.grad(lambda table: pure.size(table, "chao1").unseen)(seen).frequencies
    f1, f2 = seen.frequencies[:2]
    assert slope[0] == pytest.approx((1 - 1 / setting.occasions) * f1 / f2)
