"""The pooled total beside the samples' own rows."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import jaxest
from jaxest.cli import main

COUNTS = np.random.default_rng(0).poisson(np.linspace(0.3, 4, 60), (2, 60))


def test_a_sample_above_the_total_is_explained():
    found = jaxest.summary(jaxest.Samples.from_matrix(COUNTS, names="ab"))
    rows = [
        replace(row, size=found.pooled.size + gap) for row, gap in zip(found, (-1, 1), strict=True)
    ]
    assert "of b is above the total" in " ".join(jaxest.Summary(rows, found.pooled, "x").sentences)


def test_csv_can_carry_the_summary(tmp_path):
    pd.DataFrame(COUNTS.T, columns=["a", "b"]).to_csv(path := tmp_path / "sites.csv", index=False)
    done = CliRunner().invoke(
        main, ["estimate", str(path), "--rows", "classes", "--summary", "--csv"]
    )
    rows = pd.read_csv(io.StringIO(done.stdout), index_col="sample")
    assert list(rows.index) == ["a", "b", "all pooled"]
    assert rows.coverage["a"] == pytest.approx(1 - np.sum(COUNTS[0] == 1) / COUNTS[0].sum())
    assert rows.observed["all pooled"] == np.count_nonzero(COUNTS.sum(axis=0))
