"""The plan of launches: its settings, its widths, and the launches and memory of whole jobs."""

from functools import partial

import numpy as np
import pytest
from devices import launch_bytes
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import jaxest
from jaxest import Frequencies, InputError
from jaxest.runtime import _stragglers
from jaxest.runtime._compile import record_launches
from jaxest.runtime._plan import Plan, current_plan

TRAFFIC = jaxest.datasets.load("traffic")


def samples(count):
    rng = np.random.default_rng(0)
    return [Frequencies.from_counts(rng.poisson(rng.gamma(2, 0.7, 600))) for _ in range(count)]


def numbers(rows):
    return [[row.size, row.se, row.lower, row.upper, row.lower_limit] for row in rows]


@pytest.fixture
def accelerator(monkeypatch):
    monkeypatch.setenv("JAXEST_PLAN", "accelerator")


def test_the_plan_follows_the_backend_unless_it_is_named(monkeypatch):
    monkeypatch.delenv("JAXEST_PLAN", raising=False)
    assert current_plan() == Plan("cpu", 2**31)
    monkeypatch.setenv("JAXEST_PLAN", "Accelerator")
    monkeypatch.setenv("JAXEST_MEMORY", "1.5 GB")
    assert current_plan() == Plan("accelerator", 1_500_000_000)


@pytest.mark.parametrize(
    ("variable", "value"),
    [("JAXEST_PLAN", "gpu"), ("JAXEST_MEMORY", "8"), ("JAXEST_MEMORY", "lots")],
)
def test_a_bad_setting_is_named(variable, value, monkeypatch):
    monkeypatch.setenv(variable, value)
    with pytest.raises(InputError, match=f"{variable}.*{value}"):
        jaxest.estimate(TRAFFIC, "chao1")


@given(
    st.sampled_from(["cpu", "accelerator"]),
    st.integers(1, 10**8),
    st.integers(8, 10**7),
    st.none() | st.integers(1, 2**20),
)
def test_a_width_keeps_to_the_budget_and_the_chunk_size(name, tables, bytes_each, chunk_size):
    plan = Plan(name, 2**28)
    width = plan.width(tables, on_cpu=512, bytes_each=bytes_each, chunk_size=chunk_size)
    assert 1 <= width <= (chunk_size or width)
    assert width * bytes_each <= plan.launch_memory


JOBS = {
    "chao1": (lambda: jaxest.table(samples(1000), "chao1", replicates=1000), 40),
    "moment": (
        lambda: jaxest.simulate.sweep("wang-1", 2000, "moment", datasets=100, replicates=1000),
        4,
    ),
    "ensemble": (lambda: jaxest.table(samples(1000), "ensemble"), 4),
}


def assert_few_launches_within_the_budget(launches, most):
    assert 0 < len(launches) <= most
    assert max(map(launch_bytes, launches)) <= current_plan().launch_memory


@pytest.mark.parametrize("method", JOBS)
@pytest.mark.slow
def test_a_large_job_takes_few_launches(method, accelerator):
    job, most = JOBS[method]
    with record_launches() as launches:
        job()
    assert_few_launches_within_the_budget(launches, most)


@pytest.mark.parametrize(
    ("method", "count", "replicates", "most"), [("mle", 1, 2048, 4), ("npmle", 256, 0, 2)]
)
@pytest.mark.slow
def test_fits_in_lockstep_agree_with_fits_in_turn(method, count, replicates, most, monkeypatch):
    monkeypatch.setattr(_stragglers, "_LEAST_WIDTH", 256)
    data = [TRAFFIC] if count == 1 else samples(count)
    job = partial(jaxest.table, data, method, replicates=replicates, keep_replicates=True)
    on_cpu = job()
    monkeypatch.setenv("JAXEST_PLAN", "accelerator")
    with record_launches() as launches:
        rows = job()
    assert_few_launches_within_the_budget(launches, most)
    # The slowest mixtures finish in a later launch. No fit of `mle` is slow enough for that.
    assert any("slow" in launch.program.__name__ for launch in launches) == (method == "npmle")
    assert [row.status for row in rows] == [row.status for row in on_cpu]
    assert_allclose([row.size for row in rows], [row.size for row in on_cpu], rtol=1e-5)
    assert_allclose(rows[0].replicates, on_cpu[0].replicates, rtol=1e-3)


def test_a_small_budget_takes_more_launches_for_the_same_answers(accelerator, monkeypatch):
    job = partial(jaxest.table, samples(7), "chao1", replicates=3000)
    expected = numbers(job())
    monkeypatch.setenv("JAXEST_MEMORY", "1MB")
    with record_launches() as launches:
        assert_allclose(numbers(job()), expected, rtol=1e-12)
    assert len(launches) > 20
    assert max(map(launch_bytes, launches)) <= current_plan().launch_memory


@pytest.mark.parametrize("plan", ["cpu", "accelerator"])
def test_chunk_size_limits_every_launch_and_changes_no_replicate(plan, monkeypatch):
    job = partial(jaxest.table, samples(9), "chao1", replicates=50, keep_replicates=True)
    expected = job()
    monkeypatch.setenv("JAXEST_PLAN", plan)
    with record_launches() as launches:
        rows = job(chunk_size=4)
    assert_array_equal([row.replicates for row in rows], [row.replicates for row in expected])
    assert len(launches) >= 9 / 4 + 9 * 50 / 4


@pytest.mark.parametrize("method", ["ensemble"])
@pytest.mark.slow
def test_chunk_size_limits_the_samples_of_a_launch(method):
    expected = numbers(jaxest.table(samples(3), method))
    with record_launches() as launches:
        assert_allclose(numbers(jaxest.table(samples(3), method, chunk_size=1)), expected)
    assert [each.program.__name__ for each in launches].count("totals") == 3
