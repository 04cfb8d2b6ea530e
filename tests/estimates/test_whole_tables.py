"""What only all the samples of a table together can show."""

import numpy as np
import pytest

import jaxest
from jaxest import Samples

RNG = np.random.default_rng(0)
COUNTS = RNG.poisson(RNG.lognormal(-1, 1.5, 3000), (6, 3000))


def has(row, code):
    return code in [note.code for note in row.notes]


@pytest.mark.parametrize("most_removed", [0, 1, 2, 9])
def test_each_sample_of_a_filtered_table_says_so(most_removed):
    samples = Samples.from_matrix(COUNTS[:, COUNTS.sum(axis=0) > most_removed])
    found = jaxest.summary(samples, replicates=0)
    rows = [*jaxest.table(samples, "chao1", replicates=0), *found]
    assert {has(row, "filtered-table") for row in rows} == {most_removed > 0}
    assert ("removed from the table" in " ".join(found.sentences)) == (most_removed > 0)


def test_deep_samples_without_rare_classes_are_not_called_filtered():
    samples = Samples.from_matrix(np.random.default_rng(0).poisson(3, (8, 500)))
    assert not any(has(row, "filtered-table") for row in jaxest.table(samples, "chao1"))


def test_a_copy_of_a_sample_is_named():
    copied = Samples.from_matrix(COUNTS[[0, 1, 0]], names=["north", "south", "again"])
    found = jaxest.summary(copied, replicates=0)
    (note,) = [note for note in found.pooled.notes if note.code == "identical-samples"]
    assert "north and again" in note.message
    assert "some samples are identical" in " ".join(found.sentences)


@pytest.mark.parametrize("joining", ["pool", "as_occasions"])
def test_a_copy_is_named_when_the_samples_are_joined(joining, tmp_path):
    rows = [f"sp{k},{a},{b},{a}" for k, (a, b) in enumerate(COUNTS[:2].T)]
    (path := tmp_path / "plots.csv").write_text("\n".join(["species,north,south,again", *rows]))
    assert "north and again" in " ".join(jaxest.read(path, **{joining: True}).remarks)


def test_samples_with_only_the_same_frequencies_are_no_copies():
    samples = Samples.from_matrix(np.stack([COUNTS[0], COUNTS[0, ::-1]]))
    assert not has(jaxest.summary(samples, replicates=0).pooled, "identical-samples")
