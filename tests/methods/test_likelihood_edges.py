"""Values and gradients of the public likelihoods on their boundaries, against mpmath."""

import itertools

import jax
import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from jaxest import likelihoods

pytestmark = pytest.mark.usefixtures("x64")
DIGITS, STEP = 120, mpmath.mpf(10) ** -60


def multinomial(counts, chances):
    terms = [f * mpmath.log(p) for f, p in zip(counts, chances, strict=True) if f]
    logs = [mpmath.loggamma(f + 1) for f in counts]
    return mpmath.loggamma(mpmath.fsum(counts) + 1) - mpmath.fsum(logs) + mpmath.fsum(terms)


def residual(size, seen, p0):
    return multinomial([size - seen, seen], [p0, 1 - p0])


def conditional(f1, f2, f3, p0, *rest):
    return multinomial([f1, f2, f3], [p / (1 - p0) for p in rest])


def unconditional(size, f1, f2, f3, *chances):
    return multinomial([size - f1 - f2 - f3, f1, f2, f3], chances)


def exact(function, point):
    """The value, and forward differences with far more digits than a float has."""
    with mpmath.workdps(DIGITS):
        point = [mpmath.mpf(float(x)) for x in point]
        value, slopes = function(*point), []
        for i in range(len(point)):
            moved = function(*point[:i], point[i] + STEP, *point[i + 1 :])
            slopes.append(float(mpmath.re(moved - value) / STEP))
        return float(value), np.array(slopes)


def value_and_gradient(function, *args):
    value, slopes = jax.value_and_grad(function, range(len(args)))(*map(np.float64, args))
    return value, np.hstack(slopes)


@pytest.mark.parametrize("p0", [1e-300, 1e-18, 1e-6, 0.5, 1 - 1e-9])
def test_residual(p0):
    for seen, unseen in itertools.product([0, 1, 29.5, 1621, 1e9], [0, 2**-20, 1, 30, 79, 1e12]):
        point = seen + unseen, seen, p0
        value, slopes = value_and_gradient(likelihoods.residual, *point)
        true_value, true_slopes = exact(residual, point)
        if p0 < STEP:  # Too near 0 for the difference.
            true_slopes[2] = (point[0] - seen) / p0 - seen
        assert_allclose(value, true_value, rtol=1e-11, atol=1e-13)
        assert_allclose(slopes, true_slopes, rtol=1e-11, atol=1e-13)


def test_residual_is_scipys_binomial_up_to_certainty():
    sizes, p0 = np.array([[1620], [1621], [1700]]), np.array([0, 1e-18, 0.3, 1])
    expected = stats.binom.logpmf(sizes - 1621, sizes, p0)
    assert_allclose(likelihoods.residual(sizes, 1621, p0), expected, rtol=1e-12)
    assert_allclose(likelihoods.residual(9, 0, p0), stats.binom.logpmf(9, 9, p0), rtol=1e-12)
    assert np.isnan(likelihoods.residual(9, 3, np.array([-0.1, 1.1, np.nan]))).all()


@pytest.mark.parametrize("mode", [jax.jacrev, jax.jacfwd])
def test_gradients_where_a_probability_is_0_or_1(mode):
    assert mode(likelihoods.residual, 2)(7.0, 7.0, 0.0) == -7
    assert mode(likelihoods.residual, 2)(7.0, 0.0, 1.0) == 7
    assert mode(likelihoods.residual)(6.0, 7.0, 0.5) == 0
    f, p = np.array([3.0, 2, 0]), np.array([0.5, 0.25, 0.25, 0])
    assert_allclose(mode(likelihoods.conditional, 1)(f, p), [10, 12, 8, 0])
    assert_allclose(mode(likelihoods.unconditional, 2)(5.0, f, p), [0, 12, 8, 0])


@pytest.mark.parametrize("f", [(32, 0, 6), (0, 0, 0), (0, 0, 1), (0.25, 30, 29), (4e9, 0, 1e9)])
@pytest.mark.parametrize("p", [(0.5, 0.25, 0.125, 0.125), (1e-18, 0.5, 1e-30, 0.5)])
def test_conditional_and_unconditional(f, p):
    cases = [(likelihoods.conditional, conditional, (f, p))]
    for unseen in (0, 3.5):
        cases.append((likelihoods.unconditional, unconditional, (sum(f) + unseen, f, p)))
    for ours, oracle, args in cases:
        value, slopes = value_and_gradient(ours, *args)
        true_value, true_slopes = exact(oracle, np.hstack(args))
        assert_allclose(value, true_value, rtol=1e-11, atol=1e-13)
        assert_allclose(slopes, true_slopes, rtol=1e-11, atol=1e-13)


def test_curvature_at_the_number_seen():
    hessian = jax.hessian(lambda x: likelihoods.residual(x[0], 40.0, x[1]))(np.array([40.0, 0.25]))
    in_size = float(mpmath.psi(1, 41) - mpmath.psi(1, 1))
    assert_allclose(hessian, [[in_size, 4], [4, -40 / 0.75**2]], rtol=1e-12)


def test_impossible_and_certain_outcomes():
    assert likelihoods.unconditional(9, [0, 0], [1, 0, 0]) == pytest.approx(0, abs=1e-14)
    assert likelihoods.unconditional(9, [1, 0], [1, 0, 0]) == -np.inf
    assert likelihoods.unconditional(2, [2, 1], [0.5, 0.25, 0.25]) == -np.inf
    assert likelihoods.conditional([2, 1], [0.5, 0.5, 0]) == -np.inf
    # A point mass at rate 0 sees nothing.
    assert likelihoods.truncated_moment(9, [1, 0], [1, 0, 0]) == -np.inf
