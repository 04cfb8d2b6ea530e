"""Each kind of export, made from one community; and every piece of advice, followed."""

import pytest
from reading import attempt, read

from jaxest import Frequencies, InputError, Profiles

COUNTS = dict(zip("abcdefghij", [1, 7, 1, 2, 30, 1, 2, 12, 1, 3], strict=True))
NAMES = {f"Genus {key}us": count for key, count in COUNTS.items()}
RIGHT = Frequencies.from_counts(COUNTS)
BINS = RIGHT.to_dict()
SIGHTINGS = [name for name, count in NAMES.items() for _ in range(count)]
LEVELS, CHAINS = ("media", "event", "media"), ("TRAV1", "TRBV2")


def table(header, rows, separator="\t"):
    lines = [header.split()] * bool(header) + [list(map(str, row)) for row in rows]
    return "".join(separator.join(line) + "\n" for line in lines)


def each(row):
    return [row(number, name, count) for number, (name, count) in enumerate(NAMES.items(), 100)]


KNOWN = {
    "darwin core": table(
        "gbifID scientificName individualCount occurrenceStatus",
        [*each(lambda i, name, n: (i, name, n, "PRESENT")), (9, "Genus zus", 1, "ABSENT")],
    ),
    "darwin core without counts": table(
        "occurrenceID scientificName individualCount remarks",
        [(i, name, "5" * (i % 2), '6" tall') for i, name in enumerate(SIGHTINGS)],
    ),
    "ebird": table(
        "SAMPLING_EVENT_IDENTIFIER CATEGORY SCIENTIFIC_NAME OBSERVATION_COUNT",
        [*(("S1", "species", name, "X") for name in SIGHTINGS), ("S1", "spuh", "Larus sp.", 2)],
    ),
    "darwin core with ranks": table(
        "occurrenceID scientificName taxonRank",
        [
            *((i, s + [" L.", " minor (L.) Sm.", ""][i % 3], "") for i, s in enumerate(SIGHTINGS)),
            *[(1, "Genus L.", "GENUS"), (2, "Genidae", ""), (3, "Genus sp.", "")],
        ],
    ),
    "ebird in groups": table(
        "SAMPLING_EVENT_IDENTIFIER SCIENTIFIC_NAME GROUP_IDENTIFIER",
        [
            (f"S{i}{k}", name, f"G{i}" if i % 3 else "")
            for i, name in enumerate(SIGHTINGS)
            for k in range(1 + i % 3)
        ],
    ),
    "camtrap": table(
        "observationID deploymentID eventID observationLevel observationType scientificName",
        [
            *((i, "d", i, x, "animal", s) for i, s in enumerate(SIGHTINGS) for x in LEVELS),
            (0, "d", 99, "event", "human", "Homo sapiens"),
        ],
    ),
    "airr of cells": table(
        "cell_id clone_id sequence_id v_call j_call duplicate_count",
        [(i, s, f"{i}{v}", v, "J1", 9) for i, s in enumerate(SIGHTINGS) for v in CHAINS],
    ),
    "airr of cells without clones": table(
        "cell_id sequence_id v_call j_call junction",
        [(i, f"{i}{v}", v, "J1", s) for i, s in enumerate(SIGHTINGS) for v in CHAINS],
    ),
    "cell ranger contigs": table(
        "barcode is_cell contig_id umis raw_clonotype_id",
        [
            *((i, "true", f"{i}{v}", 5, s) for i, s in enumerate(SIGHTINGS) for v in CHAINS),
            *[(98, "false", "x", 1, "Genus zus"), (99, "true", "y", 1, "None")],
        ],
        ",",
    ),
    "immunarch": table("Clones Proportion CDR3.nt", each(lambda i, _, n: (n, n / 60, "TGT"))),
    "motus": table(
        "#consensus_taxonomy NCBI_tax_id gut",
        [*each(lambda i, s, n: (s, i, n)), ("unassigned", "NA", 1)],
    ),
    "kraken without some ranks": table(
        "",
        [
            *[("99.0", 60, 0, "", 1, "root"), ("99.0", 60, 0, "1", 2, "cellular organisms")],
            *each(lambda i, name, n: ("1.00", n, n, "S", i, f"  {name}")),
        ],
    ),
    "mothur list": table("", [(0.03, 10, *each(lambda i, _, n: ",".join([f"r{i}"] * n)))]),
    "mothur count table": "#Compressed Format: groupIndex,abundance.\n#1,gut\n"
    + table("Representative_Sequence total gut", each(lambda i, _, n: (i, n, f"1,{n}"))),
    "picard complexity": "## HISTOGRAM\tjava.lang.Integer\n"
    + table("duplication_group_count lib", BINS.items()),
    "matrix market": "%%MatrixMarket matrix coordinate integer general\n%\n11 1 10\n"
    + table("", each(lambda i, _, n: (i - 99, 1, n)), " "),
    "inaturalist": table(
        "id observed_on scientific_name", [(1, "2020-01-02", s) for s in SIGHTINGS], ","
    ),
    "kraken": table(
        "",
        [
            ("10.00", 9, 9, 0, 0, "U", 0, "unclassified"),
            ("90.00", 60, 0, 5, 4, "G", 7, "Genus"),
            *each(lambda i, name, n: ("1.00", n, 0, 5, 4, "S", i, f"  {name}")),
            ("1.00", 1, 1, 5, 4, "S1", 999, "    a strain"),
        ],
    ),
    "mpa": table("", [("d__B", 60), *((f"d__B|s__{key}", n) for key, n in COUNTS.items())]),
    "bracken": table(
        "name taxonomy_id added_reads new_est_reads", each(lambda i, s, n: (s, i, 0, n))
    ),
    "airr": table(
        "sequence_id v_call j_call junction duplicate_count",
        [(i, "V1", "J1", name, 1) for i, name in enumerate(SIGHTINGS)],
    ),
    "mixcr": table("cloneId readCount readFraction", each(lambda i, _, n: (i, f"{n}.0", 0.1))),
    "vdjtools": table("#count freq cdr3nt v", each(lambda i, _, n: (n, 0.1, "TGT", i))),
    "immunoseq": table("rearrangement amino_acid templates", each(lambda _, s, n: (s, "", n))),
    "immunoseq 2": table(
        "nucleotide aminoAcid count(reads) estimatedNumberGenomes",
        each(lambda _, s, n: (s, "", 20 * n, n)),
    ),
    "immunoseq 2 without genomes": table(
        "nucleotide aminoAcid count(reads) estimatedNumberGenomes",
        each(lambda _, s, n: (s, "", n, "null")),
    ),
    "mixcr of cells": table(
        "cloneId cellGroup tagValueCELL readCount nSeqCDR3",
        [
            *((v, s, i, 9, "TGT") for i, s in enumerate(SIGHTINGS) for v in CHAINS),
            (7, "contamination", 1, 9, "TGT"),
        ],
    ),
    "trust4 of cells": table(
        "#barcode cell_type chain1 chain2",
        [
            *((f"A{i}", "B", f"V1,*,J1,C,{s},CF,{i}", "*") for i, s in enumerate(SIGHTINGS)),
            ("T", "B", "*", "V"),
        ],
    ),
    "kraken combined": table(
        "#perc tot_all tot_lvl a_all a_lvl lvl_type taxid name",
        [
            ("99.0", 60, 0, 60, 0, "G", 7, "Genus"),
            *each(lambda i, s, n: ("1.0", n, n, n, n, "S", i, s)),
        ],
    ),
    "fgbio duplex": table("family_size cs_count ds_count", [(j, 7, f) for j, f in BINS.items()]),
    "umi-tools positions": table(
        "counts instances_pre instances_post", [(j, 9, f) for j, f in BINS.items()]
    ),
    "featurecounts": table(
        "Geneid Chr Start End Strand Length a.bam",
        each(lambda i, _, n: (i, "1;1", "1;9", "5;12", "+;+", 9, n)),
    ),
    "htseq": table("", [*COUNTS.items(), ("__no_feature", 500), ("__ambiguous", 1)]),
    "umi-tools": table("gene cell count", [(name, "AACG", 1) for name in SIGHTINGS]),
    "fgbio": table("family_size count fraction", [(j, f, 0.1) for j, f in BINS.items()]),
    "bbmap": table("#Depth Raw_Count Unique_Kmers", [(j, j * f, f) for j, f in BINS.items()]),
    "ntcard": table("", [("F1", 60), ("F0", 10), *BINS.items()]),
    "estimates": "Beetles\n10\t2\n" + table("", [(n, 0) for n in COUNTS.values()]),
    "uniq": "".join(f"{n:7} Genus sp. {k}\n" for k, n in enumerate(COUNTS.values())),
    "r": " [1]  1  7  1  2 30  1\n [7]  2 12  1  3\n",
    "margins": table(
        "species north south All",
        [*each(lambda _, s, n: (s, n, 1, n + 1)), ("All", 60, 10, 70)],
        ",",
    ),
    "qiime": table(
        "index " + " ".join(f"d__B;g__{k}" for k in COUNTS) + " age",
        [("s1", *COUNTS.values(), 41)],
        ",",
    ),
}
UNCLEAR = {
    "individuals": table(
        "record year species_id weight",
        [(i, 1999, s, 20 + i) for i, s in enumerate(SIGHTINGS)],
        ",",
    ),
    "repeated names": table("species count", [(name, 1) for name in SIGHTINGS], ","),
    "record ids": table(
        "id species count", [(f"r{i}", s, 1) for i, s in enumerate(SIGHTINGS)], ","
    ),
    "names alone": table("", [(name,) for name in SIGHTINGS]),
    "numbered": table("", enumerate(COUNTS.values()), ","),
    "uniq of ids": "".join(f"{n:7} {5000 + k}\n" for k, n in enumerate(COUNTS.values())),
    "uniq of counts": "".join(f"{f:7} {j}\n" for j, f in BINS.items()),
    "pairs": " ".join(f"{j} {f}" for j, f in BINS.items()) + "\n",
    "weighted": table("capture sex n", [(j, "f", f) for j, f in BINS.items()], ","),
    "which way": table(
        "x " + " ".join(2 * key for key in COUNTS), [("p", *COUNTS.values()), ("q", *[1] * 10)], ","
    ),
    "metadata": table(
        "site " + " ".join(2 * key for key in COUNTS) + " soil slope",
        [("p", *COUNTS.values(), "clay", 4)],
        ",",
    ),
}


