"""Sweeps whose later data sets are drawn on the device, and whose tasks span several parts."""

import json
from functools import partial

import numpy as np
import pytest
from scipy import stats

from jaxest import Frequencies
from jaxest.runtime._compile import record_launches
from jaxest.simulate import Beta, Discrete, Gamma, LogNormal, Setting, _design, _sweep, load, sweep

DESIGN = {"settings": "wang-2", "sizes": 500, "methods": "chao1", "datasets": 1060, "replicates": 0}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("size", [300, 10**12])
@pytest.mark.parametrize(
    ("setting", "law"),
    [
        (Setting("gamma", Gamma(2, 1.5)), stats.nbinom(2, 2 / 3.5)),
        (Setting("beta", Beta(1, 4), occasions=12), stats.betabinom(12, 1, 4)),
    ],
    ids=["poisson", "binomial"],
)
def test_tables_from_the_device_have_the_multinomials_moments(setting, law, size):
    tables = setting._draw_many(size, 7, range(1000, 5000))
    drawn = np.array(
        [[size - table.observed, *(table[j] for j in range(1, 9))] for table in tables]
    )
    p = law.pmf(np.arange(9))
    deviates = (drawn - size * p) / np.sqrt(size * p)
    error = 5 / np.sqrt(len(drawn))
    np.testing.assert_allclose(deviates.mean(axis=0), 0, atol=error)
    expected = np.eye(9) - np.sqrt(np.outer(p, p))
    np.testing.assert_allclose(np.cov(deviates.T), expected, atol=2 * error)


@pytest.mark.slow
def test_the_classes_in_a_tail_are_drawn_too():
    tables = Setting("wild", LogNormal(0, 16))._draw_many(1000, 0, range(1000, 1500))
    vast = [table.frequencies[table.counts > 10**5].sum() for table in tables]
    expected = 1000 * stats.norm.sf(np.log(1e5) / 4)
    assert np.mean(vast) == pytest.approx(expected, abs=5 * np.sqrt(expected / len(vast)))


@pytest.mark.parametrize("plan", ["cpu", "accelerator"])
def test_more_data_sets_and_a_resumed_task_change_no_row(plan, tmp_path, monkeypatch):
    monkeypatch.setenv("JAXEST_PLAN", plan)
    with record_launches() as launches:
        whole = sweep(**DESIGN, output=tmp_path).to_pandas()
    assert "_tables" in {each.program.__name__ for each in launches}
    assert json.loads((tmp_path / "sweep.json").read_text())["design"]["first_on_device"] == 1000
    fewer = sweep(**{**DESIGN, "datasets": 1030}).to_pandas()
    assert fewer["observed"].tolist() == whole["observed"][:1030].tolist()
    np.testing.assert_allclose(fewer["estimate"], whole["estimate"][:1030], rtol=1e-13)
    before, calls = contents(tmp_path), []
    for first in (25, 1025):
        (tmp_path / "parts" / f"0-0-0-{first}.csv").unlink()
    sweep(**DESIGN, output=tmp_path, progress=lambda *call: calls.append(call))
    assert calls == [(1, 2), (2, 2)]
    assert contents(tmp_path) == before


def test_a_folder_that_drew_on_the_host_goes_on_doing_so(tmp_path, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr(_sweep, "Design", partial(_design.Design, first_on_device=10**7))
        sweep(**DESIGN, output=tmp_path)
    before = contents(tmp_path)
    assert "first_on_device" not in json.loads(before["sweep.json"])["design"]
    (tmp_path / "parts" / "0-0-0-1050.csv").unlink()
    sweep(**DESIGN, output=tmp_path)
    assert contents(tmp_path) == before
    # The release 0.1.0 drew these.
    assert load(tmp_path).to_pandas()["observed"][-3:].tolist() == [306, 310, 270]


def test_a_settings_own_way_to_draw_is_kept():
    class Fixed(Setting):
        def draw(self, size, seed=0):
            return Frequencies([5, 3, 1])

    rows = sweep(**{**DESIGN, "settings": Fixed("fixed", Discrete([1.0]))}).to_pandas()
    assert set(rows["observed"]) == {9}
