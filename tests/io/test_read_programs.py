"""The files of QIIME, mothur, Picard and Excel."""

import gzip
import io
import json
import re
import sys
import zipfile
from collections import Counter
from contextlib import suppress

import h5py
import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import sparse

from jaxest import Frequencies, InputError, read

openpyxl = pytest.importorskip("openpyxl")

# A row a class; the last sample is empty.
MATRIX = np.array([[5, 7, 0], [1, 0, 0], [1, 0, 0], [3, 0, 0]])
MATRICES = arrays(
    np.int64,
    array_shapes(min_dims=2, max_dims=2, min_side=2),
    elements=st.sampled_from([0, 0, 1, 2, 30, 2**40]),
)


MARKET = b"%%MatrixMarket matrix coordinate integer general\n"


def names(matrix):
    return [f"00{k}" for k in range(matrix.shape[1])]


def cells(matrix):
    return [["#OTU ID", *names(matrix)], *([f"{k}", *row] for k, row in enumerate(matrix.tolist()))]


def lines(rows):
    return "".join("\t".join(map(str, row)) + "\t\n" for row in rows).encode()


def tsv(matrix):
    header, *rows = cells(matrix.astype(float))
    return lines([["# Constructed from biom file"], [*header, "taxonomy"], *rows])


def dense_json(matrix, **changes):
    table = {
        "format": "Biological Observation Matrix 1.0.0",
        "rows": [{"id": f"otu{k}", "metadata": None} for k in range(len(matrix))],
        "columns": [{"id": name, "metadata": None} for name in names(matrix)],
        "shape": matrix.shape,
        "matrix_type": "dense",
        "data": matrix.tolist(),
    }
    return json.dumps(table | changes).encode()


def sparse_json(matrix):
    data = [[i, j, float(matrix[i, j])] for i, j in np.argwhere(matrix).tolist()]
    return dense_json(matrix, matrix_type="sparse", data=data)


def hdf5(matrix, change=lambda file: None):
    stream, packed = io.BytesIO(), sparse.csc_array(matrix.astype(float))
    with h5py.File(stream, "w") as file:
        file["sample/ids"] = names(matrix)
        file["observation/ids"] = [f"otu{k}" for k in range(len(matrix))]
        for part in ("data", "indices", "indptr"):
            file.create_dataset(f"sample/matrix/{part}", data=getattr(packed, part), compression=4)
        change(file)
    return stream.getvalue()


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def qza(matrix):
    return zipped({"id/metadata.yaml": "type: x", "id/data/feature-table.biom": hdf5(matrix)})


def shared(matrix):
    header = ["label", "Group", "numOtus", *(f"Otu{k}" for k in range(len(matrix)))]
    groups = zip(names(matrix), matrix.T.tolist(), strict=True)
    return lines([header, *(["0.03", name, len(row), *row] for name, row in groups)])


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(stream)
    return stream.getvalue()


def xlsx(matrix):
    header, *rows = cells(matrix)
    return workbook(counts=[["Survey of the wood"], [], ["Species", *header[1:]], *rows])


def picard(table, columns=("all_sets", "optical_sets", "non_optical_sets"), pairs=0):
    top = [["## htsjdk.samtools.metrics.StringHeader"], ["# MarkDuplicates I=a.bam"], []]
    top += [["## METRICS CLASS", "picard.sam.DuplicationMetrics"]]
    top += [["LIBRARY", "READ_PAIRS_EXAMINED"], ["Unknown Library", pairs], []]
    top += [["## HISTOGRAM", "java.lang.Double"], ["BIN", "CoverageMult", *columns]]
    return lines(top + [[float(j), 1.25, *row[: len(columns)]] for j, row in table.items()])


def parse(data, name=None, **options):
    if b"xl/workbook.xml" in data:
        pytest.importorskip("python_calamine")
    stream = io.BytesIO(data)
    stream.name = name
    return read(stream, **options)


def check(samples, matrix):
    expected = [Counter(filter(None, column)) for column in matrix.T.tolist()]
    assert [data.to_dict() for data in samples] == expected
    assert list(samples.names) == names(matrix)


@pytest.mark.parametrize("write", [tsv, dense_json, sparse_json, shared, xlsx])
@settings(max_examples=20)
@given(MATRICES, st.sampled_from([bytes, gzip.compress]))
def test_a_table_reads_back(write, matrix, pack):
    if write is xlsx:
        pytest.importorskip("python_calamine")
    check(parse(pack(write(matrix)), format="matrix" if write is xlsx else None), matrix)


