import csv
import io
import json
import socket
import sys

import pytest
from click.testing import CliRunner

import jaxest
from jaxest.cli import main

QUICK = "--settings wang-1,wang-2 --sizes 500,1e9 --datasets 5 --method chao1 --replicates 0"


def run(text, *more):
    args = ["sweep", *text.split(), *map(str, more)]
    return CliRunner().invoke(main, args, catch_exceptions=False)


def test_table_json_and_csv_show_what_python_returns(tmp_path):
    expected = jaxest.simulate.sweep(
        ["wang-1", "wang-2"], [500, 10**9], "chao1", datasets=5, replicates=0
    ).summary
    assert json.loads(run(QUICK, "--json").stdout) == expected
    done = run(QUICK, "--csv", "--output", tmp_path)
    assert done.stdout == (tmp_path / "summary.csv").read_text()
    assert "results.csv" in done.stderr
    rows = csv.DictReader(io.StringIO(done.stdout))
    assert [float(row["rmse"]) for row in rows] == [row["rmse"] for row in expected]
    head, *body = run(QUICK).stdout.splitlines()
    assert set(head.split()) <= set(expected[0])
    assert [line.split()[1] for line in body] == ["500", "1,000,000,000"] * 2


def test_json_stays_strict_when_nothing_can_be_estimated():
    done = run("--settings wang-1 --sizes 50 --datasets 2 -m lincoln-petersen --json")
    (row,) = json.loads(done.stdout, parse_constant=pytest.fail)
    assert (done.exit_code, row["median"], row["failed"]) == (0, None, 2)


def test_options_overrule_the_file_and_defaults_do_not(tmp_path):
    (tmp_path / "a.toml").write_text(
        'settings = "wang-1"\nsizes = [1e3]\nmethods = ["chao1"]\n'
        'datasets = 4\nreplicates = 0\nseed = 7\nlevel = 0.9\noutput = "out"'
    )
    assert run("--seed 0", tmp_path / "a.toml").exit_code == 0
    design = jaxest.simulate.load(tmp_path / "out").design
    assert [design[key] for key in ("sizes", "datasets", "level", "seed")] == [[1000], 4, 0.9, 0]
    again = run("", tmp_path / "a.toml")
    assert (again.exit_code, "differs in seed" in again.stderr) == (2, True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("--sizes 100", "needs --settings and --method"),
        ("no-such.toml", "Cannot read no-such.toml"),
        (f"{QUICK} --settings wang-13", "Unknown setting"),
        (f"{QUICK} --sizes 10.5", "whole number"),
        (f"{QUICK} --datasets 0", "datasets"),
        (f"{QUICK} --json --csv", "Choose one"),
    ],
)
def test_bad_input_exits_with_2_and_names_its_cause(text, cause):
    done = run(text)
    assert (done.exit_code, done.stdout) == (2, "")
    assert cause in done.stderr


@pytest.fixture
def dead_address():
    """A port that this test holds, and on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"tcp://127.0.0.1:{held.getsockname()[1]}"


def test_a_scheduler_that_does_not_answer(dead_address, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("jaxest.simulate._dask._CONNECT_SECONDS", 0.3)
    done = run(QUICK, "--scheduler", dead_address)
    assert (done.exit_code, "Cannot reach" in done.stderr) == (2, True)


def test_without_dask_the_extra_is_named(dead_address, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    done = run(QUICK, "--scheduler", dead_address)
    assert (done.exit_code, "jaxest[dask]" in done.stderr) == (2, True)


@pytest.mark.parametrize("size", ["9007199254740993", "9.007199254740993e15", "1e30"])
def test_a_size_that_a_float_cannot_hold_is_refused(size):
    done = CliRunner().invoke(main, f"sweep --settings kuhnert-1 -m chao1 --sizes {size}")
    assert done.exit_code == 2
    assert "2⁵³" in done.stderr or "9,007,199,254,740,992" in done.stderr
