"""Order statistics and summaries of replicates, against a full sort."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from jaxest.common import own_settings
from jaxest.resampling import limit_ranks, summarise_on_host
from jaxest.resampling._ranks import order_statistics
from jaxest.resampling._shelf import Shelf
from jaxest.resampling._summary import summarise_on_device

ODD = [np.nan, -np.nan, np.inf, -np.inf, 0.0, -0.0, -3.0, 5e-324, 1e308]
SHAPES = {
    "narrow": lambda rng, n: rng.normal(1e9, 1, n),
    "heavy": lambda rng, n: rng.standard_cauchy(n),
    "tied": lambda rng, n: 1.0 * rng.poisson(2, n),
    "ascending": lambda rng, n: np.sort(rng.lognormal(0, 9, n)),
    "constant": lambda rng, n: np.full(n, 7.0),
}


@given(
    st.sampled_from(list(SHAPES)),
    st.sampled_from([1, 100, 8193, 40_000, 300_001]),
    st.dictionaries(st.sampled_from(range(len(ODD))), st.sampled_from([0.001, 0.3, 1]), max_size=3),
    st.integers(0, 2**32),
)
def test_order_statistics_are_those_of_a_full_sort(shape, count, odd, seed):
    rng = np.random.default_rng(seed)
    values = np.array([SHAPES[shape](rng, count) for _ in range(2)])
    for kind, share in odd.items():
        values[rng.random(values.shape) < share] = ODD[kind]
    ranks = np.column_stack([rng.integers(count, size=(2, 5)), [0, count - 1]])
    expected = np.take_along_axis(np.sort(values, axis=1), ranks, axis=1)
    assert_array_equal(order_statistics(values, ranks), expected)


@pytest.mark.parametrize("count", [40, 20_000])
def test_the_host_and_the_device_give_one_summary(count):
    rng = np.random.default_rng(0)
    sizes, statuses = rng.lognormal(5, 1, (5, count)), np.zeros((5, count), np.int8)
    for row, (value, share) in enumerate(
        [(np.nan, 0.01), (np.nan, 0.1), (np.inf, 0.6), (np.nan, 1)]
    ):
        chosen = rng.random(count) < share
        sizes[row, chosen], statuses[row, chosen] = value, row + 1
    ranks = limit_ranks(count, 0.9)
    found = summarise_on_host(sizes, statuses, ranks)
    assert_array_equal(
        found.limits[4], np.quantile(sizes[4], [0.05, 0.95, 0.1], method="inverted_cdf")
    )
    assert_allclose(found.median[:3], np.nanmedian(sizes[:3], axis=1), rtol=1e-15)
    with own_settings():
        expected = summarise_on_device(None, sizes, statuses, np.int64(count), ranks)
    for own, other in zip(found[:-1], expected[:-1], strict=True):
        assert_allclose(own, other, rtol=1e-13)


def test_a_shelf_never_changes_a_row_that_it_has_given_out():
    shelf, rng = Shelf(lambda key: np.full(3, key), np.float64, 3, 8), np.random.default_rng(0)
    asked = [1.0 * rng.integers(40, size=size) for size in rng.integers(1, 30, 50)]
    for keys, (tables, rows) in zip(asked, [shelf.find(keys) for keys in asked], strict=True):
        assert_array_equal(tables[rows], np.repeat(keys[:, None], 3, axis=1))
