import csv
import io
import json

import pytest
from click.testing import CliRunner

import jaxest
from jaxest.cli import main


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


def test_json_and_csv_have_the_rows_of_the_library():
    expected = jaxest.curve(jaxest.datasets.load("est"), times=[0.5, 2])
    rows = json.loads(run("curve", "est", "--times", "0.5,2", "--json").stdout)
    assert [row["value"] for row in rows] == [row.value for row in expected]
    rows = csv.DictReader(io.StringIO(run("curve", "est", "--times", "0.5,2", "--csv").stdout))
    assert [float(row["upper"]) for row in rows] == [row.upper for row in expected]
    assert "500 more" in run("effort", "est", "--more", 500).stdout


def test_preseq_has_the_columns_of_lc_extrap():
    lines = run("curve", "est", "--preseq", "--step", 2586, "--end", 8000).stdout.splitlines()
    assert lines[:3] == [
        "TOTAL_READS\tEXPECTED_DISTINCT\tLOWER_0.95CI\tUPPER_0.95CI",
        "0\t0\t0\t0",
        "2586.0\t1825.0\t1825.0\t1825.0",
    ]
    assert len(lines) == 5


def test_a_plot_is_solid_then_dashed(tmp_path):
    assert run("curve", "est", "--plot", tmp_path / "curve.png").exit_code == 0
    assert (tmp_path / "curve.png").read_bytes().startswith(b"\x89PNG")
    from matplotlib.figure import Figure

    lines = jaxest.plot.curve(jaxest.datasets.load("est"), ax=Figure().subplots()).lines
    observed, predicted = lines[:2]
    assert (observed.get_linestyle(), predicted.get_linestyle()) == ("-", "--")
    assert list(observed.get_xydata()[-1]) == list(predicted.get_xydata()[0]) == [2586, 1825]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["est", "--efforts", "10,000"], "thousands"),
        (["est", "--step", "10"], "--preseq"),
        (["rabbits", "--preseq"], "occasions"),
        (["est", "--plot", "curve.txt"], ".png"),
    ],
)
def test_bad_flags_exit_with_2(arguments, words):
    result = run("curve", *arguments)
    assert result.exit_code == 2
    assert words in result.stderr


def test_each_command_has_its_own_help():
    assert len({command.help for command in main.commands.values()}) == len(main.commands)
