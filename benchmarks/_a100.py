"""What a job asks of an NVIDIA A100, read from XLA's CUDA compiler, which needs no card.

The job runs on the CPU under the accelerator plan. Each of its programs is then compiled for the
card, which gives the kernels in every loop's body, and is run once more on the CPU to count how
often each loop turns. The product is the number of kernels that the card would start.
"""

import itertools
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import jax
from jax.experimental import topologies
from jax.extend import core

from jaxest.common import own_settings
from jaxest.runtime._compile import Launch, record_launches

# From NVIDIA's data sheet for the A100 with 80 GB, and its table for compute capability 8.0.
_CARD = {
    "core_count": 108,
    "fpus_per_core": 64,
    "clock_rate_ghz": 1.41,
    "device_memory_size": 85_100_068_864,
    "memory_bandwidth": 2_039_040_000_000,
    "l2_cache_size": 40 * 2**20,
    "threads_per_warp": 32,
    "threads_per_block_limit": 1024,
    "threads_per_core_limit": 2048,
    "registers_per_block_limit": 2**16,
    "registers_per_core_limit": 2**16,
    "shared_memory_per_block": 48 * 2**10,
    "shared_memory_per_block_optin": 163 * 2**10,
    "shared_memory_per_core": 164 * 2**10,
    **dict(zip((f"thread_dim_limit_{a}" for a in "xyz"), (1024, 1024, 64), strict=True)),
    **dict(zip((f"block_dim_limit_{a}" for a in "xyz"), (2**31 - 1, 65535, 65535), strict=True)),
}
# The instructions that start a kernel, or a copy, which costs as much.
_STARTS_KERNEL = re.compile(
    r"[\]})] (fusion|custom-call|copy|sort|scatter|dot|rng-bit-generator)\("
)


@dataclass
class Cost:
    """Counts, not times."""

    kernels: int = 0
    waits: int = 0  # For the card, to learn whether a loop goes on or which branch to take.
    memory: int = 0  # In bytes, of the largest launch.
    compile_seconds: float = 0.0  # Of CPU time, without the autotuning that a real card adds.
    # By program and loop: its turns, and the kernels that they start outside any inner loop.
    turns: Counter[str] = field(default_factory=Counter)
    own_kernels: Counter[str] = field(default_factory=Counter)


class _Compiled(NamedTuple):
    blocks: dict[str, list[str]]  # The lines of each computation in the optimised HLO.
    turns: Callable[..., Counter[str]]


def cost_of(job: Callable[[], object]) -> Cost:
    with record_launches() as launches:
        job()
    cost, programs = Cost(), dict[int, _Compiled]()
    with own_settings():
        for launch in (each for each in launches if each.plan == "accelerator"):
            if id(launch.executable) not in programs:
                programs[id(launch.executable)] = _compile(launch, cost)
            blocks, turns = programs[id(launch.executable)]
            _add(cost, blocks, turns(*launch.args), "ENTRY", 1, launch.program.__name__)
    return cost


def _compile(launch: Launch, cost: Cost) -> _Compiled:
    fields = " ".join(f"{name}: {value}" for name, value in _CARD.items())
    target = (
        f"gpu_device_info {{ cuda_compute_capability {{ major: 8 }} {fields} }} "
        'platform_name: "CUDA" device_description_str: "A100" dnn_version_info { major: 9 }'
    )
    topology = topologies.get_topology_desc("a100", "cuda", target_config=target, topology="1x1x1")
    card = jax.sharding.make_single_device_sharding(topology.devices[0])
    traced = jax.make_jaxpr(launch.program.with_static(launch.static))(*launch.args)
    shapes = [jax.ShapeDtypeStruct(a.shape, a.dtype, sharding=card) for a in traced.in_avals]
    started = sum(os.times()[:4])  # With the children, since ptxas is one.
    named = core.jaxpr_as_fun(_with_labels(traced, itertools.count(), None))
    compiled = jax.jit(lambda *args: named(*args), out_shardings=card).lower(*shapes).compile()
    cost.compile_seconds += sum(os.times()[:4]) - started
    held = compiled.memory_analysis()
    size = held.argument_size_in_bytes + held.temp_size_in_bytes + held.output_size_in_bytes
    cost.memory = max(cost.memory, size)

    ticks = Counter[str]()
    counting = core.jaxpr_as_fun(_with_labels(traced, itertools.count(), ticks))
    run = jax.jit(lambda *args: counting(*args))

    def turns(*args: Any) -> Counter[str]:
        ticks.clear()
        jax.block_until_ready(run(*jax.tree.leaves(args)))
        jax.effects_barrier()
        return ticks

    return _Compiled(_blocks(compiled.as_text()), turns)


