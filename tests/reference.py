"""Other packages' answers, and public data sets that are not bundled.

peers.json here has the answers for the bundled data sets, by package and function. They are the
output of SPECIES 1.2.0, SpadeR 0.1.1, vegan 2.6-4, preseq 3.2.0, Rcapture 1.4-4 and scikit-bio
0.7.4, with a cutoff of 10 where one is needed. A reference folder, if there is one, adds more data
sets, each as data/NAME.csv, and its own peers.json.
"""

import json
import os
from pathlib import Path

import pytest

import jaxest

_BESIDE = Path(__file__).resolve().parents[2] / "shared" / "reference"
FOLDER = Path(os.environ.get("JAXEST_REFERENCE", _BESIDE))

# The files that the running test did without. See `--skipped` in conftest.py.
missed = []


def path(name):
    if not (FOLDER / name).exists():
        pytest.skip(f"the reference file {name} is not in the folder JAXEST_REFERENCE names")
    return FOLDER / name


def peers():
    files = [FOLDER / "peers.json", Path(__file__).with_name("peers.json")]
    missed.extend(file for file in files if not file.exists())
    return {
        k: v for file in files if file.exists() for k, v in json.loads(file.read_text()).items()
    }


def peers_on(name):
    if name not in peers():
        path(f"data/{name}.csv")
    return peers()[name]


def frequencies(name, **options):
    if name in jaxest.datasets.names():
        return jaxest.Frequencies(jaxest.datasets.load(name).to_dict(), **options)
    return from_file(name, **options)


def from_file(name, **options):
    rows = (line.split(",") for line in path(f"data/{name}.csv").read_text().split()[1:])
    return jaxest.Frequencies({int(j): int(float(f)) for j, f in rows}, **options)
