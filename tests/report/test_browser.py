"""The report in Chromium, where it and its driver are installed."""

import os
import shlex
import shutil

import numpy as np
import pytest
from click.testing import CliRunner

from jaxest.cli import main

RATES = np.geomspace(0.05, 20, 200) * np.linspace(0.5, 3, 50)[:, None]
COUNTS = np.random.default_rng(0).poisson(np.random.default_rng(1).permutation(RATES))
COUNTS[7] = 0
pytestmark = pytest.mark.slow
FLAGS = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
FLAGS += " --disable-component-update --disable-sync"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        pytest.skip("chromium and chromedriver are not on the path")
    from selenium import webdriver

    folder = tmp_path_factory.mktemp("report")
    np.savetxt(folder / "my plots.csv", COUNTS, "%d", ",")
    words = ["report", str(folder / "my plots.csv"), "--rows", "samples", "--unit", "species"]
    words += ["--replicates", "200", "--output", str(folder / "page.html")]
    done = CliRunner().invoke(main, words)
    assert done.exit_code == 0, done.output
    options = webdriver.ChromeOptions()
    options.binary_location = program
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in [*FLAGS.split(), *["--no-sandbox"] * as_root]:
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as opened:
        opened.get((folder / "page.html").as_uri())
        yield opened


def column(browser, number):
    script = "return [...samples.tBodies[0].rows].map(row => row.cells[arguments[0]].textContent)"
    return browser.execute_script(script, number)


def test_it_opens_with_the_answer_and_every_picture_loads(browser):
    assert browser.find_element("tag name", "h1").text == "How many species are there?"
    assert "The 50 samples show" in browser.find_element("css selector", "h1 + .answer").text
    widths = browser.execute_script("return [...document.images].map(each => each.naturalWidth)")
    assert len(widths) > 3
    assert min(widths) > 0
    assert browser.get_log("browser") == []


def test_every_sample_is_in_the_table_and_it_sorts(browser):
    seen = (COUNTS > 0).sum(axis=1).tolist()
    buttons = browser.find_elements("css selector", "#samples button")
    for descending in (False, True):
        buttons[1].click()
        assert [*map(int, column(browser, 1))] == sorted(seen, reverse=descending)
    for _ in range(2):
        buttons[4].click()
        assert column(browser, 4)[-1] == "n/a"
    buttons[0].click()
    assert column(browser, 0) == [str(k) for k in range(1, 51)]


def test_it_fits_a_phone(browser):
    screen = {"width": 380, "height": 700, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 380
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_the_command_that_it_prints_runs(browser, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words = shlex.split(browser.find_element("css selector", ".notice code").text)
    assert CliRunner().invoke(main, words[1:]).exit_code == 0
    assert "Sample <bdi>50</bdi>" in (tmp_path / words[-1]).read_text()
