"""The familiar estimators against their definitions."""

from fractions import Fraction
from itertools import combinations
from math import comb, factorial, inf, isnan

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxest
from jaxest import Frequencies, InputError

ON_RARE = ["coverage", "ace", "ace1", "chao-bunge"]
ALL = [*ON_RARE, "jackknife", "ichao1", "ratio-regression", "chao-one-inflated"]
tables = st.lists(st.integers(1, 5000), min_size=4, max_size=12)


def fit(data, method):
    return jaxest.estimate(data, method, replicates=0)


def moments(f, occasions):
    return [
        Fraction(value, comb(occasions, j)) if occasions else Fraction(value * factorial(j))
        for j, value in enumerate(f, 1)
    ]


@given(tables, st.sampled_from([None, 12, 40]), st.sampled_from([5, 30]))
def test_ratio_regression_is_weighted_least_squares(f, occasions, cutoff):
    o, used = np.array(moments(f[:cutoff], occasions), float), np.array(f[:cutoff], float)
    weights = 1 / (1 / used[1:] + 1 / used[:-1])
    line = np.polyfit(np.arange(1, len(o)), np.log(o[1:] / o[:-1]), 1, w=weights**0.5)
    # The class after the gap must not be read.
    data = Frequencies([*f, 0, 7] if not occasions else f, occasions)
    ours = fit(data, f"ratio-regression:cutoff={cutoff}")
    assert ours.size == pytest.approx(data.observed + o[0] * np.exp(-line[1]), rel=1e-9)
    assert ours.details["slope"] == pytest.approx(line[0], abs=1e-9)
    assert ours.details["cutoff"] == len(o)


@given(tables, st.sampled_from([None, 12]), st.integers(0, 10**6))
def test_the_one_inflated_bound_ignores_the_singletons(f, occasions, singletons):
    _, o2, o3 = moments(f[:3], occasions)
    data = Frequencies([singletons, *f[1:]], occasions)
    ours = fit(data, "chao-one-inflated")
    assert ours.status == "ok"
    assert ours.size == pytest.approx(float(data.observed + o2**3 / o3**2), rel=1e-12)


@given(tables)
def test_chao_bunge_in_fractions(f):
    rare = list(enumerate(f[:10], 1))
    share = 1 - Fraction(f[0] * sum(j * j * n for j, n in rare), sum(j * n for j, n in rare) ** 2)
    ours = fit(Frequencies(f), "chao-bunge")
    if share > 0 and (size := sum(f[1:10]) / share + sum(f[10:])) >= sum(f):
        assert ours.size == pytest.approx(float(size), rel=1e-9)
    else:
        assert ours.status == "negative"


@pytest.mark.parametrize("occasions", [2, 3, 6, 9])
def test_the_jackknife_equals_leaving_out_occasions(occasions):
    rng = np.random.default_rng(0)
    seen = rng.random((400, occasions)) < rng.beta(0.5, 5, (400, 1))
    data = Frequencies.from_counts(seen.sum(axis=1), occasions)

    def mean_seen(kept):
        subsets = combinations(range(occasions), kept)
        total = sum(int(seen[:, subset].any(axis=1).sum()) for subset in subsets)
        return Fraction(total, comb(occasions, kept))

    for k in range(1, min(occasions, 6)):
        size = sum(
            (-1) ** i * comb(k, i) * (occasions - i) ** k * mean_seen(occasions - i)
            for i in range(k + 1)
        ) / factorial(k)
        assert fit(data, f"jackknife:order={k}").size == pytest.approx(float(size), rel=1e-12)


@pytest.mark.parametrize("order", range(1, 6))
def test_the_poisson_jackknife_is_the_limit_of_many_occasions(order):
    f = [500, 120, 40, 15, 6, 2]
    many = fit(Frequencies(f, 10**9), f"jackknife:order={order}")
    assert fit(Frequencies(f), f"jackknife:order={order}").size == pytest.approx(
        many.size, rel=1e-7
    )


@pytest.mark.parametrize("method", [name for name in ALL if name != "jackknife"])
def test_exact_on_the_expected_counts_of_a_homogeneous_population(method):
    poisson = [round(1e13 * np.exp(-0.5) * 0.5**j / factorial(j)) for j in range(1, 14)]
    assert fit(Frequencies(poisson), method).size == pytest.approx(1e13, rel=1e-7)
    if method != "chao-bunge":
        binomial = [10**8 * comb(6, j) * 3 ** (6 - j) for j in range(1, 7)]
        assert fit(Frequencies(binomial, 6), method).size == pytest.approx(10**8 * 4**6, rel=1e-9)


