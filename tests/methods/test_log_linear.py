import json
from itertools import combinations, product

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

import jaxest
from jaxest import InputError, Profiles, datasets, estimate
from jaxest.methods import LogLinear

HEPATITIS = datasets.load("hepatitis")
PATTERNS = [pattern for pattern in product((0, 1), repeat=3) if any(pattern)]


def peers(package):
    return json.loads(reference.path("lists.json").read_text())[package]


def table(name):
    return jaxest.read(reference.path(f"data/{name}.csv"))[0]


# From closedp in Rcapture 1.4-4: the size, its error and the deviance.
@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, (388.483495, 21.552945, 24.356835)),
        ({"equal": True}, (388.788335, 21.591062, 25.388226)),
        ({"equal": True, "heterogeneity": "chao"}, (479.148810, 43.687174, 2.052463)),
        ({"heterogeneity": "poisson"}, (736.290067, 158.427411, 0.962719)),
        ({"heterogeneity": "darroch"}, (1313.474804, 516.542352, 0.962719)),
        ({"heterogeneity": "gamma"}, (2631.305560, 1556.392159, 0.962719)),
        ({"behaviour": True}, (383.128961, 38.959228, 25.360820)),
        ({"terms": [12, 23]}, (526.705882, 78.021745, 13.202620)),
    ],
)
def test_hepatitis_equals_rcapture(options, expected):
    fit = estimate(HEPATITIS, LogLinear(**options), interval="normal")
    assert (fit.size, fit.se, fit.details["deviance"]) == pytest.approx(expected, rel=1e-4)


def test_the_profile_interval_equals_rcaptures():
    fit = estimate(HEPATITIS, "log-linear")
    assert (fit.lower, fit.upper) == pytest.approx((350.311057, 435.411281), rel=1e-5)


@given(st.lists(st.integers(1, 10**6), min_size=7, max_size=7))
def test_models_with_a_closed_form_have_it(counts):
    n = dict(zip(PATTERNS, counts, strict=True))
    fit = estimate(Profiles(n, 1), "log-linear:terms=[12,23]", interval="normal")
    assert fit.unseen == pytest.approx(n[1, 0, 0] * n[0, 0, 1] / n[1, 0, 1], rel=1e-6, abs=1e-8)


def test_a_search_scores_each_model_as_scipy_does_and_takes_the_best():
    fit = estimate(HEPATITIS, "log-linear:select=aic", replicates=0)
    x, n = 1.0 * HEPATITIS.patterns, HEPATITIS.frequencies
    sizes = []
    for count in range(4):
        for pairs in combinations(combinations(range(3), 2), count):
            design = np.column_stack([np.ones(7), x, *(x[:, a] * x[:, b] for a, b in pairs)])
            beta = minimize(
                lambda beta, d=design: np.exp(d @ beta).sum() - n @ d @ beta,
                np.linalg.lstsq(design, np.log(n))[0],
                jac=lambda beta, d=design: d.T @ (np.exp(d @ beta) - n),
            ).x
            sizes.append(n.sum() + np.exp(beta[0]))
    models = fit.details["models"]
    assert sorted(row["size"] for row in models) == pytest.approx(sorted(sizes), rel=1e-4)
    assert fit.details["aic"] == pytest.approx(min(row["aic"] for row in models))


def test_the_bootstrap_of_a_search_chooses_again():
    data = Profiles({x: round(400 * 0.3 ** sum(x) * 0.7 ** (3 - sum(x))) for x in PATTERNS}, 1)
    chosen = estimate(data, "log-linear:select=aic", replicates=400)
    assert chosen.details["model"] == "[1,2,3]"
    fixed = estimate(data, "log-linear", replicates=400)
    assert chosen.size == pytest.approx(fixed.size)
    assert chosen.upper - chosen.lower > 1.5 * (fixed.upper - fixed.lower)


def test_terms_go_by_name_too():
    named = Profiles(HEPATITIS.to_dict(), 1, names=["serum", "hospital", "survey"])
    fit = estimate(named, "log-linear:terms=[serum:hospital]", interval="normal")
    assert fit.size == pytest.approx(416)
    with pytest.raises(InputError, match="hospital"):
        estimate(named, "log-linear:terms=[serum:hospitl]")


def test_a_model_with_no_estimate_is_named():
    sparse = Profiles({"100": 40, "010": 30, "001": 20, "110": 6}, 1)
    fit = estimate(sparse, "log-linear:terms=[12]")
    assert fit.status == "no-estimate"
    assert np.isnan(fit.size)
    models = estimate(sparse, "log-linear:select=aic", replicates=0).details["models"]
    # As checkident in SparseMSE 2.0.1 finds.
    assert {row["model"] for row in models if row["status"] == "ok"} == {
        "[1,2,3]",
        "[13,2]",
        "[23,1]",
        "[13,23]",
    }


@pytest.mark.parametrize("name", ["HIV", "kosovo"])
def test_every_model_of_four_lists_equals_rcapture(name):
    fit = estimate(table(name), "log-linear:select=bic", replicates=0)
    ours = {row["model"]: row for row in fit.details["models"]}
    theirs = peers("Rcapture")[name]["closedpMS"]["result"]
    assert fit.details["model"] == theirs["top10_by_BIC"][0]["model"]
    for row in theirs["top10_by_BIC"]:
        found = [ours[row["model"]][key] for key in ("size", "se", "deviance")]
        assert found == pytest.approx([row["abundance"], row["stderr"], row["deviance"]], rel=1e-3)


@pytest.mark.parametrize("name", ["UKdat_5", "Ned_5", "NewOrl_5", "Western"])
def test_stepwise_equals_sparsemse(name):
    fit = estimate(table(name), "log-linear:select=stepwise", interval="normal")
    theirs = peers("SparseMSE")[name]["stepwise_0.02"]["result"]
    assert fit.size == pytest.approx(theirs["estimate"], rel=1e-6)
    assert fit.details["deviance"] == pytest.approx(theirs["deviance"], abs=1e-4)
