import gzip
import io
import tracemalloc
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxest
from jaxest import Frequencies, InputError, Profiles, Samples
from jaxest.io.text import _source, _table

VISITS = """visit,wood,bird,seen,notes
mon,east,wren,2,"sang, twice
and left"
mon,east,jay,1,
tue,east,wren,1,
tue,west,owl,0,heard nothing
wed,west,jay,4,
wed,west,,1,
"""


def read(text, **options):
    return jaxest.read(io.StringIO(text), **options)


def tables(samples):
    return {name: data.to_dict() for name, data in samples.items()}


def from_file(options):
    return read(VISITS, **options)


def from_pandas(options):
    return Samples.from_records(pd.read_csv(io.StringIO(VISITS)), **options)


def from_polars(options):
    polars = pytest.importorskip("polars")
    return Samples.from_records(polars.read_csv(io.StringIO(VISITS)), **options)


def from_parquet(options):
    content = io.BytesIO(pd.read_csv(io.StringIO(VISITS)).to_parquet())
    return jaxest.read(content, **options)


@pytest.mark.parametrize("source", [from_file, from_pandas, from_polars, from_parquet])
@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [Frequencies({1: 1, 2: 2})]),
        ({"count_column": 4}, [Frequencies({3: 1, 5: 1})]),
        (
            {"count_column": 4, "sample_column": "wood"},
            [Frequencies([1, 0, 1]), Frequencies({4: 1})],
        ),
        ({"count_column": 4, "occasion_column": "visit"}, [Frequencies({2: 2}, 3)]),
        ({"count_column": 4, "list_column": "wood"}, [Profiles({"10": 1, "11": 1}, 1)]),
        ({"drop": ["jay", "notes"]}, [Frequencies([1, 1])]),
        ({"drop": "visit=mon"}, [Frequencies([3])]),
    ],
)
def test_every_source_gives_the_same_samples(source, options, expected):
    samples = source({"class_column": "bird", **options})
    assert list(samples) == expected
    assert any("Set aside" in remark for remark in samples.remarks)


@given(
    st.lists(st.tuples(st.sampled_from("abc"), st.integers(0, 9), st.integers(0, 5)), min_size=1),
    st.sampled_from(",;\t "),
)
def test_records_equal_a_plain_tally_and_pool_by_class(rows, separator):
    lines = [("at", "what", "many"), *((site, f"sp{k}", str(n)) for site, k, n in rows)]
    text = "".join(separator.join(line) + "\n" for line in lines)
    samples = read(text, class_column="what", count_column="many", sample_column="at")
    totals, pooled = {site: Counter() for site, _, _ in rows}, Counter()
    for site, species, count in rows:
        totals[site][species] += count
        pooled[species] += count
    assert dict(samples.items()) == {k: Frequencies.from_counts(v) for k, v in totals.items()}
    assert samples.pool() == Frequencies.from_counts(pooled)
    if len(totals) > 1:
        present = Counter(species for own in totals.values() for species in +own)
        assert samples.as_occasions() == Frequencies.from_counts(present, len(totals))


@pytest.mark.parametrize("gzipped", [False, True])
def test_a_large_file_is_read_in_pieces_to_the_same_result(tmp_path, monkeypatch, gzipped):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"site": rng.choice(["n", "s"], 60_000), "species": rng.zipf(1.5, 60_000) % 3000}
    )
    frame["species"] = "Sp. " + frame["species"].astype(str)
    frame["count"], frame["notes"] = 1, np.where(rng.random(60_000) < 0.001, 'a "b",\nc', "")
    content = frame.to_csv(index=False, lineterminator="\r\n").encode()
    path = tmp_path / "long.csv"
    path.write_bytes(gzip.compress(content) if gzipped else content)
    monkeypatch.setattr(_source, "_BLOCK", 2**14)
    monkeypatch.setattr(_source, "MAX_BYTES", 2**16)  # So it cannot be loaded whole.
    monkeypatch.setattr(_table, "BLOCK_BYTES", 2**13)
    expected = frame.groupby(["site", "species"]).size()
    assert dict(jaxest.read(path).items()) == {
        site: Frequencies.from_counts(expected[site].to_numpy()) for site in "ns"
    }


