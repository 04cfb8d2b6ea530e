"""The penalised NPMLE and the compound gamma estimator, beside the R package SPECIES."""

import numpy as np
import pytest
import reference
from scipy import stats

from jaxest import Frequencies, datasets, estimate


def fit(data, method):
    return estimate(data, method, replicates=0)


def species(call):
    found = {name: calls[call] for name, calls in reference.peers().items() if call in calls}
    assert len(found) >= 5
    return {name: (reference.frequencies(name), peer) for name, peer in found.items()}


def evaluated(data, mixture, cutoff, shape=np.inf):
    """The log-likelihood, the odds of being unseen and the size of a printed mixture."""
    means, weights = np.array(mixture["support"])[:, None], np.array(mixture["weights"])
    law = stats.poisson(means) if shape == np.inf else stats.nbinom(shape, shape / (shape + means))
    kept = data.counts <= cutoff
    cells = weights @ (law.pmf(np.append(0, data.counts[kept])) / law.sf(0)) / weights.sum()
    f = data.frequencies[kept]
    return f @ np.log(cells[1:]), cells[0], data.observed + f.sum() * cells[0]


def penalised(data, mixture):
    log_likelihood, odds, _ = evaluated(data, mixture, 15)
    chao = data[1] ** 2 / (2 * data[2]) / data.frequencies[data.counts <= 15].sum()
    return log_likelihood - max(odds - chao, 0) ** 2 / (2 * chao)


def test_penalized_npmle_is_near_species_and_never_has_the_worse_objective():
    far = set()
    for name, (data, peer) in species("SPECIES::pnpmle").items():
        found = fit(data, "penalized-npmle")
        assert found.status == "ok"
        ours = penalised(data, found.details)
        assert ours == pytest.approx(found.details["log_likelihood"] - found.details["penalty"])
        assert ours > penalised(data, peer) - 1e-4, name
        assert found.size == pytest.approx(evaluated(data, found.details, 15)[2])
        if found.size != pytest.approx(peer["estimate"], rel=0.03):
            far.add(name)
            assert evaluated(data, peer, 15)[2] != pytest.approx(peer["estimate"], rel=0.03)
    assert far == {"dolphins", "spader_abu", "BCI_pooled"} & reference.peers().keys()


@pytest.mark.parametrize("name", ["dolphins", "spader_abu"])
def test_penalized_npmle_finds_a_higher_maximum_than_species(name):
    data, peer = reference.frequencies(name), reference.peers_on(name)["SPECIES::pnpmle"]
    assert penalised(data, fit(data, "penalized-npmle").details) > penalised(data, peer) + 1e-3


@pytest.mark.parametrize(("name", "points"), [("ill", 2), ("BCI_pooled", 3)])
def test_no_support_point_is_listed_twice(name, points):
    details = fit(reference.frequencies(name), "penalized-npmle").details
    assert details["components"] == len(details["support"]) == len(details["weights"]) == points


@pytest.mark.slow
def test_compound_gamma_equals_species_at_its_shape():
    far = set()
    for name, (data, peer) in species("SPECIES::pcg").items():
        shape = float(peer["alpha"])
        found = fit(data, f"compound-gamma:shape={shape}")
        assert found.size == pytest.approx(peer["estimate"], rel=0.011), name
        ours, theirs = (evaluated(data, each, 35, shape) for each in (found.details, peer))
        assert found.size == pytest.approx(ours[2], rel=1e-6)
        assert ours[0] - np.log(ours[1]) > theirs[0] - np.log(theirs[1]) - 1e-4, name
        if fit(data, "compound-gamma").size != pytest.approx(peer["estimate"], rel=0.011):
            far.add(name)
    assert far == {"traffic", "scrapie"}


@pytest.mark.parametrize(("name", "ours", "theirs"), [("traffic", 2, 3), ("scrapie", 1, 2)])
@pytest.mark.slow
def test_exact_leave_one_out_prefers_our_shape_to_that_of_species(name, ours, theirs):
    data = datasets.load(name)
    table = dict(zip(data.counts.tolist(), data.frequencies.tolist(), strict=True))

    def shares(table, shape):
        fitted = fit(Frequencies(table), f"compound-gamma:shape={shape}").details["fitted"]
        return {j: value / sum(table.values()) for j, value in fitted.items()}

    def score(shape):
        left_out = sum(f * shares({**table, j: f - 1}, shape)[j] for j, f in table.items())
        return sum(p**2 for p in shares(table, shape).values()) - 2 * left_out / data.observed

    assert fit(data, "compound-gamma").details["shape"] == ours
    assert score(ours) < score(theirs)


@pytest.mark.slow
def test_compound_gamma_recovers_a_negative_binomial():
    data = Frequencies((1e7 * stats.nbinom.pmf(np.arange(1, 30), 2, 0.6)).round())
    assert fit(data, "compound-gamma:shape=2").size == pytest.approx(1e7, rel=1e-3)


@pytest.mark.slow
def test_data_that_they_cannot_use():
    assert fit(datasets.load("rabbits"), "compound-gamma").status == "not-applicable"
    assert fit(Frequencies({1: 10, 3: 4}), "penalized-npmle").status == "no-doubletons"
