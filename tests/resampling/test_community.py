"""Samples from a community, against drawing each of its classes by NumPy."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from jaxest.resampling import Community, Groups, as_histograms, draw_sample, on_shared_counts

REPLICATES = 20_000


def community(rare, common, occasions=None):
    groups = [Groups(*np.array([*each, *[(0, 1)] * 4][:4], float).T) for each in (rare, common)]
    total = sum(each.classes @ each.means for each in groups)
    if not occasions:
        groups = [each._replace(means=each.means * round(total) / total) for each in groups]
    return Community(*groups, np.float64(occasions or round(total)))


@partial(jax.jit, static_argnums=(1, 2))
def drawn(source, incidence, count):
    sample = draw_sample(source, incidence, jnp.uint64(1), jnp.arange(count, dtype=jnp.uint64))
    return as_histograms(source, incidence, sample), on_shared_counts(source, sample)


def sums(j, f):
    terms = j > 0, j == 1, j == 2, j * np.log(np.maximum(j, 1)), j**2, j**3
    return np.array([(f * term).sum(axis=-1) for term in terms])


@pytest.mark.parametrize(
    ("rare", "common", "occasions"),
    [
        ([(300, 4 / 3)], [], None),
        ([(6, 0.5), (2, 3), (1, 11)], [], None),
        ([(200, 0.2), (40, 2), (5, 20)], [(3, 40), (1, 500)], None),
        ([(2, 1)], [(1, 98)], None),
        ([], [(300, 100)], None),
        ([(100, 0.5), (20, 3), (5, 7.5)], [], 8),
        ([(100, 0.5), (20, 10)], [(4, 50), (1, 150)], 200),
    ],
)
def test_replicates_vary_as_samples_of_every_class_do(rare, common, occasions):
    source, rng = community(rare, common, occasions), np.random.default_rng(0)
    shares = np.concatenate([np.repeat(g.means, g.classes.astype(int)) for g in source[:2]])
    shares /= source.total
    counts = (
        rng.binomial(occasions, shares, (REPLICATES, len(shares)))
        if occasions
        else rng.multinomial(int(source.total), shares, REPLICATES)
    )
    with jax.enable_x64(True):
        tables, (shared, weights) = jax.device_get(drawn(source, bool(occasions), REPLICATES))
    expected, spread = (f(sums(1.0 * counts, 1), axis=1) for f in (np.mean, np.std))
    for found in sums(*tables), sums(shared[None], weights.T):
        assert (abs(found.mean(axis=1) - expected) <= 0.08 * spread + 1e-9).all()
        assert_allclose(found.std(axis=1), spread, rtol=0.04, atol=1e-9)


@given(
    st.lists(st.tuples(st.integers(1, 10**9), st.floats(1, 24)), min_size=1, max_size=4),
    st.lists(st.tuples(st.integers(1, 10**4), st.floats(25, 1e8)), max_size=4),
)
def test_a_replicate_has_whole_classes_and_every_individual(rare, common):
    source = community(rare, common)
    with jax.enable_x64(True):
        (counts, frequencies), _ = jax.device_get(drawn(source, False, 16))
    assert (frequencies >= 0).all()
    assert not (frequencies % 1).any()
    assert not (counts % 1).any()
    assert ((counts * frequencies).sum(axis=1) == source.total).all()
    assert (frequencies.sum(axis=1) <= sum(each.classes.sum() for each in source[:2])).all()
