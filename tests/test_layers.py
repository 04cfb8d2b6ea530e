"""A package imports only from those below it, and never another's underscore names."""

import ast
from pathlib import Path

import pytest

import jaxest

ROOT = Path(jaxest.__file__).parent
# From the bottom up, for the packages that have layers.
LAYERS = {
    "jaxest": [
        *["common", "data", "numerics", "moments", "runtime", "resampling", "io", "pytrees"],
        *[
            "likelihoods",
            "distributions",
            "methods",
            "populations",
            "pure",
            "estimates",
            "curves",
            "covariates",
        ],
        *["communities", "simulate", "report", "cli"],
    ],
    "jaxest.covariates": ["formulas", "regression", "strata"],
    "jaxest.io": ["text", "columns", "layouts", "records", "programs", "alignments", "guesses"],
}


def imports(source):
    """The dotted path of everything that `source` imports from jaxest."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name.startswith("jaxest."))
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "Imports are absolute."
            if node.module.partition(".")[0] == "jaxest":
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


def faults(package, source):
    for path in imports(source):
        parts = path.split(".")
        private = [i for i, part in enumerate(parts) if part[0] == "_" and part[1] != "_"]
        if private and ".".join(parts[: private[0]]) != package:
            yield f"{package} reaches into {path}"
        for parent, order in LAYERS.items():
            depth = parent.count(".") + 1
            if package.startswith(f"{parent}.") and path.startswith(f"{parent}."):
                own, other = package.split(".")[depth], parts[depth]
                if own in order and other in order and order.index(other) > order.index(own):
                    yield f"{package} imports {path}, which is above it"


def test_the_source_keeps_the_rules():
    found = []
    for file in ROOT.rglob("*.py"):
        package = ".".join(file.parent.relative_to(ROOT.parent).parts)
        found += faults(package, file.read_text())
    assert found == []


def test_every_package_has_a_layer():
    assert {file.parent.name for file in ROOT.glob("*/__init__.py")} == set(LAYERS["jaxest"])


@pytest.mark.parametrize(
    ("package", "source"),
    [
        ("jaxest.cli", "from jaxest.io._read import read"),
        ("jaxest.cli", "from jaxest.io import _read"),
        ("jaxest.methods.mle", "import jaxest.methods.bayes._nuts"),
        ("jaxest.data", "def f():\n    from jaxest.runtime import Fit"),
        ("jaxest.io.text", "from jaxest.io.layouts import detect"),
    ],
)
def test_a_breach_is_found(package, source):
    assert list(faults(package, source))
