"""The limits of the recommended answer, on a grid of populations and on any table at all."""

from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxest
from jaxest import Frequencies


def fit(data, **options):
    return jaxest.estimate(data, "ensemble", **options)


@pytest.fixture
def grid(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return import_module("grid")


@pytest.mark.parametrize(("sampling", "every"), [("counts", 11), ("occasions", 53), ("finite", 19)])
def test_they_hold_on_a_small_grid(grid, sampling, every):
    scores = grid.scored([*grid.cells(sampling)][::every], 16, 0)
    assert scores["setting"].nunique() > 15
    assert (scores.groupby("target")["coverage"].mean() >= grid.MEAN_TARGET).all()
    # A cell that held 85% of the time would have fewer than 9 of 16 about once in a thousand.
    named = scores[~scores["family"].str.startswith("random")]
    assert named["setting"][named["coverage"] < 9 / 16].tolist() == []


@pytest.mark.parametrize(
    ("family", "size", "mean"),
    [
        ("exponential", 10**6, 0.03),
        ("two kinds, 1 to 3", 10**4, 3),
        ("gamma 30", 10**5, 3),
        ("gamma 30", 10**5, 10),
        ("Pareto 3", 10**4, 1),
    ],
)
def test_they_hold_for_pilot_runs_and_for_nearly_even_populations(grid, family, size, mean):
    (chosen,) = [each for each in import_module("_grid").FAMILIES if each.name == family]
    found = grid.scored([grid.Cell(chosen, size, mean)], 48, 0)
    assert found["coverage"].min() >= grid.CELL_TARGET


def test_a_thin_sample_leaves_room_for_uneven_classes():
    # With few repeats, exponential rates give twice Chao's bound, and a gamma of shape 0.5 thrice.
    for table in ([300_000, 3], [1_000_000, 2], [28_278, 824, 24, 1]):
        found, chao = fit(Frequencies(table)), table[0] ** 2 / (2 * table[1])
        assert found.status == "ok"
        assert chao < found.size < 3 * chao
        assert found.upper > 2 * chao


def test_a_tenth_of_a_finite_population_is_not_taken_for_a_regular_one():
    found = fit(Frequencies([644, 97, 29, 6, 1]), population_size=9500)
    assert found.lower < 5000 < found.upper


def test_with_no_end_in_sight_there_is_a_minimum_but_no_estimate():
    rng = np.random.default_rng(0)
    real = rng.poisson(rng.gamma(8, 1, 200_000))
    data = Frequencies.from_counts(np.append(real, np.ones(60_000, int)))
    found, answer = fit(data), " ".join(jaxest.summary(data).sentences)
    assert (found.status, found.size, found.upper) == ("no-end", np.inf, np.inf)
    assert "still-climbing" not in [note.code for note in found.notes]
    assert data.observed < found.lower < np.inf
    assert all(words in answer for words in ("at least", "no best estimate", "Doubling"))
    far, end = jaxest.curve(data, times=[100, np.inf])
    assert (far.status, end.status) == ("ok", "no-end")
    assert far.upper < np.inf


@pytest.mark.parametrize(
    "table",
    [
        {1: 8400, 2: 280, 3: 90, 4: 48, 5: 30, 6: 20, 7: 14, 8: 10, 12: 40, 20: 70},
        {1: 2794, 20: 48},
    ],
)
def test_populations_without_end_do_not_drag_the_lower_limit_up(table):
    assert fit(Frequencies(table)).lower < 10 * table[1] ** 2 / (2 * table.get(2, 0) + 2)


@st.composite
def tables(draw):
    """Any frequencies, whether or not a population could give them."""
    singletons = int(10 ** draw(st.floats(0, 9)))
    ratios = draw(st.lists(st.floats(-4, 0.3), min_size=1, max_size=10))
    repeats = (singletons * 10 ** np.cumsum(ratios)).astype(int).tolist()
    return [singletons, repeats[0] + 1, *repeats[1:]]


@given(tables())
def test_no_limit_sits_on_the_estimate(table):
    found = fit(Frequencies(table))
    if np.isfinite(found.size):
        # The unseen are a count, so chance alone puts the limits about this far out.
        chance = np.sqrt(found.unseen)
        assert found.lower <= max(found.size - chance, found.observed)
        assert found.upper >= found.size + chance or found.unseen < 1


@given(tables())
def test_the_lower_limit_stays_near_what_the_moments_support(table):
    found = fit(Frequencies(table))
    assert found.lower - found.observed < 20 * table[0] ** 2 / (2 * table[1])


@st.composite
def drawn(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    rates = rng.gamma(10 ** rng.uniform(-0.5, 1.5), size=2000) * rng.lognormal(
        0, rng.random(), 2000
    )
    rates *= 10 ** rng.uniform(-1.5, 0.5) / rates.mean()
    counts = np.arange(1, 60)
    chances = np.exp(-rates) @ np.cumprod(rates[:, None] / counts[None], axis=1) / len(rates)
    return rng.poisson(10 ** rng.uniform(2, 7) * chances) + (counts < 3)


@given(drawn(), st.integers(0, 11))
def test_one_more_class_moves_the_size_by_a_small_part_of_its_doubt(table, place):
    before, after = (fit(Frequencies(table + more * (np.arange(59) == place))) for more in (0, 1))
    doubt = np.log(before.upper / before.lower)
    for name in ("lower", "size"):
        move = abs(np.log(getattr(after, name) / getattr(before, name)))
        assert move < doubt / 4 + 1 / before.observed
