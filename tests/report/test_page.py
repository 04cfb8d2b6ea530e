import base64
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import jaxest
from jaxest import Frequencies, InputError, Profiles, Samples, datasets
from jaxest.data._suited import for_a_reader, suited
from jaxest.report import html
from jaxest.report._intervals import bounds_beside
from jaxest.report._methods import ASSUMPTIONS, usual


class Page(HTMLParser):
    """The tags, the text, and the text in each picture."""

    def __init__(self, source):
        super().__init__()
        self.tags, self.links, self.pictures, self.text = [], [], {}, ""
        self.feed(source)
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        self.tags.append(tag)
        self.links += [attrs[key] for key in ("src", "href") if key in attrs]
        if tag == "img":
            svg = ElementTree.fromstring(base64.b64decode(attrs["src"].partition(",")[2]))
            self.pictures[attrs["alt"]] = [text.text for text in svg.findall(".//{*}text")]

    def handle_data(self, data):
        self.text += f" {data}"


def test_every_method_says_what_it_assumes():
    assert [name for name in jaxest.methods.names() if name not in ASSUMPTIONS] == []


@pytest.mark.parametrize("name", datasets.names())
def test_the_usual_methods_begin_with_those_of_estimate(name):
    samples = Samples([datasets.load(name)])
    assert usual(samples)[: len(suited(samples))] == for_a_reader(samples)[: len(suited(samples))]
    assert set(suited(samples)) <= set(usual(samples))


def test_the_page_holds_the_results_and_needs_nothing_else():
    data = datasets.load("cholera")
    samples = Samples({"village": data}, source="Read as a histogram.", remarks=["Skipped a row."])
    options = {"replicates": 200, "seed": 4321, "level": 0.9}
    with matplotlib.rc_context({"text.usetex": True, "font.size": 31}):
        before = dict(matplotlib.rcParams.copy())
        source = html(samples, ["chao1", "fienberg"], **options)
        assert dict(matplotlib.rcParams.copy()) == before
    page, fit = Page(source), jaxest.estimate(data, "chao1", **options)
    for words in (
        "Read as a histogram. Skipped a row.",
        f"87.0 {fit.lower:.1f} to {fit.upper:.1f} {fit.lower_limit:.1f}",
        "90% interval",
        "fienberg No estimate; see the notes. not-applicable",
        fit.notes[0].message,
        ASSUMPTIONS["chao1"][0],
        "Seed 4321",
        f"jaxest {jaxest.__version__}",
        "Technical Report 01-06-15",
    ):
        assert words in page.text
    assert {"Log-ratio plot", "Ratio plot", "Replicates of chao1"} < set(page.pictures)
    assert "not-applicable" in page.pictures["The methods side by side"]
    assert source.isascii()
    assert all(link.startswith(("data:", "#")) for link in page.links)
    assert not {"script", "link", "iframe"} & set(page.tags)


def test_a_long_table_has_every_sample_and_its_names_stay_text():
    counts = np.random.default_rng(0).poisson(1.5, (10_000, 40))
    counts[:3] = 0
    odd = ["<script>alert(1)</script>", "$x$ {{ 7*7 }}", "_a\x00\x1b", "北", "n" * 100_000]
    names = [*odd, *(f"site {k}" for k in range(5, 10_000))]
    source = html(Samples.from_matrix(counts, names=names), "chao1", replicates=0)
    page = Page(source)
    # The table has every sample, at 222 bytes a row, and the pictures take 0.7 MB.
    assert len(source) < 3_000_000
    assert page.tags.count("script") == 1
    for name in odd[0], odd[1], r"_a\x00\x1b", "北":
        assert f"Sample {name} " in page.text
    assert f"site 9999 chao1 {np.count_nonzero(counts[-1])} " in page.text
    assert "Of 10,000 samples, this page plots the first 4" in page.text
    assert "empty on 3 of the samples" in page.text
    assert "Not drawn. The ratio plot needs" in page.text


def test_lists_open_with_the_answer_and_show_their_overlaps_and_models():
    data = datasets.load("hepatitis")
    page = Page(html(data, unit="patients", replicates=0))
    answer = " ".join(jaxest.summary(data, unit="patients").sentences)
    assert f"How many patients are there? {answer}" in page.text
    assert {"The overlaps", "The best models of log-linear:select=bic"} < set(page.pictures)
    assert "disagreement" in page.text


def test_the_plot_of_bounds_has_the_limits_of_the_table():
    data = datasets.load("est")
    fit, ax = jaxest.estimate(data, replicates=200), Figure().subplots()
    bounds_beside(fit, data, 2, 200, 0.95, 0, ax=ax)
    assert ax.collections[0].get_segments()[1].tolist() == [[2, fit.lower], [2, fit.upper]]


def test_lists_get_the_size_from_each_pair():
    cells = {"100": 30, "010": 20, "001": 10, "110": 10, "011": 5}
    page = Page(html(Profiles(cells, 1, names=["<a>", "b", "c"]), "fienberg", replicates=0))
    assert "<a> and b 40 35 10 140.0" in page.text
    assert "<a> and c 40 15 0 no overlap" in page.text
    assert "empty-cell" in page.text


def test_surveys_get_diagnostics_each():
    data = datasets.load("ants")
    page = Page(html(data, "ace", replicates=0))
    assert {f"Log-ratio plot of {name}" for name in data.names} < set(page.pictures)
    assert "Statistica Sinica" in page.text


def test_bad_input(monkeypatch):
    with pytest.raises(InputError, match="at least one sample"):
        html([])
    with pytest.raises(InputError, match="at least one method"):
        html(Frequencies([3, 1]), [])
    monkeypatch.setitem(sys.modules, "jinja2", None)
    with pytest.raises(InputError, match=r"\[plot\]"):
        html(Frequencies([3, 1]))
