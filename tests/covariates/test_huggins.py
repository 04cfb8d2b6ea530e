"""`regress` on lists."""

import json

import jax
import numpy as np
import pandas as pd
import pytest
import reference
from click.testing import CliRunner
from scipy.optimize import minimize
from scipy.special import expit

import jaxest
from jaxest import InputError, Profiles, likelihoods, regress
from jaxest.cli import main

pytestmark = pytest.mark.xdist_group("huggins")
LISTS = ["a", "b", "c"]


def people(seed=0, size=900, shift=0.0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"sex": rng.choice(["f", "m"], size), "age": rng.integers(0, 3, size)})
    caught = np.zeros(size, bool)
    for name, level in zip(LISTS, (-1.0, -0.5, -1.3), strict=True):
        log_odds = level + 0.6 * (frame.sex == "m") + 0.2 * frame.age + shift * caught
        frame[name] = 1 * (rng.random(size) < expit(log_odds))
        caught |= frame[name] > 0
    return frame[caught].reset_index(drop=True)


def fit(frame, formula="~ sex + age", **options):
    return regress(frame, formula, **{"lists": LISTS, "replicates": 0, **options})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "formula", "model", "by_list"),
    [
        ("people_t", "~ 1", "Mt", None),
        ("people_th", "~ sex + region + age", "Mt", None),
        ("people_th_own_age_slopes", "~ sex + region + age", "Mt", "age"),
        ("animals_h", "~ sex + weight", "M0", None),
        ("animals_bh", "~ sex + weight", "Mb", None),
        ("deermice_tbh", "~ sex + age + weight", "Mtb", None),
    ],
)
def test_it_equals_vgam(name, formula, model, by_list):
    theirs = json.loads(reference.path("solved/lists/huggins.json").read_text())[name]["result"]
    frame = pd.read_csv(reference.path(f"solved/lists/{name.partition('_')[0]}.csv"))
    lists = [column for column in frame if column.startswith("y")]
    ours = fit(frame, formula, lists=lists, model=model, by_list=by_list)
    found = ours.size, ours.se, ours.log_likelihood
    assert found == pytest.approx([theirs[k] for k in ("size", "se", "log_likelihood")], rel=2e-6)
    for column, key in (("estimate", "coefficients"), ("se", "coefficient_se")):
        expected = sorted(theirs[key].values())
        assert sorted(ours.coefficients.columns[column]) == pytest.approx(expected, abs=2e-6)


def test_the_fit_maximises_the_public_likelihood():
    frame = people(shift=0.8)
    ours = fit(frame, model="Mtb")
    x, y = np.column_stack([frame.sex == "m", frame.age]), frame[LISTS].to_numpy()

    def log_odds(beta):
        return beta[None, :3] + (x @ beta[3:5])[:, None]

    with jax.enable_x64(True):
        loss = jax.jit(
            jax.value_and_grad(lambda b: -likelihoods.huggins(y, log_odds(b), b[5]).sum())
        )
        best = minimize(loss, np.zeros(6), jac=True, tol=1e-9)
    assert ours.coefficients.columns["estimate"] == pytest.approx(best.x, abs=1e-5)
    assert ours.log_likelihood == pytest.approx(-best.fun, abs=1e-8)
    assert ours.size == pytest.approx(np.sum(1 / (1 - expit(-log_odds(best.x)).prod(1))), rel=1e-5)


def test_the_histories_with_a_capture_have_all_the_probability():
    every = np.indices((2,) * 4).reshape(4, -1).T
    with jax.enable_x64(True):
        chances = np.exp(likelihoods.huggins(every, np.array([-30.0, -31, -29, -33]), 25.0))
    assert (chances[0], chances.sum()) == (0, pytest.approx(1, abs=1e-12))


def test_weights_and_the_order_of_rows_and_lists_change_nothing():
    frame = people()
    counted = frame.value_counts().reset_index(name="count")
    plain, other = fit(frame), fit(counted, lists=LISTS[::-1], weights="count")
    assert (other.size, other.se) == pytest.approx((plain.size, plain.se), rel=1e-8)
    assert sum(row.size for row in plain.strata("sex")) == pytest.approx(plain.size)


def test_own_slopes_for_a_factor_are_its_separate_fits():
    frame = people()
    rows = fit(frame, "~ sex", by_list="sex").strata("sex")
    for row, (_, part) in zip(rows, frame.groupby("sex"), strict=True):
        alone = jaxest.estimate(Profiles.from_matrix(part[LISTS].to_numpy(), 1), "log-linear")
        assert (row.size, row.se) == pytest.approx((alone.size, alone.se), rel=1e-6)


@pytest.mark.slow
def test_the_bootstrap_agrees_with_the_analytic_errors():
    analytic, drawn = (fit(people(), replicates=count) for count in (0, 1000))
    assert drawn.se == pytest.approx(analytic.se, rel=0.1)
    assert drawn.strata("sex")[0].se == pytest.approx(analytic.strata("sex")[0].se, rel=0.1)


def test_a_group_that_is_never_seen_twice_is_separation():
    frame = people()
    found = fit(frame[(frame.sex == "m") | (frame[LISTS].sum(axis=1) == 1)])
    assert found.status == "separation"
    assert "sex" in found.notes[0].message


def test_a_stratum_on_one_list_is_named():
    frame = people()
    frame["ward"] = np.where((frame.a == 1) & (frame.b + frame.c == 0) & (frame.index < 90), 1, 2)
    first, second = fit(frame).strata("ward")
    assert (first.status, second.status) == ("one-list", "ok")
    assert "list a" in first.notes[0].message


def test_a_response_to_capture_fails_the_model_without_one():
    assert fit(people(size=6000, shift=-1.5), model="M0").status == "poor-fit"


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"age": lambda f: f.age.mask(f.index == 4)}, {}, "'age' has 1 missing.*row 5"),
        ({"b": lambda f: f.b.mask(f.index == 4)}, {}, "'b' has 1 missing"),
        ({"b": lambda f: 2 * f.b}, {}, "'b' holds '2'"),
        ({"count": 3}, {}, "--weights count"),
        ({}, {"lists": ["a", "b"]}, "on none of the lists"),
        ({}, {"lists": ["a", "a"]}, "twice"),
        ({}, {"formula": "~ a"}, "'a' is a list"),
        ({}, {"formula": "age ~ sex"}, "lists are the response"),
        ({}, {"model": "chao"}, "model of lists"),
        ({}, {"by_list": "height"}, "height"),
    ],
)
def test_bad_input_is_named(change, options, message):
    with pytest.raises(InputError, match=message):
        fit(people().assign(**change), **options)


def test_the_command(tmp_path):
    people().assign(n=7).to_csv(path := tmp_path / "people.csv", index=False)
    flags = ["--lists", "a,b,c", "--strata", "sex", "--weights", "1", "--replicates", "0", "--json"]
    plot = ["--plot", str(tmp_path / "checks.png")]
    done = CliRunner().invoke(main, ["regress", str(path), "~ sex + age", *flags, *plot])
    assert done.exit_code == 0, done.output
    found = json.loads(done.stdout)
    assert (found[0] if isinstance(found, list) else found)["size"] == pytest.approx(
        fit(people()).size
    )
    assert (tmp_path / "checks.png").stat().st_size
