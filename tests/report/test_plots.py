import math
import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot
from matplotlib.figure import Figure
from scipy import stats

import jaxest
from jaxest import Estimate, Frequencies, InputError, Status, datasets, plot

CHOLERA = datasets.load("cholera")


@pytest.fixture
def ax():
    return Figure().subplots()


def lines(ax, gid="values"):
    return [line.get_xydata() for line in ax.lines if line.get_gid() == gid]


def bars(ax):
    return np.array(
        [s for c in ax.collections if c.get_gid() == "limits" for s in c.get_segments()]
    )


def made(details=(), **fields):
    numbers = {"size": 90.0, "se": 9.0, "lower": 70.0, "upper": 130.0, "lower_limit": 72.0}
    details = {"interval": "bootstrap", "lower_bound": True, **dict(details)}
    fit = Estimate(
        "a",
        "chao1",
        55,
        **numbers,
        level=0.95,
        replicates=np.empty(0),
        status=Status.OK,
        notes=(),
        details=details,
    )
    return replace(fit, **fields)


@pytest.mark.parametrize(
    ("occasions", "law", "rate"), [(None, stats.poisson(2), 2), (9, stats.binom(9, 0.2), 0.25)]
)
def test_alike_classes_give_level_plots(occasions, law, rate):
    data = Frequencies(np.round(1e12 * law.pmf(range(1, 8))), occasions)
    (heights,) = lines(plot.log_ratio(data, ax=Figure().subplots()))
    (ratios,) = lines(plot.ratio(data, ax=Figure().subplots()))
    np.testing.assert_allclose(heights[:, 1], np.full(7, np.log(1e12 * law.pmf(0))), rtol=1e-9)
    np.testing.assert_allclose(ratios[:, 1], np.full(6, rate), rtol=1e-8)


def test_log_ratio_bars_are_exact_poisson_limits(ax):
    assert plot.log_ratio(CHOLERA, level=0.9, ax=ax) is ax
    f, (points,) = CHOLERA.frequencies, lines(ax)
    assert np.exp(points[:, 1]) == pytest.approx([32, 32, 36, 24])
    low, high = f * np.exp(bars(ax)[:, :, 1].T - points[:, 1])
    assert stats.poisson.sf(f - 1, low) == pytest.approx(0.05)
    assert stats.poisson.cdf(f, high) == pytest.approx(0.05)


def test_ratio_bars_are_exact_binomial_limits(ax):
    plot.ratio(CHOLERA, ax=ax)
    shares = np.array(stats.binomtest(6, 22).proportion_ci())
    assert bars(ax)[1, :, 1] == pytest.approx(3 * shares / (1 - shares))


@settings(max_examples=15)
@given(st.lists(st.sampled_from([0, 1, 7, 10**12]), max_size=6), st.sampled_from([None, 9]))
def test_gaps_and_pooled_tails_have_no_points(rest, occasions):
    f = [5, 3, *rest]
    data = Frequencies([*f, 11], occasions, tail=len(f) + 1)
    exact = [*f, 11] if data.tail is None else f
    counts = [j for j, value in enumerate(exact, 1) if value]
    for draw, wanted in (
        (plot.log_ratio, counts),
        (plot.ratio, [j for j in counts if j + 1 in counts]),
    ):
        ax = draw(data, ax=Figure().subplots())
        (points,) = lines(ax)
        assert points[np.isfinite(points[:, 1]), 0].tolist() == wanted
        assert np.isfinite(bars(ax)).all()
        assert ("11 classes" in ax.get_xlabel()) == bool(data.tail)


@pytest.mark.parametrize(
    "data",
    [
        Frequencies({1: 43, 2: 16, 3: 8, 4: 6, 6: 2, "7+": 1}, occasions=18),
        Frequencies({1: 84, 2: 25, 3: 9, 4: 7, 5: 5, 6: 3, "7+": 9}),
    ],
)
def test_the_npmle_touches_one_at_its_support_and_stays_below(data, ax):
    fit = jaxest.estimate(data, "npmle", replicates=0)
    plot.gradient(data, fit, ax=ax)
    (curve,), (support,) = lines(ax), lines(ax, "support")
    assert support[:, 0] == pytest.approx(fit.details["support"])
    assert support[:, 1] == pytest.approx(1, abs=1e-5)
    assert curve[:, 1].max() < 1 + 1e-5
    assert curve[:, 1].min() < 0.999
    (points,) = lines(ax := plot.fitted(data, fit, ax=Figure().subplots()))
    assert dict(points.tolist()) == fit.details["fitted"]
    assert [bar.get_height() for bar in ax.patches] == [data[j] for j in fit.details["fitted"]]


