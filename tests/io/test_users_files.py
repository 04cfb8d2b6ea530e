"""The files as users have them, which lie beside the reference folder."""

import json
from importlib.util import find_spec

import pytest
import reference
from reading import attempt, rarest, read

from jaxest.io import read_frame

READERS = {".xlsx": "python_calamine", ".sam": "pysam", ".cram": "pysam"}


def test_each_file_does_what_is_expected_of_it():
    expected = reference.path("../files/expected.json")
    wrong = {}
    for name, case in json.loads(expected.read_text()).items():
        path = expected.with_name(name)
        if (package := READERS.get(path.suffix)) and not find_spec(package):
            continue
        samples, said, offers = attempt(path)
        if name.endswith(".bed"):  # It must not pass for a table of counts.
            is_right = "as a BED file of reads" in said
        elif case["must"] == "refuse":
            is_right = samples is None and not offers and case.get("says", "") in said.lower()
        elif case["must"] == "warn":
            is_right = samples[0][1] < samples[0][2] / 2
        elif (
            case["must"] == "read" or not offers or (samples and rarest(samples) == case["samples"])
        ):
            is_right = samples is not None and rarest(samples) == case["samples"]
        else:
            is_right = rarest(read(path, offers[0][0])) == case["samples"]
        if not is_right:
            wrong[name] = said
    assert wrong == {}


def test_covariates_with_decimal_commas():
    frame = read_frame(reference.path("../files/regress_decimal_comma.csv"))
    assert frame["weight"].iloc[0] == pytest.approx(72.6)
