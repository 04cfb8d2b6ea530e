"""The familiar estimators against SPECIES, SpadeR, vegan and scikit-bio, to their digits."""

from functools import cache

import numpy as np
import pytest
import reference

import jaxest
from jaxest import Frequencies, Samples

FIELDS = {"estimate": "size", "se": "se", "lower": "lower", "upper": "upper"}
SPADER = 5.01e-4


@cache
def matrix(name):
    """A row a class, and a column an occasion or a site."""
    path = reference.path(f"data/{name}.csv")
    cells = np.loadtxt(path, int, delimiter=",", skiprows=1)
    if name == "BCI_sites":
        return cells.T
    weighted = path.read_text().split("\n")[0].endswith("freq")
    return np.repeat(cells[:, :-1], cells[:, -1], axis=0) if weighted else cells


def table_of(name, call, peer):
    if "incidence_raw" in call or "specpool" in call:
        return Frequencies.from_counts((matrix(name) > 0).sum(axis=1), matrix(name).shape[1])
    occasions = None
    if "incidence_freq" in call:
        occasions = peer.get("occasions") or int(peer["options"].split(",")[0][2:])
    return reference.frequencies(name, occasions=occasions)


def cases(*words):
    if "specpool" in words[0]:  # It needs a matrix, and none is bundled.
        reference.path("peers.json")
    found = [
        (name, table_of(name, call, peer), peer, call)
        for name, calls in reference.peers().items()
        for call, peer in calls.items()
        if all(word in call for word in words)
    ]
    assert found
    return found


def fit(data, method, interval="log-unseen"):
    return jaxest.estimate(data, method, replicates=0, interval=interval)


def agree(ours, peer, name, fields=FIELDS, **tolerance):
    for key in fields:
        assert getattr(ours, FIELDS[key]) == pytest.approx(peer[key], **tolerance), (name, key)


@pytest.mark.parametrize(
    ("label", "method"),
    [
        ("[Chao1 (", "chao1:small_sample=true"),
        ("[Chao1-bc]", "chao1:small_sample=true,bias_corrected=true"),
        ("[Chao2 (", "chao1"),
        ("[Chao2-bc]", "chao1:bias_corrected=true"),
        ("[Homogeneous Model]", "coverage"),
        ("[ACE (", "ace"),
        ("[ACE-1 (", "ace1"),
        ("[ICE (", "ace"),
        ("[ICE-1 (", "ace1"),
        ("[1st order", "jackknife:order=1,small_sample=true"),
        ("[2nd order", "jackknife:order=2,small_sample=true"),
    ],
)
def test_spader(label, method):
    for name, data, peer, call in cases("ChaoSpecies", label):
        if "raw" in call and method in ("coverage", "ace", "ace1"):
            # From a raw matrix, SpadeR counts only the occasions that hold an infrequent class.
            seen = matrix(name) > 0
            used = int(seen[seen.sum(axis=1) < 10].any(axis=0).sum())
            agree(fit(Frequencies(data.to_dict(), used), method), peer, name, rel=0, abs=SPADER)
        else:
            agree(fit(data, method), peer, name, rel=0, abs=SPADER)


def test_spader_ichao_has_our_size_and_where_it_adds_nothing_our_error():
    for name, data, peer, _ in cases("[iChao"):
        ours = fit(data, "ichao1")
        plain = ours.size == pytest.approx(fit(data, "chao1:small_sample=true").size, rel=1e-12)
        agree(ours, peer, name, FIELDS if plain else ["estimate"], rel=0, abs=SPADER)


@pytest.mark.parametrize("name", ["est", "traffic"])
def test_simulation_sides_with_our_error_of_ichao1(name):
    data = reference.frequencies(name)
    ours = fit(data, "ichao1")
    cells = np.array([*(data[j] for j in range(1, 5)), 0.0, ours.unseen])
    cells[4] = ours.size - cells.sum()
    draws = np.random.default_rng(0).multinomial(round(ours.size), cells / ours.size, 40_000)
    f1, f2, f3, f4, rest, _ = draws.T
    ratio = f3 / np.maximum(f4, 1)
    unseen = f1**2 / (2 * f2) + ratio / 4 * np.maximum(f1 - f2 * ratio / 2, 0)
    spread = np.std(f1 + f2 + f3 + f4 + rest + unseen)
    theirs = reference.peers()[name]["SpadeR::ChaoSpecies[iChao1 (Chiu et al. 2014)]"]["se"]
    assert theirs < 0.85 * spread
    assert ours.se == pytest.approx(spread, rel=0.03)


