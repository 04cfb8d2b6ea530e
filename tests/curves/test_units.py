"""Samples of whole plots or nights."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import jaxest
from jaxest import Frequencies, Samples
from jaxest.data import units_of


def plots(rng, count, classes=400):
    """Each class comes in clumps, and plots differ in how rich they are."""
    chances = rng.lognormal(-4, 1.8, classes)[None, :] * rng.lognormal(0, 0.5, (count, 1))
    return rng.poisson(chances) * rng.geometric(0.3, (count, classes))


def drifting(rng, count, classes=900):
    """Each class is there for a while only."""
    gaps = np.arange(count)[:, None] - rng.uniform(0, count, classes)[None, :]
    return rng.poisson(rng.lognormal(0, 1, classes)[None, :] * np.exp(-((gaps / 6) ** 2)))


def predicted(data, times):
    (row,) = jaxest.curve(data, times=times)
    return row


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_the_units_are_those_that_a_direct_count_gives(form):
    counts = plots(np.random.default_rng(0), 11)
    table = Samples.from_matrix(form(counts)).as_occasions(ordered=True)
    present = counts > 0
    for units in (units_of(table), units_of(pickle.loads(pickle.dumps(table)))):
        assert units.uniques.tolist() == present[:, present.sum(axis=0) == 1].sum(axis=1).tolist()
        assert units.earlier == Frequencies.from_counts(present[:5].sum(axis=0), 5)


def test_the_band_holds_for_plots_in_clumps_where_pooled_counts_fail():
    rng, held = np.random.default_rng(0), []
    for _ in range(40):
        counts = plots(rng, 100)
        samples, truth = Samples.from_matrix(counts[:20]), np.count_nonzero(counts.sum(axis=0))
        rows = predicted(samples.as_occasions(), 5), predicted(samples.pool(), 5)
        held.append([row.lower <= truth <= row.upper for row in rows])
    as_units, pooled = np.mean(held, axis=0)
    assert as_units >= 0.9
    assert pooled < 0.5


def test_the_order_matters_only_if_it_is_said_to():
    counts = plots(np.random.default_rng(0), 20)
    both = [Samples.from_matrix(each).as_occasions() for each in (counts, counts[::-1])]
    assert_allclose(*(predicted(table, 5).upper for table in both))


def test_one_odd_plot_widens_the_band():
    even = np.hstack([np.tile(np.eye(20, dtype=int), 3), plots(np.random.default_rng(0), 20)])
    odd = even.copy()
    odd[:, :60] = np.arange(20)[:, None] == 0
    tables = [Samples.from_matrix(each).as_occasions() for each in (even, odd)]
    assert tables[0] == tables[1]
    narrow, wide = (predicted(table, 2) for table in tables)
    assert wide.upper - wide.lower > 1.5 * (narrow.upper - narrow.lower)


def test_a_drifting_series_is_named_and_predicted_better():
    counts = drifting(np.random.default_rng(0), 120)
    samples, truth = Samples.from_matrix(counts[:40]), np.count_nonzero(counts.sum(axis=0))
    plain, ordered = (predicted(samples.as_occasions(each), 3) for each in (False, True))
    assert plain.value < ordered.value
    assert ordered.lower < truth < ordered.upper
    assert "drifting" in [note.code for note in ordered.notes]
    assert "changing along the series" in " ".join(
        jaxest.summary(samples.as_occasions(True)).sentences
    )


def test_a_steady_series_is_seldom_said_to_drift():
    rng = np.random.default_rng(0)
    tables = [Samples.from_matrix(plots(rng, 20)).as_occasions(True) for _ in range(60)]
    rows = jaxest.curve(tables, times=5)
    assert np.mean(["drifting" in [note.code for note in row.notes] for row in rows]) <= 0.1


@pytest.mark.parametrize("ordered", [False, True])
def test_the_size_the_curve_and_the_effort_agree(ordered):
    table = Samples.from_matrix(plots(np.random.default_rng(0), 20)).as_occasions(ordered)
    assert predicted(table, np.inf).value == pytest.approx(jaxest.estimate(table, "ensemble").size)
    (needed,) = jaxest.effort(table, more=30)
    assert predicted(table, needed.times).value == pytest.approx(table.observed + 30)


def test_the_pooled_total_takes_the_plots_as_units():
    samples = Samples.from_matrix(plots(np.random.default_rng(0), 20))
    summary = jaxest.summary(samples, replicates=200)
    assert summary.pooled.sampling == "units"
    assert summary.pooled.size == pytest.approx(
        jaxest.estimate(samples.as_occasions(), "ensemble").size
    )
    assert "--ordered" in summary.answer()


@pytest.mark.slow
def test_bands_at_equal_coverage_allow_for_the_sample_itself():
    rng = np.random.default_rng(0)
    forest = Samples.from_matrix(rng.poisson(rng.lognormal(0, 1.5, 250), (200, 250)))
    for asked in ({"coverages": 0.9}, {"efforts": 500}):
        rows = jaxest.curve(forest, **asked).columns
        lower, upper = (rows[name].reshape(2, -1) for name in ("lower", "upper"))
        assert np.mean(lower.max(axis=0) > upper.min(axis=0)) <= 0.05


@pytest.mark.parametrize("ordered", [False, True])
@pytest.mark.parametrize("spread", [0, 1])
def test_the_interval_holds_for_plots_that_are_alike(spread, ordered):
    rng = np.random.default_rng(0)
    counts = (rng.poisson(rng.lognormal(-1.5, spread, 1000), (10, 1000)) for _ in range(40))
    rows = jaxest.table(
        [Samples.from_matrix(each).as_occasions(ordered) for each in counts], "ensemble"
    )
    assert np.mean([row.lower <= 1000 <= row.upper for row in rows]) >= 0.9


def test_samples_of_very_unequal_depth_are_not_passed_off_as_occasions():
    rates = np.array([[40], [0.2], [0.2], [0.2]])
    samples = Samples.from_matrix(np.random.default_rng(0).poisson(rates, (4, 500)))
    pooled = jaxest.summary(samples, replicates=200).pooled
    assert (pooled.sampling, pooled.at_least) == ("individuals", 500)
    assert (
        "differ much in size"
        in jaxest.summary(samples.as_occasions(), replicates=200).sentences[-1]
    )


def test_dates_out_of_order_are_refused():
    samples = Samples.from_matrix(
        np.eye(3, dtype=int), names=["2024-06-10", "2024-06-02", "2024-06-11"]
    )
    with pytest.raises(jaxest.InputError, match="2024-06-10 comes before 2024-06-02"):
        samples.as_occasions(ordered=True)
