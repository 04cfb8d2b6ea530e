import jax
import numpy as np
import pytest
from jaxest.methods.ensemble._splines import KINDS, log_cells, splines
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import jaxest
from jaxest import Frequencies
from jaxest.simulate import (
    Beta,
    Custom,
    Discrete,
    Gamma,
    LogNormal,
    Mixed,
    Setting,
    settings,
    sweep,
)

TRAFFIC = jaxest.datasets.load("traffic")
COUNTS = np.arange(1, 16)
GOLDEN = (1 + 5**0.5) / 2  # The shape of a gamma of spread 1.


def fit(data, **options):
    return jaxest.estimate(data, "ensemble", **options)


def component(kind, location, log_spread, occasions=None):
    table = jax.numpy.asarray(splines(occasions))
    return np.asarray(log_cells(table, list(KINDS).index(kind), location, log_spread))


@pytest.mark.parametrize(
    ("kind", "occasions", "law"),
    [
        ("point", None, stats.poisson(1.7)),
        ("point", 20, stats.binom(20, 1.7 / 21.7)),
        ("gamma", None, stats.nbinom(GOLDEN, GOLDEN / (GOLDEN + 1.7))),
        ("gamma", 20, stats.betabinom(20, GOLDEN, GOLDEN * 20 / 1.7)),
    ],
)
def test_components_equal_closed_forms_between_the_knots(x64, kind, occasions, law):
    expected = np.append(law.sf(15), law.pmf(COUNTS))
    assert_allclose(np.exp(component(kind, np.log(1.7), 0.0, occasions)[0]), expected, rtol=1e-4)


@pytest.mark.parametrize(
    ("kind", "law"),
    [
        ("log-normal", stats.lognorm(1)),
        ("inverse-gaussian", stats.invgauss(1.5, scale=1 / 1.5)),
        ("inverse-gamma", stats.invgamma(GOLDEN, scale=GOLDEN)),
        ("weibull", stats.weibull_min(1.28)),
        ("log-logistic", stats.fisk(1.8)),
        ("pareto", stats.pareto(1)),
        ("power", stats.powerlaw(1)),
        ("log-uniform", stats.loguniform(np.exp(-(3**0.5)), np.exp(3**0.5))),
    ],
)
def test_each_kind_is_the_distribution_it_is_named_for(x64, kind, law):
    expected = integrate.quad_vec(lambda u: stats.poisson.pmf([1, 2, 3], law.ppf(u)), 0, 1)[0]
    assert_allclose(np.exp(component(kind, 0.0, 0.0)[0, 1:4]), expected, rtol=2e-3)


def test_a_components_slopes_equal_finite_differences(x64):
    at, step = np.array([0.33, -0.21]), 1e-6
    for row, move in enumerate(step * np.eye(2), start=1):
        up, down = (component("log-normal", *(at + sign * move))[0] for sign in (1, -1))
        assert_allclose(component("log-normal", *at)[row], (up - down) / (2 * step), atol=1e-6)


def test_a_family_reaches_the_maximum_that_scipy_finds():
    data = Setting("gamma", Gamma(2, 1.5)).draw(10**6)
    counts = np.append(data.observed - sum(data[j] for j in COUNTS), [data[j] for j in COUNTS])

    def law(logs):
        return stats.nbinom(np.exp(logs[0]), 1 / (1 + np.exp(logs[1] - logs[0])))

    def loss(logs):
        return -counts @ np.log(
            np.append(law(logs).sf(15), law(logs).pmf(COUNTS)) / law(logs).sf(0)
        )

    best = optimize.minimize(loss, [0, 0], method="Nelder-Mead", options={"xatol": 1e-7}).x
    details = fit(data).details
    assert details["sizes"]["gamma"] == pytest.approx(data.observed / law(best).sf(0), rel=1e-4)
    assert sum(details["weights"].values()) == pytest.approx(1)
    assert sum(w for name, w in details["weights"].items() if "gamma" in name) > 0.9


@pytest.mark.parametrize(
    "setting",
    [
        Setting("gamma", Gamma(3, 2)),
        Setting("log-normal", LogNormal(0, 1.2)),
        Setting("two points", Discrete([0.7, 4], [0.7, 0.3])),
        Setting("beta", Beta(2, 12), occasions=12),
    ],
    ids=lambda setting: setting.name,
)
def test_a_billion_classes_of_a_library_family_are_found_closely(setting):
    result = fit(setting.draw(10**9))
    assert result.status == "ok"
    assert result.size == pytest.approx(1e9, rel=0.002)


def test_it_beats_chao_and_covers_on_families_outside_the_library():
    settings = [
        Setting("rayleigh", Custom(stats.rayleigh(scale=1))),
        Setting("burr", Custom(stats.burr12(2, 1.5, scale=1.5))),
        Setting("binomial", Mixed([Beta(3, 20), Beta(4, 6)]), occasions=8),
    ]
    rows = sweep(settings, 2000, ["ensemble", "chao1"], datasets=100, replicates=0).summary
    for ours, chao in zip(rows[::2], rows[1::2], strict=True):
        assert ours["rmse"] < chao["rmse"]
        assert ours["coverage"] >= 0.9
        assert ours["failed"] == 0


