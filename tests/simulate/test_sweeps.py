import numpy as np
import pandas as pd
import pytest

import jaxest
from jaxest.simulate import Beta, Discrete, Gamma, Mixed, Setting, read_toml, sweep


def test_every_method_sees_the_same_data_sets():
    rows = sweep("wang-2", 500, ["chao1", "moment:order=1"], datasets=30, replicates=0).to_pandas()
    chao, moment = (part.reset_index() for _, part in rows.groupby("method"))
    assert chao.dataset.tolist() == list(range(30))
    assert chao.observed.tolist() == moment.observed.tolist()
    np.testing.assert_allclose(chao.estimate, moment.estimate, rtol=1e-12)
    assert chao.estimate.nunique() == 30


def test_a_row_depends_on_nothing_else_in_the_sweep_nor_on_chunks():
    def rows(*design, **options):
        return sweep(*design, replicates=100, **options).to_pandas()

    alone = rows("wang-2", 500, "chao1", datasets=3, chunk_size=37)
    among = rows(["wang-1", "wang-2"], [300, 500], "chao1", datasets=27)
    chosen = among.query("setting == 'wang-2' and size == 500 and dataset < 3")
    pd.testing.assert_frame_equal(alone, chosen.reset_index(drop=True), check_exact=True)
    assert set(rows("wang-2", 500, "chao1", datasets=3, seed=1).estimate).isdisjoint(alone.estimate)


def test_the_summary_is_that_of_the_rows_and_counts_failures():
    results = sweep("wang-3", 30, "chao1", datasets=60, replicates=0)
    (summary,), rows = results.summary, results.to_pandas()
    ok = rows[rows.status == "ok"]
    assert 0 < summary["failed"] == 60 - len(ok) < summary["datasets"] == 60
    assert summary["median"] == rows.estimate.median()
    assert summary["coverage"] == ((ok.lower <= 30) & (ok.upper >= 30)).sum() / 60
    assert "wang-3" in repr(results)


def test_chao_is_unbiased_and_covers_where_classes_are_alike():
    (row,) = sweep("kuhnert-1", 10**9, "chao1", datasets=400, replicates=0, level=0.8).summary
    assert abs(row["bias"]) < 4 * row["bias_se"]
    assert row["coverage"] == pytest.approx(0.8, abs=4 * 0.02)
    assert row["lower_coverage"] == pytest.approx(0.8, abs=4 * 0.02)


def test_populations_that_nobody_sees_and_unsuited_methods_give_statuses():
    unseen = [Setting("NA", Discrete([0])), Setting("007", Discrete([(0, 0)]))]
    results = sweep([*unseen, "wang-1"], 50, "lincoln-petersen", datasets=2, replicates=0)
    assert [row["failed"] for row in results.summary] == [2, 2, 2]
    assert results.to_pandas().setting.unique().tolist() == ["NA", "007", "wang-1"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"settings": []}, "at least one setting"),
        ({"settings": ["wang", "wang-2"]}, "wang-2 is given 2 times"),
        ({"settings": Gamma(1, 1)}, "Unknown setting"),
        ({"settings": Setting("x", Gamma(1, 1), 5)}, "probability"),
        ({"sizes": [0]}, "size"),
        ({"sizes": "1000"}, "size"),
        ({"methods": "chao"}, "chao1"),
        ({"methods": [3]}, "method"),
        ({"datasets": 0}, "datasets"),
        ({"level": 95}, "level"),
        ({"client": "an address"}, "Client"),
    ],
)
def test_a_bad_sweep_is_refused_before_it_makes_a_folder(change, cause, tmp_path):
    options = {"settings": "wang-1", "sizes": 100, "methods": "chao1", **change}
    with pytest.raises(jaxest.InputError, match=cause):
        sweep(**options, output=tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_toml_gives_the_arguments_of_sweep(tmp_path):
    (tmp_path / "a.toml").write_text("""
        sizes = [1e3]
        output = "out"
        [[settings]]
        name = "traps"
        occasions = [5, 8]
        distribution.family = "mixed"
        distribution.components = [
            {family = "beta", a = 1, b = 9}, {family = "discrete", support = [0.5]}
        ]
    """)
    assert read_toml(tmp_path / "a.toml") == {
        "sizes": [1000],
        "output": tmp_path / "out",
        "settings": [Setting("traps", Mixed([Beta(1, 9), Discrete([0.5])]), (5, 8))],
    }


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (b"sizes = [1,\nseed 3", "line 2"),
        (b"\xff\xfe", "decode"),
        (b"size = 3", "Did you mean 'sizes'"),
        (b"output = 3", "output must be"),
        (b"[[settings]]\nname = 'x'", "Setting needs distribution"),
        (b"[[settings]]\nname = 'x'\ndistribution = 'gamma'", "A distribution is a table"),
        (b"[[settings]]\ndistribution = {family = 'gama'}", "Did you mean 'gamma'"),
        (b"[[settings]]\ndistribution = {family = 'gamma', shape = 1}", "Gamma needs mean"),
        (b"[[settings]]\ndistribution = {family = 'gamma', shape = 1, scale = 2}", "'scale'"),
        (b"[[settings]]\ndistribution = {family = 'beta', a = 1, b = -2}", "b must be"),
        (b"[[settings]]\ndistribution = {family = 'mixed', components = 2}", "list of distr"),
        (b"[[settings]]\nname = 'x'\nseed = 1", "key of Setting 'seed'"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(text, cause, tmp_path):
    (tmp_path / "a.toml").write_bytes(text)
    with pytest.raises(jaxest.InputError, match=f"a.toml: .*{cause}"):
        read_toml(tmp_path / "a.toml")
