import gc
import os
import re
from pathlib import Path

import jax
import pytest
import reference
from hypothesis import HealthCheck, settings

import jaxest
from jaxest.methods.contract import CLASSES, is_ours
from jaxest.runtime import Program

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
# What the tests jit themselves gets the effort of jaxest's own programs, which compiles faster.
os.environ.setdefault("XLA_FLAGS", "--xla_backend_optimization_level=1")
# Several workers may share one card.
os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
# Tracing makes millions of long-lived objects, which the default thresholds scan again and again.
gc.set_threshold(100_000, 20, 100)

# The search for doctests would run these scripts, which overwrite what each release stored.
collect_ignore = ["released"]


# Compiling is most of the run, so tests that compile the same programs go to the same worker.
_PROGRAMS = {
    "bayes": "bayes",
    "latent": "latent",
    "log-linear": "log.linear",
    "penalized": "penalized|compound-gamma",
    "mixture": "mixture|npmle",
    "mle": "mle",
    "ensemble": "ensemble|test_finite|test_units|test_prediction|test_summary",
    "routes": "quadrature|sequential",
    "lists": "lists|extrapolation|fienberg|lincoln|bfh|zw\\d",
}
# These compile slowly, so outside their main files all of their tests count as slow.
_SLOW_PROGRAMS = ("penalized", "mixture", "mle", "routes", "latent")
_MAIN_FILES = ("test_mle", "test_mixture", "test_penalized", "test_quick")


_SKIPPED, _skipped = "jaxest/skipped", set()


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests marked slow")
    parser.addoption(
        "--skipped",
        action="store_true",
        help="run only what the last run skipped, or ran without the reference folder",
    )


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    if config.getoption("skipped"):
        wanted = set(config.cache.get(_SKIPPED, []))
        items[:] = [item for item in items if item.nodeid in wanted]
    for item in items:
        parameters = getattr(getattr(item, "callspec", None), "params", {})
        subject = f"{item.path.stem} {parameters.get('method', '')}"
        groups = [name for name, pattern in _PROGRAMS.items() if re.search(pattern, subject)]
        item.add_marker(pytest.mark.xdist_group(groups[0] if groups else item.path.stem))
        is_aside = groups and groups[0] in _SLOW_PROGRAMS and item.path.stem not in _MAIN_FILES
        is_slow = item.get_closest_marker("slow") or is_aside
        if is_slow and not (config.option.slow or config.option.skipped):
            item.add_marker(pytest.mark.skip(reason="it is slow; add --slow"))


def pytest_runtest_logreport(report):
    if report.skipped or ("without reference", True) in report.user_properties:
        _skipped.add(re.sub(r"@[\w-]+$", "", report.nodeid))  # Less the name of its group.


def pytest_sessionfinish(session):
    config = session.config
    if hasattr(config, "cache") and not (hasattr(config, "workerinput") or config.option.skipped):
        config.cache.set(_SKIPPED, sorted(_skipped))


@pytest.fixture(autouse=True, scope="session")
def share_compiled_programs(request, tmp_path_factory):
    """Among the workers, their commands and later runs, in a cache that is not the user's own."""
    cache = getattr(request.config, "cache", None)
    folder = cache.mkdir("jaxest") if cache else tmp_path_factory.mktemp("jaxest")
    os.environ.pop("JAXEST_NO_CACHE", None)
    os.environ["JAXEST_CACHE_DIR"] = str(folder / "programs")
    jaxest.enable_cache()


@pytest.fixture(autouse=True)
def notice_what_the_reference_folder_would_add(request):
    reference.missed.clear()
    yield
    if reference.missed:
        request.node.user_properties.append(("without reference", True))


@pytest.fixture(autouse=True)
def forget_the_methods_that_a_test_defines():
    yield
    for name in [name for name, cls in CLASSES.items() if not is_ours(cls)]:
        del CLASSES[name]


@pytest.fixture(autouse=True, scope="module")
def free_programs_before_the_mappings_run_out():
    """Linux gives a process 65,530 memory mappings, and XLA crashes when they are used up."""
    yield
    maps = Path("/proc/self/maps")
    if maps.exists() and maps.read_bytes().count(b"\n") > 45_000:
        for each in gc.get_objects():
            if type(each) is Program:
                each._executables.clear()
        jax.clear_caches()
        gc.collect()


@pytest.fixture
def x64():
    with jax.enable_x64(True):
        yield
