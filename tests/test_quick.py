"""Each library that jaxest builds on, once. CI also runs this on the oldest versions."""

import io
import json
import zipfile

import numpy as np
import pytest
from click.testing import CliRunner

import jaxest
from jaxest.cli import main

TRAFFIC = jaxest.datasets.load("traffic")
CHAO = 1621 + 1317**2 / (2 * 239)


@pytest.mark.parametrize("plan", ["cpu", "accelerator"])
def test_the_main_command(plan, monkeypatch):
    monkeypatch.setenv("JAXEST_PLAN", plan)
    done = CliRunner().invoke(main, "estimate traffic --json --strict", catch_exceptions=False)
    rows = {row["method"]: row for row in json.loads(done.stdout)}
    assert done.exit_code == 0
    assert rows["chao1"]["size"] == pytest.approx(CHAO)
    assert all(1621 < row["lower"] < row["size"] < row["upper"] for row in rows.values())


def test_a_workbook_goes_through_calamine_and_arrow():
    pytest.importorskip("python_calamine")
    cell = '<table:table-cell office:value-type="float" office:value="{}"/>'
    rows = "".join(f"<table:table-row>{cell.format(n)}</table:table-row>" for n in (1, 1, 7))
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr("content.xml", f'<table:table table:name="a">{rows}</table:table>')
    assert jaxest.read(io.BytesIO(stream.getvalue()))[0].to_dict() == {1: 2, 7: 1}


@pytest.mark.parametrize("method", ["mle"])
def test_two_terms_give_chaos_bound_but_for_the_discreteness_of_the_size(method):
    fit = jaxest.estimate(TRAFFIC, f"{method}:terms=2", replicates=0)
    assert fit.size == pytest.approx(CHAO, rel=0.005)


@pytest.mark.parametrize("method", ["npmle"])
def test_a_mixture_is_certified(method):
    fit = jaxest.estimate(TRAFFIC, method, replicates=0)
    assert fit.details["certificate"]["gap"] < 1e-3


@pytest.mark.parametrize("method", ["bayes"])
def test_the_chains_mix(method):
    fit = jaxest.estimate(TRAFFIC, method)
    assert fit.status == "ok"
    assert np.mean(fit.replicates > CHAO) > 0.9
