"""Shared classes, against the same sums and the same bootstrap in NumPy."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx  # noqa: PT013

from jaxest import InputError, Profiles, datasets, estimate, shared

TABLE = {
    "10": 60, "01": 45, "20": 25, "02": 20, "11": 70, "21": 40, "12": 35, "22": 30,
    "30": 9, "13": 21, "41": 12, "55": 50,
}  # fmt: skip
DATA = Profiles(TABLE)


def by_chao(f, data=DATA):
    """The shared size and the classes in neither population, for frequencies on the last axis."""
    x, y = data.patterns.T
    a, b = data.occasions or (1, 1)
    aa, bb = (a * (a - 1), b * (b - 1)) if data.occasions else (1, 1)
    first = (f @ (x == 1) / a) ** 2 / (2 * f @ (x == 2) / aa)
    second = (f @ (y == 1) / b) ** 2 / (2 * f @ (y == 2) / bb)
    once = (x + y == 1) * (x / a + y / b)
    twice = (x + y == 2) * 2 / np.select([x == 2, y == 2], [aa, bb], a * b)
    neither = (f @ once) ** 2 / (f @ twice)
    return f @ (x * y > 0) + np.maximum(first + second - neither, 0), neither


@pytest.mark.parametrize("data", [DATA, Profiles(TABLE, (6, 11))], ids=["poisson", "binomial"])
def test_size_standard_error_and_bootstrap(data):
    f = data.frequencies.astype(float)
    size, neither = by_chao(f, data)
    fit = shared(data, "chao1")
    assert (fit.observed, fit.size) == (258, approx(size))
    steps = 1e-4 * np.eye(len(f))
    g = (by_chao(f + steps, data)[0] - by_chao(f - steps, data)[0]) / 2e-4
    assert fit.se**2 == approx(f @ g**2 - (f @ g) ** 2 / (f.sum() + neither), rel=1e-6)
    cells = np.append(f, math.floor(neither))
    draws = np.random.default_rng(0).multinomial(int(cells.sum()), cells / cells.sum(), 100_000)
    limits = np.quantile(by_chao(draws[:, :-1], data)[0], [0.025, 0.975, 0.05])
    # The Monte Carlo error of these points is 0.02 standard deviations.
    assert (fit.lower, fit.upper, fit.lower_limit) == approx(limits, abs=0.1 * fit.se)
    assert max(fit.details["sizes"]) > fit.details["total"]
    assert [note.code for note in fit.notes] == ["difference-of-bounds", "inconsistent"]


def test_the_three_sizes_are_those_of_estimate():
    fit = shared(DATA, replicates=0)
    a, b, total = (estimate(d, replicates=0).size for d in (DATA.margin(0), DATA.margin(1), DATA))
    assert [*fit.details["sizes"], fit.details["total"]] == approx([a, b, total])
    assert fit.size == approx(a + b - total)
    assert shared(DATA.select(1, 0), replicates=0).size == approx(fit.size)


@given(st.lists(st.integers(0, 30), min_size=len(TABLE), max_size=len(TABLE)))
def test_nothing_is_below_the_number_seen_in_both(f):
    data = Profiles(dict(zip(TABLE, f, strict=True)))
    both = sum(count for x, count in zip(TABLE, f, strict=True) if "0" not in x)
    for replicates in (0, 200):
        fit = shared(data, "chao1", replicates=replicates)
        assert both == fit.observed <= fit.lower <= fit.lower_limit <= fit.upper
        assert fit.size >= both if fit.status == "ok" else fit.notes


def test_a_negative_difference_is_clipped_and_says_so():
    fit = shared(Profiles({"10": 40, "01": 40, "20": 1, "02": 1, "25": 30, "52": 30}), "chao1")
    assert (fit.size, fit.lower) == (60, 60)
    assert "clipped" in [note.code for note in fit.notes]


def test_a_population_that_a_method_cannot_use_is_named():
    data = Profiles({"10": 9, "20": 4, "01": 5, "33": 2}, names=["north", "south"])
    fit = shared(data, "chao1")
    assert (fit.status, math.isnan(fit.size)) == ("no-doubletons", True)
    assert "south" in fit.notes[0]
    assert "shared" in shared(DATA, "lincoln-petersen").notes[0]


def test_without_singletons_in_the_union_the_size_is_the_number_seen_in_both():
    fit = shared(Profiles({"11": 9, "20": 4, "02": 5, "33": 2}), "chao1")
    assert (fit.status, fit.size) == ("no-singletons", 11)


@pytest.mark.parametrize("name", ["hepatitis", "traffic"])
def test_only_two_populations_share(name):
    with pytest.raises(InputError, match="exactly two"):
        shared(datasets.load(name))
