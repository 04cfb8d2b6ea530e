"""Rarefaction against exact fractions, and against 50 digits for billions of reads."""

import math
from fractions import Fraction

import jax
import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import jaxest
from jaxest import Frequencies
from jaxest.methods.rarefaction.hypergeometric import log_missed, mean_log_successor

tables = st.dictionaries(st.integers(1, 60), st.integers(1, 9), min_size=1, max_size=8)


def kept(n, j, m, y):
    return Fraction(math.comb(j, y) * math.comb(n - j, m - y), math.comb(n, m)) if y <= m else 0


@given(tables, st.floats(0, 1), st.booleans())
def test_every_order_equals_exact_fractions(table, share, incidence):
    data = Frequencies(table, 60 if incidence else None)
    n = data.occasions or data.individuals
    m = max(1, round(share * n))
    total = Fraction(data.individuals * m, n)
    expected = {y: sum(f * kept(n, j, m, y) for j, f in table.items()) for y in range(1, 61)}
    entropy = -sum(f * y / total * math.log(y / total) for y, f in expected.items())
    simpson = 1 / sum(f * (y / total) ** 2 for y, f in expected.items())
    rows = jaxest.curve(data, efforts=m, q=[0, 1, 2], method="chao", replicates=0)
    exact = [float(sum(expected.values())), math.exp(entropy), float(simpson)]
    assert_allclose([row.value for row in rows], exact, rtol=1e-10)


@pytest.mark.parametrize("least", [1, 3])
def test_the_default_counts_exactly_and_its_band_is_that_of_subsamples(least):
    data = Frequencies({1: 40, 2: 17, 3: 9, 5: 6, 11: 3, 40: 1})
    (row,) = jaxest.curve(data, efforts=90, at_least=least, replicates=0)
    pairs = data.to_dict().items()
    exact = sum(f * kept(data.individuals, j, 90, y) for j, f in pairs for y in range(least, j + 1))
    assert row.value == pytest.approx(float(exact), rel=1e-12)
    counts = np.repeat(data.counts, data.frequencies)
    draws = np.random.default_rng(0).multivariate_hypergeometric(counts, 90, size=20_000)
    assert (row.upper - row.value) / 1.96 == pytest.approx((draws >= least).sum(1).std(), rel=0.03)


@pytest.mark.parametrize("n", [10**4, 46_602_544_581, 2**52])
def test_no_digit_is_lost_for_billions_of_reads(n, x64):
    grid = [(j, m) for j in (1, 2, 30, n // 3) for m in (1, 7, n // 1000, n // 2, n - 40)]
    j, m = np.array([pair for pair in grid if sum(pair) <= n], float).T
    with mpmath.workdps(50):
        exact = [
            float(mpmath.log(mpmath.binomial(n - int(a), int(b)) / mpmath.binomial(n, int(b))))
            for a, b in zip(j, m, strict=True)
        ]
    assert_allclose(jax.jit(log_missed)(np.full(len(j), float(n)), j, m), exact, rtol=1e-12)


def test_the_entropy_term_is_right_on_both_sides_of_its_switch(x64):
    j, m = np.array([(j, m) for j in (3, 24, 26, 60, 900) for m in (1, 55, 400, 990, 1000)]).T
    exact = [
        stats.hypergeom(1000, a, b).expect(np.log1p, maxcount=10**4, tolerance=0)
        for a, b in zip(j, m, strict=True)
    ]
    found = jax.jit(mean_log_successor)(np.full(len(j), 1000.0), 1.0 * j, 1.0 * m)
    assert_allclose(found, exact, rtol=1e-10)
