"""Samples drawn without replacement."""

import json
from fractions import Fraction

import numpy as np
import pytest
import reference

import jaxest
from jaxest import Frequencies, InputError

DATA = Frequencies([30, 12, 5, 2])  # 49 classes and 77 individuals.


@pytest.mark.parametrize(("occasions", "whole"), [(None, 200), (6, 20)])
def test_chao1_is_chao_and_lins_bound(occasions, whole):
    t = occasions or 77
    r = Fraction(t, whole)
    unseen = 30**2 / (2 * 12 * Fraction(t, t - 1) + 30 * r / (1 - r))
    fit = jaxest.estimate(Frequencies(DATA.to_dict(), occasions), "chao1", population_size=whole)
    assert fit.size == pytest.approx(49 + float(unseen), rel=1e-14)


@pytest.mark.parametrize(
    "name",
    [
        *(f"{of}_{n}" for of in ("trees", "words") for n in ("05", "30", "70")),
        "plots_10",
        "plots_30",
    ],
)
def test_it_equals_a_peer_and_the_interval_holds_the_truth(name):
    known = json.loads(reference.path("solved/finite/answers.json").read_text())[name]
    data = jaxest.read(reference.path(f"solved/finite/{name}.csv"))[0]
    data = Frequencies(data.to_dict(), known.get("occasions"))
    whole = known.get("population_size") or known["all_occasions"]
    bound = known.get("by_formula") or known["peer"]["result"]
    assert jaxest.estimate(data, "chao1", population_size=whole).size == pytest.approx(
        bound["size"]
    )
    (row,) = jaxest.summary(data, population_size=whole)
    assert max(row.at_least, row.lower) <= known["true_classes"] <= row.upper


def test_the_total_is_the_curve_at_the_whole_population():
    fit = jaxest.estimate(DATA, "ensemble", population_size=308)
    end, past = jaxest.curve(DATA, times=[np.inf, 5], population_size=308)
    assert (end.value, end.lower, end.upper) == pytest.approx((fit.size, fit.lower, fit.upper))
    assert (end.effort, end.coverage) == pytest.approx((308, 1))
    assert DATA.observed < fit.lower < jaxest.curve(DATA, times=4)[0].value < fit.upper
    assert past.status == "out-of-reach"


@pytest.mark.parametrize("share", [0.3, 0.7])
def test_the_minimum_and_the_interval_hold_for_part_of_a_text(share):
    rng = np.random.default_rng(0)
    words = np.unique(rng.zipf(1.3, 20_000), return_counts=True)[1]
    drawn = rng.multivariate_hypergeometric(words, int(share * 20_000), 60)
    samples = [Frequencies.from_counts(each) for each in drawn]
    rows = jaxest.summary(samples, population_size=20_000, replicates=500).columns
    assert np.mean(rows["at_least"] <= len(words)) >= 0.95
    assert np.mean((rows["lower"] <= len(words)) & (len(words) <= rows["upper"])) >= 0.9


def test_a_whole_population_is_counted_exactly():
    summary = jaxest.summary(DATA, population_size=77)
    assert (summary[0].size, summary[0].lower, summary[0].upper) == (49, 49, 49)
    assert summary.sentences[1] == "It is the whole population, so no classes were missed."


def test_a_method_that_cannot_allow_for_it_says_so():
    fit = jaxest.estimate(DATA, "jackknife", population_size=200)
    assert fit.status == "not-applicable"
    assert "without replacement" in fit.notes[0].message
    (row,) = jaxest.curve(DATA, times=2, method="chao", population_size=200)
    assert row.status == "not-applicable"


@pytest.mark.parametrize(
    ("data", "whole", "words"),
    [
        (DATA, 60, "has 77 individuals"),
        ([DATA, DATA], 50, "--as-occasions"),
        (DATA, 99.5, "population_size"),
        (Frequencies({1: 9, 2: 4, "3+": 5}), 500, "pooled tail"),
        (jaxest.datasets.load("hepatitis"), 500, "lists"),
    ],
)
def test_an_impossible_population_is_refused(data, whole, words):
    with pytest.raises(InputError, match=words):
        jaxest.summary(data, population_size=whole)


@pytest.mark.parametrize("share", [0.15, 0.3, 0.7, 0.95])
@pytest.mark.parametrize("rows", [[2], [3], [5], range(1, 8)])
def test_the_interval_holds_for_keys_with_regular_numbers_of_rows(rows, share):
    whole = np.resize(rows, 5000)
    size = whole.sum()
    drawn = np.random.default_rng(0).multivariate_hypergeometric(whole, int(share * size), 20)
    fits = jaxest.table(jaxest.Samples.from_matrix(drawn), "ensemble", population_size=size)
    assert {fit.status for fit in fits} <= {"ok", "no-singletons"}
    assert (
        np.mean([fit.status == "ok" and not fit.lower <= 5000 <= fit.upper for fit in fits]) <= 0.1
    )


def test_one_individual_left_is_a_new_class_or_is_not():
    fit = jaxest.estimate(DATA, "chao1", population_size=78)
    assert (fit.lower, fit.lower_limit, fit.upper) == (49, 49, 50)


def test_a_census_leaves_no_doubt_in_the_curve_the_effort_or_the_paragraph():
    (row,) = jaxest.curve(DATA, efforts=77, population_size=77)
    assert (row.lower, row.upper) == pytest.approx((49, 49))
    (row,) = jaxest.effort(DATA, more=1, population_size=77)
    assert "within the whole population" in row.notes[-1].message
    paragraph = jaxest.summary(Frequencies({2: 20, 3: 10, 5: 4}), population_size=90).paragraph
    assert paragraph.endswith("We observed 34 classes in the whole population.")