@pytest.mark.parametrize(
    ("occasions", "law"), [(None, stats.poisson), (4, partial(stats.binom, 4))]
)
def test_the_gradient_of_a_poor_fit_matches_its_formula(occasions, law, ax):
    fit = made({"support": np.array([0.5]), "weights": np.ones(1), "cutoff": None})
    (curve,) = lines(plot.gradient(Frequencies(CHOLERA.frequencies, occasions), fit, ax=ax))
    cells, fitted = (law(x).pmf(CHOLERA.counts) / law(x).sf(0) for x in (curve[1:, :1], 0.5))
    assert curve[1:, 1] == pytest.approx((cells / fitted) @ CHOLERA.frequencies / 55)
    assert curve[0, 1] == pytest.approx(32 / 55 / fitted[0])


def test_predictive_limits_are_drawn(ax):
    mean = np.array([30.0, 17, 6, 2])
    fit = made({"predictive": {"mean": mean, "lower": mean - 2, "upper": mean + 3}})
    plot.fitted(CHOLERA, fit, max_count=3, ax=ax)
    assert bars(ax)[:, :, 1].tolist() == [[28, 33], [15, 20], [4, 9]]
    assert "1 class above 3" in ax.get_xlabel()


def test_bounds_are_the_estimates_of_each_order(ax):
    plot.bounds(CHOLERA, replicates=0, ax=ax)
    first = jaxest.estimate(CHOLERA, "moment:order=1", replicates=0)
    o = np.array([32, 32, 36, 24])
    second = 55 + o[:2] @ np.linalg.solve([o[1:3], o[2:]], o[:2])
    assert np.vstack(lines(ax)) == pytest.approx(np.array([[1, 87], [2, second]]))
    assert bars(ax)[0, :, 1].tolist() == [first.lower, first.upper]
    assert "inadmissible" in ax.get_legend_handles_labels()[1]


@pytest.mark.parametrize("finite", [0, 1, 1000])
def test_every_replicate_is_drawn_or_counted(finite, ax):
    values = np.r_[np.linspace(60, 140, finite), [np.inf] * 30, [np.nan] * 2, [1e9] * (finite > 1)]
    plot.distribution(made(replicates=values, upper=math.inf), ax=ax)
    assert ax.patches[0].get_data().values.sum() == finite
    remark = ax.get_xlabel().replace("\n", " ")
    assert "30 infinite, 2 with no value" in remark
    assert ("1 beyond the axis" in remark) == (finite > 1)


def test_trace_and_autocorrelation(ax):
    logs = np.random.default_rng(0).normal(size=(7, 2500)).cumsum(axis=1) / 100 + 5
    fit = made({"draws": {"size": np.exp(logs)}, "r_hat": 1.5, "effective_size": 9.0})
    drawn = lines(plot.trace(fit, ax=ax))
    assert drawn[2][:, 1] == pytest.approx(np.exp(logs[2, ::3]))
    assert "One draw in 3" in ax.get_xlabel()
    assert "first 6 of 7" in ax.get_xlabel()
    drawn = lines(plot.autocorrelation(fit, max_lag=5, ax=Figure().subplots()))
    x = logs[1] - logs[1].mean()
    assert drawn[1][:, 1] == pytest.approx([x[k:] @ x[: 2500 - k] / (x @ x) for k in range(6)])


def test_forest_shows_arrows_statuses_and_names_as_text(ax):
    rows = [
        made(sample=r"$\nosuch$"),
        made(sample="_b\x1b\n", upper=math.inf),
        made(sample="x" * 999 + "end", status=Status.BOUNDARY, size=math.inf),
    ]
    plot.forest(iter(rows), ax=ax).figure.draw_without_rendering()
    end = ax.get_xlim()[1]
    assert lines(ax)[0].tolist() == [[90, 0], [90, 1]]
    assert bars(ax)[:, :, 0].tolist() == [[70, 130], [70, end]]
    assert lines(ax, "arrows")[0].tolist() == [[end, 1]]
    assert [(text.get_text(), text.get_position()[1]) for text in ax.texts] == [("boundary", 2)]
    names = [text.get_text() for text in ax.get_yticklabels()]
    assert names == [r"$\nosuch$", r"_b\x1b\n", "x" * 12 + "…" + "x" * 8 + "end"]


