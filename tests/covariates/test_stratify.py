"""`stratify`."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
import reference
from click.testing import CliRunner

from jaxest import InputError, Profiles, estimate, stratify
from jaxest.cli import main

pytestmark = pytest.mark.xdist_group("stratify")
PATTERNS = "100", "010", "001", "110", "011", "101", "111"
COUNTS = {
    "north": (69, 55, 63, 21, 18, 17, 28),
    "south": (120, 40, 33, 25, 6, 19, 9),
    "islands": (4, 3, 2, 1, 0, 0, 0),
}


def tables(**more):
    return {
        name: Profiles(dict(zip(PATTERNS, counts, strict=True)), 1, names=list("abc"))
        for name, counts in (COUNTS | more).items()
    }


def frame():
    rows = [
        (*map(int, pattern), name, count)
        for name, counts in COUNTS.items()
        for pattern, count in zip(PATTERNS, counts, strict=True)
    ]
    return pd.DataFrame(rows, columns=[*"abc", "region", "count"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("shared_lists", {"formula": "~ 1"}),
        ("lists_by_sex_and_region", {"formula": "~ sex + region"}),
        ("shared_interaction", {"formula": "~ sex + region", "method": "log-linear:terms=[y1:y3]"}),
        ("separate", {"separate": True}),
    ],
)
def test_it_equals_glm(name, options):
    theirs = json.loads(reference.path("solved/lists/stratified.json").read_text())[name]["result"]
    counts = pd.read_csv(reference.path("solved/lists/strata.csv"))
    options = {"method": "log-linear", "lists": list(counts)[:4], "weights": "count", **options}
    ours = stratify(counts, by=["sex", "region"], **options)
    found = (
        ours.total.size,
        ours.total.se,
        *(ours.details[k] for k in ("deviance", "freedom", "aic")),
    )
    assert found == pytest.approx([theirs[k] for k in ("size", "se", "deviance", "df", "aic")])
    rows = {row.stratum: (row.size, row.se) for row in ours}
    for each in theirs["strata"]:
        key = f"sex={each['sex']}, region={each['region']}"
        assert rows[key] == pytest.approx((each["size"], each["se"]))


def test_independent_lists_share_nothing():
    found = stratify(tables(), "log-linear")
    alone = [estimate(table, "log-linear") for table in tables().values()]
    assert [row.size for row in found] == pytest.approx([fit.size for fit in alone])
    assert found.total.se == pytest.approx(np.linalg.norm([fit.se for fit in alone]), rel=1e-6)


def test_a_shared_term_makes_the_errors_add_to_more():
    found = stratify(tables(), "log-linear:heterogeneity=darroch")
    assert np.linalg.norm(found.columns["se"]) < found.total.se < found.columns["se"].sum()


def test_one_stratum_is_the_ensemble():
    table = tables()["north"]
    ours, alone = stratify([table]).total, estimate(table, "ensemble")
    assert (ours.size, ours.lower, ours.upper) == pytest.approx(
        (alone.size, alone.lower, alone.upper)
    )


def test_a_sparse_stratum_borrows():
    shared, separate = (stratify(tables(), separate=each) for each in (False, True))
    assert shared[2].upper / shared[2].lower < separate[2].upper / separate[2].lower
    assert shared.total.size == pytest.approx(shared.columns["size"].sum())
    assert separate.total.lower == pytest.approx(separate.columns["lower"].sum())
    assert pickle.loads(pickle.dumps(shared)).total == shared.total


@pytest.mark.parametrize("options", [{}, {"separate": True}, {"method": "log-linear"}])
def test_a_stratum_on_one_list_is_named_in_the_total(options):
    found = stratify(tables(prison=(30, 0, 0, 0, 0, 0, 0)), **options)
    assert [row.status for row in found][1:] == ["ok", "ok", "one-list"]
    assert (found.total.status, found.total.observed) == ("one-list", 271 + 252 + 10 + 30)
    assert "prison" in found.total.notes[0].message


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": None}, "--weights count"),
        ({"by": "a"}, "'a' is a list"),
        ({"by": "regoin"}, "region"),
        ({"method": "chao1"}, "ensemble or log-linear"),
        ({"formula": "~ region"}, "goes with the method log-linear"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(InputError, match=message):
        stratify(frame(), **{"lists": list("abc"), "by": "region", "weights": "count", **options})


@pytest.mark.parametrize(
    "flags", ["--lists a,b,c --by region --weights count", "--sample-column region"]
)
def test_the_command(flags, tmp_path):
    frame().to_csv(path := tmp_path / "cases.csv", index=False)
    plot = ["--plot", str(tmp_path / "strata.png")]
    done = CliRunner().invoke(main, ["stratify", str(path), *flags.split(), "--json", *plot])
    assert done.exit_code == 0, done.output
    assert json.loads(done.stdout)[-1]["size"] == pytest.approx(stratify(tables()).total.size)
    assert (tmp_path / "strata.png").stat().st_size


def test_a_hard_to_reach_stratum_is_not_pulled_to_the_rest():
    easy = {f"easy{k}": (38,) * 7 for k in range(4)}
    found = stratify(tables(**easy, hard=(20, 20, 19, 0, 0, 0, 0)))
    assert found[-1].size > 1000
    assert found[-1].upper == found.total.upper == np.inf
    assert "no-overlap" in [note.code for note in found.total.notes]
    assert np.isfinite(found[2].upper)


def test_strata_that_differ_are_no_response_to_capture():
    found = stratify(
        tables(north=(750, 79, 160, 80, 21, 187, 19), south=(87, 737, 189, 78, 178, 29, 24))
    )
    assert found.total.status == "ok"


def test_codes_that_are_one_number_are_not_merged(tmp_path):
    codes = frame().replace({"north": "1.1", "south": "1.10", "islands": "2"})
    codes.to_csv(path := tmp_path / "codes.csv", index=False)
    flags = ["--lists", "a,b,c", "--by", "region", "--weights", "count"]
    assert "1.1 and 1.10" in CliRunner().invoke(main, ["stratify", str(path), *flags]).stderr


@pytest.mark.parametrize("separate", [False, True])
def test_the_biases_of_sparse_strata_widen_their_total(separate):
    """Each stratum's size is too high by about its unseen count over its overlap."""
    table = Profiles({"10": 20, "01": 20, "11": 5}, 1)
    total = stratify([table] * 8, "log-linear", separate=separate).total
    assert total.lower < total.size - 1.96 * total.se
