from fractions import Fraction
from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

from jaxest import InputError
from jaxest import moments as m

pytestmark = pytest.mark.usefixtures("x64")
jit = cache(jax.jit)
UNIT = np.array([0.3, 0.6, 0.2, 0.7, 0.4, 0.5, 0.35])
UNIFORM = 1 / np.arange(1.0, 9)
INVERSES = [
    (m.pseudo_to_moments, m.moments_to_pseudo),
    (m.canonical_to_moments, m.moments_to_canonical),
    (m.recurrence_to_moments, m.moments_to_recurrence),
    (m.pseudo_to_recurrence, m.recurrence_to_pseudo),
    (m.canonical_to_pseudo, m.pseudo_to_canonical),
]


def series_of_continued_fraction(z):
    """Taylor coefficients of 1 / (1 - z_1 t / (1 - z_2 t / ...)), in fractions."""
    tail = [Fraction(1)] + [Fraction(0)] * len(z)
    for value in reversed(z):
        series = [Fraction(1)]
        for k in range(len(z)):
            series.append(value * sum(tail[j] * series[k - j] for j in range(k + 1)))
        tail = series
    return np.array(tail, dtype=float)


@given(st.lists(st.fractions(0, 50, max_denominator=1000), min_size=9, max_size=9))
def test_moments_match_fractions_to_rounding(z):
    moments = jit(m.pseudo_to_moments)(np.array(z, dtype=float))
    assert_allclose(moments, series_of_continued_fraction(z), rtol=1e-14)


@given(st.lists(st.fractions(1, 4, max_denominator=20), min_size=9, max_size=9))
def test_qd_and_chebyshev_recover_fractions(z):
    moments = 7 * series_of_continued_fraction(z)
    z = np.array([0, *z], dtype=float)
    assert_allclose(jit(m.moments_to_pseudo)(moments), z[1:], rtol=1e-8)
    recurrence = jit(m.moments_to_recurrence)(moments)
    assert_allclose(recurrence[0::2], z[0::2] + z[1::2], rtol=1e-8)
    assert_allclose(recurrence[1::2], z[1:-1:2] * z[2::2], rtol=1e-8)


def test_canonical_moments_of_the_uniform_distribution():
    expected = [1 / 2, 1 / 3, 1 / 2, 2 / 5, 1 / 2, 3 / 7, 1 / 2]
    assert_allclose(m.moments_to_canonical(UNIFORM), expected, rtol=1e-10)


@pytest.mark.parametrize("n", [1, 6])
@pytest.mark.parametrize(("there", "back"), INVERSES)
def test_round_trip_and_its_derivative(there, back, n):
    def both(x):
        return (back(there(x)),) * 2

    jacobian, values = jax.jit(jax.jacrev(both, has_aux=True))(UNIT[:n])
    assert_allclose(values, UNIT[:n], rtol=1e-11)
    assert_allclose(jacobian, np.eye(n), atol=1e-9)


@pytest.mark.parametrize("n", [1, 6, 7])
@pytest.mark.parametrize("name", ["pseudo", "canonical", "recurrence"])
def test_log_jacobian_equals_autodiff(name, n):
    jacobian = jax.jit(jax.jacfwd(getattr(m, f"{name}_to_moments")))(UNIT[:n])[1:]
    assert_allclose(m.log_jacobian(UNIT[:n], name), np.linalg.slogdet(jacobian)[1], atol=1e-11)


@pytest.mark.parametrize(("source", "target"), [("pseudo", "recurrence"), ("canonical", "pseudo")])
def test_log_jacobians_between_coordinates_are_differences(source, target):
    convert = getattr(m, f"{source}_to_{target}")
    difference = m.log_jacobian(UNIT, source) - m.log_jacobian(convert(UNIT), target)
    assert_allclose(difference, np.linalg.slogdet(jax.jacfwd(convert)(UNIT))[1])


@pytest.mark.parametrize("convert", [m.moments_to_pseudo, m.moments_to_recurrence])
def test_one_point_gives_an_exact_zero_and_then_nan(convert):
    moments = 3 * 0.1 ** np.arange(6)
    assert_allclose(convert(moments), [0.1, 0, np.nan, np.nan, np.nan])
    assert np.isfinite(jax.grad(lambda s: convert(s)[:2].sum())(moments)).all()


def test_hankel_matrices():
    assert_array_equal(m.hankel([9, 5, 3]), [[9, 5], [5, 3]])
    assert_array_equal(m.hankel([9, 5, 3], upper=True), [[2]])
    assert_array_equal(m.hankel([16, 8, 4, 3], upper=True), [[8, 4], [4, 1]])


