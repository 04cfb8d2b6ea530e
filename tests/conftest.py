import gc
import os
import re

import jax
import pytest
from hypothesis import HealthCheck, settings

from jaxest.methods.contract import CLASSES, is_ours

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")
jax.config.update("jax_numpy_rank_promotion", "raise")
# The command must not write to the cache of whoever runs the tests.
os.environ["JAXEST_NO_CACHE"] = "1"
# Tracing makes millions of long-lived objects, which the default thresholds scan again and again.
gc.set_threshold(100_000, 20, 100)


# Compiling is most of the run, so tests that compile the same programs go to the same worker.
_PROGRAMS = {
    "bayes": "bayes",
    "latent": "latent",
    "log-linear": "log.linear",
    "penalized": "penalized|compound-gamma",
    "mixture": "mixture|npmle",
    "mle": "mle",
    "ensemble": "ensemble",
    "routes": "quadrature|sequential",
    "lists": "lists|extrapolation|fienberg|lincoln|bfh|zw\\d",
}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        parameters = getattr(getattr(item, "callspec", None), "params", {})
        subject = f"{item.path.stem} {parameters.get('method', '')}"
        groups = [name for name, pattern in _PROGRAMS.items() if re.search(pattern, subject)]
        item.add_marker(pytest.mark.xdist_group(groups[0] if groups else item.path.stem))


@pytest.fixture(autouse=True)
def forget_the_methods_that_a_test_defines():
    yield
    for name in [name for name, cls in CLASSES.items() if not is_ours(cls)]:
        del CLASSES[name]


@pytest.fixture
def x64():
    with jax.enable_x64(True):
        yield
