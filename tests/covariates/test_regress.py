import json
import re

import numpy as np
import pandas as pd
import pytest
import reference
from click.testing import CliRunner
from devices import assert_launches_lower_for_cuda
from scipy import optimize, stats

import jaxest
from jaxest import InputError, regress
from jaxest.cli import main
from jaxest.runtime._compile import record_launches


def population(law="poisson", inflation=0.0, size=4000, seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"sex": rng.choice(["f", "m"], size), "age": rng.integers(0, 4, size)})
    rate = np.exp(-0.2 + 0.5 * (frame.sex == "m") + 0.1 * frame.age)
    shape = {"poisson": 1e9, "geometric": 1, "negative-binomial": 2}[law]
    counts = rng.poisson(rate * rng.gamma(shape, 1 / shape, size))
    frame["seen"] = np.where((rng.random(size) < inflation) & (counts > 0), 1, counts)
    return frame[counts > 0].reset_index(drop=True)


FRAME, FORMULA = population(), "seen ~ sex + age"


@pytest.mark.parametrize(
    ("law", "inflation"), [("poisson", 0), ("geometric", 0), ("negative-binomial", 0.2)]
)
def test_the_fit_is_scipys_maximum(law, inflation):
    frame = population(law, inflation)
    x, y = (
        np.column_stack([np.ones(len(frame)), frame.sex == "m", frame.age]),
        frame.seen.to_numpy(),
    )

    def counts(at):
        rate = np.exp(x @ at[:3])
        shape = np.exp(at[3]) if inflation else 1
        family = stats.poisson if law == "poisson" else stats.nbinom
        given = [rate] if law == "poisson" else [shape, shape / (shape + rate)]
        return family.pmf(y, *given), 1 - family.pmf(0, *given)

    def loss(at):
        ones, (chances, seen) = at[4] if inflation else 0, counts(at)
        return -np.log((1 - ones) * chances / seen + ones * (y == 1)).sum()

    bounds = [(-3, 3)] * 3 + [(-3, 3), (0, 0.9)] * bool(inflation)
    best = optimize.minimize(loss, [0.1] * len(bounds), bounds=bounds, tol=1e-14)
    fit = regress(frame, FORMULA, model="one-inflated-" * bool(inflation) + law, replicates=0)
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-5)
    assert fit.coefficients.columns["estimate"] == pytest.approx(best.x[:3], abs=2e-3)
    assert fit.size == pytest.approx((1 / counts(best.x)[1]).sum(), rel=2e-3)


@pytest.mark.parametrize(("model", "method"), [("chao", "chao1"), ("zelterman", "zelterman")])
def test_without_covariates_it_is_the_plain_estimator(model, method):
    plain = jaxest.estimate(jaxest.Frequencies.from_counts(FRAME.seen), method, replicates=0)
    assert regress(FRAME, "seen ~ 1", model=model, replicates=0).size == pytest.approx(plain.size)


@pytest.mark.parametrize(("model", "theirs"), [("poisson", "ztpoisson"), ("chao", "chao")])
def test_it_equals_singlercapture(model, theirs):
    frame = pd.read_csv(reference.path("data/netherlandsimmigrant.csv"))
    peers = json.loads(reference.path("covariates.json").read_text())["netherlandsimmigrant"]
    peer = peers[theirs]["result"]
    fit = regress(frame, "capture ~ gender + age + nation", model=model, replicates=0)
    assert [fit.size, fit.se, fit.aic] == pytest.approx([peer["N"], peer["se"], peer["AIC"]], 1e-5)
    assert fit.coefficients.columns["se"] == pytest.approx(list(peer["coef_se"].values()), 1e-4)


def test_weighted_rows_equal_expanded_rows_and_strata_add_up():
    short = FRAME.value_counts().rename("units").reset_index()
    a, b = regress(FRAME, FORMULA), regress(short, FORMULA, weights="units")
    assert [b.size, b.se, b.lower, b.upper] == pytest.approx([a.size, a.se, a.lower, a.upper], 0.01)
    assert b.size == pytest.approx(a.size, rel=1e-9)
    assert sum(row.size for row in b.strata("sex")) == pytest.approx(a.size)
    assert a.se == pytest.approx(a.details["analytic_se"], rel=0.1)


