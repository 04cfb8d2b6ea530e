"""Finite mixtures and the NPMLE. Each new shape of table compiles for seconds, so few are used."""

import numpy as np
import pytest
import reference
from scipy import stats

from jaxest import Frequencies, Profiles, datasets, estimate, shared
from jaxest.methods.mixtures import _methods as _mixture
from jaxest.simulate import settings

# Adding the best point to the best two leads to a lower maximum of three.
TRAPS = [
    {1: 156, 2: 62, 3: 40, 4: 11, 5: 6, 6: 13, 7: 3, 8: 1, 11: 4, 12: 3},
    {1: 72756, 2: 37958, 3: 15136, 4: 4982, 5: 1481, 6: 374, 7: 87, 8: 17, 9: 1, 10: 2},
    {1: 3134, 2: 1563, 3: 678, 4: 237, 5: 98, 6: 38, 7: 12, 8: 2, 9: 3, 10: 2},
]


def fit(data, method="npmle"):
    data = datasets.load(data) if isinstance(data, str) else data
    return estimate(data, method, replicates=0)


def as_dict(data):
    return dict(zip(data.counts.tolist(), data.frequencies.tolist(), strict=True))


def short(tables):
    return [table for table in tables if max(table) < 25 and len(table) <= 16]


@pytest.mark.parametrize(
    ("name", "log_likelihood", "size"),
    [
        ("cholera", -54.77768, 88.5),
        ("traffic", -1007.59715, 5581),
        ("est", -1425.28279, 7419),
        ("scrapie", -126.38734, 1235),
        ("dolphins", -28.87710, np.inf),
        ("polyps_low", -466.78605, np.inf),
        ("polyps_high", -587.85616, np.inf),
    ],
)
def test_known_maxima(name, log_likelihood, size):
    found = fit(name)
    assert found.details["log_likelihood"] == pytest.approx(log_likelihood, abs=1e-4)
    assert found.size == pytest.approx(size, rel=0.01)
    assert found.status == ("ok" if size < np.inf else "boundary")
    if size == np.inf:
        assert found.details["support"][0] == 0
        assert "penalized-npmle" in found.notes[0].remedy


@pytest.mark.parametrize(
    ("name", "chosen", "rows"),
    [
        (
            "scrapie",
            2,
            [
                (-155.89410, 316.559, 170.35),
                (-126.85932, 268.031, 391.63),
                (-126.38734, 276.628, 1235),
            ],
        ),
        ("dolphins", 1, [(-29.05366, 62.039, 153.38), (-28.87710, 69.550, np.inf)]),
    ],
)
def test_kuhnerts_examples(name, chosen, rows):
    found = fit(name, "mixture")
    for row, (log_likelihood, bic, size) in zip(found.details["table"], rows, strict=True):
        assert row["log_likelihood"] == pytest.approx(log_likelihood, abs=1e-4)
        assert row["bic"] == pytest.approx(bic, abs=1e-3)
        assert row["size"] == pytest.approx(size, rel=0.01)
    assert (found.status, found.details["components"]) == ("ok", chosen)
    assert found.size == pytest.approx(rows[chosen - 1][2], abs=0.01)


def test_details_rebuild_the_size_and_the_certificate():
    data, found = datasets.load("est"), fit("est")
    rates, weights = found.details["support"], found.details["weights"]
    assert len(rates) == 5
    assert found.size == pytest.approx(data.observed * np.sum(weights / -np.expm1(-rates)))

    def cells(rates):
        return stats.poisson.pmf(data.counts, rates[:, None]) / -np.expm1(-rates)[:, None]

    shares = weights @ cells(rates)
    assert found.details["log_likelihood"] == pytest.approx(data.frequencies @ np.log(shares))
    gradient = cells(np.geomspace(1e-6, 60, 20_000)) @ (data.frequencies / shares) / data.observed
    assert gradient.max() == pytest.approx(found.details["certificate"]["gradient"], abs=1e-7)


@pytest.mark.parametrize("occasions", [None, 4, 12])
def test_npmle_reaches_the_convex_maximum(convex, occasions):
    tables = short(convex.simulate(30, 1, occasions))
    assert len(tables) > 10
    for table in tables:
        found = fit(Frequencies(table, occasions=occasions))
        assert found.status in ("ok", "boundary")
        best = convex.npmle(table, occasions=occasions)
        assert found.details["log_likelihood"] == pytest.approx(best, abs=1e-3), table


def test_fixed_k_and_bic_against_em_from_many_starts(convex):
    for table in short(convex.simulate(30, 2)):
        data = Frequencies(table)
        best = np.array([convex.finite_mixture(table, k) for k in (1, 2, 3)])
        assert fit(data, "mixture:components=2").details["log_likelihood"] > best[1] - 1e-3, table
        bic = np.array([1, 3, 5]) * np.log(data.observed) - 2 * best
        assert fit(data, "mixture").details["bic"] < bic.min() + 2e-3, table


