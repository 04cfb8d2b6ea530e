"""Notes on the data fire on spoilt samples, and rarely on honest ones."""

import numpy as np
import pytest

import jaxest
from jaxest import Frequencies, Samples

CODES = {"few-singletons", "common-factor", "low-coverage", "no-singletons"}


def codes(data, method="chao1"):
    rows = jaxest.table(data, [method], replicates=0)
    return [{note.code for note in row.notes} & CODES for row in rows]


def share(code, counts, occasions=None):
    return np.mean([code in row for row in codes(Samples.from_matrix(counts, occasions=occasions))])


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (Frequencies([2, 90, 60, 41]), {"few-singletons"}),
        (Frequencies([2, 90, 60, 41], 6), {"few-singletons"}),
        (Frequencies([2, 90, 101], tail=3), set()),
        (Frequencies([100, 300, 350, 200]), set()),
        (Frequencies({2: 500, 4: 40}), {"common-factor", "no-singletons"}),
        (Frequencies({2: 500, 4: 40}, 4), {"common-factor", "no-singletons"}),
        (Frequencies({3: 50, 6: 4, "7+": 3}), {"common-factor", "no-singletons"}),
        (Frequencies({2: 5, 4: 2}), {"no-singletons"}),
        (Frequencies({4: 30}, 4), {"no-singletons"}),
        (Frequencies([71, 13, 1]), {"low-coverage"}),
        (Frequencies([69, 14, 1]), set()),
        (Frequencies([800, 60, 4], tail=3), set()),
    ],
)
@pytest.mark.parametrize("method", ["chao1", "chao-one-inflated"])
def test_triggers(data, expected, method):
    assert codes(data, method) == [expected]


def test_a_note_stays_with_its_sample():
    counts = [[0] * 9, [2] * 8 + [4], [0] * 9, [1] * 9, [1, 2, 3] * 3, [0] * 9]
    expected = [set(), {"common-factor", "no-singletons"}, set(), {"low-coverage"}, set(), set()]
    assert codes(Samples.from_matrix(counts)) == expected


@pytest.mark.parametrize("classes", [10, 60, 1000])
@pytest.mark.parametrize("occasions", [None, 3, 10])
def test_honest_samples_are_rarely_accused(classes, occasions):
    rng = np.random.default_rng(0)
    # Classes that are all alike lie on the edge of what a mixture allows: the hardest case.
    for shape in (0.5, 1e6):
        rates = np.geomspace(0.1, 30, 500)[:, None] * rng.gamma(shape, 1 / shape, (500, classes))
        counts = (
            rng.binomial(occasions, -np.expm1(-rates / occasions))
            if occasions
            else rng.poisson(rates)
        )
        assert share("few-singletons", counts, occasions) <= 0.01
        assert share("common-factor", counts, occasions) <= 0.01


def test_spoilt_samples_are_noticed():
    rng = np.random.default_rng(0)
    counts = rng.poisson(rng.gamma(1, 2, (200, 2000)))
    denoised = np.where((counts == 1) & (rng.random(counts.shape) < 0.95), 0, counts)
    assert share("few-singletons", denoised) > 0.99
    assert share("common-factor", 3 * counts) == 1
