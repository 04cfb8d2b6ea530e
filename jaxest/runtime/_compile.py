"""Programs: functions that are compiled once for each shape, and then launched many times."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from functools import cache, update_wrapper
from typing import Any, NamedTuple

import jax

from jaxest.common import loops
from jaxest.runtime._cache import active_cache
from jaxest.runtime._devices import current_device
from jaxest.runtime._identity import is_self_describing
from jaxest.runtime._plan import current_plan

try:
    from jax.experimental.scheduling_groups import xla_metadata_call
except ImportError:  # It is experimental, and only speed depends on it.
    xla_metadata_call = None  # type: ignore[assignment]

_VECTOR_BITS = "xla_cpu_prefer_vector_width"
_CPU_OPTIONS: dict[str, Any] = {
    # XLA stops at 256 bits unless asked; 512 makes the bootstrap a third faster.
    _VECTOR_BITS: 512,
    # The older code generator compiles in two thirds of the time, and its code is no slower.
    "xla_cpu_use_fusion_emitters": False,
    # The plan gives each core its own launches. XLA would share out operations of a few
    # microseconds, and waking its threads takes longer.
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
}


class Launch(NamedTuple):
    """One run of a program, as `record_launches` lists it."""

    program: "Program"
    static: Any
    args: tuple[Any, ...]
    executable: jax.stages.Compiled
    plan: str


class _Signature(NamedTuple):
    """All that decides what a program compiles to, and so which launches share the code."""

    plan: str
    static: Any
    structure: Any  # How the arrays are nested in the arguments.
    arrays: tuple[tuple[tuple[int, ...], Any], ...]  # The shape and dtype of each.
    device: Any

    @classmethod
    def of(cls, static: Any, args: Any) -> "_Signature":
        leaves, structure = jax.tree.flatten(args)
        arrays = tuple((leaf.shape, leaf.dtype) for leaf in leaves)
        return cls(current_plan().name, static, structure, arrays, current_device())


class _Compiling(threading.local):
    """The state of the compilation that this thread is in the middle of."""

    # Whether `as_one_routine` has any effect. XLA refuses some routines, and only a `Program` can
    # try again without, so there are none in a caller's own trace.
    allow_routines = False
    # Whether the code came from JAX's own cache, which a caller may have turned on. Such code runs,
    # but cannot be serialised again, so our cache would store it broken.
    hit_jax_cache = False


_compiling = _Compiling()
_recordings: list[list[Launch]] = []


class Program:
    """A decorator like `jax.jit`, which also uses the cache on disk.

    The function's first argument is static, and must be hashable. Its `repr` is part of the key
    on disk. So a program is kept there only if that argument is made of jaxest's own dataclasses
    and plain values: a user's class or function can change between runs under the same `repr`.
    Threads that need the same program wait for one of them to compile it.

    Args:
        effort: how hard LLVM optimises for a CPU. 2 is its default, which takes a quarter longer
            to compile and pays only for the bootstrap. 0 gives code several times as slow.
    """

    def __init__(self, function: Callable[..., Any], effort: int = 1) -> None:
        self.function, self.effort = function, effort
        self._executables: dict[_Signature, jax.stages.Compiled] = {}
        self._locks: dict[_Signature, threading.Lock] = {}
        update_wrapper(self, function)

    def __call__(self, static: Any, *args: Any) -> Any:
        signature = _Signature.of(static, args)
        if (executable := self._executables.get(signature)) is not None:
            result = executable(*args)
        else:
            result = self._first_launch(signature, args)
        for recording in _recordings:
            executable = self._executables[signature]
            recording.append(Launch(self, static, args, executable, signature.plan))
        return result

    def with_static(self, static: Any) -> Callable[..., Any]:
        """What is traced. It is new each time, since JAX would reuse its trace of the same one."""

        def function(*args: Any) -> Any:
            with loops.tracing_for(current_plan().accelerator):
                return self.function(static, *args)

        function.__name__ = self.function.__name__  # Profiles and errors show this name.
        return function

    def _first_launch(self, signature: _Signature, args: Any) -> Any:
        with self._locks.setdefault(signature, threading.Lock()):
            if signature not in self._executables:
                return self._load_or_compile_and_run(signature, args)
        return self._executables[signature](*args)  # Another thread compiled it meanwhile.

    def _load_or_compile_and_run(self, signature: _Signature, args: Any) -> Any:
        disk = active_cache() if is_self_describing(signature.static) else None
        name = repr((self.function.__module__, self.function.__name__, self.effort, signature))
        if disk and (stored := disk.load(name, signature.device)):
            try:
                # A broken entry can load well, and fail only when it is run.
                result = jax.block_until_ready(stored(*args))
            except Exception:
                disk.drop(name, signature.device)
            else:
                self._executables[signature] = stored
                return result
        has_mesh = not jax.sharding.get_abstract_mesh().empty  # The caller's would place the code.
        with (
            jax.default_device(signature.device),
            jax.set_mesh(None) if has_mesh else contextlib.nullcontext(),
        ):
            try:
                lowered, executable = self._compile(signature.static, args, allow_routines=True)
            except jax.errors.JaxRuntimeError as error:
                if "UNIMPLEMENTED" not in str(error):
                    raise
                lowered, executable = self._compile(signature.static, args, allow_routines=False)
        if disk and not _compiling.hit_jax_cache:
            disk.store(name, signature.device, lowered, executable)
        self._executables[signature] = executable
        return executable(*args)

    def _compile(
        self, static: Any, args: Any, allow_routines: bool
    ) -> tuple[jax.stages.Lowered, jax.stages.Compiled]:
        _compiling.allow_routines = allow_routines
        try:
            lowered = jax.jit(self.with_static(static)).lower(*args)
        finally:
            _compiling.allow_routines = False
        options = _known_options(self.effort) if current_device().platform == "cpu" else {}
        # jax 0.11.2 compiles a wrong arctangent for vectors of 512 bits.
        if jax.__version__.startswith("0.11.") and ".atan" in lowered.as_text():
            options = {name: value for name, value in options.items() if name != _VECTOR_BITS}
        _compiling.hit_jax_cache = False
        return lowered, lowered.compile(options)


def as_one_routine(function: Callable[..., Any]) -> Callable[..., Any]:
    """Have XLA compile all of `function` together, as it does by itself only for tiny loops.

    Otherwise a CPU dispatches each small operation alone, and a loop takes several times as long.
    Such a routine cannot call LAPACK, nor multiply matrices. The accelerator plan has none.
    """
    on_cpu = not current_plan().accelerator and current_device().platform == "cpu"
    if not (on_cpu and _compiling.allow_routines and xla_metadata_call is not None):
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
def _known_options(effort: int) -> dict[str, Any]:
    """The options that this XLA knows: it does not promise to keep any."""
    wanted = {**_CPU_OPTIONS, "xla_backend_optimization_level": effort}
    return {name: value for name, value in wanted.items() if _is_known(name, value)}


@cache
def _is_known(name: str, value: Any) -> bool:
    try:
        jax.jit(lambda: 0).lower().compile({name: value})
    except jax.errors.JaxRuntimeError:
        return False
    return True


def _notice_jax_cache_hit(event: str, **_: Any) -> None:
    if event == "/jax/compilation_cache/cache_hits":  # JAX tells the thread that compiles.
        _compiling.hit_jax_cache = True


jax.monitoring.register_event_listener(_notice_jax_cache_hit)
