from itertools import product

import numpy as np
import pytest
from scipy.special import betaln, gammaln

from jaxest import Profiles, datasets, estimate


@pytest.mark.parametrize("plan", ["cpu", "accelerator"])
def test_one_group_has_the_exact_posterior(plan, monkeypatch):
    monkeypatch.setenv("JAXEST_PLAN", plan)
    data = datasets.load("hepatitis")
    sizes, on = np.arange(271, 3000), data.frequencies @ data.patterns
    logs = gammaln(sizes) - gammaln(sizes - 270) + sum(betaln(n + 1, sizes - n + 1) for n in on)
    shares = np.cumsum(np.exp(logs - logs.max()))
    exact = sizes[np.searchsorted(shares / shares[-1], [0.5, 0.025, 0.975])]
    fit = estimate(data, "latent-class:classes=1")
    assert fit.status == "ok"
    assert [fit.size, fit.lower, fit.upper] == pytest.approx(exact, rel=0.012)


def test_two_hidden_groups_are_allowed_for():
    groups = (3000, 0.15), (1000, 0.7)
    expected = {
        x: round(sum(n * p ** sum(x) * (1 - p) ** (3 - sum(x)) for n, p in groups))
        for x in product((0, 1), repeat=3)
        if any(x)
    }
    data = Profiles(expected, 1)
    fit = estimate(data, "latent-class")
    assert estimate(data, "log-linear").upper < fit.size
    assert fit.lower < 4000 < fit.upper
    assert {"r_hat", "effective_size", "divergences", "predictive"} < set(fit.details)
