"""Sharing work among threads."""

import threading
import time

import pytest

import jaxest
from jaxest.common import in_threads, is_sharing
from jaxest.runtime._compile import record_launches


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_threads_keep_the_order_pass_on_errors_and_stop(threads):
    begun, ended, found = [], [], []

    def work(item):
        begun.append(item)
        time.sleep(0.001 * (item % 3))
        total = sum(in_threads(abs, [item, -item], 2))
        ended.append(item)
        return total // (item != 50)

    with pytest.raises(ZeroDivisionError):
        found.extend(in_threads(work, range(10**9), threads))
    assert found == list(range(0, 100, 2))
    assert sorted(begun) == sorted(ended) == sorted(set(begun))
    assert len(begun) <= 51 + 4 * threads
    assert not is_sharing()


def test_the_caller_does_the_work_of_helpers_that_are_busy():
    is_busy, is_free = threading.Barrier(3), threading.Event()

    def hold(_):
        is_busy.wait(30)
        is_free.wait(30)

    other = threading.Thread(target=lambda: list(in_threads(hold, "ab", 2)))
    other.start()
    is_busy.wait(30)
    try:
        workers = set(in_threads(lambda _: threading.current_thread(), range(20), 2))
    finally:
        is_free.set()
        other.join()
    assert workers == {threading.current_thread()}


def test_a_small_bootstrap_is_one_launch_that_no_thread_shares():
    with record_launches() as launches:
        jaxest.estimate(jaxest.datasets.load("est"), "bagged-moment", replicates=20_000)
    (launch,) = launches
    assert 'outer_dimension_partitions":["' not in launch.executable.as_text()
