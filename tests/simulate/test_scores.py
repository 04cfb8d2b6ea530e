import math

import numpy as np
import pytest

from jaxest.simulate._scores import score

INF, NAN = math.inf, math.nan
NAMES = ("estimate", "lower", "upper", "lower_limit", "status", "interval")


def scored(*rows):
    return score(100, dict(zip(NAMES, map(np.array, zip(*rows, strict=True)), strict=True)))


def test_every_score_by_hand():
    found = scored(
        (90, 80, 99, 85, "ok", "bootstrap"),
        (104, 100, 130, 101, "ok", "bootstrap"),
        (110, 95, INF, 97, "ok", "bootstrap"),
        (60, 60, INF, 60, "no-singletons", "none"),
        (INF, 70, INF, 70, "boundary", "none"),
        (NAN, 70, INF, 70, "not-converged", "none"),
    )
    expected = {
        "median": 104,  # Of 60, 90, 104, 110 and infinity.
        "mad": 14,  # Of 0, 6, 14, 44 and infinity.
        "bias": -9,
        "bias_se": math.sqrt((1 + 169 + 361 + 961) / 3 / 4),
        "rmse": math.sqrt((100 + 16 + 100 + 1600) / 4),
        "coverage": 2 / 6,
        "coverage_se": math.sqrt(2 / 9 / 5),
        "lower_coverage": 2 / 6,
        "width": 30,
        "failed": 3,
        "infinite": 1,
        "datasets": 6,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def test_mostly_infinite_estimates_have_no_finite_spread():
    boundary = (INF, 70, INF, 70, "boundary", "none")
    found = scored(boundary, boundary, (90, 80, 99, 85, "ok", "bootstrap"))
    assert (found["median"], found["mad"], found["bias"], found["infinite"]) == (INF, INF, -10, 2)


def test_a_failed_fit_earns_no_coverage_even_with_an_interval():
    found = scored((100, 90, 110, 92, "poor-mixing", "posterior"))
    assert (found["failed"], found["coverage"], found["lower_coverage"]) == (1, 0, 0)


def test_a_method_without_intervals_has_no_coverage_rather_than_zero():
    found = scored(*[(100, 70, INF, 70, "ok", "none")] * 2)
    assert np.isnan([found["coverage"], found["lower_coverage"], found["width"]]).all()


def error_ratios(count):
    """Each score's stated error over its spread in many sweeps of `count` data sets."""
    rng = np.random.default_rng(0)
    sweeps = [
        scored(*((x, x - w, x + w, x - w, "ok", "normal") for x, w in pairs))
        for pairs in rng.normal([97, 8], [5, 1], (400, count, 2))
    ]
    for name in ("median", "bias", "rmse", "mad", "coverage", "width"):
        claimed = np.sqrt(np.mean([row[f"{name}_se"] ** 2 for row in sweeps]))
        yield claimed / np.std([row[name] for row in sweeps])


def test_monte_carlo_errors_match_the_spread_over_many_sweeps():
    assert list(error_ratios(100)) == pytest.approx([1] * 6, abs=0.15)


def test_few_data_sets_do_not_understate_their_errors():
    """They overstate those that come from order statistics, as the manual says."""
    assert min(error_ratios(10)) > 0.85
