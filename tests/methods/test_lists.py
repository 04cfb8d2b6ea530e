"""Linear extrapolation, against homogeneous populations and Mao and Lindsay (2001b)."""

import math
from fractions import Fraction
from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx  # noqa: PT013

from jaxest import InputError, Profiles, datasets, estimate, kernel, methods

HEPATITIS = datasets.load("hepatitis")
GENERAL = ["extrapolation-e", "extrapolation-t", "fienberg"]
ASYMMETRIC = {"bfh1": 3, "bfh2": 2, "zw1": 3, "zw2": 3, "zw3": 1, "zw4": 3}
three_lists = st.lists(st.integers(1, 500), min_size=7, max_size=7).map(
    lambda f: Profiles(dict(zip(HEPATITIS.to_dict(), f, strict=True)), 1)
)


def fit_of(data, method):
    return estimate(data, method, replicates=0)


def homogeneous(odds, occasions, scale=1):
    """The expected counts of identical classes, of which `scale` are unseen."""
    cells = {
        x: scale * math.prod(math.comb(m, j) * r**j for j, m, r in zip(x, each, odds, strict=True))
        for each in [[occasions] * len(odds)]
        for x in product(range(occasions + 1), repeat=len(odds))
        if any(x)
    }
    return Profiles(cells, occasions)


@pytest.mark.parametrize(
    ("method", "size"),
    [
        ("extrapolation-t", 478.199),
        ("extrapolation-e", 363.405),
        ("bfh1", 416.000),
        ("bfh2", 526.706),
        ("bfh3", 1312.765),
        ("fienberg", 1312.765),
        ("zw1", 494.200),
        ("zw3", 271 + 69 * (55 + 63 + 18) / (21 + 17 + 28)),
        ("zw2", 271 + 18 * 17 * 55 * 69 / (63 * 28 * 21)),
    ],
)
def test_hepatitis(method, size):
    fit = fit_of(HEPATITIS, method)
    assert (fit.status, fit.size) == ("ok", approx(size, abs=5e-4))


def test_hepatitis_intervals():
    fit = fit_of(HEPATITIS, "extrapolation-t")
    assert fit.se == approx(43.661, abs=5e-4)
    assert (fit.lower, fit.upper) == approx((392.6, 563.8), abs=0.05)
    fit = estimate(HEPATITIS, "extrapolation-t", replicates=100_000)
    assert (fit.lower, fit.upper, fit.lower_limit) == approx((406, 589, 416), rel=0.005)


def test_a_negative_extrapolation_is_withheld():
    assert 18 * 17 / (28 * 63) * (17 + 69) * (18 + 55) / (28 + 21) - 63 < 0
    fit = fit_of(HEPATITIS, "zw4")
    assert (fit.status, math.isnan(fit.size)) == ("negative", True)


@given(three_lists)
def test_standard_errors_equal_the_closed_forms(data):
    """Sections 4.3 and 4.4, with f(0) estimated by θ."""
    inverse = [sum(1 / f for x, f in data.to_dict().items() if sum(x) == j) for j in range(4)]
    e, t = fit_of(data, "extrapolation-e"), fit_of(data, "extrapolation-t")
    assert e.se**2 == approx(e.unseen + (e.unseen / 2) ** 2 * (inverse[1] + inverse[3]))
    assert t.se**2 == approx(t.unseen + (2 * t.unseen / 3) ** 2 * (inverse[1] + inverse[2] / 4))


@given(*[st.integers(1, 500)] * 3)
def test_two_lists_equal_the_textbook_forms(a, b, both):
    data, first, second = Profiles({"10": a, "01": b, "11": both}, 1), a + both, b + both
    for method in ["lincoln-petersen", *GENERAL]:
        fit = fit_of(data, method)
        assert fit.size == approx(first * second / both)
        assert fit.se**2 == approx(first * second * a * b / both**3)
    chapman = fit_of(data, "lincoln-petersen:chapman=true")
    assert chapman.size == approx((first + 1) * (second + 1) / (both + 1) - 1)


@pytest.mark.parametrize(
    ("method", "lists"),
    [
        ("lincoln-petersen", 2),
        ("bfh3", 3),
        *product(GENERAL, (2, 3, 5)),
        *((f"{name}:special={k}", 3) for name in ASYMMETRIC for k in (1, 2, 3)),
    ],
)
def test_exact_on_a_homogeneous_population(method, lists, x64):
    odds = (2, 3, 5, 7, 1)[:lists]
    for occasions in (1, 2):
        assert fit_of(homogeneous(odds, occasions, 11), method).unseen == approx(11, rel=1e-8)
    function, p = kernel(homogeneous(odds, 1), method), np.array([0.3, 0.05, 0.6, 0.2, 0.9])[:lists]
    cells = [1000 * np.where(x, p, 1 - p).prod() if x else 0 for x in function.labels[1:]]
    size, _ = function(np.array([1000 * (1 - np.prod(1 - p)) - sum(cells), *cells]))
    assert float(size) == approx(1000, rel=1e-12)


@given(three_lists, st.permutations(range(3)))
def test_permuting_lists_changes_no_symmetric_method(data, order):
    for method in [*GENERAL, "bfh3"]:
        before, after = fit_of(data, method), fit_of(data.select(*order), method)
        assert (after.size, after.se) == approx((before.size, before.se), rel=1e-10)


