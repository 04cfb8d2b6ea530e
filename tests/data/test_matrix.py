"""Every kind of matrix gives the tables that counting by hand gives."""

import tracemalloc
from collections import Counter

import numpy as np
import pandas
import pytest
from scipy import sparse

from jaxest import InputError, Samples

polars = pytest.importorskip("polars")


def counted(matrix):
    return [sorted(Counter(filter(None, row)).items()) for row in matrix.tolist()]


def tables(matrix):
    return [list(data.to_dict().items()) for data in Samples.from_matrix(matrix)]


@pytest.mark.parametrize("density", [0.01, 0.07, 0.9])
@pytest.mark.parametrize("largest", [1, 255, 256, 257, 10**5, 2**53])
@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, sparse.csr_array])
def test_bins_and_sorting_agree_with_counting(form, largest, density):
    rng = np.random.default_rng(0)
    levels = np.minimum([1, 2, 3, 254, 255, 256, 257, largest], largest)
    matrix = rng.choice(levels, (40, 300)) * (rng.random((40, 300)) < density)
    assert tables(form(matrix)) == counted(matrix)


def test_huge_counts_in_many_rows():
    matrix = np.tile([2**53, 1, 2**53], (1500, 1))
    assert tables(matrix) == counted(matrix)


def test_blocks_on_several_threads_keep_their_order(monkeypatch):
    monkeypatch.setattr("jaxest.data._matrix._BLOCK", 100)
    matrix = np.random.default_rng(0).poisson(np.linspace(0, 2, 60)[:, None], (60, 50))
    assert tables(matrix) == counted(matrix)
    matrix[[31, 55], 7] = -1
    with pytest.raises(InputError, match="row 32, column 8"):
        Samples.from_matrix(matrix)


MATRIX = np.array([[5, 0, 1, 1], [0, 0, 0, 0], [0, 127, 0, 0]])


@pytest.mark.parametrize(
    "kind",
    [
        "int8",
        "uint64",
        "float32",
        "Int64",
        "Float64",
        object,
        "Sparse[int]",
        pandas.SparseDtype(float, 0),
        pandas.SparseDtype(int, 1),
        {0: "Sparse[int]", 1: "Int8"},
        {2: bool},
    ],
    ids=str,
)
def test_pandas(kind):
    assert tables(pandas.DataFrame(MATRIX).astype(kind)) == counted(MATRIX)


def test_polars():
    frame = polars.DataFrame(MATRIX, orient="row").with_columns(plot=polars.Series(list("abc")))
    assert tables(frame) == tables(frame.lazy()) == tables(frame.drop("plot")) == counted(MATRIX)
    assert Samples.from_matrix(frame).names == ("a", "b", "c")


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (pandas.DataFrame({"plot": ["1", "2"], "oak": [1, 2]}), r"set_index\('plot'\)"),
        (pandas.DataFrame({"oak": [1, np.nan]}).astype("Sparse[float]"), r"fillna\(0\)"),
        (pandas.DataFrame({"oak": [0, -1]}).astype("Sparse[int]"), "row 1, column 'oak'"),
        (pandas.DataFrame({"day": pandas.to_datetime(["2020-01-01"])}), "'day'.*not a number"),
        (polars.DataFrame({"plot": ["a"], "soil": ["b"], "oak": [1]}), "'plot', 'soil'"),
        (polars.DataFrame({"plot": ["a", "b"], "oak": [1, None]}), "row 'b', column 'oak'"),
        (np.array([[1, -1]], np.int8), "column 2.*negative"),
        (np.array([[1, 2**64 - 1]], np.uint64), "column 2.*largest"),
    ],
)
def test_refusals(matrix, message):
    with pytest.raises(InputError, match=message):
        Samples.from_matrix(matrix)


@pytest.mark.parametrize("form", [sparse.csc_array, pandas.DataFrame.sparse.from_spmatrix])
def test_sparse_input_stays_sparse(form):
    matrix = form(sparse.eye_array(50_000, 400, dtype=np.int64))
    tracemalloc.start()
    samples = Samples.from_matrix(matrix)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (samples[399].observed, samples[400].observed) == (1, 0)
    assert peak < 50_000 * 400
