"""The parts of a sweep on a Dask cluster. Only the client writes, so no disk need be shared."""

from collections.abc import Generator, Iterable
from itertools import islice
from typing import Any

from jaxest._errors import InputError, optional
from jaxest.simulate._design import Design, Part

_CONNECT_SECONDS = 15
_IN_FLIGHT = 2_000


def connect(address: str) -> Any:
    distributed = optional("distributed", "dask", "Running on a cluster")
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from None


def on_cluster(client: Any, design: Design, parts: Iterable[Part]) -> Generator[tuple[Part, str]]:
    """Each part with its rows, as they finish. Dask runs a lost worker's parts again."""
    distributed = optional("distributed", "dask", "Running on a cluster")
    waiting, running = iter(parts), {}
    finished = distributed.as_completed(loop=client.loop)

    def submit(count: int) -> None:
        for part in islice(waiting, count):
            future = client.submit(design.task(part).rows, pure=False)
            running[future] = part
            finished.add(future)

    try:
        submit(_IN_FLIGHT)
        for future in finished:
            yield running[future], future.result()
            del running[future]
            submit(1)
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"The cluster failed: {type(error).__name__}: {error}. Every worker needs this "
            "version of jaxest. Run the same sweep again to resume."
        ) from error
    finally:
        if client.status == "running":
            client.cancel(list(running))
