import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest


@pytest.fixture(scope="session")
def convex():
    """The independent solvers, which the accuracy benchmark uses too."""
    path = Path(__file__).parents[2] / "benchmarks" / "_convex.py"
    return SimpleNamespace(**runpy.run_path(str(path)))