@pytest.mark.parametrize("write", [hdf5, qza])
@settings(max_examples=2)
@given(MATRICES)
def test_hdf5_reads_back(write, matrix):
    check(parse(write(matrix)), matrix)


def test_a_matrix_market_file_as_scipy_writes_it_is_named_from_its_barcodes(tmp_path):
    (tmp_path / "barcodes.tsv").write_text("\n".join(names(MATRIX)))
    for matrix in (MATRIX, sparse.coo_array(MATRIX)):
        scipy.io.mmwrite(tmp_path / "matrix.mtx", matrix)
        check(read(tmp_path / "matrix.mtx"), MATRIX)


def test_files_from_the_biom_package():
    biom = pytest.importorskip("biom")
    lineages = [{"taxonomy": ["k__B", "p__F"]}] * 4
    table = biom.Table(MATRIX, list("wxyz"), names(MATRIX), lineages)
    stream = io.BytesIO()
    with h5py.File(stream, "w") as file:
        table.to_hdf5(file, "test")
    text = table.to_tsv("taxonomy", "taxonomy", "; ".join)
    for data in (stream.getvalue(), table.to_json("test").encode(), text.encode()):
        check(parse(data), MATRIX)


@given(st.lists(st.integers(1, 40), min_size=1), st.sampled_from(["rabund", "sabund"]))
def test_one_sample_of_mothur_reads_back(counts, kind):
    values = counts if kind == "rabund" else np.bincount(counts)[1:].tolist()
    data = lines([["0.03", len(values), *values]])
    assert parse(data, f"gut.{kind}")["gut"].to_dict() == Counter(counts)
    assert parse(data, format=kind)[0].to_dict() == Counter(counts)


@pytest.mark.parametrize(
    "text",
    [
        b"unique\t4\t2\t1\t1\t1\t\n0.03\t2\t4\t1\t\n",
        b"unique\t2\t3\t1\t\n0.03\t4\t1\t0\t0\t1\t\n",
        b"label Group numOtus a b c d\nunique sample 4 2 1 1 1\n0.03 sample 2 4 1\n",
    ],
)
def test_labels_are_never_pooled(text):
    assert dict(parse(text).items()) == {
        "sample (unique)": Frequencies({1: 3, 2: 1}),
        "sample (0.03)": Frequencies({1: 1, 4: 1}),
    }


@given(st.dictionaries(st.integers(1, 500), st.integers(1, 10**10), min_size=1))
def test_picard_reads_back(table):
    rows = {j: (f + 1, 9, f) for j, f in table.items()}
    assert parse(picard(rows))[0].to_dict() == table
    assert parse(picard(rows, ["all_sets"]))[0].to_dict() == {j: f + 1 for j, f in table.items()}


def test_picard_remarks_on_missing_pairs():
    assert (
        "11 of the 20 read pairs"
        in parse(picard({1: (5, 0, 5), 2: (3, 0, 3)}, pairs=20)).remarks[0]
    )


def test_a_sheet_is_chosen_by_name_and_may_have_any_layout():
    data = workbook(a=[["count", "frequency"], [1, 9], [2.0, "4"]], b=[["unit", "list"], [7, "x"]])
    assert parse(data, sheet="a")[0] == Frequencies([9, 4])
    assert "sheet 'b' as 1 rows of sightings" in parse(data, sheet="b").source


