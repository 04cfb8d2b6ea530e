"""Run with the release, commit 63d9979, this wrote results.pickle and results.json."""

import json
import pickle
from pathlib import Path

import numpy as np

import jaxest

cholera, hepatitis, traffic = map(jaxest.datasets.load, ["cholera", "hepatitis", "traffic"])
counts = np.random.default_rng(0).negative_binomial(1, 0.4, (6, 60))
samples = jaxest.Samples.from_matrix(counts, names=list("abcdef"))
regions = {
    "north": jaxest.Profiles({"10": 60, "01": 40, "11": 20}, 1),
    "south": jaxest.Profiles({"10": 10, "01": 30, "11": 10}, 1),
}
units = {
    "seen": [1, 2, 3, 4, 1, 2, 3, 4],
    "sex": list("ffffmmmm"),
    "units": [120, 45, 12, 2, 80, 50, 21, 7],
}
estimates = {"size": [100, 120, 90, 150, 170, 140], "se": [5, 9, 4, 8, 9, 7], "g": list("aaabbb")}
methods = ["chao1", "moment", "log-linear", "ensemble"]
stored = {
    "estimate": jaxest.estimate(traffic, "moment", replicates=50),
    "table": jaxest.table({"a": cholera, "b": hepatitis}, methods, replicates=50),
    "bootstrap": jaxest.bootstrap(traffic, lambda table: table.frequencies[0], replicates=50),
    "curve": jaxest.curve(samples.as_occasions(), times=[0.5, 2]),
    "profile": jaxest.profile(traffic, q=[0, 1.5], replicates=50),
    "effort": jaxest.effort(traffic, coverage=0.5),
    "allocation": jaxest.allocate(samples, 200),
    "similarity": jaxest.similarity(samples, replicates=50),
    "summary": jaxest.summary(samples, unit="species"),
    "stratified": jaxest.stratify(regions, "log-linear"),
    "regression": jaxest.regress(units, "seen ~ sex", weights="units", replicates=50),
    "comparison": jaxest.compare(estimates, None, "~ g"),
}
expected = {
    name: [row.to_dict() for row in result] if name == "table" else result.to_dict()
    for name, result in stored.items()
}
stored["methods"] = [jaxest.methods.parse(name) for name in jaxest.methods.names()]
stored["data"] = [cholera, hepatitis, *samples]
stored["samples"] = samples
expected["methods"] = list(map(str, stored["methods"]))
expected["data"] = [jaxest.common.plain(list(each.to_dict().items())) for each in stored["data"]]
expected["pooled"] = samples.pool().observed
Path(__file__).with_name("results.pickle").write_bytes(pickle.dumps(stored))
Path(__file__).with_name("results.json").write_text(json.dumps(expected))