@pytest.mark.slow
def test_the_interval_covers():
    fits = [regress(population(seed=seed), FORMULA, replicates=0) for seed in range(200)]
    covered = sum(fit.lower < 4000 < fit.upper for fit in fits)
    assert stats.binomtest(covered, len(fits), 0.95).pvalue > 0.001


def test_an_offset_moves_only_its_coefficient():
    plain = regress(FRAME, FORMULA, replicates=0)
    moved = regress(FRAME, FORMULA, offset=0.3 * FRAME.age, replicates=0)
    assert moved.size == pytest.approx(plain.size)
    assert moved.coefficients["age"].estimate == pytest.approx(plain.coefficients[2].estimate - 0.3)


def test_both_plans_agree(monkeypatch):
    expected = regress(FRAME, FORMULA, replicates=50)
    monkeypatch.setenv("JAXEST_PLAN", "accelerator")
    with record_launches() as launches:
        fit = regress(FRAME, FORMULA, replicates=50)
    assert len(launches) == 5  # The fit, its check, its rival, the draws, and the replicates.
    assert_launches_lower_for_cuda(launches)
    assert fit.replicates == pytest.approx(expected.replicates, rel=1e-6)


@pytest.mark.parametrize(
    ("change", "formula", "cause"),
    [
        ({"twice": 2 * FRAME.age}, "seen ~ age + twice", "twice"),
        ({"age": FRAME.age.mask(FRAME.index == 7)}, FORMULA, "'age' has 1 missing"),
        ({"seen": FRAME.seen.mask(FRAME.index == 7, 0)}, FORMULA, r"count\(s\) of 0"),
        ({}, "seen ~ sexx", "Did you mean 'sex'"),
    ],
)
def test_bad_input_names_its_cause(change, formula, cause):
    with pytest.raises(InputError, match=cause):
        regress(FRAME.assign(**change), formula)


def test_separation_names_the_column():
    rare = (FRAME.seen == 1) & (FRAME.index < 100)
    fit = regress(FRAME.assign(rare=rare), "seen ~ age + rare")
    assert fit.status == "separation"
    assert "rare" in fit.notes[0].message
    assert not np.isfinite(fit.size)


@pytest.mark.parametrize("units", [(500, 400, 100, 1), (5000, 300, 100, 60)])
@pytest.mark.slow
def test_a_dispersion_on_either_boundary_is_a_status(units):
    frame = {"seen": [1, 2, 3, 4 if units[3] == 1 else 12], "units": units}
    fit = regress(frame, "seen ~ 1", weights="units", model="negative-binomial", replicates=0)
    assert fit.status == "boundary"
    assert "dispersion" in fit.notes[0].message


def test_the_command_prints_and_draws_the_fit(tmp_path):
    FRAME.to_csv(path := tmp_path / "units.csv", index=False)
    plot = tmp_path / "fit.svg"
    words = ["regress", str(path), FORMULA, "--strata", "sex", "--json", "--plot", str(plot)]
    (row,) = json.loads(CliRunner().invoke(main, words).stdout)
    assert row["size"] == pytest.approx(regress(FRAME, FORMULA).size)
    assert [each["stratum"] for each in row["strata"]] == ["sex=f", "sex=m"]
    assert plot.stat().st_size


