"""`pure.size` against `estimate`, with the whole histogram traced."""

from functools import partial

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxest
from jaxest import Frequencies, InputError, Profiles, datasets, methods, pure
from jaxest.common import STATUSES

pytestmark = pytest.mark.usefixtures("x64")

POISSON = [
    datasets.load("traffic"),
    datasets.load("cholera"),
    Frequencies({1: 20, 2: 7, 3: 2, 6: 1, 70: 1}),
    Frequencies({1: 100, 2: 300, 3: 350, 4: 200}),
    Frequencies({1: 30, 2: 9, 3: 5, "4+": 4}),
    Frequencies({1: 9, "2+": 4}),
    Frequencies({1: 10, 3: 4, 4: 2}),
    Frequencies({1: 12}),
    Frequencies({2: 3, 5: 1}),
    Frequencies([]),
]
BINOMIAL = [datasets.load("rabbits"), Frequencies([40, 18, 7], 5), Frequencies([9], 1)]
FORMULAS = ["chao1", "chao1:bias_corrected=true,small_sample=true", "moment", "moment:order=2"]
FORMULAS += ["ace", "chao-bunge", "jackknife", "jackknife:small_sample=true", "ichao1", "poisson"]
FORMULAS += ["zelterman", "chao-one-inflated", "ratio-regression", "fienberg"]
ITERATIVE = ["mle", "npmle", "mixture", "penalized-npmle", "compound-gamma:shape=2", "quadrature"]
every = pytest.mark.parametrize(
    "method", [*FORMULAS, *(pytest.param(each, marks=pytest.mark.slow) for each in ITERATIVE)]
)


def assert_equals_the_host(samples, method):
    found = jax.jit(jax.vmap(partial(pure.size, method=method)))(pure.histogram(samples))
    rows = jaxest.table(samples, method, replicates=0)
    assert [STATUSES[number] for number in found.status] == [row.status for row in rows]
    tolerance = 1e-4 if method in ITERATIVE else 1e-9
    assert_allclose(found.size, [row.size for row in rows], rtol=tolerance)
    assert_allclose(found.unseen, found.size - np.array([row.observed for row in rows]))


@every
@pytest.mark.parametrize("samples", [POISSON, BINOMIAL], ids=["poisson", "binomial"])
def test_it_equals_estimate(method, samples):
    assert_equals_the_host(samples, method)


@pytest.mark.parametrize("method", ["extrapolation-t", "zw4", "zw2", "chao1", "log-linear"])
def test_it_equals_estimate_on_lists(method):
    table = datasets.load("hepatitis").to_dict()
    lacking = [{**table, pattern: 0} for pattern in [(1, 1, 0), (0, 1, 0)]]
    assert_equals_the_host([Profiles(each, 1) for each in [table, *lacking]], method)


def test_it_equals_estimate_on_surveys():
    assert_equals_the_host([datasets.load("ants")], "moment")


@pytest.mark.parametrize(
    "method",
    ["moment", "poisson", "ace", *(pytest.param(m, marks=pytest.mark.slow) for m in ITERATIVE[:2])],
)
def test_the_gradient_equals_differences(method):
    table = pure.histogram(datasets.load("traffic"))

    def size(frequencies):
        return pure.size(table._replace(frequencies=frequencies), method).size

    steps = 1e-3 * np.eye(7)
    sizes, slopes = jax.vmap(jax.value_and_grad(size))(
        table.frequencies + np.vstack([steps, -steps])
    )
    assert_allclose((slopes[0] + slopes[7]) / 2, (sizes[:7] - sizes[7:]) / 2e-3, rtol=1e-3)


def test_the_order_of_cells_and_their_padding_change_nothing():
    table = pure.Histogram(np.array([0, 3, 1, 9, 2, 4]), np.array([5.0, 6, 32, 0, 16, 1]))
    for method in ("poisson", "moment"):
        expected = jaxest.estimate(datasets.load("cholera"), method, replicates=0).size
        assert pure.size(table, method).size == pytest.approx(expected)


