from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import sparse

from jaxest import Frequencies, InputError, Samples


def tabulated(matrix):
    return [Counter(count for count in row if count) for row in matrix.tolist()]


@pytest.mark.parametrize(
    "form",
    [np.asarray, np.asfortranarray, lambda m: m.astype(float), sparse.csc_array, sparse.coo_matrix],
)
@given(
    arrays(
        np.int64,
        array_shapes(min_dims=2, max_dims=2, min_side=0),
        elements=st.sampled_from([0, 0, 1, 2, 7, 2**45]),
    )
)
def test_each_row_is_tabulated(form, matrix):
    assert [data.to_dict() for data in Samples.from_matrix(form(matrix))] == tabulated(matrix)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_a_matrix_of_several_blocks(form):
    matrix = np.random.default_rng(0).poisson(1.0, (300, 1500))
    matrix[80:190] = matrix[-1] = 0
    assert [data.to_dict() for data in Samples.from_matrix(form(matrix))] == tabulated(matrix)


def test_repeated_sparse_entries_add_and_stored_zeros_are_skipped():
    matrix = sparse.coo_array(([1, 2, 0], ([0, 0, 0], [1, 1, 2])), shape=(1, 3))
    assert Samples.from_matrix(matrix)[0] == Frequencies({3: 1})


def test_a_data_frame_keeps_its_labels():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame({"oak": [1, 2], "ash": [1, 0]}, index=["north", "south"])
    samples = Samples.from_matrix(frame, occasions=2)
    assert dict(samples.items()) == {"north": Frequencies([2], 2), "south": Frequencies([0, 1], 2)}
    with pytest.raises(InputError, match="row 'north', column 'oak'"):
        Samples.from_matrix(frame / 2)
    with pytest.raises(InputError, match="row 'south', column 'ash'"):
        Samples.from_matrix(frame.astype("Int64").replace(0, pandas.NA))


def test_indexing():
    first, second = Frequencies([1]), Frequencies([2], occasions=3)
    samples = Samples({"a": first, 0: second})
    assert [samples[0], samples["a"], samples["0"], samples[-1]] == [first, first, second, second]
    assert ("a" in samples, "b" in samples, second in samples) == (True, False, True)
    assert Samples([first, second]).names == ("1", "2")
    with pytest.raises(IndexError):
        samples[2]
    with pytest.raises(KeyError, match="Unknown sample 'b'"):
        samples["b"]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Samples.from_matrix([1, 2]), "from_counts"),
        (lambda: Samples.from_matrix([[1, 2], [3]]), "same length"),
        (lambda: Samples.from_matrix([[1, 2], [0, 0.5]]), "row 2, column 2 is 0.5"),
        (lambda: Samples.from_matrix([[1, np.nan]]), "column 2.*missing"),
        (lambda: Samples.from_matrix([["oak", 1]]), "'oak'"),
        (lambda: Samples.from_matrix(sparse.csr_array([[0, -1]])), "column 2.*negative"),
        (lambda: Samples.from_matrix(np.ma.array([[1, 2]], mask=[[0, 1]])), "missing"),
        (lambda: Samples.from_matrix([[1, 80]], occasions=5), "80.* 5 occasions"),
        (lambda: Samples.from_matrix([[1], [2]], names=["a"]), "1 names for 2"),
        (lambda: Samples.from_matrix([[1], [2]], names=["a", "a"]), "named 'a'"),
        (lambda: Samples([[1, 2]]), "from_matrix"),
        (lambda: Samples(Frequencies([1])), "list of data sets"),
        (lambda: Samples([Frequencies([1])])[0.0], "position or by name"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
