"""The resamplers against the exact marginals, at a false alarm rate of 1e-6 a comparison."""

import math

import jax
import mpmath
import numpy as np
import pytest
import sampling
from devices import assert_lowers_for_cuda
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from jaxest.resampling._binomial import _log_ratio, binomial
from jaxest.resampling._poisson_table import log_step

ALPHA = 1e-6
Z = stats.norm.isf(ALPHA / 2)
# Five cells each, so that they share one program.
TABLES = {
    "ones": [1, 1, 1, 1, 1],
    "sparse": [0, 2, 0, 1, 0],
    "small": [32, 16, 6, 1, 0],
    "widest narrow": [3063, 3000, 500, 1, 40],
    "narrowest wide": [3064, 3100, 12_000, 1, 13_000],
    "one wide": [2, 50_000, 1, 0, 7],
    "millions": [3e6, 1e7, 2e5, 4000, 3],
    "billions": [1e10, 7e9, 4e9, 3e9, 1],
}
MANY = {"multinomial": [1, 2, 3] * 7000, "dirichlet": [1, 1, 2] * 60}
KINDS = ["multinomial", "dirichlet"]


def marginal(kind, part, total):
    if kind == "multinomial":
        return stats.binom(int(total), part / total)
    return stats.beta(part, total - part, scale=total)


def assert_fits(values, distribution):
    """Pearson's test on up to 40 bins of about equal chance, with finer ones in the tails."""
    shares = np.r_[10 / len(values), np.arange(1, 40) / 40, 1 - 10 / len(values)]
    edges = np.unique(distribution.ppf(shares))
    edges = edges[distribution.sf(edges) * len(values) > 5]
    expected = np.diff(np.r_[0, distribution.cdf(edges), 1]) * len(values)
    seen = np.bincount(np.searchsorted(edges, values), minlength=len(expected))
    assert stats.chisquare(seen, expected).pvalue > ALPHA


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("kind", KINDS)
def test_distribution(kind, name):
    cells, count = np.array(TABLES[name], float), 100_000
    draws, total = sampling.draw(kind, cells, count), cells.sum()
    assert not sampling.is_fallback(kind, cells)
    assert draws.shape == (count, 5)
    assert (draws >= 0).all()
    assert not draws[:, cells == 0].any()
    assert_allclose(draws.sum(axis=1), total, rtol=0 if kind == "multinomial" else 1e-14)
    if kind == "multinomial":
        assert_array_equal(draws, np.round(draws))

    covariance = np.diag(cells) - np.outer(cells, cells) / total
    covariance *= 1 if kind == "multinomial" else total / (total + 1)
    centred = draws - cells
    assert (np.abs(centred.mean(axis=0)) <= Z * np.sqrt(np.diag(covariance) / count)).all()
    products = centred[:, :, None] * centred[:, None, :]
    error = np.abs(products.mean(axis=0) - covariance)
    assert (error <= Z * products.std(axis=0) / math.sqrt(count)).all()

    used = np.flatnonzero(cells)
    for cell in used:
        assert_fits(draws[:, cell], marginal(kind, cells[cell], total))
        assert abs(np.corrcoef(draws[1:, cell], draws[:-1, cell])[0, 1]) < Z / math.sqrt(count)
    if len(used) > 2:
        pair = used[:2]
        assert_fits(draws[:, pair].sum(axis=1), marginal(kind, cells[pair].sum(), total))


def test_joint_distribution_of_a_small_table():
    cells = np.array([3, 1, 2, 0, 0])
    tables, seen = np.unique(
        sampling.draw("multinomial", cells, 100_000), axis=0, return_counts=True
    )
    assert len(tables) > 25
    expected = stats.multinomial.pmf(tables[:, :3], 6, cells[:3] / 6)
    assert stats.chisquare(seen, expected / expected.sum() * seen.sum()).pvalue > ALPHA


def test_wide_tables_reach_every_value_within_a_slot():
    draws = sampling.draw("multinomial", TABLES["billions"], 100_000).astype(np.int64)
    width = int(sampling.alias_slots(7e9)[1])
    assert stats.chisquare(np.bincount(draws[:, 1] % width, minlength=width)).pvalue > ALPHA


@pytest.mark.parametrize("kind", KINDS)
def test_one_cell_takes_everything(kind):
    assert_allclose(sampling.draw(kind, [0, 0, 9, 0, 0], 50), [[0, 0, 9, 0, 0]] * 50, rtol=1e-15)


