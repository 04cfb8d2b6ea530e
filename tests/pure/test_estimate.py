"""`pure.estimate` against `jaxest.table`, on every field, with the whole histogram traced."""

from functools import partial

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxest
from jaxest import Frequencies, InputError, Profiles, datasets, pure
from jaxest.common import STATUSES

pytestmark = pytest.mark.usefixtures("x64")
KEY, FIELDS = jax.random.key(3), ("observed", "size", "se", "lower", "upper", "lower_limit")


def histories(size, occasions, chance, seed, response=0.0, units_sd=0.0, occasions_sd=0.0):
    rng, caught = np.random.default_rng(seed), np.zeros((size, occasions), int)
    own = np.log(chance / (1 - chance)) + units_sd * rng.normal(size=size)
    for j in range(occasions):
        log_odds = own + response * caught.any(axis=1) + occasions_sd * rng.normal()
        caught[:, j] = rng.random(size) < 1 / (1 + np.exp(-log_odds))
    return Profiles.from_matrix(caught[caught.any(axis=1)], 1)


def emptied(data, *lists):
    patterns = data.patterns * ~np.isin(np.arange(len(data.names)), lists)
    kept = patterns.any(axis=1)
    return Profiles.from_matrix(patterns[kept], 1, frequencies=data.frequencies[kept])


POISSON = [
    datasets.load("traffic"),
    datasets.load("cholera"),
    *map(
        Frequencies,
        [
            {1: 20, 2: 7, 3: 2, 6: 1, 70: 1},
            {1: 100, 2: 300, 3: 350, 4: 200},
            {1: 30, 2: 9, 3: 5, "4+": 4},
            {1: 9, "2+": 4},
            {1: 10, 3: 4, 4: 2},
            {1: 12},
            {1: 500, 2: 2},
            {2: 3, 5: 1},
            {2: 30, 4: 20, 6: 5},
            {3: 10, 4: 20, 7: 4},
            {1: 2, 2: 200, 3: 100, 4: 60, 5: 20},
            {1: 5000, 2: 100, 3: 80, 4: 60},
            {1: 10**9, 2: 3 * 10**8, 3: 10**8, 4: 4 * 10**7},
            [],
        ],
    ),
]
BINOMIAL = [datasets.load("rabbits"), Frequencies([40, 18, 7], 5), Frequencies([9], 1)]
HEPATITIS = datasets.load("hepatitis")
THREE = [
    HEPATITIS,
    Profiles({**HEPATITIS.to_dict(), (0, 1, 0): 0}, 1, names=HEPATITIS.names),
    *(
        Profiles(table, 1, names=HEPATITIS.names)
        for table in [{"100": 60, "010": 40, "001": 20}, {"110": 5, "011": 4}]
    ),
    Profiles({"100": 60, "010": 40, "110": 20}, 1, names=HEPATITIS.names),
]
HAPPY = histories(600, 6, 0.2, 0, response=1.2)
SIX = [HAPPY, histories(600, 6, 0.3, 1, response=-1), histories(600, 6, 0.2, 2, units_sd=1)]
SIX += [
    histories(900, 6, 0.2, 3, 1.2, occasions_sd=0.6),
    emptied(HAPPY, 2),
    emptied(HAPPY, 0, 1, 4),
]
TEN = [histories(300, 10, 0.1, 4), histories(300, 10, 0.1, 5, response=1.5)]
TEN += [histories(900, 10, 0.05, 6, occasions_sd=1.6)]


def assert_equals_the_host(samples, method, tolerance=1e-9, **options):
    function = partial(pure.estimate, method=method, key=KEY, **options)
    found = jax.device_get(jax.jit(jax.vmap(function))(pure.histogram(samples)))
    rows = jaxest.table(samples, method, seed=KEY, **options)
    assert [STATUSES[number] for number in found.status] == [row.status for row in rows]
    for name in FIELDS:
        assert_allclose(getattr(found, name), rows.columns[name], tolerance, 1e-9, err_msg=name)
    for position, row in enumerate(rows):
        notes = jax.tree.map(lambda each, at=position: each[at], found).flags.notes()
        assert [note.code for note in notes] == [note.code for note in row.notes]
        assert row.details["interval"] in (found.interval, "none")
    return rows


def slow(*methods):
    return [pytest.param(method, marks=pytest.mark.slow) for method in methods]


@pytest.mark.parametrize(
    "method", ["chao1", "ensemble", *slow("bagged-moment:resample=dirichlet,max_order=3")]
)
def test_it_equals_the_host_on_counts(method):
    assert_equals_the_host(POISSON, method, 1e-8, replicates=200)


@pytest.mark.parametrize("method", slow("moment:order=2", "poisson"))
def test_it_equals_the_host_on_occasions_without_replicates(method):
    assert_equals_the_host(BINOMIAL, method, 1e-8, replicates=0, level=0.8)


@pytest.mark.slow
def test_it_equals_the_host_with_an_optimiser():
    assert_equals_the_host(POISSON[:12], "mle", 1e-4, replicates=20)


@pytest.mark.parametrize("method", ["log-linear", *slow("ensemble", "chao1")])
def test_it_equals_the_host_on_lists(method):
    assert_equals_the_host(THREE, method, 1e-6, replicates=0)


