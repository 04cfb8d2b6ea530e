"""The command that checks and times jobs on a card, with faults planted in its jobs."""

import json
import os
import subprocess
import sys
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

import numpy as np
import pytest

BENCHMARKS = Path(__file__).parents[1] / "benchmarks"
_spec = spec_from_file_location("agreement", BENCHMARKS / "_agreement.py")
agreement = module_from_spec(_spec)
_spec.loader.exec_module(agreement)

PLANTED = f"""
import dataclasses, os, signal, sys, time
from functools import partial
sys.path.insert(0, {str(BENCHMARKS)!r})
import accelerator
from _jobs import FORMULAS, JOBS, Job, jaxest

def work(fault):
    on_card = os.environ["JAXEST_PLAN"] == "accelerator"
    if on_card and fault == "hangs":
        time.sleep(3600)
    if on_card and fault == "dies":
        os.kill(os.getpid(), signal.SIGKILL)
    if on_card and fault == "raises":
        raise MemoryError("planted")
    found = jaxest.estimate(jaxest.datasets.load("traffic"), "chao1", replicates=0)
    is_wrong = on_card and fault == "wrong"
    return dataclasses.replace(found, upper=found.upper * (1 + 1e-6 * is_wrong))

def prepare(fault, size):
    return partial(work, fault)

if __name__ == "__main__":
    JOBS.clear()
    accelerator._CORES_A_JOB = 0.25  # So that jobs overlap, and are paused, on any machine.
    for fault in os.environ["FAULTS"].split():
        JOBS[fault] = Job(partial(prepare, fault), fault, 1, 1, FORMULAS)
    accelerator.main()
"""


@pytest.fixture
def run(tmp_path):
    script, output = tmp_path / "planted.py", tmp_path / "results" / "card.json"
    script.write_text(PLANTED)

    def run(faults, minutes=8):
        command = [sys.executable, script, "--minutes", str(minutes), "--output", output]
        done = subprocess.run(command, env=os.environ | {"FAULTS": faults}, capture_output=True)
        return done, {row["job"]: row for row in json.loads(output.read_text())}

    run.output = output
    return run


@pytest.mark.slow
def test_faults_are_recorded_and_a_second_run_does_only_what_is_missing(run):
    done, rows = run("wrong dies raises sound")
    assert done.returncode == 1
    assert [row["agrees"] for row in rows.values()] == [False, None, None, True]
    assert rows["wrong"]["largest_gap"] == pytest.approx(1e-6, rel=1e-3)
    assert "died" in rows["dies"]["error"]
    assert "MemoryError: planted" in rows["raises"]["error"]
    assert rows["sound"]["error"] is None
    assert all(rows["sound"][name] > 0 for name in ("first", "warm", "cpu_warm", "peak"))

    again = run("wrong sound new")[1]
    assert again["new"]["agrees"]
    assert {name: again[name] for name in rows} == rows

    run.output.write_text(json.dumps([rows["sound"] | {"device": "Another card"}]))
    done, kept = run("new")
    assert b"is of Another card" in done.stderr
    assert list(kept) == ["sound"]


@pytest.mark.slow
def test_a_job_that_hangs_is_stopped(run):
    rows = run("hangs", minutes=1)[1]
    assert rows["hangs"]["error"].startswith("It overran 30 s, in its first call on the accel")


def answers(numbers, status="ok", posterior=None):
    return agreement.Answers(np.array([numbers], float), [status], [posterior])


@pytest.mark.parametrize("wrong", [np.nan, np.inf, 0, -3, 3.001])
def test_a_wrong_number_of_any_kind_is_caught(wrong):
    right = answers([2, 1, 3, np.inf, np.nan])
    assert agreement.FITS.judge(right, right)["agrees"]
    assert not agreement.FITS.judge(answers([2, 1, wrong, np.inf, np.nan]), right)["agrees"]
    assert not agreement.FITS.judge(right._replace(statuses=["not-converged"]), right)["agrees"]


def test_chains_may_differ_by_monte_carlo_error_and_no_more():
    rng = np.random.default_rng(0)

    def posterior(shift):
        draws = np.sort(rng.lognormal(shift, 1, 8000))
        quantiles = np.quantile(draws, list(agreement.SHARES.values()))
        return answers([*quantiles, draws.std()], posterior=(draws, len(draws)))

    def verdicts(shift):
        return [agreement.CHAINS.judge(posterior(shift), posterior(0))["agrees"] for _ in range(50)]

    assert all(verdicts(0))
    assert not any(verdicts(0.2))


@pytest.mark.parametrize(
    ("field", "wrong"), [(0, np.nan), (1, 0), (2, np.inf), (2, 1e6), (3, -5), (4, np.nan)]
)
def test_an_absurd_limit_is_caught_even_if_the_chains_are_short(field, wrong):
    draws = np.sort(np.random.default_rng(0).lognormal(0, 1, 4000))
    numbers = [*np.quantile(draws, list(agreement.SHARES.values())), draws.std()]
    right = answers(numbers, posterior=(draws, 500))
    numbers[field] = wrong
    assert agreement.CHAINS.judge(right, right)["agrees"]
    assert not agreement.CHAINS.judge(answers(numbers, posterior=(draws, 500)), right)["agrees"]