@pytest.mark.parametrize("method", ["bagged-moment", "bagged-moment:resample=dirichlet"])
def test_a_bag_gives_the_hosts_answer_for_the_same_key(method):
    data, key = datasets.load("scrapie"), jax.random.key(5)
    found = pure.size(pure.histogram(data), method, key, replicates=999)
    assert found.size == pytest.approx(jaxest.estimate(data, method, replicates=999, seed=key).size)


def test_a_method_of_your_own():
    chao = methods.custom(lambda f, seen: f[0] ** 2 / (2 * f[1]), terms=2)
    assert pure.size(pure.histogram(datasets.load("cholera")), chao).size == 87


TABLE = pure.histogram(datasets.load("cholera"))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((TABLE, "bagged-moment"), "needs a key"),
        ((TABLE, "bayes"), "posterior"),
        ((datasets.load("cholera"), "chao1"), r"histogram\(data\)"),
        ((TABLE._replace(counts=np.arange(3.0)), "chao1"), r"shape \(4,\) and counts \(3,\)"),
        ((TABLE._replace(frequencies=np.ones(4, np.float32)), "chao1"), "float32"),
        ((TABLE._replace(frequencies=-np.ones(4)), "chao1"), "0 or more"),
        ((TABLE._replace(occasions=3), "chao1"), "at least every count"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        pure.size(*arguments)


@pytest.mark.parametrize(
    "fault",
    [
        {"frequencies": np.array([32.0, 16, -6, 1])},
        {"counts": np.array([1, 2.5, 3, 4])},
        {"counts": np.array([1, -2.0, 3, 4])},
        {"occasions": 3.0},
        {"occasions": 4.9},
        {"tail": 2.5},
    ],
)
def test_nonsense_raises_if_known_and_is_no_number_if_traced(fault):
    table = TABLE._replace(**fault)
    with pytest.raises(InputError, match=next(iter(fault))):
        pure.size(table, "chao1")
    found = jax.jit(partial(pure.size, method="chao1"))(table)
    assert np.isnan([found.size, jax.jit(pure.coverage)(table)]).all()
    assert found.status == jaxest.Status.UNDEFINED.number


@pytest.mark.parametrize("method", ["poisson", pytest.param("mixture", marks=pytest.mark.slow)])
def test_the_slope_in_an_empty_cell_is_that_of_a_nearly_empty_one(method):
    def size(frequencies):
        return pure.size(pure.Histogram(np.arange(1.0, 7), frequencies), method).size

    cells, slopes = np.array([32.0, 16, 6, 1, 0, 0]), jax.jit(jax.grad(size))
    assert_allclose(slopes(cells), slopes(cells + 1e-9), rtol=1e-4)


@pytest.mark.slow
def test_a_count_that_is_given_twice_is_added_up():
    table = pure.Histogram(np.array([1, 1, 2, 2, 3, 4]), np.array([15.0, 15, 6, 6, 7, 10]), None, 4)
    expected = jaxest.estimate(Frequencies([30, 12, 7, 10], tail=4), "npmle", replicates=0).size
    assert pure.size(table, "npmle").size == pytest.approx(expected)


@pytest.mark.parametrize("method", ["log-linear", "log-linear:heterogeneity=chao", "ensemble"])
def test_a_log_linear_gradient_equals_differences(method):
    table, steps = pure.histogram(datasets.load("hepatitis")), 1e-3 * np.eye(7)

    def size(frequencies):
        return pure.size(table._replace(frequencies=frequencies), method).size

    sizes, slopes = jax.vmap(jax.value_and_grad(size))(
        table.frequencies + np.vstack([steps, -steps])
    )
    assert_allclose((slopes[0] + slopes[7]) / 2, (sizes[:7] - sizes[7:]) / 2e-3, rtol=1e-4)
