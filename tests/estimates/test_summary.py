import dataclasses
import math
import re

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

import jaxest
from jaxest import Frequencies, InputError, Profiles, Samples, datasets, summary
from jaxest.cli import main
from jaxest.estimates.summaries import coverage_text, rounded
from jaxest.methods.ensemble import _on_counts

TRAFFIC = datasets.load("traffic")
COUNTS = np.random.default_rng(0).poisson(np.geomspace(0.1, 20, 150), (3, 150))


@pytest.mark.parametrize("name", ["traffic", "rabbits"])
def test_its_numbers_are_those_of_the_other_functions(name):
    data = datasets.load(name)
    (row,), best = summary(data, level=0.9), jaxest.estimate(data, "ensemble", level=0.9)
    (point,) = jaxest.curve(data, times=2, level=0.9)
    assert row.at_least == jaxest.estimate(data, level=0.9).lower_limit
    assert (row.size, row.upper) == (best.size, best.upper)
    assert row.lower == max(best.lower, row.at_least)
    doubled = data.observed + np.array([row.more, row.more_lower, row.more_upper])
    assert doubled == pytest.approx([point.value, point.lower, point.upper])
    assert row.coverage == 1 - data[1] / data.individuals


def test_the_sentences_hold_the_answer_and_the_paragraph_its_sources():
    found = summary(TRAFFIC, unit="drivers")
    seen, least, best, doubling, sampling = found.sentences
    assert re.search("one by one.*--as-occasions.*--ordered.*--population-size", sampling)
    text = rounded(found[0])
    assert "1,621 drivers" in seen
    assert "35.1%" in seen
    assert f"at least {text.at_least} drivers" in least
    assert re.search(f"{text.size}.*{text.range}.*assuming", best)
    assert f"about {text.more} drivers" in doubling
    assert all(number in found.paragraph for number in text)
    assert len(found.citations) == 4
    assert found.paragraph.split()[-1] in repr(found)
    assert "&lt;b&gt;" in summary(TRAFFIC, unit="<b>")._repr_html_()


@given(st.integers(1, 10**10), st.lists(st.floats(1e-3, 1e11), min_size=3, max_size=3))
def test_rounding_keeps_the_limits_true_and_in_order(seen, steps):
    lower, size, upper = seen + np.cumsum(steps)
    numbers = {"observed": seen, "at_least": lower, "lower": lower, "size": size, "upper": upper}
    text = rounded(dataclasses.replace(summary(TRAFFIC, replicates=0)[0], **numbers))
    least, middle, low, high = (
        int(each.replace(",", "")) for each in (text.at_least, text.size, *text.range.split(" to "))
    )
    assert seen <= least <= lower
    assert seen <= low <= lower
    assert high >= upper
    assert low <= middle
    assert abs(middle - size) <= max(0.5, 0.051 * (size - lower)) + 1e-4


@given(st.integers(1, 10**5), st.lists(st.floats(1, 1e12), min_size=3, max_size=3))
def test_rounding_moves_no_limit_far_and_starts_no_range_below_the_minimum(seen, steps):
    at_least, lower, size = seen + np.cumsum(steps)
    numbers = {"observed": seen, "at_least": at_least, "lower": lower, "size": size}
    text = rounded(dataclasses.replace(summary(TRAFFIC, replicates=0)[0], **numbers, upper=np.inf))
    least, start = (int(each.split()[0].replace(",", "")) for each in (text.at_least, text.range))
    assert 0.9 * at_least - 1 < least <= at_least
    assert 0.9 * lower - 1 < start <= lower
    assert least <= start


def test_an_incomplete_sample_never_shows_full_coverage():
    assert [*map(coverage_text, (0.4454, 0.99996, 1.0))] == ["44.5%", "99.996%", "100%"]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (Frequencies([]), "No classes were seen"),
        (Frequencies.from_counts([2, 5, 9]), "cannot say how many were missed"),
        (Frequencies([12]), "no best estimate"),
        (Frequencies([1]), "one of the classes"),
        (Frequencies({1: 2, 2: 90, 3: 60, 4: 41}), "singletons seem to have been removed"),
        (Frequencies({1: 30, 2: 9, "3+": 4}), "43 classes, 30 seen just once."),
        (Frequencies([8400, 280, 90, 48, 30, 20, 14, 10, 8, 6, 5, 4]), "no upper limit"),
        (datasets.load("ants"), "no best estimate for several kinds"),
        (datasets.load("hepatitis"), "The lists hold 271"),
        (Profiles({"10": 9, "01": 4}, 1), "do not overlap at all"),
    ],
)
def test_it_says_what_the_data_cannot_tell(data, words):
    found = summary(data)
    assert words in " ".join(found.sentences)
    assert not re.search(r"\b(nan|inf|n/a)\b", repr(found))


