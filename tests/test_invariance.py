"""What must not change an answer, over every public entry point.

Sizes are on and beside the lengths to which tables, samples and replicates are padded or cut.
"""

import io
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import jaxest
from jaxest import Frequencies, Profiles

seeds = st.integers(0, 10**6)
few = settings(max_examples=8)
LIMITS = ("lower", "lower_limit", "size", "upper")


def beside(*lengths):
    return [length + step for length in lengths for step in (-1, 0, 1)]


def community(rng, classes=200):
    return rng.poisson(rng.lognormal(rng.uniform(-0.7, 0.7), rng.uniform(0.3, 1.3), classes))


def with_distinct_counts(count):
    return Frequencies({j: 1 + 300 // j**2 for j in range(1, count + 1)})


def numbers(rows):
    """Every float field of every row."""
    fields = (vars(row).values() for row in rows)
    return np.array([[each for each in row if isinstance(each, float)] for row in fields])


def assert_same(found, expected, tolerance=1e-6):
    assert_allclose(numbers(found), numbers(expected), rtol=tolerance, atol=1e-9)


# Each gives one row for each sample.
BY_SAMPLE = {
    "chao1": lambda samples: jaxest.table(samples, "chao1", replicates=100),
    "moment": lambda samples: jaxest.table(samples, "moment", replicates=100),
    "poisson": lambda samples: jaxest.table(samples, "poisson", replicates=0),
    "ensemble": lambda samples: jaxest.table(samples, "ensemble"),
    "summary": lambda samples: jaxest.summary(samples, replicates=100),
    "curve": lambda samples: jaxest.curve(samples, times=3),
    "hill": lambda samples: jaxest.curve(samples, times=0.5, method="chao"),
    "effort": lambda samples: jaxest.effort(samples, more=5),
}
HEAVY = ("hill", "effort")
by_sample = pytest.mark.parametrize(
    "call", [pytest.param(name, marks=[pytest.mark.slow] * (name in HEAVY)) for name in BY_SAMPLE]
)


@by_sample
def test_a_sample_gives_alone_what_it_gives_among_others_in_any_order(call):
    rng, call = np.random.default_rng(0), BY_SAMPLE[call]
    samples = [Frequencies.from_counts(community(rng)) for _ in range(65)]
    whole = list(call(samples))
    for count in beside(2, 8, 64):
        order = rng.permutation(65)[:count]
        assert_same(call([samples[k] for k in order]), [whole[k] for k in order])


@pytest.mark.slow
@by_sample
def test_the_lengths_of_the_other_tables_change_nothing(call):
    samples = [with_distinct_counts(count) for count in beside(16, 32)]
    alone = [BY_SAMPLE[call]([data])[0] for data in samples]
    assert_same(BY_SAMPLE[call](samples), alone)


@pytest.mark.slow
@by_sample
def test_the_plan_changes_nothing(call, monkeypatch):
    rng = np.random.default_rng(1)
    samples = [Frequencies.from_counts(community(rng)) for _ in range(33)]
    expected = list(BY_SAMPLE[call](samples))
    monkeypatch.setenv("JAXEST_PLAN", "accelerator")
    for count in (31, 32, 33):
        assert_same(BY_SAMPLE[call](samples[:count]), expected[:count])


def test_a_row_is_the_same_beside_a_full_launch_of_formulas():
    rng = np.random.default_rng(0)
    samples = [Frequencies([*rng.integers(20, 90, 2)]) for _ in range(513)]
    expected = [data.observed + data[1] ** 2 / (2 * data[2]) for data in samples]
    for count in beside(512):
        rows = jaxest.table(samples[:count], "chao1", replicates=0)
        assert_allclose([row.size for row in rows], expected[:count])


def test_more_replicates_keep_the_earlier_ones():
    data = jaxest.datasets.load("traffic")
    every = jaxest.estimate(data, "chao1", replicates=5000).replicates
    for count in beside(64, 256, 1024, 4096):
        assert_allclose(jaxest.estimate(data, "chao1", replicates=count).replicates, every[:count])


@pytest.mark.slow
def test_more_points_keep_the_earlier_ones():
    data, times = jaxest.datasets.load("traffic"), np.linspace(1.5, 9, 11)
    every = jaxest.curve(data, times=times)
    for count in beside(5, 10):
        assert_same(jaxest.curve(data, times=times[:count]), every[:count])


@given(seeds)
def test_reading_ignores_the_order_of_rows_and_takes_a_count_for_its_copies(seed):
    rng = np.random.default_rng(seed)
    counts = community(rng, 40) + (np.arange(40) < 2)
    rows = [f"Aus b{k},{counts[k]}" for k in rng.permutation(40)]
    copies = [f"Aus b{k},x" for k in rng.permutation(np.repeat(np.arange(40), counts))]
    short = jaxest.read(io.StringIO("\n".join(["species,count", *rows])))
    long = jaxest.read(io.StringIO("\n".join(["species,note", *copies])), class_column="species")
    assert short[0] == long[0] == Frequencies.from_counts(counts)
    assert jaxest.coverage(short[0]) == 1 - np.sum(counts == 1) / counts.sum()


@pytest.mark.parametrize("method", ["ensemble", "log-linear", "extrapolation-t", "moment"])
@few
@given(seed=seeds)
def test_the_order_of_lists_and_of_their_members_changes_nothing(method, seed):
    rng = np.random.default_rng(seed)
    on = rng.random((600, 3)) < rng.uniform(0.2, 0.5, 3) * rng.uniform(0.5, 1.5, (600, 1))
    patterns, frequencies = np.unique(on, axis=0, return_counts=True)
    weighted = Profiles.from_matrix(patterns, 1, frequencies=frequencies)
    expected = jaxest.estimate(weighted, method, replicates=0)
    for order in permutations(range(3)):
        data = Profiles.from_matrix(rng.permutation(on)[:, order], 1)
        assert_same([jaxest.estimate(data, method, replicates=0)], [expected], 1e-5)


@few
@given(seeds)
def test_shared_classes_do_not_depend_on_which_population_is_first(seed):
    rng = np.random.default_rng(seed)
    both = np.column_stack([community(rng), community(rng)])
    fits = [
        jaxest.shared(Profiles.from_matrix(each), "chao1", replicates=0)
        for each in (both, both[::-1, ::-1])
    ]
    assert_same(fits[:1], fits[1:])


@pytest.mark.parametrize("rows", beside(16, 32))
@pytest.mark.parametrize("formula", ["seen ~ x", "seen ~ scale(x)"])
@pytest.mark.slow
def test_regress_takes_a_weight_for_its_copies_in_any_order(rows, formula):
    rng = np.random.default_rng(rows)
    x, seen = np.arange(rows) // 4 / 8, np.arange(rows) % 4 + 1
    weights = np.ceil(
        60 * np.exp(x) ** seen / np.exp(np.exp(x)) / np.array([1, 2, 6, 24])[seen - 1]
    )
    short = pd.DataFrame({"seen": seen, "x": x, "units": weights})
    long = short.loc[rng.permutation(short.index.repeat(short.units))]
    first = jaxest.regress(short, formula, weights="units", replicates=30)
    second = jaxest.regress(long, formula, replicates=30)
    assert_same([first], [second])
    assert_same(first.coefficients, second.coefficients)
    assert_same(first.strata("x"), second.strata("x"))


@pytest.mark.parametrize("formula", ["~ group + x", "~ group + x + (1 | plot)"])
@few
@given(seed=seeds)
def test_compare_ignores_the_order_of_samples(formula, seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "sample": [f"s{k}" for k in range(18)],
            "size": rng.normal(100, 20, 18) + np.repeat(rng.normal(0, 20, 6), 3),
            "se": rng.uniform(2, 10, 18),
            "x": rng.integers(0, 3, 18) + np.arange(18) % 3,
            "group": np.repeat(["a", "b"], 9),
            "plot": np.repeat(list("uvwxyz"), 3),
        }
    )
    first = jaxest.compare(frame, None, formula)
    second = jaxest.compare(frame.iloc[rng.permutation(18)], frame[::-1], formula)
    assert_same(first.coefficients, second.coefficients, 1e-4)


tables = st.dictionaries(
    st.integers(1, 4) | st.integers(1, 12) | st.sampled_from([20, 1000]),
    st.integers(1, 5) | st.integers(1, 300) | st.integers(1, 10**7),
    min_size=1,
).map(Frequencies)
levels = st.sampled_from([0.1, 0.5, 0.8, 0.95, 0.999])


@given(tables, levels)
@settings(max_examples=150)
def test_limits_surround_the_size_and_none_is_nan(data, level):
    methods = ["chao1", "moment", "bagged-moment", "ensemble"]
    for fit in jaxest.table(data, methods, replicates=200, level=level):
        if fit.status == "ok":
            assert data.observed <= fit.lower <= fit.lower_limit <= fit.size <= fit.upper
            assert "no-interval" not in [note.code for note in fit.notes]
    (row,) = jaxest.summary(data, replicates=200, level=level)
    assert data.observed <= row.at_least < np.inf
    if row.status == "ok":
        assert max(row.at_least, row.lower) <= row.size <= row.upper
        assert row.more_lower <= row.more <= row.more_upper < np.inf


@given(tables, levels)
def test_a_band_surrounds_its_curve(data, level):
    for row in jaxest.curve(data, times=[0.5, 1, 2, 10], level=level):
        assert row.status != "ok" or row.lower <= row.value * (1 + 1e-9) <= row.upper * (1 + 2e-9)


@pytest.mark.parametrize("level", [0.1, 0.5])
@pytest.mark.parametrize("replicates", [0, 30])
def test_a_regressions_limits_surround_its_sizes(level, replicates):
    units = {"seen": [1, 2, 3, 1, 2], "g": list("aaabb"), "n": [60, 9, 1, 40, 3]}
    fit = jaxest.regress(units, "seen ~ g", weights="n", level=level, replicates=replicates)
    for row in (fit, *fit.strata("g")):
        values = [getattr(row, name) for name in LIMITS]
        assert values == sorted(values)