def test_sweep_draws_each_method_s_scores(ax):
    methods = ["chao1", "chao1:bias_corrected=true"]
    results = jaxest.simulate.sweep("wang-1", [100, 200], methods, datasets=8, replicates=0)
    rows = [row for row in results.summary if row["method"] == methods[1]]
    plot.sweep(results, "rmse", ax=ax)
    assert lines(ax)[1][:, 0] == pytest.approx([row["rmse"] / row["size"] for row in rows])
    assert np.ptp(bars(ax)[-1, :, 0]) == pytest.approx(4 * rows[1]["rmse_se"] / 200)
    ax = plot.sweep(results, "coverage", ax=Figure().subplots())
    assert lines(ax)[1][:, 0].tolist() == [row["coverage"] for row in rows]
    assert lines(ax, "target")[0][0, 0] == 0.95
    with pytest.raises(InputError, match="Did you mean 'rmse'"):
        plot.sweep(results, "rms")


def test_a_map_has_the_worst_row_of_each_cell():
    results = jaxest.simulate.sweep(
        ["wang-1", "wang-2"], [900, 90], ["chao1", "moment"], datasets=9, replicates=0
    )
    shares, errors = (
        results.columns[name].reshape(2, 2, 2)[:, ::-1] for name in ("coverage", "rmse")
    )
    axs = Figure().subplots(2, 2)
    plot.sweep_map(results, ax=axs)
    np.testing.assert_allclose(axs[0, 1].images[0].get_array(), shares[..., 1])
    np.testing.assert_allclose(axs[1, 0].images[0].get_array(), errors[..., 0] / [90, 900])
    ax = plot.sweep_map(results, "coverage", y="method", ax=Figure().subplots())
    np.testing.assert_allclose(ax.images[0].get_array(), shares.min(axis=0).T)
    with pytest.raises(InputError, match="Unknown axis"):
        plot.sweep_map(results, x="depth")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plot.log_ratio([3, 2, 1]), "Expected Frequencies"),
        (lambda: plot.log_ratio(datasets.load("ants")), "margin"),
        (lambda: plot.log_ratio(Frequencies([])), "needs a class"),
        (lambda: plot.log_ratio(CHOLERA, ax="left"), "matplotlib Axes"),
        (lambda: plot.ratio(Frequencies([4, 0, 2])), "two neighbouring"),
        (lambda: plot.ratio(CHOLERA, level=95), "level"),
        (lambda: plot.ratio(CHOLERA, max_count=1), "max_count"),
        (lambda: plot.fitted(CHOLERA, made()), "fitted frequencies"),
        (lambda: plot.fitted(Frequencies([3]), made()), "data that were fitted"),
        (lambda: plot.gradient(CHOLERA, made({"support": [1], "penalty": 0})), "unpenalised"),
        (lambda: plot.bounds(Frequencies([5])), "no-doubletons"),
        (lambda: plot.distribution(made()), "keep_replicates"),
        (lambda: plot.distribution(CHOLERA), "one Estimate"),
        (lambda: plot.trace(made()), "bayes"),
        (lambda: plot.autocorrelation(made()), "bayes"),
        (lambda: plot.forest([]), "one Estimate or more"),
        (lambda: plot.forest(CHOLERA), "one Estimate or more"),
        (lambda: plot.forest([made()] * 201), "at most 200"),
        (lambda: plot.sweep([]), "simulate.sweep"),
    ],
)
def test_wrong_input_says_what_is_needed(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_missing_matplotlib_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(InputError, match=r"\[plot\]"):
        plot.ratio(CHOLERA)


def test_a_new_figure_keeps_the_user_s_backend_and_settings():
    pyplot.switch_backend("svg")
    before = dict(pyplot.rcParams)
    assert plot.ratio(CHOLERA) is pyplot.gca()
    pyplot.close()
    assert dict(pyplot.rcParams) == before
    assert pyplot.get_backend() == "svg"
