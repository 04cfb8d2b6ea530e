import json
import re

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


def estimates(*groups, se=0.1):
    labels = np.repeat(list("abcdef")[: len(groups)], list(map(len, groups)))
    return pd.DataFrame({"size": np.concatenate(groups), "se": se, "group": labels})


@given(st.integers(0, 10**6), st.integers(4, 12), st.floats(0.2, 5))
def test_with_small_equal_errors_it_is_welchs_test(seed, count, ratio):
    rng = np.random.default_rng(seed)
    first, second = rng.normal(100, 10, count), rng.normal(100, 10 * ratio, 7)
    found = compare(estimates(first, second), None, "~ group")
    welch = stats.ttest_ind(second, first, equal_var=False)
    row = found.coefficients[1]
    assert [row.statistic, row.freedom, row.p_value] == pytest.approx(
        [welch[0], welch.df, welch[1]]
    )
    assert (row.lower, row.upper) == pytest.approx(welch.confidence_interval())
    assert found.tests["group"]["p_value"] == pytest.approx(welch.pvalue)


def test_several_groups_get_the_test_of_brown_and_forsythe():
    rng = np.random.default_rng(0)
    groups = [rng.normal(100, spread, count) for spread, count in [(30, 5), (5, 12), (10, 8)]]
    n, means = np.array(list(map(len, groups))), np.array([each.mean() for each in groups])
    parts = (1 - n / n.sum()) * [each.var(ddof=1) for each in groups]
    test = compare(estimates(*groups), None, "~ group").tests["group"]
    assert test["f"] == pytest.approx(n @ (means - n @ means / n.sum()) ** 2 / parts.sum())
    assert test["freedom"] == pytest.approx(parts.sum() ** 2 / np.sum(parts**2 / (n - 1)))


def test_no_test_is_surer_than_the_errors_allow():
    found = compare(estimates([100, 101, 99], [105, 106, 104], se=50), None, "~ group")
    row, se = found.coefficients[1], 50 * (2 / 3) ** 0.5
    assert row.p_value == pytest.approx(2 * stats.norm.sf(5 / se))
    assert row.upper == pytest.approx(5 + stats.norm.ppf(0.975) * se)
    assert found.tests["group"]["p_value"] == row.p_value


def assert_rejects_one_in_twenty(studies):
    rejected = [study.coefficients[1].p_value < 0.05 for study in studies]
    assert stats.binomtest(sum(rejected), len(rejected), 0.05).pvalue > 0.001


def test_a_small_group_that_varies_more_is_not_taken_for_another():
    rng = np.random.default_rng(0)
    frames = (estimates(rng.normal(500, 100, 4), rng.normal(500, 20, 16), se=5) for _ in range(300))
    assert_rejects_one_in_twenty(compare(frame, None, "~ group") for frame in frames)


def test_errors_that_follow_the_values_do_not_pull_a_group_down():
    rng = np.random.default_rng(0)

    def study():
        doubts = np.repeat([0.25, 0.05], 15)
        sizes = 100 * rng.lognormal(-(doubts**2) / 2, doubts)
        return compare(estimates(sizes[:15], sizes[15:], se=0.7 * doubts * sizes), None, "~ group")

    studies = [study() for _ in range(200)]
    assert_rejects_one_in_twenty(studies)
    assert stats.ttest_1samp([each.coefficients[1].estimate for each in studies], 0).pvalue > 0.001


SHARES = np.random.default_rng(1).lognormal(0, 1.2, 300)


def replicates(efforts, rng, least=1):
    matrix = rng.multinomial(efforts, SHARES / SHARES.sum())
    return jaxest.Samples.from_matrix(matrix * (matrix >= least), names=NAMES)


def test_shallow_replicates_of_one_community_do_not_differ_from_deep_ones():
    rng = np.random.default_rng(0)
    samples = (replicates([100] * 5 + [1000] * 5, rng) for _ in range(100))
    assert_rejects_one_in_twenty(
        compare(each, FACTS, "~ group", replicates=200) for each in samples
    )


@pytest.mark.parametrize(("q", "least"), [(0, 2), (1, 3), (2, 2)])
def test_a_deep_denoised_sample_is_thinned_to_what_a_shallow_one_shows(q, least):
    samples = replicates([1000] * 5 + [5000] * 5, np.random.default_rng(0), least)
    found = compare(samples, FACTS, "~ group", q=q)
    assert [note.code for note in found.notes] == ["no-singletons"]
    effort = min(data.individuals for data in samples)
    assert f"at least {least} times, at an effort of {effort:,}" in found.response
    deep, rng = np.repeat(samples[9].counts, samples[9].frequencies), np.random.default_rng(0)

    def thinned(count):
        kept = rng.multivariate_hypergeometric(deep, count, 2000)
        kept *= kept >= least
        p = kept / kept.sum(axis=1, keepdims=True)
        hill = [(p > 0).sum(axis=1), np.exp(stats.entropy(p, axis=1)), 1 / (p**2).sum(axis=1)]
        return kept.sum(axis=1).mean(), hill[q].mean()

    left, values = np.array([thinned(count) for count in range(900, 1101, 50)]).T
    assert found.values[9] == pytest.approx(np.interp(effort, left, values), rel=0.01)


