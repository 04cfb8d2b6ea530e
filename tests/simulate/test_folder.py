import errno
import json
import os
import shutil
import subprocess
import sys
from itertools import count
from pathlib import Path

import jax
import pandas as pd
import pytest
from scipy import stats

import jaxest
from jaxest.simulate import Custom, Gamma, Setting, load, sweep

DESIGN = {
    "settings": ["wang-2", "wang-7"],
    "sizes": 500,
    "methods": "chao1",
    "datasets": 60,
    "replicates": 0,
}
PARTS = 6
# These stand for users' folders: never write them again.
VERSION_1, VERSION_2, VERSION_3 = (Path(__file__).with_name(f"version_{n}") for n in (1, 2, 3))


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder): path.read_bytes() for path in files}


def resume(folder, **changes):
    """The number of parts that were left to do."""
    calls = []
    sweep(**{**DESIGN, **changes}, output=folder, progress=lambda *call: calls.append(call))
    assert calls == [(done + 1, len(calls)) for done in range(len(calls))]
    return len(calls)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    assert resume(folder) == PARTS
    return folder


@pytest.fixture
def copy(unbroken, tmp_path):
    return shutil.copytree(unbroken, tmp_path / "copy")


def test_the_files_open_in_pandas_and_hold_what_python_returns(unbroken):
    results, loaded = sweep(**DESIGN), load(unbroken)
    for name, table in {"results": loaded.to_pandas(), "summary": loaded.summary}.items():
        written = pd.read_csv(unbroken / f"{name}.csv")
        pd.testing.assert_frame_equal(written, pd.DataFrame(table), rtol=1e-12)
    assert (loaded.summary, loaded.design) == (results.summary, results.design)


def test_a_finished_sweep_computes_nothing(copy, unbroken):
    assert resume(copy) == 0
    assert contents(copy) == contents(unbroken)


def test_a_killed_sweep_resumes_to_the_same_bytes(unbroken, tmp_path):
    script = (
        "import sys, jaxest\n"
        "def wait(done, total):\n"
        "    if done == 2: print('stalled', flush=True); sys.stdin.read()\n"
        f"jaxest.simulate.sweep(**{DESIGN}, output=sys.argv[1], progress=wait)"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], **pipes) as process:
        assert process.stdout.readline().strip() == b"stalled"
        process.kill()
    with pytest.raises(jaxest.InputError, match="not finished"):
        load(tmp_path).to_pandas()
    assert resume(tmp_path) == PARTS - 2
    assert contents(tmp_path) == contents(unbroken)


@pytest.mark.parametrize("room", [0, 1, 4, PARTS + 1, PARTS + 2])
def test_a_sweep_resumes_after_the_disk_fills(room, unbroken, tmp_path, monkeypatch):
    written = count()

    def sync(descriptor):
        if next(written) >= room:
            os.ftruncate(descriptor, 10)
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", sync)
        with pytest.raises(jaxest.InputError, match=r"No space left.*resume"):
            resume(tmp_path)
    assert len(contents(tmp_path)) == room
    assert contents(tmp_path).items() <= contents(unbroken).items()
    resume(tmp_path)
    assert contents(tmp_path) == contents(unbroken)


def test_a_half_written_manifest_does_not_block_the_folder(tmp_path):
    (tmp_path / ".jaxest-0123.tmp").write_text('{"form')
    assert resume(tmp_path) == PARTS


@pytest.mark.parametrize(
    "damage",
    [
        lambda part: b"",
        lambda part: part.read_bytes()[:900],
        lambda part: part.read_bytes().replace(b",4", b",5", 1),
        lambda part: b"\xff" + part.read_bytes(),
        lambda part: part.with_name("1-0-0-0.csv").read_bytes(),
    ],
    ids=["empty", "cut", "one digit", "not text", "another part"],
)
def test_a_damaged_part_is_never_read_and_is_computed_again(damage, copy, unbroken):
    part = copy / "parts" / "0-0-0-0.csv"
    part.write_bytes(damage(part))
    with pytest.raises(jaxest.InputError, match=r"0-0-0-0\.csv is missing or damaged"):
        load(copy).to_pandas()
    assert resume(copy) == 1
    assert contents(copy) == contents(unbroken)


