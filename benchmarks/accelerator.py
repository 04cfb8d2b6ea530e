"""Check and time large jobs on this machine's GPU, each beside the CPU.

Run: python benchmarks/accelerator.py --minutes 8 --output benchmarks/results/h100.json [JOB ...]

It runs the jobs that are named, or else those for which the file has no result. Without a GPU it
rehearses: small jobs take the accelerator plan on the CPU, and their times say nothing of a GPU.
The exit code is 1 if a job disagrees, fails or overruns.
"""

import json
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import closing
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any

STARTED, ROOT = time.monotonic(), Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))  # This checkout is what is measured, installed or not.

import click  # noqa: E402
from _jobs import JOBS, Job  # noqa: E402
from _trial import CARD, Trial, TrialError, Worker, describe_machine  # noqa: E402

from jaxest.common import InputError, write_atomically  # noqa: E402

Row = dict[str, Any]
MEASURED = ("agrees", "largest_gap", "first", "cpu_first", "warm", "cpu_warm", "peak", "error")
PAGE, TABLE_BEGINS, TABLE_ENDS = ROOT / "docs" / "gpu.md", "<!-- times -->", "<!-- end of times -->"
# A job's two processes compile with about so many cores.
_CORES_A_JOB = 3
_SECONDS_TO_STOP = 2