def unclipped_error(data, size, refinements):
    """The delta method on the formula of ACE without its max(0, ·)."""
    j = np.arange(1, 11)
    f = np.array([data[k] for k in j.tolist()], float)

    def ace(f):
        s = j @ f
        coverage = 1 - f[0] / s
        value = f.sum() / coverage
        for _ in range(refinements):
            value = (f.sum() + f[0] * (value * (j * (j - 1) @ f) / (s * (s - 1)) - 1)) / coverage
        return value

    g = np.array([ace(f + 1e-20j * step).imag * 1e20 for step in np.eye(10)])
    return np.sqrt(f @ g**2 - (f @ g) ** 2 / size)


@pytest.mark.parametrize(
    ("label", "method"), [("1992[ACE]", "ace"), ("1992[ACE-1]", "ace1"), ("Bunge", "chao-bunge")]
)
def test_species_coverage_estimators(label, method):
    for name, data, peer, _ in cases("SPECIES::", label):
        ours = fit(data, method)
        agree(ours, peer, name, ["estimate"], rel=0, abs=0.5)
        # SPECIES's error reads only the rare classes, and its limits count the rest as unseen.
        rare = fit(Frequencies([data[j] for j in range(1, 11)]), method)
        if ours.details.get("cv") == 0:
            se = unclipped_error(data, rare.size, 1 + (method == "ace1"))
        else:
            se = rare.se
            assert ours.se == pytest.approx(peer["se"], rel=1e-3), name
        assert se == pytest.approx(peer["se"], rel=1e-9), name
        excess = ours.size - rare.observed
        factor = np.exp(1.959963984540054 * np.sqrt(np.log1p((se / excess) ** 2)))
        limits = rare.observed + excess / factor, rare.observed + excess * factor
        assert limits == pytest.approx((peer["lower"], peer["upper"]), rel=0, abs=0.5), name


def test_species_jackknife():
    for name, data, peer, _ in cases("SPECIES::jackknife"):
        ours = fit(data, "jackknife", None)
        assert ours.details["order"] == peer["order"], name
        agree(ours, peer, name, ["se"], rel=1e-9)
        clipped = {**peer, "lower": max(peer["lower"], data.observed)}
        agree(ours, clipped, name, rel=0, abs=0.5)


@pytest.mark.parametrize(
    ("call", "method", "fields"),
    [
        ("vegan::estimateR[chao1]", "chao1:bias_corrected=true", ["estimate", "se"]),
        ("vegan::specpool[chao]", "chao1", ["estimate", "se"]),
        ("vegan::specpool[jack1]", "jackknife:order=1", ["estimate"]),
        ("vegan::specpool[jack2]", "jackknife:order=2", ["estimate"]),
        ("scikit-bio::chao1", "chao1:bias_corrected=true", ["estimate"]),
        ("scikit-bio::ace", "ace", ["estimate"]),
    ],
)
def test_vegan_and_scikit_bio(call, method, fields):
    for name, data, peer, _ in cases(call):
        agree(fit(data, method), peer, name, fields, rel=1e-11)


def test_vegan_site_by_site():
    peers, samples = reference.peers_on("BCI_sites"), Samples.from_matrix(matrix("BCI_sites").T)
    rows = jaxest.table(samples, ["chao1:bias_corrected=true", "ace"], replicates=0)
    assert len(rows) == 100
    for site, (chao, ace) in enumerate(zip(rows[::2], rows[1::2], strict=True), 1):
        agree(
            chao, peers[f"vegan::estimateR[chao1,site={site}]"], site, ["estimate", "se"], rel=1e-11
        )
        agree(ace, peers[f"vegan::estimateR[ACE,site={site}]"], site, ["estimate"], rel=1e-11)


def test_scikit_bios_interval_has_chaos_variance_and_a_rounded_z():
    for name, data, peer, _ in cases("scikit-bio::chao1"):
        ours, f1, f2 = fit(data, "chao1:bias_corrected=true"), data[1], data[2]
        f0 = ours.unseen
        product = f2 * (f1 * (f1 - 1)) ** 2
        wrapped = (product + 2**63) % 2**64 - 2**63  # scikit-bio holds it in 64 bits.
        variance = f0 + f1 * ((f1 - 0.5) / (f2 + 1)) ** 2 + wrapped / (4 * (f2 + 1) ** 4)
        factor = np.exp(1.96 * np.sqrt(np.log1p(variance / f0**2)))
        limits = data.observed + f0 / factor, data.observed + f0 * factor
        assert limits == pytest.approx((peer["lower"], peer["upper"]), rel=1e-11), name
        if wrapped == product:
            agree(ours, peer, name, ["lower", "upper"], rel=0.01)
