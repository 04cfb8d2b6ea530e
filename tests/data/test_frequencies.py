import copy
import pickle
from collections import Counter

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st

from jaxest import Frequencies, InputError, datasets


@given(st.lists(st.integers(0, 6) | st.integers(0, 2**53)))
def test_counts_are_tabulated(counts):
    expected = Counter(count for count in counts if count)
    data = Frequencies.from_counts(counts)
    assert data.to_dict() == expected
    assert (data.observed, data.individuals) == (expected.total(), sum(counts))
    assert {data} == {Frequencies(expected), pickle.loads(pickle.dumps(data))}


def test_spellings_of_one_table_are_equal():
    data = Frequencies([3, 0, 1, 0])
    assert data == Frequencies({"3": 1.0, 1: 3, 0: 0, 9: 0}) == Frequencies(iter([3, 0, 1]))
    assert data == Frequencies.from_counts({"a": 1, "b": 3, "c": 1, "d": 1, "e": 0})
    assert data == Frequencies(np.array([3, 0, 1], np.uint8))
    assert data != Frequencies([3, 0, 1], occasions=3)
    assert (data[1], data[2], data[10**9]) == (3, 0, 0)


def test_a_huge_count_is_one_entry():
    data = Frequencies({1: 7e9, 10**15: 10**6})
    assert data.counts.tolist() == [1, 10**15]
    assert data.individuals == 10**21 + 7 * 10**9


def test_pooled_tails():
    data = Frequencies([5, 4, 3, 2, 1], tail=3)
    assert (data.to_dict(), data.tail) == ({1: 5, 2: 4, 3: 6}, 3)
    assert data == Frequencies({1: 5, 2: 4, "3+": 6}) != Frequencies([5, 4, 6])
    assert Frequencies([5, 4], tail=3).tail is None
    assert Frequencies([5, 4, 3], occasions=3, tail=3).tail is None
    assert repr(data) == "Frequencies({1: 5, 2: 4, 3: 6}, tail=3)"


@pytest.mark.parametrize("through", [lambda data: data, copy.deepcopy], ids=["itself", "a copy"])
def test_data_cannot_be_changed(through):
    source = np.array([3, 2])
    data = through(Frequencies(source))
    source[0] = 9
    assert data[1] == 3
    with pytest.raises(ValueError, match="read-only"):
        data.frequencies[0] = 9


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Frequencies.from_counts([0.5, 0.3, 0.2]), "position 1 is 0.5.*Proportions"),
        (lambda: Frequencies.from_counts([1, 80], occasions=5), "80.* 5 occasions"),
        (lambda: Frequencies([3, -1]), "position 2.*negative"),
        (lambda: Frequencies([3, np.nan]), "missing"),
        (lambda: Frequencies([3, np.inf]), "inf"),
        (lambda: Frequencies([3, None]), "None"),
        (lambda: Frequencies([3, "2"]), "position 2"),
        (lambda: Frequencies([3, 1j]), "not a number"),
        (lambda: Frequencies([10**30]), "largest"),
        (lambda: Frequencies([2**53 + 1]), "largest"),
        (lambda: Frequencies([2**53, 2**53]), "more than"),
        (lambda: Frequencies(np.ma.array([3, 2], mask=[0, 1])), "masked"),
        (lambda: Frequencies([[1, 2], [3, 4]]), "from_matrix"),
        (lambda: Frequencies([[1, 2], [3]]), "same length"),
        (lambda: Frequencies(5), "flat list"),
        (lambda: Frequencies("est"), "flat list"),
        (lambda: Frequencies({3, 2}), "set"),
        (lambda: Frequencies({0: 4, 1: 3}), "count 0"),
        (lambda: Frequencies({1: 4, "1": 3}), "twice"),
        (lambda: Frequencies({1.5: 4}), "1.5"),
        (lambda: Frequencies({"oak": 4}), "oak"),
        (lambda: Frequencies({(1, 0): 4}), "Profiles"),
        (lambda: Frequencies({"3+": 4, 5: 1}), "pools"),
        (lambda: Frequencies([3], occasions=0), "occasions"),
        (lambda: Frequencies([3], occasions=2.5), "occasions"),
        (lambda: Frequencies([3], tail=1), "tail"),
        (lambda: Frequencies([3])[0], "at least 1"),
        (lambda: datasets.load("trafic"), "Did you mean 'traffic'"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


@pytest.mark.parametrize(
    "name", ["est", "traffic", "cholera", "scrapie", "dolphins", "polyps_low", "rabbits"]
)
def test_bundled_data_equal_the_reference_files(name):
    assert datasets.load(name).to_dict() == reference.from_file(name).to_dict()


def test_bundled_data_are_cited_and_within_their_known_size():
    for dataset in map(datasets.describe, datasets.names()):
        assert dataset.citation
        assert dataset.known_size is None or dataset.data.observed < dataset.known_size