def test_many_samples_get_a_line_each_and_the_pooled_total(tmp_path):
    rows = [f"sp{k},{a},{b},{c}" for k, (a, b, c) in enumerate(COUNTS.T)]
    (path := tmp_path / "plots.csv").write_text("\n".join(["species,north,south,east", *rows]))
    printed = CliRunner().invoke(main, ["estimate", str(path), "--unit", "trees"]).stdout
    found = summary(jaxest.read(path), unit="trees")
    assert printed.splitlines()[-5:] == found.lines()
    assert printed.startswith(found.answer())
    assert found.pooled.observed == np.count_nonzero(COUNTS.sum(axis=0))
    assert found.pooled.size == jaxest.estimate(Samples.from_matrix(COUNTS).pool(), "ensemble").size
    rows = CliRunner().invoke(main, ["estimate", str(path), "--csv"]).stdout.splitlines()
    assert len(rows) == 1 + 3 * 4


def test_separate_histograms_are_not_pooled():
    found = summary({"a": TRAFFIC, "b": Frequencies([])})
    assert found.pooled is None
    assert "no pooled total" in found.answer()
    assert [row.status for row in found] == ["ok", "empty"]


def test_only_the_default_output_opens_with_sentences():
    def printed(words):
        return CliRunner().invoke(main, f"estimate traffic {words}").stdout

    assert printed("--unit drivers").startswith(summary(TRAFFIC, unit="drivers").answer())
    assert printed("-m chao1").startswith("sample")
    assert "doubled" not in printed("--json")


def test_bad_input():
    with pytest.raises(InputError, match="unit"):
        summary(TRAFFIC, unit=" ")
    with pytest.raises(InputError, match="no samples"):
        summary([])


@pytest.mark.parametrize(("f2", "poisson_limit"), [(1, 105_294), (2, 79_339), (3, 64_421)])
def test_the_minimum_is_exact_when_doubletons_are_few(f2, poisson_limit):
    data = Frequencies({1: 1000 - 2 * f2, 2: f2})
    (row,) = summary(data)
    assert 0.99 * poisson_limit < row.at_least <= poisson_limit
    assert row.at_least <= row.lower
    for method in ("chao1", "moment", "bagged-moment"):
        fit = jaxest.estimate(data, method)
        assert fit.lower_limit == pytest.approx(row.at_least)
        assert "few-doubletons" in [note.code for note in fit.notes]


def test_singletons_alone_still_prove_a_minimum():
    # The birthday problem: the least number of days at which 23 people all differ 5% of the time.
    days = next(n for n in range(23, 999) if math.perm(n, 23) / n**23 > 0.05)
    assert summary(Frequencies([23]))[0].at_least == pytest.approx(days, rel=0.1)


def test_a_nearly_complete_sample_is_not_said_to_be_climbing():
    found = summary(Frequencies({1: 1, 20: 300}))
    assert "turning up" not in repr(found)
    assert found[0].lower == 301 < found[0].size < found[0].upper < math.inf


def test_a_limit_that_is_nan_becomes_no_sentence(monkeypatch):
    def fit(*arguments, usual=_on_counts.fit):
        found, se = usual(*arguments)
        return found._replace(extra={**found.extra, "limits": np.full((1, 3), np.nan)}), se

    monkeypatch.setattr(_on_counts, "fit", fit)
    found = summary(TRAFFIC)
    assert "no-interval" in [note.code for note in found.notes]
    assert found.sentences[2].endswith("It has no range.")
    assert not re.search("upper limit|interval", found.paragraph)


def test_the_effort_has_its_own_word():
    said = " ".join(summary(TRAFFIC, effort_unit="reads").sentences)
    assert "further reads would be" in said
    assert "reads were drawn" in said
    assert not re.search("individuals|sightings|plots", said)
