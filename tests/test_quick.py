"""Each library that jaxest builds on, once. CI also runs this on the oldest versions."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

import jaxest
from jaxest.cli import main

TRAFFIC = jaxest.datasets.load("traffic")
CHAO = 1621 + 1317**2 / (2 * 239)


@pytest.mark.parametrize("plan", ["cpu", "accelerator"])
def test_the_main_command(plan, monkeypatch):
    monkeypatch.setenv("JAXEST_PLAN", plan)
    done = CliRunner().invoke(main, "estimate traffic --json --strict", catch_exceptions=False)
    rows = {row["method"]: row for row in json.loads(done.stdout)}
    assert done.exit_code == 0
    assert rows["chao1"]["size"] == pytest.approx(CHAO)
    assert all(1621 < row["lower"] < row["size"] < row["upper"] for row in rows.values())


@pytest.mark.parametrize("method", ["mle"])
def test_two_terms_give_chaos_bound_but_for_the_discreteness_of_the_size(method):
    fit = jaxest.estimate(TRAFFIC, f"{method}:terms=2", replicates=0)
    assert fit.size == pytest.approx(CHAO, rel=0.005)


@pytest.mark.parametrize("method", ["npmle"])
def test_a_mixture_is_certified(method):
    fit = jaxest.estimate(TRAFFIC, method, replicates=0)
    assert fit.details["certificate"]["gap"] < 1e-3


@pytest.mark.parametrize("method", ["bayes"])
def test_the_chains_mix(method):
    fit = jaxest.estimate(TRAFFIC, method)
    assert fit.status == "ok"
    assert np.mean(fit.replicates > CHAO) > 0.9
