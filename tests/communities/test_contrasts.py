"""The reference levels, contrasts and log scale of `compare`, and unreplicated sites."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

from jaxest import InputError, Samples, compare, plot

GROUPS = np.repeat(["a", "b", "c"], 6)
SIZES = np.random.default_rng(0).lognormal(np.repeat([5, 5.5, 5.6], 6), 0.2)
FRAME = pd.DataFrame({"size": SIZES, "se": 0.0, "diet": GROUPS, "sex": ["f", "m"] * 9})


@pytest.mark.parametrize("log", [False, True])
def test_the_contrasts_are_welchs_tests_with_holms_adjustment(log):
    rows, y = compare(FRAME, None, "~ diet", log=log).contrasts, np.log(SIZES) if log else SIZES
    for row in rows:
        welch = stats.ttest_ind(y[row.first == GROUPS], y[row.second == GROUPS], equal_var=False)
        assert (row.p_value, row.lower) == pytest.approx(
            (welch.pvalue, welch.confidence_interval().low)
        )
    ordered = sorted(rows, key=lambda row: row.p_value)
    holm = np.maximum.accumulate(
        [k * row.p_value for k, row in zip((3, 2, 1), ordered, strict=True)]
    )
    assert [row.adjusted_p_value for row in ordered] == pytest.approx(holm)


@pytest.mark.parametrize("reference", ["b", "diet=b", {"diet": "b"}])
@pytest.mark.parametrize("term", ["diet", "C(diet)"])
def test_the_reference_is_chosen_and_named(reference, term):
    found = compare(FRAME, None, f"~ {term}", reference=reference)
    assert "The reference level of diet is b." in repr(found)
    assert found.coefficients["Intercept"].estimate == pytest.approx(SIZES[6:12].mean())


def test_an_unknown_reference_lists_the_levels():
    with pytest.raises(InputError, match="diet: a, b, c"):
        compare(FRAME, None, "~ diet", reference="control")


def test_factors_that_interact_are_contrasted_by_cell():
    found, means = (
        compare(FRAME, None, "~ diet * sex"),
        FRAME.groupby(["diet", "sex"])["size"].mean(),
    )
    assert len(found.contrasts) == 15
    for row in found.contrasts:
        first, second = (means[name[len("diet=")], name[-1]] for name in (row.first, row.second))
        assert row.estimate == pytest.approx(first - second)
    assert not compare(FRAME.assign(age=np.arange(18)), None, "~ diet * age").contrasts


def test_two_sites_are_judged_by_their_own_errors():
    found = compare(pd.DataFrame({"sample": ["x", "y"], "size": [50, 60], "se": [3, 4]}))
    assert found.contrasts[0].p_value == pytest.approx(2 * stats.norm.sf(2))
    assert "unreplicated" in [note.code for note in found.notes]


def test_the_plot_has_the_samples_by_group_on_their_own_scale():
    ax = plot.groups(compare(FRAME, None, "~ diet", log=True), ax=Figure().subplots())
    assert np.concatenate([line.get_ydata() for line in ax.lines[:3]]) == pytest.approx(SIZES)
    assert ax.lines[3].get_ydata() == pytest.approx(stats.gmean(SIZES.reshape(3, 6), axis=1))


def test_all_unusable_samples_are_named_at_once():
    counts = [[5, 2, 1, 1], [0, 0, 0, 0], [1, 0, 0, 0], [0, 1, 0, 0], [4, 1, 2, 1], [0, 0, 0, 0]]
    with pytest.raises(InputError) as raised:
        compare(Samples.from_matrix(counts, names="abcdef"))
    assert sorted(str(raised.value).split("--drop ")[1:]) == ["b ", "c ", "d ", "f"]


def test_metadata_are_never_joined_on_a_column_that_only_looks_like_the_names():
    plots = np.arange(1, 19)
    sizes, facts = FRAME.assign(sample=plots), FRAME[["diet"]].assign(run=plots[::-1], plot=plots)
    expected = compare(FRAME, None, "~ diet").coefficients.columns["estimate"]
    by_index = facts.drop(columns="plot").set_axis(pd.RangeIndex(1, 19, name="plot"))
    for found in compare(sizes, by_index, "~ diet"), compare(FRAME.join(facts.run), None, "~ diet"):
        assert found.coefficients.columns["estimate"] == pytest.approx(expected)
    with pytest.raises(InputError, match="'run' and 'plot'"):
        compare(sizes, facts, "~ diet")


def test_the_means_differ_by_the_contrasts_when_there_is_a_covariate():
    found = compare(FRAME.assign(age=np.arange(18) ** 2), None, "~ diet + age")
    gap = found.means["c"].estimate - found.means["a"].estimate
    assert gap == pytest.approx(found.coefficients["diet[T.c]"].estimate)


def test_a_column_called_sample_is_never_passed_over():
    plots = np.arange(1, 19)
    sizes, facts = FRAME.assign(sample=plots), FRAME[["diet"]].assign(run=plots[::-1])
    padded = compare(sizes, facts.assign(sample=[f"{k:02}" for k in plots]), "~ diet")
    assert padded.coefficients["Intercept"].estimate == pytest.approx(SIZES[:6].mean())
    with pytest.raises(InputError, match="no row for 1 sample"):
        compare(sizes, facts.assign(sample=[*plots[:-1], 88]), "~ diet")
    with pytest.raises(InputError, match="disagree"):
        compare(sizes, facts.set_axis(plots), "~ diet")
    assert "'id'" in compare(sizes, facts.assign(id=plots), "~ diet").notes[-1]
