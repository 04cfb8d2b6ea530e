"""Checks on what JAX compiles."""

import re
from contextlib import contextmanager

import jax


def assert_lowers_for_cuda(function, *args):
    text = jax.export.export(jax.jit(function), platforms=["cuda"])(*args).mlir_module()
    targets = re.findall(r"custom_call @([\w.$]+)", text)
    assert not [name for name in targets if "callback" in name or "lapack" in name]
    assert not re.search(r"stablehlo\.(infeed|outfeed|send|recv)\b", text)


def assert_launches_lower_for_cuda(launches):
    """Each recorded program, traced again as it was launched."""
    with jax.enable_x64(True):
        for launch in {id(each.executable): each for each in launches}.values():
            assert_lowers_for_cuda(launch.program.with_static(launch.static), *launch.args)


def launch_bytes(launch):
    memory = launch.executable.memory_analysis()
    return memory.argument_size_in_bytes + memory.temp_size_in_bytes + memory.output_size_in_bytes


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
