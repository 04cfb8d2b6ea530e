"""A command that its machine fails, or that is interrupted, ends in a line or none."""

import os
import signal
import subprocess
import sys

import pytest
from click.testing import CliRunner

from jaxest.cli import main

posix = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs Linux's devices")
COUNTS = "species,count\noak,1\nelm,1\nash,4\n"


def shell(redirection):
    command = f'"$0" -m jaxest histogram - {redirection}'
    return subprocess.run(
        ["sh", "-c", command, sys.executable], input=COUNTS, capture_output=True, text=True
    )


@posix
@pytest.mark.parametrize(
    ("redirection", "words"),
    [(">/dev/full", "No space left"), ("-o /dev/full", "No space left"), (">&-", "is closed")],
)
def test_an_output_that_cannot_be_written(redirection, words):
    done = shell(redirection)
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert words in done.stderr.splitlines()[-1]


@posix
@pytest.mark.parametrize("redirection", ["2>&-", "2>/dev/full"])
def test_the_result_is_written_without_standard_error(redirection):
    done = shell(redirection)
    assert (done.returncode, done.stdout) == (0, "sample,count,frequency\nstdin,1,2\nstdin,4,1\n")


@posix
def test_ctrl_c_is_left_to_the_system_which_does_not_wait_for_xla(tmp_path):
    (path := tmp_path / "counts.csv").write_text(COUNTS)
    # A job in the background inherits a Ctrl-C that is ignored.
    start = "import runpy, signal; signal.signal(2, signal.default_int_handler); "
    words = ["-c", f"{start}runpy.run_module('jaxest', run_name='__main__')", "estimate", path]
    with subprocess.Popen([sys.executable, *words, "--no-cache"], stderr=subprocess.PIPE) as child:
        child.stderr.readline()
        child.send_signal(signal.SIGINT)
        assert (child.wait(), child.stderr.read()) == (-signal.SIGINT, b"")


@pytest.mark.parametrize("error", [MemoryError(), RuntimeError("RESOURCE_EXHAUSTED: 8 GB")])
def test_memory_that_runs_out(error, monkeypatch):
    def fail(_):
        raise error

    monkeypatch.setattr("jaxest.io.histogram_rows", fail)
    done = CliRunner().invoke(main, ["histogram", "-"], COUNTS)
    assert (done.exit_code, done.stderr.splitlines()[-1][:21]) == (2, "Error: Memory ran out")


def test_a_matrix_that_declares_far_more_samples_than_it_has_entries():
    text = "%%MatrixMarket matrix coordinate integer general\n5 9000000 2\n1 1 1\n2 2 2\n"
    done = CliRunner().invoke(main, ["histogram", "-"], text)
    assert (done.exit_code, "9,000,000 samples" in done.stderr) == (2, True)


def test_a_repeated_flag_is_never_silent():
    def run(*flags):
        return CliRunner().invoke(main, ["estimate", "-", "-m", "chao1", *flags], COUNTS)

    assert "--tail takes one value" in run("--tail", "3", "--tail", "4").stderr
    done = run("--replicates", "9", "--replicates", "0", "--format", "counts", "--format", "counts")
    assert (done.exit_code, done.stderr.count("The last is used")) == (0, 1)


def test_each_command_has_its_own_help():
    assert len({command.help for command in main.commands.values()}) == len(main.commands)
