"""The method `bayes` against exact draws of its posterior."""

import json
import math
from functools import cache

import jax
import numpy as np
import pytest
from click.testing import CliRunner
from devices import compilations
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from numpyro.diagnostics import effective_sample_size
from numpyro.infer import MCMC, NUTS

from jaxest import Frequencies, InputError, bayes, datasets, estimate, kernel, table
from jaxest.cli import main
from jaxest.methods.bayes.checks import diagnostics, faults

Z = 4.5
CHOLERA = datasets.load("cholera")
# The 2.5%, 50% and 97.5% points of exact draws, under the priors inverse, uniform and rissanen.
EXACT = {
    ("cholera", 4): [(82, 136, 604), (88, 195, 3200), (80, 127, 464)],
    ("traffic", 7): [(5420, 7550, 18400), (5560, 8370, 28600), (5400, 7450, 17400)],
    ("scrapie", 6): [(269, 492, 1590), (294, 627, 3300), (263, 467, 1400)],
    ("est", 6): [(6690, 10040, 28600), (6950, 11700, 53600), (6650, 9860, 26700)],
}
PRIORS = ["inverse", "uniform", "rissanen"]


@cache
def fitted(data, method="bayes"):
    return estimate(data, method)


def assert_quantile(draws, share, value, rounding=0.0, exact_draws=math.inf):
    """`value` splits the chains as `share` says, to within Monte Carlo error."""
    effective = min(effective_sample_size((draws <= value).astype(float)), draws.size)
    assert effective > draws.size / 10
    error = Z * math.sqrt(share * (1 - share) * (1 / effective + 1 / exact_draws))
    assert np.mean(draws < value - rounding) <= share + error
    assert np.mean(draws <= value + rounding) >= share - error


def assert_same_law(draws, exact):
    assert len(exact) > 5000
    for share in (0.025, 0.25, 0.5, 0.75, 0.975):
        assert_quantile(draws, share, np.quantile(exact, share), exact_draws=len(exact))


def hankel_is_positive(moments):
    size = (moments.shape[1] + 1) // 2
    matrix = moments[:, np.add.outer(range(size), range(size))]
    positive = np.ones(len(moments), bool)
    for _ in range(size):
        positive &= matrix[:, 0, 0] > 0
        pivot = np.where(positive, matrix[:, 0, 0], np.inf)[:, None, None]
        matrix = matrix[:, 1:, 1:] - matrix[:, 1:, :1] * matrix[:, :1, 1:] / pivot
    return positive


def rejection(data, terms, prior="inverse", compact=False, proposals=800_000):
    """Exact draws: propose from the unconstrained posterior, and keep what a mixture can give.

    It tests Hankel matrices, and knows nothing of z, of Jacobians or of the lower bound.
    """
    rng, m, flat = np.random.default_rng(0), data.occasions, prior == "uniform"
    f = np.array([data[j] for j in range(1, terms + 1)])
    h = [math.comb(m, j) / m**j if m else 1 / math.factorial(j) for j in range(terms + 1)]
    p, zero = rng.dirichlet(f + 0.5, proposals), rng.beta(0.5, terms / 2 - flat, proposals)
    zero = np.minimum(zero, 1 - 1e-12)
    s = np.column_stack([zero / (1 - zero), p]) / h
    end = rng.exponential(2 * terms, proposals)
    room = end[:, None] * s[:, :-1] - s[:, 1:]
    sequences = [s, s[:, 1:], *[room, room[:, 1:]] * compact]
    kept = np.all([hankel_is_positive(sequence) for sequence in sequences], axis=0)
    size = f.sum() + rng.negative_binomial(f.sum() + flat, 1 - zero[kept])
    draws = {"size": size + data.observed - f.sum(), "bound": end[kept], "last": p[kept, -1]}
    if prior == "rissanen":
        ratios = np.array([rissanen(n) * n for n in size.tolist()])
        again = rng.random(len(size)) * rissanen(f.sum()) * f.sum() < ratios
        return {name: values[again] for name, values in draws.items()}
    return draws


def rissanen(size):
    bits = 0.0
    while (size := math.log2(size)) > 0:
        bits += size
    return 2**-bits


@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize(("name", "terms"), EXACT)
def test_exact_quantiles(name, terms, prior):
    fit = fitted(datasets.load(name), f"bayes:prior={prior},terms={terms}")
    assert fit.status == "ok"
    values = EXACT[name, terms][PRIORS.index(prior)]
    for share, value in zip((0.025, 0.5, 0.975), values, strict=True):
        rounding = 10 ** max(len(str(value)) - 3, 0) / 2
        assert_quantile(fit.details["draws"]["size"], share, value, rounding)


