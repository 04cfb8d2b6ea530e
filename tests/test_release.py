"""A program written against a release must keep working."""

import json
from pathlib import Path

import pytest
from public_names import describe

# What public_names.py prints for the release, commit e8fa622.
RELEASED = json.loads(Path(__file__).with_name("released_names.json").read_text())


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
