import csv
import io
import json
import os
import stat
import subprocess
import sys
from importlib import metadata

import pytest
from click.testing import CliRunner

import jaxest
from jaxest.cli import main

QUICK = ("--method", "chao1", "--replicates", "0")


def run(*args, stdin=None):
    return CliRunner().invoke(main, [str(arg) for arg in args], input=stdin, catch_exceptions=False)


def strict_json(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.fixture
def histogram(tmp_path):
    path = tmp_path / "my.csv"
    path.write_text("count,frequency\n1,32\n2,16\n3,6\n4,1\n")
    return path


def test_the_main_job_prints_the_answer_and_says_what_it_is():
    done = run("estimate", "est")
    assert done.exit_code == 0
    assert all(text in done.stdout for text in ("1,825", "7,023.8", "95% interval", "lower limit"))
    assert "classic" in done.stdout
    assert all(name in done.stdout for name in ("moment", "chao1", "bagged-moment", "ensemble"))
    assert "bootstrap" in done.stdout
    assert done.stderr.count("lower-bound:") == 1


def test_json_holds_what_the_library_returns(histogram):
    done = run("estimate", histogram, "-m", "moment", "--seed", 3, "--level", 0.9, "--json")
    expected = jaxest.estimate(jaxest.read(histogram), "moment", seed=3, level=0.9)
    assert strict_json(done.stdout) == [expected.to_dict()]
    assert "histogram" in done.stderr


def test_json_spells_what_is_not_finite_as_null():
    (row,) = strict_json(
        run("estimate", "-", "-m", "chao1", "--json", stdin="1 50000\n2 1\n").stdout
    )
    assert (row["size"], row["upper"]) == (50001 + 50000**2 / 2, None)
    assert "replicates" not in row


def test_csv_keeps_every_digit_and_no_name_becomes_a_formula(tmp_path):
    path = tmp_path / "=1+1.txt"
    path.write_text("count frequency\n1 10\n2 3\n")
    (row,) = csv.DictReader(io.StringIO(run("estimate", path, *QUICK, "--csv").stdout))
    assert float(row["size"]) == pytest.approx(13 + 100 / 6, rel=1e-15)
    assert (row["sample"], row["interval"]) == ("'=1+1", "log-unseen")


def test_a_bad_status_exits_with_1_only_if_strict():
    arguments = "estimate", "-", "--format", "counts", *QUICK
    assert run(*arguments, stdin="40\n75\n300\n").exit_code == 0
    done = run(*arguments, "--strict", stdin="40\n75\n300\n")
    assert done.exit_code == 1
    assert "no-singletons" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["missing.csv"], "missing.csv"),
        (["trafic"], "traffic"),
        (["est", "-m", "chao"], "chao1"),
        (["est", "-m", "moment:order=0"], "order"),
        (["est", "--level", "95"], "0.95"),
        (["est", "--replicates", "-1"], "replicates"),
        (["est", "--replicates", "1000000000000"], "100,000,000"),
        (["est", "--json", "--csv"], "--json"),
        (["est", "--occasions", "5"], "bundled"),
        (["est", "--occasions", "five"], "whole number"),
        (["est", "--output", "no/such/folder.csv"], "does not exist"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cause(arguments, cause):
    done = run("estimate", *arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    assert cause in done.stderr


def test_output_takes_its_style_from_the_name_and_spares_the_input(histogram):
    before, link = histogram.read_text(), histogram.with_name("link.csv")
    link.symlink_to(histogram)
    assert run("estimate", histogram, *QUICK, "--output", link).exit_code == 2
    assert histogram.read_text() == before
    output = histogram.with_name("out.json")
    assert run("estimate", histogram, *QUICK, "--output", output).stdout == ""
    assert strict_json(output.read_text())[0]["size"] == 87


def test_the_lists_name_every_method_and_data_set():
    for command, names in (
        ("methods", jaxest.methods.names()),
        ("datasets", jaxest.datasets.names()),
    ):
        assert [row["name"] for row in strict_json(run(command, "--json").stdout)] == list(names)
        assert all(name in run(command).stdout for name in names)
    assert "min_count" in run("methods", "moment").stdout
    assert "Simar" in run("datasets", "traffic").stdout


def run_with_cache(folder):
    environment = {**os.environ, "JAXEST_CACHE_DIR": str(folder), "JAXEST_NO_CACHE": ""}
    command = [sys.executable, "-m", "jaxest", "estimate", "cholera", *QUICK, "--json"]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True)


def test_the_cache_is_private_is_reused_and_survives_damage(tmp_path):
    folder = tmp_path / "cache"
    first = run_with_cache(folder).stdout
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700
    stamps = {path: path.stat().st_mtime_ns for path in folder.iterdir()}
    assert stamps
    assert run_with_cache(folder).stdout == first
    assert {path: path.stat().st_mtime_ns for path in folder.iterdir()} == stamps
    for path in stamps:
        path.write_bytes(path.read_bytes()[:100])
    assert run_with_cache(folder).stdout == first


def test_a_cache_that_others_can_write_to_is_not_used(tmp_path):
    tmp_path.chmod(0o777)
    assert "mode 700" in run_with_cache(tmp_path).stderr
    assert not list(tmp_path.iterdir())


def test_a_missing_extra_gets_a_command_that_needs_no_checkout(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    message = run("report", "est", "-o", tmp_path / "page.html").stderr
    command = message.partition("run: ")[2]
    assert sys.executable in command
    is_installed = any(metadata.distributions(name="jaxest"))  # Only then is the version known.
    assert ('"matplotlib>=' if is_installed else '"matplotlib') in command
    assert ".[" not in command


@pytest.mark.parametrize(
    "words", ["estimate -o k.xlsx", "curve -o k.parquet", "estimate -o k.html", "report -o k.pdf"]
)
def test_a_file_is_not_written_under_the_name_of_another_format(words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = run(*words.split(), "est")
    assert (done.exit_code, "End the name in" in done.stderr) == (2, True)
    assert not list(tmp_path.iterdir())


def test_a_tsv_file_has_tabs(tmp_path):
    run("estimate", "cholera", *QUICK, "-o", tmp_path / "k.tsv")
    (row,) = csv.DictReader((tmp_path / "k.tsv").read_text().splitlines(), delimiter="\t")
    assert float(row["size"]) == 87
