"""Sources, encodings and dialects."""

import bz2
import csv
import gzip
import io
import lzma
import subprocess
import sys
import tracemalloc
import zipfile
from collections import Counter
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxest import InputError, read
from jaxest.io import FORMATS


def zipped(data):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("README.md", "Our survey")
        archive.writestr("data/survey.csv", data)
    return stream.getvalue()


@st.composite
def saved(draw, header, rows):
    def pick(*options):
        return draw(st.sampled_from(options))

    separator = pick(",", ";", "\t", " ")
    grouped = "{:,}" if separator != ";" else "{:_}"
    spelling, pad = pick("{}", "{}.0", "{:.15e}", grouped), pick("", " ")
    stream = io.StringIO()
    quoting = pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    writer = csv.writer(stream, delimiter=separator, quoting=quoting, lineterminator="\n")
    stream.write(pick("", "Relevé of the north wood\n\n", "# made by a script\n"))
    writer.writerow(map(pick(str.lower, str.upper), header))
    for row in rows:
        writer.writerow([c if isinstance(c, str) else spelling.format(c) for c in row])
        stream.write(pick("", "", "", "\n", "# checked\n"))
    text = stream.getvalue().replace("\n", pad + pick("\n", "\r\n", "\r"))
    data = text.encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"))
    return io.BytesIO(pick(bytes, gzip.compress, bz2.compress, lzma.compress, zipped)(data))


@settings(max_examples=150)
@given(st.dictionaries(st.integers(1, 10**6), st.integers(1, 10**10), min_size=1), st.data())
def test_a_histogram_reads_back(table, data):
    file = data.draw(saved(["count", "frequency"], table.items()))
    assert read(file)[0].to_dict() == table


@settings(max_examples=150)
@given(st.lists(st.integers(0, 10**7), min_size=1), st.booleans(), st.data())
def test_counts_read_back(counts, labelled, data):
    rows = [[f"Chêne {i}"] * labelled + [count] for i, count in enumerate(counts)]
    file = data.draw(saved(["species"] * labelled + ["count"], rows))
    assert read(file)[0].to_dict() == Counter(filter(None, counts))


@settings(max_examples=100)
@given(
    st.lists(st.tuples(*[st.integers(0, 10**7)] * 3), min_size=1, max_size=6),
    st.sampled_from(["classes", "samples"]),
    st.data(),
)
def test_a_matrix_reads_back(matrix, rows, data):
    header = ["species" if rows == "classes" else "plot", "a", "b", "c"]
    file = data.draw(saved(header, [[f"Chêne {i}", *row] for i, row in enumerate(matrix)]))
    samples = matrix if rows == "samples" else zip(*matrix, strict=True)
    expected = [Counter(filter(None, counts)) for counts in samples]
    assert [table.to_dict() for table in read(file, format="matrix")] == expected


def patterns(largest):
    row = st.tuples(*[st.integers(0, largest)] * 3).filter(any)
    return st.dictionaries(row, st.integers(1, 4), min_size=1, max_size=6)


@settings(max_examples=150)
@given(st.sampled_from(["histories", "incidence", "profiles"]), st.booleans(), st.data())
def test_weighted_and_expanded_tables_read_back(format, weighted, data):
    table = data.draw(patterns(10**5 if format == "profiles" else 1))
    if weighted:
        header, rows = ["a", "b", "c", "freq"], [[*key, f] for key, f in table.items()]
    else:
        expanded = enumerate(Counter(table).elements())
        header, rows = ["id", "a", "b", "c"], [[f"Chêne {i}", *key] for i, key in expanded]
    if format == "incidence":
        table = Counter(map(sum, Counter(table).elements()))
    assert read(data.draw(saved(header, rows)), format=format)[0].to_dict() == table


@settings(max_examples=60)
@given(patterns(1), st.data())
def test_strings_read_back(table, data):
    rows = [["".join(map(str, key)), f] for key, f in table.items()]
    assert read(data.draw(saved(["ch", "freq"], rows)))[0].to_dict() == table
    mark = "".join(f"/* unit */ {history} {f};\r\n" for history, f in rows)
    assert read(io.StringIO(mark))[0].to_dict() == table


@settings(max_examples=60)
@given(patterns(1), st.data())
def test_events_read_back(table, data):
    units = [*Counter(table).elements(), (1, 1, 1)]
    rows = [["0" * i + "7", "abc"[k]] for i, key in enumerate(units) for k in range(3) if key[k]]
    file = data.draw(saved(["unit", "list"], data.draw(st.permutations(rows))))
    assert read(file)[0].to_dict() == Counter(units)


