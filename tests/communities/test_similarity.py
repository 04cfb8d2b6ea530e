import json

import numpy as np
import pandas as pd
import pytest
import reference
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array

import jaxest
from jaxest import InputError, Samples, similarity
from jaxest.cli import main
from jaxest.communities.similarities import _sums

pytestmark = pytest.mark.xdist_group("similarity")
INDICES = "chao-jaccard", "chao-sorensen", "morisita-horn"
COUNTS = np.array([[9, 4, 2, 1, 1, 3, 0, 0], [1, 2, 1, 5, 0, 0, 7, 1], [0, 1, 0, 0, 3, 1, 2, 2]])


def numbers(found):
    return np.array([found.columns[name] for name in ("value", "lower", "upper")])


def theirs(name):
    return json.loads(reference.path("solved/diversity/similarity.json").read_text())[name][
        "result"
    ]


def test_the_formulas_by_hand():
    u, v = 16 / 20 + 16 / 17 * 2 / 2 * 11 / 20, 9 / 17 + 19 / 20 * 1 / 2 * 5 / 17
    u = min(u, 1)
    alike = (72 + 12 + 2 + 6) / (20 * 19) + (2 + 20 + 42) / (17 * 16)
    expected = u * v / (u + v - u * v), 2 * u * v / (u + v), 2 * 24 / (20 * 17) / alike
    assert [similarity(COUNTS, index)[0].value for index in INDICES] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("index", "name"), [("chao-jaccard", "chao"), ("morisita-horn", "morisita")]
)
def test_the_distances_equal_vegan(index, name):
    found = similarity(jaxest.read(reference.path("solved/diversity/abundance.csv")), index)
    expected = [[row[site] for site in found.names] for row in theirs(f"vegan_{name}")]
    assert found.distances() == pytest.approx(np.array(expected), abs=1e-12)


def test_incidences_equal_spader():
    files = [reference.path(f"solved/diversity/incidence_{k}.csv") for k in ("north", "south")]
    samples = jaxest.read(files, format="incidence")
    rows = {row["name"]: row["Estimate"] for row in theirs("incidence")["estimated_relative"]}
    jaccard, sorensen, horn = (similarity(samples, index)[0].value for index in INDICES)
    assert (round(jaccard, 4), round(sorensen, 4)) == (rows["ChaoJaccard"], rows["ChaoSorensen"])
    assert horn == pytest.approx(rows["C22(q=2,Morisita)"], abs=1e-12)


@given(
    st.lists(st.tuples(*[st.integers(0, 6)] * 3), min_size=1, max_size=12), st.sampled_from(INDICES)
)
def test_order_storage_and_empty_classes_change_nothing(columns, index):
    counts = np.array(columns).T
    found = numbers(similarity(counts, index))
    turned = csr_array(np.pad(counts[::-1, ::-1], ((0, 0), (0, 2))))
    np.testing.assert_allclose(numbers(similarity(turned, index))[:, ::-1], found, atol=1e-12)
    value, lower, upper = found[:, np.isfinite(found[0])]
    assert ((lower >= 0) & (lower <= value) & (value <= upper) & (upper <= 1)).all()


def test_blocks_of_classes_and_other_samples_change_nothing(monkeypatch):
    counts = np.random.default_rng(0).poisson(0.8, (3, 900))
    alone = numbers(similarity(counts[:2]))
    monkeypatch.setattr(_sums, "_CELLS_A_BLOCK", 1)
    assert numbers(similarity(counts))[:, :1] == pytest.approx(alone)


@pytest.mark.parametrize("index", INDICES[::2])
def test_the_limits_hold(index):
    rng, held = np.random.default_rng(0), []
    for seed in range(200):
        p = rng.lognormal(0, 1, (2, 100)) * [np.arange(100) < 75, np.arange(100) >= 25]
        p /= p.sum(axis=1, keepdims=True)
        u, v = p[:, 25:75].sum(axis=1)
        truth = u * v / (u + v - u * v) if "chao" in index else 2 * p[0] @ p[1] / np.sum(p**2)
        (row,) = similarity(rng.multinomial(300, p), index, seed=seed)
        held.append(row.lower <= truth <= row.upper)
    assert np.mean(held) >= 0.9


def test_every_way_in_keeps_the_classes(tmp_path):
    frame = pd.DataFrame(COUNTS, list("abc"), [f"sp{k}" for k in range(8)])
    expected = numbers(similarity(COUNTS, occasions=[9, 8, 4]))
    counted = pd.concat([pd.DataFrame({"a": 9, "b": 8, "c": 4}, ["plots"]), frame.T])
    counted.to_csv(tmp_path / "plots.csv")
    records = [
        (site, plot, name) for (site, name), count in frame.stack().items() for plot in range(count)
    ]
    records = pd.DataFrame(records, columns=["site", "plot", "species"])
    roles = {"sample_column": "site", "occasion_column": "plot", "class_column": "species"}
    read = jaxest.read(tmp_path / "plots.csv", format="incidence", occasions_first=True)
    assert numbers(similarity(read)) == pytest.approx(expected)
    by_records = similarity(Samples.from_records(records, **roles))
    assert numbers(by_records) == pytest.approx(numbers(similarity(COUNTS, occasions=[9, 7, 3])))
    by_label = {name: row[row > 0][::-1] for name, row in frame.iterrows()}
    assert numbers(similarity(by_label)) == pytest.approx(numbers(similarity(COUNTS)))
    assert similarity(Samples.from_matrix(frame).drop("b"))[0] == similarity(frame)[1]


