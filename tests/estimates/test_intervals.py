import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from jaxest import Frequencies, Samples, datasets, estimate, table

EST = datasets.load("est")


def limits(fit):
    return fit.lower, fit.upper, fit.lower_limit


@pytest.mark.parametrize(("occasions", "k"), [(None, 1), (5, 0.8)])
def test_standard_error_of_chao1_is_chaos(occasions, k):
    r = 43 / 16
    variance = 16 * (k * r**2 / 2 + k**2 * r**3 + k**2 * r**4 / 4)
    for method in ("chao1", "moment:order=1"):
        fit = estimate(Frequencies([43, 16, 8], occasions), method, replicates=0)
        assert fit.se == pytest.approx(math.sqrt(variance), rel=1e-12)


@pytest.mark.parametrize("f2", [0, 16])
def test_standard_error_of_the_corrected_chao1_is_the_multinomial_one(f2):
    f, unseen = np.array([43, f2, 8]), 43 * 42 / (2 * (f2 + 1))
    slope = 1 + np.array([85 / (2 * (f2 + 1)), -unseen / (f2 + 1), 0])
    covariance = np.diag(f) - np.outer(f, f) / (f.sum() + unseen)
    fit = estimate(Frequencies(f), "chao1:bias_corrected=true", replicates=0)
    assert fit.se == pytest.approx(math.sqrt(slope @ covariance @ slope), rel=1e-12)


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_asymptotic_limits(level):
    fit = estimate(EST, replicates=0)
    z = stats.norm.ppf([(1 - level) / 2, (1 + level) / 2, 1 - level])
    expected = {
        "normal": fit.size + z * fit.se,
        "log-normal": fit.size * np.exp(z * fit.se / fit.size),
        "log-unseen": 1825 + fit.unseen * np.exp(z * np.log(1 + (fit.se / fit.unseen) ** 2) ** 0.5),
    }
    for interval, values in expected.items():
        fit = estimate(EST, interval=interval, level=level)
        assert_allclose(limits(fit), values, rtol=1e-12)
        assert (fit.details["interval"], len(fit.replicates)) == (interval, 0)


@pytest.mark.parametrize("count", [1000, 999, 41])
@pytest.mark.parametrize("method", ["moment", "bagged-moment"])
def test_limits_are_percentiles_of_the_replicates(method, count):
    fit = estimate(EST, method, replicates=count)
    assert len(fit.replicates) == count
    ranks = [-(-count * per_mille // 1000) - 1 for per_mille in (25, 975, 50)]
    assert_array_equal(limits(fit), np.sort(fit.replicates)[ranks])


def test_bootstrap_equals_a_plain_one_that_chooses_the_order_again():
    f, fit = (
        np.array([1317, 239, 42, 14]),
        estimate(Frequencies([1317, 239, 42, 14]), replicates=4000),
    )
    cells = np.append(int(fit.unseen), f)
    draws = np.random.default_rng(0).multinomial(cells.sum(), cells / cells.sum(), 4000)[:, 1:]
    a, b, c, d = (draws * [1.0, 2, 6, 24]).T
    second = (a * c > b * b) & (b * d > c * c)
    gain = (a * c - b * b) ** 2 / (b * np.where(second, b * d - c * c, 1))
    assert 0.05 < second.mean() < 0.95
    plain = draws.sum(axis=1) + a * a / b + second * gain
    assert stats.ks_2samp(fit.replicates, plain).pvalue > 1e-4


def test_degenerate_replicates_are_counted_and_leave_the_upper_limit_open():
    fit = estimate(Frequencies({1: 50_000, 2: 1}), "chao1", replicates=4000)
    infinite = np.isinf(fit.replicates).sum()
    assert (fit.status, fit.upper, fit.details["degenerate"]) == ("ok", math.inf, infinite)
    assert stats.binomtest(int(infinite), 4000, math.exp(-1)).pvalue > 1e-4
    (note,) = (note for note in fit.notes if note.code == "degenerate-replicates")
    assert f"{infinite:,} of 4,000" in note
    assert "lower-bound" in [note.code for note in fit.notes]


def test_a_bag_whose_median_diverges_is_not_ok():
    data = Frequencies({1: 50, 2: 1})
    fits = [estimate(data, "bagged-moment", replicates=5, seed=seed) for seed in range(30)]
    diverged = [fit for fit in fits if np.isinf(np.median(fit.replicates))]
    assert diverged
    for fit in diverged:
        assert fit.status != "ok" or math.isfinite(fit.size)


@pytest.mark.parametrize("method", ["chao1", "bagged-moment:resample=dirichlet"])
def test_the_seed_alone_fixes_the_answer(method):
    fit = estimate(EST, method, replicates=700, seed=3)
    chunked = estimate(EST, method, replicates=700, seed=3, chunk_size=33)
    assert_array_equal(chunked.replicates, fit.replicates)
    longer = estimate(EST, method, replicates=5000, seed=3)
    assert_array_equal(longer.replicates[:700], fit.replicates)
    assert estimate(EST, method, replicates=700, seed=4).lower != fit.lower


def simulate(pmf, size, count):
    draws = np.random.default_rng(0).multinomial(size, np.append(pmf, max(0, 1 - pmf.sum())), count)
    return Samples([Frequencies(row[1:]) for row in draws])


def assert_share(hits, share):
    assert stats.binomtest(int(sum(hits)), len(hits), share).pvalue > 1e-4


@pytest.mark.parametrize(
    ("options", "count"),
    [
        ({"interval": "normal"}, 2000),
        ({"interval": "log-normal"}, 2000),
        ({"interval": "log-unseen"}, 2000),
        ({"replicates": 1000}, 600),
    ],
)
def test_coverage_where_chao1_is_consistent(options, count):
    samples = simulate(stats.poisson.pmf(np.arange(12), 1.0), 20_000, count)
    rows = list(table(samples, "chao1", **options))
    assert_share([row.lower <= 20_000 <= row.upper for row in rows], 0.95)
    assert_share([row.lower_limit <= 20_000 for row in rows], 0.95)


def test_the_default_lower_limit_holds_under_heterogeneity():
    samples = simulate(stats.nbinom.pmf(np.arange(30), 2, 0.6), 5000, 200)
    rows = list(table(samples, replicates=400))
    assert np.mean([row.lower_limit <= 5000 for row in rows]) >= 0.95
    assert np.mean([row.lower_limit > row.observed for row in rows]) == 1