def replaced(**options):
    def change(file):
        del file["sample/matrix/indices"]
        file.create_dataset("sample/matrix/indices", **options)[:1] = 99

    return hdf5(MATRIX, change)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (tsv(MATRIX / 2), {}, "line 3, column 2: '2.5' is not a whole"),
        (sparse_json(MATRIX / 2), {}, "'otu0' in sample '000' is 2.5"),
        (hdf5(MATRIX / 2), {}, "'otu0' in sample '000' is 2.5"),
        (dense_json(MATRIX), {"occasions": 6}, "'001' is 7, which exceeds 6"),
        (dense_json(MATRIX, shape=[10**12, 10**12]), {}, '"shape" does not match'),
        (dense_json(MATRIX, matrix_type="sparse", data=[[9, 0, 1]]), {}, "does not fit"),
        (dense_json(MATRIX, matrix_type="sparse", data=[[0, 0, 1]] * 2), {}, "more than one"),
        (b'{"a": [1, 2]}', {}, "not a BIOM table"),
        (b"[" * 10**5, {}, "damaged"),
        (replaced(shape=(10**12,), dtype="i4", chunks=(64,)), {}, "over the limit"),
        (replaced(shape=(5,), dtype="i4"), {}, "damaged BIOM 2"),
        (hdf5(MATRIX, lambda file: file.pop("sample/ids")), {}, "it has no sample/ids"),
        (zipped({"id/metadata.yaml": "type: Phylogeny[Rooted]"}), {}, "'Phylogeny[Rooted]'"),
        (zipped({"a.csv": "1\n", "b.csv": "2\n"}), {}, "--sheet b.csv"),
        (shared(MATRIX)[:-3], {}, "line 4, column 3: '4' announces that many values, but 3"),
        (shared(MATRIX).replace(b"001", b"000"), {}, "line 3, column 2: '000' stands twice"),
        (shared(MATRIX), {"format": "counts"}, "its format is mothur"),
        (b"0.03\t3\t5\t2\t1\n", {}, "--format rabund if"),
        (picard({1: ()}, []), {}, "predictions, not counts"),
        (picard({1: (5, 0, 5)}) * 2, {}, "several Picard histograms"),
        (workbook(a=[[1]], b=[[2]]), {}, "'a', 'b'. Choose one with --sheet"),
        (workbook(north=[[1]]), {"sheet": "nort"}, "Did you mean 'north'"),
        (workbook(a=[[1], [], [0.5]]), {}, "sheet 'a', line 3, column 1: '0.5'"),
        (workbook(a=[[1], ["=1+1"]]), {}, "cell A2: the formula has no stored result"),
        (workbook(a=[["otu", "a", "b"], ["x", 1, "#REF!"], ["y", 2, 3]]), {}, "'#REF!' is a"),
        (MARKET + b"2 2 2\n1 1 4\n", {}, "announces 2 entries, but has 1"),
        (MARKET + b"2 2 1\n3 1 4\n", {}, "'3' is not from 1 to 2"),
        (MARKET.replace(b"general", b"symmetric"), {}, "not a general matrix"),
        (b"1\n", {"sheet": "a"}, "not an Excel workbook"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(data, options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse(data, **options)


@pytest.mark.parametrize("write", [xlsx, qza, hdf5])
def test_the_size_limit_holds_after_decompression(write, monkeypatch):
    data = write(np.ones((300, 40), int))
    monkeypatch.setattr("jaxest.io.text._source.MAX_BYTES", len(data))
    with pytest.raises(InputError, match="over the limit"):
        parse(data)


def test_a_missing_package_names_its_extra(monkeypatch):
    data = qza(MATRIX)
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match=re.escape("jaxest[biom]")):
        parse(data)


@pytest.mark.parametrize("write", [xlsx, qza, hdf5, dense_json])
def test_truncated_files_are_refused(write):
    data = write(MATRIX)
    for size in (len(data) // 2, len(data) - 1):
        with pytest.raises(InputError, match="damaged or incomplete"):
            parse(data[:size])


EDITS = st.lists(
    st.tuples(st.integers(0, 10**6), st.sampled_from(b'\0\xff\t\n "[]{},.-019e')), max_size=6
)


def damaged(data, edits):
    data = bytearray(data)
    for position, byte in edits:
        data[position % len(data)] = byte
    return bytes(data)


@pytest.mark.parametrize(
    "data",
    [
        *(write(MATRIX) for write in (tsv, dense_json, sparse_json, shared, xlsx)),
        picard({1: (5, 0, 5), 2: (3, 1, 2)}),
        b"unique\t2\t3\t1\t\n0.03\t4\t1\t0\t0\t1\t\n",
    ],
    ids=["tsv", "dense", "sparse", "shared", "xlsx", "picard", "sabund"],
)
@settings(max_examples=100)
@given(EDITS)
def test_damage_gives_data_or_an_input_error(data, edits):
    with suppress(InputError):
        assert len(parse(damaged(data, edits))) >= 1


@given(EDITS)
def test_damage_inside_a_workbook(edits):
    archive = zipfile.ZipFile(io.BytesIO(xlsx(MATRIX)))
    members = {name: archive.read(name) for name in archive.namelist()}
    members["xl/worksheets/sheet2.xml"] = damaged(members["xl/worksheets/sheet2.xml"], edits[:1])
    with suppress(InputError):
        assert len(parse(zipped(members))) >= 1


@pytest.mark.parametrize("write", [hdf5, qza])
@settings(max_examples=4)
@given(EDITS.filter(len))
def test_damaged_hdf5_gives_data_or_an_input_error(write, edits):
    with suppress(InputError):
        assert len(parse(damaged(write(MATRIX), edits))) >= 1