PIECES = [*'0129,;\t \n\n\r"#.+-e>x²٣\xa0', "count", "frequency", "total", "id", "NA", "\ufeff"]
PIECES += ["/*", "*/", "01 1;", "0,1\n", "1,1\n", "ch", "unit,", "list", "occasion"]
PIECES += ["#OTU ID\t", "species,", "plot,", "label\tGroup\tnumOtus", "0.03\t", '{"rows":', "["]
PIECES += ["## HISTOGRAM\n", "BIN\tall_sets\n", "## METRICS CLASS\n"]
OPTIONS = [{"occasions": 2}, {"occasions": (2, 9)}, {"occasions_first": True}, {"groups": 2}]
NOISE = st.lists(st.sampled_from(PIECES), max_size=30).map(lambda p: "".join(p).encode())


@settings(max_examples=800)
@given(
    st.sampled_from([b"", b"", b"", b"\xff\xfe", b"\x1f\x8b\x08", b"PK\x03\x04"]),
    st.binary() | NOISE,
    st.sampled_from([None, *FORMATS]),
    st.sampled_from([{}, {}, {}, {"rows": "samples"}, *OPTIONS]),
)
def test_any_bytes_give_data_or_an_input_error(start, rest, format, options):
    with suppress(InputError):
        assert len(read(io.BytesIO(start + rest), format=format, **options)) >= 1


@pytest.mark.parametrize(
    ("data", "kind"),
    [
        (gzip.compress(b"BAM\x01\x00\x00"), "damaged BAM"),
        (b"CRAM\x03\x00", "cut short"),
        (gzip.compress(b"@r1\nACGT\n+\n1111\n"), "FASTQ"),
        (b">r1\nACGT\n", "FASTA"),
        (b"%PDF-1.7\n", "PDF"),
        (bz2.compress(b"RDX3\nX\n"), "R data"),
        (b"\x89PNG\r\n", "PNG"),
        (b"PK\x03\x04....[Content_Types].xml", "Excel"),
        (b"\x00\x00\x01\x02\x03\x00\x00", "binary"),
        (gzip.compress(b"1\n2\n" * 99)[:-9], "incomplete gzip"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_foreign_files_are_named(data, kind):
    if data.startswith(b"CRAM"):
        pytest.importorskip("pysam")
    with pytest.raises(InputError, match=kind):
        read(io.BytesIO(data))


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_size_limit_holds_after_decompression(pack, monkeypatch):
    monkeypatch.setattr("jaxest.io.text._source.MAX_BYTES", 1000)
    assert read(io.BytesIO(pack(b"1\n" * 500)))[0].observed == 500
    with pytest.raises(InputError, match="over the limit"):
        read(io.BytesIO(pack(b"1\n" * 501)))


@pytest.mark.parametrize(
    ("row", "words"), [(b"a,1\n", "limit of"), (b"1 ", "for one line"), (b"\n", "limit of")]
)
def test_what_is_too_large_is_refused_without_being_held(row, words, tmp_path, monkeypatch):
    for name, size in (("MAX_BYTES", 2**26), ("MAX_HELD_BYTES", 2**20), ("_BLOCK", 2**17)):
        monkeypatch.setattr(f"jaxest.io.text._source.{name}", size)
    (path := tmp_path / "large.gz").write_bytes(gzip.compress(row * 2**20) * 70)
    tracemalloc.start()
    with pytest.raises(InputError, match=words):
        read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**25


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_characters_and_line_ends_may_straddle_the_pieces_of_a_stream(encoding, monkeypatch):
    for name, size in (("_BLOCK", 1001), ("_IN_MEMORY", 2000)):
        monkeypatch.setattr(f"jaxest.io.text._source.{name}", size)
    text = "species\r\n" + "".join(f"Ché{'né' * (k % 7)}\r\n" for k in range(7000))
    assert read(io.BytesIO(text.encode(encoding)), class_column=1)[0].to_dict() == {1000: 7}


def test_paths_and_open_files(tmp_path):
    path = tmp_path / "north.csv.gz"
    path.write_bytes(gzip.compress("Title\nspecies;n\na;3\n".encode("utf-16")))
    samples = read(path)
    assert samples.names == ("north",)
    assert "(gzipped; UTF-16; semicolon-separated; 1 title line skipped)" in samples.source
    assert read(io.StringIO("3\n"))[0] == samples[0]
    for missing in (tmp_path / "south.csv", tmp_path):
        with pytest.raises(InputError, match="Cannot read"):
            read(missing)


def test_standard_input_is_read_without_jax_or_pandas():
    code = (
        "import sys, jaxest; print(jaxest.read('-')['stdin'], {'jax', 'pandas'} & {*sys.modules})"
    )
    done = subprocess.run([sys.executable, "-c", code], input=b"1\n1\n", capture_output=True)
    assert done.stdout.strip() == b"Frequencies({1: 2}) set()"