def test_memory_does_not_follow_the_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(_table, "BLOCK_BYTES", 2**18)
    monkeypatch.setattr(_source, "_BLOCK", 2**21)
    path, peaks = tmp_path / "long.csv", []
    for repeats in (2000, 6000):
        rows = "".join(f"p{k % 7},s{k % 90},1\n" for k in range(630))
        path.write_text("plot,species,count\n" + rows * repeats)
        tracemalloc.start()
        assert jaxest.read(path).pool() == Frequencies({7 * repeats: 90})
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"class_column": "brid"}, "Did you mean 'bird'"),
        ({"class_column": 9}, "5 column"),
        (
            {"class_column": "bird", "count_column": "visit"},
            "line 2, column 1: 'mon' is not a number",
        ),
        ({"class_column": "bird", "sample_column": "notes"}, "line 4, column 5"),
        ({"class_column": "bird", "drop": "emu"}, "no column, row, sample or list 'emu'"),
        ({"class_column": "bird", "sample_column": "bird"}, "two roles"),
        ({"class_column": "bird", "format": "counts"}, "leave out --format"),
        ({"class_column": "bird", "rank": "genus"}, "--rank does not apply"),
    ],
)
def test_a_bad_choice_is_named(options, words):
    with pytest.raises(InputError, match=words):
        read(VISITS, **options)


def test_a_matrix_loses_columns_and_rows_and_is_pooled():
    text = "species,a,b,pH\noak,1,2,6.5\nelm,0,1,7.1\nash,3,0,7.0\n"
    assert tables(read(text, drop=["pH", "ash"])) == {"a": {1: 1}, "b": {1: 1, 2: 1}}
    assert read(text, drop=4, pool=True)[0] == Frequencies({1: 1, 3: 2})
    assert read(text, drop=4, as_occasions=True)[0] == Frequencies([2, 1], 2)
    with pytest.raises(InputError, match="which of their classes are the same"):
        Samples([Frequencies([1]), Frequencies([2])]).pool()


def test_lists_are_merged_and_dropped():
    text = "a,b,c,freq\n1,0,0,5\n0,1,0,4\n1,1,0,3\n0,1,1,2\n0,0,1,1\n"
    merged = read(text, merge=["a", 2])[0]
    assert (merged.names, merged) == (("a+b", "c"), Profiles({"10": 12, "11": 2, "01": 1}, 1))
    assert read(text, drop="c")[0] == Profiles({"10": 5, "01": 6, "11": 3}, 1)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["Северный берег", "Южное болото", "Старая дубрава"]),
        ("gbk", ["北部森林样地", "南方湿地", "东边的草原"]),
        ("cp932", ["北の森", "南の湿地です", "ひがしの草原"]),
        ("cp949", ["북쪽 숲", "남쪽 습지", "동쪽 초원"]),
        ("cp1252", ["Forêt", "Marécage", "Wiese Süd"]),
    ],
)
def test_names_in_a_code_page_are_right_or_come_with_a_warning(encoding, names):
    content = f"species,{','.join(names)}\noak,1,2,3\nelm,2,0,5\n".encode(encoding)
    guessed = jaxest.read(io.BytesIO(content))
    assert any("--encoding" in remark for remark in guessed.remarks)
    assert list(guessed.names) == names
    assert list(jaxest.read(io.BytesIO(content), encoding=encoding).names) == names


def test_one_stray_byte_changes_no_count():
    content = "species,Forêt,Süd\n".encode() + b"oak\xff,1,2\nelm,2,0\n"
    guessed, told = (jaxest.read(io.BytesIO(content), encoding=x) for x in (None, "utf-8"))
    assert (list(guessed), told.names) == (list(told), ("Forêt", "Süd"))
    assert "--encoding" in guessed.remarks[0]


def test_abundances_given_as_frequencies_get_a_note():
    def noted(values):
        notes = jaxest.estimate(Frequencies(values), "chao1", replicates=0).notes
        return "not-a-histogram" in [note.code for note in notes]

    rng = np.random.default_rng(0)
    abundances = rng.logseries(0.99, 100)
    assert all(map(noted, (abundances, np.sort(abundances), np.sort(abundances)[::-1])))
    honest = (np.bincount(rng.logseries(p, n))[1:] for p in (0.7, 0.99) for n in (50, 10**5))
    assert not any(map(noted, (*honest, np.bincount(rng.poisson(20, 10**4))[1:])))


def test_a_long_table_is_called_one(tmp_path):
    (path := tmp_path / "long.csv").write_text("site,species,count\na,x,1\na,y,2\nb,x,3\n")
    assert "3 rows of a long table" in jaxest.read(path).source


def test_dropping_all_but_one_list_is_refused(tmp_path):
    (path := tmp_path / "two.csv").write_text("a,b,count\n1,0,120\n0,1,80\n1,1,30\n")
    with pytest.raises(jaxest.InputError, match="fewer than two"):
        jaxest.read(path, drop="a")
