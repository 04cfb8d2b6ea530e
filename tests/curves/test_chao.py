"""peers.json here has the output of iNEXT 3.0.1 and vegan 2.6-4 on the data set est."""

import json
from pathlib import Path

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose

import jaxest
from jaxest import Frequencies

EST = jaxest.datasets.load("est")
PEERS = json.loads(Path(__file__).with_name("peers.json").read_text())


def chao(data, **options):
    return jaxest.curve(data, **{"q": [0, 1, 2], "method": "chao", "replicates": 0, **options})


def by_order(result, name="value"):
    return result.columns[name].reshape(3, -1)


def test_est_equals_inext_by_effort_by_coverage_and_at_the_asymptote():
    efforts, coverages, *values = np.array(PEERS["by_size"]).T
    found = chao(EST, efforts=efforts)
    assert_allclose(by_order(found), values, rtol=1e-10)
    assert_allclose(by_order(found, "coverage")[0], coverages, atol=1e-10)
    coverages, efforts, *values = np.array(PEERS["by_coverage"]).T
    found = chao(EST, coverages=coverages)
    assert_allclose([by_order(found, "effort")[0], *by_order(found)], [efforts, *values], rtol=1e-9)
    assert_allclose(by_order(chao(EST, times=np.inf))[:, 0], PEERS["asymptotes"], rtol=1e-10)


def test_the_default_rarefies_as_vegan_does():
    efforts, values, errors = np.array(PEERS["rarefy"])[1:3].T
    found = jaxest.curve(EST, efforts=efforts, replicates=0).columns
    assert_allclose(found["value"], values, rtol=1e-10)
    assert_allclose((found["upper"] - values) / 1.96, errors, rtol=0.005)


@pytest.mark.parametrize("name", ["spider_girdled", "butterfly", "spader_abu", "spader_inci"])
def test_public_data_equal_inext(name):
    peer = json.loads(reference.path("curves.json").read_text())["iNEXT_vegan"][name]
    data = reference.from_file(name, occasions=peer["n"] if "inci" in name else None)
    sizes = peer["by_size"]["result"] if "result" in peer["by_size"] else peer["by_size"]
    for scale, key, rows in (
        ("efforts", "m", sizes),
        ("coverages", "SC", [each["result"] for each in peer["by_coverage"]]),
    ):
        expected = [[row[f"q{order}"] for row in rows] for order in range(3)]
        found = chao(data, **{scale: [row[key] for row in rows]})
        assert_allclose(by_order(found), expected, rtol=1e-6)


def test_the_entropy_keeps_its_digits_where_the_published_form_cancels():
    data = Frequencies({1: 1, 2: 40, 5: 10, 50: 1})
    n, k = data.individuals, np.arange(1, 2000)
    seen = sum(f * j / n * np.sum(1 / np.arange(j, n)) for j, f in data.to_dict().items())
    unseen = np.sum(((n - 1) / (n - 1 + 80)) ** k / (n - 1 + k)) / n
    assert by_order(chao(data, times=np.inf))[1, 0] == pytest.approx(
        np.exp(seen + unseen), rel=1e-11
    )


@pytest.mark.parametrize("occasions", [None, 30])
@pytest.mark.parametrize("spread", [0, 1.5])
def test_the_bands_hold_the_communitys_own_numbers(occasions, spread):
    rng = np.random.default_rng(0)
    weights = rng.lognormal(0, spread, 300)
    shares = weights / weights.sum()
    if occasions:
        chances = -np.expm1(-400 / occasions * shares)
        draws, shares = rng.binomial(occasions, chances, (200, 300)), chances / chances.sum()
    else:
        draws = rng.multinomial(400, shares, 200)
    samples = jaxest.Samples.from_matrix(draws, occasions=occasions)
    found = jaxest.curve(samples, q=(1, 2), times=np.inf).columns
    truths = np.tile([np.exp(-shares @ np.log(shares)), 1 / (shares @ shares)], 200)
    held = (found["lower"] <= truths) & (truths <= found["upper"])
    assert (held.reshape(-1, 2).mean(axis=0) >= 0.905).all()  # Three standard errors below 95%.
    simpson = {name: found[name][1::2] for name in ("value", "lower", "upper")}
    width = np.median(np.log(simpson["upper"] / simpson["lower"]))
    assert width < 1.3 * 2 * 1.96 * np.log(simpson["value"]).std()


def test_singletons_alone_leave_an_asymptote_unverified():
    assert [row.status for row in jaxest.profile(Frequencies([40]), q=1)] == ["ok", "unverified"]


def test_the_common_coverage_is_the_least_at_twice_the_effort():
    samples = {"est": EST, "traffic": jaxest.datasets.load("traffic")}
    doubled = chao(samples, times=2).columns["coverage"]
    found = chao(samples, coverages="common").columns
    assert_allclose(found["coverage"], doubled.min())
    assert found["times"].max() == pytest.approx(2)
    assert set(chao(samples, efforts="common").columns["effort"]) == {2 * 2028}
