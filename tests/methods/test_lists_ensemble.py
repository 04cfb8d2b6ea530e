import numpy as np
import pytest
from click.testing import CliRunner

import jaxest
from jaxest import Profiles, datasets, estimate
from jaxest.cli import main

HEPATITIS = datasets.load("hepatitis")


def independent(chances, size, rng):
    return Profiles.from_matrix(rng.random((size, len(chances))) < chances, 1)


@pytest.mark.parametrize("chances", [(0.3, 0.4), (0.1, 0.2, 0.3), (0.5, 0.6, 0.7)])
def test_it_covers_independent_lists(chances):
    rng = np.random.default_rng(0)
    fits = jaxest.table([independent(chances, 2000, rng) for _ in range(100)], "ensemble")
    assert np.mean([fit.lower <= 2000 <= fit.upper for fit in fits]) >= 0.93


def test_it_holds_the_known_size_of_hepatitis():
    fit = estimate(HEPATITIS, "ensemble")
    assert fit.lower < 545 < fit.upper < 4 * fit.lower


def test_lists_that_overlap_well_get_a_narrow_interval():
    fit = estimate(independent((0.6, 0.7, 0.7), 5000, np.random.default_rng(0)), "ensemble")
    assert fit.upper / fit.lower < 1.3


def test_it_says_what_two_lists_and_no_overlap_cannot_show():
    assert "two-lists" in [note.code for note in estimate(HEPATITIS.select(0, 1), "ensemble").notes]
    apart = estimate(Profiles({"100": 40, "010": 30, "001": 20}, 1), "ensemble")
    assert apart.upper == np.inf
    assert "no-overlap" in [note.code for note in apart.notes]


def test_merging_and_dropping_add_the_right_cells():
    assert HEPATITIS.merge(0, 1).to_dict() == {(1, 0): 145, (0, 1): 63, (1, 1): 63}
    assert HEPATITIS.drop(2).to_dict() == {(1, 0): 86, (0, 1): 73, (1, 1): 49}
    done = CliRunner().invoke(main, "estimate hepatitis --merge 1,2 -m lincoln-petersen")
    assert "416.0" in done.stdout


def test_methods_that_disagree_get_a_note():
    ((_, note),) = jaxest.table(HEPATITIS, ["extrapolation-e", "fienberg"]).notes
    assert note.code == "disagreement"
    assert not jaxest.table(HEPATITIS, ["extrapolation-t", "ensemble"], replicates=0).notes


def test_histories_over_many_occasions_answer_as_their_frequencies_do():
    rng = np.random.default_rng(0)
    caught = rng.random((200, 12)) < rng.beta(2, 15, (200, 1))
    counted = jaxest.Frequencies.from_counts(caught.sum(axis=1), 12)
    for method in ("chao1", "ensemble"):
        sizes = [
            estimate(data, method, replicates=0).size
            for data in (Profiles.from_matrix(caught, 1), counted)
        ]
        assert sizes[0] == pytest.approx(sizes[1])
