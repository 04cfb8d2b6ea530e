"""Every column is used or named, and nothing is merged unsaid."""

import io
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reading import as_text, attempt, read

import jaxest
from jaxest import Frequencies, InputError, Profiles, Samples

NAMES = [
    f"{a} {b}"
    for a in ("Aus", "Bellus", "Corvina", "Exia")
    for b in ("alba", "major", "rufus", "tenuis", "niger")
]
COUNTS = [40, 1, 7, 1, 2, 30, 1, 2, 12, 1, 3, 1, 5, 2, 1, 9, 1, 4, 2, 1]
RIGHT = Frequencies.from_counts(COUNTS)


def community(seed, sites=10):
    rng = np.random.default_rng(seed)
    return rng.poisson(rng.lognormal(0.5, 1.2, len(NAMES)), (sites, len(NAMES)))


def tables(matrix):
    return [Frequencies.from_counts(row) for row in matrix]


def offered(text, flags=""):
    """The samples by the first flags, and whether the file was refused without them."""
    samples, _, offers = attempt(text, flags)
    return list(read(text, offers[0][0])), samples is None


@pytest.mark.parametrize("levels", ["D N D-N", "a b a&b", "01 10 11", "0 1 1", "* * *"])
def test_a_trait_does_not_make_lists_of_a_plain_table(levels):
    traits = [[levels.split()[k % 3], levels.split()[k // 2 % 3]] for k in range(20)]
    rows = [[name, n, *own] for name, n, own in zip(NAMES, COUNTS, traits, strict=True)]
    assert list(read(as_text([["species", "count", "Qq", "Ww"], *rows]))) == [RIGHT]


def test_overlaps_under_a_mark_that_names_have_too_are_asked_about():
    assert offered("a,5\nb,4\na-b,2\n") == ([Profiles({"10": 5, "01": 4, "11": 2}, 1)], True)


def test_other_counts_and_other_groups_are_named():
    rows = [
        [x, n, 3 * n + k % 2, 2020 + k % 2]
        for k, (x, n) in enumerate(zip(NAMES, COUNTS, strict=True))
    ]
    text = as_text([["species", "umi_count", "read_count", "year"], *rows])
    _, said, offers = attempt(text, "--count-column umi_count")
    assert "could be the counts: 'read_count'" in said
    assert "could divide the rows: 'year'" in said
    assert list(read(text, offers[1][0])) == tables([COUNTS[::2], COUNTS[1::2]])


def test_only_singletons_beside_an_unused_count_are_asked_about():
    rows = [[k, "V1", "J1", f"TGT{k}", n] for k, n in enumerate(COUNTS)]
    text = as_text([["sequence_id", "v_call", "j_call", "junction", "consensus_count"], *rows])
    assert offered(text) == ([RIGHT], True)


def test_plots_that_are_numbered_in_each_locality_are_not_added_up():
    matrix = community(1, 6)
    rows = [["uv"[i // 3], i % 3 + 1, NAMES[j], n] for (i, j), n in np.ndenumerate(matrix) if n]
    assert offered(as_text([["Qq", "plot", "species", "count"], *rows])) == (tables(matrix), True)


def test_one_name_in_several_families_is_not_one_class():
    rows = [[f"{'ABCD'[k // 5]}idae", f"Form {k % 5}", n] for k, n in enumerate(COUNTS)]
    assert offered(as_text([["family", "species", "count"], *rows])) == ([RIGHT], True)


LAYOUTS = {
    "--format histogram": (["count", "frequency"], lambda k: [[1, 9 + k], [2, 4], ["3+", k + 1]]),
    "--format counts": (["species", "n"], lambda k: [["oak", 1], ["elm", k + 2], ["ash", 1]]),
    "--format histories": (["a", "b", "freq"], lambda k: [[1, 0, 5], [0, 1, k + 1], [1, 1, 2]]),
    "--format incidence": (["species", "a", "b"], lambda k: [["x", 1, 0], ["y", k % 2, 1]]),
    "--format incidence --occasions 9": (["species", "a"], lambda k: [["x", 1], ["y", k + 2]]),
    "--format profiles": (["species", "a", "b"], lambda k: [["x", 3, 0], ["y", k, 1]]),
    "--format events": (
        ["unit", "list"],
        lambda k: [["p", "a"], ["p", "b"], [f"q{k}", "ab"[k % 2]]],
    ),
    "--class-column x --count-column a --count-column b": (
        "xab",
        lambda k: [["p", 1, k], ["q", 2, 1]],
    ),
    "--list-column a --list-column b": (
        "ab",
        lambda k: [[f"p{k}{i}", f"p{k}{i + k}"] for i in range(5)],
    ),
    "": (["lists", "n"], lambda k: [["a", 5], ["b", k + 1], ["a&b", 2]]),
}


@pytest.mark.parametrize("flags", LAYOUTS)
def test_each_group_of_any_table_reads_as_its_own_file_would(flags):
    (header, rows), groups = LAYOUTS[flags], [("n", 1), ("n", 2), ("s", 1)]
    body = [[*group, *row] for k, group in enumerate(groups) for row in rows(k)]
    text = as_text([["zone", "station", *header], *body])
    samples = read(text, f"{flags} --sample-column zone --sample-column station")
    assert list(samples) == [x for k in range(3) for x in read(as_text([header, *rows(k)]), flags)]
    assert samples.names[0].startswith("n / 1")


@given(st.lists(st.tuples(*map(st.sampled_from, ("ns", "12", "abcde"))), min_size=1))
def test_several_sample_columns_in_a_file_and_in_a_frame(rows):
    right = {f"{a} / {b}": Counter(x for *at, x in rows if at == [a, b]) for a, b, _ in rows}
    right = {name: Frequencies.from_counts(own) for name, own in right.items()}
    options = {"class_column": "what", "sample_column": ["zone", "plot"]}
    frame = pd.DataFrame(rows, columns=["zone", "plot", "what"])
    assert dict(Samples.from_records(frame, **options).items()) == right
    assert dict(jaxest.read(io.StringIO(frame.to_csv(index=False)), **options).items()) == right


@pytest.mark.parametrize("seed", range(5))
def test_a_column_outside_the_total_is_no_class(seed):
    matrix, codes = community(seed), [name.lower().replace(" ", "_") for name in NAMES]
    rows = [[f"K{k}", sum(row), *row, k % 4] for k, row in enumerate(matrix)]
    text = as_text([["plot", "all_n", *codes, "dead_logs"], *rows])
    assert list(read(text)) == tables(matrix)
    kept = np.column_stack([matrix, np.arange(10) % 4])
    assert list(read(text, "--keep dead_logs")) == tables(kept)


@pytest.mark.parametrize("flags", ["", "--drop Score"])
def test_a_sum_and_a_score_after_each_block(flags):
    matrix, block = community(2, 8), ["Qq", "Score"]
    scores = ["", *(1 + k % 7 for k in range(19))]
    rows = [
        [x, *r[:4], sum(r[:4]), s, *r[4:], sum(r[4:]), s]
        for x, r, s in zip(NAMES, matrix.T, scores, strict=True)
    ]
    header = ["", *(f"A{k}" for k in range(4)), *block, *(f"B{k}" for k in range(4)), *block]
    assert list(read(as_text([header, *rows]), flags)) == tables(matrix)


def test_a_total_is_offered_before_its_parts_and_never_for_a_wide_table():
    rng = np.random.default_rng(3)
    names, parts = rng.choice(NAMES, 60), rng.poisson(0.9, (60, 2)) + np.array([1, 0])
    text = as_text(
        [["species", "Qq", "Ww", "Ee"], *zip(names, *parts.T, parts.sum(axis=1), strict=True)]
    )
    samples, said, _ = attempt(text)
    assert "'Ee'" in samples.source if samples else said.split("\n")[1].endswith("Ee")
    rows = [[f"x{k}", *row, sum(row)] for k, row in enumerate(community(4, 30))]
    assert (
        "--count-column"
        not in attempt(as_text([["Qq", *(2 * x for x in "abcdefghijklmnopqrst"), "abund"], *rows]))[
            1
        ]
    )


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("site richness abundance shannon", "diversity statistics"),
        ("library total_reads unique_reads duplicate_reads", "totals and statistics"),
        ("pot unmarked marked recaptured", "marked and recaptured"),
        ("site h_01 h_10 h_11", "capture history"),
    ],
)
def test_a_table_of_statistics_is_refused_by_name(header, words):
    rows = [[f"s{k}", 5 + k, 90 - 7 * k, 3 + k % 3] for k in range(9)]
    with pytest.raises(InputError, match=f"{words}.*Bring"):
        read(as_text([header.split(), *rows]))


def test_counts_with_a_point_between_their_thousands():
    matrix = np.column_stack([1001 + 377 * np.arange(10), community(5)[:, 1:]])
    rows = [
        [f"Field {k}", f"{row[0]:_}".replace("_", "."), *row[1:]] for k, row in enumerate(matrix)
    ]
    assert offered(as_text([["site", *NAMES], *rows], ";")) == (tables(matrix), True)
    assert offered("species;count\noak;1.204\nelm;1\n") == (tables([[1204, 1]]), True)


def test_a_small_table_beside_the_data_is_named_and_left():
    rows = [
        [name, n, "", *(["Mean", 6.3] if not k else ["", ""])]
        for k, (name, n) in enumerate(zip(NAMES, COUNTS, strict=True))
    ]
    samples = read(as_text([["species", "Qq", "", "what", "value"], *rows]))
    assert (samples[0], "to the right" in samples.remarks[0]) == (RIGHT, True)


def test_a_sample_with_fractions_is_a_fault_and_is_not_left_out():
    matrix = community(6).astype(object)
    matrix[3] = matrix[3] * 1.7 + 0.1
    with pytest.raises(InputError, match=r"line 5.*not a whole number"):
        read(as_text([["site", *NAMES], *([f"s{k}", *row] for k, row in enumerate(matrix))]))


@pytest.mark.parametrize("write", ["to_excel", "to_parquet"])
def test_stored_cells_are_taken_as_they_are(write):
    names = ['6" oak', '"elm', "ash #3", "yew, old", "fir\ttall"]
    frame = pd.DataFrame({"site": names, "Otu1": [1, 2, 0, 1, 4], "Otu2": [1.0, 0, 3, 2, 1]})
    getattr(frame, write)(content := io.BytesIO(), index=False)
    samples = jaxest.read(io.BytesIO(content.getvalue()))
    assert list(samples) == tables(frame.iloc[:, 1:].to_numpy())
    assert samples.names[:4] == tuple(names[:4])


@pytest.mark.parametrize(
    "closing", [[["# of species", 20]], [["S", 20], ["N", 126]], [["Total", 126], ["Chao1", 28]]]
)
def test_closing_rows_are_no_classes_in_a_sheet_or_a_text(closing):
    frame = pd.DataFrame([*zip(NAMES, COUNTS, strict=True), *closing], columns=["species", "n"])
    frame.to_excel(content := io.BytesIO(), index=False)
    assert jaxest.read(io.BytesIO(content.getvalue()))[0] == RIGHT
    assert read(frame.to_csv(index=False))[0] == RIGHT


def test_a_sparse_sample_beyond_a_blank_column_is_read():
    rows = [[name, COUNTS[k], "", k + 1 if k < 3 else ""] for k, name in enumerate(NAMES)]
    assert read(as_text([["species", "north", "", "south"], *rows]))["south"].observed == 3


def test_a_species_that_was_added_after_the_total_is_read_with_a_remark():
    matrix = community(7)
    rows = [[f"K{k}", *row, sum(row[:-1])] for k, row in enumerate(matrix)]
    samples = read(as_text([["plot", *(f"sp{k}" for k in range(20)), "Total"], *rows]))
    assert (list(samples), "--drop sp19" in " ".join(samples.remarks)) == (tables(matrix), True)


@pytest.mark.parametrize("levels", [[1, 2, 3], [1, 2, 4, 8]])
def test_a_column_of_the_design_beside_sparse_counts_is_no_class(levels):
    rng = np.random.default_rng(8)
    matrix = rng.poisson(0.2, (80, len(NAMES)))
    rows = [[f"K{k}", rng.choice(levels), *row] for k, row in enumerate(matrix)]
    samples, _, offers = attempt(text := as_text([["plot", "Qq", *NAMES], *rows]))
    assert list(samples or read(text, offers[0][0])) == tables(matrix)


def test_a_column_that_measurements_cut_off_from_the_counts_is_asked_about():
    matrix, names = (
        community(9)[:, :8],
        ["Worms", "Crabs", "Shrimp", "Fish", "Snail", "Clam", "Sponges", "Star"],
    )
    rows = [[f"K{k}", k % 3 // 2, k + 0.5, k / 7 + 0.1, *row] for k, row in enumerate(matrix)]
    assert offered(as_text([["site", "Qq", "Ww", "Ee", *names], *rows])) == (tables(matrix), True)


def test_a_running_number_that_is_named_as_a_count_is_asked_about():
    trees = [name for name, n in zip(NAMES, COUNTS, strict=True) for _ in range(n)]
    rows = [["A", name, 101 + k] for k, name in enumerate(trees)]
    assert offered(as_text([["plot", "species", "No. ind."], *rows])) == ([RIGHT], True)


@pytest.mark.parametrize("name", ["number", "n", "count"])
def test_the_sizes_of_flocks_are_offered_as_counts_though_none_is_small(name):
    flocks = [x for x, n in zip(NAMES, COUNTS, strict=True) for _ in range(n)]
    rows = [[f"2020-05-{1 + k % 28:02}", x, 3 + k % 11] for k, x in enumerate(flocks)]
    right = Frequencies.from_counts([sum(n for _, x, n in rows if x == own) for own in NAMES])
    samples, _, offers = attempt(text := as_text([["date", "species", name], *rows]))
    assert samples is None
    assert [right] in [list(read(text, flags)) for flags, *_ in offers]


def test_one_bad_cell_of_a_common_species_with_an_odd_name_is_a_fault():
    matrix, names = community(10, 40).astype(object), [f"sp{k}" for k in range(20)]
    names[9], matrix[:, 9] = "Chironomidae sp. 1", [0, 8, 4, 2.5, *[0, 5, 3, 17] * 9]
    with pytest.raises(InputError, match=r"line 5.*not a whole number"):
        read(as_text([["site", *names], *([f"s{k}", *row] for k, row in enumerate(matrix))]))


def test_a_few_notes_do_not_make_another_table_of_the_species_beyond_them():
    matrix = community(11, 40)
    matrix[:, -1] = [2, 1, 0, 4, 1, 1, 0, 3, 1, 2, *[0] * 30]
    rows = [[f"s{k}", *x[:-1], "", "wet" * (k == 1), x[-1] or ""] for k, x in enumerate(matrix)]
    header = ["site", *NAMES[:-1], "", "notes", NAMES[-1]]
    assert list(read(as_text([header, *rows]))) == tables(matrix)


def test_a_list_that_goes_on_in_a_second_block_is_not_cut_short():
    pairs = [[f"{name}{end}", n] for end in "ab" for name, n in zip(NAMES, COUNTS, strict=True)]
    rows = [[*x, "", *(pairs[32 + k] if k < 8 else ["", ""])] for k, x in enumerate(pairs[:32])]
    with pytest.raises(InputError, match="ambiguous"):
        read(as_text([["species", "count", "", "species", "count"], *rows]))
