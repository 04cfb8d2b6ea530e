import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxest
from jaxest import Frequencies, InputError, pure

pytestmark = pytest.mark.usefixtures("x64")
TIMES = np.array([1, 1.5, 2, 10, 100, np.inf])
SAMPLES = [
    jaxest.datasets.load("est"),
    jaxest.datasets.load("cholera"),
    Frequencies([300, 20, 200, 10, 90]),
    Frequencies([0, 5, 3]),
    Frequencies([12]),
    Frequencies([1]),
    Frequencies([]),
]
ON_OCCASIONS = [Frequencies([43, 16, 8, 6], 18), Frequencies([30, 9, 4], 3)]


@pytest.mark.parametrize("samples", [SAMPLES, ON_OCCASIONS], ids=["individuals", "occasions"])
def test_it_equals_the_host_under_jit(samples):
    seen = pure.histogram(samples)
    size, found = jax.jit(lambda seen: (pure.size(seen), pure.predict(seen, TIMES[1:])))(seen)
    fits, curve = jaxest.table(samples, "ensemble"), jaxest.curve(samples, times=TIMES[1:])
    assert size.status.tolist() == [fit.status.number for fit in fits]
    assert_allclose(size.size, fits.columns["size"], rtol=1e-8)
    for name, values in found._asdict().items():
        assert_allclose(values.ravel(), curve.columns[name], rtol=1e-6)


@pytest.mark.slow
def test_the_slopes_equal_finite_differences():
    seen, point = pure.histogram(SAMPLES[1]), np.array([32.0, 16, 6, 2, 3.0])

    @jax.jit
    def answers(point):
        table = seen._replace(frequencies=point[:4])
        found = pure.predict(table, point[4] * np.array([0.2, 1, np.float64(1e30)]))
        return jax.numpy.append(jax.numpy.stack(found), pure.size(table).size)

    steps = 1e-5 * np.eye(5)
    expected = [(answers(point + step) - answers(point - step)) / 2e-5 for step in steps]
    assert_allclose(jax.jacrev(answers)(point).T, expected, rtol=1e-4, atol=1e-5)


def test_within_the_sample_it_is_the_rarefaction():
    seen = pure.histogram(SAMPLES[1])
    found = pure.predict(seen, np.array([0, 0.5, 1]))
    for values in found:
        assert_allclose(values, pure.rarefy(seen, np.array([0, 43, 86])), atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("data", "method"),
    [
        (jaxest.datasets.load("hepatitis"), "ensemble"),
        (jaxest.datasets.load("est"), "ensemble:singletons=ignore"),
        (Frequencies({1: 1317, 2: 239, 3: 42, "4+": 23}), "ensemble"),
    ],
)
def test_the_size_equals_the_host_on_lists_tails_and_without_singletons(data, method):
    found, fit = pure.size(pure.histogram(data), method), jaxest.estimate(data, method)
    assert_allclose([found.size, found.unseen, found.status], [fit.size, fit.unseen, 0], rtol=1e-8)


@pytest.mark.parametrize(("times", "level"), [(-1, 0.95), (np.nan, 0.95), (2, 95)])
def test_bad_arguments_are_named(times, level):
    with pytest.raises(InputError, match="times" if level < 1 else "level"):
        pure.predict(pure.histogram(SAMPLES[1]), times, level=level)