def test_almost_invisible_classes_defeat_it_without_a_warning():
    result = fit(Setting("hidden", Mixed([Gamma(2, 1), Discrete([0.001])])).draw(10_000))
    assert result.status == "ok"
    assert result.upper < 10_000
    assert "model-based" in [note.code for note in result.notes]


def test_data_that_no_mixture_gives_are_a_poor_fit_and_keep_their_numbers():
    result = fit(Frequencies([300, 20, 200, 10, 90]))
    assert result.status == "poor-fit"
    assert result.details["goodness_of_fit"]["p_value"] < 1e-10
    assert result.observed < result.lower < result.size < result.upper


def test_a_sample_of_nearly_all_singletons_is_not_put_below_chaos_limit():
    data = Frequencies([50000, 1])
    assert fit(data).size > jaxest.estimate(data, "chao1", replicates=0).lower


def test_no_seed_or_neighbour_changes_a_result():
    pooled = Frequencies({1: 1317, 2: 239, 3: 42, "4+": 23})
    samples = [TRAFFIC, pooled, Frequencies([12]), TRAFFIC]
    rows = jaxest.table(samples, "ensemble", seed=5)
    assert [row.status for row in rows] == ["ok", "ok", "no-doubletons", "ok"]
    assert list(rows[1].details["fitted"]) == [1, 2, 3]
    for data, row in zip(samples, rows, strict=True):
        alone = fit(data)
        assert_allclose([row.size, row.lower, row.upper], [alone.size, alone.lower, alone.upper])


def test_the_limits_are_quantiles_of_one_distribution():
    wide, narrow = fit(TRAFFIC), fit(TRAFFIC, level=0.9)
    assert wide.lower < narrow.lower < wide.size < narrow.upper < wide.upper
    assert wide.lower_limit == pytest.approx(narrow.lower)


def uneven_samples(effort, count=12, classes=600):
    """Of a census whose abundances are Fisher's log-series, as real ones roughly are."""
    rng = np.random.default_rng(0)
    census = stats.logser(0.998).rvs(classes, random_state=rng)
    return jaxest.Samples.from_matrix(rng.poisson(effort * census, (count, classes)))


def test_it_finds_the_rare_classes_of_an_uneven_census():
    rows = jaxest.table(uneven_samples(0.15), "ensemble")
    assert np.mean([abs(np.log(row.size / 600)) for row in rows]) < 0.15
    assert all(row.lower < 600 < row.upper < np.inf for row in rows)
    assert min(row.details["weights"]["uneven"] for row in rows) > 0.5


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_it_tells_one_story_with_the_curve_and_the_moment_bound(level):
    samples = [*uneven_samples(0.02, 4), *(each.draw(20_000) for each in settings("wang"))]
    rows = jaxest.table(samples, "ensemble", level=level)
    twice, farthest = jaxest.curve(samples, times=[2, 100]).columns["value"].reshape(-1, 2).T
    assert all(row.size >= value for row, value in zip(rows, twice, strict=True))
    assert all(row.upper >= value for row, value in zip(rows, farthest, strict=True))
    # The bootstrap's own limits vary by this much with its seed.
    for replicates, slack in ((0, 1e-12), (None, 0.003)):
        bounds = jaxest.table(samples, "moment", level=level, replicates=replicates)
        for row, bound in zip(rows, bounds, strict=True):
            assert row.lower >= (1 - slack) * bound.lower
            assert row.lower_limit >= (1 - slack) * bound.lower_limit


def test_there_is_no_upper_limit_while_discovery_is_climbing():
    words = np.random.default_rng(0).zipf(1.4, 20_000)
    result = fit(Frequencies.from_counts(np.unique(words, return_counts=True)[1]))
    assert result.upper == np.inf
    assert "still-climbing" in [note.code for note in result.notes]


def test_ignored_singletons_change_nothing_and_the_size_is_still_found():
    data = Setting("gamma", Gamma(3, 3)).draw(5000)
    spoilt = [Frequencies({**data.to_dict(), 1: f1}) for f1 in (0, data[1] // 10, 10 * data[1])]
    rows = jaxest.table(spoilt, "ensemble:singletons=ignore")
    assert len({(row.observed, row.size, row.lower, row.upper, row.status) for row in rows}) == 1
    assert rows[0].lower < 5000 < rows[0].upper
    misled = jaxest.table(spoilt, "ensemble")
    assert abs(rows[0].size - 5000) < min(abs(row.size - 5000) for row in misled)
    assert (
        jaxest.estimate(Frequencies([9, 4]), "ensemble:singletons=ignore").status == "insufficient"
    )
