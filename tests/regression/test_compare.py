import json

import numpy as np
import pandas as pd
import pytest
import reference
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import jaxest
from jaxest import InputError, compare
from jaxest.cli import main

GROUPS = ["a"] * 5 + ["b"] * 5
NAMES = [f"s{k}" for k in range(10)]
FACTS = pd.DataFrame({"sample": NAMES, "group": GROUPS})


def counts(depths, sizes=(400,) * 10):
    rng = np.random.default_rng(0)
    rates = rng.lognormal(0, 1, (10, 800)) * (np.arange(800) < np.array(sizes)[:, None])
    return rng.poisson(rates * np.array(depths)[:, None])


@given(st.integers(0, 10**6), st.floats(0.01, 100))
def test_with_equal_errors_it_is_the_t_test(seed, error):
    sizes = np.random.default_rng(seed).normal(100, 10, 10)
    found = compare(FACTS.assign(size=sizes, se=error), None, "~ group")
    assert found.coefficients[1].p_value == pytest.approx(stats.ttest_ind(sizes[:5], sizes[5:])[1])


def test_a_random_intercept_gives_the_paired_test():
    rng = np.random.default_rng(0)
    sizes = np.tile(rng.normal(100, 30, 5), 2) + rng.normal(0, 5, 10)
    frame = FACTS.assign(size=sizes, se=0.1, plot=list("vwxyz") * 2)
    found = compare(frame, None, "~ group + (1 | plot)").coefficients[1]
    assert found.p_value == pytest.approx(stats.ttest_rel(sizes[:5], sizes[5:])[1], rel=1e-4)


def test_it_equals_betta():
    found = compare(pd.read_csv(reference.path("data/betta_input.csv")), None, "~ group")
    peer = json.loads(reference.path("covariates.json").read_text())["betta"]["group"]["result"]
    for name in ("estimate", "se"):
        theirs = [row[name] for row in peer["table"]]
        assert found.coefficients.columns[name] == pytest.approx(theirs, rel=1e-4)
    assert found.between_variance == pytest.approx(peer["ssq_u"], rel=1e-4)


def test_depth_does_not_pass_for_richness_but_richness_is_found():
    deep = jaxest.Samples.from_matrix(counts([1] * 5 + [5] * 5), names=NAMES)
    seen = [data.observed for data in deep]
    assert stats.ttest_ind(seen[:5], seen[5:]).pvalue < 1e-6
    assert compare(deep, FACTS, "~ group").coefficients[1].p_value > 0.01
    rich = jaxest.Samples.from_matrix(counts([1] * 10, [400] * 5 + [600] * 5), names=NAMES)
    assert compare(rich, FACTS, "~ group").coefficients[1].p_value < 1e-3


def test_an_unmatched_sample_is_named():
    samples = jaxest.Samples.from_matrix(counts([1] * 10), names=NAMES)
    with pytest.raises(InputError, match=r"'s3'.*'S3'"):
        compare(samples, FACTS.replace("s3", "S3"), "~ group")


def test_the_command_reads_qiime_metadata_in_any_order(tmp_path):
    matrix = counts([1] * 10)
    table, facts, plot = (str(tmp_path / name) for name in ("otus.csv", "facts.tsv", "plot.png"))
    pd.DataFrame(matrix.T, columns=NAMES).add_prefix("otu", axis=0).to_csv(table, index_label="OTU")
    rows = [f"{name}\t{group}" for name, group in zip(NAMES, GROUPS, strict=True)][::-1]
    (tmp_path / "facts.tsv").write_text(
        "\n".join(["sample-id\tgroup", "#q2:types\tcategorical", *rows])
    )
    words = ["compare", table, "--metadata", facts, "~ group", "--json", "--plot", plot]
    printed = json.loads(CliRunner().invoke(main, words).stdout)
    expected = compare(jaxest.Samples.from_matrix(matrix, names=NAMES), FACTS, "~ group")
    assert printed[1]["p_value"] == pytest.approx(expected.coefficients[1].p_value)
    assert (tmp_path / "plot.png").stat().st_size


def test_a_sample_without_singletons_is_named():
    matrix = counts([1] * 10)
    matrix[3][matrix[3] == 1] = 0
    found = compare(jaxest.Samples.from_matrix(matrix, names=NAMES), FACTS, "~ group")
    assert "'s3'" in next(note for note in found.notes if note.code == "no-singletons")