@pytest.mark.parametrize("kind", KNOWN)
def test_a_known_export_is_read_without_a_flag(kind):
    for text in (KNOWN[kind], "Exported by the lab\n\n" + KNOWN[kind].replace("\n", "\r\n")):
        samples = read(text)
        assert samples[0] == RIGHT
        assert len(samples) == 1 + (kind in ("estimates", "margins"))


@pytest.mark.parametrize("kind", UNCLEAR)
def test_every_suggestion_works_as_it_says_and_one_is_right(kind):
    taken, message, offers = attempt(UNCLEAR[kind])
    assert message.count("--") == sum(flags.count("--") for flags, _ in offers)
    results = [read(UNCLEAR[kind], flags) for flags, _ in offers]
    for samples, (_, outcome) in zip(results, offers, strict=True):
        assert outcome.startswith(f"{samples.pool().observed:,} classes")
    assert RIGHT in [samples[0] for samples in [taken, *results] if samples]


def test_a_repertoire_is_offered_by_chain():
    text = table(
        "count freq cdr3nt j", each(lambda i, _, n: (n, 0.1, "TGT", ["IGHJ1", "TRBJ2"][i % 2]))
    )
    samples, counts = read(text, attempt(text)[2][0][0]), list(COUNTS.values())
    assert dict(samples.items()) == {
        "IGH": Frequencies.from_counts(counts[::2]),
        "TRB": Frequencies.from_counts(counts[1::2]),
    }


