"""Aligned reads, against Picard's and preseq's answers and against a plain loop."""

import io
import json
from collections import Counter, defaultdict

import numpy as np
import pytest
import reference
from reading import attempt

import jaxest
from jaxest import InputError
from jaxest.io.alignments import _bgzf

pysam = pytest.importorskip("pysam")

HEADER = "@SQ\tSN:b\tLN:9000000\n@SQ\tSN:a\tLN:9000000\n@RG\tID:x\tLB:X\n@RG\tID:y\tLB:Y\n"
CIGARS = "50M", "5S45M", "45M5S", "3H2S45M", "20M200000N30M", "20M2I28M3H"


def line(name, flag, place, cigar="50M", mate=("*", 0), tags="RG:Z:x"):
    return "\t".join(map(str, [name, flag, *place, 60, cigar, *mate, 0, "*", "*", tags])) + "\n"


def written(path, lines, header=HEADER):
    parsed = pysam.AlignmentHeader.from_text(header)
    with pysam.AlignmentFile(path, "wb", header=parsed) as file:
        for each in lines:
            file.write(pysam.AlignedSegment.fromstring(each.rstrip("\n"), parsed))
    return path


@pytest.fixture(scope="module")
def pairs():
    rng, rows = np.random.default_rng(0), []
    for k in range(4000):
        places = [
            ("ba"[rng.integers(2)], 1000 + 5 * rng.integers(2) + 10**6 * rng.integers(3))
            for _ in "12"
        ]
        tags = f"XB:B:s,1,2\tRX:Z:{'AC'[rng.integers(2)] * 9}\tRG:Z:{'xy'[rng.integers(2)]}"
        for own, first in ((0, 65), (1, 129)):
            flag, cigar = first + 16 * rng.integers(2), rng.choice(CIGARS)
            text = line(f"pair:{k}", flag, places[own], cigar, places[1 - own], tags)
            rows.append((places[own][0] == "a", places[own][1], text))
    return [text for *_, text in sorted(rows)]


def by_a_plain_loop(path, umi):
    ends = defaultdict(list)
    for read in pysam.AlignmentFile(path):
        cigar = read.cigartuples[:: -1 if read.is_reverse else 1]
        clip = sum(size for kind, size in cigar[: [kind for kind, _ in cigar].index(0)])
        at = read.reference_end - 1 + clip if read.is_reverse else read.reference_start - clip
        label = read.get_tag("RG").upper(), umi and read.get_tag(umi), read.query_name
        ends[label].append((read.reference_id, at, read.is_reverse))
    sets = Counter((*label[:2], *sorted(own)) for label, own in ends.items())
    return {x: Counter(size for key, size in sets.items() if key[0] == x) for x in "XY"}


@pytest.mark.parametrize("umi", [None, "RX"])
@pytest.mark.parametrize("batch", [1, 2**23])
def test_pairs_agree_with_a_plain_loop_whatever_the_batches(
    pairs, tmp_path, monkeypatch, umi, batch
):
    monkeypatch.setattr(_bgzf, "_BYTES_A_TASK", batch)
    path = written(tmp_path / "pairs.bam", pairs)
    found = jaxest.read(path, umi_tag=umi)
    assert {name: data.to_dict() for name, data in found.items()} == by_a_plain_loop(path, umi)
    assert found.effort_unit == "read pairs"


def test_sam_and_a_pipe_give_what_the_file_does(pairs, tmp_path):
    path = written(tmp_path / "pairs.bam", pairs)
    for content in (path.read_bytes(), "".join([HEADER, *pairs]).encode()):
        assert list(jaxest.read(io.BytesIO(content))) == list(jaxest.read(path))


def test_a_cram_file_needs_no_reference(tmp_path):
    (genome := tmp_path / "genome.fa").write_text("".join(f">{x}\n{'ACGT' * 99}\n" for x in "ba"))
    reads = [
        f"{contig}{k}\t{flag}\t{contig}\t{at}\t60\t4M\t=\t{mate}\t{size}\tACGT\tFFFF\n"
        for contig, copies in (("b", 2), ("a", 1))
        for flag, at, mate, size in ((99, 1, 9, 12), (147, 9, 1, -12))
        for k in range(copies)
    ]
    bam = written(tmp_path / "x.bam", reads, "@SQ\tSN:b\tLN:396\n@SQ\tSN:a\tLN:396\n")
    cram, options = tmp_path / "x.cram", ["--output-fmt-option", "multi_seq_per_slice=1"]
    pysam.view("-C", *options, "-T", str(genome), "-o", str(cram), str(bam), catch_stdout=False)
    genome.unlink()
    found = jaxest.read(cram)
    assert found[0].to_dict() == {1: 1, 2: 1}
    assert "reference" in found.remarks[0]


def test_optical_duplicates_are_left_out_where_marked(tmp_path):
    marks = [(0, "RG:Z:x"), (1024, "RG:Z:x\tDT:Z:LB"), (1024, "RG:Z:x\tDT:Z:SQ")]
    reads = [line(k, flag, ("b", 9), tags=tags) for k, (flag, tags) in enumerate(marks)]
    assert jaxest.read(written(tmp_path / "x.bam", reads))["X"].to_dict() == {2: 1}


