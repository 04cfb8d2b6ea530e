"""`jax.jit`, with an optional folder of finished executables.

JAX's persistent cache is keyed by the lowered program, so a new process must still trace and
lower everything, which takes longer than importing JAX. This cache is keyed by what is asked
for, and skips both.
"""

import contextlib
import hashlib
import os
import pickle
import platform
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax.experimental import serialize_executable
from jax.experimental.scheduling_groups import xla_metadata_call

from jaxest._files import write_atomically

_WANTED: dict[str, Any] = {
    # XLA stops at 256 bits unless asked; 512 makes the bootstrap a third faster.
    "xla_cpu_prefer_vector_width": 512,
    # The older code generator compiles in two thirds of the time, and its code is no slower.
    "xla_cpu_use_fusion_emitters": False,
}
_folder: Path | None = None
_routines = True


def keep_executables(folder: Path) -> None:
    """Reuse compiled code across processes. Whoever can write to `folder` can run code."""
    global _folder
    _folder = folder
    jax.config.update("jax_compilation_cache_dir", str(folder))


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Jit `function`. Its first argument is static, and its `repr` must identify it."""
    jitted = cache(lambda: jax.jit(function, static_argnums=0, compiler_options=_options()))
    loaded: dict[str, Callable[..., Any]] = {}

    @wraps(function)
    def call(static: Any, *args: Any) -> Any:
        global _routines
        try:
            return attempt(static, *args)
        except jax.errors.JaxRuntimeError as error:
            if "UNIMPLEMENTED" not in str(error):
                raise
        _routines = False  # This XLA cannot compile one, so trace again without.
        jitted().clear_cache()  # type: ignore[attr-defined]
        return attempt(static, *args)

    def attempt(static: Any, *args: Any) -> Any:
        if _folder is None or jax.device_count() > 1:
            return jitted()(static, *args)
        leaves, tree = jax.tree.flatten(args)
        shapes = [(np.shape(leaf), np.result_type(leaf).str) for leaf in leaves]
        key = repr((function.__module__, function.__name__, static, tree, shapes))
        if key not in loaded:
            path = _folder / hashlib.sha256((_environment() + key).encode()).hexdigest()
            loaded[key] = _load(path) or _store(path, jitted().lower(static, *args))
        return loaded[key](*args)

    return call


def as_one_routine(function: Callable[..., Any]) -> Callable[..., Any]:
    """Have XLA compile all of `function` together, as it does by itself only for tiny loops.

    Otherwise a CPU dispatches each small operation alone, and a loop takes several times as long.
    Such a routine cannot call LAPACK, nor multiply matrices.
    """
    if not _routines or jax.default_backend() != "cpu":
        return function
    return xla_metadata_call(function, xla_cpu_small_call="true", inlineable="false")


@cache
def _options() -> dict[str, Any]:
    """Those of `_WANTED` that this XLA knows: it does not promise to keep its options."""
    known = {}
    for name, value in _WANTED.items():
        with contextlib.suppress(jax.errors.JaxRuntimeError):
            jax.jit(lambda: 0).lower().compile({name: value})
            known[name] = value
    return known


def _load(path: Path) -> Callable[..., Any] | None:
    try:
        content = path.read_bytes()
        if hashlib.sha256(content[32:]).digest() != content[:32]:
            return None
        return serialize_executable.deserialize_and_load(*pickle.loads(content[32:]))
    except Exception:  # Whatever is wrong with an entry, compiling again mends it.
        return None


def _store(path: Path, lowered: jax.stages.Lowered) -> Callable[..., Any]:
    executable = lowered.compile()
    # Lowering registers the native routines behind custom calls, so it cannot be skipped.
    if "custom_call" not in lowered.as_text():
        with contextlib.suppress(Exception):  # A full disk must not cost the answer.
            content = pickle.dumps(serialize_executable.serialize(executable))
            write_atomically(path, hashlib.sha256(content).digest() + content)
    return executable


@cache
def _environment() -> str:
    """All that an executable depends on besides its function and shapes."""
    sources = sorted(Path(__file__).parents[1].glob("**/*.py"))
    stamps = [(str(path), (info := path.stat()).st_mtime_ns, info.st_size) for path in sources]
    settings = sorted(item for item in os.environ.items() if item[0].startswith(("JAX_", "XLA_")))
    device = jax.devices()[0].device_kind
    return repr((stamps, settings, jax.__version__, jax.lib.__version__, device, _processor()))


def _processor() -> str:
    # Nodes of a cluster share a home folder but not an instruction set.
    with contextlib.suppress(OSError, StopIteration), open("/proc/cpuinfo") as lines:
        return next(line for line in lines if line.startswith(("flags", "Features")))
    return platform.node()