def _with_labels(
    traced: Any, numbers: Iterator[int], ticks: Counter[str] | None, own: str | None = None
) -> Any:
    """`traced`, with a label on each loop and branch that the compiler carries along.

    With `ticks`, the body or branch that is labelled `own` adds to it whenever it runs.
    """
    jaxpr, constants = getattr(traced, "jaxpr", traced), getattr(traced, "consts", [])

    def run(*args: Any) -> list[Any]:
        if own and ticks is not None:
            jax.debug.callback(partial(ticks.update, [own]))
        values = dict(zip(jaxpr.constvars + jaxpr.invars, [*constants, *args], strict=True))

        def value(variable: Any) -> Any:
            return variable.val if isinstance(variable, core.Literal) else values[variable]

        for equation in jaxpr.eqns:
            found = _apply(equation, list(map(value, equation.invars)), numbers, ticks)
            values.update(zip(equation.outvars, found, strict=True))
        return list(map(value, jaxpr.outvars))

    return jax.make_jaxpr(run)(*(variable.aval for variable in jaxpr.invars))


def _apply(
    equation: Any, args: list[Any], numbers: Iterator[int], ticks: Counter[str] | None
) -> list[Any]:
    primitive, options, label = equation.primitive, dict(equation.params), f"at{next(numbers)}_"
    inner = partial(_with_labels, numbers=numbers, ticks=ticks)
    is_call = "call" in primitive.name or primitive.name == "jit"
    if primitive.name == "while":
        options["body_jaxpr"] = inner(options["body_jaxpr"], own=label)
    elif primitive.name == "cond":
        branches = enumerate(options["branches"])
        options["branches"] = tuple(inner(each, own=f"{label}{k}") for k, each in branches)
    elif primitive.name == "scan":
        options["jaxpr"] = inner(options["jaxpr"])
    elif is_call and (called := options.get("jaxpr") or options.get("call_jaxpr")):
        return core.jaxpr_as_fun(inner(called))(*args)
    with jax.named_scope(label):
        found = primitive.bind(*args, **primitive.get_bind_params(options))
    return found if primitive.multiple_results else [found]


def _blocks(text: str) -> dict[str, list[str]]:
    blocks = {}
    for head, body in re.findall(r"^(\S+) [^\n]*\{\n(.*?)^\}", text, re.MULTILINE | re.DOTALL):
        blocks[head.removeprefix("%")] = body.splitlines()
    return blocks


def _add(
    cost: Cost, blocks: dict[str, list[str]], ticks: Counter[str], name: str, runs: int, where: str
) -> None:
    """What one computation costs if it runs so often."""
    add = partial(_add, cost, blocks, ticks)
    for line in blocks[name]:
        code = line.partition(", metadata=")[0]
        label = "".join(re.findall(r"(at\d+_)/(?:while|cond)\"", line))
        called = dict(re.findall(r"(body|condition|to_apply|calls)=%([\w.-]+)", code))
        if _STARTS_KERNEL.search(code):
            cost.kernels += runs
            cost.own_kernels[where] += runs
        elif " while(" in code:
            fixed = re.search(r'known_trip_count":\{"n":"(\d+)', line)
            # A loop that the compiler made has no label, and is taken to turn once.
            turns = runs * int(fixed[1]) if fixed else ticks[label] if label else runs
            inside = f"{where}/{label}"
            cost.turns[inside] += turns
            add(called["body"], turns, inside)
            if not fixed:
                cost.waits += turns + runs
                add(called["condition"], turns + runs, inside)
        elif " conditional(" in code:
            cost.waits += runs
            branches = re.findall(r"%([\w.-]+)", code.partition("branch_computations=")[2])
            for k, branch in enumerate(branches):
                add(branch, ticks[f"{label}{k}"] if label else runs, where)
        elif re.search(r" (call|async-start)\(", code):
            add(called.get("to_apply") or called["calls"], runs, where)