def test_cells_keep_their_reads_apart(tmp_path):
    tags = ["CB:Z:A\tUB:Z:T", "CB:Z:A\tUB:Z:T", "CB:Z:C\tUB:Z:T", "UB:Z:T"]
    reads = [line(k, 0, ("b", 9), tags=f"RG:Z:x\t{each}") for k, each in enumerate(tags)]
    found = jaxest.read(written(tmp_path / "x.bam", reads), umi_tag="UB", cell_tag="CB")
    assert found[0].to_dict() == {1: 1, 2: 1}


@pytest.mark.parametrize("cell", ["CB", None])
def test_a_dash_is_no_tag(tmp_path, cell):
    tags = ["CB:Z:A\tUB:Z:T", "CB:Z:A\tUB:Z:T", "CB:Z:-\tUB:Z:-", "CB:Z:A\tUB:Z:-"]
    reads = [line(k, 0, ("b", 9), tags=f"RG:Z:x\t{each}") for k, each in enumerate(tags)]
    found = jaxest.read(written(tmp_path / "x.bam", reads), umi_tag="UB", cell_tag=cell)
    assert found[0].to_dict() == {2: 1}


def test_mates_are_matched_by_name_whatever_position_they_state(pairs, tmp_path, monkeypatch):
    monkeypatch.setattr(_bgzf, "_BYTES_A_TASK", 1)
    stale = ["\t".join([*x[:6], "b", "1", *x[8:]]) for x in (each.split("\t") for each in pairs)]
    found, right = (jaxest.read(written(tmp_path / "x.bam", each)) for each in (stale, pairs))
    assert list(found) == list(right)


def test_a_faulty_file_is_refused_by_its_fault(pairs, tmp_path):
    whole = written(tmp_path / "x.bam", pairs).read_bytes()
    removed = f"{HEADER}@PG\tID:MarkDuplicates\tCL:MarkDuplicates REMOVE_DUPLICATES=true\n"
    for content, words in (
        (whole[:-28], "cut short"),
        (whole[:5000], "cut short"),
        (written(tmp_path / "x.bam", pairs[::-1]).read_bytes(), "unsorted"),
        (written(tmp_path / "x.bam", pairs, removed).read_bytes(), "already deduplicated"),
        (b"chr1\t9\t20\nchr1\t5\t20\n", "unsorted"),
    ):
        with pytest.raises(InputError, match=words):
            jaxest.read(io.BytesIO(content))
    with pytest.raises(InputError, match="has the tag UB"):
        jaxest.read(io.BytesIO(whole), umi_tag="UB")


def test_mates_are_of_one_read_group(tmp_path):
    reads = [
        line("same", flag, ("b", at), mate=("b", mate), tags=f"RG:Z:{group}")
        for flag, at, mate in ((99, 1, 99), (147, 99, 1))
        for group in "xy"
    ]
    path = written(tmp_path / "x.bam", reads, HEADER.replace("LB:Y", "LB:X"))
    assert jaxest.read(path)[0].to_dict() == {2: 1}
    with pytest.raises(InputError, match="mate that is not in the file"):
        jaxest.read(written(path, reads[:2]))


def test_a_file_name_in_the_header_is_no_sign_of_removal(pairs, tmp_path):
    header = f"{HEADER}@PG\tID:s\tCL:samtools view -F 0x404 x.markdup.bam -r x\n"
    assert "-F 0x404" in jaxest.read(written(tmp_path / "x.bam", pairs, header)).remarks[0]


def test_trimmed_reads_in_bed_are_reads_and_the_other_reading_is_given():
    rows = [(k, k + 90 + k % 50 + copy, "+") for k in range(100) for copy in (0, 1)]
    text = "".join(f"chr1\t{a}\t{b}\tr\t0\t{s}\n" for a, b, s in [*rows, (200, 300, "-")])
    found = jaxest.read(io.StringIO(text))
    assert found[0].to_dict() == {1: 1, 2: 100}
    assert "--duplicates preseq-paired, which gives 201" in found.remarks[0]


def test_counts_are_not_taken_for_reads():
    with pytest.raises(InputError, match="table of regions"):
        jaxest.read(io.StringIO("".join(f"chr1\t{k}\t{k + 9}\t{k}\t3\n" for k in range(9))))
    text = "species,a,b,c,d,e\n" + "".join(f"s{k},1,{k + 1},0,2,-\n" for k in range(30))
    assert "BED" not in attempt(text)[1]


def whole_keys(histogram):
    return {int(count): frequency for count, frequency in histogram.items()}


def test_the_histograms_are_those_of_preseq_and_picard():
    path = reference.path("solved/reads/answers.json")
    answers = json.loads(path.read_text())
    for flags, name, rule in (
        ("-B ", "single.bam", "preseq"),
        ("-B ", "paired.bam", "preseq-single"),
        ("-B -P ", "paired.bam", "preseq"),
        ("", "single.bed", "preseq"),
        ("-P ", "paired.bed", "preseq"),
    ):
        theirs = answers["peers"][f"preseq {flags}{name}"]["result"]["histogram"]
        assert jaxest.read(path.with_name(name), duplicates=rule)[0].to_dict() == whole_keys(theirs)
    for name, rule, tag in (
        ("single.bam", "picard", None),
        ("paired.bam", "picard", None),
        ("paired.bam", "picard_umi", "RX"),
    ):
        found = jaxest.read(path.with_name(name), umi_tag=tag)
        assert {library: data.to_dict() for library, data in found.items()} == {
            library: whole_keys(own["pairs"] or own["unpaired"])
            for library, own in answers["histograms_by_rule"][name][rule].items()
        }