@pytest.mark.parametrize(
    "term",
    ["open('made', 'w')", "I(open('made', 'w'))", "{age.to_csv('made')}", "age.tofile('made')"],
)
def test_a_formula_is_not_run_as_code(term, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FRAME.to_csv("units.csv", index=False)
    assert CliRunner().invoke(main, ["regress", "units.csv", f"seen ~ {term}"]).exit_code == 2
    assert not (tmp_path / "made").exists()


def distinct_rows(count, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=4 * count)
    return pd.DataFrame({"seen": rng.poisson(np.exp(x - 0.7)), "x": x}).query("seen > 0")[:count]


@pytest.mark.parametrize("count", [15, 16, 17, 255, 256, 257, 2**16 - 1, 2**16, 2**16 + 1])
def test_each_count_stays_with_its_covariates_on_and_beside_a_padded_length(count):
    frame = distinct_rows(count)
    x = np.column_stack([np.ones(count), frame.x])

    def score(beta):
        rate = np.exp(x @ beta)
        return x.T @ (frame.seen.to_numpy() + rate / np.expm1(-rate))

    beta = optimize.fsolve(score, [-0.7, 1.0], xtol=1e-12)
    fit = regress(frame, "seen ~ x", replicates=0)
    assert fit.coefficients.columns["estimate"] == pytest.approx(beta, abs=1e-6)
    assert fit.size == pytest.approx(np.sum(-1 / np.expm1(-np.exp(x @ beta))), rel=1e-6)


def test_overdispersed_counts_are_a_poor_fit_and_the_advice_leads_to_the_truth():
    frame = population("geometric", size=1000)
    fit = regress(frame, FORMULA, replicates=0)
    assert (fit.status, fit.upper < 1000) == ("poor-fit", True)
    assert sum(row.size for row in fit.strata("sex")) == pytest.approx(fit.size)
    advised = re.search(r"first: ([\w-]+)", fit.notes[0].remedy)[1]
    better = regress(frame, FORMULA, model=advised, replicates=0)
    assert better.status == "ok"
    assert better.lower < 1000 < better.upper


@pytest.mark.slow
def test_the_check_of_fit_has_its_level():
    fits = [regress(population(seed=seed), FORMULA, replicates=0) for seed in range(200)]
    p = np.array([fit.details["goodness_of_fit"]["p_value"] for fit in fits])
    assert stats.binomtest(int(sum(p < 0.1)), len(p), 0.1).pvalue > 0.001


@pytest.mark.slow
def test_a_gross_misfit_among_high_counts_is_found():
    frame = {"seen": np.random.default_rng(0).poisson(40, 300)}
    assert regress(frame, "seen ~ 1", model="geometric", replicates=0).status == "poor-fit"


@pytest.mark.parametrize("replicates", [0, 200])
def test_a_complete_register_is_not_ruled_out(replicates):
    frame = {"seen": np.random.default_rng(0).poisson(9, 300)}
    fit = regress(frame, "seen ~ 1", replicates=replicates)
    assert fit.lower == fit.lower_limit == 300


def test_a_row_whose_first_cell_starts_with_a_hash_is_not_dropped(tmp_path):
    FRAME.assign(id=[f"#{k}" if k % 2 else str(k) for k in FRAME.index])[
        ["id", *FRAME.columns]
    ].to_csv(path := tmp_path / "units.csv", index=False)
    words = ["regress", str(path), FORMULA, "--replicates", "0", "--json"]
    assert json.loads(CliRunner().invoke(main, words).stdout)[0]["observed"] == len(FRAME)


def test_a_check_with_little_power_says_so():
    frame = {"seen": [1, 2, 3, 4, 5, 6], "units": [209, 73, 25, 7, 4, 1]}
    fit = regress(frame, "seen ~ 1", weights="units", replicates=0)
    assert "weak-check" in [note.code for note in fit.notes]


def test_a_model_that_the_counts_cannot_tell_from_its_rival_is_unverified():
    def fit(size, shape):
        counts = rng.poisson(0.35 * rng.gamma(shape, 1 / shape, size))
        frequencies = np.bincount(counts)[1:]
        frame = {"seen": np.arange(1, len(frequencies) + 1), "units": frequencies}
        return regress(frame, "seen ~ 1", weights="units", replicates=0)

    rng = np.random.default_rng(0)
    fits = [fit(1_000, 1) for _ in range(40)]
    assert sum(each.status == "ok" and not each.lower <= 1_000 <= each.upper for each in fits) <= 2
    assert "geometric" in next(each for each in fits if each.status == "unverified").notes[0]
    assert fit(200_000, 1e9).status == "ok"