@pytest.mark.parametrize(
    "change",
    [
        {"settings": ["wang-2", Setting("wang-7", Gamma(1, 1))]},
        {"sizes": 501},
        {"methods": "moment"},
        {"datasets": 61},
        {"replicates": 10},
        {"level": 0.9},
        {"seed": 1},
    ],
    ids=lambda change: next(iter(change)),
)
def test_another_sweeps_folder_is_refused_and_untouched(change, copy, unbroken):
    with pytest.raises(jaxest.InputError, match=f"differs in {next(iter(change))}\\."):
        resume(copy, **change)
    assert contents(copy) == contents(unbroken)


def test_a_custom_distribution_is_known_again_by_its_quantiles(tmp_path):
    def own(shape):
        return resume(tmp_path, settings=Setting("own", Custom(stats.gamma(shape))), datasets=2)

    assert (own(2), own(2)) == (1, 0)
    with pytest.raises(jaxest.InputError, match="differs in settings"):
        own(2.001)


@pytest.mark.parametrize(
    ("name", "cause"), [("results.csv", "holds other files"), ("sweep.json", "not written by")]
)
def test_other_files_are_refused_and_untouched(name, cause, tmp_path):
    (tmp_path / name).write_text("[1]")
    with pytest.raises(jaxest.InputError, match=cause):
        resume(tmp_path)
    with pytest.raises(jaxest.InputError, match="as a folder"):
        resume(tmp_path / name)
    assert contents(tmp_path) == {Path(name): b"[1]"}


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda manifest: manifest.update(version=6), "version 6.*Upgrade"),
        (lambda manifest: manifest["design"].pop("seed"), "damaged"),
        (lambda manifest: manifest["design"].update(datasets="many"), "damaged"),
    ],
)
def test_a_newer_or_damaged_manifest_is_refused(edit, cause, copy):
    manifest = json.loads((copy / "sweep.json").read_text())
    edit(manifest)
    (copy / "sweep.json").write_text(json.dumps(manifest))
    before = contents(copy)
    for use in (load, resume):
        with pytest.raises(jaxest.InputError, match=cause):
            use(copy)
    assert contents(copy) == before


@pytest.mark.parametrize("folder", [VERSION_1, VERSION_2])
def test_a_finished_folder_of_an_earlier_version_opens_whole(folder):
    results = load(folder)
    pd.testing.assert_frame_equal(results.to_pandas(), pd.read_csv(folder / "results.csv"))
    summary = pd.read_csv(folder / "summary.csv")
    pd.testing.assert_frame_equal(pd.DataFrame(results.summary)[summary.columns], summary)


def test_a_folder_of_version_1_resumes(tmp_path):
    folder = shutil.copytree(VERSION_1, tmp_path / "old")
    (folder / "parts" / "1-0-0-0.csv").unlink()
    assert resume(folder, settings=["wang-4", "mao-p1-m10"], datasets=3) == 1


@pytest.mark.skipif(jax.__version_info__ < (0, 12), reason="It holds a hash of JAX 0.12's code.")
def test_a_folder_of_version_2_resumes(tmp_path):
    folder = shutil.copytree(VERSION_2, tmp_path / "old")
    (folder / "parts" / "1-0-0-0.csv").unlink()
    chao = jaxest.methods.custom(lambda f, observed: f[0] ** 2 / (2 * f[1]), 2, "my-chao")
    assert resume(folder, settings=["wang-4", "mao-p1-m10"], methods=chao, datasets=3) == 1


def test_an_unfinished_folder_of_version_3_resumes_and_keeps_its_parts(tmp_path):
    folder = shutil.copytree(VERSION_3, tmp_path / "old")
    assert resume(folder, settings="wang-4", datasets=1003) == 39
    assert contents(VERSION_3).items() <= contents(folder).items()
    assert load(folder).to_pandas()["dataset"].tolist() == list(range(1003))


def test_an_unfinished_folder_of_version_4_resumes_with_its_interval(tmp_path):
    stored, options = Path(__file__).with_name("version_4"), {"replicates": 50, "datasets": 27}
    folder = shutil.copytree(stored, tmp_path / "old")
    with pytest.raises(jaxest.InputError, match="differs in interval"):
        resume(folder, settings="wang-4", **options)
    assert resume(folder, settings="wang-4", interval="bca", **options) == 1
    assert contents(stored).items() <= contents(folder).items()
    assert set(load(folder).to_pandas()["interval"]) == {"bca"}