@pytest.mark.parametrize(("name", "default"), ASYMMETRIC.items())
def test_special_follows_its_list_by_number_from_one_or_by_name(name, default):
    counts = dict(zip(HEPATITIS.to_dict(), [13, 55, 48, 69, 37, 21, 8], strict=True))
    data = Profiles(counts, 1, names=["Lab", "Ward", "Survey"])
    size = fit_of(data, name).size
    for order in permutations(range(3)):
        for special in (order.index(default - 1) + 1, data.names[default - 1]):
            assert fit_of(data.select(*order), f"{name}:special={special}").size == approx(size)
    assert fit_of(data, f"{name}:special={3 if default == 1 else 1}").size != approx(size)
    for special in (0, 4, "Morgue"):
        with pytest.raises(InputError, match=str(special)):
            fit_of(data, f"{name}:special={special}")


@pytest.mark.parametrize(
    ("method", "empty"),
    [
        ("extrapolation-e", "111"),
        ("extrapolation-t", "011"),
        ("extrapolation-t", "100"),
        ("fienberg", "101"),
        ("bfh2", "101"),
        ("bfh2:special=1", "011"),
        ("zw2", "110"),
        ("zw4", "001"),
    ],
)
def test_an_empty_cell_is_named(method, empty):
    fit = estimate(Profiles({**HEPATITIS.to_dict(), tuple(map(int, empty)): 0}, 1), method)
    assert fit.status == "empty-cell"
    assert f"pattern {empty}," in fit.notes[0]
    assert math.isnan(fit.size)
    assert (fit.lower, fit.upper) == (fit.observed, math.inf)


def test_an_empty_cell_matters_only_where_the_formula_needs_it():
    data = Profiles({**HEPATITIS.to_dict(), (1, 1, 1): 0}, 1)
    assert fit_of(data, "bfh1").unseen == approx(63 * 145 / 35)
    apart = Profiles({"10": 6, "01": 7}, 1)
    assert fit_of(apart, "lincoln-petersen").status == "empty-cell"
    assert fit_of(apart, "lincoln-petersen:chapman=true").unseen == approx(42)


def test_thirty_lists_never_meet_all_their_patterns():
    seen = np.random.default_rng(0).random((50_000, 30)) < np.linspace(0.04, 0.08, 30)
    data = Profiles.from_matrix(seen, 1)
    alone, twice = seen[seen.sum(1) == 1].sum(0), seen[seen.sum(1) == 2].astype(float)
    pairs = (twice.T @ twice)[np.triu_indices(30, 1)]
    fit = fit_of(data, "extrapolation-t")
    assert fit.unseen == approx(np.exp(2 * np.log(alone).mean() - np.log(pairs).mean()))
    assert abs(fit.size - 50_000) < 4 * fit.se
    assert "1" * 30 in fit_of(data, "extrapolation-e").notes[0]
    assert fit_of(data, "fienberg").status == "empty-cell"


@pytest.mark.parametrize("method", ["lincoln-petersen", "bfh1", "bfh3", "extrapolation"])
def test_the_wrong_number_of_lists_is_a_status(method):
    for data in (homogeneous((1, 2, 3, 4), 1), HEPATITIS.select(0), HEPATITIS.margin(0)):
        assert fit_of(data, method).status == "not-applicable"


def test_your_own_coefficients_can_rebuild_a_named_method():
    own = methods.Extrapolation({x: [0, "2/3", "-1/3", 0][sum(x)] for x in HEPATITIS.to_dict()})
    fit, named = fit_of(HEPATITIS, own), fit_of(HEPATITIS, "extrapolation-t")
    assert (fit.size, fit.se) == approx((named.size, named.se), rel=1e-12)


@pytest.mark.parametrize(
    "coefficients",
    [
        {"10": 2, "20": -1},
        {"10": 2, "01": 1, "21": -1, "11": 0, "20": -1, "02": -1, "22": 1},
        {(3, 0): Fraction(4, 3), (12, 0): Fraction(-1, 3)},
    ],
)
def test_your_own_divides_by_h_and_keeps_its_spelling(coefficients):
    own = methods.Extrapolation(coefficients)
    assert methods.parse(str(own)) == own
    scale = math.factorial(12)
    poisson = {
        (i, j): scale * 2**i * 3**j // (math.factorial(i) * math.factorial(j))
        for i, j in [(1, 0), (0, 1), (2, 0), (0, 2), (2, 1), (2, 2), (3, 0), (12, 0)]
    }
    assert fit_of(Profiles(poisson), own).unseen == approx(scale, rel=1e-10)
    assert fit_of(homogeneous((2, 1), 12, 1000), own).unseen == approx(1000, rel=1e-6)


@pytest.mark.parametrize(
    ("coefficients", "cause"),
    [
        ("[10:1,01:1]", "not exact"),
        ("[10:1,01:1,21:-1]", "not exact"),
        ("[10:2,01:2,11:-2]", "not exact"),
        ("[00:1]", "not be zero"),
        ("[10:2,200:-1]", "one length"),
        ("[10:1,1-0:1,20:-1]", "twice"),
        ("[10:nan]", "numbers"),
    ],
)
def test_your_own_is_refused_unless_exact(coefficients, cause):
    with pytest.raises(InputError, match=cause):
        methods.parse(f"extrapolation:coefficients={coefficients}")