@pytest.mark.parametrize(
    ("name", "terms", "prior", "support"),
    [
        *[("cholera", 4, prior, "unbounded") for prior in PRIORS],
        ("dolphins", 2, "inverse", "unbounded"),
        ("rabbits", 4, "inverse", "unbounded"),
        ("cholera", 2, "inverse", "compact"),
        # With T odd, the end of the support raises the lower bound.
        ("cholera", 3, "inverse", "compact"),
        ("cholera", 4, "uniform", "compact"),
        ("rabbits", 3, "rissanen", "compact"),
    ],
)
@pytest.mark.slow
def test_against_rejection_sampling(name, terms, prior, support):
    data, compact = datasets.load(name), support == "compact"
    fit = fitted(data, f"bayes:prior={prior},terms={terms}" + ",support=compact" * compact)
    exact = rejection(data, terms, prior, compact)
    draws = fit.details["draws"]
    assert fit.status == "ok"
    assert_same_law(draws["size"], exact["size"])
    assert_same_law(draws["probabilities"][..., -1], exact["last"])
    if compact:
        assert_same_law(draws["bound"], exact["bound"])


@pytest.mark.parametrize(("name", "terms"), [("cholera", 4), ("dolphins", 2), ("rabbits", 4)])
@pytest.mark.slow
def test_an_accelerators_short_chains_against_rejection_sampling(name, terms, monkeypatch):
    monkeypatch.setenv("JAXEST_PLAN", "accelerator")
    data = datasets.load(name)
    fit, exact = (
        estimate(data, f"bayes:prior=inverse,terms={terms}"),
        rejection(data, terms, "inverse", False),
    )
    draws = fit.details["draws"]
    assert (fit.status, draws["size"].shape) == ("ok", (4, 2000))
    assert_same_law(draws["size"], exact["size"])
    assert_same_law(draws["probabilities"][..., -1], exact["last"])


def test_the_summaries_are_those_of_the_draws():
    fit = estimate(CHOLERA, "bayes", level=0.8, seed=3)
    sizes, found = fit.replicates, fit.details
    assert sizes.shape == (8000,)
    assert not np.array_equal(sizes, fitted(CHOLERA).replicates)
    points = {0.5: fit.size, 0.1: fit.lower, 0.9: fit.upper, 0.2: fit.lower_limit}
    for share, value in points.items():
        assert np.mean(sizes < value) <= share + 1e-9 <= np.mean(sizes <= value) + 2e-9
    low, high = found["hpd"]
    assert np.mean((low <= sizes) & (sizes <= high)) >= 0.8
    assert high - low < fit.upper - fit.lower
    assert CHOLERA.observed < found["lower_bound_posterior"]["median"] < fit.size
    # With T = 4 the tail allows a mean but no variance.
    assert (found["mean"], fit.se) == (pytest.approx(sizes.mean()), math.inf)
    assert fitted(CHOLERA, "bayes:prior=uniform,terms=4").details["mean"] is None
    assert [note.code for note in fit.notes] == ["prior-decides"]


@pytest.mark.parametrize(
    ("extra", "method"), [({9: 400, 70: 600}, "bayes:terms=4"), ({"5+": 1000}, "bayes")]
)
def test_classes_above_the_terms_and_pooled_tails_are_added_back(extra, method):
    fit, plain = estimate(Frequencies({**CHOLERA.to_dict(), **extra}), method), fitted(CHOLERA)
    assert fit.details["terms"] == 4
    assert_array_equal(fit.replicates, plain.replicates + 1000)
    assert_allclose(*(f.details["draws"]["lower_bound"] - f.observed for f in (fit, plain)))


def test_an_improper_posterior_is_refused():
    with pytest.raises(InputError, match=r"improper.*fewer than 3 terms"):
        estimate(CHOLERA, "bayes:prior=uniform,terms=2")
    for data in (Frequencies([9, 4]), Frequencies({1: 30, 2: 9, "3+": 4})):
        fit = estimate(data, "bayes:prior=uniform")
        assert fit.status == "improper"
        assert math.isnan(fit.size)
        assert "fewer than 3 terms" in fit.notes[0]


@pytest.mark.slow
def test_poor_mixing_gives_a_status_and_keeps_the_numbers():
    fit = estimate(CHOLERA, "bayes:draws=20,warmup=10")
    assert fit.status == "poor-mixing"
    assert "effective size" in fit.notes[0]
    assert fit.observed < fit.lower < fit.size < fit.upper < math.inf


def test_each_fault_is_noticed():
    rng = np.random.default_rng(0)
    sizes, log_z = rng.lognormal(size=(4, 500)), rng.normal(size=(4, 500, 2))

    def found(sizes=sizes, log_z=log_z, diverged=0):
        draws = {"log_z": log_z, "diverging": np.arange(2000) < diverged}
        return faults(diagnostics(sizes, draws["log_z"], draws["diverging"]), 2000)

    assert found() == ""
    assert found(diverged=30) == "30 of 2,000 draws diverged"
    assert found(log_z=log_z + np.arange(4)[:, None, None]).startswith("R-hat")
    assert "effective size" in found(sizes=np.repeat(sizes[:, :10], 50, axis=1))