def test_what_cannot_be_estimated_has_a_status():
    found = similarity(
        {"a": [3, 1, 0], "b": [1, 1, 0], "c": [0, 1, 1], "d": [0, 0, 0], "e": [1, 0, 0]}
    )
    statuses = {row.first + row.second: row.status for row in found}
    assert [statuses[k] for k in ("ab", "bc", "ad", "ae")] == [
        "ok",
        "no-doubletons",
        "empty",
        "insufficient",
    ]
    with pytest.raises(InputError, match="'d', 'e'"):
        found.distances()


def test_samples_that_cannot_be_matched_are_refused():
    with pytest.raises(InputError, match="which of their classes"):
        similarity([jaxest.Frequencies([3, 1]), jaxest.Frequencies([2, 2])])
    samples = Samples.from_matrix(counts := COUNTS.copy())
    counts[0, 0] += 1
    with pytest.raises(InputError, match="was changed"):
        similarity(samples)


def test_the_command_writes_the_square_and_the_heat_map(tmp_path):
    pd.DataFrame(COUNTS, list("abc"), list("stuvwxyz")).to_csv(path := tmp_path / "sites.csv")
    flags = [
        "--rows",
        "samples",
        "--matrix",
        "-o",
        tmp_path / "d.tsv",
        "--plot",
        tmp_path / "d.png",
    ]
    assert CliRunner().invoke(main, list(map(str, ["similarity", path, *flags]))).exit_code == 0
    square = pd.read_csv(tmp_path / "d.tsv", sep="\t", index_col=0)
    assert list(square.index) == list(square.columns) == list("abc")
    assert square.to_numpy() == pytest.approx(similarity(COUNTS).distances())
    assert (tmp_path / "d.png").stat().st_size


def test_classes_are_not_matched_by_their_position(tmp_path):
    rows = [pd.Series([9, 4, 1], list(names)) for names in ("xyz", "uvw")]
    assert similarity(rows)[0].value == 0
    assert Samples.from_matrix([rows[0], rows[0][::-1]]).pool().to_dict() == {2: 1, 8: 1, 18: 1}
    with pytest.raises(InputError, match="name all"):
        similarity([*rows, [1, 2, 3]])
    for name, counts in zip("ab", (COUNTS[:2, :6], COUNTS[1:]), strict=True):
        pd.DataFrame(counts.T, columns=[f"{name}1", f"{name}2"]).to_csv(tmp_path / f"{name}.csv")
    with pytest.raises(InputError, match="which of their classes"):
        similarity(jaxest.read([tmp_path / "a.csv", tmp_path / "b.csv"], rows="classes"))


def test_a_shared_file_of_mothur_keeps_its_otus(tmp_path):
    lines = [["label", "Group", "numOtus", *(f"Otu{k}" for k in range(8))]]
    lines += [["0.03", name, 8, *row] for name, row in zip("abc", COUNTS, strict=True)]
    (path := tmp_path / "a.shared").write_text(
        "".join("\t".join(map(str, x)) + "\n" for x in lines)
    )
    assert numbers(similarity(jaxest.read(path))) == pytest.approx(numbers(similarity(COUNTS)))
    assert jaxest.read(path).pool() == Samples.from_matrix(COUNTS).pool()


def test_small_samples_of_one_large_community_are_not_called_different():
    counts = np.random.default_rng(0).multinomial(30, np.full(2000, 1 / 2000), 20)
    rows = [row for row in similarity(counts) if row.status == "ok"]
    assert len(rows) > 20
    assert np.mean([row.upper == 1 for row in rows]) > 0.95


def test_an_upper_limit_is_unverified_if_most_classes_were_missed():
    rng, shares = np.random.default_rng(0), np.full(2000, 1 / 2000)
    for effort, status in ((600, "unverified"), (6000, "ok")):
        counts = np.kron(np.eye(2, dtype=int), rng.multinomial(effort, shares))
        (row,) = similarity(counts)
        assert (row.value, row.status) == (0, status)
        assert row.upper < 0.2


@pytest.mark.parametrize("index", ["chao-jaccard", "morisita-horn"])
def test_the_pairs_are_the_same_in_blocks_of_samples(index, monkeypatch):
    counts = np.random.default_rng(0).poisson(1.2, (8, 40))
    whole = jaxest.similarity(counts, index, replicates=0)
    monkeypatch.setattr("jaxest.communities.similarities._api._SAMPLES_A_BLOCK", 3)
    assert jaxest.similarity(counts, index, replicates=0).to_dict() == whole.to_dict()