def run(jobs: dict[str, Job], machine: Row, end: float, limit: float) -> Iterator[Row]:
    """The row of each job as it ends. Those under way when the time is up have none.

    Several make their first calls at once, which is mostly compiling. While one is timed, the
    others are paused. Each may run for `limit` seconds.
    """
    waiting, running = list(jobs), dict[str, Trial]()
    sizes = {name: job.small if machine["rehearsal"] else job.large for name, job in jobs.items()}
    try:
        while (waiting or running) and time.monotonic() < end:
            if waiting and len(running) < max(1, machine["cores"] // _CORES_A_JOB):
                name = waiting.pop(0)
                running[name] = Trial(jobs[name], sizes[name])
                continue
            wait([worker.connection for trial in running.values() for worker in trial.busy], 0.2)
            for name, trial in list(running.items()):
                others = [other for other in running.values() if other is not trial]
                if found := _advance(trial, others, end, limit):
                    running.pop(name).stop()
                    row = {"job": name, "work": jobs[name].label.format(sizes[name])}
                    row |= {"size": sizes[name], **dict.fromkeys(MEASURED), **trial.first_calls()}
                    yield row | found | machine
    finally:
        for trial in running.values():
            trial.stop()


def _advance(trial: Trial, others: list[Trial], end: float, limit: float) -> Row | None:
    """What was found, if the trial is over."""
    try:
        trial.listen()
        if not trial.busy:
            return _measure_alone(trial, others, min(end - time.monotonic(), limit - trial.age))
    except TrialError as error:
        return {"error": str(error)}
    except TimeoutError:
        pass
    if trial.age < limit:
        return None
    stage = " and ".join(f"its first call {worker.side}" for worker in trial.busy) or "its timing"
    return {"error": f"It overran {limit:.0f} s, in {stage}."}


def _measure_alone(trial: Trial, others: list[Trial], seconds: float) -> Row:
    for other in others:
        other.pause()
    try:
        return trial.measure(seconds)
    finally:
        for other in others:
            other.resume()


def this_machine(end: float) -> Row:
    worker = Worker(describe_machine, CARD)
    try:
        return worker.receive(end - time.monotonic())
    except TrialError as error:
        raise click.ClickException(f"JAX does not start. {error}") from None
    except TimeoutError:
        raise click.ClickException("The time was up before JAX had started.") from None
    finally:
        worker.stop()


def read_rows(path: Path | None) -> dict[str, Row]:
    if path is None or not path.exists():
        return {}
    try:
        rows = json.loads(path.read_bytes() or "[]")
    except (OSError, ValueError):
        rows = None
    fields = {"job", "device", *MEASURED}
    if not isinstance(rows, list) or not all(type(r) is dict and fields <= {*r} for r in rows):
        raise click.ClickException(f"{path} holds something else. Name another file.")
    return {row["job"]: row for row in rows}


def missing(rows: dict[str, Row]) -> list[str]:
    """Those that failed come last, so that one which hangs cannot use up every run."""
    failed = [name for name in JOBS if name in rows and rows[name]["error"]]
    return [name for name in JOBS if name not in rows] + failed


def in_order(rows: dict[str, Row]) -> list[Row]:
    return [rows[name] for name in JOBS | rows if name in rows]


def line(row: Row) -> str:
    if row["error"]:
        return f"| {row['work']} | {' '.join(row['error'].split())} | | | | | |"
    verdict = f"{'Yes' if row['agrees'] else '**No**'}: {row['largest_gap']:.2g}, {row['gap_unit']}"
    times = " | ".join(f"{row[name]:.3g} s" for name in ("first", "warm", "cpu_warm"))
    gain, peak = row["cpu_warm"] / row["warm"], row["peak"] / 1e9
    return f"| {row['work']} | {verdict} | {times} | {gain:.1f} | {peak:.1f} GB |"


def heading(machine: Row) -> str:
    where = (
        "A rehearsal with no GPU, on" if machine["rehearsal"] else f"{machine['device']}, beside"
    )
    return (
        f"{where} {machine['cores']} CPU cores, with jax {machine['versions']['jax']}:\n\n"
        "| Job | Agrees, and largest gap | First call | Warm | CPU, warm | Times as fast | Peak |\n"
        "|---|---|--:|--:|--:|--:|--:|"
    )


def with_table(page: str, rows: list[Row]) -> str:
    before, after = page.partition(TABLE_BEGINS)[0], page.partition(TABLE_ENDS)[2]
    table = "\n".join([heading(rows[0]), *map(line, rows)])
    return f"{before}{TABLE_BEGINS}\n{table}\n\n{TABLE_ENDS}{after}"


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(list(JOBS)), metavar="[JOB]...")
@click.option(
    "--minutes",
    type=click.FloatRange(0, 10_000, min_open=True),
    default=8,
    help="End within so many. One job may take half of them.  [default: 8]",
)
@click.option(
    "--output", type=click.Path(dir_okay=False, path_type=Path), help="A JSON file, a row a job."
)
@click.option("--docs", is_flag=True, help="Run nothing, and put the file's table in docs/gpu.md.")
def main(names: tuple[str, ...], minutes: float, output: Path | None, docs: bool) -> None:
    found = read_rows(output)
    if docs:
        rows = in_order(found)
        if not rows or any(row["rehearsal"] for row in rows):
            raise click.ClickException("--docs needs the --output of a run on a GPU.")
        PAGE.write_text(with_table(PAGE.read_text("utf-8"), rows), "utf-8")
        return
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # So that the workers are stopped too.
    end = STARTED + 60 * minutes - _SECONDS_TO_STOP
    machine = this_machine(end)
    if not machine["rehearsal"]:  # The real thing takes a rehearsal's place.
        found = {name: row for name, row in found.items() if not row.get("rehearsal")}
    if others := {row["device"] for row in found.values()} - {machine["device"]}:
        raise click.ClickException(
            f"{output} is of {others.pop()}, and this is {machine['device']}. Name another file."
        )

    def save() -> None:
        if output:
            output.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(output, [json.dumps(in_order(found), indent=1).encode(), b"\n"])

    try:
        save()
    except (OSError, InputError) as error:
        raise click.ClickException(f"Cannot write {output}: {error}") from None
    left = {name: JOBS[name] for name in [each for each in JOBS if each in names] or missing(found)}
    print(heading(machine), *(line(row) for row in in_order(found)), sep="\n", flush=True)
    with closing(run(dict(left), machine, end, 30 * minutes)) as finished:
        for row in finished:
            found[row["job"]] = row
            del left[row["job"]]
            save()
            print(line(row), flush=True)
    if left:
        print(f"\nThe time is up. Run it again for {', '.join(left)}.")
    if wrong := [name for name, row in found.items() if row["agrees"] is False]:
        print(f"\nSee gap_at in the file. To repeat what disagrees, add: {' '.join(wrong)}")
    sys.exit(int(not all(row["agrees"] for row in found.values())))


if __name__ == "__main__":
    main()
