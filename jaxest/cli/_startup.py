"""Loading JAX quickly, and keeping compiled code between runs."""

import gc

from jaxest.cli._output import say

# Tracing makes long-lived objects too, which the default of 700 scans again and again.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def start(no_cache: bool) -> None:
    # Imports make a million objects that never die; looking through them is wasted time.
    gc.disable()
    try:
        import jax  # noqa: F401  # From deep inside other imports it loads a fifth slower.

        import jaxest.estimates  # noqa: F401
        from jaxest.runtime import UnsafeFolderError, enable_cache
    finally:
        gc.freeze()
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        gc.enable()
    if no_cache:
        return
    try:
        enable_cache()
    except UnsafeFolderError as error:
        say(f"Not caching compiled code. {error}")
