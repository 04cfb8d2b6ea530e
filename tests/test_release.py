"""A program written against a release must keep working."""

import json
import pickle
from pathlib import Path

import pytest
from public_names import describe

FOLDER = Path(__file__).with_name("released")
# What public_names.py prints for the release, commit e8fa622.
RELEASED = json.loads((FOLDER / "names.json").read_text())


@pytest.fixture(scope="module")
def current():
    return describe()


def test_every_released_name_flag_and_output_field_is_still_there(current):
    assert sorted(RELEASED.keys() - current.keys()) == []


def test_released_parameters_keep_their_places_and_defaults_and_new_ones_are_optional(current):
    for name, released in RELEASED.items():
        if released is not None:
            by_place = [each for each in released if not each.startswith("*")]
            assert current[name][: len(by_place)] == by_place, name
            assert set(released) <= set(current[name]), name
            assert all("=" in each for each in set(current[name]) - set(released)), name


def test_results_and_methods_that_the_release_pickled_open_whole():
    stored = pickle.loads((FOLDER / "results.pickle").read_bytes())
    expected = json.loads((FOLDER / "results.json").read_text())
    assert [row.to_dict() for row in [stored["estimate"], *stored["table"]]] == expected["rows"]
    assert list(map(str, stored["methods"])) == expected["methods"]