def test_a_rank_is_chosen():
    assert read(KNOWN["kraken"], "--rank G")[0] == Frequencies({60: 1})
    assert read(KNOWN["mpa"], "--rank domain")[0] == Frequencies({60: 1})


def test_the_k_mers_above_ntcards_last_bin_are_a_tail():
    assert read("F1\t90\nF0\t9\n1\t4\n2\t3\n")[0] == Frequencies({1: 4, 2: 3, "3+": 2})


@pytest.mark.parametrize(
    "text",
    [
        "id,clinic,lab\n1,TRUE,FALSE\n2,TRUE,FALSE\n3,FALSE,TRUE\n4,TRUE,TRUE\n",
        "clinic;lab;n\nYes;No;2\nNo;Yes;1\nYes;Yes;1\n",
        "clinic,2\nlab,1\nclinic&lab,1\n",
    ],
)
def test_lists_in_words(text):
    data = read(text)[0]
    assert (data.names, data) == (("clinic", "lab"), Profiles({"10": 2, "01": 1, "11": 1}, 1))


def test_what_only_resembles_an_export_reads_as_before():
    assert read("species,count,native,woody\noak,3,yes,yes\nfern,1,yes,no\n")[0] == Frequencies(
        [1, 0, 1]
    )
    assert read("species,count\nAus bus Smith & Jones,3\nCus dus,1\n")[0] == Frequencies([1, 0, 1])
    assert read("species,count,site\noak,3,a\nfern,1,b\n")[0] == Frequencies([1, 0, 1])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("chr2\t10\t60\t2\nchr2\t60\t90\t1\nchr2\t90\t140\t3\n", "is a bedGraph"),
        ("TOTAL_READS\tEXPECTED_DISTINCT\n0\t0\n100.0\t90.5\n", "curve that preseq wrote"),
    ],
)
def test_another_kind_of_file_is_refused_as_what_it_is(text, words):
    with pytest.raises(InputError, match=words):
        read(text)


def test_a_table_without_numbers_for_its_taxa_is_no_kraken_report():
    samples, said, _ = attempt("".join(f"1.0\t{k + 2}\t1\tS\tid{k}\tAus b{k}\n" for k in range(6)))
    assert (samples, "ambiguous" in said) == (None, True)


def test_lists_of_names_may_have_six_distinct_in_ten():
    rows = zip("ABCADBEFCD", "BCDDEEFGCB", strict=True)
    text = "a,b\n" + "".join(f"{x}nn,{y}nn\n" for x, y in rows)
    assert read(text)[0] == Profiles({"10": 1, "01": 1, "11": 5}, 1)
