"""The recommended answer on capture histories that break its usual assumptions."""

from itertools import permutations

import numpy as np
import pytest
from scipy.special import expit, logit

from jaxest import Profiles, datasets, estimate, read, summary, table
from jaxest.report import html

pytestmark = pytest.mark.xdist_group("histories")


def trapped(chances, shift, rng):
    caught, columns = np.zeros(400, bool), []
    for chance in chances:
        columns.append(rng.random(400) < expit(logit(chance) + shift * caught))
        caught = caught | columns[-1]
    names = [f"night{k}" for k in range(len(columns))]
    return Profiles.from_matrix(np.column_stack(columns), 1, names=names)


def simulated(chances, shift):
    rng = np.random.default_rng(0)
    return table([trapped(chances, shift, rng) for _ in range(60)], "ensemble").columns


@pytest.mark.slow
@pytest.mark.parametrize(
    ("chances", "shift"), [([0.2] * 10, -0.8), ([0.2] * 5, 1.0), ([0.5] * 2 + [0.03] * 16, 0.0)]
)
def test_the_interval_holds_or_there_is_a_status(chances, shift):
    rows = simulated(chances, shift)
    held = (rows["lower"] <= 400) & (rows["upper"] >= 400)
    assert np.mean(held | (rows["status"] != "ok")) >= 0.9


@pytest.mark.slow
@pytest.mark.parametrize("chances", [[0.2] * 5, [0.15] * 10, np.linspace(0.12, 0.04, 18)])
def test_plain_histories_stay_ok(chances):
    assert np.mean(simulated(chances, 0.0)["status"] == "ok") >= 0.9


@pytest.mark.slow
def test_a_trap_shy_summary_has_no_minimum_but_names_the_model():
    found = summary(trapped([0.3] * 10, -1.2, np.random.default_rng(0)), replicates=200)
    assert (found[0].status, found[0].at_least) == ("capture-response", found[0].observed)
    assert "trap-shy" in found.answer()
    assert "behaviour=true" in found.answer()


def avoiding(size):
    """The expected table, with chances of 0.3 and odds ratios of a half."""
    patterns = np.indices((2, 2, 2)).reshape(3, -1).T
    k = patterns.sum(axis=1)
    weights = (0.3 / 0.7) ** k * 0.5 ** (k * (k - 1) / 2)
    return Profiles.from_matrix(patterns, 1, frequencies=np.round(size * weights / weights.sum()))


def test_lists_that_avoid_each_other():
    few, some, many = (estimate(avoiding(size), "ensemble") for size in (100, 600, 10_000))
    assert "avoidance-untested" in [note.code for note in few.notes]
    assert (some.status, many.status) == ("ok", "lists-avoid")
    assert some.lower < 600
    advised = estimate(avoiding(10_000), "log-linear:heterogeneity=darroch")
    assert advised.size == pytest.approx(10_000, rel=0.01)


@pytest.mark.parametrize("empty", [1, 7])
def test_an_empty_list_changes_nothing(empty):
    data = datasets.load("hepatitis")
    wider = Profiles.from_matrix(
        np.pad(data.patterns, ((0, 0), (empty, 0))), 1, frequencies=data.frequencies
    )
    assert summary(wider).sentences == summary(data).sentences


def test_the_paragraph_and_the_figures_are_of_the_recommended_answer():
    data = datasets.load("hepatitis")
    assert "log odds ratio of each two lists (0.3, 0.15)" in summary(data).paragraph
    page = html(data, ["extrapolation-t", "ensemble"])
    assert "Posterior of the best estimate" in page
    assert "Replicates of" not in page


@pytest.mark.slow
def test_a_response_is_found_on_unequal_occasions():
    assert np.mean(simulated([0.3, 0.5, 0.35, 0.45], 2.0)["status"] == "capture-response") > 0.9


PATTERNS = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 0], [1, 0, 1], [0, 1, 1], [1, 1, 1]])
# Each list is smaller than the one before, which in time would look like trap-shyness.
FALLING = [476, 128, 37, 48, 29, 9, 5]


@pytest.mark.parametrize(
    "names",
    [["hospital", "survey", "social"], ["2019_a", "2019_b", "2019_c"], ["1", "2", "3"], None],
)
def test_the_order_of_registers_changes_nothing(names):
    fits = [
        estimate(
            Profiles.from_matrix(PATTERNS[:, at], 1, frequencies=FALLING, names=names), "ensemble"
        )
        for at in map(list, permutations(range(3)))
    ]
    assert {fit.status for fit in fits} == {"ok"}
    assert [fit.size for fit in fits] == pytest.approx([fits[0].size] * 6, rel=1e-3)


@pytest.mark.parametrize(
    ("header", "options"),
    [("day 1,day 2,day 3", {}), ("2019,2020,2021", {}), ("a,b,c", {"ordered": True})],
)
def test_the_headers_or_the_user_say_that_columns_are_in_time(header, options, tmp_path):
    rows = [",".join(map(str, row)) for row in np.repeat(PATTERNS, FALLING, axis=0)]
    (path := tmp_path / "caught.csv").write_text("\n".join([header, *rows]))
    (data,) = read(path, format="histories", **options)
    assert estimate(data, "ensemble").status == "capture-response"


def test_a_model_of_response_that_fits_badly_is_not_ok():
    registers = Profiles.from_matrix(PATTERNS, 1, frequencies=10 * np.array(FALLING))
    assert estimate(registers, "log-linear:behaviour=true").status == "poor-fit"
    shy = trapped([0.3] * 5, -1.2, np.random.default_rng(0))
    assert estimate(shy, "log-linear:behaviour=true").status == "ok"