def test_denoised_samples_are_not_compared_at_equal_coverage():
    samples = replicates([1000] * 5 + [5000] * 5, np.random.default_rng(0), least=2)
    with pytest.raises(InputError, match="coverage means nothing"):
        compare(samples, FACTS, "~ group", coverage=0.9)
    with pytest.raises(InputError, match="samples themselves"):
        compare(jaxest.curve(samples, coverages=0.9, method="chao"), FACTS, "~ group")


def test_at_equal_effort_the_values_are_rarefied():
    samples = replicates([100] * 5 + [1000] * 5, np.random.default_rng(0))
    found = compare(samples, FACTS, "~ group", effort="lowest")
    deep = samples[9]
    assert found.values[0] == pytest.approx(samples[0].observed)
    assert found.values[9] == pytest.approx(
        deep.frequencies @ stats.hypergeom.sf(0, 1000, deep.counts, 100)
    )
    with pytest.raises(InputError, match=r"(?s)5 sample.*'s0'.*below 500"):
        compare(samples, FACTS, "~ group", effort=500)


def test_it_reads_the_csv_that_estimate_writes_whatever_the_names(tmp_path):
    names = ["+N1", "-N1", "=a", "@b", "#5", "007", "7", "NA", "a, b", "'q"]
    table, sizes, facts = (str(tmp_path / name) for name in ("otus.csv", "sizes.csv", "facts.csv"))
    frame = pd.DataFrame(counts([1] * 10).T, columns=names).add_prefix("otu", axis=0)
    frame.to_csv(table, index_label="OTU")
    FACTS.assign(sample=names).to_csv(facts, index=False)
    run = CliRunner().invoke
    run(main, ["estimate", table, "-m", "chao1", "--replicates", "0", "-o", sizes])
    printed = run(main, ["compare", sizes, "--metadata", facts, "~ group", "--json"])
    samples = jaxest.Samples.from_matrix(counts([1] * 10), names=NAMES)
    expected = compare(samples, FACTS, "~ group", method="chao1").coefficients[1]
    assert json.loads(printed.stdout)[1]["estimate"] == pytest.approx(expected.estimate)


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


def test_one_stray_low_count_does_not_hide_the_filter():
    matrix = np.random.default_rng(0).multinomial([2000] * 5 + [10_000] * 5, SHARES / SHARES.sum())
    matrix[matrix < 5] = 0
    matrix[0, matrix[0].argmin()] = 2
    found = compare(jaxest.Samples.from_matrix(matrix, names=NAMES), FACTS, "~ group")
    assert int(re.search(r"at least (\d+)", found.response)[1]) >= 5
    assert found.coefficients[1].p_value > 0.001


def test_sizes_of_unequally_deep_groups_are_confounded():
    for efforts, status in (([1000] * 10, "ok"), ([1000] * 5 + [5000] * 5, "confounded")):
        samples = replicates(efforts, np.random.default_rng(0))
        assert compare(samples, FACTS, "~ group", method="chao1").status == status


def test_a_nearly_empty_sample_that_sets_the_effort_is_named():
    rng = np.random.default_rng(0)
    found = compare(replicates([1000] * 9 + [20], rng), FACTS, "~ group", effort="lowest")
    assert "'s9'" in next(note for note in found.notes if note.code == "shallow")
    with pytest.raises(InputError, match="'s9': the effort is under 2"):
        compare(replicates([1000] * 9 + [1], rng), FACTS, "~ group", effort="lowest")


def test_two_single_samples_give_one_p_value_whatever_the_seed():
    common = {60: 8, 450: 3}
    tables = {1: 8, 2: 2, 3: 2, 4: 4, 10: 8}, {1: 4, 2: 3, 3: 2, 4: 2, 10: 7}
    samples = [jaxest.Frequencies(each | common) for each in tables]
    found = [compare(samples, seed=seed).tests["sample"]["p_value"] for seed in range(4)]
    assert min(found) > 0.05
    assert np.ptp(found) < 0.02


def test_thinly_covered_samples_are_compared_at_equal_effort():
    samples = jaxest.Samples.from_matrix(counts([0.06] * 10), names=NAMES)
    found = compare(samples, FACTS, "~ group", replicates=200)
    assert "equal-effort" in [note.code for note in found.notes]
    expected = compare(samples, FACTS, "~ group", replicates=200, effort="lowest")
    assert found.tests == expected.tests


def test_a_denoised_samples_error_allows_for_the_classes_below_the_cut():
    rng = np.random.default_rng(0)
    shares = 1 / np.arange(1, 2001)
    drawn = rng.multinomial(2000, shares / shares.sum(), 150)
    facts = {"sample": [str(k + 1) for k in range(150)]}
    found = compare(jaxest.Samples.from_matrix(drawn * (drawn > 1)), facts, "~ 1")
    assert np.median(found.errors) == pytest.approx(found.values.std(), rel=0.2)


def test_a_lone_coverage_that_rests_on_few_singletons_is_unverified():
    samples = [jaxest.Frequencies({1: once, 2: 2, 3: 2, 20: 9}) for once in (2, 3)]
    assert compare(samples).status == "unverified"
    assert compare(samples, effort="lowest").status == "ok"
