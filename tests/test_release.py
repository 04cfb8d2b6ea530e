"""A program written against a release must keep working, and what it stored must open."""

import json
import pickle
from pathlib import Path

import pytest
from public_names import describe

from jaxest.common import plain

# A folder for each release, named by its commit. names.json is what public_names.py printed.
FOLDER = Path(__file__).with_name("released")
RELEASES = ["e8fa622", "41b7d69", "63d9979"]


def recorded(release, name):
    return json.loads((FOLDER / release / name).read_text())


def unpickled(release):
    return pickle.loads((FOLDER / release / "results.pickle").read_bytes())


def assert_holds(found, expected):
    """Later releases may add fields."""
    if isinstance(expected, dict):
        for key in expected:
            assert_holds(found[key], expected[key])
    elif isinstance(expected, list):
        for pair in zip(found, expected, strict=True):
            assert_holds(*pair)
    else:
        assert found == expected


@pytest.fixture(scope="module")
def current():
    return describe()


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_name_flag_and_output_field_is_still_there(current, release):
    assert sorted(recorded(release, "names.json").keys() - current.keys()) == []


@pytest.mark.parametrize("release", RELEASES)
def test_parameters_keep_their_places_and_defaults_and_new_ones_are_optional(current, release):
    for name, released in recorded(release, "names.json").items():
        if released is not None:
            by_place = [each for each in released if not each.startswith("*")]
            # A parameter that had to be given may gain a default.
            now = [
                x.partition("=")[0] if x.partition("=")[0] in released else x for x in current[name]
            ]
            assert now[: len(by_place)] == by_place, name
            assert set(released) <= set(now), name
            assert all("=" in each for each in set(now) - set(released)), name


def test_what_the_first_release_pickled_opens_whole():
    stored, expected = unpickled("e8fa622"), recorded("e8fa622", "results.json")
    assert [row.to_dict() for row in [stored["estimate"], *stored["table"]]] == expected["rows"]
    assert list(map(str, stored["methods"])) == expected["methods"]


@pytest.mark.parametrize("release", RELEASES[1:])
def test_what_a_later_release_pickled_opens_whole(release):
    stored, expected = unpickled(release), recorded(release, "results.json")
    assert list(map(str, stored["methods"])) == expected.pop("methods")
    assert [plain(list(each.to_dict().items())) for each in stored["data"]] == expected.pop("data")
    assert stored["samples"].pool().observed == expected.pop("pooled", 7)
    assert_holds([row.to_dict() for row in stored["table"]], expected.pop("table"))
    for name, fields in expected.items():
        assert_holds(stored[name].to_dict(), fields)
        assert repr(stored[name])
        assert stored[name]._repr_html_()


def test_a_pickled_regression_still_gives_its_strata():
    stored = unpickled("41b7d69")
    again, then = stored["regression"].strata("sex").columns, stored["strata"].columns
    assert again["size"] == pytest.approx(then["size"])
    assert again["se"] == pytest.approx(then["se"], rel=0.5)
