from fractions import Fraction as F
from math import comb, exp, factorial, prod

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from jaxest import InputError
from jaxest import moments as m


def by_solving(o, p):
    rows = [[F(x) for x in (*o[i + 1 : i + 1 + p], o[i])] for i in range(p)]
    for k in range(p):
        rows[k:] = sorted(rows[k:], key=lambda row: row[k] == 0)
        if not rows[k][k]:
            return None
        top = [x / rows[k][k] for x in rows[k]]
        rows = [[x - row[k] * y for x, y in zip(row, top, strict=True)] for row in rows]
        rows[k] = top
    return sum(o[i] * rows[i][-1] for i in range(p))


def rising(x, n):
    return prod((x + i for i in range(n)), start=F(1))


def gamma_poisson(shape, mean, top):
    scale = F(mean) / shape
    return [comb(shape + j - 1, j) * scale**j / (1 + scale) ** (j + shape) for j in range(top + 1)]


def beta_binomial(a, b, top):
    return [
        comb(top, j) * rising(a, j) * rising(b, top - j) / rising(a + b, top)
        for j in range(top + 1)
    ]


@given(st.lists(st.integers(0, 3) | st.fractions(0, 9, max_denominator=9), max_size=13))
@example([3, 0, 2, 1, 0, 4, 0, 0])
@example([5, 1, 1, 1, 2, 7, 1, 0])
def test_bounds_equal_a_linear_solve(o):
    assert m.exact_bounds(o) == [by_solving(o, p) for p in range(1, len(o) // 2 + 1)]


def test_numpy_integers_do_not_overflow():
    o = [3 * 10**9 * factorial(j) for j in range(1, 9)]
    assert m.exact_bounds(np.array(o)) == [F(3 * 10**9 * p, p + 1) for p in range(1, 5)]


@given(
    st.dictionaries(
        st.fractions(F(1, 10**6), 20, max_denominator=10**6).map(
            lambda x: round(x, 2) + F(1, 10**9)
        ),
        st.integers(1, 1000),
        min_size=1,
        max_size=5,
    )
)
def test_a_measure_of_k_points_is_recovered_at_order_k(measure):
    o = [sum(mass * x**j for x, mass in measure.items()) for j in range(1, 15)]
    k = len(measure)
    assert m.exact_admissible_order(o) == k
    assert m.exact_bounds(o)[k - 1 :] == [sum(measure.values())] + [None] * (7 - k)
    expected = np.array(sorted(measure.items()), dtype=float).T
    assert_allclose(m.implied_measure(o, k), expected, rtol=1e-9)


@pytest.mark.parametrize("o", [[], [1], [0, 1], [1, 0], [-1, -2]])
def test_no_admissible_order(o):
    assert m.exact_admissible_order(o) == 0


SHARPEST = [
    ([(4, 3.25)], [0.087019, 0.091991, 0.092575, 0.092637, 0.092650, 0.092659]),
    ([(4, 1)], [0.393026, 0.407674, 0.409358, 0.409538, 0.409573, 0.409600]),
    ([(1, 0.25)], [0.727273, 0.769231, 0.784314, 0.789474, 0.791667, 0.800000]),
    ([(2, 1), (2, 2)], [0.300765, 0.333176, 0.342454, 0.344819, 0.345633, 0.347222]),
    ([(2, 1), (4, 1)], [0.395788, 0.419416, 0.424775, 0.425964, 0.426347, 0.427022]),
]


@pytest.mark.parametrize(("parts", "expected"), SHARPEST)
def test_sharpest_lower_bounds_of_gamma_mixtures(parts, expected):
    columns = zip(*(gamma_poisson(*part, 38) for part in parts), strict=True)
    unseen, *seen = (sum(column) / len(parts) for column in columns)
    seen = [cell / (1 - unseen) for cell in seen]
    bounds = m.distribution_bounds(seen, conditional=True)
    found = [*(bounds[top // 2 - 1] for top in (4, 10, 20, 30, 38)), unseen]
    assert_allclose(np.array(found, dtype=float), expected, atol=5e-7, rtol=0)
    rounded = m.distribution_bounds([float(cell) for cell in seen], conditional=True)
    assert 10 <= len(rounded) < 19
    assert_allclose(rounded, np.array(bounds[: len(rounded)], dtype=float), rtol=1e-5)


@pytest.mark.parametrize("rate", [0.1, 0.7, 1.3, 2.9, 5.0])
def test_floats_of_one_poisson_stop_at_order_one(rate):
    seen = [exp(-rate) * rate**j / factorial(j) for j in range(1, 13)]
    assert m.distribution_bounds(seen) == pytest.approx([exp(-rate)])


@pytest.mark.parametrize(
    ("shape", "scale", "percent"),
    [
        (1, F("0.0526"), [47.5, 31.7, 23.7, 19.0, 15.8, 13.6, 11.9, 10.6, 9.5]),
        (2, F(2, 3), [12.0, 6.0, 3.6, 2.4, 1.7, 1.3, 1.0]),
    ],
)
def test_gamma_undercounts(shape, scale, percent):
    unseen, *seen = gamma_poisson(shape, shape * scale, 2 * len(percent))
    overall, _ = m.undercounts(seen, unseen)
    # The paper's figures are for P_0 = 0.95 exactly; its printed scale gives 0.95003.
    assert_allclose(100 * np.array(overall, dtype=float), percent, atol=0.051)


@pytest.mark.parametrize("kind", [F, float])
def test_beta_binomial_undercounts(kind):
    unseen, *seen = map(kind, beta_binomial(F("0.1"), F("0.1"), 5))
    found = m.undercounts(seen, unseen, occasions=5)
    assert all(isinstance(value, kind) for part in found for value in part)
    assert float(unseen) == pytest.approx(0.414, abs=5e-4)
    assert_allclose(np.array(found, dtype=float), [[0.385, 0.379], [0.931, 0.916]], atol=5e-4)
    unseen, *seen = map(kind, beta_binomial(F("1.2"), F("3.6"), 5))
    overall, _ = m.undercounts(seen, unseen, occasions=5)
    assert_allclose(np.array([unseen, *overall], dtype=float), [0.358, 0.188, 0.139], atol=5e-4)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: m.exact_bounds([1, 0.5]), "Fractions"),
        (lambda: m.implied_measure([1, 2, 4, 8], 2), "not admissible"),
        (lambda: m.implied_measure([1, 2, 4, 8], 0), "from 1 to 2"),
        (lambda: m.distribution_bounds([0.5, 0.0]), "positive"),
        (lambda: m.distribution_bounds([0.5, float("nan")]), "probability"),
        (lambda: m.distribution_bounds(np.full(2, 0.1, np.float32)), "float64"),
        (lambda: m.distribution_bounds([0.7, 0.6]), "exceeds 1"),
        (lambda: m.distribution_bounds([0.1] * 4, occasions=3), "occasions"),
        (lambda: m.undercounts([0.25, 0.125], 0.1), "below its lower bound"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
