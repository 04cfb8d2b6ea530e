"""The README and the tutorials show real output. In it, ... stands for lines left out."""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

import jaxest
from jaxest.cli import main

ROOT = Path(__file__).parents[1]
TUTORIALS = ROOT / "docs" / "tutorials"
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def blocks(page, kind):
    return re.findall(rf"(?ms)^```{kind}\n(.*?)^```", page.read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(TUTORIALS.glob("*.md"))], ids=lambda page: page.stem
)
def test_a_page_shows_real_output(page, tmp_path, monkeypatch):
    shutil.copytree(TUTORIALS, tmp_path / "work", ignore=shutil.ignore_patterns("*.png"))
    monkeypatch.chdir(tmp_path / "work")
    for block in blocks(page, "console"):
        command, _, shown = block.partition("\n")
        done = CliRunner().invoke(main, shlex.split(command)[2:], catch_exceptions=False)
        printed = done.output if page.parent == TUTORIALS else done.stdout
        assert doctest.OutputChecker().check_output(shown, printed, FLAGS), printed
    session = "\n".join(blocks(page, "pycon"))
    test = doctest.DocTestParser().get_doctest(session, {}, page.name, str(page), 0)
    assert doctest.DocTestRunner(optionflags=FLAGS).run(test).failed == 0
    drawn = {path.name for path in Path().glob("*.png")}
    assert drawn == set(re.findall(r"\]\(([\w-]+\.png)\)", page.read_text(encoding="utf-8")))


def test_the_citation_has_this_version():
    assert f"\nversion: {jaxest.__version__}\n" in (ROOT / "CITATION.cff").read_text()