@pytest.mark.parametrize(
    ("f", "method"),
    [([1317, 239, 42, 14, 4, 4, 1], "chao-bunge"), ([1, 9, 2], "jackknife:order=2")],
)
def test_a_negative_estimate_is_a_status_with_no_number(f, method):
    ours = jaxest.estimate(Frequencies(f), method, replicates=100)
    assert ours.status == "negative"
    assert isnan(ours.size)
    assert isnan(ours.se)
    assert (ours.lower, ours.upper) == (sum(f), inf)


@pytest.mark.parametrize(
    ("method", "tail", "same_as"),
    [
        *((name, 6, f"{name}:cutoff=5") for name in [*ON_RARE, "ratio-regression"]),
        ("jackknife", 6, "jackknife"),
        ("jackknife:order=3", 4, "jackknife:order=3"),
        ("ichao1:small_sample=false", 5, "ichao1:small_sample=false"),
        ("chao-one-inflated", 4, "chao-one-inflated"),
    ],
)
def test_pooling_what_a_method_does_not_read_changes_nothing(method, tail, same_as):
    f = [9000, 4000, 2000, 1000, 500, 300, 200, 100]
    pooled = fit(Frequencies([*f[: tail - 1], sum(f[tail - 1 :])], tail=tail), method)
    whole = fit(Frequencies(f), same_as)
    assert pooled.status == "ok"
    assert (pooled.size, pooled.se) == pytest.approx((whole.size, whole.se), rel=1e-12)


@pytest.mark.parametrize(
    ("data", "methods"),
    [
        (Frequencies([30], 1), [name for name in ALL if name != "chao-bunge"]),
        (Frequencies([30, 9], tail=2), ALL),
        (Frequencies([30, 9], 2), ["jackknife:order=2", "ratio-regression", "chao-one-inflated"]),
        (Frequencies([30, 9, 4], 3), ["jackknife:order=3"]),
        (Frequencies([30, 9, 4], tail=3), ["ratio-regression", "chao-one-inflated"]),
        (Frequencies([30, 9, 4, 2], tail=4), ["ichao1", "jackknife:order=4"]),
    ],
)
def test_frequencies_that_are_pooled_or_impossible_are_not_read(data, methods):
    assert {row.status for row in jaxest.table(data, methods, replicates=0)} == {"insufficient"}


@pytest.mark.parametrize("f", [[30, 9], [30, 9, 4]])
def test_ichao1_adds_nothing_on_two_or_three_occasions(f):
    assert fit(Frequencies(f, len(f)), "ichao1").unseen == pytest.approx(50 * (1 - 1 / len(f)))


def test_ichao1_takes_an_f4_of_zero_as_one():
    ours = fit(Frequencies([30, 9, 4]), "ichao1:small_sample=false")
    assert ours.unseen == pytest.approx(50 + (30 - 18))
    assert 0 < ours.se < inf


def test_coverage_of_zero_gives_no_number():
    for row in jaxest.table(Frequencies({1: 9, 12: 3}), ON_RARE, replicates=0):
        assert row.status == "no-doubletons"
        assert isnan(row.size)


@pytest.mark.parametrize(
    "method", [name for name in ALL if name != "jackknife"] + ["jackknife:order=5"]
)
def test_huge_counts_scale(method):
    f = np.array([900, 500, 260, 120, 50, 20])
    large, huge = (fit(Frequencies(f * scale), method) for scale in (10**6, 10**12))
    assert huge.size == pytest.approx(large.size * 1e6, rel=1e-8)
    assert huge.se == pytest.approx(large.se * 1e3, rel=1e-6)


def test_sample_coverage():
    assert jaxest.coverage(Frequencies([4, 2, 0, 3])) == pytest.approx(0.8)
    assert jaxest.coverage(Frequencies([4, 2, 0, 3]), corrected=True) == pytest.approx(1 - 0.19)
    assert jaxest.coverage(Frequencies([4, 2, 0, 3], 5), corrected=True) == pytest.approx(0.84)
    assert jaxest.coverage(Frequencies([0, 2]), corrected=True) == 1
    assert jaxest.coverage(Frequencies([5]), corrected=True) == 0


@pytest.mark.parametrize("data", [[4, 2], Frequencies([]), Frequencies([4, 2], tail=2)])
def test_sample_coverage_refuses_what_it_cannot_read(data):
    with pytest.raises(InputError):
        jaxest.coverage(data, corrected=True)
