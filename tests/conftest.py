import os

import jax
import pytest
from hypothesis import HealthCheck, settings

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


@pytest.fixture
def x64():
    with jax.enable_x64(True):
        yield
