"""Run with the release, commit e8fa622, this wrote results.pickle and results.json."""

import json
import pickle
from pathlib import Path

import jaxest

cholera, hepatitis = map(jaxest.datasets.load, ["cholera", "hepatitis"])
methods = ["chao1", "moment", "mixture", "mle", "extrapolation-t", "ensemble", "jackknife"]
stored = {
    "estimate": jaxest.estimate(cholera, "chao1", replicates=20),
    "table": jaxest.table({"a": cholera, "b": hepatitis}, methods, replicates=0),
    "methods": [jaxest.methods.parse(name) for name in jaxest.methods.names()],
}
expected = {
    "rows": [row.to_dict() for row in [stored["estimate"], *stored["table"]]],
    "methods": list(map(str, stored["methods"])),
}
Path(__file__).with_name("results.pickle").write_bytes(pickle.dumps(stored))
Path(__file__).with_name("results.json").write_text(json.dumps(expected))
