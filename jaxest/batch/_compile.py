"""Programs: functions that are compiled once for each shape, and then launched many times."""

import contextlib
import threading
from collections.abc import Callable, Hashable, Iterator
from functools import cache, partial, update_wrapper
from typing import Any, NamedTuple

import jax

from jaxest.batch._cache import active_cache
from jaxest.batch._plan import current_plan
from jaxest.batch._threads import current_device

try:
    from jax.experimental.scheduling_groups import xla_metadata_call
except ImportError:  # It is experimental, and only speed depends on it.
    xla_metadata_call = None  # type: ignore[assignment]

_CPU_OPTIONS: dict[str, Any] = {
    # XLA stops at 256 bits unless asked; 512 makes the bootstrap a third faster.
    "xla_cpu_prefer_vector_width": 512,
    # The older code generator compiles in two thirds of the time, and its code is no slower.
    "xla_cpu_use_fusion_emitters": False,
}


class Launch(NamedTuple):
    """One run of a program, as `record_launches` lists it."""

    program: "Program"
    static: Any
    shapes: Any  # The other arguments, each array as a `jax.ShapeDtypeStruct`.
    executable: jax.stages.Compiled


_recordings: list[list[Launch]] = []


class _Tracing(threading.local):
    """Whether this thread may use `as_one_routine` in what it is tracing."""

    routines = True


_tracing = _Tracing()


class Program:
    """A decorator like `jax.jit`, which also uses the cache on disk.

    The function's first argument is static. It must be hashable, and its `repr` must tell it
    from any other that would be traced differently, since that is its key on disk. Threads that
    need the same program wait for one of them to compile it.

    Args:
        optimise: False compiles for a CPU in a third of the time, to code several times as slow.
    """

    def __init__(self, function: Callable[..., Any], optimise: bool = True) -> None:
        self.function, self.optimise = function, optimise
        self._executables: dict[Hashable, jax.stages.Compiled] = {}
        self._locks: dict[Hashable, threading.Lock] = {}
        update_wrapper(self, function)

    def __call__(self, static: Any, *args: Any) -> Any:
        leaves, tree = jax.tree.flatten(args)
        types = tuple((leaf.shape, leaf.dtype) for leaf in leaves)
        key = current_plan().name, static, tree, types, current_device()
        if key in self._executables:
            result = self._executables[key](*args)
        else:
            result = self._first_launch(key, static, args)
        for recording in _recordings:
            shapes = jax.tree.unflatten(tree, [jax.ShapeDtypeStruct(*each) for each in types])
            recording.append(Launch(self, static, shapes, self._executables[key]))
        return result

    def _first_launch(self, key: tuple[Any, ...], static: Any, args: Any) -> Any:
        with self._locks.setdefault(key, threading.Lock()):
            if key not in self._executables:
                return self._load_or_compile(key, static, args)
        return self._executables[key](*args)

    def _load_or_compile(self, key: tuple[Any, ...], static: Any, args: Any) -> Any:
        disk, device = active_cache(), current_device()
        name = repr((self.function.__module__, self.function.__name__, self.optimise, key))
        if disk and (stored := disk.load(name, device)):
            try:
                # A broken entry can load well, and fail only when it is run.
                result = jax.block_until_ready(stored(*args))
            except Exception:
                disk.drop(name, device)
            else:
                self._executables[key] = stored
                return result
        with jax.default_device(device):
            lowered, executable = self._compile(static, args)
        if disk and not _came_from_jax_cache():
            disk.store(name, device, lowered, executable)
        self._executables[key] = executable
        return executable(*args)

    def _compile(self, static: Any, args: Any) -> tuple[jax.stages.Lowered, jax.stages.Compiled]:
        def attempt(routines: bool) -> tuple[jax.stages.Lowered, jax.stages.Compiled]:
            _tracing.routines = routines
            function = update_wrapper(partial(self.function, static), self.function, ("__name__",))
            del function.__wrapped__  # Its signature has one argument more.
            lowered = jax.jit(function).lower(*args)
            options = _known_options(self.optimise) if jax.default_backend() == "cpu" else {}
            _jax_cache_hit.seen = False
            return lowered, lowered.compile(options)

        try:
            return attempt(routines=True)
        except jax.errors.JaxRuntimeError as error:
            if "UNIMPLEMENTED" not in str(error):
                raise
        return attempt(routines=False)


def as_one_routine(function: Callable[..., Any]) -> Callable[..., Any]:
    """Have XLA compile all of `function` together, as it does by itself only for tiny loops.

    Otherwise a CPU dispatches each small operation alone, and a loop takes several times as long.
    Such a routine cannot call LAPACK, nor multiply matrices. The accelerator plan has none.
    """
    on_cpu = not current_plan().accelerator and jax.default_backend() == "cpu"
    if not (on_cpu and _tracing.routines and xla_metadata_call is not None):
        return function
    return xla_metadata_call(function, xla_cpu_small_call="true", inlineable="false")


@contextlib.contextmanager
def record_launches() -> Iterator[list[Launch]]:
    """A list that gains every launch of every thread, for tests and benchmarks."""
    _recordings.append([])
    try:
        yield _recordings[-1]
    finally:
        _recordings.pop()


@cache
def _known_options(optimise: bool) -> dict[str, Any]:
    """The options that this XLA knows: it does not promise to keep any."""
    wanted = _CPU_OPTIONS if optimise else {**_CPU_OPTIONS, "xla_backend_optimization_level": 0}
    return {name: value for name, value in wanted.items() if _is_known(name, value)}


@cache
def _is_known(name: str, value: Any) -> bool:
    try:
        jax.jit(lambda: 0).lower().compile({name: value})
    except jax.errors.JaxRuntimeError:
        return False
    return True


# A program that the caller's own JAX cache returned has lost its object code, and would be stored
# broken. JAX announces such a hit on the thread that compiles.
_jax_cache_hit = threading.local()


def _came_from_jax_cache() -> bool:
    return getattr(_jax_cache_hit, "seen", False)


def _notice_hit(event: str, **_: Any) -> None:
    if event == "/jax/compilation_cache/cache_hits":
        _jax_cache_hit.seen = True


jax.monitoring.register_event_listener(_notice_hit)
