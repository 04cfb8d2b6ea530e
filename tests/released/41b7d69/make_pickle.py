"""Run with the release, commit 41b7d69, this wrote results.pickle and results.json."""

import json
import pickle
from pathlib import Path

import jaxest
from jaxest.common import plain

cholera, hepatitis, traffic = map(jaxest.datasets.load, ["cholera", "hepatitis", "traffic"])
samples = jaxest.Samples.from_matrix(
    [[5, 3, 1, 1, 2, 0, 1], [7, 0, 1, 2, 1, 1, 2]], names=["a", "b"]
)
units = {
    "seen": [1, 2, 3, 4, 1, 2, 3, 4],
    "sex": list("ffffmmmm"),
    "units": [120, 45, 12, 2, 80, 50, 21, 7],
}
estimates = {"size": [100, 120, 90, 150, 170, 140], "se": [5, 9, 4, 8, 9, 7], "g": list("aaabbb")}
methods = ["chao1", "moment", "log-linear", "ensemble", "zw1", "poisson"]
stored = {
    "estimate": jaxest.estimate(traffic, "ensemble"),
    "table": jaxest.table({"a": cholera, "b": hepatitis}, methods, replicates=0),
    "curve": jaxest.curve(samples, times=[0.5, 2], q=[0, 1]),
    "effort": jaxest.effort(traffic, coverage=0.5),
    "summary": jaxest.summary(samples, unit="species"),
    "regression": jaxest.regress(units, "seen ~ sex", weights="units", replicates=50),
    "comparison": jaxest.compare(estimates, None, "~ g"),
}
stored["strata"] = stored["regression"].strata("sex")
expected = {
    name: [row.to_dict() for row in result] if name == "table" else result.to_dict()
    for name, result in stored.items()
}
stored["methods"] = [jaxest.methods.parse(name) for name in jaxest.methods.names()]
stored["data"] = [cholera, hepatitis, *samples]
stored["samples"] = samples
expected["methods"] = list(map(str, stored["methods"]))
expected["data"] = [plain(list(each.to_dict().items())) for each in stored["data"]]
Path(__file__).with_name("results.pickle").write_bytes(pickle.dumps(stored))
Path(__file__).with_name("results.json").write_text(json.dumps(expected))