def test_the_predictive_check_flags_what_no_mixture_gives():
    odd = estimate(Frequencies([100, 300, 20, 10]), "bayes")
    assert "misfit" in [note.code for note in odd.notes]
    assert odd.details["predictive"]["upper"][1] < 300
    check = fitted(CHOLERA).details["predictive"]
    assert check["p_value"] > 0.05
    assert ((check["lower"] <= check["observed"]) & (check["observed"] <= check["upper"])).all()
    assert check["mean"].sum() == pytest.approx(CHOLERA.observed)


def test_table_rows_equal_estimate_and_compile_nothing():
    samples = [datasets.load("dolphins"), Frequencies([0, 3]), CHOLERA, datasets.load("rabbits")]
    fitted(CHOLERA)
    with compilations() as compiled:
        rows = table(samples, "bayes")
    assert not compiled
    assert [row.status for row in rows] == ["ok", "no-singletons", "ok", "ok"]
    for row, data in zip(rows, samples, strict=True):
        assert_equal({**row.to_dict(), "sample": None}, fitted(data).to_dict())
    with pytest.raises(InputError, match="keep_replicates"):
        bayes.to_arviz(rows[0])


def test_there_is_no_kernel():
    with pytest.raises(InputError, match="no kernel"):
        kernel(CHOLERA, "bayes")


@pytest.mark.slow
def test_the_public_model_under_numpyros_own_sampler(x64):
    rabbits = datasets.load("rabbits")
    f = [rabbits[j] for j in range(1, 5)]
    sampler = NUTS(bayes.model, dense_mass=True, target_accept_prob=0.9)
    run = MCMC(sampler, num_warmup=500, num_samples=8000, progress_bar=False)
    run.run(jax.random.key(0), f, occasions=18)
    sizes, _ = bayes.draw_sizes(run.get_samples(group_by_chain=True)["lower_odds"], sum(f), 4)
    assert_same_law(sizes + rabbits.observed - sum(f), rejection(rabbits, 4, "rissanen")["size"])


def test_export_to_arviz():
    arviz = pytest.importorskip("arviz")
    fit = fitted(CHOLERA)
    exported = bayes.to_arviz(fit)
    assert_array_equal(exported.posterior["size"], fit.replicates.reshape(4, 2000))
    assert exported.posterior["probabilities"].shape == (4, 2000, 4)
    assert exported.sample_stats["diverging"].dtype == bool
    assert_array_equal(exported.observed_data["frequencies"], [32, 16, 6, 1])
    theirs = float(arviz.ess(exported, var_names=["size"])["size"])
    assert fit.details["effective_size"] == pytest.approx(theirs, rel=0.2)


@pytest.mark.parametrize("most_numbers", [2**25, 2**20], ids=["classes", "blocks"])
def test_arvizs_loo_is_near_the_exact_one_of_a_dirichlet_posterior(most_numbers, monkeypatch):
    arviz = pytest.importorskip("arviz")
    monkeypatch.setattr("jaxest.methods.bayes.export._MOST_NUMBERS", most_numbers)
    fit = fitted(datasets.load("traffic"))
    f = fit.details["predictive"]["observed"]
    exported = bayes.to_arviz(fit)
    (pointwise,) = exported.log_likelihood.data_vars.values()
    assert_allclose(pointwise.values.sum(-1), np.log(fit.details["draws"]["probabilities"]) @ f)
    # Without the constraint the posterior is Dirichlet(f + 1/2), which has T - 1 parameters. The
    # constraint takes some of them away, and each is worth about 1 here.
    exact = f @ np.log((f - 0.5) / (f.sum() - 1 + len(f) / 2))
    found = arviz.loo(exported)
    assert exact < getattr(found, "elpd_loo", getattr(found, "elpd", None)) < exact + len(f) - 1


def test_the_predictive_draws_follow_the_posterior():
    pytest.importorskip("arviz")
    fit = fitted(CHOLERA)
    exported = bayes.to_arviz(fit)
    counts, tables = (exported.posterior_predictive[v].values for v in ("count", "frequencies"))
    assert_array_equal((counts[..., None] == np.arange(1, 5)).sum(axis=2), tables)
    means = fit.details["draws"]["probabilities"].mean(axis=(0, 1))
    assert_allclose(tables.mean(axis=(0, 1)), 55 * means, atol=0.2)
    assert np.mean(counts[..., -1] == 1) == pytest.approx(means[0], abs=0.02)
    assert np.bincount(exported.observed_data["count"]).tolist() == [0, 32, 16, 6, 1]


def test_json_holds_the_summaries_and_no_draws():
    arguments = ["estimate", "cholera", "--method", "bayes", "--json"]
    done = CliRunner().invoke(main, arguments, catch_exceptions=False)
    (row,) = json.loads(done.stdout, parse_constant=pytest.fail)
    fit = fitted(CHOLERA)
    assert (row["size"], row["se"], row["status"]) == (fit.size, None, "ok")
    assert row["details"]["hpd"] == list(fit.details["hpd"])
    assert row["details"]["predictive"]["observed"] == [32, 16, 6, 1]
    assert "draws" not in row["details"]
