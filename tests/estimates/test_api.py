import json
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

from jaxest import Frequencies, InputError, Samples, datasets, estimate, table

CHOLERA = datasets.load("cholera")
MIXED = {
    "est": datasets.load("est"),
    "rabbits": datasets.load("rabbits"),
    "empty": Frequencies([]),
    "no f1": Frequencies([0, 3, 1, 2]),
    "no f2": Frequencies([4, 0, 1, 1]),
    "pooled": Frequencies({1: 9, "2+": 4}),
    "<b>": CHOLERA,
}
NUMBERS = ["observed", "size", "unseen", "se", "lower", "upper", "lower_limit", "level"]


def numbers(fit):
    return [getattr(fit, name) for name in NUMBERS]


@pytest.mark.parametrize("replicates", [0, 100])
def test_rows_equal_estimates(replicates):
    methods = ["chao1", "moment", "bagged-moment", "moment:order=2"]
    options = {"replicates": replicates, "seed": 7, "level": 0.9}
    rows = table(MIXED, methods, keep_replicates=True, **options)
    assert [(row.sample, row.method) for row in rows] == [(s, m) for s in MIXED for m in methods]
    for row in rows:
        fit = estimate(MIXED[row.sample], row.method, **options)
        assert_allclose(numbers(row), numbers(fit), rtol=1e-12, err_msg=repr(row))
        assert_allclose(row.replicates, fit.replicates, rtol=1e-12)
        assert (row.status, row.notes) == (fit.status, fit.notes)
        assert row.details.keys() == fit.details.keys()
        json.dumps(row.to_dict(), allow_nan=False)


def test_a_data_frame_equals_the_rows():
    pytest.importorskip("pandas")
    rows = table(MIXED, ["chao1", "moment"], replicates=100)
    frame = rows.to_pandas()
    assert_allclose(frame[NUMBERS].to_numpy(), [numbers(row) for row in rows], rtol=0)
    texts = [[row.sample, row.method, row.status, " | ".join(row.notes)] for row in rows]
    assert frame[["sample", "method", "status", "notes"]].to_numpy().tolist() == texts


def test_each_sample_has_its_own_status():
    rows = table(Samples.from_matrix([[5, 3, 1, 1], [7, 0, 0, 0], [0, 0, 0, 0]]))
    expected = [("no-doubletons", 4), ("no-singletons", 1), ("empty", 0)]
    assert [(row.status, row.size) for row in rows] == expected


def test_a_table_is_a_sequence_that_prints_and_pickles():
    rows = table(MIXED, "chao1", replicates=50)
    assert [row.sample for row in rows[-2:]] == ["pooled", rows[-1].sample] == ["pooled", "<b>"]
    assert not len(rows[0].replicates)
    with pytest.raises(IndexError):
        rows[len(MIXED)]
    assert "5,888" in repr(rows) or "5,889" in repr(rows)
    assert "<b>" not in rows._repr_html_() + rows[-1]._repr_html_()
    assert repr(pickle.loads(pickle.dumps(rows))) == repr(rows)


@pytest.mark.parametrize("samples", [[], Samples.from_matrix(np.zeros((0, 3)))])
def test_no_samples_give_no_rows(samples):
    assert list(table(samples, ["chao1", "moment"])) == []


def test_progress_rises_to_its_total():
    calls = []
    table(MIXED, ["chao1", "moment"], replicates=100, progress=lambda *call: calls.append(call))
    done, totals = zip(*calls, strict=True)
    assert list(done) == sorted(done)
    assert set(totals) == {done[-1]}


def test_threads_compute_in_float64():
    data = Frequencies([7e9 + 1, 4e9])
    with ThreadPoolExecutor(2) as pool:
        sizes = list(pool.map(lambda _: estimate(data, "chao1", replicates=50).size, range(4)))
    assert sizes == pytest.approx([11e9 + 1 + (7e9 + 1) ** 2 / 8e9] * 4, rel=1e-15)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("replicates", [-1, 1.5, "9", True, 10**12, np.nan]),
        ("level", [0, 1, 95, "0.95", np.nan, None]),
        ("seed", [-1, 0.5, None, 2**64]),
        ("chunk_size", [0, 2.5, 10**9]),
        ("interval", ["lognormal", 3]),
    ],
)
@pytest.mark.parametrize("call", [estimate, table])
def test_bad_settings_are_named(call, name, values):
    for value in values:
        with pytest.raises(InputError, match=name):
            call(CHOLERA, **{name: value})


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: estimate([32, 16]), "Frequencies"),
        (lambda: estimate("est"), "datasets.load"),
        (lambda: estimate(Samples(MIXED)), "7 samples"),
        (lambda: estimate(CHOLERA, interval="bootstrap", replicates=0), "needs replicates"),
        (lambda: table(np.ones((2, 2))), "from_matrix"),
        (lambda: table(CHOLERA, []), "at least one method"),
    ],
)
def test_bad_calls_name_their_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_import_touches_no_device_and_use_changes_no_setting():
    program = """
import os, jax
from jax._src import xla_bridge
before = dict(jax.config.values), dict(os.environ)
import jaxest
for name in jaxest.__all__:
    getattr(jaxest, name)
assert not xla_bridge.backends_are_initialized()
assert (dict(jax.config.values), dict(os.environ)) == before
assert jaxest.estimate(jaxest.Frequencies([32, 16]), "chao1", replicates=10).size == 80
assert dict(jax.config.values) == before[0]
assert jax.numpy.ones(1).dtype == "float32"
"""
    environment = {key: value for key, value in os.environ.items() if key != "JAX_ENABLE_X64"}
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, env=environment)
    assert done.returncode == 0, done.stderr.decode()


@pytest.mark.parametrize("call", [estimate, table])
def test_a_call_under_the_callers_jit_points_to_the_kernel(call):
    def of_constant(x):
        return x * len(repr(call(Frequencies([9, 3]), "chao1")))

    for function in (of_constant, lambda x: call(Frequencies(x))):
        with pytest.raises(InputError, match=r"jaxest\.kernel"):
            jax.jit(function)(np.ones(2))
