"""Values from the papers' data, and other packages' answers."""

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose

from jaxest import Frequencies, datasets, estimate

# The sizes of orders 1, 2, ..., and the orders that "admissible" and "increasing" choose.
SEQUENCES = {
    "est": ([5888.945, 7023.807, 7300.462, 7430.287, 8037.210, 7413.766, 7436.905], 2, 5),
    "rabbits": ([130.571, 144.253], 2, 2),
    "tomato_pooled": (
        [
            *(8485.660, 10538.879, 10639.863, 9895.273, 12118.043),
            *(12148.528, 9626.360, 11899.639, 9258.893),
        ],
        3,
        3,
    ),
    "traffic": ([5249.638, 5479.982, 5536.262], 2, 3),
    "birds": ([202.615, 209.422, 203.407, 212.070, 216.155], 2, 2),
    "cholera": ([87.000, 86.030], 1, 1),
}


def load(name):
    if name != "birds":
        return datasets.load(name)
    counts = np.loadtxt(reference.path("data/spader_shared_abu.csv"), delimiter=",", skiprows=1)
    return Frequencies.from_counts(counts.sum(axis=1))


def peer_results(call):
    found = {name: calls[call] for name, calls in reference.peers().items() if call in calls}
    # Seven of the data sets are bundled. The others come with the reference folder.
    assert len(found) > 10 if (reference.FOLDER / "peers.json").exists() else len(found) == 7
    return [(name, reference.frequencies(name), result) for name, result in found.items()]


@pytest.mark.parametrize("name", SEQUENCES)
def test_sequences_and_rules(name):
    sizes, *orders = SEQUENCES[name]
    for rule, order in zip(["admissible", "increasing"], orders, strict=True):
        fit = estimate(load(name), f"moment:order={rule}", replicates=0)
        assert (fit.status, fit.details["order"]) == ("ok", order)
        assert fit.size == pytest.approx(sizes[order - 1], abs=5e-4)
        assert_allclose(fit.details["sequence"][: len(sizes)], sizes, rtol=0, atol=5e-4)
        steps = np.diff([fit.observed, *sizes])
        assert_allclose(fit.details["corrections"][: len(sizes)], steps, rtol=0, atol=1e-3)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_fixed_orders(order):
    for name, (sizes, admissible, _) in SEQUENCES.items():
        if order <= len(sizes) and name != "birds":
            fit = estimate(load(name), f"moment:order={order}", replicates=0)
            assert fit.size == pytest.approx(sizes[order - 1], abs=5e-4)
            assert ("inadmissible" in [note.code for note in fit.notes]) == (order > admissible)


def test_min_count_stops_the_increasing_rule():
    fit = estimate(load("est"), "moment:order=increasing,min_count=5", replicates=0)
    assert (fit.details["order"], round(fit.size, 3)) == (3, 7300.462)


@pytest.mark.parametrize(
    ("name", "resample", "points"),
    [
        ("est", "multinomial", (5710, 7090, 16700)),
        ("est", "dirichlet", (5644, 7004, 16500)),
        ("traffic", "multinomial", (4772, 5534, 11000)),
        ("traffic", "dirichlet", (4749, 5520, 11000)),
        ("cholera", "multinomial", (69.2, 87.0, 144)),
        ("cholera", "dirichlet", (68.4, 85.6, 151)),
    ],
)
def test_bagged_percentiles(name, resample, points):
    fit = estimate(load(name), f"bagged-moment:resample={resample}", replicates=400_000)
    # Half of the last digit that each reference value was rounded to.
    rounding = [0.05 if x < 100 else 0.5 if x < 10_000 else 50 for x in points]
    assert_percentiles(fit.replicates, zip((0.025, 0.5, 0.975), points, rounding, strict=True))
    assert fit.size == np.median(fit.replicates)


def test_rabbits_resampled_with_the_zero_cell():
    fit = estimate(load("rabbits"), "chao1", replicates=400_000)
    points = [(0.025, 96.9, 0.05), (0.975, 200, 0.5), (0.05, 101.3, 0.05)]
    assert_percentiles(fit.replicates, points)
    first = estimate(load("rabbits"), "moment:order=1", replicates=400_000)
    assert_allclose(first.replicates, fit.replicates, rtol=1e-12)


def assert_percentiles(replicates, points):
    """Each point must lie within four standard errors of two runs of this size."""
    for share, point, rounding in points:
        slack = 4 * np.sqrt(2 * share * (1 - share) / len(replicates))
        low, high = np.quantile(replicates, [share - slack, share + slack], method="nearest")
        assert low - rounding <= point <= high + rounding, share


@pytest.mark.parametrize("method", ["moment", "quadrature", "sequential"])
def test_preseq_quick_bounds(method):
    for name, data, peer in peer_results("preseq::bound_pop[quick]"):
        fit = estimate(data, method, replicates=0)
        assert fit.details["order"] == peer["n_points"], name
        assert fit.size == pytest.approx(peer["estimate"], rel=0, abs=0.0501), name


def test_classic_chao1_equals_species():
    for name, data, peer in peer_results("SPECIES::chao1984"):
        fit = estimate(data, "chao1", replicates=0)
        assert fit.se == pytest.approx(peer["se"], rel=1e-9), name
        assert fit.size == pytest.approx(peer["estimate"], rel=0, abs=0.5), name
        # SPECIES takes z as 1.96.
        limits = peer["lower"], peer["upper"]
        assert (fit.lower, fit.upper) == pytest.approx(limits, abs=0.5 + 1e-4 * fit.se), name


@pytest.mark.parametrize(
    ("call", "method"),
    [
        ("SpadeR::ChaoSpecies[Chao1 (Chao, 1984)]", "chao1:small_sample=true"),
        ("SpadeR::ChaoSpecies[Chao1-bc]", "chao1:small_sample=true,bias_corrected=true"),
        ("vegan::estimateR[chao1]", "chao1:bias_corrected=true"),
    ],
)
def test_chao1_variants_equal_peers(call, method):
    for name, data, peer in peer_results(call):
        size = estimate(data, method, replicates=0).size
        assert size == pytest.approx(peer["estimate"], rel=0, abs=5.01e-4), name


def test_binomial_chao1_equals_vegan():
    peer = reference.peers_on("rabbits_histories")["vegan::specpool[chao]"]
    fit = estimate(load("rabbits"), "chao1", replicates=0)
    assert (fit.size, fit.se) == pytest.approx((peer["estimate"], peer["se"]), rel=1e-12)


def test_more_than_two_billion_classes():
    data = reference.frequencies("SRR611492")
    peer = reference.peers_on("SRR611492")["preseq::bound_pop"]
    bag = estimate(data, "bagged-moment", replicates=2000)
    assert bag.observed == data.observed > 2**31
    # preseq's median is that of 100 replicates.
    low, high = np.quantile(bag.replicates, [0.3, 0.7])
    assert low < peer["estimate"] < high
    chao = estimate(data, "chao1", replicates=4000)
    assert chao.replicates.std() == pytest.approx(chao.se, rel=0.05)
    assert chao.replicates.mean() == pytest.approx(chao.size, rel=0, abs=0.07 * chao.se)