@pytest.mark.parametrize("table", TRAPS)
def test_three_components_get_past_a_local_maximum(convex, table):
    data, best = Frequencies(table), convex.finite_mixture(table, 3)
    found = fit(data, "mixture:components=3")
    assert found.details["log_likelihood"] == pytest.approx(best, abs=1e-3)
    assert [row["components"] for row in found.details["table"]] == [1, 2, 3]
    row = fit(data, "mixture").details["table"][2]
    assert row["log_likelihood"] == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize("classes", [10**10, 10**12, 10**13, 10**14])
def test_npmle_of_a_vast_table_is_the_maximum(classes):
    for seed in range(4):
        data = settings("wang-3")[0].draw(classes, seed)
        found = fit(data)
        assert found.status in ("ok", "boundary")
        # No worse than the geometric distribution that it was drawn from, which is a mixture too.
        fitted = np.array(list(found.details["fitted"].values()))
        true = data.observed * stats.geom.pmf(data.counts, 0.8)
        assert data.frequencies @ np.log(fitted / true) > 0
        rates = np.geomspace(1e-6, 30, 2000)[:, None]
        cells = stats.poisson.pmf(data.counts, rates) / -np.expm1(-rates)
        assert np.max(cells @ (data.frequencies / fitted)) < 1 + 2e-10


def test_more_components_than_help_are_noted():
    found = fit("cholera", "mixture:components=2")
    assert found.details["components"] == 1
    assert "fewer-components" in [note.code for note in found.notes]


def test_binomial_mixture_recovers_its_expected_counts():
    chances, classes = np.array([0.05, 0.4]), np.array([7e7, 3e7])
    counts = classes @ stats.binom.pmf(np.arange(1, 9), 8, chances[:, None])
    found = fit(Frequencies(counts.round(), occasions=8))
    assert found.details["table"][1]["size"] == pytest.approx(1e8, rel=1e-4)
    assert found.size == pytest.approx(1e8, rel=1e-3)


def test_a_saturated_fit_gives_the_least_size_that_matches():
    found = fit(Frequencies([60, 20, 10], occasions=3))
    assert (found.status, found.size) == ("ok", pytest.approx(90 + 2 / 3 * 60**2 / (2 * 20)))
    assert "saturated" in [note.code for note in found.notes]
    assert list(found.details["fitted"].values()) == pytest.approx([60, 20, 10], abs=0.05)


def test_a_pooled_tail_is_a_cutoff(convex):
    table = as_dict(datasets.load("est"))
    kept = {j: f for j, f in table.items() if j <= 8}
    cut = fit(Frequencies(table), "npmle:cutoff=8")
    pooled = fit(Frequencies({**kept, "9+": sum(table.values()) - sum(kept.values())}))
    assert cut.details["cutoff"] == pooled.details["cutoff"] == 8
    assert cut.size == pytest.approx(pooled.size)
    assert cut.details["log_likelihood"] == pytest.approx(convex.npmle(table, 8), abs=1e-3)


def test_a_cutoff_does_not_bias_the_size():
    counts = (1e8 * stats.poisson.pmf(np.arange(1, 17), 3.0)).round()
    assert fit(Frequencies(counts), "npmle:cutoff=4").size == pytest.approx(1e8, rel=1e-3)


@pytest.mark.parametrize("name", ["apples", "Shakespeare"])
def test_long_tails(convex, name):
    data = reference.frequencies(name)
    found = fit(data)
    assert found.status in ("ok", "boundary")
    assert found.details["cutoff"] == 50
    best = convex.npmle(as_dict(data), 50)
    assert found.details["log_likelihood"] == pytest.approx(best, abs=1e-3)


def test_kuhnerts_bagged_median():
    found = estimate(datasets.load("scrapie"), "bagged-mixture")
    assert len(found.replicates) == 1000
    # The published 396 is itself the median of a small bag.
    assert found.size == pytest.approx(396, rel=0.05)
    assert found.size == pytest.approx(np.median(found.replicates), rel=2e-3)
    assert np.isinf(found.replicates).any()
    assert found.details["mean"] == np.inf


def test_an_uncertified_fit_is_never_ok(monkeypatch):
    monkeypatch.setattr(_mixture, "shape_of", lambda *_: (2, 256))  # est needs five points.
    found = fit("est")
    assert found.status == "not-converged"
    assert np.isnan(found.size)


def test_shared_classes_with_an_iterative_method():
    rng = np.random.default_rng(0)
    present = rng.random((3000, 2)) < 0.7
    counts = rng.poisson(1.5 * present)
    data = Profiles.from_matrix(counts[counts.any(axis=1)])
    sizes = [fit(part, "mixture").size for part in (data.margin(0), data.margin(1), data.pool())]
    found = shared(data, "mixture", replicates=0)
    assert found.size == pytest.approx(sizes[0] + sizes[1] - sizes[2], rel=1e-6)
    assert abs(found.size - present.all(axis=1).sum()) < 3 * found.se
