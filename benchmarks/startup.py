"""Whole processes, with the cache empty and full, beside the time that importing JAX takes."""

import os
import subprocess
import sys
import tempfile
from functools import partial

from _timing import at_most, header, once, show, side_by_side

# Every other method is a formula like the first.
METHODS = ["chao1", "moment", "bagged-moment", "quadrature", "ensemble", "bayes", "mle", "npmle"]
METHODS += ["bagged-mixture", "penalized-npmle", "compound-gamma"]
SCRIPT = (
    "import jaxest; jaxest.enable_cache(); jaxest.estimate(jaxest.datasets.load('traffic'), {!r})"
)
COMMAND = "-m", "jaxest", "estimate", "est"


def python(cache: str, *arguments: str) -> None:
    environment = {**os.environ, "JAXEST_CACHE_DIR": cache, "JAXEST_NO_CACHE": ""}
    subprocess.run([sys.executable, *arguments], env=environment, check=True, capture_output=True)


def first_run(*arguments: str) -> None:
    with tempfile.TemporaryDirectory() as empty:
        python(empty, *arguments)


def main(cache: str) -> None:
    bare = partial(python, cache, "-c", "import jax")
    first, later, imports = side_by_side(
        partial(first_run, *COMMAND), partial(python, cache, *COMMAND), bare, rounds=5
    )
    show("import jax", imports)
    at_most("jaxest estimate est with an empty cache, over that", first / imports, 4)
    at_most("  with a full cache", later / imports, 1.5)
    for method in ("mle", "npmle"):
        cold = partial(first_run, "-c", SCRIPT.format(method))
        first, imports = side_by_side(cold, bare, rounds=5)
        at_most(f"a first bootstrap of {method}, over importing jax", first / imports, 6)
    for method in METHODS:
        work = partial(python, cache, "-c", SCRIPT.format(method))
        show(f"{method} on traffic in a new process, empty cache", once(work))
        later, imports = side_by_side(work, bare, rounds=3)
        at_most("  with a full cache, over importing jax", later / imports, 2)


if __name__ == "__main__":
    header()
    with tempfile.TemporaryDirectory() as folder:
        main(folder)
