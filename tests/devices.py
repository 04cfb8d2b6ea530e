"""Checks on what JAX compiles."""

import re
from contextlib import contextmanager

import jax


def assert_lowers_for_cuda(function, *args):
    text = jax.export.export(jax.jit(function), platforms=["cuda"])(*args).mlir_module()
    targets = re.findall(r"custom_call @([\w.$]+)", text)
    assert not [name for name in targets if "callback" in name or "lapack" in name]
    assert not re.search(r"stablehlo\.(infeed|outfeed|send|recv)\b", text)


@contextmanager
def compilations():
    """A list that gains an entry for each program compiled."""
    seen = []

    def listen(event, duration, **labels):
        if event.endswith("backend_compile_duration"):
            seen.append(labels)

    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        yield seen
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)
