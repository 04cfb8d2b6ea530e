"""Inputs on which other tools fail their users, through the command."""

import gzip
import json
import tracemalloc

import pytest
from click.testing import CliRunner

from jaxest.cli import main

FEW = ("--replicates", "500")
BOUNDS = ("--method", "moment", "--method", "chao1", "--method", "bagged-moment", *FEW)


def histogram(frequencies):
    return "count,frequency\n" + "".join(f"{j},{f}\n" for j, f in frequencies.items())


def counts(text):
    return "\n".join(text.split()) + "\n"


def run(content, *args):
    return CliRunner().invoke(main, ["estimate", "-", *args], content, catch_exceptions=False)


def rows(content, *args):
    done = run(content, "--json", *args)
    assert done.exit_code == 0, done.stderr
    return json.loads(done.stdout, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def refusal(content, *args):
    done = run(content, *args)
    assert (done.exit_code, done.stdout) == (2, "")
    return done.stderr


@pytest.mark.parametrize(("text", "seen"), [("2 2 3 5 9 40", 6), ("40 75 300", 3)])
def test_no_singletons_is_not_certainty(text, seen):
    for row in rows(counts(text), *BOUNDS):
        assert (row["status"], row["size"], row["upper"]) == ("no-singletons", seen, None)
    assert "denoising" in run(counts(text), *BOUNDS).stderr


@pytest.mark.parametrize(
    ("frequencies", "code"),
    [
        ({1: 2, 2: 90, 3: 60, 4: 41}, "few-singletons"),
        ({2: 500, 4: 40}, "common-factor"),
        ({1: 800, 2: 60, 3: 4}, "low-coverage"),
    ],
)
def test_a_note_on_the_data_is_said_once(frequencies, code):
    done = run(histogram(frequencies), *BOUNDS)
    assert done.exit_code == 0
    assert done.stderr.count(f"{code}:") == 1


# test_every_method gives these tables to all the others, which are slow to compile.
@pytest.mark.parametrize("name", ["moment", "chao1", "chao1:bias_corrected=true", "ace", "ichao1"])
@pytest.mark.parametrize("frequencies", [{1: 12}, {1: 10, 3: 4, 4: 2}])
def test_no_doubletons_give_a_result_or_a_status(frequencies, name):
    (row,) = rows(histogram(frequencies), "--method", name, "--replicates", "0")
    assert row["lower"] >= row["observed"] == sum(frequencies.values())
    if row["status"] == "ok":
        assert row["size"] >= row["observed"]
    else:
        assert any(note.startswith(row["status"]) for note in row["notes"])


def test_one_doubleton_gives_a_bound_and_no_upper_limit():
    for row in rows(histogram({1: 50000, 2: 1}), *BOUNDS):
        assert (row["status"], row["upper"]) == ("ok", None)
        assert row["size"] == pytest.approx(50001 + 50000**2 / 2, rel=1e-12)
        assert row["details"]["lower_bound"]
        assert 50001 < row["lower_limit"] < row["size"]


@pytest.mark.parametrize("method", ["moment", "poisson"])
def test_solvers_converge_at_low_coverage(method):
    (row,) = rows(histogram({1: 800, 2: 60, 3: 4}), "--method", method, "--replicates", "0")
    assert row["status"] == "ok"
    # The table is close to one Poisson, so that all land near Chao's bound.
    assert row["size"] == pytest.approx(864 + 800**2 / 120, rel=0.2)


def test_nearly_saturated_is_an_answer():
    for row in rows(histogram({1: 100, 2: 300, 3: 350, 4: 200}), "--strict", *BOUNDS):
        assert row["size"] == pytest.approx(950 + 100**2 / 600, abs=1)
        assert all(note.startswith("lower-bound") for note in row["notes"])


def test_a_method_that_needs_more_says_what_and_names_one_that_applies():
    content = histogram({1: 20, 2: 7, 3: 2, 6: 1})
    needy, named = rows(content, "--method", "moment:order=2", "--method", "moment", *FEW)
    assert (needy["status"], named["status"]) == ("insufficient", "ok")
    assert "exactly 4 times" in needy["notes"][0]
    assert "Use moment," in needy["notes"][0]


def test_billions_of_classes_neither_overflow_nor_fill_memory():
    content = histogram({1: "7e9", 2: "4e9", 3: "3e9", 1000000: 1})
    for row in rows(content, *BOUNDS):
        assert row["observed"] == 14_000_000_001
        assert row["lower"] < 20_125_000_001 < row["upper"] < row["lower"] + 1e6
    tracemalloc.start()
    try:
        rows(content, *BOUNDS)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8e6  # One cell for each count would take that alone.


def test_proportions_are_refused_by_cell():
    assert "line 1, column 1: '0.5'" in refusal(counts("0.5 0.3 0.2"))


def test_a_count_above_the_occasions_is_refused_with_both_numbers():
    message = refusal(counts("1 80 2"), "--occasions", "5")
    assert "count of 80" in message
    assert "5 occasions" in message


@pytest.mark.parametrize(
    ("content", "kind"),
    [(gzip.compress(b"BAM\1" + bytes(50), mtime=0), "BAM"), (bytes(range(256)) * 4, "binary")],
    ids=["bam", "other"],
)
def test_a_binary_file_is_refused_by_kind(content, kind):
    assert kind in refusal(content)


def test_each_sample_gets_its_row_and_status():
    content = "class,a,b,c\nw,5,7,0\nx,3,0,0\ny,1,0,0\nz,1,0,0\n"
    found = rows(content, "--format", "matrix", "--rows", "classes", "--method", "chao1", *FEW)
    assert [(row["sample"], row["observed"], row["status"]) for row in found] == [
        ("a", 4, "no-doubletons"),
        ("b", 1, "no-singletons"),
        ("c", 0, "empty"),
    ]


def test_degenerate_replicates_are_counted_once_and_blame_nobody():
    done = run(counts("1 1 1 1 2 2 5"), "--strict", *BOUNDS)
    assert done.exit_code == 0
    assert done.stderr.count("degenerate-replicates:") == 1
    assert "of 500 replicates" in done.stderr
    assert "no fault in the data" in done.stderr


@pytest.mark.parametrize(
    ("method", "size", "formula"),
    [
        ("chao1", "11.0", "f1^2/(2 f2)."),
        ("chao1:bias_corrected=true", "9.0", "f1(f1-1)/(2(f2+1))."),
        ("chao1:small_sample=true", "10.7", "f1^2/(2 f2) (s-1)/s."),
    ],
)
def test_the_output_names_the_variant_of_chao1_and_its_interval(method, size, formula):
    text = run(counts("1 1 1 1 2 2 5"), "--method", method, "--replicates", "0").stdout
    assert f" {size} " in text
    assert formula in text
    assert "log-unseen" in text
