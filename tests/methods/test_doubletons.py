"""The exact limit from f1 and f2, against sums of fractions."""

from fractions import Fraction
from math import factorial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from jaxest import Frequencies, Samples, estimate, summary
from jaxest.data import Stack
from jaxest.methods.bounds import FEW_DOUBLETONS, capped


def chance(f0, f1, f2, occasions):
    kappa = Fraction(occasions - 1, 2 * occasions) if occasions else Fraction(1, 2)
    weights = {
        t: kappa**t / (factorial(f0 + t) * factorial(f1 - 2 * t) * factorial(f2 + t))
        for t in range(-min(f0, f2), f1 // 2 + 1)
    }
    return sum(weight for t, weight in weights.items() if t <= 0) / sum(weights.values())


@given(
    st.integers(1, 60),
    st.integers(0, 40),
    st.sampled_from([None, 2, 7]),
    st.sampled_from([0.005, 0.05, 0.25]),
)
def test_the_limit_is_the_least_count_that_the_exact_test_allows(f1, f2, occasions, share):
    stack = Stack.of([Frequencies([f1, f2], occasions)])
    uncut, every = np.full((1, 1), np.inf), np.ones(1, bool)
    limit = int(
        capped(uncut, np.zeros(1), stack, every, np.array([share]), few=f2 < FEW_DOUBLETONS)[0, 0]
    )
    slack = 1 if f2 < FEW_DOUBLETONS else 1.03  # The saddlepoint's relative error.
    assert chance(limit, f1, f2, occasions) > share / slack
    assert limit == 0 or chance(limit - 1, f1, f2, occasions) <= share * slack


@pytest.mark.parametrize(("size", "rate"), [(100_000, 0.01), (1000, 0.1)])
def test_the_minimum_holds_with_about_five_doubletons(size, rate):
    draws = np.random.default_rng(0).multinomial(size, stats.poisson.pmf(range(9), rate), 400)
    rows = summary(Samples([Frequencies(row[1:]) for row in draws]), replicates=400)
    too_high = int(np.sum(rows.columns["at_least"] > size))
    assert stats.binomtest(too_high, 400, 0.05, alternative="greater").pvalue > 0.01


def test_poisson_says_when_one_rate_does_not_fit():
    rng = np.random.default_rng(0)

    def codes(counts, occasions=None):
        data = Frequencies(Frequencies.from_counts(counts).to_dict(), occasions)
        return [note.code for note in estimate(data, "poisson", replicates=0).notes]

    assert "misfit" in codes(rng.poisson(rng.exponential(2, 1000)))
    assert "misfit" not in codes(rng.poisson(2, 1000)) + codes(rng.binomial(3, 0.4, 1000), 3)
