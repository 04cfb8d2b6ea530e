import shutil
from pathlib import Path

import jax
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

import jaxest
from jaxest.cli import main
from jaxest.simulate import Analysis, Custom, Lists, Setting, load, sweep

FIRST = {"settings": ["wang-2"], "sizes": [500], "methods": ["chao1"], "datasets": 30}
MORE = {"settings": ["wang-7"], "sizes": [80], "methods": ["moment"], "datasets": 55}
WHOLE = {key: 55 if key == "datasets" else FIRST[key] + MORE[key] for key in FIRST}


def run(design, folder=None, **options):
    return sweep(**design, output=folder, **{"replicates": 0, **options})


def parts(folder):
    return {path.name: path.read_bytes() for path in folder.glob("parts/*")}


@pytest.mark.parametrize(
    "order", [[list(MORE)], [[key] for key in MORE], [[key] for key in MORE][::-1]]
)
def test_it_computes_each_row_once_and_ends_as_one_sweep_would(order, tmp_path):
    run(FIRST, tmp_path)
    for keys in order:
        before = parts(tmp_path)
        run(FIRST | {key: MORE[key] for key in keys}, tmp_path, extend=True)
        assert before.items() < parts(tmp_path).items()
    expected = run(WHOLE).to_pandas()
    pd.testing.assert_frame_equal(load(tmp_path).to_pandas(), expected)
    assert sum(text.count(b"\n") - 2 for text in parts(tmp_path).values()) == len(expected)
    for design, extend in ((WHOLE, False), (FIRST, True)):
        assert len(run(design, tmp_path, extend=extend, progress=pytest.fail)) == 8


@pytest.mark.parametrize("written", range(5))
def test_a_stop_at_any_write_loses_nothing(written, tmp_path, monkeypatch):
    run(FIRST, tmp_path)
    before, left = parts(tmp_path), iter(range(written))

    def sync(_):
        if next(left, None) is None:
            raise KeyboardInterrupt

    monkeypatch.setattr("os.fsync", sync)
    with pytest.raises(KeyboardInterrupt):
        run(FIRST | {"datasets": 55}, tmp_path, extend=True)
    monkeypatch.undo()
    assert before.items() <= parts(tmp_path).items()
    assert (
        run(FIRST | {"datasets": 55}, tmp_path, extend=True).summary
        == run(FIRST | {"datasets": 55}).summary
    )


@pytest.mark.parametrize("version", [1, 2])
def test_an_earlier_version_grows_and_keeps_its_rows(version, tmp_path):
    stored = Path(__file__).with_name(f"version_{version}")
    if version == 2 and jax.__version_info__ < (0, 12):
        pytest.skip("It holds a hash of JAX 0.12's code.")
    folder, old = shutil.copytree(stored, tmp_path / "old"), load(stored).to_pandas()
    chao = jaxest.methods.custom(lambda f, observed: f[0] ** 2 / (2 * f[1]), 2, "my-chao")
    more = {"settings": [], "sizes": [], "methods": ["moment", *[chao] * (version == 2)]}
    rows = run(more, folder, datasets=4, extend=True).to_pandas()
    assert parts(stored).items() < parts(folder).items()
    kept = rows[(rows.method != "moment") & (rows.dataset < 3)].reset_index(drop=True)
    pd.testing.assert_frame_equal(kept[old.columns], old)
    assert (rows.groupby(["setting", "dataset"])["observed"].nunique() == 1).all()
    assert pd.read_csv(folder / "results.csv").truth.tolist() == [500] * len(rows)


def test_an_unfinished_folder_of_version_3_grows(tmp_path):
    stored = Path(__file__).with_name("version_3")
    folder = shutil.copytree(stored, tmp_path / "old")
    results = run({"settings": [], "sizes": [], "methods": []}, folder, datasets=1005, extend=True)
    assert parts(stored).items() < parts(folder).items()
    observed = results.to_pandas().observed
    assert [results.data("wang-4", 500, k).observed for k in (0, 1001, 1004)] == observed[
        [0, 1001, 1004]
    ].tolist()


def test_an_unfinished_extension_of_version_5_resumes(tmp_path):
    stored = Path(__file__).with_name("version_5")
    folder = shutil.copytree(stored, tmp_path / "old")
    results = run({"settings": [], "sizes": [], "methods": []}, folder, datasets=1, extend=True)
    assert parts(stored).items() < parts(folder).items()
    assert [(row["setting"], row["datasets"]) for row in results] == [("wang-4", 3), ("lists", 3)]


def test_an_unfinished_extension_can_be_given_up(tmp_path):
    folder = shutil.copytree(Path(__file__).with_name("version_5"), tmp_path / "old")
    with pytest.raises(jaxest.InputError, match="--undo"):
        load(folder).to_pandas()
    codes = [
        CliRunner().invoke(main, ["sweep", "--undo", "-o", str(folder)]).exit_code for _ in range(2)
    ]
    assert codes == [0, 2]
    assert load(folder).to_pandas().dataset.tolist() == [0, 1]
    assert list(parts(folder)) == ["0-0-0-0.csv"]
    assert len(pd.read_csv(folder / "results.csv")) == 2


def test_what_cannot_be_added_is_refused_and_leaves_the_folder(tmp_path):
    def own(shape):
        return FIRST | {"settings": Setting("own", Custom(stats.gamma(shape)))}

    run(own(2), tmp_path)
    before = (tmp_path / "sweep.json").read_bytes()
    for design, options, cause in [
        (own(2) | {"sizes": 9}, {}, "differs in sizes.*--extend"),
        (own(3), {"extend": True}, "differs in settings"),
        (own(2), {"extend": True, "seed": 1}, "differs in seed"),
        (own(2) | {"methods": Analysis("a", lambda *_: 1 / 0)}, {"extend": True}, "ZeroDivision"),
        (FIRST, {"extend": True}, "setting own. Give it again"),
        (own(2), {"extend": True, "targets": "hill:q=1"}, "No method estimates"),
    ]:
        with pytest.raises(jaxest.InputError, match=cause):
            run(design, tmp_path, **options)
    assert (tmp_path / "sweep.json").read_bytes() == before


def test_the_command_takes_the_rest_from_the_folder(tmp_path):
    run(FIRST | {"settings": Setting("two", Lists([0.3, 0.4]))}, tmp_path, seed=3, level=0.9)
    done = CliRunner().invoke(main, ["sweep", "--extend", "--sizes", "70", "-o", str(tmp_path)])
    assert done.exit_code == 0
    assert [(row["size"], row["datasets"]) for row in load(tmp_path)] == [(500, 30), (70, 30)]


def test_an_outlier_comes_back_with_its_note(tmp_path):
    rows = run(FIRST | {"methods": "moment", "datasets": 100}, tmp_path).to_pandas()
    worst = rows[rows.status == "ok"].nlargest(1, "se").iloc[0]
    fit = jaxest.estimate(load(tmp_path).data("wang-2", 500, worst.dataset), "moment", replicates=0)
    assert (fit.size, [note.code for note in fit.notes]) == (worst.estimate, worst.notes.split())
    assert (
        f"imprecise:{rows.notes.str.contains('imprecise').sum()}"
        in load(tmp_path)[0]["note_counts"]
    )
    assert len(repr(load(tmp_path)).splitlines()) == 2
    for arguments, cause in [(("wang-1", 500, 0), "Unknown"), (("wang-2", 500, 100), "number")]:
        with pytest.raises(jaxest.InputError, match=cause):
            load(tmp_path).data(*arguments)
