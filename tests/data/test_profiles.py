import pickle
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxest import Frequencies, InputError, Profiles

rows = st.lists(st.tuples(*[st.integers(0, 4)] * 3), min_size=1, max_size=30)


def tally(patterns):
    return dict(Counter(tuple(pattern) for pattern in patterns if any(pattern)))


@given(rows)
def test_a_matrix_its_margins_and_its_pool_are_plain_tallies(rows):
    data, matrix = Profiles.from_matrix(rows, names="abc"), np.array(rows)
    assert data.to_dict() == tally(rows)
    assert data.observed == matrix.any(axis=1).sum()
    assert data.pool() == Frequencies.from_counts(matrix.sum(axis=1))
    assert data.margin(1) == data.margin("b") == Frequencies.from_counts(matrix[:, 1])
    assert data.select("c", 0).to_dict() == tally(matrix[:, [2, 0]].tolist())
    assert data.presence().to_dict() == tally((matrix > 0).tolist())
    assert data.presence().occasions == (1, 1, 1)


@given(rows)
def test_weighted_rows_equal_repeated_rows(rows):
    times = np.arange(len(rows)) % 3
    weighted = Profiles.from_matrix([*rows, (1, 0, 0)], 4, frequencies=[*times, 1])
    assert weighted == Profiles.from_matrix([*np.repeat(rows, times, axis=0), (1, 0, 0)], 4)


@pytest.mark.parametrize(("width", "largest"), [(200, 1), (5, 2**40)])
def test_patterns_too_large_for_one_integer_stay_apart(width, largest):
    matrix = np.random.default_rng(0).integers(0, 2, (60, width)) * largest
    matrix[:30, :-1] = matrix[0, :-1]
    data = Profiles.from_matrix(matrix)
    assert data.to_dict() == tally(matrix.tolist())
    assert list(data.to_dict()) == sorted(data.to_dict())


def test_occasions_follow_their_subsample():
    data = Profiles({(1, 0): 3, (2, 5): 1}, (4, 10**9))
    assert data.margin(0) == Frequencies([3, 1], occasions=4)
    assert data.select(1, 0) == Profiles({"01": 3, "52": 1}, (10**9, 4))
    assert data.select(0).pool() == data.margin(0)
    assert data != Profiles(data.to_dict())


def test_a_copy_is_equal_and_read_only():
    data = Profiles({"10": 3, "11": 1}, 1, names=["a", "b"])
    copy = pickle.loads(pickle.dumps(data))
    assert ({copy}, copy.names) == ({data}, ("a", "b"))
    with pytest.raises(ValueError, match="read-only"):
        copy.frequencies[0] = 9


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Profiles({}), "at least one"),
        (lambda: Profiles([[1, 0]]), "from_matrix"),
        (lambda: Profiles({"10": 1, "101": 1}), "entries"),
        (lambda: Profiles({"00": 4, "10": 1}), "pattern of zeros"),
        (lambda: Profiles({10: 1}), "not a pattern"),
        (lambda: Profiles({(1, -1): 1}), "entry of pattern"),
        (lambda: Profiles({"10": 1.5}), "frequency of pattern"),
        (lambda: Profiles({"12": 1}, 1), "subsample 2 is impossible"),
        (lambda: Profiles({"10": 1}, (3, 3, 3)), "3 entries for 2"),
        (lambda: Profiles({"10": 1}, names="aa"), "distinct names"),
        (lambda: Profiles({"10": 1}).margin(2), "position"),
        (lambda: Profiles({"10": 1}).margin("north"), "north"),
        (lambda: Profiles({"10": 1}, 5).pool(), "equally detectable"),
        (lambda: Profiles.from_matrix([[1, 0], [1, np.nan]]), "row 2, column 2"),
        (lambda: Profiles.from_matrix([[1, 0]], frequencies=[1, 2]), "1 frequencies"),
    ],
)
def test_bad_input_names_its_cause(build, cause):
    with pytest.raises(InputError, match=cause):
        build()
