"""Public data sets and other packages' answers, where they lie beside the checkout."""

import json
from pathlib import Path

import pytest

import jaxest

FOLDER = Path(__file__).resolve().parents[2] / "shared" / "reference"


def path(name):
    if not (FOLDER / name).exists():
        pytest.skip(f"the reference file {name} is not beside this checkout")
    return FOLDER / name


def peers():
    return json.loads(path("peers.json").read_text())


def frequencies(name, **options):
    rows = (line.split(",") for line in path(f"data/{name}.csv").read_text().split()[1:])
    return jaxest.Frequencies({int(j): int(float(f)) for j, f in rows}, **options)