@pytest.mark.slow
def test_a_pattern_that_one_table_lacks_moves_no_replicate():
    assert_equals_the_host(THREE, "log-linear:behaviour=true", 1e-6, replicates=40)


def test_it_finds_a_response_to_capture():
    statuses = [row.status for row in assert_equals_the_host(SIX, "ensemble", 1e-6)]
    assert statuses[:3] == ["capture-response", "capture-response", "ok"]


@pytest.mark.slow
def test_many_lists_get_the_model_that_the_host_chooses():
    rows = assert_equals_the_host(TEN, "ensemble", 1e-6)
    assert ["weights" in row.details for row in rows] == [True, True, False]


@pytest.mark.slow
def test_empty_lists_that_a_trace_cannot_drop_give_a_status():
    seven = histories(500, 7, 0.2, 7)
    found = pure.size(pure.histogram([seven, emptied(seven, 3), emptied(seven, *range(6))]))
    assert [STATUSES[each] for each in found.status] == ["ok", "not-applicable", "insufficient"]


@pytest.mark.slow
def test_empty_cells_and_their_order_move_no_replicate():
    table = pure.Histogram(np.array([7, 0, 1, 3, 2, 5]), np.array([1.0, 4, 32, 0, 16, 2]))
    found = pure.estimate(table, "poisson", key=KEY, replicates=200)
    host = jaxest.estimate(
        Frequencies({1: 32, 2: 16, 5: 2, 7: 1}), "poisson", replicates=200, seed=3
    )
    assert_allclose([found.lower, found.upper], [host.lower, host.upper], 1e-9)


CHOLERA = pure.histogram(datasets.load("cholera"))


def test_the_size_has_a_derivative_beside_limits_that_have_none():
    def field(name, frequencies):
        table = CHOLERA._replace(frequencies=frequencies)
        return getattr(pure.estimate(table, "chao1", key=KEY, replicates=0), name)

    assert_allclose(jax.grad(partial(field, "size"))(CHOLERA.frequencies), [3, -1, 1, 1])
    assert np.isnan(jax.grad(partial(field, "upper"))(CHOLERA.frequencies)).all()


@pytest.mark.slow
def test_the_limits_of_the_ensemble_have_derivatives():
    def ends(frequencies):
        found = pure.estimate(CHOLERA._replace(frequencies=frequencies))
        return jax.numpy.stack([found.size, found.lower, found.upper])

    step = 1e-4 * np.array([1.0, -2, 3, 1])
    moved = jax.jit(lambda at: jax.jvp(ends, (at,), (step,)))
    (up, _), (_, slope), (down, _) = (moved(CHOLERA.frequencies + k * step) for k in (1, 0, -1))
    assert_allclose(slope, (up - down) / 2, 1e-4)


def test_without_a_key_it_draws_nothing_and_flags_read_as_words():
    found = pure.estimate(CHOLERA, "chao1")
    host = jaxest.estimate(datasets.load("cholera"), "chao1", replicates=0)
    assert (found.interval, found.unseen) == ("log-unseen", 32)
    assert found.flags.notes() == host.notes
    assert not found.flags["low-coverage"]
    assert "lower-bound" in repr(found)


def test_a_traced_table_that_breaks_a_rule_has_no_numbers():
    function = jax.jit(partial(pure.estimate, method="chao1"))
    found = function(CHOLERA._replace(frequencies=np.array([32.0, -1, 6, 1])))
    assert np.isnan([getattr(found, name) for name in FIELDS]).all()
    assert [note.code for note in found.flags.notes()] == [STATUSES[found.status]] == ["undefined"]


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        (CHOLERA, {"method": "chao1", "replicates": 9}, "need a key"),
        (CHOLERA, {"method": "bagged-moment"}, "needs a key"),
        (CHOLERA, {"method": "latent-class"}, "posterior"),
        (CHOLERA, {"level": 95}, "between 0 and 1"),
        (CHOLERA._replace(frequencies=np.ones(4) / 2), {"method": "ace", "key": KEY}, "whole"),
    ],
)
def test_bad_input_names_its_cause(table, options, cause):
    with pytest.raises(InputError, match=cause):
        pure.estimate(table, **options)


def test_the_host_takes_pytrees_back():
    for samples in (POISSON, BINOMIAL, THREE):
        direct, again = (
            jaxest.table(x, "chao1", replicates=0) for x in (samples, pure.histogram(samples))
        )
        assert again.to_dict() == direct.to_dict()
    twice = pure.Histogram(np.array([2, 1, 0, 1, 9]), np.array([16.0, 30, 5, 2, 7]), tail=3)
    assert jaxest.estimate(twice, "chao1", replicates=0).size == 55 + 32
    assert jaxest.table({"a": twice}, "chao1", replicates=0)[0].sample == "a"
    with pytest.raises(InputError, match="not a whole number"):
        jaxest.estimate(CHOLERA._replace(frequencies=np.ones(4) / 2))
    with pytest.raises(jaxest.InputError, match="no tables"):
        jaxest.table(CHOLERA._replace(frequencies=np.ones((0, 4))))
    with pytest.raises(InputError, match="pure"):
        jax.vmap(jaxest.table)(pure.histogram(POISSON))