@pytest.mark.parametrize("support", ["positive", "unit", "real"])
def test_admissible_means_positive_definite(support):
    rows = UNIFORM[:5] * np.random.default_rng(0).lognormal(0, 0.03, (200, 5))
    rows *= np.linspace(-0.5, 1.5, 200)[:, None] ** np.arange(5)[None, :]
    matrices = [jax.vmap(m.hankel)(rows)]
    if support != "real":
        matrices.append(jax.vmap(m.hankel)(rows[:, :-1]))
    if support == "unit":
        matrices.append(jax.vmap(lambda s: m.hankel(s, upper=True))(rows))
        matrices.append(jax.vmap(lambda s: m.hankel(s, upper=True))(rows[:, :-1]))
    expected = np.all([np.linalg.eigvalsh(h)[:, 0] > 0 for h in matrices], axis=0)
    assert 0 < expected.sum() < len(rows)
    assert_array_equal(jax.jit(jax.vmap(lambda s: m.is_admissible(s, support)))(rows), expected)


def test_rounding_does_not_make_the_boundary_admissible():
    rows = np.linspace(0.01, 0.9, 90)[:, None] ** np.arange(5)[None, :] + 0.95 ** np.arange(5)
    assert not jax.vmap(m.is_admissible)(rows).any()
    assert jax.vmap(m.is_admissible)(rows[:, :4]).all()


@pytest.mark.parametrize("points", [1, 11])
def test_classical_gauss_rules(points):
    k = np.arange(points, dtype=float)
    for a, b, (nodes, weights) in [
        (2 * k + 1, k**2, special.roots_laguerre(points)),
        (0 * k, k, special.roots_hermitenorm(points)),
    ]:
        rule = jit(m.gauss_quadrature)(np.column_stack([b, a]).ravel()[1:])
        assert_allclose(rule[0], nodes, rtol=1e-13, atol=1e-15)
        assert_allclose(rule[1], weights / weights.sum(), rtol=1e-12)


@given(st.lists(st.floats(-3, 3), min_size=21, max_size=21))
def test_gauss_rule_reproduces_moments_over_many_scales(log_z):
    z = np.exp(np.array(log_z) + np.arange(21) / 1000)
    nodes, weights = jit(m.gauss_quadrature)(jit(m.pseudo_to_recurrence)(z))
    powers = np.asarray(nodes)[None, :] ** np.arange(22)[:, None]
    assert_allclose(powers @ np.asarray(weights), jit(m.pseudo_to_moments)(z), rtol=1e-8)


def test_gauss_rule_has_the_derivatives_of_eigh():
    def by_eigh(r):
        off = jnp.diag(jnp.sqrt(r[1::2]), 1)
        nodes, vectors = jnp.linalg.eigh(jnp.diag(r[0::2]) + off + off.T)
        return nodes, vectors[0] ** 2

    ours, theirs = (jax.jit(jax.jacrev(f))(UNIT) for f in (m.gauss_quadrature, by_eigh))
    assert_allclose(ours, theirs, atol=1e-12)


def test_gauss_rule_on_and_outside_the_boundary():
    nodes, weights = jit(m.gauss_quadrature)(np.array([2, 1, 2, 0, np.nan]))
    assert_allclose(nodes[:2], [1, 3])
    assert_allclose(weights, [0.5, 0.5, 0])
    assert np.isnan(jit(m.gauss_quadrature)(np.array([2.0, 1, 2, -1, 2]))).all()


@pytest.mark.parametrize(
    "function",
    [
        *(function for pair in INVERSES for function in pair),
        m.gauss_quadrature,
        m.hankel,
        lambda s: m.is_admissible(s, "unit"),
        lambda s: m.log_jacobian(s, "canonical"),
    ],
)
def test_lowers_for_cuda_without_callbacks(function):
    exported = jax.export.export(jax.jit(jax.vmap(function)), platforms=["cuda"])(np.ones((3, 7)))
    assert "custom_call" not in exported.mlir_module()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: m.moments_to_pseudo(np.ones(4, np.float32)), "float64"),
        (lambda: m.moments_to_pseudo(np.ones((2, 4))), "vmap"),
        (lambda: m.moments_to_recurrence([1.0]), "length 2"),
        (lambda: m.gauss_quadrature([1.0, 1.0]), "2p - 1"),
        (lambda: m.is_admissible(UNIFORM, "postive"), "'positive'"),
        (lambda: m.log_jacobian(UNIT, "z"), "pseudo"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