@pytest.mark.parametrize("kind", KINDS)
def test_very_many_cells(kind):
    cells = np.array([0, *MANY[kind]], float)
    assert sampling.is_fallback(kind, cells)
    count = 16 if kind == "multinomial" else 640
    draws = sampling.draw(kind, cells, count, lanes=8)
    assert_allclose(draws.sum(axis=1), cells.sum(), rtol=1e-13)
    assert not draws[:, 0].any()
    assert len(np.unique(draws, axis=0)) == count
    for part in np.unique(cells[1:]):  # So many cells are all but independent.
        assert_fits(draws[:, cells == part].ravel(), marginal(kind, part, cells.sum()))


@pytest.mark.parametrize("name", ["small", "billions"])
@pytest.mark.parametrize("kind", KINDS)
def test_draws_depend_on_the_seed_and_not_on_the_chunk(kind, name):
    draws = sampling.draw(kind, TABLES[name], 5000)
    assert_allclose(sampling.draw(kind, TABLES[name], 300, lanes=37), draws[:300], rtol=1e-14)
    other = sampling.draw(kind, TABLES[name], 5000, seed=1)
    assert abs(np.corrcoef(draws[:, 0], other[:, 0])[0, 1]) < Z / math.sqrt(5000)


@pytest.mark.parametrize("rate", [0, 1, 2, 17, 499, 500, 501, 1434, 3063])
def test_narrow_alias_tables_are_the_poisson_distribution(rate):
    values, width, chances = sampling.alias_slots(rate)
    assert width == 1
    assert_allclose(chances, stats.poisson.pmf(values, rate), rtol=1e-10, atol=1e-14)
    assert stats.poisson.cdf(values[0] - 1, rate) + stats.poisson.sf(values[-1], rate) < 1e-18


@pytest.mark.parametrize("rate", [3064, 12_255, 10**6, 10**10])
def test_wide_alias_tables_are_the_peak_of_each_slot(rate):
    starts, width, chances = sampling.alias_slots(rate)
    assert width > 1
    # Sums of log(rate/x) keep the digits that differences of log-gamma lose.
    values = np.arange(starts[0], starts[-1] + width)
    log_pmf = np.cumsum(-np.log1p((values - rate) / rate))
    peaks = np.exp(log_pmf - log_pmf.max()).reshape(len(starts), -1).max(axis=1)
    assert_allclose(chances, peaks / peaks.sum(), rtol=1e-9, atol=1e-14)


@pytest.mark.parametrize("rate", [3064, 10**6, 10**10])
def test_the_density_within_a_slot(rate):
    starts, width, _ = sampling.alias_slots(rate)
    reachable = starts[np.abs(starts - rate) < 10 * math.sqrt(rate)]  # All but 1e-20 of the mass.
    for start in reachable[::31]:
        exact = -math.fsum(np.log1p((start + np.arange(1, width) - rate) / rate))
        assert log_step(rate, start - rate, width - 1) == pytest.approx(exact, abs=1e-14)


@pytest.mark.parametrize("many", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_lowers_for_cuda(kind, many, x64):
    function, args = sampling.traceable(kind, MANY[kind] if many else TABLES["billions"])
    assert_lowers_for_cuda(function, *args)


@pytest.mark.parametrize(
    ("trials", "chance"),
    [
        *[(1, 0.3), (7, 0.9), (60, 0.5), (61, 0.5), (1e10, 2.9e-9), (1e10, 3.1e-9)],
        *[(100, 0.31), (500, 0.93), (1e6, 0.2), (1e10, 0.5), (1e15, 0.7)],
    ],
)
def test_a_binomial_on_either_side_of_its_change_of_method(x64, trials, chance):
    streams = np.random.default_rng(0).integers(2**64, size=400_000, dtype=np.uint64)
    drawn = np.asarray(jax.jit(binomial)(streams, float(trials), chance))
    assert_fits(drawn, stats.binom(int(trials), chance))


def test_a_binomial_that_is_certain_or_has_no_meaning(x64):
    trials, chances = np.array([[0, 9, 1e9, np.nan, 5], [0.5, 0, 1, 0.5, np.nan]])
    drawn = jax.jit(binomial)(np.arange(5, dtype=np.uint64), trials, chances)
    assert_array_equal(drawn, [0, 0, 1e9, np.nan, np.nan])


@pytest.mark.parametrize(("n", "p", "k"), [(70, 0.45, 3), (70, 0.45, 68), (1e10, 0.3, 3.0002e9)])
def test_the_binomials_ratio_keeps_its_digits(x64, n, p, k):
    def log_mass(k):
        return mpmath.log(mpmath.binomial(n, k) * (mpmath.mpf(p) / (1 - mpmath.mpf(p))) ** k)

    mode = math.floor((n + 1) * p)
    with mpmath.workdps(40):
        expected = float(log_mass(int(k)) - log_mass(mode))
    assert float(_log_ratio(*map(float, (n, p, k, mode)))) == pytest.approx(expected, abs=1e-9)
