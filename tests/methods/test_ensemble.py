import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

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


def fit(data, **options):
    return jaxest.estimate(data, "ensemble", **options)


def codes(result):
    return [note.code for note in result.notes]


@pytest.mark.parametrize(
    "setting",
    [
        Setting("gamma", Gamma(3, 2)),
        Setting("log-normal", LogNormal(0, 1.2)),
        Setting("beta", Beta(2, 12), occasions=12),
    ],
    ids=lambda setting: setting.name,
)
def test_a_billion_classes_of_a_library_family_are_found_closely(setting):
    result = fit(setting.draw(10**9))
    assert result.status == "ok"
    assert result.size == pytest.approx(1e9, rel=0.002)
    assert result.lower < 1e9 < result.upper


def test_a_billion_classes_of_two_exact_rates_are_found_closely():
    result = fit(Setting("two points", Discrete([0.7, 4], [0.7, 0.3])).draw(10**9))
    assert result.status == "ok"
    assert result.size == pytest.approx(1e9, rel=0.002)
    assert result.lower < 1e9 < result.upper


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
    assert "model-based" in codes(result)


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
    rows = jaxest.table(uneven_samples(0.15, 100), "ensemble")
    assert np.mean([abs(np.log(row.size / 600)) for row in rows]) < 0.15
    assert np.mean([row.lower < 600 < row.upper < np.inf for row in rows]) >= 0.95
    assert min(row.details["weights"]["uneven"] for row in rows) > 0.5


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_the_size_is_where_the_curve_ends_and_no_less_than_the_minimum(level):
    samples = [*uneven_samples(0.02, 4), *(each.draw(20_000) for each in settings("wang"))]
    rows = jaxest.table(samples, "ensemble", level=level).columns
    curve = jaxest.curve(samples, times=[100, np.inf], level=level).columns
    for own, name in (("size", "value"), ("lower", "lower"), ("upper", "upper")):
        far, end = curve[name].reshape(-1, 2).T
        assert_allclose(end, rows[own], rtol=1e-6)
        assert (far <= end).all()
    least = jaxest.table(samples, "moment", level=level).columns["lower_limit"]
    assert (rows["size"] >= least).all()


@st.composite
def drawn(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    rates = rng.lognormal(rng.uniform(-2, 1), rng.uniform(0, 2), int(10 ** rng.uniform(1.5, 4)))
    table = Frequencies.from_counts(rng.poisson(rates)).to_dict()
    return {**table, 1: table.get(1, 0) + 1, 2: table.get(2, 0) + 1}


@given(drawn())
def test_further_individuals_bring_no_more_classes_than_their_number(table):
    data, times = Frequencies(table), np.array([1.001, 1.5, 2, 10, 100])
    upper = jaxest.curve(data, times=times).columns["upper"]
    assert (upper - data.observed <= (times - 1) * data.individuals * (1 + 1e-9)).all()


@given(drawn(), st.integers(10, 5000))
def test_one_more_common_class_raises_the_unseen_by_less_than_half(table, count):
    more = {**table, count: table.get(count, 0) + 1}
    assert fit(Frequencies(more)).unseen < 1.5 * fit(Frequencies(table)).unseen


def test_tiny_tables_get_small_answers():
    assert fit(Frequencies({1: 1, 1000: 1})).size < 20
    die = fit(Frequencies({1: 2, 2: 2, 3: 2}))
    assert die.lower == 6 < die.size < 9
    thin = {1: 126, 2: 18, 3: 5}
    assert fit(Frequencies({**thin, 30: 1})).unseen < 1.5 * fit(Frequencies(thin)).unseen


@pytest.mark.parametrize("classes", [1000, 100_000])
@pytest.mark.parametrize("rate", [1, 4])
def test_an_even_population_is_found_and_predicted(classes, rate):
    rng = np.random.default_rng(0)
    samples = [Frequencies.from_counts(rng.poisson(rate, classes)) for _ in range(60)]
    sizes = jaxest.table(samples, "ensemble").columns["size"]
    assert np.median(sizes) == pytest.approx(classes, rel=0.05)
    missed = classes - np.array([data.observed for data in samples])
    for times in (2, 10):
        truths = classes - rng.binomial(missed, np.exp(-rate * (times - 1)))
        band = jaxest.curve(samples, times=times).columns
        assert np.mean((band["lower"] <= truths) & (truths <= band["upper"])) >= 0.9


def test_a_stream_of_misreadings_never_levels_off():
    rng, real, misread = np.random.default_rng(0), 2_000_000, 600_000
    counts = np.append(rng.poisson(rng.gamma(8, 1, real)), np.ones(misread, int))
    data = Frequencies.from_counts(counts)
    (row,) = jaxest.curve(data, times=10)
    assert row.lower < real + 10 * misread < row.upper
    assert row.value == pytest.approx(real + 10 * misread, rel=0.1)
    assert fit(data).upper == np.inf
    assert "stream-of-errors" in codes(fit(data))
    assert "There is no best estimate: new classes turn up" in jaxest.summary(data).sentences[2]


def test_there_is_no_upper_limit_while_discovery_is_climbing():
    words = np.random.default_rng(0).zipf(1.4, 20_000)
    result = fit(Frequencies.from_counts(np.unique(words, return_counts=True)[1]))
    assert result.upper == np.inf
    assert "still-climbing" in codes(result)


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


def test_the_end_of_the_curve_is_refused_or_hedged_where_the_size_is():
    none, endless = jaxest.curve(
        [Frequencies([100]), Frequencies([9000, 400, 120, 60, 35])], times=np.inf
    )
    assert (none.status, np.isnan(none.value)) == ("no-doubletons", True)
    assert endless.upper == np.inf
    assert "still-climbing" in codes(endless)


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ({3: 1, 6: 2, 9: 4, 14: 3}, True),
        ({2: 1}, False),
        ({2: 6, 3: 3, 4: 2, 5: 1, 7: 1, 12: 1}, False),
    ],
)
def test_only_a_saturated_sample_is_called_probably_complete(table, said):
    assert ("probably complete" in " ".join(jaxest.summary(Frequencies(table)).sentences)) == said
