from functools import partial

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxest
from jaxest import Frequencies, pure

pytestmark = pytest.mark.usefixtures("x64")
SAMPLES = {
    "individuals": [jaxest.datasets.load("cholera"), Frequencies({1: 9, 3: 2, 40: 1})],
    "occasions": [jaxest.datasets.load("rabbits"), Frequencies([9, 4, 0, 2], 12)],
}
FUNCTIONS = {0: pure.rarefy, 1: lambda h, m: pure.hill(h, 1, m), 2: lambda h, m: pure.hill(h, 2, m)}


@pytest.mark.parametrize("kind", SAMPLES)
def test_they_equal_the_curve(kind):
    samples, efforts = SAMPLES[kind], np.array([1, 7, 12, 100, np.inf])
    rows = jaxest.curve(samples, efforts=efforts, q=[0, 1, 2], method="chao", replicates=0).columns
    values, table = rows["value"].reshape(2, 3, -1), pure.histogram(samples)
    for q, function in FUNCTIONS.items():
        assert_allclose(function(table, efforts), values[:, q], rtol=1e-9)
    assert_allclose(pure.coverage(table, efforts), rows["coverage"].reshape(2, 3, -1)[:, 0])
    assert_allclose(pure.coverage(table), list(map(jaxest.coverage, samples)))
    own = table.individuals if table.occasions is None else table.occasions
    for q in (0, 1, 2):
        assert_allclose(pure.hill(table, q), np.diag(FUNCTIONS[q](table, own)), rtol=1e-9)


@pytest.mark.parametrize("function", [*FUNCTIONS.values(), pure.coverage])
def test_gradients_equal_differences(function):
    table = pure.histogram(SAMPLES["individuals"][0])

    def value(point):
        return function(table._replace(frequencies=point[:-1]), point[-1])

    both, steps = jax.jit(jax.vmap(jax.value_and_grad(value))), 1e-4 * np.eye(5)
    for effort in (30, 79.5, 200):
        point = np.append(table.frequencies, effort)
        values, slopes = both(point + np.vstack([steps, -steps, np.zeros(5)]))
        assert_allclose(slopes[-1], (values[:5] - values[5:10]) / 2e-4, rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize("function", [*FUNCTIONS.values(), pure.coverage])
def test_gradients_are_finite_without_singletons_and_with_padding(function):
    table = pure.Histogram(np.array([2.0, 5, 0]), np.array([3.0, 4, 0]))
    slopes = jax.jit(jax.jacrev(function, (0, 1)))(table, np.array([10.0, 60]))
    assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(slopes))


def test_a_pooled_tail_has_no_curve():
    table = pure.histogram(Frequencies({1: 9, 2: 3, "3+": 4}))
    assert np.isnan(jax.jit(partial(pure.hill, q=1))(table))


@pytest.mark.parametrize("function", [*FUNCTIONS.values(), pure.coverage])
def test_at_every_whole_effort_the_slope_is_that_from_the_right(function):
    table = pure.Histogram(np.array([1.0, 2, 3, 9]), np.array([7.0, 1, 2, 1]))
    efforts, step = np.arange(1.0, 28), 1e-6
    values, slopes = jax.jvp(partial(function, table), (efforts,), (np.ones(27),))
    assert_allclose(slopes, (function(table, efforts + step) - values) / step, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("f2", [0.5, 1.0])
def test_the_asymptote_is_chaos_formula_with_few_doubletons(f2):
    def chao(f2):
        return 5 + f2 + (1 - 1 / (5 + 2 * f2)) * 25 / (2 * f2)

    def found(f2):
        return pure.rarefy(pure.Histogram(np.array([1, 2]), jax.numpy.stack([5.0, f2])), np.inf)

    assert_allclose(jax.value_and_grad(found)(f2), jax.value_and_grad(chao)(f2))


def test_several_orders_and_an_effort_for_each_sample():
    tables = [jaxest.Frequencies([32, 16, 6, 1]), jaxest.Frequencies([9, 2])]
    batch, efforts = pure.histogram(tables), np.array([[40.0, 100], [5, 20]])
    found = pure.hill(batch, [0, 2], efforts, per_sample=True)
    for row, table in enumerate(tables):
        points = jaxest.curve(table, efforts=efforts[row], q=[0, 2], method="chao", replicates=0)
        assert_allclose(found[row].ravel(), [point.value for point in points])
    with pytest.raises(jaxest.InputError, match="per_sample"):
        pure.rarefy(batch, np.ones(3), per_sample=True)
