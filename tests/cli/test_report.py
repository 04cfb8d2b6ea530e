import pytest
from click.testing import CliRunner

from jaxest.cli import main

TABLE = "species,north,south\na,1,5\nb,1,1\nc,2,1\nd,1,1\ne,3,2\nf,2,0\n"


def report(*arguments):
    return CliRunner().invoke(main, ["report", *map(str, arguments)])


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text(TABLE)
    return path


def test_it_writes_the_page_of_the_chosen_sample(table):
    output = table.with_name("report.html")
    options = ["-m", "chao1", "--replicates", 0, "--sample", "south", "--occasions", 5]
    result = report(table, "--format", "matrix", "--output", output, *options)
    assert result.exit_code == 0, result.output
    page = output.read_text()
    assert "Sample <bdi>south" in page
    assert "Sample <bdi>north" not in page
    assert f">{5 + 4 / 5 * 9 / 2:.1f}<" in page
    assert "table.csv" in page
    assert "chose 1 of the 2 samples" in page
    assert {path.name for path in table.parent.iterdir()} == {"table.csv", "report.html"}


def test_it_never_writes_over_the_input(table):
    result = report(table, "--output", table)
    assert result.exit_code == 2
    assert "is the input" in result.stderr
    assert table.read_text() == TABLE


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--sample", "nort"], "Did you mean 'north'"),
        (["-m", "chao"], "Unknown method"),
        (["--level", 95], "level must"),
    ],
)
def test_bad_options_leave_an_old_report_alone(table, options, message):
    output = table.with_name("report.html")
    output.write_text("old")
    result = report(table, "--format", "matrix", "--output", output, *options)
    assert result.exit_code == 2
    assert message in result.stderr
    assert output.read_text() == "old"
